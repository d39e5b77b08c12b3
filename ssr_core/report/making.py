"""Make one figure, movie or table from the tables that it reads."""

import importlib
from pathlib import Path

from ssr_core.figures import style
from ssr_core.formats import read_table
from ssr_core.report.seals import figure_seal


def make(module: str, tables: list[Path], outputs: list[Path]) -> None:
    """`tables` are in the catalogue's order. A module has `draw`, or else writes its own files."""
    seal = figure_seal(module, tables, outputs)
    maker = importlib.import_module(f"ssr_core.{module}")
    frames = [read_table(path) for path in tables]
    for frame, path in zip(frames, tables, strict=True):
        frame.attrs |= {"name": path.stem, "root": str(path.parent.parent)}
    with style.journal():
        if hasattr(maker, "draw"):
            style.save(maker.draw(*frames), outputs)
        else:
            maker.write(frames, outputs)
    seal.write()
