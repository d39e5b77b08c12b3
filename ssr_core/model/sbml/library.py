"""What reading and writing SBML share."""

import collections
import contextlib
import json
import re
from collections.abc import Collection, Iterator
from typing import Any

from ssr_core.errors import InputError

# A model's annotation holds, as JSON, the keys of a model file that SBML has no place for.
NAMESPACE = "urn:ssr:model:1"
ANNOTATED_KEYS = ["phenotypes", "size", "cost", "dispersal", "residents", "limits", "bounded_if"]
ANNOTATED_KEYS += ["source", "define"]
ORIGINALS = "originals"  # the annotation's one other key
DAMAGED = "ssr's annotation is damaged. Export the model again, or remove it."


def import_libsbml() -> Any:
    try:
        import libsbml
    except ImportError:
        raise InputError(
            "SBML needs the package python-libsbml, ssr's extra `sbml`: pip install python-libsbml"
        ) from None
    return libsbml


def filled(element: Any, **attributes: Any) -> Any:
    for name, value in attributes.items():
        getattr(element, f"set{name}")(value)
    return element


def fresh(name: str, taken: Collection[str]) -> str:
    return fresh(f"{name}_", taken) if name in taken else name


def mentions(data: object, name: str) -> bool:
    """Whether a name is anywhere in plain data."""
    return name in re.findall(r"\w+", json.dumps(data, ensure_ascii=False))


def require_distinct(ids: list[str], problem: str) -> None:
    for name, uses in collections.Counter(ids).items():
        if uses > 1:
            raise InputError(problem.format(repr(name)))


@contextlib.contextmanager
def naming(place: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"in {place}: {error}") from None
    except RecursionError:
        raise InputError(f"in {place}: its definitions are circular. Untangle them.") from None
