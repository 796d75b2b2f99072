"""A stock file as rows of cells: find its header and its separator, however a spreadsheet saved it."""

import csv
import difflib
import os
import re
import unicodedata
from dataclasses import dataclass

from spice.errors import SpecError
from spice.text import read_text

MAX_LINES = 20_000
MAX_LINE_LENGTH = 20_000
_HEADER_WITHIN = 100  # lines
COLUMNS = {  # each column, and the headers that name it, the surest first
    "value": ("value", "values", "val", "designation", "comment"),
    "type": ("type", "kind", "part type", "component type", "category", "component"),
    "reference": ("reference", "references", "ref", "refs", "designator", "designators"),
    "quantity": ("quantity", "qty", "qnty", "count", "in stock", "on hand", "stock", "amount", "pcs"),
    "tolerance": ("tolerance", "tol"),
    "unit": ("unit", "units"),
    "dnp": ("dnp",),
}
_COMMENT = re.compile(r'\s*"?(#(?!N/A|[A-Z/0]+[!?])|//)')  # a spreadsheet's #REF! is no comment
Rows = dict[int, list[str]]  # cells by line number


@dataclass(frozen=True)
class Table:
    """`header` is on line `start`; a bare list has none. `decimal_point` is False where a point may group thousands."""

    rows: Rows
    header: list[str]
    start: int
    decimal_point: bool


def read_table(path: str | os.PathLike[str]) -> Table:
    """The rows leave out the header, comments and empty lines."""
    text = read_text(path)
    if "\0" in text:
        raise SpecError(f"{path} is not a text file. Save the sheet as CSV.")
    lines = re.sub(r'\A"?sep=.*', "", text).rstrip().split("\n")
    if len(lines) > MAX_LINES or max(map(len, lines)) > MAX_LINE_LENGTH:
        raise SpecError(f"{path} is over the limit of {MAX_LINES:,} lines of {MAX_LINE_LENGTH:,} characters.")
    lines = [unicodedata.normalize("NFKC", line) for line in lines]
    start, mark = _find_header(lines[:_HEADER_WITHIN])
    lines = ["" if _COMMENT.match(line) and n != start else line for n, line in enumerate(lines, 1)]
    rows = {n: _split(line, mark) for n, line in enumerate(lines[: start or None], 1)}
    rows |= _body(path, lines, mark, start) if start else {}
    header = rows.get(start, [])
    _check_header(path, header)
    rows = {n: cells for n, cells in rows.items() if cells and cells != header}
    return Table(rows, header, start, mark != ";" if start else ";" not in text)


def columns(header: list[str]) -> dict[str, int]:
    """The place of each known column."""
    names = list(map(_name, header))
    places = {column: [names.index(name) for name in known if name in names] for column, known in COLUMNS.items()}
    return {column: found[0] for column, found in places.items() if found}


def _name(cell: str) -> str:
    name = " ".join(re.findall(r"[^\W_]+", re.sub(r"[(\[].*", "", cell.lower())))
    return re.sub(r"^(quantity|qty|tolerance) .*", r"\1", name)


def _find_header(lines: list[str]) -> tuple[int, str]:
    """The number and the separator of the first line that names the most columns, `value` among them."""
    most, found = 0, (0, "")
    for number, line in enumerate(lines, 1):
        for mark in "\t,;|":  # a lone column counts as parted by tabs, so that its commas are decimal
            known = columns(line.split(mark))
            if "value" in known and len(known) > most and _name(line) != "comment":
                most, found = len(known), (number, mark)
    return found


def _trimmed(cells: list[str]) -> list[str]:
    cells = [cell.strip() for cell in cells]
    return cells[: max((i + 1 for i, cell in enumerate(cells) if cell), default=0)]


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
    try:
        for cells in reader:
            rows[number], number = _trimmed(cells), start + 1 + reader.line_num
            if cells[:1] == ["Collated Components:"]:  # older KiCads list every part a second time, grouped
                rows.clear()
    except csv.Error:
        raise SpecError(f"{path}, line {number}: a quote mark is not closed at the end of its cell. Mend it.") from None
    return rows


def _check_header(path: str | os.PathLike[str], header: list[str]) -> None:
    """No column that matters may be there twice, or misspelt."""
    known, names = columns(header), list(map(_name, header))
    if header and "value" not in known:
        raise SpecError(f"the header of {path} has no value column. Write it like type,value,quantity,tolerance.")
    absent = [column for column in ("quantity", "tolerance") if column not in known]
    for i, name in enumerate(names):
        if i in known.values() and names.count(name) > 1:
            raise SpecError(f"{path} has more than one {name} column. Keep one, with one part a row.")
        if close := difflib.get_close_matches(name, absent, cutoff=0.75):
            raise SpecError(f"{path} has a column {header[i]!r}. Did you mean {close[0]!r}? Rename it.")
