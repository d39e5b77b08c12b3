"""What reading and writing SBML share."""

from typing import Any

from ssr_core.errors import InputError

# A model's annotation holds, as JSON, the keys of a model file that SBML has no place for.
NAMESPACE = "urn:ssr:model:1"
ANNOTATED_KEYS = ("phenotypes", "size", "cost", "dispersal", "residents", "limits", "bounded_if")


def import_libsbml() -> Any:
    try:
        import libsbml
    except ImportError:
        raise InputError(
            "SBML needs the package python-libsbml, ssr's extra `sbml`: pip install python-libsbml"
        ) from None
    return libsbml
