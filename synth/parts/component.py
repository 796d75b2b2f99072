"""One part: its unit, the values and tolerances that it can have, and how many are in stock."""

from dataclasses import dataclass
from typing import NamedTuple

from spice.circuit import PARTS
from spice.errors import SpecError
from spice.values import parse_positive

UNITS = {kind: part.unit for kind, part in PARTS.items()}
OPAMP = "U"  # This is the kind of an op-amp in a parts list.
MATERIALS = {  # Each has a short name, and the one that the bill of materials gives it.
    "C0G": "C0G (NP0) ceramic",
    "PP": "PP film",
    "PPS": "PPS film",
    "PET": "PET film",
    "film": "film",
    "X7R": "X7R ceramic",
    "X5R": "X5R ceramic",
    **{name: f"{name} ceramic" for name in ("X5S", "X6S", "X6T", "X7S", "X7T", "X8R")},
    "electrolytic": "aluminium electrolytic",
    "bipolar": "bipolar electrolytic",
    **{name: name for name in ("thick film", "thin film", "metal film", "carbon film", "wire-wound")},
}


def is_class_2(material: str) -> bool:
    """True for X7R and its relatives, whose capacitance moves with temperature, voltage and age."""
    return material.startswith("X")


class Order(NamedTuple):
    """How to order a part: the maker's number, a supplier's own, and US dollars for one."""

    maker: str = ""
    mpn: str = ""
    supplier_part: str = ""
    price: float = 0.0


def parse_tolerance(given: object, name: str) -> float:
    """A tolerance as a fraction, from a fraction or from text such as `1%`."""
    if (value := parse_positive(given, "", name, or_zero=True)) >= 1:
        raise SpecError(f"{name} is {given!r}: give a fraction below 1, such as 0.05, or write '5%'.")
    return value


@dataclass(frozen=True)
class StockItem:
    """One value in the drawer. No quantity means plenty; no tolerance means that of `Parts`.

    The rest is what its row in the user's list said, where it did. `volts` is a capacitor's rating.
    """

    kind: str
    value: float
    quantity: int | None = None
    tolerance: float | None = None
    material: str = ""
    package: str = ""
    volts: float | None = None
    maker: str = ""
    mpn: str = ""
    supplier_part: str = ""
    price: float | None = None

    def order(self, typical_price: float) -> Order:
        return Order(self.maker, self.mpn, self.supplier_part, typical_price if self.price is None else self.price)
