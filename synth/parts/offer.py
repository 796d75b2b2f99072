"""What a design may use: the values that are commonly sold, or the rows of the user's stock that suit it."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from functools import lru_cache

import numpy as np

from spice.arrays import Array
from spice.circuit import PARTS, Part
from synth.keywords import SERIES
from synth.parts import packages
from synth.parts.component import StockItem, is_class_2
from synth.parts.kinds import KINDS
from synth.parts.materials import BYPASS_DERATING, Choice, bypass_part, signal_part, size_rank, stock_part, suits
from synth.parts.series import Parts
from synth.parts.sold import lines, nominal

BYPASS_FARADS = 100e-9
BULK_FARADS = 10e-6
_MOST_NAMED = 1000  # A design that would name more unused rows than this names only the first few.
_FEW_NAMED = 5
_PLENTY = 100  # No board needs more of one value than this.
_LEAST_SHARE = 0.4  # If less of a series than this is stocked, the table says too little about such parts.


def bought_values(parts: Parts, kind: str, values: Array) -> Array:
    """Those of a series' values that are stocked in the tolerance, package and dielectric that were asked.

    As a last resort, or where the table knows of too few, they are all that can be made so.
    """
    tolerance = parts.tolerance(kind)
    wishes = Parts(size=parts.size, mounting=parts.mounting, dielectrics=parts.dielectrics)
    if wishes.wishes and kind != "R":
        made = (signal_part(PARTS[kind]("", "", "", x), tolerance, 0, wishes) for x in values)
        values = values[np.array([suits(kind, choice, wishes) for choice in made], bool)]
    is_finer = SERIES.index(parts.series(kind)) > SERIES.index(KINDS[kind].finest)
    if not tolerance or parts.last_resort or is_finer:
        return values
    stocked = _stocked(wishes, kind, tolerance)
    # The table has looked for stock only among chip inductors. Larger ones are wound on cores, and all count as sold.
    beyond = max(stocked, default=0) if kind == "L" else math.inf
    found = np.array([x for x in values if nominal(x) in stocked or x > beyond])
    return found if len(found) >= _LEAST_SHARE * len(values) else values


@lru_cache(maxsize=64)
def _stocked(wishes: Parts, kind: str, tolerance: float) -> frozenset[float]:
    suited = (line for line in lines(kind) if suits(kind, line, wishes))
    return frozenset(value for line in suited for value in line.stocked if line.holds(value, tolerance))


def stock_values(parts: Parts, kind: str) -> Array:
    """The stock's values that may shape a response."""
    rows = (x for x in parts.stock if x.kind == kind and x.quantity != 0)
    return np.unique([x.value for x in rows if _suits(x, parts) and not parts.avoids(x.material)])


def shortage(parts: Parts, needed: Iterable[Part]) -> Counter[tuple[str, float]]:
    """How many of these parts the stock lacks, by kind and value. With no stock, none are lacking."""
    if not parts.stock:
        return Counter()
    lacking = Counter((part.kind, part.value) for part in needed)
    for key, count in lacking.items():
        lacking[key] -= sum(count if row.quantity is None else row.quantity for row in parts.rows.get(key, ()))
    return +lacking


def with_inductors(parts: Parts) -> Parts:
    """For a ladder, which draws on the stock's inductors too."""
    coils = [x for x in parts.others if x.kind == "L"]
    return replace(parts, stock=(*parts.stock, *coils), others=tuple(x for x in parts.others if x.kind != "L"))


def narrowed(parts: Parts, volts: float) -> Parts:
    """With only the rows of the stock that a board would take, the best of each value first.

    A supplier lists one value many times over, and a value has the widest tolerance among its rows. So where the best
    row has plenty, the rest go. So do capacitors that are rated under `volts`.
    """
    stock = [x for rows in parts.rows.values() for x in _best(rows, parts, volts)]
    opamps = [x for x in parts.others if x.kind != "L"]
    if len(stock) == len(parts.stock) and len(opamps) == len(parts.others):
        return parts
    kept = set(map(id, stock))
    rest = (x for x in parts.stock if id(x) not in kept and _bypasses(x, volts))
    others = [x for x in rest if nominal(x.value) in (BYPASS_FARADS, BULK_FARADS)]
    left_out = parts.left_out
    if len(left_out) > _MOST_NAMED:
        left_out = (f"{len(left_out):,} rows and columns in all", *left_out[:_FEW_NAMED])
    return replace(parts, stock=tuple(stock), others=(*opamps, *others), left_out=left_out)


def _best(rows: list[StockItem], parts: Parts, volts: float) -> list[StockItem]:
    rows = [x for x in rows if (x.volts or volts) >= volts and _suits(x, parts)]
    steady = [x for x in rows if not is_class_2(x.material) and x.quantity != 0]
    if steady and (not parts.last_resort or any(map(_has_plenty, steady))):
        rows = steady
    rows = sorted(rows, key=lambda x: _merit(x, parts))
    return rows[:1] if rows and _has_plenty(rows[0]) and (rows[0].mpn or rows[0].supplier_part) else rows


def _merit(item: StockItem, parts: Parts) -> tuple[float, ...]:
    """Least for a steady part that is as close as was asked, of a handy size, and cheap."""
    loose = max(item.tolerance or 0, parts.tolerance(item.kind))
    size = size_rank(packages.chip_size(item.package))
    return is_class_2(item.material), not _has_plenty(item), loose, not item.material, size, item.price or 0


def _has_plenty(item: StockItem) -> bool:
    return item.quantity is None or item.quantity >= _PLENTY


def _suits(item: StockItem, parts: Parts) -> bool:
    """A row that does not give its package or its dielectric is not held to them."""
    if item.kind == "C" and item.material and parts.dielectrics and not parts.names(item.material):
        return False
    return _fits(item, parts)


def _fits(item: StockItem, parts: Parts) -> bool:
    if not (parts.size or parts.mounting):
        return True
    if case := packages.described(item.kind, item.package):
        return parts.fits(case)
    return not packages.leaded_words(item.package) or parts.fits(packages.axial(item.kind))


def _bypasses(item: StockItem, volts: float) -> bool:
    return is_class_2(item.material) and (item.volts is None or item.volts >= BYPASS_DERATING * volts)


class Drawer:
    """Hands out the parts for one board: from the stock while it lasts, and otherwise from the makers' series."""

    def __init__(self, parts: Parts) -> None:
        self._parts, self._taken = parts, Counter[int]()

    def for_signal(self, part: Part, tolerance: float, volts: float) -> Choice:
        """`volts` is the most that it can see."""
        usual = signal_part(part, tolerance, volts, self._parts)
        item = self._take(self._rows(part))
        return stock_part(item, tolerance, usual) if item else usual

    def for_reference(self, part: Part, volts: float) -> Choice:
        """The capacitor on a reference, which the search has taken from the stock if there is one."""
        usual = bypass_part(part, volts, self._parts)
        item = self._take(self._rows(part))
        return stock_part(item, item.tolerance or usual.tolerance, usual) if item else usual

    def for_supply(self, part: Part, volts: float) -> Choice:
        """A ceramic loses capacitance near its rating, so one with twice the rail in hand comes first."""
        parts, usual = self._parts, bypass_part(part, volts, self._parts)
        rows = (x for x in (*parts.stock, *parts.others) if nominal(x.value) == part.value and _bypasses(x, volts))

        def merit(x: StockItem) -> tuple[float, ...]:
            size = size_rank(packages.chip_size(x.package))
            return not _fits(x, parts), (x.volts or 0) < 2 * volts, size, x.price or 0

        item = self._take(sorted(rows, key=merit))
        return stock_part(item, item.tolerance or usual.tolerance, usual) if item else usual

    def _rows(self, part: Part) -> list[StockItem]:
        return sorted(self._parts.rows.get((part.kind, part.value), ()), key=lambda x: _merit(x, self._parts))

    def _take(self, rows: Iterable[StockItem]) -> StockItem | None:
        for item in rows:
            if item.quantity is None or self._taken[id(item)] < item.quantity:
                self._taken[id(item)] += 1
                return item
        return None
