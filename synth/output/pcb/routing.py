"""Route a placed board by negotiated congestion (McMurchie and Ebeling, "PathFinder", 1995), with A* on a grid.

Nets may share a point at first. Its price then rises until all but one of them go another way. The bottom layer is
the ground plane, so a track there is dear, and each ground pad on top only needs a via.
"""

import heapq
import itertools
import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field

from synth.output.pcb.components import GND, Role, Schematic
from synth.output.pcb.maze import FREE, Maze, Terminal

# Costs are in steps of the grid on the top layer.
_VIA = 4.0
_BOTTOM = 7.0  # A step on the bottom layer costs this.
_BENDS = (0.0, 0.6, 2.5)  # These are for a turn of 0, 45 and 90 degrees. None is sharper.
_MIRRORED = 0.5  # A step costs this share where the net's counterpart in the other half has its mirror image.
_AMONG_PARTS = 1.0  # A supply pays this for each step among the signal's parts, or where it would have to be thin.
_BESIDE_INPUT = 0.5  # Any net pays this for each step next to an op-amp's input.
_RAIL_WEIGHT = 0.15  # A supply gives way to any signal, so it is the one that dives under a crossing.
_FIRST_PRICE = 1.0  # Sharing a point with another net costs this at first.
_PRICE_GROWTH = 1.4  # That cost grows by this factor in each round.
_ROUNDS = 30
_HEADINGS = ((1, 0), (1, 1), (0, 1), (-1, 1), (-1, 0), (-1, -1), (0, -1), (1, -1))
_ANY = len(_HEADINGS)

Path = list[int]


@dataclass(eq=False)
class Wiring:
    """Terminals to join, or a single one to take to the ground plane. `claims` are the points that the paths need."""

    net: str
    terminals: list[Terminal]
    weight: float
    paths: list[Path] = field(default_factory=list)
    claims: set[int] = field(default_factory=set)
    is_open: bool = True


def route(schematic: Schematic, maze: Maze, counterparts: Mapping[str, str]) -> list[Wiring]:
    """A wiring that found no way of its own is left open, with no paths."""
    router, wirings = _Router(schematic, maze, counterparts), _wirings(schematic, maze)
    for wiring in wirings:
        router.reroute(wiring)
    for _ in range(_ROUNDS):
        if not (waiting := [x for x in wirings if router.shared(x)]):
            break
        router.raise_prices({point for x in waiting for point in router.shared(x)})
        for wiring in filter(router.shared, reversed(waiting)):
            router.reroute(wiring)
    for wiring in reversed(wirings):
        if router.shared(wiring):
            router.lift(wiring)
    # With no more sharing allowed, each takes its best way again, which undoes detours that are no longer needed.
    router.forbid_sharing()
    for wiring in wirings * 2:
        router.reroute(wiring)
    return wirings


def _wirings(schematic: Schematic, maze: Maze) -> list[Wiring]:
    """The most sensitive first. A rail runs to the bypass capacitors, and each pin is fed from its own."""
    terminals: dict[str, list[Terminal]] = defaultdict(list)
    for terminal in maze.terminals:
        terminals[terminal.net].append(terminal)
    wirings = [Wiring(GND, [x], 3) for x in terminals.pop(GND) if not x.pad.through]
    for capacitor in schematic.having(Role.BYPASS):
        for rail in schematic.rails.intersection(capacitor.nets.values()):
            pins = [x for x in terminals[rail] if x.owner == capacitor.serves]
            wirings.append(Wiring(rail, [*(x for x in terminals[rail] if x.owner == capacitor.name), *pins], 3))
            terminals[rail] = [x for x in terminals[rail] if x not in pins]
    wirings += [
        Wiring(net, x, schematic.weight(net) or _RAIL_WEIGHT) for net, x in terminals.items() if net and len(x) > 1
    ]
    return sorted(wirings, key=lambda wiring: -wiring.weight)


class _Router:
    def __init__(self, schematic: Schematic, maze: Maze, counterparts: Mapping[str, str]) -> None:
        self.maze, self.counterparts, self.price = maze, counterparts, _FIRST_PRICE
        self.rails = schematic.rails
        self.inputs = schematic.inputs.keys() - schematic.outputs.keys() - schematic.references
        self.users: dict[int, list[str]] = defaultdict(list)
        self.history: dict[int, float] = {}
        self.moves = [self._moves(heading) for heading in range(_ANY + 1)]

    def _moves(self, heading: int) -> list[tuple[int, int, int, int, float, float]]:
        """Each new heading, with its step in all, across and down; its length; and the cost of the turn."""
        moves = []
        for new, (dx, dy) in enumerate(_HEADINGS):
            turn = 0 if heading == _ANY else min((new - heading) % _ANY, (heading - new) % _ANY)
            if turn < len(_BENDS):
                down = dy * self.maze.columns
                moves.append((new, dx + down, dx, down, math.hypot(dx, dy), _BENDS[turn]))
        return moves

    def shared(self, wiring: Wiring) -> list[int]:
        return [point for point in wiring.claims if any(net != wiring.net for net in self.users[point])]

    def raise_prices(self, points: Iterable[int]) -> None:
        self.price *= _PRICE_GROWTH
        for point in points:
            self.history[point] = self.history.get(point, 0) + 1

    def forbid_sharing(self) -> None:
        self.price, self.history = math.inf, {}

    def lift(self, wiring: Wiring) -> None:
        for point in wiring.claims:
            self.users[point].remove(wiring.net)
        wiring.paths, wiring.claims, wiring.is_open = [], set(), True

    def reroute(self, wiring: Wiring) -> None:
        before = wiring.paths
        self.lift(wiring)
        wiring.paths = self._tree(wiring) or before
        wiring.is_open = not wiring.paths
        wiring.claims = {point for path in wiring.paths for point in self.maze.claims(path)}
        for point in wiring.claims:
            self.users[point].append(wiring.net)

    def _tolls(self, wiring: Wiring) -> dict[int, float]:
        """What it pays for each point that is not free of charge."""
        net, columns = wiring.net, self.maze.columns
        tolls = defaultdict(float, dict.fromkeys(self.maze.among_parts if net in self.rails else (), _AMONG_PARTS))
        for point, past in self.history.items():
            tolls[point] += past / wiring.weight
        for point, nets in self.users.items():
            if len(nets) > nets.count(net):
                tolls[point] += self.price * (1 + self.history.get(point, 0)) / wiring.weight
                if nets[0] in self.inputs and point < self.maze.size and net != GND:
                    for step in (-columns, -1, 1, columns):
                        tolls[point + step] += _BESIDE_INPUT / wiring.weight
        return tolls

    def _tree(self, wiring: Wiring) -> list[Path]:
        """Join the nearest terminal to those already joined, until none is left. Empty if one cannot be reached."""
        net, tolls, twin = wiring.net, self._tolls(wiring), self.counterparts.get(wiring.net)
        mirrored = {self.maze.mirror(point) for point, nets in self.users.items() if twin in nets} if twin else ()
        first, *waiting = wiring.terminals
        reached, joined, paths = dict(first.entries), [first], []
        if not waiting:
            return [path] if (path := self._search(net, reached, None, tolls, mirrored)) else []
        while waiting:
            pairs = itertools.product(waiting, joined)
            target, _ = min(pairs, key=lambda pair: math.dist(pair[0].pad.box.centre, pair[1].pad.box.centre))
            if not (path := self._search(net, reached, target, tolls, mirrored)):
                return []
            waiting.remove(target)
            joined.append(target)
            paths.append(path)
            reached |= target.entries | dict.fromkeys(path, 0.0)
        return paths

    def _search(
        self,
        net: str,
        starts: Mapping[int, float],
        target: Terminal | None,
        tolls: Mapping[int, float],
        mirrored: Collection[int],
    ) -> Path:
        """The cheapest path to the target, or to the bottom layer if there is none."""
        maze, toll = self.maze, tolls.get
        size, columns, owners, extra, allowed = maze.size, maze.columns, maze.owners, maze.extra, (FREE, net)
        ends = target.entries if target else {}
        goal_row, goal_column = divmod(min(ends, key=ends.__getitem__, default=0) % size, columns)

        def estimate(point: int) -> float:
            row, column = divmod(point % size, columns)
            across, down = abs(column - goal_column), abs(row - goal_row)
            return (across + 0.414 * down if across > down else down + 0.414 * across) if target else 0

        costs = {point: cost + toll(point, 0) for point, cost in starts.items()}
        queue = [(cost + estimate(point), cost, point, _ANY) for point, cost in costs.items()]
        heapq.heapify(queue)
        parents: dict[int, int] = {}
        least, last = math.inf, None
        while queue:
            bound, cost, point, heading = heapq.heappop(queue)
            if bound >= least:
                break
            if cost > costs[point]:
                continue
            if (point in ends or (not target and point >= size)) and cost + ends.get(point, 0) < least:
                least, last = cost + ends.get(point, 0), point
            rate = _BOTTOM if point >= size else _MIRRORED if point in mirrored else 1
            steps = []
            for new, step, across, down, length, bend in self.moves[heading]:
                if owners[to := point + step] not in allowed:
                    continue
                price = rate * length + bend + extra[to] + toll(to, 0)
                if across and down:  # A diagonal needs the two points that it passes between.
                    if owners[point + across] not in allowed or owners[point + down] not in allowed:
                        continue
                    price += toll(point + across, 0) + toll(point + down, 0)
                steps.append((to, new, cost + price))
            if (price := maze.via_costs[point % size]) < math.inf:
                to = (point + size) % (2 * size)
                price += _VIA + toll(to, 0) + sum(toll(x, 0) for x in maze.via_claims(point))
                steps.append((to, _ANY, cost + price))
            for to, new, total in steps:
                if total < costs.get(to, math.inf):
                    costs[to], parents[to] = total, point
                    heapq.heappush(queue, (total + estimate(to), total, to, new))
        path = [] if last is None else [last]
        while path and path[-1] in parents:
            path.append(parents[path[-1]])
        return path[::-1]
