"""Symbols with their labels, each about the origin: a part or a pair of them, an op-amp, a net's name."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from spice.circuit import GROUND, Amplifier, DifferentialAmplifier, Part
from spice.values import format_value
from synth.topologies.drawing.geometry import Element, Flag, Point, Sheet, Symbol, Text, wire


@dataclass(frozen=True)
class Style:
    """What differs between a drawing and an LTspice schematic. Lengths are in grid steps."""

    font: float
    width: int  # This is the width of a row of stages.
    powered: bool  # If true, the sources and the op-amps' supply pins are shown.


DRAWING = Style(font=1.0, width=76, powered=False)
LTSPICE = Style(font=1.6, width=130, powered=True)


def _value(element: Element) -> str:
    if isinstance(element, Part):
        value = format_value(element.value, element.unit, 6).replace("u", "µ")
        return f"{value} {element.label}".strip()
    return "DC 0.00 AC 1"  # Only LTspice shows sources, and it letters them itself. This keeps the room.


def _single(element: Element, upright: bool, style: Style) -> Sheet:
    symbol, size = Symbol(element, upright=upright), style.font
    lines = ((element.name, -1), (_value(element), 1))
    if upright:
        texts = (Text(text, (symbol.box.right + 0.4 * size, 0.62 * size * side), size) for text, side in lines)
    else:
        texts = (
            Text(text, (0, (symbol.box.bottom + 0.75 * size) * side - 0.05), size, "center") for text, side in lines
        )
    return Sheet((symbol,), texts=tuple(texts))


def part(group: Sequence[Element], upright: bool, style: Style) -> tuple[Sheet, int]:
    """One part, two resistors in series or two capacitors in parallel; and how far its ends are from the origin."""

    def point(along: int, across: int = 0) -> Point:
        return (across, along) if upright else (along, -across)

    first, *others = (_single(element, upright, style) for element in group)
    reach = first.symbols[0].reach
    if not others:
        return first, reach
    second = others[0]
    half = 3 if upright else max(3, math.ceil(max(first.box.right, second.box.right) + 0.5))
    if isinstance(group[0], Part) and group[0].power < 0:
        link = wire(point(reach - half), point(half - reach))
        return first.moved(*point(-half)) + link + second.moved(*point(half)), half + reach
    apart = math.ceil(first.box.right + 2 if upright else second.box.bottom - first.box.top + 0.6)
    pair = first + second.moved(*point(0, apart))
    for side in (-1, 1):
        pair += wire(point(side * reach), point(side * half), point(side * half, apart), point(side * reach, apart))
    return pair, half


def opamp(amplifier: Amplifier, plus_on_top: bool, facing: int, style: Style) -> Sheet:
    if isinstance(amplifier, DifferentialAmplifier):
        return _fully_differential(amplifier, plus_on_top, style)
    at = ((1 if style.powered else 0.2) * facing, -1.2 - style.font / 2)
    name = Text(amplifier.designator, at, style.font, "left" if facing > 0 else "right")
    sheet = Sheet((Symbol(amplifier, (0, 0), plus_on_top, facing),), texts=(name,))
    if style.powered:
        up = 1 if plus_on_top else -1  # The symbol is turned over with its supply pins.
        for net, side in ((amplifier.high, up), (amplifier.low, -up)):
            sheet += wire((0, 2 * side), (0, 3 * side)) + terminal(net, (0, side), style).moved(0, 3 * side)
    return sheet


def _fully_differential(amplifier: DifferentialAmplifier, plus_on_top: bool, style: Style) -> Sheet:
    """With the net that sets its common mode. It shows no supply pins."""
    name = Text(amplifier.designator, (4.3, 0), style.font)
    sheet = Sheet((Symbol(amplifier, (0, 0), plus_on_top),), texts=(name,)) + wire((-3, 0), (-5, 0))
    return sheet + terminal(amplifier.vocm, (-1, 0), style).moved(-5, 0)


def terminal(net: str, heading: Point, style: Style) -> Sheet:
    """Ground, or a net's name, at the end of a wire that runs in this direction."""
    flag, (dx, dy) = Sheet(flags=(Flag(net, (0, 0)),)), heading
    if net == GROUND:
        return flag
    at = (0.7 * dx, (0.5 + style.font / 2) * dy)
    return flag + Sheet(texts=(Text(net, at, style.font, "center" if dy else "left" if dx > 0 else "right"),))
