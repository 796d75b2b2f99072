"""Place a group's parts around its anchor, by ruin and recreate (Schrimpf et al., J. Comput. Phys. 159, 2000).

A few neighbours are taken off the board, and each is put back at the best free point of the grid. The result is kept by
the rule of simulated annealing. It is judged by the weighted length of the nets, their crossings, and the width.
"""

import math
import random
from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import lru_cache

import numpy as np

from spice.arrays import Array
from synth.output.pcb.components import GND, Component, Role, Schematic
from synth.output.pcb.geometry import GRID, Point
from synth.output.pcb.grouping import Group, Symmetry
from synth.output.pcb.shapes import Pose, Shape, shape

# Costs are in millimetres of a driven net.
_SUPPLY_LINK = {Role.BYPASS: 12.0, Role.BULK: 3.0}  # This is the weight of the track from a capacitor to its pin.
_CROSSING = 5.0  # Each crossing of two nets costs this.
_WIDTH = 2.5  # Each millimetre of the group's width costs this.
_PULL = 0.1  # Every part is drawn this much towards the anchor, so that none drifts away.
_HOT = 8.0  # The annealing starts at this temperature.
_COLD = 0.4  # The annealing ends at this temperature.
_ROUNDS_PER_PART = 70
_MOST_TAKEN = 4  # Up to this many neighbours are taken off in one round.

Poses = dict[Component, Pose]
Pins = dict[str, list[Point]]


class Placer:
    """Parts stay within `half_height` of the centre line, and `gap` apart. `ports` are where nets leave the group."""

    def __init__(
        self,
        schematic: Schematic,
        group: Group,
        halves: Symmetry,
        ports: Mapping[str, Sequence[Point]],
        half_height: float,
        gap: float,
        rng: random.Random,
    ) -> None:
        self.group, self.halves, self.ports, self.half_height, self.gap = group, halves, ports, half_height, gap
        self.rng = rng
        self.anchor = Pose(shape(group.anchor, group.angle), 0, 0)
        everything = [group.anchor, *group.members]
        self.weights = {net: schematic.weight(net) for x in everything for net in x.nets.values()}
        self.links: dict[Component, dict[str, str]] = {x: {} for x in everything}
        for capacitor in (x for x in group.members if x.serves):
            # A capacitor and the pin that it serves count as a net of their own.
            rail = next(net for net in capacitor.nets.values() if net != GND)
            host = next(x for x in everything if x.name == capacitor.serves)
            self.links[capacitor][rail] = self.links[host][rail] = f"{host.name} {rail}"
            self.weights[f"{host.name} {rail}"] = _SUPPLY_LINK[capacitor.role]
        self.twins = {x: twin for x, twin in halves.parts.items() if x in group.members and twin in group.members}
        self.pins = lru_cache(maxsize=None)(self._pins)
        sizes = [shape(x, 0).box.grown(gap) for x in everything]
        reach = sum(x.width * x.height for x in sizes) / half_height / 2 + max(x.width for x in sizes)
        self._lay_grid(math.ceil(reach / GRID))

    def _lay_grid(self, columns: int) -> None:
        self.columns, self.rows = columns, math.ceil(self.half_height / GRID)
        self.x, self.y = (GRID * np.arange(-n, n + 1, dtype=np.float32) for n in (self.columns, self.rows))

    def place(self) -> list[Pose]:
        members = self.group.members
        poses = {self.group.anchor: self.anchor}
        while not self._recreate(poses, sorted(members, key=self._urgency)):
            self._lay_grid(2 * self.columns)
            poses = {self.group.anchor: self.anchor}
        cost = self._cost(poses)
        best, least = poses, cost
        rounds = _ROUNDS_PER_PART * (len(members) - len(self.twins) * 2 // 3)
        for k in range(rounds):
            taken = self._neighbours(poses)
            trial = {x: pose for x, pose in poses.items() if x not in taken}
            if not self._recreate(trial, taken) or trial == poses:
                continue
            temperature = _HOT * (_COLD / _HOT) ** (k / rounds)
            if (new := self._cost(trial)) < cost + temperature * self.rng.expovariate(1):
                poses, cost = trial, new
                if cost < least:
                    best, least = poses, cost
        return list(best.values())

    def _urgency(self, component: Component) -> float:
        """Least for the part to place first: the power connector, and then those on the most sensitive nets."""
        weights = [self.weights[net] for net, _, _ in self.pins(shape(component, 0))]
        return -100 if component.role is Role.POWER else -max(weights, default=0)

    def _neighbours(self, poses: Poses) -> list[Component]:
        """A few parts about a random one, with their twins and their capacitors, in a random order."""
        rng, members = self.rng, self.group.members
        centre = poses[rng.choice(members)].at
        near = sorted(members, key=lambda x: math.dist(poses[x].at, centre) * rng.uniform(1, 3))
        taken = near[: rng.randint(1, _MOST_TAKEN)]
        if rng.random() < 0.3:
            taken.append(rng.choice(members))
        rng.shuffle(taken)
        names = {x.name for x in taken}
        served = [x for x in members if x.serves in names]
        return list(
            dict.fromkeys([*(x for x in taken if x not in served), *filter(None, map(self.twins.get, taken)), *served])
        )

    def _pins(self, of: Shape) -> list[tuple[str, float, float]]:
        """The pads whose nets count, each with its place in the shape."""
        nets, links = of.component.nets, self.links[of.component]
        found = ((links.get(net, net), pad) for pad in of.pads if (net := nets.get(pad.number)))
        return [(net, *pad.box.centre) for net, pad in found if self.weights[net]]

    def _nets(self, poses: Poses) -> Pins:
        nets: Pins = defaultdict(list, {net: list(points) for net, points in self.ports.items()})
        for own, column, row in poses.values():
            for net, x, y in self.pins(own):
                nets[net].append((x + column * GRID, y + row * GRID))
        return nets

    def _recreate(self, poses: Poses, parts: Sequence[Component]) -> bool:
        """Add each of these at its best place. False if one finds no room."""
        for part in parts:
            if part in poses:
                continue
            nets, boxes = self._nets(poses), np.array([pose.box for pose in poses.values()])
            # Noise on the weights makes the same ruin lead to different layouts.
            noise = defaultdict[str, float](lambda: self.rng.uniform(0.5, 1.5))
            options = []
            for shapes in self._ways(part):
                costs = self._costs(shapes[0], nets, boxes, noise)
                if len(shapes) == 2:
                    costs += self._costs(shapes[1], nets, boxes, noise)[::-1]
                    costs[self.y + shapes[0].box.bottom + self.gap / 2 > 0] = np.inf
                at = int(costs.argmin())
                options.append((float(costs.flat[at]) + self.rng.uniform(0, _CROSSING), at, shapes))
            cost, at, shapes = min(options, key=lambda option: option[0])
            if cost == math.inf:
                return False
            row, column = divmod(at, len(self.x))
            for own, sign in zip(shapes, (1, -1), strict=False):
                poses[own.component] = Pose(own, column - self.columns, sign * (row - self.rows))
        return True

    def _ways(self, part: Component) -> list[tuple[Shape, ...]]:
        """The ways that it may be turned. With a twin, the second shape is the mirror image of the first."""
        if part.role is Role.POWER:
            # Its first pin is on the side where the package has that rail, so that the rails need not cross.
            side = sum(pad.box.centre[0] for net, pad in self.anchor.pads if net == part.nets["1"])
            return [(shape(part, 270 if side > 0 else 90),)]
        angles = (0,) if part.role is Role.TEST_POINT else (90, 270) if self.halves.bridges(part) else (0, 90, 180, 270)
        if not (twin := self.twins.get(part)):
            return [(shape(part, angle),) for angle in angles]
        same = any(self.halves.nets.get(net) == twin.nets[pad] for pad, net in part.nets.items())
        return [
            (shape(upper, angle), shape(lower, (-angle if same else 180 - angle) % 360, True))
            for upper, lower in ((part, twin), (twin, part))
            for angle in angles
        ]

    def _costs(self, own: Shape, nets: Pins, boxes: Array, noise: Mapping[str, float]) -> Array:
        """What the shape would add at each point of the grid, as [row, column]; infinite where it does not fit."""
        x, y, box = self.x, self.y, own.box
        wider = np.maximum(x + box.right - float(boxes[:, 2].max()), float(boxes[:, 0].min()) - box.left - x)
        costs = (_WIDTH * noise[""] * np.maximum(wider, 0) + _PULL * abs(x)) + _PULL * abs(y)[:, None]
        for net, dx, dy in self.pins(own):
            if points := nets.get(net):
                ends = np.array(points, np.float32)
                across, down = abs(x + dx - ends[:, :1]), abs(y + dy - ends[:, 1:])
                costs += self.weights[net] * noise[net] * (across[:, None, :] + down[:, :, None]).min(axis=0)
        origin = np.array([self.columns, self.rows])
        first = np.floor((boxes[:, :2] - (box.right, box.bottom) - self.gap) / GRID) + origin + 1
        last = np.ceil((boxes[:, 2:] - (box.left, box.top) + self.gap) / GRID) + origin
        for left, top, right, bottom in np.maximum(np.hstack([first, last]), 0).astype(int).tolist():
            costs[top:bottom, left:right] = np.inf
        allowed = (y + box.top >= -self.half_height) & (y + box.bottom <= self.half_height)
        if own.component.role is Role.POWER:  # The supply comes in on the side away from the input.
            costs[:, x < 0] = np.inf
        if own.component.role is Role.POWER or not self.pins(own):  # It and the ground pin stand at the top edge.
            allowed &= y + box.top < GRID - self.half_height
        elif self.halves.bridges(own.component):
            allowed &= y == 0
        costs[~allowed] = np.inf
        return costs

    def _cost(self, poses: Poses) -> float:
        boxes = [pose.box for pose in poses.values()]
        cost = _WIDTH * (max(x.right for x in boxes) - min(x.left for x in boxes))
        cost += _PULL * GRID * sum(abs(pose.column) + abs(pose.row) for pose in poses.values())
        lines: list[tuple[float, ...]] = []
        for number, (net, points) in enumerate(self._nets(poses).items()):
            length, edges = _spanning_tree(tuple(sorted(points)))
            cost += self.weights[net] * length
            lines += [(*edge, number) for edge in edges]
        return cost + _CROSSING * _crossings(np.array(lines).reshape(-1, 5))


@lru_cache(maxsize=4096)
def _spanning_tree(points: tuple[Point, ...]) -> tuple[float, list[tuple[float, float, float, float]]]:
    """The length and the edges of the shortest tree in the Manhattan metric, by Prim's method."""
    (x, y), total, edges = points[0], 0.0, []
    waiting = [(math.inf, point, point) for point in points[1:]]
    while waiting:
        waiting = sorted(min(old, (abs(old[1][0] - x) + abs(old[1][1] - y), old[1], (x, y))) for old in waiting)
        length, (x, y), start = waiting.pop(0)
        total += length
        edges.append((*start, x, y))
    return total, edges


def _crossings(lines: Array) -> int:
    """How many pairs of lines of different nets cross. A row holds a line's two ends and its net's number."""
    x0, y0, x1, y1, net = lines.T
    dx, dy = (x1 - x0)[:, None], (y1 - y0)[:, None]
    first, second = (dx * (y - y0[:, None]) - dy * (x - x0[:, None]) for x, y in ((x0, y0), (x1, y1)))
    straddles = first * second <= 0
    return int((straddles & straddles.T & (net < net[:, None]) & ((first != 0) | (second != 0))).sum())
