"""The rows of an edge list's file, in whatever encoding and with whatever separator."""

import csv
import itertools
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from ssr_core.documents import decode
from ssr_core.errors import InputError
from ssr_core.problem.edge_titles import are_titles, role

MAX_FILE_BYTES = 1_000_000_000
SAMPLE = 100  # the lines that decide how a file is laid out
_SEPARATORS = "\t;|,"
_COMMENT = re.compile(r"#+(\s|$)")
# The comma of `a b 0,5` is not a separator.
_DECIMAL_COMMA = re.compile(r"([^,;|\s][;|\s]+[^,;|\s]+[;|\s]+-?\d+),(?=\d[-+\deE]*$)")


class Row(NamedTuple):
    line: int
    cells: list[str]  # trimmed, and without empty ones at the end


def read_file(path: Path) -> str:
    try:
        if path.stat().st_size > MAX_FILE_BYTES:
            raise InputError(f"{path} is over the limit of {MAX_FILE_BYTES:,} bytes. Shrink it.")
        raw = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}. Check the path.") from None
    try:
        text = decode(raw, str(path))
    except InputError:
        # A file does not say its code page. A wrong one garbles labels but keeps them apart, if
        # the byte A0, which some use in letters, is not trimmed as a no-break space.
        text = raw.decode("cp1252", "backslashreplace")
        text = re.sub(r"(?<=[^\x00-\x7f])\xa0|\xa0(?=[^\x00-\x7f])", r"\\xa0", text)
    if "\0" in text:
        raise InputError(f"{path} is not plain text. Save it as CSV, in UTF-8.")
    return text


class Table:
    """Lines of text, and the separator of their cells."""

    def __init__(self, text: str, source: str) -> None:
        self.source = source
        text = re.sub("[\ufeff\u200b\x1a]", "", text)  # invisible, and left by editors
        self.lines = text.replace("\r\n", "\n").replace("\r", "\n").split("\n")
        for index, line in enumerate(self.lines):
            if "#" in line and _COMMENT.match(line := line.strip()):
                # numpy writes the titles as a comment.
                words = re.findall(r"\w+", line)
                has_titles = are_titles(words) and all(map(role, words))
                self.lines[index] = line.lstrip("# ") if has_titles else ""
        if declared := re.match(r'(?i)"?sep=([^"])', self.lines[0]):
            self.separator, self.lines[0] = declared[1], ""
        else:
            self.separator = self._find_separator()

    def error(self, line: int, message: str) -> InputError:
        return InputError(f"{self.source}, line {line}: {message}")

    def rows(self) -> Iterator[Row]:
        """All but the blank ones."""
        reader = csv.reader(
            self._tidy_lines(), delimiter=self.separator, skipinitialspace=True, strict=True
        )
        line = 1
        try:
            for cells in reader:
                cells = [cell.strip() for cell in cells]
                while cells and not cells[-1]:
                    cells.pop()
                if cells:
                    yield Row(line, cells)
                line = reader.line_num + 1
        except csv.Error:
            advice = 'Put a " at each end of the cell, and double any inside it.'
            raise self.error(line, f"a quote is unclosed or out of place. {advice}") from None

    def _tidy_lines(self) -> Iterator[str]:
        padded_quote = re.compile(rf'"[ \xa0]+(?={re.escape(self.separator)}|$)')
        for line in self.lines:
            if self.separator == " ":
                yield " ".join(line.split()) + "\n"
            else:
                yield (padded_quote.sub('"', line) if '"' in line else line) + "\n"

    def _find_separator(self) -> str:
        sample = list(itertools.islice(filter(str.strip, self.lines), SAMPLE))
        for separator in _SEPARATORS + " ":
            if any(are_titles(line.replace('"', "").split(separator)) for line in sample):
                return separator
        bare = [_DECIMAL_COMMA.sub(r"\1.", re.sub('"[^"]*"', "x", line.strip())) for line in sample]
        counts = {mark: sum(mark in line for line in bare) for mark in _SEPARATORS}
        best, second, *_ = sorted(counts, key=lambda mark: -counts[mark])
        is_typed_by_hand = best == "\t" and counts[best] < len(sample)  # tabs mixed with spaces
        if is_typed_by_hand or 2 * counts[best] < max(len(sample), 1):
            return " "
        if counts[second] == counts[best]:
            raise InputError(
                f"{self.source}: either {best!r} or {second!r} may separate the columns. Add a "
                "first row with the titles from and to."
            )
        return best
