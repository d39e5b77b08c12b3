"""Lay down a working copy of the workflow."""

import os
from pathlib import Path

from ssr_core.errors import InputError

# pyproject.toml copies these from the repository into the wheel.
_PARTS = ("Snakefile", "config", "profiles", "slurm", "examples")
_PACKAGED = Path(__file__).with_name("_template")
TEMPLATE = _PACKAGED if _PACKAGED.is_dir() else Path(__file__).parents[1]


def init(folder: str | os.PathLike[str]) -> list[Path]:
    """Copy the Snakefile, its configs and profiles into `folder`, and return the new files.

    Nothing is overwritten: if a file there differs from ours, nothing at all is written.

    Example:
        >>> init("work")[0].name
        'Snakefile'
    """
    source, folder = TEMPLATE, Path(folder)
    paths = (
        path for part in _PARTS for path in [source / part, *sorted((source / part).rglob("*"))]
    )
    contents = {
        folder / path.relative_to(source): path.read_bytes()
        for path in paths
        if path.is_file() and "__pycache__" not in path.parts
    }
    new = [path for path in contents if not os.path.lexists(path)]
    in_the_way = [
        p for p in contents if p not in new and not (p.is_file() and p.read_bytes() == contents[p])
    ]
    in_the_way += {
        up for path in new for up in path.parents if os.path.lexists(up) and not up.is_dir()
    }
    if in_the_way:
        raise InputError(
            f"these are in the way: {', '.join(map(str, in_the_way))}. "
            "Nothing was written. Move them, or choose another folder."
        )
    for path in new:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("xb") as file:
            file.write(contents[path])
    return new
