"""A small table as CSV for programs, and as Markdown and HTML for readers."""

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
.ssr .holds {background: #d9ecf7} .ssr .fails {background: #fbd9c0}
.ssr .cannot-tell {background: #eee}
"""
_VERDICTS = ("holds", "fails", "cannot tell")


def write_pages(
    data: pd.DataFrame, shown: pd.DataFrame, title: str, note: str, outputs: list[Path]
) -> None:
    """`data` has the numbers, and `shown` the text that stands for them."""
    header, rows = list(shown.columns), shown.to_numpy(str).tolist()
    escaped = [[cell.replace("|", r"\|") for cell in row] for row in rows]
    markdown = tabulate(escaped, header, "pipe", disable_numparse=True, stralign=None) + "\n"
    body = "\n".join(
        ["<tr>" + "".join(f"<th>{html.escape(name)}</th>" for name in header) + "</tr>"]
        + ["<tr>" + "".join(map(_cell, row)) + "</tr>" for row in rows]
    )
    texts = {
        ".csv": data.to_csv(index=False, lineterminator="\n"),
        ".md": f"# {title}\n\n{note}\n\n{markdown}",
        ".html": f'<!doctype html>\n<meta charset="utf-8">\n<style>{_STYLE}</style>\n'
        f'<div class="ssr"><h2>{html.escape(title)}</h2>\n'
        f"<p>{html.escape(note)}</p>\n<table>\n{body}\n</table></div>\n",
    }
    for path in outputs:
        # As character references, HTML reads the same in whatever encoding it is embedded.
        encoding = "ascii" if path.suffix == ".html" else "utf-8"
        write_atomically(path, texts[path.suffix].encode(encoding, "xmlcharrefreplace"))


def _cell(text: str) -> str:
    look = f' class="{text.replace(" ", "-")}"' if text in _VERDICTS else ""
    subscripted = re.sub(r"_([a-z0-9]+)", r"<sub>\1</sub>", html.escape(text))
    return f"<td{look}>{subscripted}</td>"
