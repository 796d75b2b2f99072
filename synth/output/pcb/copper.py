"""The router's paths as tracks and vias, with supply tracks widened and the two ground pours stitched together."""

import itertools
import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from spice.arrays import Array
from synth.output.pcb.components import GND
from synth.output.pcb.floorplan import Floorplan
from synth.output.pcb.geometry import GRID, Point
from synth.output.pcb.maze import CLEARANCE, TRACK, VIA, Maze
from synth.output.pcb.routing import Path, Wiring

_SUPPLY_WIDTHS = (0.5, 0.4)  # A supply track takes the first of these that there is room for.
_STITCH_STEPS = 8  # Stitching vias are at least this many steps of the grid apart.
_STITCH_ROOM = 1.5  # A stitching via is this far from any other copper.
_SAMPLE = 0.1  # A track's distance from other copper is measured at points this far apart.


class Track(NamedTuple):
    net: str
    start: Point
    end: Point
    bottom: bool
    width: float = TRACK

    @property
    def length(self) -> float:
        return math.dist(self.start, self.end)

    def samples(self) -> Array:
        return np.linspace(self.start, self.end, 2 + int(self.length / _SAMPLE))


class Via(NamedTuple):
    net: str
    at: Point


@dataclass(frozen=True)
class Copper:
    tracks: tuple[Track, ...] = ()
    vias: tuple[Via, ...] = ()


def copper(plan: Floorplan, maze: Maze, wirings: Sequence[Wiring], rails: Collection[str]) -> Copper:
    paths: dict[str, list[Path]] = defaultdict(list)
    for wiring in wirings:
        paths[wiring.net] += wiring.paths
    tracks, vias = [], []
    for net, own in paths.items():
        steps = sorted({(min(pair), max(pair)) for path in own for pair in itertools.pairwise(path)})
        vias += [Via(net, maze.at(a)) for a, b in steps if b - a == maze.size]
        runs = _straight_runs(steps, maze.size)
        tracks += [Track(net, maze.at(a), maze.at(b), a >= maze.size) for a, b in runs]
    tracks += dict.fromkeys(stub for wiring in wirings for stub in _stubs(wiring, maze))
    for k, track in enumerate(tracks):
        if track.net in rails or track.net == GND:
            room = _room(track, tracks, vias, maze)
            tracks[k] = track._replace(width=next((x for x in _SUPPLY_WIDTHS if x / 2 + CLEARANCE < room), TRACK))
    return Copper(tuple(tracks), (*vias, *_stitches(plan, maze, wirings)))


def _straight_runs(steps: Sequence[tuple[int, int]], via_step: int) -> Iterator[tuple[int, int]]:
    """Steps in one line are joined, up to any point where another step meets them."""
    meeting = defaultdict(list)
    for a, b in steps:
        meeting[a].append(b - a)
        meeting[b].append(a - b)
    passed = {point for point, ways in meeting.items() if len(ways) == 2 and not sum(ways)}
    for a, b in steps:
        if a not in passed and (step := b - a) != via_step:
            while b in passed:
                b += step
            yield a, b


def _stubs(wiring: Wiring, maze: Maze) -> Iterator[Track]:
    """Where a path ends at the rim of a pad that is off the grid, the piece that takes it in."""
    ends = {point for path in wiring.paths for point in (path[0], path[-1])}
    for terminal in wiring.terminals:
        inner = terminal.pad.box.grown(-TRACK / 2)
        for point in sorted(ends & terminal.entries.keys()):
            x, y = maze.at(point)
            inside = min(max(x, inner.left), inner.right), min(max(y, inner.top), inner.bottom)
            if math.dist(inside, (x, y)) > TRACK / 4:
                yield Track(wiring.net, (x, y), inside, point >= maze.size)


def _room(track: Track, tracks: Sequence[Track], vias: Sequence[Via], maze: Maze) -> float:
    """The distance from its middle to the nearest copper of another net."""
    pads = (x.pad for x in maze.terminals if x.net != track.net)
    boxes = [(*pad.box, 0.0) for pad in pads if pad.through or not track.bottom]
    boxes += [(*x.at, *x.at, VIA / 2) for x in vias if x.net != track.net]
    points, around = track.samples()[:, None], np.array(boxes)
    outside = np.maximum(np.maximum(around[:, :2] - points, points - around[:, 2:4]), 0)
    room = (np.linalg.norm(outside, axis=2) - around[:, 4]).min()
    lines = [(*x.start, *x.end, x.width / 2) for x in tracks if x.net != track.net and x.bottom == track.bottom]
    if lines:
        around = np.array(lines)
        start, along = around[:, :2], around[:, 2:4] - around[:, :2]
        share = np.clip(((points - start) * along).sum(axis=2) / (along**2).sum(axis=1), 0, 1)
        room = min(room, (np.linalg.norm(points - start - share[..., None] * along, axis=2) - around[:, 4]).min())
    return float(room) - _SAMPLE / 10


def _stitches(plan: Floorplan, maze: Maze, wirings: Sequence[Wiring]) -> Iterator[Via]:
    """Ground vias wherever the top is bare, no closer together than they need be."""
    free = np.isfinite(maze.via_costs) & (maze.distance(plan.outline.grown(-_STITCH_ROOM)) == 0)
    for box in (*(pose.box.grown(GRID) for pose in plan.poses), *(text.box.grown(VIA) for text in plan.title)):
        free &= maze.distance(box) > 0
    grid = free.reshape(-1, maze.columns)

    def clear(point: int, steps: int) -> None:
        row, column = divmod(point % maze.size, maze.columns)
        grid[max(row - steps, 0) : row + steps + 1, max(column - steps, 0) : column + steps + 1] = False

    for point in {point for wiring in wirings for path in wiring.paths for point in path}:
        clear(point, int(_STITCH_ROOM / GRID))
    for point in np.flatnonzero(free).tolist():
        if free[point]:
            clear(point, _STITCH_STEPS - 1)
            yield Via(GND, maze.at(point))
