"""The one exception for a user's mistake, and the hints that go in it."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """A mistake in a model, a config or an argument. The message names the cause and the fix."""


def unknown_name(kind: str, name: object, known: Iterable[str]) -> str:
    """Say that `name` is not among `known`, and suggest the nearest."""
    choices = list(known)
    lowered = {choice.lower(): choice for choice in choices}
    nearest = difflib.get_close_matches(str(name).lower(), lowered, n=1)
    guess = f" Did you mean {lowered[nearest[0]]!r}?" if nearest else ""
    options = f" Choose from: {', '.join(choices)}." if choices else ""
    return f"unknown {kind} {name!r}.{guess}{options}"
