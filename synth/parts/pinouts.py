"""The packages that amplifiers come in, with their pin numbers and the ordering numbers that fix them."""

import re
import tomllib
from dataclasses import dataclass, replace
from functools import cache
from importlib import resources
from typing import NamedTuple

from spice import catalogue
from spice.opamp import OpAmp
from synth.parts.component import Order, StockItem
from synth.parts.packages import THROUGH_HOLE, Case
from synth.parts.series import Parts

SIZES = {1: "single", 2: "dual", 4: "quad"}


@dataclass(frozen=True)
class Pinout:
    """Each unit's pins are in+, in- and out; or in+, in-, out+, out- and vocm. `enable` is tied to the upper rail."""

    key: str
    case: Case
    units: tuple[tuple[int, ...], ...]
    high: int
    low: int
    enable: int | None = None

    @property
    def differential(self) -> bool:
        return len(self.units[0]) > len(_SINGLE.units[0])


class Packaged(NamedTuple):
    """An op-amp as it is ordered. A `stocked` one was seen on sale, or is in the user's own stock."""

    pinout: Pinout
    order: Order
    stocked: bool = False


_CASES = {
    name: Case(name, footprint)
    for name, footprint in {
        "SOIC-8": "Package_SO:SOIC-8_3.9x4.9mm_P1.27mm",
        "SOIC-14": "Package_SO:SOIC-14_3.9x8.7mm_P1.27mm",
        "VSSOP-8": "Package_SO:VSSOP-8_3x3mm_P0.65mm",
        "TSSOP-8": "Package_SO:TSSOP-8_4.4x3mm_P0.65mm",
        "TSSOP-14": "Package_SO:TSSOP-14_4.4x5mm_P0.65mm",
        "SOT-23-5": "Package_TO_SOT_SMD:SOT-23-5",
        "SOT-23-6": "Package_TO_SOT_SMD:SOT-23-6",
        "SC-70-5": "Package_TO_SOT_SMD:SOT-353_SC-70-5",
        "DIP-8": "Package_DIP:DIP-8_W7.62mm",
        "DIP-14": "Package_DIP:DIP-14_W7.62mm",
    }.items()
}
_SINGLE = Pinout("single", _CASES["SOIC-8"], ((3, 2, 6),), 7, 4)
_DUAL = Pinout("dual", _CASES["SOIC-8"], ((3, 2, 1), (5, 6, 7)), 8, 4)
_QUAD = Pinout("quad", _CASES["SOIC-14"], ((3, 2, 1), (5, 6, 7), (10, 9, 8), (12, 13, 14)), 4, 11)
_DIFFERENTIAL = Pinout("differential", _CASES["SOIC-8"], ((8, 1, 4, 5, 2),), 3, 6, enable=7)
_USUAL = {1: _SINGLE, 2: _DUAL, 4: _QUAD}
# Small packages have no usual pins, so these hold only for the numbers in `opamps.toml`.
_SMALL = {
    "SOT-23-5": Pinout("single_out_1", _CASES["SOT-23-5"], ((3, 4, 1),), 5, 2),
    "SOT-23-6": Pinout("single_enable", _CASES["SOT-23-6"], ((3, 4, 1),), 6, 2, enable=5),
}
_INPUT_FIRST = Pinout("single_out_4", _CASES["SOT-23-5"], ((1, 3, 4),), 5, 2)
_OWN = {"LMV321IDBVR": _INPUT_FIRST, "OPA369AIDCKR": _INPUT_FIRST}
_STANDARD = {  # In these packages, every maker gives so many amplifiers the usual pins.
    1: ("SOIC-8", "DIP-8"),
    2: ("SOIC-8", "DIP-8", "VSSOP-8", "TSSOP-8"),
    4: ("SOIC-14", "DIP-14", "TSSOP-14"),
}
_SYNONYMS = {"SO": "SOIC", "SOP": "SOIC", "MSOP": "VSSOP", "PDIP": "DIP"}
_UNNAMED = ("ideal", "custom")
_UNNAMED_PRICE = 0.2  # So many US dollars buy a package of general-purpose amplifiers.
_UNNAMED_DIFFERENTIAL_PRICE = 2.5
_UNSEEN = "?"


def sold_as(model: OpAmp) -> str:
    """The name to order, for a part in the catalogue. Empty for any other, whose pins are then an assumption."""
    return found[0] if (found := catalogue.lookup(model.name)) else ""


def package_size(model: OpAmp, count: int, differential: bool) -> int:
    """How many amplifiers one package holds. With no part named, several amplifiers go in duals."""
    if model.differential == differential and (name := sold_as(model)):
        return len(offers(name)[0].pinout.units)
    return 2 if model.name in _UNNAMED and count > 1 and not differential else 1


def packaged(model: OpAmp, count: int, differential: bool, parts: Parts) -> Packaged:
    """The named part, from the stock if that has enough."""
    if model.differential != differential or not (name := sold_as(model)):
        pins = _DIFFERENTIAL if differential else _USUAL[package_size(model, count, differential)]
        if parts.mounting == THROUGH_HOLE and not differential:
            pins = replace(pins, case=_CASES["DIP-8"])
        return Packaged(pins, Order(price=_UNNAMED_DIFFERENTIAL_PRICE if differential else _UNNAMED_PRICE))
    listed = offers(name)
    needed = -(-count // len(listed[0].pinout.units))
    rows = (x for x in parts.others if x.quantity is None or x.quantity >= needed)
    at_hand = [found for item in rows if (found := _from_stock(name, item))]
    known = [x.order.mpn for x in listed]
    at_hand.sort(key=lambda x: (x.order.mpn not in known, x.pinout.case != listed[0].pinout.case, x.order.price))
    return min((*at_hand, *listed), key=lambda x: parts.mounting not in (None, x.pinout.case.mounting))


@cache
def offers(name: str) -> tuple[Packaged, ...]:
    """The ordering numbers of a name in the catalogue, the usual one first."""
    found = []
    for maker, number, case, price in _table()[name]:
        mpn = number.removesuffix(_UNSEEN)
        pins = replace(_OWN.get(mpn) or _SMALL.get(case) or _usual(name), case=_CASES[case])
        found.append(Packaged(pins, Order(maker, mpn, price=price), mpn == number))
    return tuple(found)


@cache
def _table() -> dict[str, list[tuple[str, str, str, float]]]:
    return tomllib.loads(resources.files("synth.parts").joinpath("opamps.toml").read_text(encoding="utf-8"))


def _usual(name: str) -> Pinout:
    found = catalogue.lookup(name)
    assert found
    return _DIFFERENTIAL if found[1].kind == "differential" else _USUAL[found[1].packages[name]]


def _from_stock(name: str, item: StockItem) -> Packaged | None:
    """None for another part, and for one whose pins are not certain."""
    if not re.match(rf"{re.escape(name)}(?!\d)", item.mpn, re.IGNORECASE):
        return None
    usual = offers(name)[0]
    order = item.order(usual.order.price)
    if same := next((x for x in offers(name) if x.order.mpn == item.mpn.upper()), None):
        return Packaged(same.pinout, order, stocked=True)
    words = re.search(r"([A-Z]+)-?(8|14)(?!\d)(?!.?EP)", item.package.upper())
    case = f"{_SYNONYMS.get(words[1], words[1])}-{words[2]}" if words else ""
    if usual.pinout.enable or case not in _STANDARD[len(usual.pinout.units)]:
        return None
    return Packaged(replace(_usual(name), case=_CASES[case]), order, stocked=True)
