"""Stochastic selection reversal: invasion probabilities of competing phenotypes.

The names in `__all__` are the public interface. Every submodule is private, and may change.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ssr_core.errors import InputError
    from ssr_core.estimate.invade import compare, critical_cost, invade
    from ssr_core.estimate.results import Comparison, CriticalCost, Estimate
    from ssr_core.model.files import load_model
    from ssr_core.model.network import Model
    from ssr_core.sweep.formats import read_table
    from ssr_core.theory.predictions import ClosedForms, closed_forms, pairwise_ranking

__all__ = [
    "ClosedForms",
    "Comparison",
    "CriticalCost",
    "Estimate",
    "InputError",
    "Model",
    "closed_forms",
    "compare",
    "critical_cost",
    "invade",
    "load_model",
    "pairwise_ranking",
    "read_table",
]

# Searched in order on first use, lightest first, so that `ssr --help` imports none of them.
_HOMES = [
    "errors",
    "model.files",
    "theory.predictions",
    "estimate.invade",
    "sweep.formats",
]


def __getattr__(name: str) -> Any:
    for home in _HOMES if name in __all__ else []:
        module = importlib.import_module(f"{__name__}.{home}")
        if hasattr(module, name):
            return getattr(module, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
