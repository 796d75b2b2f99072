"""Read the parts in the drawer: a table with a header, a KiCad BOM, or a bare list of values."""

import csv
import difflib
import os
import re
import unicodedata
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from spice.errors import SpecError
from spice.text import read_text
from synth.spec.cells import kind_by_unit, read_quantity, read_tolerance, read_value
from synth.spec.component import StockItem

MAX_LINES = 20_000
MAX_LINE_LENGTH = 20_000
MAX_VALUES = 2_000
_MOST_ERRORS = 10
_COLUMNS = {  # each column, and the headers that name it, the surest first
    "value": ("value", "values", "val", "designation", "cmp value", "comment"),
    "type": ("type", "kind", "part type", "component type", "category", "component"),
    "reference": ("reference", "references", "ref", "refs", "designator", "designators"),
    "quantity": ("quantity", "qty", "qnty", "count", "in stock", "on hand", "stock", "amount", "pcs"),
    "tolerance": ("tolerance", "tol"),
    "unit": ("unit", "units"),
    "dnp": ("dnp",),
}
_TYPES = {"R": r"r|res|(.* )?resistors?\b.*", "C": r"c|caps?|(.* )?capacitors?\b.*"}
_OTHERS = (
    r"[ldqujxyfk]|ic|sw|rv|rn|.*\b(inductor|coil|ferrite|diode|led|zener|transistor|mosfet|op-?amp|ic|regulator|pot"
    r"|potentiometer|trimmer|thermistor|array|network|connector|header|socket|switch|crystal|fuse|relay|other)(e?s)?\b.*"
)
_COMMENT = re.compile(r"#(?!N/A|[A-Z/0]+[!?])|//")  # a spreadsheet's #REF! is no comment
Row = tuple[int, list[str]]  # a line's number, and its cells


@dataclass(frozen=True)
class _Table:
    """`columns` gives each known column's place in `header`. A bare list has neither."""

    header: list[str]
    columns: dict[str, int]
    decimal_point: bool

    def read(self, cells: list[str]) -> Iterator[StockItem | str]:
        """The row's parts or, for a row that is plainly something else, what it is."""
        if self.columns:
            yield self._item(cells)
        elif _kind_by_type(cells[0]):
            names = ["type", "value", "quantity", "tolerance"]
            yield _Table(names, _columns(names), self.decimal_point)._item(cells)
        else:
            for cell in filter(None, cells):
                words = cell.split()
                for text in words if all(map(kind_by_unit, words)) else [cell]:
                    yield _Table(["value"], {"value": 0}, self.decimal_point)._item([text])

    def _item(self, cells: list[str]) -> StockItem | str:
        if any(cells[len(self.header) :]):
            raise SpecError("it has more cells than the header: write decimals with a point, or name the column.")
        row = dict.fromkeys(_COLUMNS, "") | {name: cells[i] for name, i in self.columns.items() if i < len(cells)}
        label = (row["reference"] or f"{row['type']} {row['value']}").strip()[:30]
        if not (kind := _kind(row)):
            return label
        if row["dnp"].lower() not in ("", "0", "no", "false") or re.search(r"\bDN[PF]\b", row["value"], re.IGNORECASE):
            return f"{label} marked DNP"
        unit = row["unit"] if kind_by_unit(f"1{row['unit']}") or row["unit"] == "m" else self._unit("value")
        text = row["value"] + (unit if re.fullmatch(r"[\d.,' ]+", row["value"]) else "")
        value, tolerance = read_value(text, kind, self.decimal_point)
        if not value:
            return f"{label} of 0 ohm"
        if row["tolerance"] not in ("", "~", "-"):
            percent = "%" in self.header[self.columns["tolerance"]] and "%" not in row["tolerance"]
            tolerance = max(tolerance or 0, read_tolerance(row["tolerance"] + "%" * percent, kind))
        quantity = read_quantity(row["quantity"]) if row["quantity"] else None
        if "quantity" not in self.columns and row["reference"].startswith(kind):
            quantity = _count(row["reference"])
        return StockItem(kind, value, quantity, tolerance)

    def _unit(self, column: str) -> str:
        """The unit in a header such as `Value (nF)`."""
        found = re.search(r"[(\[]\s*(.*?)\s*[)\]]", self.header[self.columns[column]])
        return found[1] if found else ""


def read_stock(path: str | os.PathLike[str], leave_out: Callable[[str], None] = warnings.warn) -> tuple[StockItem, ...]:
    """Every resistor and capacitor in the file. `leave_out` is told of each row that is plainly something else."""
    table, rows, start = _table(path)
    items: list[StockItem] = []
    errors = []
    for number, cells in rows:
        if not any(cells) or _COMMENT.match(cells[0]) or (table.columns and cells[: len(table.header)] == table.header):
            continue
        line = " ".join(filter(None, cells))
        try:
            for found in list(table.read(cells)):
                if isinstance(found, StockItem):
                    items.append(found)
                else:
                    leave_out(f"{found} (line {number})")
        except SpecError as error:
            # Words above the header, or between the values of a bare list, are a title unless they hold a part.
            title = number < start or (not table.columns and not (items and re.search(r"\d", line)))
            if not title or any(map(_kind_by_type, cells[: len(line) > len(cells[0])])) or _holds_value(line):
                errors.append(f"  line {number}: {str(error)[:300]}")
            elif not table.columns:
                leave_out(f"{line[:30]!r} (line {number})")
    if errors:
        more = [f"  and {len(errors) - _MOST_ERRORS} more lines."] * (len(errors) > _MOST_ERRORS)
        raise SpecError("\n".join([f"cannot read the stock in {path}:", *errors[:_MOST_ERRORS], *more]))
    if not items:
        raise SpecError(f"{path} lists no resistor or capacitor. Give the header type,value and rows like R,4.7k.")
    if len({(item.kind, item.value) for item in items}) > MAX_VALUES:
        raise SpecError(f"{path} is over the limit of {MAX_VALUES:,} different values. Use a series, such as E192.")
    return tuple(items)


def _holds_value(line: str) -> bool:
    return bool(re.match(r"[-+.]?\d[^\s]*($| \d)", line)) or any(map(kind_by_unit, re.split(r"[\s,;:]+", line)))


def _table(path: str | os.PathLike[str]) -> tuple[_Table, list[Row], int]:
    """The file's layout, its rows, and the line of its header (0 for none)."""
    text = unicodedata.normalize("NFKC", read_text(path))
    if "\0" in text:
        raise SpecError(f"{path} is not a text file. Save the sheet as CSV.")
    lines = re.sub(r'\A"?sep=.*', "", text).split("\n")
    if len(lines) > MAX_LINES + 1 or max(map(len, lines)) > MAX_LINE_LENGTH:
        raise SpecError(f"{path} is over the limit of {MAX_LINES:,} lines of {MAX_LINE_LENGTH:,} characters.")
    for number, line in enumerate(lines, 1):
        splits = {mark: [cell.strip(" \t\"'#") for cell in line.split(mark)] for mark in ",;\t|"}
        mark = max(splits, key=lambda mark: len(_columns(splits[mark])))
        if "value" in _columns(splits[mark]) and not re.search(r"\A#.*[:.]|\A\W*comment\W*\Z", line, re.IGNORECASE):
            mark = mark if mark in line else "\t"  # a lone column: its commas are decimal
            rows = _rows(path, lines, mark, number)
            return _Table(*_header(path, dict(rows)[number]), mark != ";"), rows, number
    rows = [(number, [cell.strip(' "') for cell in _split(line)]) for number, line in enumerate(lines, 1)]
    return _Table([], {}, ";" not in text), rows, 0


def _split(line: str) -> list[str]:
    """The cells of a line with no header to go by. A comma is decimal if none on the line could be anything else."""
    decimal = re.search(r"[;\t]", line) or not re.search(r"(?<!\d),|,(?!\d)", line.rstrip(", "))
    return re.split(r"[;\t]", line.rstrip(", ")) if decimal else re.split(r',(?![\d]+[^",]*"\s*(?:,|$))', line)


def _rows(path: str | os.PathLike[str], lines: list[str], mark: str, start: int) -> list[Row]:
    rows = [(n, [cell.strip(' "') for cell in line.split(mark)]) for n, line in enumerate(lines[: start - 1], 1)]
    body = (
        "\n" if n and _COMMENT.match(line) else f"{line.rstrip(' ')}\n" for n, line in enumerate(lines[start - 1 :])
    )
    reader, number = csv.reader(body, delimiter=mark, skipinitialspace=True, strict=True), start
    try:
        for cells in reader:
            rows.append((number, [cell.strip() for cell in cells]))
            number = start + reader.line_num
            if cells[:1] == ["Collated Components:"]:  # KiCad lists every part a second time, grouped
                rows = rows[:start]
    except csv.Error:
        raise SpecError(
            f"{path}, line {number}: a quote mark is not closed at the end of its cell. Remove it."
        ) from None
    return rows


def _name(cell: str) -> str:
    name = " ".join(re.findall(r"[^\W_]+", re.sub(r"[(\[].*", "", cell.lower())))
    return re.sub(r"^(quantity|qty|tolerance) .*", r"\1", name)


def _columns(header: list[str]) -> dict[str, int]:
    names = list(map(_name, header))
    places = {column: [names.index(name) for name in known if name in names] for column, known in _COLUMNS.items()}
    return {column: found[0] for column, found in places.items() if found}


def _header(path: str | os.PathLike[str], cells: list[str]) -> tuple[list[str], dict[str, int]]:
    """The header and its columns, if no column that matters is there twice or misspelt."""
    header = cells[: max((i + 1 for i, cell in enumerate(cells) if cell), default=0)]
    columns, names = _columns(header), list(map(_name, header))
    if "value" not in columns:
        raise SpecError(f"the header of {path} has no value column. Write it like type,value,quantity,tolerance.")
    for i, name in enumerate(names):
        if i in columns.values() and names.count(name) > 1:
            raise SpecError(f"{path} has more than one {name} column. Keep one, with one part a row.")
        absent = [column for column in ("quantity", "tolerance") if column not in columns]
        if close := difflib.get_close_matches(name, absent, cutoff=0.75):
            raise SpecError(f"{path} has a column {header[i]!r}. Did you mean {close[0]!r}? Rename it.")
    return header, columns


def _kind_by_type(text: str) -> str | None:
    return next((kind for kind, words in _TYPES.items() if re.fullmatch(words, text[:80], re.IGNORECASE)), None)


def _kind(row: dict[str, str]) -> str | None:
    """`R`, `C`, or None for a component that is plainly neither."""
    if re.fullmatch(_OTHERS, row["type"][:80], re.IGNORECASE):
        return None
    if kind := _kind_by_type(row["type"]):
        return kind
    if prefix := re.match(r"#?([A-Za-z_]+)[\d?*]", row["reference"]):
        return prefix[1].upper() if prefix[1].upper() in _TYPES else None
    if row["type"]:
        raise SpecError(f"the type is {row['type']!r}: write R or C, or 'other' to leave the row out.")
    if kind := kind_by_unit(row["value"] + row["unit"]):
        return kind
    raise SpecError(
        f"{row['value']!r} is not plainly a resistor or a capacitor: write it like 470R, 4.7k, 1M or 10n, "
        "or give the header type,value,quantity."
    )


def _count(references: str) -> int:
    """How many parts `R1, R4-R6` names."""
    spans = re.findall(r"[A-Za-z](?:(\d{1,6})(?:\s*-\s*[A-Za-z]*(\d{1,6}))?|\?)", references)
    return sum(abs(int(last) - int(first)) + 1 if last else 1 for first, last in spans)
