"""Which figure reads which tables. A dry run needs this, so it does not import matplotlib."""

from typing import NamedTuple

PICTURE, MOVIE, TABLE = (".png", ".pdf"), (".gif",), (".html", ".csv", ".md")
CATEGORIES = {PICTURE: "Figures", MOVIE: "Movies", TABLE: "Tables"}  # of the report


class Shape(NamedTuple):
    """What a sweep must be, for the paper's figures to use it."""

    axes: tuple[str, ...]
    by_theory: bool | None = False  # None: either way
    on_lattice: bool = False
    searches: bool = False  # for the critical ε
    from_counts: bool = False
    model: str = "public_good"
    grid_of: str | None = None  # a sweep whose axes it must share


class Needs(NamedTuple):
    """A figure, movie or table: the module that makes it, and the tables that it is given.

    Unless `free` is None, its sweeps must agree on the lattice and on every other parameter.
    """

    module: str
    tables: tuple[str, ...]
    free: tuple[str, ...] | None = None
    suffixes: tuple[str, ...] = PICTURE
    extra: bool = True  # if not, it is a default target whenever all its tables are


_PLANE = ("p_x", "epsilon")
_TRAITS = (*_PLANE, "p_y", "epsilon_y")
_PAIRS = ("production", "cost", "a_p", "a_b")
_FIG3 = ("fig3a", "fig3b", "fig3c", "fig3d")
_FIG5 = ("fig5_xy", "fig5_uy", "fig5_ux")
_FIG5_CHECK = ("fig5_check_xy", "fig5_check_uy", "fig5_check_ux")
_LOTKA_VOLTERRA = ("fig_lotka_volterra", "fig_lotka_volterra_boundary")
_R_K = ("fig_r_k_equal", "fig_r_k_mutant")
_FIG4 = ("fig4_paths", "fig4_ode")
_CLAIMS = ("claim_neutral", "claim_critical_patch", "claim_critical_lattice")

# Any other table that a figure reads is an entry under `paths`.
SWEEPS = {
    **dict.fromkeys(["fig2", "fig2_theory", "fig_wide_cost_theory"], Shape(_PLANE, None)),
    **dict.fromkeys([*_FIG3, "fig3_theory"], Shape(_PLANE, None, on_lattice=True)),
    "fig5_xy": Shape(_PAIRS[:2], True, grid_of="fig5_ux"),
    **dict.fromkeys(_FIG5[1:], Shape(_PAIRS, True, grid_of="fig5_ux")),
    "fig5_check_xy": Shape(_PAIRS[:2], grid_of="fig5_check_ux"),
    **dict.fromkeys(_FIG5_CHECK[1:], Shape(_PAIRS, grid_of="fig5_check_ux")),
    **dict.fromkeys(["precise", "fig_wide_cost"], Shape(_PLANE)),
    "precise_boundary": Shape(("p_x",), searches=True),
    "fig_lotka_volterra": Shape(("turnover", "epsilon"), model="lotka_volterra"),
    "fig_lotka_volterra_boundary": Shape(("turnover",), searches=True, model="lotka_volterra"),
    "fig_r_k_equal": Shape(("epsilon",), from_counts=True),
    "fig_r_k_mutant": Shape(("epsilon",)),
    "claim_neutral": Shape(()),
    "claim_critical_patch": Shape((), searches=True),
    "claim_critical_lattice": Shape((), searches=True, on_lattice=True),
}

FIGURES = {
    "fig1": Needs("figures.fig1", ("fig1_paths",)),
    "fig2": Needs("figures.fig2", ("fig2_theory", "fig2"), _PLANE, extra=False),
    "fig3": Needs("figures.fig3", ("fig3_theory", *_FIG3), (*_PLANE, "m", "D"), extra=False),
    "fig4": Needs("figures.fig4", _FIG4),
    "fig5": Needs("figures.fig5", _FIG5, _TRAITS, extra=False),
    "movie_s1": Needs("figures.movie_s1", _FIG4[:1], suffixes=MOVIE),
    "movie_s2": Needs("figures.movie_s2", _FIG4[:1], suffixes=MOVIE),
    "projection": Needs("figures.projection", ("fig1_paths",)),
    "rankings": Needs("figures.rankings", _FIG5, _TRAITS),
    "wide_cost": Needs("figures.fig2", ("fig_wide_cost_theory", "fig_wide_cost"), _PLANE),
    "fig5_check": Needs("figures.fig5_check", _FIG5 + _FIG5_CHECK, _TRAITS),
    "lotka_volterra": Needs("figures.lotka_volterra", _LOTKA_VOLTERRA, ("turnover", "epsilon")),
    "r_k": Needs("figures.r_k", _R_K, ("epsilon",)),
    "theory_error": Needs(
        "figures.theory_error", ("precise", "precise_boundary"), _PLANE, extra=False
    ),
    "yeast": Needs("report.yeast", ("fig2_theory",), suffixes=TABLE),
    "claims": Needs(
        "report.claims",
        _CLAIMS + _FIG3 + _FIG4 + _FIG5 + _FIG5_CHECK + _LOTKA_VOLTERRA + _R_K + ("fig_wide_cost",),
        suffixes=TABLE,
    ),
}
