"""The paper's closed forms for the public-good model."""

from typing import Any

import numpy as np

from ssr_core.paper.models.costly import CostlyX
from ssr_core.theory.fixation import log_fixation


class ClosedForm(CostlyX):
    def log_chance(self, invader: str, fraction: Any) -> Any:
        p = self.values
        s = (p["epsilon"] - p["epsilon_y"]) * p["b"] * p["R"] ** 2 / p["kappa"]
        return log_fixation(s if invader == "X" else -s, fraction)

    def _leading_cost(self, is_spatial: bool) -> Any:
        p = self.values
        room_x, room_y = (p["kappa"] * p["delta"] - p[name] * p["r"] for name in ("p_x", "p_y"))
        gain = (1 + is_spatial) * np.log(room_y / room_x)
        return p["epsilon_y"] + gain * p["kappa"] / (p["b"] * p["R"] ** 2)
