"""SBML's time is a symbol and ours is a name, which a file may have taken for something else."""

import json
import re
from collections.abc import Collection
from typing import Any

from ssr_core.model.sbml.library import fresh, mentions


def clock_name(ids: Collection[str], annotation: dict[str, Any]) -> str:
    """What stands for the time while a file is read."""
    mappings = [annotation.get(key) for key in ("phenotypes", "define")]
    ours = [name for mapping in mappings if isinstance(mapping, dict) for name in mapping]
    return fresh("time", {*ids, *ours})


def with_clock_as_time(data: dict[str, Any], clock: str) -> tuple[dict[str, Any], list[str]]:
    """If a formula needs the time, it swaps names with the file's `time`. Also, a warning."""
    named = {key: value for key, value in data.items() if key not in ("name", "source")}
    if clock == "time" or not mentions(named, clock):
        return data, []
    swap = {"time": clock, clock: "time"}
    text = json.dumps(named, ensure_ascii=False)
    swapped = json.loads(re.sub(r"\w+", lambda word: swap.get(word[0], word[0]), text))
    return data | swapped, [f"The file uses the time and has an id `time`, so that id is {clock}."]
