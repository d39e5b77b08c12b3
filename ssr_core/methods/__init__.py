"""The ways to answer a problem, and their registry. Private.

A name becomes a `Method` here, and nothing outside this package asks which one it has.
"""

from collections.abc import Mapping
from typing import TypeVar

from ssr_core.documents import Document
from ssr_core.errors import InputError, unknown_name
from ssr_core.methods.auto import Auto
from ssr_core.methods.base import (
    DEFAULT_BUDGET,
    DEFAULT_RUNS,
    InvasionMethod,
    Method,
    Options,
    PathMethod,
)
from ssr_core.methods.exact import Exact
from ssr_core.methods.martingale import Martingale
from ssr_core.methods.ode import Ode
from ssr_core.methods.reduced import Reduced
from ssr_core.methods.sde import Sde
from ssr_core.methods.ssa import Ssa
from ssr_core.methods.theory import Theory

_REGISTRY: list[type[Method]] = [Ssa, Auto, Martingale, Exact, Theory, Sde, Ode, Reduced]

FOR_INVASIONS = {kind.name: kind for kind in _REGISTRY if issubclass(kind, InvasionMethod)}
FOR_PATHS = {kind.name: kind for kind in _REGISTRY if issubclass(kind, PathMethod)}

DEFAULT = Ssa.name

_Kind = TypeVar("_Kind", bound=Method)


def choose(
    among: Mapping[str, type[_Kind]],
    name: object,
    options: Mapping[str, object],
    defaults: Mapping[str, object],
) -> _Kind:
    """The method of that name. `defaults` stand in for those `options` that are None."""
    if (kind := among.get(str(name).lower())) is None:
        raise InputError(f"method: {unknown_name('method', name, among)}")
    given = {key: value for key, value in options.items() if value is not None}
    values = {"precision": kind.default_precision, **defaults, **given}
    values.setdefault("runs", DEFAULT_RUNS if values["precision"] is None else DEFAULT_BUDGET)
    return kind(Document(values).validate(Options))
