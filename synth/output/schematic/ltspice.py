"""Write a sheet as an LTspice schematic, with the stock symbols."""

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence

from spice.circuit import Amplifier, CurrentSource, DifferentialAmplifier, Part
from spice.values import spice_number
from spice.writer import comment, element_line, model_name
from synth.parts.kinds import KINDS
from synth.topologies.drawing.geometry import Point, Sheet, Symbol

_GRID = 16
_VOLTAGE = ("voltage", (0, 1), 5)  # These are the stock symbol's name, its first pin and its length.


def asc(sheet: Sheet, directives: Iterable[Sequence[str]], options: Mapping[str, str] | None = None) -> str:
    """The text of an .asc file. Each group of directive lines becomes one block under the circuit.

    `options` gives, by designator, what follows a part's value, such as `Rser=1`.
    """
    box = sheet.box
    lines = [f"WIRE {_units(*a, *b)}" for a, b in (*sheet.wires, *filter(None, map(_lead, sheet.symbols)))]
    lines += [f"FLAG {_units(*flag.at)} {flag.net}" for flag in sheet.flags]
    for symbol in sheet.symbols:
        lines += (_sketched if symbol.is_differential else _symbol)(symbol)
        lines += [f"SYMATTR SpiceLine {text}" for text in [(options or {}).get(symbol.element.name)] if text]
    calls = [element_line(symbol.element) for symbol in sheet.symbols if symbol.is_differential]
    for text in sheet.texts:
        if text.style != "label":  # A backslash could start a new line.
            words = comment(text.text.replace("\\", "/"))[2:]
            lines.append(f"TEXT {_units(*text.at)} Left 2 ;{words}")
    y = math.ceil(box.bottom) + 3
    for group in filter(None, (calls, *directives)):
        block = "\\n".join(line.replace("\\", "\\\\") for line in group)
        lines.append(f"TEXT {_units(box.left, y)} Left 2 !{block}")
        y += 2 * len(group) + 1
    return "\n".join(["Version 4", f"SHEET 1 {_units(box.right, y)}", *lines, ""])


def _units(*coordinates: float) -> str:
    return " ".join(str(round(_GRID * x)) for x in coordinates)


def _lead(symbol: Symbol) -> tuple[Point, Point] | None:
    """A stock resistor or source is one step shorter than its place: the wire that fills the step."""
    if symbol.reach == 2 or symbol.is_differential:
        return None
    x, y = symbol.pins[1]
    return (x, y), ((x, y - 1) if symbol.upright else (x - 1, y))


def _sketched(symbol: Symbol) -> list[str]:
    """No stock symbol has two outputs. So this is lines and named nets, which a directive joins to the model."""
    amp, (x, y) = symbol.element, symbol.at
    assert isinstance(amp, DifferentialAmplifier)
    nets = zip(symbol.pins, (amp.plus, amp.minus, amp.out, amp.out_minus), strict=False)
    strokes = (pair for stroke in symbol.outline for pair in itertools.pairwise(stroke))
    lines = [f"FLAG {_units(*pin)} {net}" for pin, net in nets] + [f"LINE Normal {_units(*a, *b)}" for a, b in strokes]
    return [*lines, f"TEXT {_units(x - 2.5, y)} Left 2 ;{amp.name}"]


def _symbol(symbol: Symbol) -> list[str]:
    element = symbol.element
    if isinstance(element, Amplifier):  # The symbol opamp2 has its centre four steps below its origin.
        (x, y), flip = symbol.at, -1 if symbol.upright else 1
        turn = {(1, 1): "R0", (1, -1): "M180", (-1, 1): "M0", (-1, -1): "R180"}[symbol.facing, flip]
        head = [f"SYMBOL Opamps\\\\opamp2 {_units(x, y - 4 * flip)} {turn}"]
        head += [f"WINDOW 0 16 {64 - 32 * flip} Left 2", "WINDOW 3 16 64 Invisible 2"]
        value = model_name(element.model)
    elif isinstance(element, CurrentSource):  # The stock arrow points down, so it is turned over to feed its node.
        x, y = symbol.pins[0]
        head = [f"SYMBOL current {_units(x, y + 5)} R180", "WINDOW 0 -24 80 Right 2", "WINDOW 3 -24 0 Right 2"]
        value = element_line(element).split(" ", 3)[3]
    else:
        name, (across, along), length = KINDS[element.kind].look.ltspice if isinstance(element, Part) else _VOLTAGE
        x, y = symbol.pins[0]
        if symbol.upright:
            head = [f"SYMBOL {name} {_units(x - across, y - along)} R0"]
        else:
            middle = _units(along + length / 2)
            head = [f"SYMBOL {name} {_units(x - along, y + across)} R270"]
            head += [f"WINDOW 0 32 {middle} VTop 2", f"WINDOW 3 0 {middle} VBottom 2"]
        value = spice_number(element.value) if isinstance(element, Part) else element_line(element).split(" ", 3)[3]
    name = element.designator if isinstance(element, Amplifier) else element.name
    return [*head, f"SYMATTR InstName {name}", f"SYMATTR Value {value}"]
