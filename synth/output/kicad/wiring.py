"""A sheet's wires, junctions and net names, fitted to KiCad's symbols."""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence

from spice.circuit import GROUND, Amplifier, Part
from synth.output.kicad import library
from synth.output.kicad.instances import Instance
from synth.output.kicad.syntax import Spot, at, effects, mm, node, points, quoted, uuid_of
from synth.topologies.drawing.geometry import Element, Flag, Point, Sheet

Wire = tuple[Spot, Spot]
POWER_NETS = {GROUND: "GND", "vcc": "VCC", "vee": "VEE"}


def fitted(sheet: Sheet, instances: Sequence[Instance]) -> list[Wire]:
    """The wires, made to end on the pins of the `instances` that stand for the sheet's symbols."""
    wires: list[Wire] = list(sheet.wires)
    for symbol, placed in zip(sheet.symbols, instances, strict=True):
        for drawn, pin in zip(symbol.pins, placed.pins, strict=True):
            if isinstance(symbol.element, Amplifier):  # Its leads take the place of some wire.
                wires = [(pin if a == drawn else a, pin if b == drawn else b) for a, b in wires]
            else:
                wires.append((drawn, pin))
    return [(a, b) for a, b in wires if a != b]


def wire_lines(wires: Sequence[Wire], pins: Sequence[Spot], stops: Collection[Spot]) -> Iterator[str]:
    """Pieces in one line are joined, unless something stands between them at one of the `stops`."""
    ends = Counter([*(end for ends in wires for end in ends), *pins])
    whole = list(wires)
    for spot in (spot for spot, count in ends.items() if count == 2 and spot not in stops and spot not in pins):
        first, second = (ends for ends in whole if spot in ends)
        a, b = (end for end in (*first, *second) if end != spot)
        if a[0] == b[0] or a[1] == b[1]:
            whole = [ends for ends in whole if spot not in ends] + [(a, b)]
    yield from (node("wire", points(*ends), uuid_of("wire", ends)) for ends in whole)
    yield from (node("junction", node("at", mm(*x)), uuid_of("junction", x)) for x, count in ends.items() if count > 2)


def missing_flags(sheet: Sheet, nets: Collection[str]) -> Iterator[Flag]:
    """A name for each of these nets that the drawing leaves bare, on the last wire level with what drives it.

    A piece of wiring is known by the elements that it joins.
    """
    leads = [(pin, pin) for symbol in sheet.symbols if isinstance(symbol.element, Part) for pin in symbol.pins]
    hidden = {pin for symbol in sheet.symbols if isinstance(symbol.element, Amplifier) for pin in symbol.pins}
    pieces: list[set[Point]] = []
    for ends in (*sheet.wires, *leads):  # Two parts may meet with no wire between them.
        joined = set(ends).union(*(piece for piece in pieces if piece.intersection(ends)))
        pieces = [piece for piece in pieces if not piece & joined] + [joined]
    joining = {net: {x.element.name for x in sheet.symbols if net in _nodes(x.element)} for net in nets}
    for piece in (piece for piece in pieces if not any(flag.at in piece for flag in sheet.flags)):
        pins = {pin for symbol in sheet.symbols for pin in symbol.pins if pin in piece}
        first = max(pins & hidden) if pins & hidden else min(pins)
        joins = {symbol.element.name for symbol in sheet.symbols if piece.intersection(symbol.pins)}
        starts = {min(ends) for ends in sheet.wires if ends[0] in piece and ends[0][1] == ends[1][1]} - hidden
        for net in (net for net in nets if joining[net] == joins):
            yield Flag(net, max(starts or piece - hidden, key=lambda spot: (spot[1] == first[1], spot)))


def _nodes(element: Element) -> tuple[str, ...]:
    if isinstance(element, Amplifier):
        return element.plus, element.minus, element.centre, *dict(element.outputs)
    return (element.a, element.b) if isinstance(element, Part) else (element.node, GROUND)


def heading(spot: Point, wires: Sequence[Wire]) -> Point:
    """The way that the wire runs which ends here; (0, 0) if it runs on."""
    others = [a if b == spot else b for a, b in wires if spot in (a, b)]
    if len(others) != 1:
        return 0, 0
    (x, y), (from_x, from_y) = spot, others[0]
    return (x > from_x) - (x < from_x), (y > from_y) - (y < from_y)


def power_symbol(flag: Flag, way: Point, number: int) -> Instance:
    down = way[1] or (-1 if flag.net == "vcc" else 1)
    glyph, flip = (library.EARTH, down) if flag.net == GROUND else (library.RAIL, -down)
    fields = {"Reference": f"#PWR{number:03}", "Value": POWER_NETS[flag.net]}
    shown = {} if flag.net == GROUND else {"Value": (0.0, 1.5 * down)}
    return Instance(glyph, flag.at, fields, shown, mirror=(1, flip))


def label(flag: Flag, way: Point, port: bool) -> str:
    """A `port` has a global label, so that its net bears the same name as in the netlist."""
    angle, side = (180, "right") if way[0] < 0 else (0, "left")
    if port:
        look = node("shape", "passive"), at(flag.at, angle), effects(side)
        return node("global_label", quoted(flag.net), *look, uuid_of(flag))
    return node("label", quoted(flag.net), at(flag.at, angle), effects(f"{side} bottom"), uuid_of(flag))
