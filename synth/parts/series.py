"""The resistors, capacitors and inductors that a design may use."""

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import Any

import numpy as np

from spice.arrays import Array
from spice.circuit import PARTS
from spice.errors import SpecError
from spice.values import listed, parse_positive
from synth.keywords import DIELECTRICS, MOUNTINGS, SERIES, SIZES, choice
from synth.parts.component import MATERIALS, UNITS, StockItem, is_class_2, parse_tolerance
from synth.parts.kinds import KINDS
from synth.parts.packages import SURFACE_MOUNT, THROUGH_HOLE, Case
from synth.parts.stock import read_stock

_R = KINDS["R"]
_C = KINDS["C"]
_L = KINDS["L"]
SOLD_CAPACITORS = _C.sold
LADDER_FARADS = (1e-12, 10e-6)  # An LC ladder may take these, unless the user gave a range.
_LOSSLESS_Q = 1e6  # This stands for any higher Q, which would cost the solvers their digits.
_MOST_SHOWN = 12


@cache
def series_values(series: str, low: float, high: float) -> Array:
    """The values of an IEC 60063 series from `low` to `high`."""
    count = int(series[1:])
    if count <= 24:  # These are rounded to two figures, but for eight values that are older than the rule.
        older = {26: 27, 29: 30, 32: 33, 35: 36, 38: 39, 42: 43, 46: 47, 83: 82}
        decade = [10 * older.get(x, x) for x in (round(10 ** (1 + i / count)) for i in range(count))]
    else:
        decade = [920 if x == 919 else x for x in (round(10 ** (2 + i / count)) for i in range(count))]
    exponents = range(math.floor(math.log10(low)) - 3, math.ceil(math.log10(high)))
    values = np.array([float(f"{x}e{e}") for e in exponents for x in decade])
    return values[(values >= low * (1 - 1e-9)) & (values <= high * (1 + 1e-9))]


def _range(given: Any, kind: str) -> tuple[float, float]:
    name = f"{kind.lower()}_range"
    if len(listed(given)) != 2:
        raise SpecError(f"{name} is {given!r}: give the lowest and the highest value.")
    low, high = (parse_positive(x, UNITS[kind], name) for x in given)
    widest = KINDS[kind].widest
    if not widest[0] <= low <= high <= widest[1]:
        raise SpecError(f"{name} is {given!r}: give the lowest value first, and keep both within {widest}.")
    return low, high


def _size(given: Any) -> str | None:
    """A command line or a spec file may have made a number of it, and lost the leading zero."""
    return None if given is None else choice(f"{given:04}" if isinstance(given, int) else given, "size", SIZES)


def _dielectrics(given: Any) -> tuple[str, ...]:
    names = given.replace(",", " ").split() if isinstance(given, str) else () if given is None else listed(given)
    return tuple(dict.fromkeys(choice(name, "dielectric", DIELECTRICS) for name in names))


@dataclass(frozen=True, init=False)
class Parts:
    """The series (E3 to E192, or `exact`), tolerances and ranges to choose from.

    `pairs` allows two resistors in series or two capacitors in parallel, where that helps. With `stock`, only the
    listed values are used, whatever the series and ranges. `left_out` is what the stock's file held besides them.
    With no `c_range`, a design may go beyond the default one to other capacitors that are sold, and says so.
    `l_q` is the inductors' Q at the pass edge, or at a band's centre. With none, each has the Q of a wire-wound chip.
    Exact inductors have no strays, and no loss without `l_q`.

    `size`, `mounting` and `dielectrics` narrow what may be bought. `others` are the rows of the stock's file that
    not every design draws on: op-amps, inductors, and capacitors for bypassing. Values that are seldom stocked, and
    a stock's X7R capacitors, are on offer only with `last_resort`, which the search sets when nothing else will do.
    """

    resistors: str
    capacitors: str
    r_tol: float
    c_tol: float
    r_range: tuple[float, float]
    c_range: tuple[float, float]
    pairs: bool
    inductors: str
    l_tol: float
    l_q: float | None
    size: str | None
    mounting: str | None
    dielectrics: tuple[str, ...]
    stock: tuple[StockItem, ...]
    others: tuple[StockItem, ...] = field(repr=False)
    last_resort: bool = field(repr=False)
    left_out: tuple[str, ...] = field(compare=False)
    c_range_given: bool = field(compare=False, repr=False)

    def __init__(
        self,
        resistors: str = _R.series,
        capacitors: str = _C.series,
        r_tol: float | str = _R.tolerance,
        c_tol: float | str = _C.tolerance,
        r_range: Sequence[float | str] = _R.usual,
        c_range: Sequence[float | str] = _C.usual,
        pairs: bool = False,
        *,
        inductors: str | None = None,
        l_tol: float | str | None = None,
        l_q: float | str | None = None,
        size: str | None = None,
        mounting: str | None = None,
        dielectrics: str | Sequence[str] | None = None,
        stock: Sequence[StockItem] = (),
        others: Sequence[StockItem] = (),
        last_resort: bool = False,
        left_out: Sequence[str] = (),
        c_range_given: bool | None = None,
    ) -> None:
        if pairs not in (True, False):
            raise SpecError(f"pairs is {pairs!r}: give True or False.")
        if not isinstance(stock, list | tuple) or not all(isinstance(item, StockItem) for item in stock):
            raise SpecError(f"stock is {stock!r:.80}: read a stock with Parts.from_csv(path).")
        vars(self).update(
            resistors=choice(resistors, "resistor series", SERIES),
            capacitors=choice(capacitors, "capacitor series", SERIES),
            r_tol=parse_tolerance(r_tol, "r_tol"),
            c_tol=parse_tolerance(c_tol, "c_tol"),
            r_range=_range(r_range, "R"),
            c_range=_range(c_range, "C"),
            pairs=bool(pairs),
            size=_size(size),
            mounting=None if mounting is None else choice(mounting, "mounting", MOUNTINGS),
            dielectrics=_dielectrics(dielectrics),
            stock=tuple(stock),
            others=tuple(others),
            last_resort=bool(last_resort),
            left_out=tuple(left_out),
        )
        textbook = inductors is None and self.capacitors == "exact"
        vars(self).update(
            inductors=choice(inductors or ("exact" if textbook else _L.series), "inductor series", SERIES),
            l_tol=parse_tolerance((self.c_tol if textbook else _L.tolerance) if l_tol is None else l_tol, "l_tol"),
            l_q=None
            if l_q is None
            else min(parse_positive(_LOSSLESS_Q if l_q == math.inf else l_q, "", "l_q"), _LOSSLESS_Q),
        )
        if self.size and self.mounting == THROUGH_HOLE:
            raise SpecError(f"size {self.size} is that of a {SURFACE_MOUNT} chip: leave out size or mounting.")
        stated = c_range is not _C.usual if c_range_given is None else c_range_given or self.c_range != _C.usual
        vars(self).update(c_range_given=bool(stated))
        for kind in UNITS:
            if self.series(kind) != "exact" and not series_values(self.series(kind), *self.range(kind)).size:
                raise SpecError(f"{kind.lower()}_range holds no {self.series(kind)} value: widen it.")

    @classmethod
    def exact(cls, **options: Any) -> "Parts":
        """Any value at all, with no tolerance unless one is given: the textbook's parts."""
        textbook: dict[str, Any] = {"resistors": "exact", "capacitors": "exact", "r_tol": 0, "c_tol": 0}
        return cls(**textbook | options)

    @classmethod
    def from_csv(cls, path: str | os.PathLike[str], **options: Any) -> "Parts":
        """Only the values listed in this file, within their quantities. `options` are the other keywords."""
        left_out: list[str] = []
        items = read_stock(path, left_out.append)
        stock, others = [x for x in items if x.kind in "RC"], [x for x in items if x.kind not in "RC"]
        return cls(stock=stock, others=others, left_out=left_out, **options)

    def series(self, kind: str) -> str:
        """The series for a kind such as `R`. Here and below, a kind that has no such field keeps its row's default."""
        return getattr(self, f"{PARTS[kind].noun}s", KINDS[kind].series)

    def range(self, kind: str) -> tuple[float, float]:
        return getattr(self, f"{kind.lower()}_range", KINDS[kind].usual)

    def tolerance(self, kind: str, value: float | None = None) -> float:
        """The tolerance of the parts of one kind, or of the stock's part of this value."""
        own = [item.tolerance for item in self.rows.get((kind, value or 0), ())]
        default = getattr(self, f"{kind.lower()}_tol", KINDS[kind].tolerance)
        return max((default if tolerance is None else tolerance for tolerance in own), default=default)

    @cached_property
    def rows(self) -> dict[tuple[str, float], list[StockItem]]:
        """The stock by kind and value."""
        found: dict[tuple[str, float], list[StockItem]] = {}
        for item in self.stock:
            found.setdefault((item.kind, item.value), []).append(item)
        return found

    @property
    def wishes(self) -> str:
        """The size, mounting and dielectrics that were asked, in words."""
        return ", ".join(filter(None, (self.size, self.mounting, " or ".join(self.dielectrics))))

    def fits(self, case: Case) -> bool:
        """True if this package is of the size and the mounting that were asked."""
        return self.size in (None, case.size) and self.mounting in (None, case.mounting)

    def names(self, material: str) -> bool:
        """True if this material is among the `dielectrics`."""
        return any(material.endswith(MATERIALS[name]) for name in self.dielectrics)

    def avoids(self, material: str) -> bool:
        """True for a material that drifts too far to set a frequency, unless it was asked for or nothing else does."""
        return is_class_2(material) and not (self.last_resort or self.names(material))

    def __str__(self) -> str:
        if not self.left_out:
            return self.words("RC")
        more = f" and {len(self.left_out) - _MOST_SHOWN} more" if len(self.left_out) > _MOST_SHOWN else ""
        return f"{self.words('RC')}; left out of its file: {', '.join(self.left_out[:_MOST_SHOWN])}{more}"

    def words(self, kinds: str) -> str:
        """What is on offer of these kinds of part."""
        if self.stock:
            return f"from a stock of {len(self.rows)} values"
        offered = (f"{self.series(x)} {PARTS[x].noun}s ({self.tolerance(x) * 100:g}%)" for x in kinds)
        return ", ".join(filter(None, (*offered, self.wishes)))
