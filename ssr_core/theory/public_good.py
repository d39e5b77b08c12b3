"""Closed forms for the public-good model. All but the carrying capacities are approximations.

They come from a diffusion on the slow manifold; on a lattice they further assume rare dispersal
and no diffusion of the good. Parameters are numbers, or arrays over a grid. Probabilities are
handled as logarithms, so that their ratios survive where they themselves underflow.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

Parameters = Mapping[str, Any]

_TRAITS = {"X": ("p_x", "epsilon"), "Y": ("p_y", "epsilon_y")}
_RIVAL = {"X": "Y", "Y": "X"}


def carrying_capacity(phenotype: str, p: Parameters) -> Any:
    """N: the number at which a phenotype settles alone."""
    production, cost = (p[name] for name in _TRAITS[phenotype])
    crowding = p["kappa"] * p["delta"] - production * p["r"]
    return p["R"] ** 2 * p["b"] * (1 - cost) * p["delta"] / crowding


def log_fixation(s: Any, fraction: Any) -> Any:
    """log Q, where Q = expm1(s f) / expm1(s) for a type at fraction f with disadvantage s."""
    size = np.maximum(np.abs(s), 1e-100)  # the limit at s = 0, to every digit
    favoured = np.log(np.expm1(-size * fraction) / np.expm1(-size))
    return favoured - np.maximum(s, 0) * (1 - fraction)


def log_phi(invader: str, p: Parameters, fraction: Any = None) -> Any:
    """log φ: the invader takes over one patch, by default from a single mutant."""
    resident = _RIVAL[invader]
    extra_cost = p[_TRAITS[invader][1]] - p[_TRAITS[resident][1]]
    s = extra_cost * p["b"] * p["R"] ** 2 / p["kappa"]
    return log_fixation(s, 1 / carrying_capacity(resident, p) if fraction is None else fraction)


def log_rho(invader: str, p: Parameters, patches: int) -> Any:
    """log ρ: one patch of the invader takes over all, in a Moran process with fitnesses N φ."""
    own, other = (
        np.log(carrying_capacity(phenotype, p)) + log_phi(phenotype, p)
        for phenotype in (invader, _RIVAL[invader])
    )
    return log_fixation(patches * (other - own), 1 / patches)


def log_pi(invader: str, p: Parameters, patches: int, fraction: Any = None) -> Any:
    """log Π = log φρ; with one patch, Π is φ."""
    in_own_patch = log_phi(invader, p, fraction)
    return in_own_patch + log_rho(invader, p, patches) if patches > 1 else in_own_patch


def leading_critical_cost(p: Parameters, patches: int) -> Any:
    """The ε under which X is favoured, to leading order; on a lattice, as C → ∞."""
    free = {**p, "epsilon": 0.0, "epsilon_y": 0.0}
    gain = np.log(carrying_capacity("X", free) / carrying_capacity("Y", free))
    return p["epsilon_y"] + (1 + (patches > 1)) * gain * p["kappa"] / (p["b"] * p["R"] ** 2)


def critical_cost(p: Parameters, patches: int) -> float | None:
    """The ε at which Π_x = Π_y, or None if X's population would fall under 2 first."""
    from scipy.optimize import brentq

    def lead(epsilon: float) -> float:
        at = {**p, "epsilon": epsilon}
        return float(log_pi("X", at, patches) - log_pi("Y", at, patches))

    highest = 1 - 2 / carrying_capacity("X", {**p, "epsilon": 0.0})
    if lead(highest) > 0:
        return None
    lowest = min(highest, 0.0) - 1
    while lead(lowest) < 0:
        lowest *= 2
    return float(brentq(lead, lowest, highest, xtol=1e-15))
