"""A small table as CSV for programs, and as Markdown and HTML for readers."""

import functools
import html
import re
from pathlib import Path

import pandas as pd
from tabulate import tabulate

from ssr_core.files import write_atomically

_STYLE = """
.ssr {font: 14px/1.4 system-ui, sans-serif; color: #222; margin: 1em}
.ssr table {border-collapse: collapse; font-size: 13px}
.ssr th, .ssr td {padding: .35em .7em; text-align: left; border-bottom: 1px solid #ddd}
.ssr .holds, .ssr .fails, .ssr .cannot-tell {font-weight: 600; white-space: nowrap}
.ssr td:has(.holds) {background: #d9ecf7} .ssr td:has(.fails) {background: #fbd9c0}
.ssr td:has(.cannot-tell) {background: #eee}
"""
_VERDICTS = ("holds", "fails", "cannot tell")
_tabulate = functools.partial(tabulate, disable_numparse=True, stralign=None)


def write_pages(
    data: pd.DataFrame, shown: pd.DataFrame, title: str, note: str, outputs: list[Path]
) -> None:
    """`data` has the numbers, and `shown` the text that stands for them."""
    header, rows = list(shown.columns), shown.to_numpy(str).tolist()
    escaped = [[cell.replace("|", r"\|") for cell in row] for row in rows]
    markdown = _tabulate(escaped, header, "pipe")
    cells = [list(map(_marked_up, row)) for row in rows]
    table = _tabulate(cells, list(map(html.escape, header)), "unsafehtml")
    texts = {
        ".csv": data.to_csv(index=False, lineterminator="\n"),
        ".md": f"# {title}\n\n{note}\n\n{markdown}\n",
        ".html": f'<!doctype html>\n<meta charset="utf-8">\n<style>{_STYLE}</style>\n'
        f'<div class="ssr"><h2>{html.escape(title)}</h2>\n'
        f"<p>{html.escape(note)}</p>\n{table}</div>\n",
    }
    for path in outputs:
        # As character references, HTML reads the same in whatever encoding it is embedded.
        encoding = "ascii" if path.suffix == ".html" else "utf-8"
        write_atomically(path, texts[path.suffix].encode(encoding, "xmlcharrefreplace"))


def _marked_up(text: str) -> str:
    if text in _VERDICTS:
        return f'<span class="{text.replace(" ", "-")}">{text}</span>'
    return re.sub(r"_([a-z0-9]+)", r"<sub>\1</sub>", html.escape(text))
