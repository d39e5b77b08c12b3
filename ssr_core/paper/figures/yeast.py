"""**The yeast calibration.** The model's parameters from the measured quantities, beside the
printed values.
"""

import math
from pathlib import Path

import pandas as pd

from ssr_core.paper.calibration import calibrate_yeast
from ssr_core.paper.closed_forms import closed_forms
from ssr_core.paper.pages import write_pages
from ssr_core.paper.requirements import TABLE, Requirements

REQUIRES = Requirements({"fig2_theory": None}, suffixes=TABLE)

# The paper's table of parameters: each value, its unit, and the rule that gives it.
_PRINTED = {
    "p_x": (1.14e-4, "1/s", "p_mol/σ"),
    "b": (6.94e-6, "1/s", "assumed: 0.025 an hour"),
    "r": (1.58e-5, "1/s", "producers divide at 0.31 an hour"),
    "p_u": (1.2e-4, "1/s", "1.7 times the producers' invertase"),
    "N_y": (28, "", "R²b/κ"),
    "N_x": (302, "", "R²b(1 − ε)δ/(κδ − p_x r)"),
    "N_u": (499, "", "the same, with p_u"),
    "L_p": (67, "µm", "L_c √N_u"),
    "m": (3.4e-7, "1/s", "assumed: 0.049 b"),
    "D": (2.22e-5, "1/s", "D_exp/(σ L_p²)"),
}
_NOTE = (
    "“From measurements” applies each rule in turn to the paper's measured and assumed inputs, "
    "with no rounding. “From printed values” applies one rule to the other printed values. N is "
    "very sensitive to r, since p r is close to κδ."
)


def comparison() -> pd.DataFrame:
    printed = {name: row[0] for name, row in _PRINTED.items()}
    inputs = calibrate_yeast.__kwdefaults__ or {}
    ours = calibrate_yeast()
    derived = ours.parameters | {"p_u": ours.p_u, "L_p": ours.patch_length}
    derived |= {"N_y": ours.n_y, "N_x": ours.n_x, "N_u": ours.n_u}
    table = {name: printed[name] for name in ("p_x", "b", "r")}
    implied = {
        "N_y": closed_forms(table).n_y,
        "N_x": closed_forms(table).n_x,
        "N_u": closed_forms(table | {"p_x": printed["p_u"]}).n_x,
        "L_p": inputs["cell_length"] * math.sqrt(printed["N_u"]),
        "D": inputs["diffusion"] / (inputs["molecules_per_unit"] * printed["L_p"] ** 2),
    }
    return pd.DataFrame(
        [
            (name, unit, rule, value, derived[name], implied.get(name))
            for name, (value, unit, rule) in _PRINTED.items()
        ],
        columns=["quantity", "unit", "rule", "printed", "from_measurements", "from_printed_values"],
    )


def write(tables: list[pd.DataFrame], outputs: list[Path]) -> None:
    data = comparison()
    text = data.map(lambda cell: cell if isinstance(cell, str) else f"{cell:.3g}")
    shown = text.where(data.notna(), "")
    shown.columns = [name.replace("_", " ").capitalize() for name in data.columns]
    write_pages(data, shown, "The yeast calibration", _NOTE, outputs)
