"""The one exception for a user's mistake, and the hints that go in it."""

import contextlib
import difflib
import sys
from collections.abc import Iterable, Iterator


class InputError(ValueError):
    """A mistake in a model, a config or an argument. The message names the cause and the fix."""


@contextlib.contextmanager
def plain_errors() -> Iterator[None]:
    """End on a user's mistake, or a failure to write, with one message and no traceback."""
    try:
        yield
    except (InputError, OSError) as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)


def end_quietly_on_ctrl_c() -> None:
    """Leave out the traceback, in a program that is not ours to wrap."""
    usual = sys.excepthook
    sys.excepthook = lambda kind, *rest: kind is KeyboardInterrupt or usual(kind, *rest)


def unknown_name(kind: str, name: object, known: Iterable[str]) -> str:
    """Say that `name` is not among `known`, and suggest the nearest."""
    choices = list(known)
    lowered = {choice.lower(): choice for choice in choices}
    nearest = difflib.get_close_matches(str(name).lower(), lowered, n=1)
    guess = f" Did you mean {lowered[nearest[0]]!r}?" if nearest else ""
    options = f" Choose from: {', '.join(choices)}." if choices else ""
    return f"unknown {kind} {name!r}.{guess}{options}"
