"""The closed forms as users ask for them: checked, and for whichever model has them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ssr_core.documents import to_number
from ssr_core.errors import InputError
from ssr_core.model.files import load_model
from ssr_core.model.invasion import Invasion
from ssr_core.model.lattice import Lattice
from ssr_core.model.network import Model
from ssr_core.theory import public_good

TIE = 1e-12  # closer than this in the logarithm, two predictions differ by rounding alone


def has_theory(model: Model) -> bool:
    """Decided by content, not the name: an edited copy must not inherit the formulas."""
    paper = load_model("public_good")
    return (model.dynamics, model.residents) == (paper.dynamics, paper.residents)


def require_theory(model: Model) -> None:
    if not has_theory(model):
        raise InputError(
            f"the reactions of {model.name} have no closed form here; only public_good's do. "
            "Use another method."
        )


def approximation(lattice: Lattice) -> str:
    """The label that goes wherever a prediction does."""
    spatial = ", rare dispersal, no diffusion" if lattice.degree else ""
    return f"slow-manifold theory{spatial}"


def leader(phenotypes: tuple[str, str], log_first: Any, log_second: Any) -> Any:
    """Whose predicted probability is the larger; None for a tie."""
    lead = log_first - log_second
    return np.array([None, *phenotypes])[np.where(lead > TIE, 1, np.where(lead < -TIE, 2, 0))]


@dataclass(frozen=True)
class ClosedForms:
    """The paper's theory at one point. All but `n_x` and `n_y` are approximations."""

    n_x: float
    n_y: float
    phi_x: float
    phi_y: float
    rho_x: float
    rho_y: float
    pi_x: float
    pi_y: float
    critical_cost: float | None
    leading_critical_cost: float


def closed_forms(
    parameters: Mapping[str, float] | None = None, *, lattice: str | None = None
) -> ClosedForms:
    """The public-good model's closed forms, with `parameters` replacing its defaults.

    `critical_cost` is the ε at which `pi_x` equals `pi_y`, or None if there is none.
    `leading_critical_cost` is the paper's formula for it, which on a lattice assumes many patches.
    """
    shape = Lattice.parse(lattice)
    p, patches = checked_parameters(parameters, shape), shape.patches
    values: dict[str, Any] = {}
    for phenotype in "XY":
        values |= {
            f"n_{phenotype.lower()}": public_good.carrying_capacity(phenotype, p),
            f"phi_{phenotype.lower()}": np.exp(public_good.log_phi(phenotype, p)),
            f"rho_{phenotype.lower()}": np.exp(public_good.log_rho(phenotype, p, patches)),
            f"pi_{phenotype.lower()}": np.exp(public_good.log_pi(phenotype, p, patches)),
        }
    return ClosedForms(
        **{name: float(value) for name, value in values.items()},
        critical_cost=public_good.critical_cost(p, patches),
        leading_critical_cost=float(public_good.leading_critical_cost(p, patches)),
    )


def pairwise_ranking(
    parameters: Mapping[str, float] | None = None, *, a_b: float, a_p: float
) -> dict[tuple[str, str], str | None]:
    """By the theory, who is favoured in each pair of non-producer, producer and hyper-producer.

    They are Y, X and U; U pays `a_b` times X's cost for `a_p` times its production. A tie is None.
    """
    p = checked_parameters(parameters, Lattice())
    traits = {
        "Y": (p["p_y"], p["epsilon_y"]),
        "X": (p["p_x"], p["epsilon"]),
        "U": (to_number(a_p) * p["p_x"], to_number(a_b) * p["epsilon"]),
    }
    winners = {}
    for pair in [("X", "Y"), ("U", "Y"), ("U", "X")]:
        roles = ["p_x", "epsilon", "p_y", "epsilon_y"]
        changes = dict(zip(roles, traits[pair[0]] + traits[pair[1]], strict=True))
        try:
            contest = checked_parameters(p | changes, Lattice())
        except InputError as error:
            raise InputError(f"with a_p*p_x and a_b*epsilon for U: {error}") from None
        winners[pair] = leader(pair, *(public_good.log_phi(role, contest) for role in "XY"))
    return winners


def checked_parameters(
    parameters: Mapping[str, float] | None, lattice: Lattice
) -> dict[str, float]:
    model = load_model("public_good")
    values = model.with_defaults(parameters)
    for invader in model.phenotypes:
        Invasion.set_up(model, values, lattice, invader)
    return values
