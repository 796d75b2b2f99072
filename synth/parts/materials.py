"""What to buy for one part: a maker's number if a series has its value, and otherwise a description to shop by."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

from spice.circuit import Part, Potentiometer
from spice.values import format_value
from synth.parts import packages
from synth.parts.component import MATERIALS, Order, StockItem, is_class_2
from synth.parts.kinds import KINDS
from synth.parts.packages import THROUGH_HOLE, Case, box, can, chip
from synth.parts.series import Parts, series_values
from synth.parts.sold import Line, lines_of, nominal


@dataclass(frozen=True)
class Choice:
    """`tolerance` is zero for an exact part. `volts` is a capacitor's rating, or with no number the least that will do.

    A `stocked` part was seen on sale, or is in the user's own stock.
    """

    material: str
    tolerance: float
    case: Case
    volts: float = 0.0
    note: str = ""
    order: Order = Order()  # noqa: RUF009 (it is immutable)
    stocked: bool = False

    @property
    def percent(self) -> str:
        return f"{100 * self.tolerance:g}%" if self.tolerance else "exact"

    @property
    def polarised(self) -> bool:
        return self.material == MATERIALS["electrolytic"]


class _Dielectric(NamedTuple):
    """The tolerances that it is sold in, a rough price, and its cases by the most that each holds at 50 V or more."""

    name: str
    tolerances: tuple[float, ...]
    price: float
    cases: dict[float, Case]

    def case(self, farads: float) -> Case | None:
        return next((case for most, case in self.cases.items() if farads <= most * (1 + _ROUNDING)), None)


_ROUNDING = 1e-9
_C0G = _Dielectric(MATERIALS["C0G"], (0.05, 0.02, 0.01), 0.2, {10e-9: chip("C", "0805"), 100e-9: chip("C", "1206")})
_PP = _Dielectric(
    MATERIALS["PP"],
    (0.1, 0.05, 0.02, 0.01),
    1.5,
    {
        10e-9: box(7.2, 7.2, 5),
        220e-9: box(18, 6, 15),
        470e-9: box(18, 8, 15),
        1e-6: box(26.5, 8.5, 22.5),
        2.2e-6: box(31.5, 13, 27.5),
        4.7e-6: box(31.5, 17, 27.5),
        10e-6: box(41.5, 20, 37.5),
    },
)
_PET = _Dielectric(
    MATERIALS["PET"],
    (0.2, 0.1, 0.05),
    1.5,
    {
        3.3e-6: box(7.2, 7.2, 5),
        10e-6: box(7.2, 11, 5),
        22e-6: box(31.5, 15, 27.5),
        47e-6: box(41.5, 20, 37.5),
        100e-6: box(41.5, 24, 37.5),
    },
)
_BIPOLAR = _Dielectric(MATERIALS["bipolar"], (0.2,), 1.0, {math.inf: can(16, 7.5, "C", "H31.5mm_")})
_X7R = _Dielectric(
    MATERIALS["X7R"], (0.1,), 0.05, {1e-6: chip("C", "0805"), 4.7e-6: chip("C", "1206"), 10e-6: chip("C", "1210")}
)
_ELECTROLYTIC = _Dielectric(
    MATERIALS["electrolytic"], (0.2,), 0.1, {47e-6: can(6.3, 2.5), 220e-6: can(10, 5), math.inf: can(16, 7.5)}
)
_MOST_PP = 1e-6  # Above so many farads polypropylene is bulky, and is bought only for a close tolerance.
_RATINGS = (6.3, 16, 25, 50, 100, 250, 400, 630)
_SIGNAL_DERATING = 1.25  # A rating is this much over the span of the supply, which a signal hardly reaches.
BYPASS_DERATING = 1.5  # A rating is this much over the steady voltage on a bypass capacitor.
_SIZES = ("0805", "0603", "1206", "1210", "1812", "", "0402", "0201")  # The first that is stocked is taken.

_LOOSEST = {"E24": 0.05, "E96": 0.01, "E192": 0.005}  # A resistor of each series is made no looser than this.
_THICK_FILM_TOLERANCES = (0.05, 0.01)
_TRIMMER_PRICE = 2.5  # This is a rough price in US dollars.
_TRIMMER_CASE = Case("3296W, pitch 2.54 mm", "Potentiometer_THT:Potentiometer_Bourns_3296W_Vertical")
_SELDOM_STOCKED = "The number follows the maker's rule, but was not seen in stock."
_SUGGESTED = "From the stock, which gives no {}: what is listed is a suggestion."


def signal_part(part: Part, tolerance: float, volts: float, parts: Parts) -> Choice:
    """A part that shapes the response, at this tolerance or the next closer one that is sold.

    `volts` is the most that it can see.
    """
    if isinstance(part, Potentiometer):
        return _trimmer(part.travel)
    least = _SIGNAL_DERATING * volts if part.kind == "C" else 0
    found = [
        line
        for line in lines_of(part.kind, part.value)
        if line.holds(part.value, tolerance or 1) and line.volts >= least and suits(part.kind, line, parts)
    ]
    if not found:
        return _described(part, tolerance, least, parts)
    line = min(
        found, key=lambda x: (not _is_stocked(x, part), x.material != _C0G.name, -x.tolerance, _rank(x.case, parts))
    )
    choice = _of_line(line, part)
    if line.within:
        return replace(choice, tolerance=tolerance, note=f"It is within +/-{line.within * 1e12:g} pF.")
    return choice if tolerance else replace(choice, tolerance=0, note=f"As ordered, it is {choice.percent}.")


def _trimmer(ohms: float) -> Choice:
    """Its number holds two digits of its resistance, and then the count of zeros."""
    digits = str(round(ohms))
    order = Order(maker="Bourns", mpn=f"3296W-1-{digits[:2]}{len(digits) - 2}LF", price=_TRIMMER_PRICE)
    note = f"Tie its wiper to one end, and adjust it as the report says. {_SELDOM_STOCKED}"
    return Choice("25-turn cermet", 0.1, _TRIMMER_CASE, note=note, order=order)


def suits(kind: str, part: Line | Choice, parts: Parts) -> bool:
    """True if it has the package and the dielectric that were asked; or with none asked, one that holds a frequency."""
    if kind != "C":
        return parts.fits(part.case)
    steady = not is_class_2(part.material) and part.material != MATERIALS["electrolytic"]
    return parts.fits(part.case) and (parts.names(part.material) if parts.dielectrics else steady)


def bypass_part(part: Part, volts: float, parts: Parts) -> Choice:
    """A capacitor that only quietens a supply or a reference, so that its value hardly matters."""
    least = BYPASS_DERATING * volts
    found = [x for x in lines_of("C", part.value) if x.volts >= least]
    found = [x for x in found if is_class_2(x.material) or x.material == MATERIALS["electrolytic"]]
    if not found:
        chips = () if parts.mounting == THROUGH_HOLE else (_X7R,)
        return _capacitor(part.value, least, *chips, _ELECTROLYTIC)[0]
    line = min(found, key=lambda x: (not parts.fits(x.case), not _is_stocked(x, part), _rank(x.case, parts), x.price))
    return _of_line(line, part)


def stock_part(item: StockItem, tolerance: float, usual: Choice) -> Choice:
    """The user's own part. What its row does not say is as for the `usual` part of that value."""
    case = packages.described(item.kind, item.package)
    unknown = [name for name, known in (("type", item.material), ("package", item.package)) if not known]
    note = _SUGGESTED.format(" or ".join(unknown)) if unknown else ""
    if item.package and not case:
        case, note = usual.case._replace(name=item.package), f"{note} Its footprint is a guess: check it.".strip()
    material, volts = item.material or usual.material, item.volts or usual.volts
    return Choice(material, tolerance, case or usual.case, volts, note, item.order(usual.order.price), stocked=True)


def size_rank(size: str) -> int:
    """Which chip is preferred, from 0. A part that is no chip has the empty size."""
    return _SIZES.index(size if size in _SIZES else "")


def _rank(case: Case, parts: Parts) -> tuple[bool, int]:
    return not parts.fits(case), size_rank(case.size)


def _is_stocked(line: Line, part: Part) -> bool:
    return nominal(part.value) in line.stocked


def _of_line(line: Line, part: Part) -> Choice:
    stocked = _is_stocked(line, part)
    note = "" if stocked else _SELDOM_STOCKED
    return Choice(line.material, line.tolerance, line.case, line.volts, note, line.order(part.value), stocked)


def _described(part: Part, tolerance: float, volts: float, parts: Parts) -> Choice:
    """A part that no series in the table has, at this tolerance or the next closer one that is made."""
    kind, leaded = KINDS[part.kind], parts.mounting == THROUGH_HOLE
    series = next((name for name in kind.standard if _is_of(name, part.value)), None)
    case = packages.axial(part.kind) if leaded else chip(part.kind, parts.size or "0805")
    choice, grades = Choice(kind.material, tolerance, case, order=Order(price=kind.price)), kind.grades
    if part.kind == "C":
        bulky = part.value > _MOST_PP and not 0 < tolerance < min(_PET.tolerances)
        usual = (*(() if leaded else (_C0G,)), *(() if bulky else (_PP,)), _PET, _BIPOLAR)
        asked = (x for x in (_C0G, _PP, _PET, _X7R) if parts.names(x.name))
        choice, grades = _capacitor(part.value, volts, *asked, *usual)
        choice = replace(choice, tolerance=tolerance)
    elif part.kind == "R":
        if not kind.tight_span[0] <= part.value <= kind.tight_span[1]:
            choice, grades = replace(choice, material="thick film"), _THICK_FILM_TOLERANCES
        choice = replace(choice, material="metal film") if leaded else choice
        grades = tuple(grade for grade in grades if grade <= _LOOSEST.get(series or "", 1)) or grades[-1:]
    elif part.kind == "L":
        choice = replace(choice, case=packages.coil(part.value, leaded))
    if not series:
        return replace(choice, note=_no_such_value(part))
    if not tolerance:
        return choice
    if sold := next((grade for grade in grades if grade <= tolerance * (1 + _ROUNDING)), None):
        return replace(choice, tolerance=sold, note="Seldom stocked: find one before you order the rest.")
    note = f"Not sold at {choice.percent}: buy spares, and select to {choice.percent} by measurement."
    return replace(choice, tolerance=grades[-1], note=note)


def _capacitor(farads: float, volts: float, *dielectrics: _Dielectric) -> tuple[Choice, tuple[float, ...]]:
    """Of the first dielectric that holds this value; and the tolerances that it comes in."""
    kind, case = next((kind, case) for kind in dielectrics if (case := kind.case(farads)))
    rating = next((x for x in _RATINGS if x >= volts), math.ceil(volts))
    return Choice(kind.name, kind.tolerances[0], case, rating, order=Order(price=kind.price)), kind.tolerances


def _no_such_value(part: Part) -> str:
    series, unit = KINDS[part.kind].finest, part.unit.replace("Ω", "ohm")
    near = min(series_values(series, part.value / 2, part.value * 2), key=lambda x: abs(x - part.value))
    nearest = f"The nearest is {format_value(near, unit)} ({100 * (near / part.value - 1):+.2g}%)"
    return f"No standard value. {nearest}, and two parts come closer."


def _is_of(series: str, value: float) -> bool:
    mantissa = value / 10 ** math.floor(math.log10(value) + _ROUNDING)
    return any(math.isclose(mantissa, x, rel_tol=1e-6) for x in series_values(series, 1, 10))
