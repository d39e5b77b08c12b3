"""Choosing the functions H that `scoring` uses, from the model's rates.

A poor choice only adds variance. The arithmetic is portable, so scores are the same everywhere.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ssr_core.model.expression import Call, evaluate
from ssr_core.problem.problem import Problem
from ssr_core.theory.diffusion import patch_between

# How much of the advantage of numbers each H grants: all, as with rare dispersal, down to none.
_ISOLATIONS = (1.0, 0.75, 0.5, 0.25, 0.0)


class Guide(NamedTuple):
    """The constants of each H, as numbers or in lanes."""

    first_invades: Any  # 1 if the invader is the first phenotype, else 0
    disadvantage: Any  # s
    patch_scale: Any  # 1/expm1(s)
    spreads: list[Any]  # 1 - 1/r
    lattice_scales: list[Any]  # 1/(1 - r^-C)

    def pack(self) -> list[Any]:
        return [*self[:3], *self.spreads, *self.lattice_scales]

    @classmethod
    def unpack(cls, rows: list[Any]) -> "Guide":
        middle = (len(rows) + 3) // 2
        return cls(rows[0], rows[1], rows[2], rows[3:middle], rows[middle:])


def rough_expm1(x: Any, where: Callable[[Any, Any, Any], Any] = np.where) -> Any:
    """expm1 by scaling and squaring, from x/32: fast, finite, and good to 0.1% for |x| < 5."""
    y = x * (1 / 32)
    y = where(y > -1.0, y, -1.0)
    y = where(y < 4.0, y, 4.0)
    result = ((y * (1 / 6) + 0.5) * y + 1.0) * y
    for _ in range(5):
        result = result * (result + 2.0)
    return result


@np.errstate(all="ignore")
def choose_guide(problem: Problem) -> Guide:
    model, values, patches = problem.model, problem.parameters, problem.topology.patches
    invader, resident = problem.pair
    new, old = map(problem.typical_state, problem.pair)
    halfway = patch_between(model, values, invader, old, new, 0.5)
    # Counts are whole and the size wanders, which for logistic growth weakens selection by 2/N.
    weakening = 1 - 2 / (halfway.counts[invader] + halfway.counts[resident] + 2)
    s = _within(halfway.disadvantage * weakening, 1e-30, 100)
    guide = Guide(float(invader == model.phenotypes[0]), s, 1 / rough_expm1(s), [0.0], [0.0])
    if not problem.topology.is_spatial:
        return guide

    # A patch converts a neighbour at the rate dispersal × N × φ, and r is the ratio of
    # that rate for the invader to that for the resident.
    gain = new[invader] * rough_expm1(s / old[resident]) / rough_expm1(s)
    loss = old[resident] * rough_expm1(-s / new[invader]) / rough_expm1(-s)
    invader_hops, resident_hops = (
        evaluate(model.dispersal.get(phenotype, 0.0), values) for phenotype in problem.pair
    )
    isolated = _within(_apply("log", invader_hops * gain / (resident_hops * loss)), 0, 20)
    # Near r = 1 the product in H cancels, and far from it r^C overflows.
    logs = np.array(
        [_within(k * isolated - (1 - k) * s, 1e-3, min(20, 300 / patches)) for k in _ISOLATIONS]
    )
    spreads, lattice_scales = 1 - _apply("exp", -logs), 1 / (1 - _apply("exp", -logs * patches))
    return guide._replace(spreads=list(spreads), lattice_scales=list(lattice_scales))


def _apply(function: str, value: Any) -> Any:
    return evaluate(Call(function, ("x",)), {"x": value})


def _within(value: Any, least: float, most: float) -> float:
    """`value` with its size kept between two bounds; NaN gives the lower."""
    return float(np.copysign(np.fmin(np.fmax(abs(value), least), most), np.nan_to_num(value)))
