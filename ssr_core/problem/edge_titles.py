"""The titles that an edge list's columns may have."""

import functools
import re
from collections.abc import Sequence

from ssr_core.errors import InputError

_ROLES = {
    **dict.fromkeys(["from", "source", "src", "origin"], "from"),
    **dict.fromkeys(["to", "target", "dst", "dest", "destination"], "to"),
    **dict.fromkeys(["weight", "weights"], "weight"),
}
_ROW_NUMBERS = re.compile(r"|id|index|unnamed: 0|\.\.\.1")  # as Gephi, pandas and R call them
_NUMBER = re.compile(r"[-+−]?[.,]?\d")
_BOTH_WAYS = {"undirected", "mutual", "bidirectional", "both"}


@functools.lru_cache(maxsize=256)  # `check_ignored` asks at every row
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
    weight = roles.index("weight") if "weight" in roles else None
    return roles.index("from"), roles.index("to"), weight


def check_ignored(titles: Sequence[str], cells: Sequence[str]) -> None:
    """Refuse a row whose other columns may be meant to change its edge."""
    has_weight = "weight" in map(role, titles)
    for title, cell in zip(titles, cells, strict=False):
        if role(title):
            continue
        is_denied = _plain(title) == "directed" and cell.lower() in ("false", "no", "0")
        if is_denied or cell.lower() in _BOTH_WAYS:
            raise InputError(
                f"the column {title!r} says {cell!r}, but each row is one way. Add the reverse of "
                "each such edge, and delete that column."
            )
        if not has_weight and _NUMBER.match(cell) and not _ROW_NUMBERS.fullmatch(_plain(title)):
            raise InputError(
                f"the column {title!r} may hold weights. If so, call it weight; if not, delete it."
            )
