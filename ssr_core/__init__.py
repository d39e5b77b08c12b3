"""Stochastic selection reversal: invasion probabilities of competing phenotypes.

The names in `__all__` are the public interface. Every submodule is private, and may change.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ssr_core.dynamics.simulate import simulate as simulate
    from ssr_core.errors import InputError as InputError
    from ssr_core.estimate.invade import compare as compare
    from ssr_core.estimate.invade import critical_cost as critical_cost
    from ssr_core.estimate.invade import invade as invade
    from ssr_core.estimate.results import Comparison as Comparison
    from ssr_core.estimate.results import CriticalCost as CriticalCost
    from ssr_core.estimate.results import Estimate as Estimate
    from ssr_core.formats import read_table as read_table
    from ssr_core.model.files import load_model as load_model
    from ssr_core.model.network import Model as Model
    from ssr_core.model.saving import save_model as save_model
    from ssr_core.paper.calibration import Calibration as Calibration
    from ssr_core.paper.calibration import calibrate_yeast as calibrate_yeast
    from ssr_core.paper.closed_forms import ClosedForms as ClosedForms
    from ssr_core.paper.closed_forms import closed_forms as closed_forms
    from ssr_core.paper.closed_forms import pairwise_ranking as pairwise_ranking
    from ssr_core.reduction.reduce import reduce as reduce
    from ssr_core.reduction.result import Reduction as Reduction
    from ssr_core.template import init as init

# Each is imported on first use, so that `ssr --help` imports none of them.
_HOMES = {
    "dynamics.simulate": ["simulate"],
    "errors": ["InputError"],
    "estimate.invade": ["compare", "critical_cost", "invade"],
    "estimate.results": ["Comparison", "CriticalCost", "Estimate"],
    "formats": ["read_table"],
    "model.files": ["load_model"],
    "model.network": ["Model"],
    "model.saving": ["save_model"],
    "reduction.reduce": ["reduce"],
    "reduction.result": ["Reduction"],
    "template": ["init"],
    "paper.closed_forms": ["ClosedForms", "closed_forms", "pairwise_ranking"],
    "paper.calibration": ["Calibration", "calibrate_yeast"],
}

if not TYPE_CHECKING:
    __all__ = sorted(name for names in _HOMES.values() for name in names)


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"{__name__}.{home}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [name for names in _HOMES.values() for name in names]
