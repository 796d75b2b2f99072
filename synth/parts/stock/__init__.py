"""Read the parts in the drawer: a table or a workbook, a BOM, a distributor's order, or a bare list of values.

`table` finds the cells, `forms` and `headings` what each holds, and `rows` the part, from `cells`, `wording` and
`details`.
"""

import os
from collections.abc import Callable
from dataclasses import dataclass, field

from spice.errors import SpecError
from spice.text import few
from synth.parts.component import StockItem
from synth.parts.stock.cells import NOUNS
from synth.parts.stock.forms import BareList, Columns
from synth.parts.stock.rows import read_row
from synth.parts.stock.table import Table, read_tables

MAX_VALUES = 10_000
_MOST_ERRORS = 10


@dataclass
class _Reading:
    """`errors` stop the reading. In a list of all sorts of things they are `doubts`, and the other rows serve."""

    items: list[StockItem] = field(default_factory=list)
    errors: list[tuple[str, str]] = field(default_factory=list)
    doubts: list[tuple[str, str]] = field(default_factory=list)
    unitless: list[str] = field(default_factory=list)
    others: list[str] = field(default_factory=list)
    valueless: list[str] = field(default_factory=list)  # These are the headings of a table with no column of values.

    def add(self, table: Table, one_of_many: bool) -> None:
        form, before = Columns(table) if table.header else BareList(table), self._passives
        if isinstance(form, BareList):  # With no header below it, a title may be a value that was mistyped.
            self.others += [f"{text[:30]!r} ({table.where(number)})" for number, text in form.titles.items()]
        problems = []
        for number in form.rows:
            try:
                for row in form.read(number):
                    if isinstance(found := read_row(row, table.decimal_point, form.mixed), StockItem):
                        self.items.append(found)
                        self.unitless += [f"{row.value} ({table.where(number)})"] if row.is_bare else []
                        if found.kind == "L":
                            self.others.append(f"{row.label} ({table.where(number)}), which only a ladder uses")
                    else:
                        self.others.append(f"{found or 'a row'} ({table.where(number)})")
            except SpecError as error:
                problems.append((table.where(number), f"{error!s:.300}"))
        if self._passives == before and isinstance(form, Columns) and not form.valued:
            self.valueless += table.header
        elif self._passives == before and one_of_many and isinstance(form, BareList):
            self.others.append(f"the sheet {table.name[:30]!r}")
        else:
            (self.doubts if form.mixed else self.errors).extend(problems)
            if form.unused:
                names = ", ".join(repr(name[:30]) for name in form.unused)
                self.others.append(f"the column{'s' if len(form.unused) > 1 else ''} {names}")

    @property
    def _passives(self) -> int:
        return sum(item.kind in NOUNS for item in self.items)

    @property
    def left_out(self) -> list[str]:
        """What the user most needs to know comes first."""
        units = [f"the unit of {few(self.unitless)}, taken as ohms"] if self.unitless else []
        return [*units, *(f"{where} ({why.rstrip('.')})" for where, why in self.doubts), *self.others]


def read_stock(path: str | os.PathLike[str], leave_out: Callable[[str], None]) -> tuple[StockItem, ...]:
    """The parts in the file, and the op-amps that have a number. `leave_out` is told of all else that it holds."""
    found = _Reading()
    tables = read_tables(path, found.others.append)
    for table in tables:
        found.add(table, len(tables) > 1)
    if errors := found.errors or (found.doubts if len(found.doubts) > len(found.items) else []):
        lines = [f"  {where}: {why}" for where, why in errors[:_MOST_ERRORS]]
        more = [f"  and {len(errors) - _MOST_ERRORS} more lines."] if len(errors) > _MOST_ERRORS else []
        raise SpecError("\n".join([f"cannot read the stock in {path}:", *lines, *more]))
    passives = [item for item in found.items if item.kind in NOUNS]
    if not passives and found.valueless:
        raise SpecError(
            f"{path} has no value column, and no description gives a resistor's or a capacitor's value. "
            f"Its columns are {few([repr(name[:30]) for name in found.valueless if name])}. "
            "Name one of them value, or add one: part numbers are not looked up."
        )
    if not passives:
        held = f", only {few(found.others)}" if found.others else ""
        raise SpecError(
            f"{path} lists no resistor or capacitor for a filter{held}. "
            "Give the header type,value and rows like R,4.7k."
        )
    if len({(item.kind, item.value) for item in found.items}) > MAX_VALUES:
        raise SpecError(f"{path} is over the limit of {MAX_VALUES:,} different values. Use a series, such as E192.")
    for text in found.left_out:
        leave_out(text)
    return tuple(found.items)
