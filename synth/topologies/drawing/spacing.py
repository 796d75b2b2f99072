"""Turn a sketch into geometry, by setting its rows and columns as close as the symbols and their labels allow.

Things that lie one above the other in the sketch are first held apart in height. Whatever then shares a height is held
apart in width. So nothing overlaps, however long the values are, and a part that is left out leaves no hole.
"""

import itertools
import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from spice.circuit import Amplifier
from synth.topologies.drawing import symbols
from synth.topologies.drawing.geometry import Box, Element, Point, Sheet, wire
from synth.topologies.drawing.sketch import Cell, Sketch
from synth.topologies.drawing.symbols import Style

_GAP = 0.5
_WIRE = Box(-0.5, -0.5, 0.5, 0.5)
_Need = tuple[int, int, int]  # This is two rows or columns in their order, and the least distance between them.


@dataclass(frozen=True)
class _Room:
    """What a thing takes up: the cells from `first` to `last`, and `pad` around them."""

    first: Cell
    last: Cell
    pad: Box
    overhang: int = 0  # It is taken to cover this many further columns of the sketch.


def arrange(
    sketch: Sketch, elements: Mapping[str, Sequence[Element]], ports: Collection[str], style: Style
) -> tuple[Sheet, dict[str, Point]]:
    """The sheet, and where the nets named in `ports` end. These ends are left bare, and clear of all else."""
    shapes: dict[Cell, Sheet] = {}
    reach = dict.fromkeys(sketch.marks, 0)
    rooms = [_Room(a, b, _WIRE) for a, b in sketch.wires]
    ends = {mark.name: cell for cell, mark in sketch.marks.items() if mark.kind == "net" and mark.name in ports}
    for cell, mark in sorted(sketch.marks.items()):
        (column, row), (x, y) = cell, sketch.neighbours(cell)[0]
        if mark.kind == "part":
            shapes[cell], reach[cell] = symbols.part(elements[mark.name], x == column, style)
            rooms.append(_Room(cell, cell, replace(shapes[cell], texts=()).box, 1))
            rooms.append(_Room(cell, cell, Sheet(texts=shapes[cell].texts).box, 6))
        elif mark.kind == ">" and isinstance(amplifier := elements[mark.name][0], Amplifier):
            shapes[cell] = symbols.opamp(amplifier, sketch.marks[column, row - 1].kind == "+", mark.facing, style)
            reach |= {(column, row + step): 2 for step in (-1, 0, 1)}
            left, top, right, bottom = shapes[cell].box
            # This includes the input leads.
            pad = Box(left - (mark.facing > 0), top + 1, right + (mark.facing < 0), bottom - 1)
            rooms.append(_Room((column, row - 1), (column, row + 1), pad, 3))
        elif mark.kind == "net" and cell not in ends.values():
            shapes[cell] = symbols.terminal(mark.name, ((column > x) - (column < x), (row > y) - (row < y)), style)
            rooms.append(_Room(cell, cell, shapes[cell].box))
        elif mark.kind in ("net", "joint"):
            rooms.append(_Room(cell, cell, _WIRE))
    leads = [
        [(a[axis], b[axis], reach[a] + reach[b]) for a, b in sketch.wires if a[axis] != b[axis]] for axis in (0, 1)
    ]
    ys = _rows(sketch, [*leads[1], *_stacked(rooms)])
    xs = _spread({x for x, _ in sketch.marks}, [*leads[0], *_abreast(rooms, ys, ends.values())])
    sheet = sum((shape.moved(xs[x], ys[y]) for (x, y), shape in shapes.items()), Sheet())
    for a, b in sorted(sketch.wires):
        dx, dy = (0, 1) if a[0] == b[0] else (1, 0)
        start = xs[a[0]] + dx * reach[a], ys[a[1]] + dy * reach[a]
        sheet += wire(start, (xs[b[0]] - dx * reach[b], ys[b[1]] - dy * reach[b]))
    return sheet, {net: (xs[x], ys[y]) for net, (x, y) in ends.items()}


def _stacked(rooms: Sequence[_Room]) -> Iterator[_Need]:
    for a, b in itertools.permutations(rooms, 2):
        if a.last[1] < b.first[1] and a.first[0] <= b.last[0] + b.overhang and b.first[0] <= a.last[0] + a.overhang:
            yield a.last[1], b.first[1], math.ceil(a.pad.bottom - b.pad.top + _GAP)


def _abreast(rooms: Sequence[_Room], ys: Mapping[int, int], ports: Collection[Cell]) -> Iterator[_Need]:
    heights = [(room, ys[room.first[1]] + room.pad.top, ys[room.last[1]] + room.pad.bottom + _GAP) for room in rooms]
    for (a, a_top, a_bottom), (b, b_top, b_bottom) in itertools.permutations(heights, 2):
        if a.last[0] < b.first[0]:
            bare = a.last in ports or b.first in ports  # The gap between stages is added later.
            if bare or (a_top < b_bottom and b_top < a_bottom):
                yield a.last[0], b.first[0], math.ceil(a.pad.right - b.pad.left + (-_GAP if bare else _GAP))


def _rows(sketch: Sketch, needs: Sequence[_Need]) -> dict[int, int]:
    """An op-amp's three rows are one step apart, and move as one."""
    tied = {row + step for (_, row), mark in sketch.marks.items() if mark.kind == ">" for step in (0, 1)}
    head: dict[int, int] = {}
    for row in sorted({row for _, row in sketch.marks}):
        head[row] = head[row - 1] if row in tied else row
    between = [(head[a], head[b], least + a - head[a] - b + head[b]) for a, b, least in needs if head[a] != head[b]]
    ys = _spread(set(head.values()), between)
    return {row: ys[first] + row - first for row, first in head.items()}


def _spread(lines: Collection[int], needs: Sequence[_Need]) -> dict[int, int]:
    """The tightest places that meet every need. A line with room to move takes the middle of it."""
    low = dict.fromkeys(lines, 0)
    for a, b, least in sorted(needs):
        low[b] = max(low[b], low[a] + least)
    high = dict.fromkeys(lines, max(low.values()))
    for a, b, least in sorted(needs, reverse=True):
        high[a] = min(high[a], high[b] - least)
    return {line: (low[line] + high[line]) // 2 for line in lines}
