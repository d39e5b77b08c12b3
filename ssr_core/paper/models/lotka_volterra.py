"""The paper's closed forms for the Lotka-Volterra model, with equal or unequal turnover.

Its Q(f) = (1 - χ(f))/(1 - χ(1)) has an exponent θ that diverges where the differences in turnover
and in crowding cancel. It is the same as expm1(k w(f))/expm1(k w(1)), with k and w below, which
stay finite there.
"""

from typing import Any

import numpy as np

from ssr_core.paper.models.costly import CostlyX
from ssr_core.theory.fixation import log_fixation


class ClosedForm(CostlyX):
    def log_chance(self, invader: str, fraction: Any) -> Any:
        turnover, crowding, selection = self._contrasts(invader)
        k = selection * self.values["epsilon"] - (turnover - crowding)
        whole = _w(1.0, turnover, crowding)
        return log_fixation(k * whole, _w(fraction, turnover, crowding) / whole)

    def _leading_cost(self, is_spatial: bool) -> Any:
        turnover, crowding, selection = self._contrasts("X")
        gain = np.log1p(turnover) - is_spatial * np.log1p(crowding)
        return (turnover - crowding + gain / _w(1.0, turnover, crowding)) / selection

    def _contrasts(self, invader: str) -> tuple[Any, Any, Any]:
        """The resident's relative excess in turnover and in numbers, and selection per cost."""
        p = self.values
        growth = p["b"] - p["d"]
        traits = [(p["b"] + p["turnover"], p["c1"]), (p["b"], p["c2"])]
        (own_turnover, own_c), (turnover, c) = traits if invader == "X" else traits[::-1]
        selection = (1 if invader == "X" else -1) * p["R"] ** 2 * growth**2 / (c * own_turnover)
        return turnover / own_turnover - 1, own_c / c - 1, selection


def _w(fraction: Any, turnover: Any, crowding: Any) -> Any:
    gap = np.where(turnover == crowding, 1e-100, turnover - crowding)
    return np.log1p(gap * fraction / (1 + crowding * fraction)) / gap
