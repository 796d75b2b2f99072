"""The makers' series in `sold.toml`: which values each is sold in, and the rules that compose its ordering numbers."""

import math
import tomllib
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from importlib import resources
from typing import Any

from spice.values import parse_value
from synth.parts import packages
from synth.parts.component import MATERIALS, Order
from synth.parts.kinds import KINDS
from synth.parts.packages import Case
from synth.parts.series import series_values

_SHAPES: dict[str, Callable[..., Case]] = {"box": packages.box, "radial": packages.radial, "can": packages.can}
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Line:
    """One series of one maker, in one package and tolerance. `within` is a tolerance in farads, in place of a share."""

    maker: str
    number: str
    material: str
    case: Case
    tolerance: float
    within: float
    volts: float
    price: float
    stocked: frozenset[float]
    made: frozenset[float]

    def order(self, value: float) -> Order:
        return Order(self.maker, self.number.format_map(_codes(value)), price=self.price)

    def holds(self, value: float, tolerance: float) -> bool:
        """True if its part of this value is within this tolerance."""
        return max(self.tolerance, self.within / value) <= tolerance * (1 + _ROUNDING)


def lines_of(kind: str, value: float) -> list[Line]:
    """The series that this value is made in, in the table's order."""
    return _by_value(kind).get(nominal(value), [])


def nominal(value: float) -> float:
    """The value without the dust of arithmetic, so that it can be looked up."""
    return float(f"{value:.7g}")


@cache
def lines(kind: str) -> tuple[Line, ...]:
    return tuple(_line(kind, row) for row in _table().get(kind, ()))


@cache
def _table() -> dict[str, Any]:
    return tomllib.loads(resources.files("synth.parts").joinpath("sold.toml").read_text(encoding="utf-8"))


@cache
def _by_value(kind: str) -> dict[float, list[Line]]:
    found: dict[float, list[Line]] = {}
    for line in lines(kind):
        for value in line.made:
            found.setdefault(value, []).append(line)
    return found


def _line(kind: str, row: dict[str, Any]) -> Line:
    shape, *sizes = row["package"].split()
    if sizes:
        case = _SHAPES[shape](*map(float, sizes))
    else:
        case = {"axial": packages.axial(kind), "core": packages.CORE}.get(shape) or packages.chip(kind, shape)
    span, _, listed = row.get("stocked", "").rpartition(" but ")
    stocked = _span(kind, span.replace(" to", "")) - _values(listed) if span else _values(listed)
    spread = parse_value(row["tolerance"])
    tolerance, within = (spread, 0) if row["tolerance"].endswith("%") else (0, spread)
    figures = tolerance, within, row.get("volts", 0), row["price"]
    made = stocked | _span(kind, row.get("made", ""))
    return Line(row["maker"], row["number"], MATERIALS[row["material"]], case, *figures, stocked, made)


def _values(text: str) -> frozenset[float]:
    return frozenset(nominal(parse_value(word)) for word in text.split())


@cache
def _span(kind: str, ends: str) -> frozenset[float]:
    """The values that parts are made in between two ends."""
    if not ends:
        return frozenset()
    low, high = map(parse_value, ends.split())
    return frozenset(float(x) for name in KINDS[kind].made for x in series_values(name, low, high))


def _codes(value: float) -> dict[str, str]:
    """The ways in which makers write a value. They are those of IEC 60062."""
    scale, letter = next(x for x in ((1e6, "M"), (1e3, "K"), (1, "R"), (0, "R")) if value >= x[0])
    rkm = _lettered(value / (scale or 1), letter)
    nanohenries = value * 1e9
    if nanohenries < 99.5:
        henries = _lettered(nanohenries, "N").ljust(3, "0")
    else:
        henries = f"R{nanohenries / 10:.0f}" if nanohenries < 995 else _figures(value * 1e6, 2)
    return {
        "rkm": rkm,
        "rkm4": rkm.ljust(4, "0"),
        "ohms4": _figures(value, 3),
        "pf": _figures(value * 1e12, 2),
        "uf": _figures(value * 1e6, 2).replace("1R0", "010"),
        "uh": henries,
    }


def _lettered(number: float, letter: str) -> str:
    """With a letter for the decimal point."""
    whole, _, fraction = f"{number:.3g}".partition(".")
    return whole + letter + fraction


def _figures(number: float, count: int) -> str:
    """So many figures and then the number of zeros; or for a number that is too small, with an R for its point."""
    zeros = math.floor(math.log10(number) + _ROUNDING) + 1 - count
    return f"{number / 10**zeros:.0f}{zeros}" if zeros >= 0 else _lettered(number, "R").ljust(count + 1, "0")
