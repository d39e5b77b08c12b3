"""**The paper's quantitative claims,** each computed from these results, with its interval and a
verdict.
"""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import stats

from ssr_core.paper import scenarios
from ssr_core.paper.closed_forms import closed_forms
from ssr_core.paper.figures import yeast
from ssr_core.paper.lattice_frames import Frames
from ssr_core.paper.pages import write_pages
from ssr_core.paper.requirements import TABLE, Requirements, SweepWith
from ssr_core.paper.verdicts import TOLERANCE, Claim, Finding, judge

REQUIRES = Requirements(
    {
        "claim_neutral": SweepWith(()),
        "claim_critical_patch": SweepWith((), searches=True),
        "claim_critical_lattice": SweepWith((), searches=True, on_lattice=True),
        **dict.fromkeys(["fig3a", "fig3b", "fig3c", "fig3d", "fig4_paths", "fig4_ode"]),
        **dict.fromkeys(["fig5_xy", "fig5_uy", "fig5_ux"]),
        **dict.fromkeys(["fig5_check_xy", "fig5_check_uy", "fig5_check_ux"]),
        **dict.fromkeys(["fig_lotka_volterra", "fig_lotka_volterra_boundary"]),
        **dict.fromkeys(["fig_r_k_equal", "fig_r_k_mutant", "fig_wide_cost"]),
    },
    suffixes=TABLE,
)

Tables = dict[str, pd.DataFrame]

_SHARED = ["b", "r", "kappa", "delta", "R", "p_x", "p_y", "epsilon_y"]
_BLOCKS = 4  # along a side of the lattice
_NOTE = (
    "A claim holds if our whole 95% interval lies in the expected range, and fails if none of it "
    f"does. A claim of equality is allowed {TOLERANCE:.0%}, since the paper's formulas are "
    "approximations. A value with no interval involves no sampling."
)


def write(tables: list[pd.DataFrame], outputs: list[Path]) -> None:
    data = pd.DataFrame(check_claims({table.attrs["name"]: table for table in tables}))
    shown = data.iloc[:, :4].rename(columns=str.capitalize)
    shown["Ours"] = [
        "not found" if math.isnan(value) else f"{value:.3g}" for value in data["value"]
    ]
    ends = data[["ci_low", "ci_high"]].to_numpy(float)
    shown["95% interval"] = ["" if math.isnan(low) else _interval(low, high) for low, high in ends]
    shown["Verdict"] = data["verdict"]
    write_pages(data, shown, "The paper's claims, checked", _NOTE, outputs)


def _interval(low: float, high: float) -> str:
    """With enough digits to tell the ends apart."""
    digits = next((n for n in range(3, 7) if f"{low:.{n}g}" != f"{high:.{n}g}"), 3)
    return f"{low:.{digits}g} to {high:.{digits}g}"


def check_claims(tables: Tables) -> list[Claim]:
    parts = _one_patch, _space, _large_lattice, _rankings, _r_k, _lotka_volterra, _calibration
    return [claim for part in parts for claim in part(tables)]


def _row(table: pd.DataFrame, **values: Any) -> "pd.Series[Any]":
    """The first row with these values; all NaN if there is none."""
    rows = table[(table[list(values)] == pd.Series(values)).all(axis=1)]
    return rows.iloc[0] if len(rows) else pd.Series(math.nan, index=table.columns)


def _critical(row: "pd.Series[Any]", source: str, claim: str, where: str) -> Claim:
    found, printed = Finding.of(row, "critical_value"), row["theory_leading_critical_cost"]
    return judge(source, claim, f"Root of the simulated difference{where}", found, near=printed)


def _one_patch(tables: Tables) -> Iterator[Claim]:
    neutral = tables["claim_neutral"]
    theory = closed_forms({name: neutral[name].iloc[0] for name in _SHARED} | {"epsilon": 0.0})
    for invader, resident, size in [("x", "y", theory.n_y), ("y", "x", theory.n_x)]:
        row = _row(neutral, invader=invader.upper(), epsilon=0, epsilon_y=0)
        found = Finding.of(row).over(Finding(1 / size))
        claim = f"At ε = 0, φ_{invader} = 1/N_{resident}"
        yield judge("Eq 7", claim, f"φ_{invader} N_{resident}, with N unrounded", found, near=1)
    row = tables["claim_critical_patch"].iloc[0]
    claim = "In one patch the critical cost is log(N_x/N_y)/N_y"
    yield _critical(row, "Eq 9", claim, f", at p_x = {row['p_x']:g}")
    cells = tables["fig_wide_cost"].query("invader == 'X' and not masked")
    theory_gap, largest = cells["theory_difference"], cells["difference"].abs().max()
    ends = np.array([cells["difference_low"] - theory_gap, theory_gap - cells["difference_high"]])
    errors = (cells["difference"] - theory_gap).abs().max(), max(ends.max(), 0), -ends.min()
    claim = "The theory stays accurate up to ε = 1/R²"
    measure = (
        f"Worst error in φ_x − φ_y to ε = {cells['epsilon'].max():g}, over the largest difference"
    )
    found = Finding(*(error / largest for error in errors))
    yield judge("Appendix", claim, measure, found, below=TOLERANCE)


def _space(tables: Tables) -> Iterator[Claim]:
    patch = tables["claim_critical_patch"].iloc[0]
    lattice = tables["claim_critical_lattice"].iloc[0]
    where = f", on {lattice['lattice']} at m = {lattice['m']:g}, D = {lattice['D']:g}"
    claim = "With rare dispersal the critical cost is 2 log(N_x/N_y)/N_y"
    yield _critical(lattice, "Eq 15", claim, where)
    ratio = Finding.of(lattice, "critical_value").over(Finding.of(patch, "critical_value"))
    comparable = ratio if lattice[_SHARED].equals(patch[_SHARED]) else Finding(math.nan)
    claim = "Space doubles the critical cost"
    yield judge("Eqs 9, 15", claim, "Ratio of the two roots", comparable, near=2)
    for panel, claim, allowed in [
        ("a", "For yeast, selection is reversed with rare dispersal", {"above": 0}),
        ("b", "For yeast, it is reversed at plausible m and D", {"above": 0}),
        ("c", "For yeast, fast dispersal ends the reversal", {"below": 0}),
        ("d", "For yeast, fast diffusion ends the reversal", {"below": 0}),
    ]:
        # Around the paper's values for yeast, which is where it says that the effect matters.
        cells = tables[f"fig3{panel}"].query(
            "invader == 'X' and not masked "
            "and abs(p_x/1.14e-4 - 1) < 0.1 and abs(epsilon/0.06 - 1) < 0.2"
        )
        mean, count = cells["difference"].mean(), len(cells) or math.nan
        down, up = (
            math.hypot(*cells["difference"] - cells[f"difference_{end}"]) / count
            for end in ("low", "high")
        )
        measure = f"Mean Π_x − Π_y near p_x = 1.14e-4, ε = 0.06; cells: {len(cells)}"
        found = Finding(mean, mean - down, mean + up)
        yield judge(f"Fig 3({panel})", claim, measure, found, **allowed)


def _large_lattice(tables: Tables) -> Iterator[Claim]:
    frames = Frames(tables["fig4_paths"])
    x, y = frames.counts(len(frames.times) - 1)
    blocks = f"; the interval treats {_BLOCKS**2} blocks of one run as independent"
    measure = f"Producers' final share, on {frames.lattice.label}"
    claim = "With noise, producers take over"
    yield judge("Fig 4", claim, measure + blocks, _share(x, x + y), above=0.5)
    end = tables["fig4_ode"].iloc[-1]
    found = Finding(end["X"] / (end["X"] + end["Y"]))
    claim = "Without noise, they die out"
    yield judge("Fig 4", claim, "The same share, by the ODE", found, below=0.5)
    x, y = frames.counts(len(frames.times) // 2)
    found = _share((x > 0) & (y > 0), np.ones(x.shape))
    measure = "Share of patches with both phenotypes, halfway through that run"
    yield judge("Movie S2", "Most patches are mixed as it happens", measure, found, above=0.5)


def _share(part: NDArray[Any], whole: NDArray[Any]) -> Finding:
    """A ratio of totals over the lattice, with Student's interval from its blocks."""

    def by_block(counts: NDArray[Any]) -> NDArray[Any]:
        strips = np.array_split(counts, _BLOCKS)
        blocks = [block for strip in strips for block in np.array_split(strip, _BLOCKS, 1)]
        return np.array([block.sum() for block in blocks])

    parts, wholes = by_block(part), by_block(whole)
    if not wholes.any():
        return Finding(math.nan)
    share = parts.sum() / wholes.sum()
    if share in (0, 1):  # blocks that all agree are a sample too, with Clopper and Pearson's bound
        bound = 0.025 ** (1 / len(parts))
        return Finding(1, bound, 1) if share else Finding(0, 0, 1 - bound)
    reach = stats.t.ppf(0.975, len(parts) - 1) * stats.sem(parts - share * wholes) / wholes.mean()
    return Finding(share, max(share - reach, 0), min(share + reach, 1))


def _rankings(tables: Tables) -> Iterator[Claim]:
    theory, simulated = (
        scenarios.rank(*(tables[f"{name}_{pair.lower()}"] for pair in scenarios.PAIRS))
        for name in ("fig5", "fig5_check")
    )

    def count(cells: pd.DataFrame, letters: str) -> Finding:
        return Finding(cells["scenario"].isin(list(letters)).sum() if len(cells) else math.nan)

    claim = "No ranking of the three phenotypes is cyclic"
    measure = f"Cyclic cells of {len(theory):,}, by the theory"
    yield judge("Fig 5", claim, measure, count(theory, "GH"), exactly=0)
    measure = f"Cyclic points of {len(simulated)}, by simulation; unresolved pairs count both ways"
    yield judge("Fig 5", claim, measure, points_ranked(simulated, "GH"), exactly=0)
    claim = "If a_b > a_p, the producer can be the best of the three"
    found = count(theory.query("a_b > a_p"), "AB")
    yield judge("Fig 5", claim, "Cells of A or B, by the theory", found, above=0)
    found = count(theory.query("a_b < a_p"), "AB")
    claim = "If a_b < a_p, the producer is never the best"
    yield judge("Appendix", claim, "The same", found, exactly=0)
    claim = "If a_b > a_p, hyper-producers are never favoured"
    found = points_ranked(simulated.query("a_b > a_p"), "CD")
    yield judge("Appendix", claim, "Points of C or D, by simulation", found, exactly=0)


def points_ranked(points: pd.DataFrame, letters: str) -> Finding:
    """From those that surely have one of these scenarios, to those that may."""
    possible = list(map(set, points["possible"]))
    surely = sum(candidates <= set(letters) for candidates in possible)
    maybe = sum(bool(candidates & set(letters)) for candidates in possible)
    return Finding(surely, surely, maybe) if possible else Finding(math.nan)


def _r_k(tables: Tables) -> Iterator[Claim]:
    equal, mutant = tables["fig_r_k_equal"], tables["fig_r_k_mutant"]
    found = Finding.of(_row(equal, invader="X", epsilon=0))
    claim = "From equal numbers at ε = 0, neither is ahead"
    yield judge("Discussion", claim, "X's chance", found, near=0.5)
    cost = min(equal["epsilon"], key=lambda value: abs(value - 0.02))
    found = Finding.of(_row(equal, invader="X", epsilon=cost))
    claim = "From equal numbers, the faster breeder Y is ahead"
    yield judge("Discussion", claim, f"X's chance at ε = {cost:g}", found, below=0.5)
    found = Finding.of(_row(mutant, invader="X", epsilon=cost), "difference")
    claim = "From one mutant, the denser X is ahead"
    yield judge("Discussion", claim, "φ_x − φ_y at that cost", found, above=0)


def _lotka_volterra(tables: Tables) -> Iterator[Claim]:
    row = _row(tables["fig_lotka_volterra_boundary"], turnover=0)
    claim = "Lotka-Volterra: the critical cost is (1 − N_2/N_1) b/((b − d) N_2)"
    yield _critical(row, "Appendix", claim, "")
    cells = tables["fig_lotka_volterra"]
    row = _row(cells, invader="X", epsilon=0, turnover=cells["turnover"].max())
    measure = f"φ_x at ε = 0, with extra turnover {row['turnover']:g}"
    claim = "Lotka-Volterra: faster turnover lowers φ as Q(f) says"
    yield judge("Appendix", claim, measure, Finding.of(row), near=row["theory_probability"])


def _calibration(tables: Tables) -> Iterator[Claim]:
    for row in yeast.comparison().dropna().to_dict("records"):
        claim = f"{row['quantity']} = {row['printed']:g}"
        found = Finding(row["from_printed_values"])
        measure = "Its rule, on the table's other values"
        yield judge("Parameter table", claim, measure, found, near=row["printed"])
