"""A schematic as plain geometry, on LTspice's grid: one unit is one grid step, and y points down."""

import itertools
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

from spice.circuit import Amplifier, DifferentialAmplifier, Part, Source
from synth.parts.kinds import KINDS

Point = tuple[int, int]
Element = Part | Amplifier | Source


class Box(NamedTuple):
    left: float
    top: float
    right: float
    bottom: float


@dataclass(frozen=True)
class Symbol:
    """An element, centred on `at`. A source stands upright, with its + end on top."""

    element: Element
    at: Point = (0, 0)
    upright: bool = False
    """For an op-amp: its + input is the upper one."""
    facing: int = 1
    """For an op-amp: 1 if it points right, -1 if left."""

    @property
    def reach(self) -> int:
        """How far its pins lie from its centre."""
        if isinstance(self.element, Part):
            return KINDS[self.element.kind].look.reach
        return 2 if isinstance(self.element, Amplifier) and not self.is_differential else 3

    @property
    def is_differential(self) -> bool:
        return isinstance(self.element, DifferentialAmplifier)

    @property
    def pins(self) -> tuple[Point, ...]:
        """The two ends, left or top first; or an op-amp's + input, - input and output.

        A fully differential amplifier's + output lies opposite its - input. Its - output and its `vocm` follow.
        """
        (x, y), reach = self.at, self.reach * self.facing
        if self.is_differential:
            plus, left, right = -2 if self.upright else 2, x - reach, x + reach
            return (left, y + plus), (left, y - plus), (right, y - plus), (right, y + plus), (left, y)
        if isinstance(self.element, Amplifier):
            plus = -1 if self.upright else 1
            return (x - reach, y + plus), (x - reach, y - plus), (x + reach, y)
        return ((x, y - reach), (x, y + reach)) if self.upright else ((x - reach, y), (x + reach, y))

    @property
    def outline(self) -> list[tuple[tuple[float, float], ...]]:
        """The strokes of a fully differential amplifier, which no stock library has: body, output leads and signs."""
        (x, y), plus = self.at, -1 if self.upright else 1
        strokes: list[tuple[tuple[float, float], ...]] = [((-3, -3.5), (4, 0), (-3, 3.5), (-3, -3.5))]
        for side in (1, -1):
            strokes.append(((0, 2 * side), (3, 2 * side)))
            for across, up, crossed in ((-2.3, 2 * side, side == plus), (0.2, 1.1 * side, side != plus)):
                strokes.append(((across - 0.3, up), (across + 0.3, up)))
                if crossed:
                    strokes.append(((across, up - 0.3), (across, up + 0.3)))
        return [tuple((x + self.facing * dx, y + dy) for dx, dy in stroke) for stroke in strokes]

    @property
    def box(self) -> Box:
        """Its body, without the leads."""
        if self.is_differential:
            return Box(self.at[0] - 3, self.at[1] - 3.5, self.at[0] + 4, self.at[1] + 3.5)
        along, across = KINDS[self.element.kind].look.body if isinstance(self.element, Part) else (2, 2)
        (x, y), (wide, high) = self.at, (across, along) if self.upright else (along, across)
        return Box(x - wide, y - high, x + wide, y + high)


@dataclass(frozen=True)
class Flag:
    """A net's name at a point; `0` is ground. Points of one name are joined."""

    net: str
    at: Point


@dataclass(frozen=True)
class Text:
    """One line, centred in height on `at`. A `label` belongs to a symbol or a flag, which LTspice letters itself."""

    text: str
    at: tuple[float, float]
    size: float
    align: Literal["left", "center", "right"] = "left"
    style: Literal["label", "title", "note"] = "label"

    @property
    def box(self) -> Box:
        """The room that it takes in DejaVu Sans, which is wider than the other common sans-serif faces."""
        width = self.size * sum(map(_advance, self.text)) * (1.16 if self.style == "title" else 1)
        left = self.at[0] - width * {"left": 0, "center": 0.5, "right": 1}[self.align]
        return Box(left, self.at[1] - self.size / 2, left + width, self.at[1] + self.size / 2)


def _advance(character: str) -> float:
    """About how wide a character is, in ems."""
    if character in " .,:;'-()/Iijlft":
        return 0.36
    if character in "mwMW@%#&+<=>^~" or (not character.isascii() and character not in "µΩ"):
        return 1.0
    return 0.76 if character.isupper() else 0.63


@dataclass(frozen=True)
class Sheet:
    """Wires are level or upright, and join only at their ends."""

    symbols: tuple[Symbol, ...] = ()
    wires: tuple[tuple[Point, Point], ...] = ()
    flags: tuple[Flag, ...] = ()
    texts: tuple[Text, ...] = ()

    def __add__(self, other: "Sheet") -> "Sheet":
        return Sheet(
            self.symbols + other.symbols, self.wires + other.wires, self.flags + other.flags, self.texts + other.texts
        )

    def moved(self, dx: int, dy: int) -> "Sheet":
        return Sheet(
            tuple(replace(s, at=(s.at[0] + dx, s.at[1] + dy)) for s in self.symbols),
            tuple(((a[0] + dx, a[1] + dy), (b[0] + dx, b[1] + dy)) for a, b in self.wires),
            tuple(replace(f, at=(f.at[0] + dx, f.at[1] + dy)) for f in self.flags),
            tuple(replace(t, at=(t.at[0] + dx, t.at[1] + dy)) for t in self.texts),
        )

    @property
    def box(self) -> Box:
        """Around everything."""
        boxes = [symbol.box for symbol in self.symbols] + [text.box for text in self.texts]
        boxes += [Box(*end, *end) for ends in self.wires for end in ends]
        for flag in self.flags:
            (x, y), half = flag.at, 0.8 if flag.net == "0" else 0.3
            boxes.append(Box(x - half, y, x + half, y + 2 * half))
        left, top, right, bottom = zip(*boxes, strict=True)
        return Box(min(left), min(top), max(right), max(bottom))


def wire(*corners: Point) -> Sheet:
    """A wire through these points."""
    return Sheet(wires=tuple((a, b) for a, b in itertools.pairwise(corners) if a != b))
