"""The paper's order-of-magnitude calibration: from measurements on yeast to the model."""

import math
from dataclasses import dataclass
from typing import Any

from ssr_core.documents import to_number
from ssr_core.errors import InputError

_HOUR = 3600.0


@dataclass(frozen=True)
class Calibration:
    """`parameters` is ready for `invade`. U is the hyper-producer; its N is taken at X's cost."""

    parameters: dict[str, float]
    p_u: float
    n_y: float
    n_x: float
    n_u: float
    patch_length: float  # µm


def calibrate_yeast(
    *,
    invertase_per_second: float = 0.46,
    decay_per_second: float = 2e-3,
    growth_per_hour: float = 0.31,
    cost: float = 0.06,
    diffusion: float = 100.0,
    cell_length: float = 3.0,
    hyper_producer_gain: float = 1.7,
    molecules_per_unit: float = 4000.0,
    baseline_per_hour: float = 0.025,
    kappa: float = 1e-6,
    patch_scale: float = 2.0,
    dispersal_per_birth: float = 0.049,
) -> Calibration:
    """The public-good model's parameters. The defaults are the paper's inputs.

    Args:
        invertase_per_second: Molecules that a producing cell makes. Measured.
        decay_per_second: The rate at which invertase loses its effect. Measured.
        growth_per_hour: The birth rate among producers. Measured, from 0.31 to 0.5.
        cost: The fraction of the birth rate that production takes. Measured.
        diffusion: Of invertase, in µm² per second. Measured.
        cell_length: In µm. Measured.
        hyper_producer_gain: Invertase among hyper-producers over that among producers. Measured.
        molecules_per_unit: σ, the molecules that one Q stands for. Assumed.
        baseline_per_hour: The birth rate without invertase. Assumed.
        kappa: The death rate per second and unit density. Assumed.
        patch_scale: R. Assumed.
        dispersal_per_birth: m/b. Assumed.

    Example:
        >>> round(calibrate_yeast().n_y)
        28
    """
    given: dict[str, Any] = dict(locals())
    for name, value in given.items():
        if isinstance(value, str) or (not to_number(value) > 0 and (name, value) != ("cost", 0)):
            raise InputError(f"{name} is {value!r}. Give a number above zero.")
    if cost >= 1 or growth_per_hour <= baseline_per_hour:
        raise InputError("the cost must be under 1, and growth_per_hour over baseline_per_hour.")
    b, delta = baseline_per_hour / _HOUR, decay_per_second
    p_x = invertase_per_second / molecules_per_unit
    # Among producers, cost aside, the birth rate is b/(1 - load), where load = p r/(κ δ).
    load = 1 - baseline_per_hour / growth_per_hour
    # Their invertase is in proportion to load/(1 - load).
    hyper_load = 1 / (1 + (1 - load) / (load * hyper_producer_gain))
    n_y = patch_scale**2 * b / kappa
    n_x, n_u = n_y * (1 - cost) / (1 - load), n_y * (1 - cost) / (1 - hyper_load)
    patch_length = cell_length * math.sqrt(n_u)  # hyper-producers just fill a patch
    parameters = {
        "b": b,
        "r": load * kappa * delta / p_x,
        "kappa": kappa,
        "delta": delta,
        "R": patch_scale,
        "p_x": p_x,
        "epsilon": cost,
        "m": dispersal_per_birth * b,
        "D": diffusion / (molecules_per_unit * patch_length**2),
    }
    return Calibration(parameters, p_x * hyper_load / load, n_y, n_x, n_u, patch_length)
