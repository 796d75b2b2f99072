"""The grid that tracks are routed on, with the room that pads, holes and the edge leave.

Its step is such that tracks on neighbouring points, or a track and a via, keep KiCad's default clearance.
A point is numbered row by row: first on the top layer, and then on the bottom.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from spice.arrays import Array
from synth.output.pcb.components import GND, Role
from synth.output.pcb.floorplan import Floorplan
from synth.output.pcb.footprints import Pad
from synth.output.pcb.geometry import GRID, Box, Point

# Lengths are in millimetres, and costs in steps of the grid.
CLEARANCE = 0.2
TRACK = 0.25  # This is a track's width.
VIA = 0.6  # This is a via's diameter.
DRILL = 0.3  # This is the diameter of a via's hole.
FREE = ""  # Any net may use a point that has this owner.
_BLOCKED = " "  # No net may use a point that has this owner.
_EDGE = 0.9  # No track's middle is nearer to the edge than this.
_SLACK = 0.03  # A track between two points that are clear may pass this much nearer to a small pad.
_BESIDE_GROUND_PIN = 10.0  # A bottom track costs this more where it would cut a ground pin's spokes to the plane.
_HIDDEN_VIA = 4.0  # A via costs this much more under a small part, or where it would spoil the lettering.
_BESIDE_PAD = 0.15  # This keeps a track a little further from other nets' pads, where there is room.


@dataclass(frozen=True, eq=False)
class Terminal:
    """A pad, with the points at which a track may enter it and the cost of each."""

    owner: str
    net: str
    pad: Pad
    entries: dict[int, float]


class Maze:
    """`owners` has, for each point, the one net that may use it, or FREE. `extra` and `via_costs` are added costs.

    `among_parts` are the points on top that lie under or beside the parts that carry the signal, or beside a pad.
    """

    def __init__(self, plan: Floorplan) -> None:
        outline = plan.outline
        self.left, self.top = math.floor(outline.left / GRID), math.floor(outline.top / GRID)
        self.x = GRID * np.arange(self.left, math.ceil(outline.right / GRID) + 1)
        self.y = GRID * np.arange(self.top, math.ceil(outline.bottom / GRID) + 1)
        self.columns, self.size = len(self.x), len(self.x) * len(self.y)
        outside = self.distance(outline.grown(-_EDGE)) > 0
        for hole in (pose for pose in plan.poses if pose.component.role is Role.HOLE):
            outside |= np.hypot(self.x - hole.at[0], self.y[:, None] - hole.at[1]).ravel() < hole.box.width / 2
        for pose in plan.poses:  # No track goes round the back of a signal's connector.
            side = {Role.INPUT: -1, Role.OUTPUT: 1}.get(pose.component.role, 0)
            outside |= np.tile(side * (self.x - pose.at[0]) > GRID / 2, len(self.y))
        owners = np.full((2, self.size), FREE, object)
        owners[:, outside] = _BLOCKED
        extra, via_costs = np.zeros((2, self.size)), np.where(outside, np.inf, 0)
        pads = [(pose.component.name, net, pad) for pose in plan.poses for net, pad in pose.pads]
        for _, net, pad in pads:
            distance = self.distance(pad.box)
            near = distance < CLEARANCE + TRACK / 2 + _SLACK
            for layer in range(1 + pad.through):
                owners[layer, near] = [(net or _BLOCKED) if x in (FREE, net) else _BLOCKED for x in owners[layer, near]]
            extra[0, ~near & (distance < GRID)] += _BESIDE_PAD
            via_costs[distance < CLEARANCE + VIA / 2] = np.inf
            if pad.through and net == GND:
                extra[1, distance < 2.5 * GRID] += _BESIDE_GROUND_PIN
        small = (Box.around(pad.box for _, pad in x.pads).grown(0.4) for x in plan.poses if len(x.shape.pads) == 2)
        for box in (*(text.box for text in plan.texts), *small):
            via_costs[self.distance(box) == 0] += _HIDDEN_VIA
        bodies = (pose.box for pose in plan.poses if pose.component.role is Role.PART)
        self.among_parts = {x for box in bodies for x in np.flatnonzero(self.distance(box) == 0).tolist()}
        self.among_parts.update(np.flatnonzero(extra[0]).tolist())
        self.owners: list[str] = owners.ravel().tolist()
        self.extra: list[float] = extra.ravel().tolist()
        self.via_costs: list[float] = via_costs.tolist()
        self.terminals = [Terminal(name, net, pad, self._entries(net, pad)) for name, net, pad in pads]

    def distance(self, box: Box) -> Array:
        """From each point of a layer."""
        across = np.maximum(np.maximum(box.left - self.x, self.x - box.right), 0)
        down = np.maximum(np.maximum(box.top - self.y, self.y - box.bottom), 0)
        return np.hypot(across, down[:, None]).ravel()

    def _entries(self, net: str, pad: Pad) -> dict[int, float]:
        """The points nearest to the pad's middle line that its net may use."""
        distance = self.distance(middle_line(pad.box))
        near = [x for x in np.flatnonzero(distance < GRID).tolist() if self.owners[x] == net]
        least = min((distance[x] for x in near), default=0)
        costs = {x: math.dist(self.at(x), pad.box.centre) / GRID for x in near if distance[x] < least + 0.1}
        return {x + layer * self.size: cost for x, cost in costs.items() for layer in range(1 + pad.through)}

    def at(self, point: int) -> Point:
        row, column = divmod(point % self.size, self.columns)
        return (column + self.left) * GRID, (row + self.top) * GRID

    def mirror(self, point: int) -> int:
        """Its image in the board's centre line."""
        return point - 2 * (point % self.size // self.columns + self.top) * self.columns

    def via_claims(self, point: int) -> tuple[int, ...]:
        """Two vias may not be neighbours. So each claims its four sides, which are numbered after the points."""
        side = 2 * (self.size + point % self.size)
        return side, side + 1, side - 2, side + 1 - 2 * self.columns

    def claims(self, path: Sequence[int]) -> Iterator[int]:
        """What no other net may use."""
        yield from path
        for a, b in itertools.pairwise(path):
            if abs(b - a) == self.size:
                yield from self.via_claims(a)
            else:
                across = b % self.columns - a % self.columns
                yield from (a + across, b - across)


def middle_line(box: Box) -> Box:
    """The line along the middle of a pad, on which a track may end."""
    return box.grown(-min(box.width, box.height) / 2)
