"""Our own KiCad symbols. Here y points up, as in KiCad's libraries.

Resistors, capacitors and op-amp units have their pins where those of KiCad's library do, so one can replace the other.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

from synth.output.kicad.syntax import Spot, at, effects, mm, node, points, quoted, switch
from synth.parts.kinds import KINDS
from synth.parts.pinouts import Pinout

LIBRARY = "synth"
PART_REACH = 1.5  # Each reach is the grid steps from a symbol's centre to its pins.
SOURCE_REACH = 2
AMPLIFIER_REACH = 3
HEADER_REACH = 2
_RIGHT = 0  # Each direction is the angle, in degrees, from a pin's end towards the body.
_UP = 90
_LEFT = 180
_DOWN = 270


@dataclass(frozen=True)
class Pin:
    number: int
    at: Spot
    angle: int
    length: float
    kind: str = "passive"
    name: str = "~"

    def __str__(self) -> str:
        names = (
            node(key, quoted(text), effects()) for key, text in (("name", self.name), ("number", str(self.number)))
        )
        return node("pin", self.kind, "line", at(self.at, self.angle), node("length", mm(self.length)), *names)


@dataclass(frozen=True)
class Unit:
    shapes: tuple[str, ...]
    pins: tuple[Pin, ...]


@dataclass(frozen=True)
class Glyph:
    """A library symbol."""

    name: str
    prefix: str
    units: tuple[Unit, ...]
    numbered: bool = False

    @property
    def is_power(self) -> bool:
        return self.prefix.startswith("#")

    def text(self, library: str = "") -> str:
        """A schematic holds it under its `library`'s name, and the library without."""
        fields = {"Reference": self.prefix, "Value": self.name}
        return node(
            "symbol",
            quoted(f"{library}:{self.name}" if library else self.name),
            node("power") if self.is_power else "",
            "" if self.numbered else node("pin_numbers", switch("hide", True)),
            node("pin_names", node("offset", "0"), switch("hide", True)),
            switch("in_bom", True),
            switch("on_board", True),
            *(node("property", quoted(k), quoted(text), at((0, 0)), effects()) for k, text in fields.items()),
            *(
                node("symbol", quoted(f"{self.name}_{number}_1"), *unit.shapes, *map(str, unit.pins))
                for number, unit in enumerate(self.units, 1)
            ),
        )


def _look(width: float, fill: str) -> tuple[str, str]:
    return node("stroke", node("width", mm(width)), node("type", "default")), node("fill", node("type", fill))


def _line(*spots: Spot, width: float = 0.1, fill: str = "none") -> str:
    return node("polyline", points(*spots), *_look(width, fill))


def _box(x: float, top: float, bottom: float, fill: str = "none") -> str:
    return _line((-x, top), (x, top), (x, bottom), (-x, bottom), (-x, top), fill=fill)


def _sign(x: float, y: float, plus: bool) -> tuple[str, ...]:
    arm = 0.2
    bar, stem = _line((x - arm, y), (x + arm, y), width=0), _line((x, y - arm), (x, y + arm), width=0)
    return (bar, stem) if plus else (bar,)


def _words(text: str, spot: Spot) -> str:
    return node("text", quoted(text), at(spot), effects(size=0.6))


def _two_ends(name: str, prefix: str, shapes: Sequence[str], reach: float, body: float) -> Glyph:
    pins = Pin(1, (0, reach), _DOWN, reach - body), Pin(2, (0, -reach), _UP, reach - body)
    return Glyph(name, prefix, (Unit(tuple(shapes), pins),))


def _part(kind: str, name: str, *marks: str) -> Glyph:
    look = KINDS[kind].look
    shapes = [_line(*stroke, width=look.kicad_pen) for stroke in look.kicad]
    return _two_ends(name, kind, [*shapes, *marks], PART_REACH, max(y for stroke in look.kicad for _, y in stroke))


def _power(name: str, *spots: Spot, prefix: str = "#PWR", kind: str = "power_in") -> Glyph:
    return Glyph(name, prefix, (Unit((_line(*spots, width=0),), (Pin(1, (0, 0), _UP, 0, kind),)),))


PARTS = {kind: _part(kind, kind) for kind in KINDS}
POLARISED = _part("C", "C_Polarised", *_sign(-0.6, 0.75, True))
_CIRCLE = node("circle", node("center", "0 0"), node("radius", mm(1)), *_look(0.1, "background"))
_WIPER = _line((0, -1.25), (0.6, -1.25), (0.6, 0), (0.4, 0), width=0), _line((0.55, 0.1), (0.4, 0), (0.55, -0.1))
_TRACK = Pin(1, (0, PART_REACH), _DOWN, 0.5), *(Pin(n, (0, -PART_REACH), _UP, 0.5) for n in (3, 2))
TRIMMER = Glyph("R_Trimmer", "RV", (Unit((_box(0.4, 1, -1), *_WIPER), _TRACK),))  # Its wiper, pin 2, lies on pin 3.
SOURCE = _two_ends("Source", "V", [_CIRCLE, *_sign(0, 0.5, True), *_sign(0, -0.5, False)], SOURCE_REACH, 1)
_ARROW = _line((0, -0.6), (0, 0.6), (-0.25, 0.2), (0, 0.6), (0.25, 0.2), width=0)
CURRENT_SOURCE = _two_ends("Current_source", "I", [_CIRCLE, _ARROW], SOURCE_REACH, 1)
_DIAMOND = _line((0, 1), (1, 0), (0, -1), (-1, 0), (0, 1), fill="background")
_CONTROLS = tuple(Pin(n, (-3, y), _RIGHT, 1, "input", name) for n, y, name in ((3, 1, "C+"), (4, -1, "C-")))
CONTROLLED = Glyph(
    "Controlled_source",
    "E",
    (
        Unit(
            (
                _DIAMOND,
                *(stroke for x in (0, -1.5) for y in (1, -1) for stroke in _sign(x, y * (1 if x else 0.45), y > 0)),
            ),
            (*SOURCE.units[0].pins, *_CONTROLS),
        ),
    ),
)
EARTH = _power("Ground", (0, 0), (0, -0.5), (0.5, -0.5), (0, -1), (-0.5, -0.5), (0, -0.5))
RAIL = _power("Rail", (0, 0), (0, 1), (-0.3, 0.5), (0, 1), (0.3, 0.5))
POWER_FLAG = _power(
    "PWR_FLAG", (0, 0), (0, 0.5), (-0.4, 0.75), (0, 1), (0.4, 0.75), (0, 0.5), prefix="#FLG", kind="power_out"
)


@cache
def header(count: int) -> Glyph:
    """Its pins are on the right, two steps apart, from (HEADER_REACH, 0) down."""
    pins = tuple(Pin(k + 1, (HEADER_REACH, -2 * k), _LEFT, HEADER_REACH - 0.5) for k in range(count))
    shapes = (
        _box(0.5, 0.75, 1.25 - 2 * count, "background"),
        *(_box(0.15, y + 0.15, y - 0.15) for _, y in (p.at for p in pins)),
    )
    return Glyph(f"Header_{count}", "J", (Unit(shapes, pins),), numbered=True)


@cache
def amplifier(pinout: Pinout) -> Glyph:
    """A unit for each amplifier, and a last one for the supply pins."""
    reach = AMPLIFIER_REACH
    pins = [
        Pin(pinout.high, (0, reach), _DOWN, 1.5, "power_in", "V+"),
        Pin(pinout.low, (0, -reach), _UP, 1.5, "power_in", "V-"),
    ]
    shapes = [_box(1, 1.5, -1.5, "background"), _words("V+", (0, 1)), _words("V-", (0, -1))]
    if pinout.enable:
        pins.append(Pin(pinout.enable, (-reach, 0), _RIGHT, 2, "input", "EN"))
        shapes.append(_words("EN", (-0.3, 0)))
    units = (
        *map(_fully_differential if pinout.differential else _opamp, pinout.units),
        Unit(tuple(shapes), tuple(pins)),
    )
    return Glyph(f"Opamp_{pinout.key}", "U", units, numbered=True)


def _opamp(numbers: Sequence[int]) -> Unit:
    plus, minus, out = numbers
    reach = AMPLIFIER_REACH
    shapes = (
        _line((-2, 2), (2, 0), (-2, -2), (-2, 2), fill="background"),
        *_sign(-1.5, 1, True),
        *_sign(-1.5, -1, False),
    )
    pins = (
        Pin(plus, (-reach, 1), _RIGHT, 1, "input", "+"),
        Pin(minus, (-reach, -1), _RIGHT, 1, "input", "-"),
        Pin(out, (reach, 0), _LEFT, 1, "output"),
    )
    return Unit(shapes, pins)


def _fully_differential(numbers: Sequence[int]) -> Unit:
    """Its pins lie where the drawing has them."""
    plus, minus, out_plus, out_minus, vocm = numbers
    shapes = (
        _line((-2.5, 3.2), (4, 0), (-2.5, -3.2), (-2.5, 3.2), fill="background"),
        *(
            stroke
            for x, y, sign in ((-2, 2, 1), (0.2, 1.1, -1))
            for up in (1, -1)
            for stroke in _sign(x, y * up, up == sign)
        ),
        *(_line((0, y), (1.5, y), width=0) for y in (2, -2)),
        _words("VOCM", (-1.2, 0)),
    )
    pins = (
        Pin(plus, (-3, 2), _RIGHT, 0.5, "input", "+"),
        Pin(minus, (-3, -2), _RIGHT, 0.5, "input", "-"),
        Pin(out_plus, (3, -2), _LEFT, 1.5, "output", "OUT+"),
        Pin(out_minus, (3, 2), _LEFT, 1.5, "output", "OUT-"),
        Pin(vocm, (-3, 0), _RIGHT, 0.5, "input", "VOCM"),
    )
    return Unit(shapes, pins)
