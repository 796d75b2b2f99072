"""The whole board: the groups from left to right, a connector at each end, holes in the corners and the title."""

import math
import random
from collections.abc import Sequence
from dataclasses import dataclass

from synth.output.kicad.syntax import plain
from synth.output.pcb.components import GND, Component, Role, Schematic
from synth.output.pcb.geometry import GRID, Box, Point
from synth.output.pcb.grouping import Group, Symmetry, groups
from synth.output.pcb.placement import Placer
from synth.output.pcb.shapes import Pose, Text, length, shape

_FILL = 0.75  # Parts and their labels take about this share of a group's area.
_BORDER = 1.5  # This is left between the groups and the edge, as a channel for the supplies.
_HOLE_INSET = 3.5  # A mounting hole's centre is this far from both edges.
_TITLE_SIZE = 1.0
_TITLE_LINE = 1.6  # The title's lines are this far apart.
_TITLE_LINES = 3


@dataclass(frozen=True)
class Floorplan:
    poses: tuple[Pose, ...]
    outline: Box
    title: tuple[Text, ...]

    @property
    def texts(self) -> list[Text]:
        return [*self.title, *(text for pose in self.poses for text in pose.texts)]


def floorplan(schematic: Schematic, halves: Symmetry, title: str, gap: float, seed: int) -> Floorplan:
    """`gap` is the least room between parts, beyond their courtyards and labels."""
    chain, rng = groups(schematic, halves), random.Random(seed)
    inputs, outputs = (_column(schematic.having(role)) for role in (Role.INPUT, Role.OUTPUT))
    inputs = [_uncrossed(x, [Pose(shape(chain[0].anchor, chain[0].angle), 0, 0)], halves) for x in inputs]
    half_height = max(_half_height(group, halves, gap) for group in chain)
    # The holes must clear the connectors, so some height is there to be used in any case.
    holes = schematic.having(Role.HOLE)
    corner = _HOLE_INSET + shape(holes[0], 0).box.right
    ends = Box.around(pose.box for pose in (*inputs, *outputs)).grown(corner)
    half_height = max(half_height, -ends.top - _BORDER)
    poses: list[Pose] = []
    for k, group in enumerate(chain):
        later = [x for after in chain[k + 1 :] for x in (after.anchor, *after.members)]
        reach = _area(group, gap) / half_height / 4 + 2
        ports = _ports(group, [*inputs, *poses], later, outputs, reach)
        placed = Placer(schematic, group, halves, ports, half_height, gap, rng).place()
        poses += _abutted(poses, placed, gap + GRID)
    poses = _abutted([], inputs, 0) + _abutted(inputs, poses, GRID)
    poses += _abutted(poses, [_uncrossed(x, poses, halves) for x in outputs], GRID)
    return _framed(poses, holes, title)


def _column(connectors: Sequence[Component]) -> list[Pose]:
    """One under the other, with their signal pins about the centre line."""
    poses: list[Pose] = []
    for connector in connectors:
        own = shape(connector, 0)
        poses.append(Pose(own, 0, math.ceil((poses[-1].box.bottom - own.box.top) / GRID) + 1 if poses else 0))
    middle = Box.around(pad.box for pose in poses for net, pad in pose.pads if net != GND).centre[1]
    return [pose.moved(0, -round(middle / GRID)) for pose in poses]


def _uncrossed(connector: Pose, neighbours: Sequence[Pose], halves: Symmetry) -> Pose:
    """A differential connector is turned round if its first pin's half of the circuit is the lower one."""
    net = connector.component.nets["1"]
    if net in halves.nets and sum(pad.box.centre[1] for x in neighbours for own, pad in x.pads if own == net) > 0:
        return Pose(shape(connector.component, 180), connector.column, -connector.row)
    return connector


def _area(group: Group, gap: float) -> float:
    boxes = (shape(x, 0).box.grown(gap / 2) for x in (group.anchor, *group.members))
    return sum(box.width * box.height for box in boxes) / _FILL


def _half_height(group: Group, halves: Symmetry, gap: float) -> float:
    """That of a square which holds the group, or more if a part needs it."""
    anchor = shape(group.anchor, group.angle).box
    needed = [math.sqrt(_area(group, gap)) / 2, -anchor.top, anchor.bottom]
    for part in group.members:
        lying, upright = shape(part, 0).box, shape(part, 90).box
        needed.append(lying.height + gap if part in halves.parts else upright.height / 2)
    return max(needed) + GRID


def _ports(
    group: Group, earlier: Sequence[Pose], later: Sequence[Component], outputs: Sequence[Pose], reach: float
) -> dict[str, list[Point]]:
    """Where the group's nets come in on the left and go on to the right, `reach` from its anchor."""
    own = {net for x in (group.anchor, *group.members) for net in x.nets.values()}
    pads = sorted((pad.box.centre, net) for pose in earlier for net, pad in pose.pads)
    left = {net: (-reach, y) for (_, y), net in pads}
    right = {net: (reach, pad.box.centre[1]) for pose in outputs for net, pad in pose.pads}
    right |= {net: (reach, 0.0) for x in later for net in x.nets.values()}
    return {net: [side[net] for side in (left, right) if net in side] for net in sorted(own & {*left, *right})}


def _abutted(fixed: Sequence[Pose], new: Sequence[Pose], gap: float) -> list[Pose]:
    """The new poses, slid in from the right until they meet the fixed ones. They pass none of them."""
    shift = -math.inf if fixed else 0
    for a, b in ((x.box, y.box) for x in fixed for y in new):
        level = a.top - gap < b.bottom and b.top - gap < a.bottom
        shift = max(shift, a.right + gap - b.left if level else a.right - b.right, a.left - b.left)
    return [pose.moved(math.ceil(shift / GRID)) for pose in new]


def _framed(poses: list[Pose], holes: Sequence[Component], title: str) -> Floorplan:
    """Draw the outline, and move each end's connectors out to it."""
    inner = [x for x in poses if x.component.role not in (Role.INPUT, Role.OUTPUT)]
    whole, core = Box.around(x.box for x in poses).grown(0.5), Box.around(x.box for x in inner)
    hole = shape(holes[0], 0)
    corner = _HOLE_INSET + hole.box.right
    ends = Box.around(x.box for x in poses if x not in inner).grown(corner)
    width = max(whole.width, core.width + corner) - 2 * corner
    lines = _wrapped(" ".join(plain(title).split()), width)
    top = min(core.top - _BORDER, ends.top)
    bottom = max(core.bottom + _BORDER / 2 + _TITLE_LINE * len(lines), ends.bottom)
    corners = [x.box for x in inner if x.box.top < top + corner + GRID or x.box.bottom > bottom - corner - GRID]
    left = min([whole.left, *(box.left - corner for box in corners)])
    right = max([whole.right, *(box.right + corner for box in corners)])
    columns = math.floor((left + _HOLE_INSET) / GRID), math.ceil((right - _HOLE_INSET) / GRID)
    rows = math.floor((top + _HOLE_INSET) / GRID), math.ceil((bottom - _HOLE_INSET) / GRID)
    spots = [(column, row) for column in columns for row in rows]
    drilled = [Pose(shape(x, 0), *spot) for x, spot in zip(holes, spots, strict=True)]
    outline = Box(*drilled[0].at, *drilled[-1].at).grown(_HOLE_INSET)
    edges = {Role.INPUT: columns[0] - 1, Role.OUTPUT: columns[1] + 1}
    connectors = [x._replace(column=edges[x.component.role]) for x in poses if x not in inner]
    first = outline.bottom - _TITLE_LINE * len(lines)
    texts = (Text(x, (outline.centre[0], first + _TITLE_LINE * k + 0.1), size=_TITLE_SIZE) for k, x in enumerate(lines))
    return Floorplan((*inner, *connectors, *drilled), outline, tuple(texts))


def _wrapped(title: str, width: float) -> list[str]:
    """Broken at a comma or a space where it can be, and cut short, with dots, if it is too long."""
    lines: list[str] = []
    while title and len(lines) < _TITLE_LINES:
        fits = max(n for n in range(len(title) + 1) if n <= 1 or length(title[:n], _TITLE_SIZE) <= width)
        breaks = title.rfind(", ", fits // 3, fits + 1) + 1, title.rfind(" ", 0, fits + 1), fits
        cut = fits if fits == len(title) else next(x for x in breaks if x > 0)
        lines.append(title[:cut])
        title = title[cut:].lstrip()
    return [*lines[:-1], lines[-1][:-3] + "..."] if title else lines
