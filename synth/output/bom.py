"""The bill of materials.

It is ASCII, so that no spreadsheet has an encoding to guess, and every value carries its unit, so that none is taken
for a date or a number.
"""

import csv
import io
import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from spice import catalogue
from spice.circuit import GROUND, PARTS, Potentiometer
from spice.values import format_value
from spice.writer import comment
from synth.circuit.assembly import Assembly, Package
from synth.circuit.board import Board
from synth.circuit.realization import Realization
from synth.parts.component import Order
from synth.parts.pinouts import SIZES

_BULK = "One from each supply to ground, at the power connector. Not in the netlist and not simulated."
_BYPASS = "One from each supply pin to ground, close to the pin. Not in the netlist and not simulated."


class Row(NamedTuple):
    """One line to order. An op-amp's quantity counts packages, and its designators amplifiers.

    `price` is in US dollars for one.
    """

    designators: str
    quantity: int
    part: str
    value: str
    tolerance: str
    type: str
    notes: str = ""
    package: str = ""
    rating: str = ""
    manufacturer: str = ""
    mpn: str = ""
    supplier_part: str = ""
    price: str = ""


HEADINGS = tuple("MPN" if name == "mpn" else name.replace("_", " ").capitalize() for name in Row._fields)


def _text(given: str) -> str:
    """Words from a user's list, without what would start a formula or part cells in some countries."""
    return re.sub(r"^[\W_]+", "", re.sub(r"[^ -~]|;", " ", given), flags=re.ASCII).strip()


def _ordering(order: Order) -> tuple[str, str, str, str]:
    price = f"{order.price:.6f}".rstrip("0").rstrip(".")
    return _text(order.maker), _text(order.mpn), _text(order.supplier_part), price


def _passives(assembly: Assembly) -> Iterator[Row]:
    groups = defaultdict(list)
    by_value = sorted(assembly.board.parts, key=lambda part: (list(PARTS).index(part.kind), part.value))
    for part in (*by_value, *assembly.bypass, *assembly.bulk):
        choice = assembly.choices[part.name]
        noun, unit = part.noun, part.unit.replace("Ω", "ohm")
        noun, note = (f"bypass {noun}", _BYPASS) if part in assembly.bypass else (noun, choice.note)
        noun, note = (f"bulk {noun}", _BULK) if part in assembly.bulk else (noun, note)
        rating = f"{choice.volts:g} V{'' if choice.order.mpn else ' or more'}" if choice.volts else ""
        noun, size = ("trimmer", part.travel) if isinstance(part, Potentiometer) else (noun, part.value)
        value = format_value(size, unit, 6)
        described = noun, value, choice.percent, choice.material, note, _text(choice.case.name), rating
        groups[*described, *_ordering(choice.order)].append(part.name)
    for figures, names in groups.items():
        yield Row(", ".join(sorted(names, key=lambda name: (len(name), name))), len(names), *figures)


def _connectors(assembly: Assembly) -> Iterator[Row]:
    for case in dict.fromkeys(connector.case for connector in assembly.connectors):
        alike = [connector for connector in assembly.connectors if connector.case == case]
        names, purposes = ", ".join(x.name for x in alike), ", ".join(x.purpose.lower() for x in alike)
        described = "connector", f"{len(alike[0].nets)} pins", "", f"header: {purposes}", "", case.name, ""
        yield Row(names, len(alike), *described, *_ordering(alike[0].order))


def _opamps(packages: Sequence[Package]) -> Row:
    first, size = packages[0], len(packages[0].pinout.units)
    units = [amp.designator for package in packages for amp in package.amplifiers]
    notes = [f"{len(units)} amplifier{'s' if len(units) > 1 else ''}."]
    family = catalogue.packages(first.sold_as) or dict.fromkeys(() if first.pinout.differential else SIZES, "")
    others = [f"{math.ceil(len(units) / n)} x {SIZES[n]} {name}".strip() for n, name in family.items() if n != size]
    if others and len(units) > 1:
        notes.append(f"Other packages: {' or '.join(others)}.")
    if spares := packages[-1].spares:
        rest = "ground" if spares[0].plus == GROUND else f"the net {spares[0].plus}"
        names = ", ".join(spare.designator for spare in spares)
        notes.append(f"{len(spares)} spare ({names}): wire as a follower with the + input at {rest}.")
    if not first.sold_as:
        notes.append("The package and its pins are the usual ones: check them against the part that you buy.")
        notes.append("The price is that of a common part.")
    elif not first.stocked:
        notes.append("The number follows the maker's rule, but was not seen in stock.")
    # A user's own name for a part follows a word, and loses the semicolons that part cells in some countries.
    value = first.sold_as or f"modelled as {comment(str(first.model))[2:].replace(';', ',')}"
    kind = "fully differential" if first.pinout.differential else SIZES[size]
    described = "op-amp", value, "", kind, " ".join(notes), first.pinout.case.name, ""
    return Row(", ".join(units), len(packages), *described, *_ordering(first.order))


def bom_rows(board: Board) -> list[Row]:
    """Resistors, capacitors and inductors by rising value; then the supplies' capacitors, connectors and op-amps."""
    assembly, kinds = Assembly(board), defaultdict(list)
    for package in assembly.packages:
        kinds[package.model.name, package.pinout].append(package)
    return [*_passives(assembly), *_connectors(assembly), *map(_opamps, kinds.values())]


def bom_csv(design: Realization) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([HEADINGS, *bom_rows(design.board)])
    return text.getvalue()
