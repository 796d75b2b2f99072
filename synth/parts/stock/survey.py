"""A quick pass over a workbook's XML before it is read, to refuse one that is too deep, too wide or too long.

It also finds where the sheets' contents end, since a sheet may be formatted down to its millionth row.
"""

import re
import zipfile
from dataclasses import dataclass, field
from typing import NoReturn
from xml.parsers import expat

from spice.errors import SpecError

MAX_COLUMNS = 200  # Cells to the right of these must be empty.
MAX_ROW_CELLS = 16_384  # Excel has no more columns than this.
MAX_ROW_NUMBER = 1_048_576  # Excel has no more rows than this.
MAX_DEPTH = 50
MAX_ELEMENTS = 8_000_000  # A list of 100,000 rows and 25 columns has about so many.
_MOST_KEPT = 300_000  # The reader holds the elements outside rows and texts all at once, and those of any one row.
_COLUMN = re.compile(r"\$?([A-Za-z]{1,3})\$?\d+")


@dataclass
class Survey:
    """The last row and column that hold anything on any sheet, and the formulas that have no saved result."""

    path: object
    rows: int = 0
    columns: int = 0
    unsaved: list[str] = field(default_factory=list)
    _elements: int = 0
    _kept: int = 0
    _depth: int = 0
    _within: int = 0  # This is the depth of the row or the text that is open, or 0.
    _inner: int = 0
    _row: int = 0
    _cells: int = 0
    _cell: str = ""
    _formula: bool = False
    _filled: bool = False
    _in_value: bool = False

    def scan(self, archive: zipfile.ZipFile) -> None:
        for member in archive.infolist():
            parser = expat.ParserCreate(namespace_separator=" ")
            parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
            parser.CharacterDataHandler = self._text
            parser.EntityDeclHandler = lambda *_: self._refuse("it declares an entity, which no spreadsheet does")
            self._depth = self._within = self._row = 0
            try:
                with archive.open(member) as file:
                    parser.ParseFile(file)
            except expat.ExpatError:
                continue  # This is a picture, or a part that the reader will fail on in the same place.

    def _refuse(self, why: str) -> NoReturn:
        raise SpecError(f"cannot read the workbook {self.path}: {why}. Copy the list to a new one, or save as CSV.")

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        tag = name.rpartition(" ")[2]
        self._depth += 1
        self._elements += 1
        if self._within:
            self._inner += 1
        elif tag in ("row", "si"):
            self._within, self._inner = self._depth, 0
        else:
            self._kept += 1
        if self._depth > MAX_DEPTH:
            self._refuse(f"it is nested over the limit of {MAX_DEPTH} deep")
        if self._elements > MAX_ELEMENTS or self._kept + self._inner > _MOST_KEPT:
            self._refuse("it is over the limit of cells and styles")
        if tag == "c" and self._within:
            self._cell, self._formula = attributes.get("r", ""), False
            self._filled = attributes.get("t") == "str"  # The saved result of such a formula may be an empty text.
            self._cells += 1
            if self._cells > MAX_ROW_CELLS:
                self._refuse(f"row {self._row} is over the limit of {MAX_ROW_CELLS:,} cells")
        elif tag == "row" and self._within == self._depth and "spreadsheetml" in name and "drawing" not in name.lower():
            self._start_row(attributes.get("r"))
        self._formula |= tag == "f"
        self._in_value = tag in ("v", "t")

    def _start_row(self, stated: str | None) -> None:
        number = int(float(stated)) if stated else self._row + 1
        if not self._row < number <= MAX_ROW_NUMBER:
            self._refuse(f"row {number} is out of order, or over the limit of {MAX_ROW_NUMBER:,} rows")
        self._row, self._cells = number, 0

    def _text(self, text: str) -> None:
        if self._in_value and self._row and self._within and not text.isspace():
            self._filled, self.rows = True, max(self.rows, self._row)
            self.columns = max(self.columns, self._column)
            if self.columns > MAX_COLUMNS:
                self._refuse(f"row {self._row} is filled beyond the limit of {MAX_COLUMNS} columns")

    @property
    def _column(self) -> int:
        if not (match := _COLUMN.fullmatch(self._cell)):
            return self._cells
        return sum((ord(letter) - ord("A") + 1) * 26**k for k, letter in enumerate(reversed(match[1].upper())))

    def _end(self, name: str) -> None:
        if name.endswith(" c") and self._within and self._row and self._formula and not self._filled:
            self.unsaved.append(self._cell[:12] or f"row {self._row}")
        if self._within == self._depth:
            self._within = 0
        self._depth -= 1
        self._in_value = False
