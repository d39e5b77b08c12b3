"""The titles that an edge list's columns may have."""

import difflib
import re
from collections.abc import Sequence

from ssr_core.errors import InputError

_ROLES = {
    **dict.fromkeys(["from", "source", "src", "origin"], "from"),
    **dict.fromkeys(["to", "target", "dst", "dest", "destination"], "to"),
    **dict.fromkeys(["weight", "weights"], "weight"),
}
_LIKE_WEIGHTS = {"w", "wt", "rate", "value", "strength", "flow", "migration", "probability"}


def _plain(title: str) -> str:
    """Without its case, a unit in brackets, or the # of a comment."""
    return re.sub(r"[(\[].*", "", title).strip().strip("#:' ").lower()


def role(title: str) -> str | None:
    return _ROLES.get(_plain(title))


def are_titles(cells: Sequence[str]) -> bool:
    return {"from", "to"} <= set(map(role, cells))


def find_columns(titles: Sequence[str]) -> tuple[int, int, int | None]:
    """The places of from, to and weight."""
    roles = [role(title) for title in titles]
    for name in "from", "to", "weight":
        if len(same := [title for title in titles if role(title) == name]) > 1:
            raise InputError(f"the columns {same[0]!r} and {same[1]!r} mean the same. Keep one.")
    if "weight" in roles:
        return roles.index("from"), roles.index("to"), roles.index("weight")
    # Other columns are ignored, which would silently give every edge a weight of 1.
    for title in titles:
        is_misspelt = difflib.get_close_matches(_plain(title), ["weight"], cutoff=0.8)
        if is_misspelt or "weight" in _plain(title) or _plain(title) in _LIKE_WEIGHTS:
            raise InputError(
                f"the column {title!r} may hold weights. If so, call it weight; if not, delete it."
            )
    return roles.index("from"), roles.index("to"), None
