"""Which figure reads which tables. A dry run needs this, so it does not import matplotlib."""

from collections.abc import Mapping
from typing import NamedTuple

PLANE = ("p_x", "epsilon")
_PAIRS = ("production", "cost", "a_p", "a_b")
PICTURE, MOVIE, TABLE = (".png", ".pdf"), (".gif",), (".html", ".csv", ".md")
CATEGORIES = {PICTURE: "Figures", MOVIE: "Movies", TABLE: "Tables"}  # of the report


class Needs(NamedTuple):
    """What a figure, movie or table asks of the config, and the module that makes it.

    Unless `free` is None, its sweeps must agree on the lattice and on every other parameter.
    """

    module: str
    axes: Mapping[str, tuple[str, ...]]  # by sweep
    free: tuple[str, ...] | None = None
    on_lattice: bool = False
    paths: tuple[str, ...] = ()
    suffixes: tuple[str, ...] = PICTURE
    extra: bool = True  # if not, it is a default target whenever all its tables are

    @property
    def tables(self) -> list[str]:
        return [*self.axes, *self.paths]


_FIG3 = dict.fromkeys(["fig3a", "fig3b", "fig3c", "fig3d"], PLANE)
_FIG5 = {"fig5_xy": _PAIRS[:2], "fig5_uy": _PAIRS, "fig5_ux": _PAIRS}
_FIG5_CHECK = {"fig5_check_xy": _PAIRS[:2], "fig5_check_uy": _PAIRS, "fig5_check_ux": _PAIRS}
_TRAITS = (*PLANE, "p_y", "epsilon_y")
_LOTKA_VOLTERRA = {
    "fig_lotka_volterra": ("turnover", "epsilon"),
    "fig_lotka_volterra_boundary": ("turnover",),
}
_R_K = dict.fromkeys(["fig_r_k_equal", "fig_r_k_mutant"], ("epsilon",))
_FIG4 = ("fig4_paths", "fig4_ode")

FIGURES = {
    "fig1": Needs("figures.fig1", {}, paths=("fig1_paths",)),
    "fig2": Needs("figures.fig2", {"fig2_theory": PLANE, "fig2": PLANE}, PLANE, extra=False),
    "fig3": Needs(
        "figures.fig3", {"fig3_theory": PLANE, **_FIG3}, (*PLANE, "m", "D"), True, extra=False
    ),
    "fig4": Needs("figures.fig4", {}, paths=_FIG4),
    "fig5": Needs("figures.fig5", _FIG5, _TRAITS, extra=False),
    "movie_s1": Needs("figures.movie_s1", {}, paths=_FIG4[:1], suffixes=MOVIE),
    "movie_s2": Needs("figures.movie_s2", {}, paths=_FIG4[:1], suffixes=MOVIE),
    "projection": Needs("figures.projection", {}, paths=("fig1_paths",)),
    "rankings": Needs("figures.rankings", _FIG5, _TRAITS),
    "wide_cost": Needs(
        "figures.fig2", {"fig_wide_cost_theory": PLANE, "fig_wide_cost": PLANE}, PLANE
    ),
    "fig5_check": Needs("figures.fig5_check", _FIG5 | _FIG5_CHECK, _TRAITS),
    "lotka_volterra": Needs("figures.lotka_volterra", _LOTKA_VOLTERRA, ("turnover", "epsilon")),
    "r_k": Needs("figures.r_k", _R_K, ("epsilon",)),
    "theory_error": Needs(
        "figures.theory_error", {"precise": PLANE, "precise_boundary": ("p_x",)}, PLANE, extra=False
    ),
    "yeast": Needs("report.yeast", {"fig2_theory": PLANE}, suffixes=TABLE),
    "claims": Needs(
        "report.claims",
        {
            **dict.fromkeys(
                ["claim_neutral", "claim_critical_patch", "claim_critical_lattice"], ()
            ),
            **_FIG3,
            **_FIG5,
            **_FIG5_CHECK,
            **_LOTKA_VOLTERRA,
            **_R_K,
            "fig_wide_cost": PLANE,
        },
        paths=_FIG4,
        suffixes=TABLE,
    ),
}

# The sweeps above that search for the critical ε.
SEARCHES = {
    "precise_boundary",
    "fig_lotka_volterra_boundary",
    "claim_critical_patch",
    "claim_critical_lattice",
}
