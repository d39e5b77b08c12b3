"""A graph from a list of its edges, as people save one. What is ambiguous is refused."""

import itertools
import math
import re
from array import array
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from ssr_core.documents import to_number
from ssr_core.errors import InputError
from ssr_core.problem.canonical import build_graph
from ssr_core.problem.delimited import SAMPLE, Row, Table, read_file
from ssr_core.problem.edge_titles import are_titles, check_ignored, find_columns
from ssr_core.problem.graphs import MAX_EDGES, MAX_PATCHES, Graph, check_size, patch_name

_ADD_TITLES = "Give the columns the titles from, to and, if there is one, weight."
_GROUPED = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")  # 1,250 may be over a thousand


class _Layout(NamedTuple):
    titles: Row | None
    width: int
    source: int
    target: int
    weight: int | None

    @property
    def has_other_columns(self) -> bool:
        return self.width > 2 + (self.weight is not None)


def read_edge_list(path: Path) -> Graph:
    return parse_edge_list(read_file(path.expanduser()), str(path))


def parse_edge_list(text: str, label: str) -> Graph:
    if max(text.count("\n"), text.count("\r")) > MAX_EDGES + SAMPLE:
        raise InputError(f"{label} is over the limit of {MAX_EDGES:,} edges. Shrink it.")
    table = Table(text, label)
    rows = table.rows()
    sample = list(itertools.islice(rows, SAMPLE))
    layout = _find_layout(table, sample)
    sample = [row for row in sample if not layout.titles or row.line > layout.titles.line]
    if not sample:
        raise InputError(f"{label} has no edges. Add a row for each, such as a,b.")
    has_commas = _has_decimal_commas(sample, layout)
    places: dict[str, int] = {}
    sources, targets, weights = array("i"), array("i"), array("d")
    for line, cells in itertools.chain(sample, rows):
        try:
            source, target, weight = _read_edge(cells, layout)
            weights.append(_read_weight(weight, has_commas, table.separator))
        except InputError as error:
            raise table.error(line, str(error)) from None
        sources.append(places.setdefault(source, len(places)))
        targets.append(places.setdefault(target, len(places)))
        if len(places) > MAX_PATCHES:
            check_size(label, len(places))
    if layout.titles:
        _check_is_not_an_edge(table, layout.titles, places)
    elif len(sources) > 1:
        later = itertools.chain(sources[1:], targets[1:])
        _check_is_not_titles(table, sample[0], places, later)
    return build_graph(label, list(places), sources, targets, weights)


def _find_layout(table: Table, sample: list[Row]) -> _Layout:
    for index, row in enumerate(sample):
        if are_titles(row.cells):
            for line, cells in sample[:index]:
                if sum(map(bool, cells)) > 1 and not cells[0].startswith("#"):
                    raise table.error(
                        line,
                        f"this may be an edge, but it is above the titles on line {row.line}. "
                        "Move it below them, or start it with # if it is a remark.",
                    )
            return _titled_layout(table, row, sample[index + 1 :])
    if not sample:
        raise InputError(f"{table.source} has no edges. Add a row for each, such as a,b.")
    return _untitled_layout(table, sample)


def _titled_layout(table: Table, titles: Row, rows: list[Row]) -> _Layout:
    # R's write.table numbers the rows, and gives that column no title. Unless quotes or the labels
    # set those numbers apart, it may as well be the last column that lacks one.
    is_numbered = all(
        len(cells) == len(titles.cells) + 1 and cells[0].isdigit() for _, cells in rows
    ) and len({cells[0] for _, cells in rows}) == len(rows)
    has_index = is_numbered and any(
        table.lines[line - 1].startswith('"') or not cells[1].isdigit() for line, cells in rows
    )
    cells = ["", *titles.cells] if has_index else titles.cells
    try:
        return _Layout(titles, len(cells), *find_columns(cells))
    except InputError as error:
        raise table.error(titles.line, str(error)) from None


def _untitled_layout(table: Table, rows: list[Row]) -> _Layout:
    line, first = rows[0]
    if len(first) > 3 or not first[0] or (len(first) == 3 and not re.match(r"[-+−.\d]", first[2])):
        advice = f"Give a row for each edge, and not a matrix or networkx's {{...}}. {_ADD_TITLES}"
        raise table.error(line, f"cannot tell which column is which. {advice}")
    if len(first) < 3:
        return _Layout(None, 2, 0, 1, None)
    if len(rows) > 1 and all(len(cells) == 3 for _, cells in rows):
        a, b, c = zip(*(cells for _, cells in rows), strict=True)
        counts_rows = any(a == tuple(map(str, range(n, n + len(a)))) for n in (0, 1))
        if counts_rows and len(set(b) & set(c)) > len(set(b)) / 2:
            raise table.error(line, f"the first column may only number the rows. {_ADD_TITLES}")
        if len(rows) == 3 and all(re.fullmatch("[0.]+", cell) for cell in (a[0], b[1], c[2])):
            raise table.error(line, f"this may be a matrix, not a list of edges. {_ADD_TITLES}")
    return _Layout(None, 3, 0, 1, 2)


def _check_is_not_an_edge(table: Table, titles: Row, places: dict[str, int]) -> None:
    """Patches may be called source and target."""
    words = [cell for cell in titles.cells if cell.lower() not in ("from", "to")]
    if len(titles.cells) == 2 or any(re.match(r"[.\d]", word) for word in words):
        for word in filter(places.__contains__, words):
            raise table.error(
                titles.line,
                f"this may be titles or an edge, since {word!r} is also a patch. Start the file "
                "with the titles from and to.",
            )


def _check_is_not_titles(
    table: Table, first: Row, places: dict[str, int], later: Iterator[int]
) -> None:
    """An edge has a weight, or a patch that comes again, or numbers like the other rows."""
    has_weight = len(first.cells) == 3 and first.cells != ["0", "1", "2"]  # pandas' own titles
    last_place = places[patch_name(first.cells[1])]
    if not (has_weight or min(later) <= last_place or all(map(str.isdigit, places))):
        raise table.error(
            first.line,
            f"this may be titles or an edge, since no other row has {first.cells[0]!r} or "
            f"{first.cells[1]!r}. {_ADD_TITLES}",
        )


def _read_edge(cells: list[str], layout: _Layout) -> tuple[str, str, str]:
    if len(cells) > layout.width:
        raise InputError(
            f"{len(cells)} cells, where the first row has {layout.width}. Give every column a "
            "title, and put quotes round a cell that has the separator in it."
        )
    cells = cells + [""] * (layout.width - len(cells))
    source, target = cells[layout.source], cells[layout.target]
    if not (source and target):
        raise InputError("an edge needs two patches. Give both from and to, or delete the line.")
    if "\n" in source or "\n" in target:
        raise InputError("a label runs on to the next line. Close its quote.")
    if layout.titles and source in layout.titles.cells and cells == layout.titles.cells:
        raise InputError("the titles come again. Delete this line.")
    if layout.titles and layout.has_other_columns:
        check_ignored([""] * (layout.width - len(layout.titles.cells)) + layout.titles.cells, cells)
    weight = "1" if layout.weight is None else cells[layout.weight]
    return patch_name(source), patch_name(target), weight


def _has_decimal_commas(rows: list[Row], layout: _Layout) -> bool:
    """Whether some weight has a comma that cannot mark thousands."""
    if layout.weight is None:
        return False
    weights = (cells[layout.weight] for _, cells in rows if len(cells) > layout.weight)
    return any("," in weight and not _GROUPED.fullmatch(weight) for weight in weights)


def _read_weight(text: str, has_commas: bool, separator: str) -> float:
    if not text:
        raise InputError("the weight is missing. Give one, such as 1.")
    if _GROUPED.fullmatch(text):
        is_decimal = (has_commas or separator == ";") if "," in text else not has_commas
        if not is_decimal:
            whole = re.sub("[.,]", "", text)
            raise InputError(f"the weight {text!r} is ambiguous. Write {whole} or {text}0.")
    plain = text.replace(",", ".")
    try:
        weight = float(plain)
    except ValueError:
        try:
            weight = to_number(plain)  # slower, but it reads 1/4 and 2×10⁻³
        except InputError:
            raise InputError(f"the weight {text!r} is not a number. Write, say, 0.5.") from None
    if not 0 <= weight < math.inf:
        raise InputError(f"the weight is {text}. Give a finite number, 0 or more.")
    return weight
