"""Stages for a board with several outputs. What the ways have in common is built once, so they form a tree.

Each run of stages between two branchings is sized for its own gain and sign. Equal sections in it are sized once, and
so get equal parts.
"""

import itertools
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from operator import and_, mul

from synth.circuit.board import INPUT, Board
from synth.errors import InfeasibleError, TopologyLimitError
from synth.spec.cures import cured
from synth.spec.filter import Spec
from synth.spec.outputs import Way
from synth.spec.section import Section
from synth.spec.setup import Setup
from synth.synthesis.problem import Problem
from synth.synthesis.reference import nearest
from synth.topologies import (
    Divider,
    FirstOrderAllpass,
    FriendBiquad,
    FriendWithGain,
    InvertingGain,
    NonInvertingGain,
    Stage,
    Topology,
)
from synth.topologies.first_order import calm_ohms
from synth.topologies.sizing.aims import Aims
from synth.topologies.sizing.candidates import Candidates, Effort
from synth.topologies.sizing.shelf import shelf
from synth.topologies.sizing.weights import customary

_SAME_GAIN = 0.025  # A gain needs no trimming within this share of the wanted one, for each decibel of `tol_db`.
_FAR_GAIN = 0.02  # A stage that is further off than this share, or inverts, may cost an amplifier later.
_USUAL_ZIN = 5e3  # All the ways together present this many ohms, unless the user asks otherwise.
_LEAST_PAIR_OHMS = 2e3  # With less, its equal resistors would load the op-amps.
_BELOW_CALM = 0.7  # An all-pass takes this share of the resistance at which it would peak.
_BULKY = 3.0  # This is the cost of a decade above the largest C0G capacitor, since every way has many.
_KEPT = 80  # This many sets of parts are kept for each stage.
_FOLLOWER = Section("gain")


@dataclass(frozen=True, eq=False)
class Sized:
    """A stage, with the other sets of parts that would do for it. `factor` is its gain over that which its section
    has in the spec, with its sign."""

    stage: Stage
    found: Candidates
    row: int
    factor: float
    cost: float


@dataclass(frozen=True)
class Tree:
    """Stages in the board's order, each with the one that feeds it, and the stage behind each output."""

    stages: tuple[Sized, ...] = ()
    feeds: tuple[int, ...] = ()
    taps: tuple[tuple[str, int], ...] = ()

    @property
    def cost(self) -> float:
        return _cost(self.stages)

    def grown(self, run: Sequence[Sized], after: int) -> "Tree":
        first = len(self.stages)
        feeds = [after, *range(first, first + len(run) - 1)][: len(run)]
        return replace(self, stages=(*self.stages, *run), feeds=(*self.feeds, *feeds))

    def board(self, problem: Problem) -> Board:
        """Its netlist shows the plain sum of the outputs as `out`."""
        stages, feeds = tuple(x.stage for x in self.stages), tuple((k,) for k in self.feeds)
        return Board(stages, problem.setup, feeds, taps=self.taps, watched=tuple((name, 1.0) for name, _ in self.taps))


def _cost(run: Sequence[Sized]) -> float:
    return sum(x.cost for x in run)


class Planner:
    """It runs each stage's search once, however many trees it grows."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.setup = problem, replace(problem.setup, source=0.0, load=math.inf)
        self._known: dict[tuple[Topology, Section, float], Candidates | None] = {}
        self._near = _SAME_GAIN * min(problem.spec.tol_db, Spec.tol_db)
        self.weights = replace(customary(problem.weights), capacitors=problem.weights.capacitors._replace(above=_BULKY))
        self._zin = max(dict(problem.spec.limits).get("min_zin", 0), _USUAL_ZIN)

    def tree(self, ways: Sequence[Way], buffered: bool) -> Tree:
        """The cheapest, of either polarity where that is free. A `buffered` one starts with a stage of its own."""
        signs = {"any": (1, -1), "normal": (1,), "inverted": (-1,)}[self.problem.spec.polarity]
        plain: list[Topology | None] = [] if self.setup.shifts else [NonInvertingGain() if buffered else None]
        paths, trees = [(way, list(way.path)) for way in ways], []
        for topology in [*plain, InvertingGain()]:  # One that inverts can shift the level, or invert every way at once.
            run = [self._needed(_FOLLOWER, [topology], self._zin, "it drives every way")] if topology else []
            start, gain = Tree().grown(run, INPUT), math.prod(x.factor for x in run)
            trees += [self._branch(start, len(run) - 1, gain * sign, paths) for sign in signs]
            if len(signs) > 1:  # Where the polarity is free, an inverter wins nothing.
                break
        return min(trees, key=lambda tree: round(tree.cost, 2))

    def _branch(
        self, tree: Tree, after: int, gain: float, paths: list[tuple[Way, list[Section]]], zin: float = 0
    ) -> Tree:
        """Add what these ways still need, behind the stage `after`, where the signal has this gain."""
        common = reduce(and_, (Counter(rest) for _, rest in paths))
        shared = [section for section in dict.fromkeys(paths[0][1]) for _ in range(common[section])]
        names = [way.name for way, _ in paths]
        reason = f"for the {names[0]} output" if len(names) == 1 else f"shared by {', '.join(names)}"
        zin = zin or self._zin * (after == INPUT)
        if len(paths) == 1:
            way = paths[0][0]
            tree = tree.grown(self._run(shared, way.sign * way.gain / gain, zin, reason), after)
            return replace(tree, taps=(*tree.taps, (way.name, len(tree.stages) - 1)))
        if shared:
            run = self._run(shared, None, zin, reason)
            tree, gain = tree.grown(run, after), gain * math.prod(x.factor for x in run)
            after, zin = len(tree.stages) - 1, 0
        for _, rest in (paths := [(way, list(rest)) for way, rest in paths]):
            for section in shared:
                rest.remove(section)
        sides = [list(side) for _, side in itertools.groupby(paths, lambda path: path[1][0])]
        for side in sides:
            tree = self._branch(tree, after, gain, side, zin * len(sides))
        return tree

    def _run(self, sections: list[Section], wanted: float | None, zin: float, reason: str) -> list[Sized]:
        """Stages in a row with this gain. With None, the gain is one, of either sign.

        A second-order all-pass loses gain on one op-amp. So it comes first, and those after it can make that up.
        """
        sections = sorted(sections, key=lambda section: not (section.kind == "allpass" and section.q))
        groups = [(section, len(list(same))) for section, same in itertools.groupby(sections)]
        zins = [zin, *[0] * len(groups)]
        plain = [self._needed(s, self._topologies(s), z, reason) for (s, _), z in zip(groups, zins, strict=False)]

        def row(chosen: Sequence[Sized]) -> list[Sized]:
            return [x for x, (_, count) in zip(chosen, groups, strict=True) for _ in range(count)]

        built = math.prod(x.factor for x in row(plain))
        short = abs(1 / built) if wanted is None else wanted / built
        if abs(short - 1) <= self._near:
            return row(plain)
        runs = [row(plain) + last for last in self._amplifiers(short, f"it sets the level and polarity, {reason}")]
        for k, (section, count) in enumerate(groups):  # One group may take up the gain, and save that op-amp.
            factor = abs(plain[k].factor) * abs(short) ** (1 / count)
            for other in self._options(section, factor, self._topologies(section), zins[k], reason):
                if abs((other.factor / plain[k].factor) ** count / short - 1) <= self._near:
                    runs.append(row([*plain[:k], other, *plain[k + 1 :]]))
        if not runs:
            raise InfeasibleError(f"no parts give the gain of {short:.4g} that is needed {reason}. Widen r_range.")
        return min(runs, key=lambda run: _cost(run) + self._headroom_cost(run))

    def _headroom_cost(self, run: Sequence[Sized]) -> float:
        """That of levels within a run which lie above both of its ends, and clip first."""
        levels = [1.0, *itertools.accumulate((abs(x.factor) for x in run), mul)]
        return self.weights.headroom * 20 * math.log10(max(levels) / max(levels[0], levels[-1]))

    def _amplifiers(self, gain: float, reason: str) -> Iterator[list[Sized]]:
        """What gives this gain at the end of a run, with an op-amp to drive the output."""
        topology = InvertingGain() if gain < 0 else NonInvertingGain() if gain > 1 else Divider()
        for sized in self._options(_FOLLOWER, abs(gain), [topology], 0, reason):
            follower = [] if topology.opamps else [self._needed(_FOLLOWER, [NonInvertingGain()], 0, reason)]
            yield [sized, *follower]

    def _topologies(self, section: Section) -> list[Topology]:
        options = self.problem.options
        first = list(options.first_choice)
        if FriendBiquad() in first:
            first.append(FriendWithGain())
        if suited := [t for t in first if t.suits(section)] or [t for t in options.fallback if t.suits(section)]:
            return suited
        error = TopologyLimitError(f"topology {options.family!r} has no circuit for this section ({section}).")
        raise cured(error, {"topology": "auto"})

    def _needed(self, section: Section, topologies: Sequence[Topology], zin: float, reason: str) -> Sized:
        """The best stage at the section's own gain. One that cannot give it may cost an amplifier later."""
        if not (found := list(self._options(section, 1, topologies, zin, reason))):
            raise topologies[0].refusal(section, self.setup)
        return min(found, key=lambda x: x.cost + self.weights.opamp * (abs(x.factor - 1) > _FAR_GAIN) / 2)

    def _options(
        self, section: Section, factor: float, topologies: Sequence[Topology], zin: float, reason: str
    ) -> Iterator[Sized]:
        """Each topology's best stage, as near as it comes to this many times the section's gain."""
        weights, has_one = self.weights, False
        for topology in sorted(topologies, key=lambda t: t.opamps):
            if has_one and topology.opamps > 1 and section.kind in ("lowpass", "highpass"):
                return
            gain = float(f"{section.gain * factor:.6g}")
            low, high = topology.gain_range(section) or (gain, gain)
            asked = section.with_gain(min(max(gain, low), high))
            if found := self._search(topology, asked, zin):
                row, has_one = int(found.cost.argmin()), True
                stage = replace(topology.stage(asked, self._setup_for(topology, zin), found, row), reason=reason)
                sign = -1 if stage.inverting else 1
                cost = weights.opamp * topology.opamps + float(found.cost[row])
                yield Sized(stage, found, row, sign * stage.gain / section.gain, cost)

    def _search(self, topology: Topology, section: Section, zin: float) -> Candidates | None:
        if (key := (topology, section, zin)) not in self._known:
            spec, weights = self.problem.spec, self.weights
            weights = weights if self.problem.counts_figures else replace(weights, noise=0)
            count = max(len(way.path) for way in spec.ways)
            aims = Aims.of(self.setup, weights, (spec.band[0], spec.band[1]), count, spec.gain, zin or None)
            effort = Effort(keep=_KEPT, weights=weights, aims=aims.for_ranking(spec.gain))
            self._known[key] = topology.search(section, self._setup_for(topology, zin), effort)
        return self._known[key]

    def _setup_for(self, topology: Topology, zin: float) -> Setup:
        """What a stage is sized for. Later first-order all-passes all get one value for their equal resistors."""
        setup = self.setup
        if isinstance(topology, InvertingGain) and zin:  # As the input's buffer, it makes up for the source.
            return replace(setup, source=self.problem.setup.source)
        if not isinstance(topology, FirstOrderAllpass) or zin or setup.parts.stock or setup.fixed:
            return setup
        wanted = self.weights.resistors.favourite
        if setup.opamp.gbw < math.inf:
            wanted = min(wanted, max(_BELOW_CALM * calm_ohms(setup.opamp), _LEAST_PAIR_OHMS))
        return replace(setup, fixed=(("RA", nearest(shelf(setup.parts, "R").values, wanted)),))
