"""Differential stages, and the parts between two signal wires, drawn about a level axis as the handbooks have them."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from spice.circuit import GROUND, Amplifier, DifferentialAmplifier, Part, Resistor
from synth.spec.biasing import LEG
from synth.topologies.drawing import symbols
from synth.topologies.drawing.geometry import Point, Sheet, wire
from synth.topologies.drawing.symbols import Style
from synth.topologies.sizing.recipe import MIRROR, Elements

RAIL = 4  # Where blocks meet, each signal wire lies this many grid steps from the axis.
Group = Sequence[Part]  # This is one part, or a pair.
Ends = dict[str, Point]
Drawn = tuple[Sheet, Ends, Ends]  # This is a sheet, and where its inputs and its outputs end.


def _nets(group: Group) -> tuple[str, str]:
    return group[0].a, group[-1].b


def _other(group: Group, net: str) -> str:
    a, b = _nets(group)
    return b if a == net else a


class _Pen:
    """Draws from left to right along two wires, `height` above and below the axis. `tips` is where each has got to."""

    def __init__(self, style: Style, nets: Sequence[str], standing: Sequence[Group], stacked: int = 1) -> None:
        reach = max((symbols.part(group, True, style)[1] for group in standing), default=0)
        self.style, self.height, self.nets = style, max(RAIL, stacked * reach + 1), list(nets)
        self.sheet, self.x = Sheet(), 0
        self.tips: dict[int, Point] = {side: (0, side * RAIL) for side in (-1, 1)}
        self.inputs = {net: self.tips[side] for net, side in zip(nets, (-1, 1), strict=True)}
        if self.height != RAIL:
            self.step(1, self.height)

    def net(self, side: int) -> str:
        return self.nets[side > 0]

    def run(self, side: int, *corners: Point) -> None:
        if side in self.tips:
            self.sheet += wire(self.tips[side], *corners)
        self.tips[side] = corners[-1]

    def step(self, by: int, height: int) -> None:
        """Both wires on by so much, and then to this distance from the axis."""
        self.x += by
        for side, (_, y) in list(self.tips.items()):
            self.run(side, (self.x, y), (self.x, side * height))

    def shape(self, group: Group, upright: bool, first: str) -> tuple[Sheet, int]:
        """With the net `first` at its left or upper end."""
        backward = isinstance(group[0], Resistor) and group[0].a != first
        return symbols.part(group[::-1] if backward else group, upright, self.style)

    def level(self, group: Group, first: str, side: int) -> tuple[Sheet, int]:
        """Lying down, with the second of two capacitors away from the axis."""
        sheet, reach = self.shape(group, False, first)
        return sheet.moved(0, -min(symbol.at[1] for symbol in sheet.symbols) * (side > 0)), reach

    def series(self, groups: Mapping[int, Group]) -> None:
        """A part in each of these wires."""
        shapes = {side: self.level(group, self.net(side), side) for side, group in groups.items()}
        half = math.ceil(max(max(sheet.box.right + 1, reach) for sheet, reach in shapes.values()))
        for side, (sheet, reach) in shapes.items():
            x, y = self.x + half, side * self.height
            self.run(side, (x - reach, y))
            self.sheet += sheet.moved(x, y)
            self.tips[side], self.nets[side > 0] = (x + reach, y), _other(groups[side], self.net(side))
        self.x += 2 * half

    def stand(self, group: Group, first: str, top: int, bottom: int) -> int:
        """Upright at the pen, between these heights. Returns the width that it takes."""
        sheet, reach = self.shape(group, True, first)
        y = (top + bottom) // 2
        self.sheet += sheet.moved(self.x, y) + wire((self.x, top), (self.x, y - reach))
        self.sheet += wire((self.x, y + reach), (self.x, bottom))
        return math.ceil(sheet.box.right) + 1

    def name(self, net: str, at: Point, heading: Point) -> None:
        if net == GROUND and heading[0]:
            self.sheet += wire(at, at := (at[0], at[1] + 1))
        self.sheet += symbols.terminal(net, heading, self.style).moved(*at)

    def ground(self) -> None:
        """The lower wire starts at ground, and not at the block's edge."""
        self.name(GROUND, self.inputs.pop(GROUND), (-1, 0))

    def finish(self) -> Drawn:
        """The sheet from x = 0 with its wires cut at every joint, and where its inputs and outputs end."""
        ends = {point for pair in self.sheet.wires for point in pair}
        cut: list[tuple[Point, Point]] = []
        for a, b in map(sorted, self.sheet.wires):
            along = (p for p in ends if a <= p <= b and (p[0] == a[0] == b[0] or p[1] == a[1] == b[1]))
            cut += itertools.pairwise(sorted(along))
        sheet, dx = replace(self.sheet, wires=tuple(dict.fromkeys(cut))), -math.floor(self.sheet.box.left)
        outputs = {self.net(side): self.tips[side] for side in sorted(self.tips)}
        left, right = ({net: (x + dx, y) for net, (x, y) in side.items()} for side in (self.inputs, outputs))
        return sheet.moved(dx, 0), left, right


def ladder(groups: Sequence[Group], nets: Sequence[str], style: Style) -> Drawn:
    """Any part in each of these two nets, the upper first, and then any part across them, or one from each to a
    common net."""
    sides = zip((-1, 1), nets, strict=True)
    series = {side: g for side, net in sides for g in groups if net in _nets(g) and set(_nets(g)) != set(nets)}
    across = [group for group in groups if group not in series.values()]
    pen = _Pen(style, nets, across, max(len(across), 1))
    if GROUND in nets:
        pen.ground()
    if series:
        pen.series(series)
    if across:
        pen.step(1, pen.height)
        _middle(pen, sorted(across, key=lambda group: pen.net(-1) not in _nets(group)), [])
        pen.x += 1
    pen.step(0, RAIL)
    return pen.finish()


def upper_first(elements: Elements, inputs: Sequence[str]) -> list[str]:
    """A first stage's input nets as they are drawn. An ordinary op-amp has its feedback, and so its - input, on top."""
    fully = not any(type(group[0]) is Amplifier for group in elements.values())
    fed = {group[0].a for role, group in elements.items() if isinstance(group[0], Part) and not role.endswith(MIRROR)}
    return list(inputs if fully or inputs[0] in fed else inputs[::-1])


class _Half:
    """One half's parts by what they do, as the topology's wiring has them."""

    def __init__(self, wiring: Mapping[str, str], elements: Elements, suffix: str) -> None:
        def joining(*nodes: str) -> list[Group | None]:
            roles = (role for role, ends in wiring.items() if set(ends.split()) == set(nodes))
            fitted = (role + suffix for role in roles if role in elements or role + MIRROR in elements)
            return [[e for e in elements[role] if isinstance(e, Part)] if role in elements else None for role in fitted]

        path = (("in", "m"), ("in", "i"), ("i", "a"), ("in", "a"), ("a", "m"))
        self.series = [group for nodes in path for group in joining(*nodes)]
        self.shunt, self.outer, self.inner = joining("a", GROUND), joining("a", "out"), joining("m", "out")


def stage(wiring: Mapping[str, str], elements: Elements, inputs: Sequence[str], style: Style) -> Drawn:
    """`inputs` are its two input nets, the upper first. A leg that a divider stands in for ends at that net's name."""
    if not (amp := next((e for group in elements.values() for e in group if isinstance(e, Amplifier)), None)):
        return ladder([[e for e in group if isinstance(e, Part)] for group in elements.values()], inputs, style)
    plain, mirror = (_Half(wiring, elements, suffix) for suffix in ("", MIRROR))
    plus_on_top = not (plain.series[0] and inputs[0] in _nets(plain.series[0]))
    halves = {-1: mirror, 1: plain} if plus_on_top else {-1: plain, 1: mirror}
    shunts = [group for half in halves.values() for group in half.shunt if group]
    pen = _Pen(style, inputs, shunts, len(shunts))
    if GROUND in inputs and halves[1].series[0]:
        pen.ground()
    fed = [side for side in halves if isinstance(amp, DifferentialAmplifier) or halves[side] is plain]
    for k in range(max(len(plain.series) - 1, 1)):
        _series(pen, halves, k)
    outer = pen.x
    if shunts:
        _middle(pen, shunts, [(side, halves[side].outer[0]) for side in halves if side not in fed])
        outer = pen.tips[-1][0]
    if plain.series[1:]:
        _series(pen, halves, -1)
    for side in (side for side in halves if side not in fed):
        for group in halves[side].inner:
            pen.step(0, pen.height)
            pen.x += _hang(pen, side, group)
    pen.step(0, pen.height)
    _amplifier(pen, amp, plus_on_top, {side: halves[side] for side in fed}, outer)
    return pen.finish()


def _series(pen: _Pen, halves: Mapping[int, _Half], k: int) -> None:
    groups = {side: half.series[k] for side, half in halves.items()}
    if not groups[1]:
        del pen.tips[1], pen.inputs[GROUND]
    pen.series({side: group for side, group in groups.items() if group})
    if not groups[1]:
        pen.tips[1], pen.nets[1] = (pen.x - 2, pen.height), LEG
        pen.name(LEG, pen.tips[1], (-1, 0))


def _middle(pen: _Pen, shunts: Sequence[Group], hung: Sequence[tuple[int, Group | None]]) -> None:
    """The part across the halves, or theirs to ground; and the feedback part of a half that has no output."""
    pen.step(0, pen.height)
    if not shunts[1:]:
        widths = [pen.stand(shunts[0], pen.net(-1), -pen.height, pen.height)]
    else:
        common = _other(shunts[0], pen.net(-1))
        widths = [pen.stand(shunts[0], pen.net(-1), -pen.height, 0), pen.stand(shunts[1], common, 0, pen.height)]
        pen.sheet += wire((pen.x, 0), (pen.x - 2, 0))
        pen.name(common, (pen.x - 2, 0), (-1, 0))
    pen.x += max([*widths, *(_hang(pen, side, group) for side, group in hung)]) - 1


def _hang(pen: _Pen, side: int, group: Group | None) -> int:
    """From the lower wire to the net that it returns to."""
    top = pen.height + 1
    bottom = top + 2 * (pen.shape(group, True, "")[1] if group else 1)
    pen.sheet += wire((pen.x, pen.height), (pen.x, top if group else bottom))
    pen.name(_other(group, pen.net(side)) if group else LEG, (pen.x, bottom), (0, 1))
    return pen.stand(group, pen.net(side), top, bottom) + 1 if group else 4


def _amplifier(pen: _Pen, amp: Amplifier, plus_on_top: bool, halves: Mapping[int, _Half], outer: int) -> None:
    """The amplifier, and each half's feedback in rows away from the axis. `outer` is where the last row starts."""
    inner, fully, before = pen.x, isinstance(amp, DifferentialAmplifier), pen.sheet.box
    shape = symbols.opamp(amp, plus_on_top, 1, pen.style)
    widths = [pen.level(g, "", 1)[0].box.right for half in halves.values() for g in (*half.inner, *half.outer) if g]
    lead = max(math.ceil(-shape.box.left) + 2, math.ceil(max(widths)) + 1)
    shape, right = (
        shape.moved(inner + lead, 0),
        inner + lead + max(math.ceil(shape.box.right), math.ceil(max(widths))) + 1,
    )
    pen.sheet += shape
    pins = shape.symbols[0].pins
    for pin in pins[:2]:
        pen.run(1 if pin[1] > 0 else -1, (inner, pin[1]), pin)
    pen.tips = {}
    for side, half in halves.items():
        (x, y), net = next(((p, n) for p, (n, _) in zip(pins[2:], amp.outputs, strict=False) if p[1] * side >= 0))
        edge = max(pen.height + 1.5 * pen.style.font, shape.box.bottom if side > 0 else -shape.box.top) - 2
        for start, group in [*((inner, g) for g in half.inner), *((outer, g) for g in half.outer)]:
            assert group
            sheet, reach = pen.level(group, _other(group, net), side)
            near, far = (-sheet.box.top, sheet.box.bottom)[::side]
            passed = (before.bottom if side > 0 else -before.top) if start < inner else pen.height
            row = side * math.ceil(max(edge + near + 0.5, passed + 1))
            middle, edge = inner + lead, abs(row) + far
            pen.sheet += sheet.moved(middle, row) + wire(
                (start, side * pen.height), (start, row), (middle - reach, row)
            )
            pen.sheet += wire((middle + reach, row), (right, row), (right, y), (x, y))
        tap = (right, side * RAIL if fully else 0)
        pen.tips[side], pen.nets[side > 0] = tap, net
        pen.run(side, (right + 1, tap[1]))
