"""A stock file as rows of cells: find its header and its separator, however a spreadsheet saved it."""

import csv
import math
import os
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from spice.errors import SpecError
from spice.text import read_text
from synth.parts.stock import headings, workbook
from synth.parts.stock.workbook import Rows

MAX_BYTES = 100_000_000
MAX_LINES = 200_000
MAX_LINE_LENGTH = 20_000
_HEADER_WITHIN = 100  # The header is sought within this many lines.
_MARKS = "\t,;|"
_COMMENT = re.compile(r'\s*"?(#(?!N/A|[A-Z/0]+[!?])|//)')  # A spreadsheet's #REF! is no comment.


@dataclass(frozen=True)
class Table:
    """`header` is on line `start`; a bare list has none. `decimal_point` is False where a point may group thousands.

    `name` is the file's, or with `in_workbook` the sheet's.
    """

    rows: Rows
    header: list[str]
    start: int
    decimal_point: bool
    name: str
    width: float  # This counts the header's cells, with any empty ones at its end.
    in_workbook: bool = False

    def where(self, number: int) -> str:
        return f"sheet {self.name[:30]!r}, row {number}" if self.in_workbook else f"line {number}"


def read_tables(path: str | os.PathLike[str], leave_out: Callable[[str], None]) -> list[Table]:
    """One for a text file, and one for each sheet of a workbook. The rows leave out headers, comments and gaps."""
    if not workbook.is_workbook(path):
        return [_text_table(path)]
    tables = []
    for name, cells in workbook.read_sheets(path, MAX_LINES, leave_out).items():
        rows = {n: _trimmed([unicodedata.normalize("NFKC", cell) for cell in row]) for n, row in cells.items()}
        start = [0, *rows][_header_row(list(rows.values())[:_HEADER_WITHIN])[1]]
        kept = {n: row for n, row in rows.items() if n == start or not _COMMENT.match("".join(row))}
        tables.append(Table(*_rows_and_header(path, kept, start), start, True, name, math.inf, in_workbook=True))
    return tables


def _text_table(path: str | os.PathLike[str]) -> Table:
    text = read_text(path, MAX_BYTES)
    if "\0" in text:
        raise SpecError(f"{path} is neither a text file nor an .xlsx workbook. Save the sheet as CSV, or as .xlsx.")
    lines = re.sub(r'\A"?sep=.*', "", text).rstrip().split("\n")
    if len(lines) > MAX_LINES or max(map(len, lines)) > MAX_LINE_LENGTH:
        raise SpecError(f"{path} is over the limit of {MAX_LINES:,} lines of {MAX_LINE_LENGTH:,} characters.")
    lines = [unicodedata.normalize("NFKC", line) for line in lines]
    start, mark = _find_header(lines[:_HEADER_WITHIN])
    lines = ["" if _COMMENT.match(line) and n != start else line for n, line in enumerate(lines, 1)]
    rows = {n: _split(line, mark) for n, line in enumerate(lines[: start or None], 1)}
    rows |= _body(path, lines, mark, start) if start else {}
    width = len(next(csv.reader([lines[start - 1]], delimiter=mark))) if start else 0
    return Table(
        *_rows_and_header(path, rows, start), start, mark != ";" if start else ";" not in text, Path(path).stem, width
    )


def _rows_and_header(path: str | os.PathLike[str], rows: Rows, start: int) -> tuple[Rows, list[str]]:
    """The rows that are neither blank, nor a ruled line, nor the header again; and the header."""
    header = rows.get(start, [])
    headings.check(path, header)
    filled = {n: cells for n, cells in rows.items() if re.search(r"[^-=:|\s]", "".join(cells))}
    return {n: cells for n, cells in filled.items() if cells != header}, header


def _header_row(rows: Sequence[Sequence[str]]) -> tuple[int, int]:
    """The weight and the number of the first row that names the most columns, and has the most.

    Failing that, a first row of several words over rows with digits is a header that we do not know.
    """
    weights = [headings.weight(row) for row in rows]
    if any(weights):
        best = max(range(len(rows)), key=lambda k: (weights[k], sum(map(bool, rows[k]))))
        return weights[best], best + 1
    filled = [(n, row) for n, row in enumerate(rows, 1) if any(row) and not _COMMENT.match("".join(row))]
    usual = Counter(len(row) for _, row in filled).most_common(1)
    for number, row in filled[:-1]:
        if re.search(r"\d", "".join(row)):
            break
        if sum(map(bool, row)) > 1 and len(row) >= usual[0][0] > 1:
            return 0, number
    return 0, 0


def _find_header(lines: list[str]) -> tuple[int, str]:
    """Its number, and the separator. A lone column counts as parted by tabs, so that its commas are decimal."""
    found = {mark: _header_row([_split(line, mark) for line in lines]) for mark in _MARKS}
    mark = max(found, key=lambda mark: (found[mark][0], bool(found[mark][1]), -found[mark][1]))
    return found[mark][1], mark if found[mark][1] else ""


def _trimmed(cells: list[str]) -> list[str]:
    """An apostrophe before a cell only tells a spreadsheet that it is text."""
    cells = [cell.strip().removeprefix("'").strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _split(line: str, mark: str) -> list[str]:
    """With no header to go by, commas are decimal if each of them stands between two digits."""
    line = line.rstrip(", ")
    parted = "," if re.search(r"(?<!\d),|,(?!\d)", line) else ";"
    mark = mark or next((mark for mark in ";\t" if mark in line), parted)
    return _trimmed(next(csv.reader([line], delimiter=mark, skipinitialspace=True)))


def _body(path: str | os.PathLike[str], lines: list[str], mark: str, start: int) -> Rows:
    """The rows below the header, where a quoted cell may run over several lines."""
    below = (line.rstrip(" ") + "\n" for line in lines[start:])
    reader, number = csv.reader(below, delimiter=mark, skipinitialspace=True, strict=True), start + 1
    rows: Rows = {}
    while True:
        try:
            cells = next(reader, None)
        except csv.Error:
            if start + reader.line_num > number or lines[number - 1].count('"') == 1:
                raise SpecError(
                    f"{path}, line {number}: a quote mark is not closed at the end of its cell. Mend it."
                ) from None
            cells = _split(lines[number - 1], mark)  # There may be an inch sign within quotes.
        if cells is None:
            return rows
        rows[number], number = _trimmed(cells), start + 1 + reader.line_num
        if cells[:1] == ["Collated Components:"]:  # Older KiCads list every part a second time, grouped.
            rows.clear()
