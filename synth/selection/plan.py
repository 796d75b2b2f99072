"""Share out the gain among the sections, choose their topologies, and add what trims the gain and the polarity."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from synth.approximation.target import Target
from synth.errors import InfeasibleError
from synth.selection.choices import Chooser, Pick
from synth.sizing.candidates import Piece, quantities
from synth.spec.filter import Spec
from synth.spec.section import Section
from synth.spec.setup import Setup
from synth.topologies import InvertingGain, NonInvertingGain, Summer


@dataclass(frozen=True)
class Plan:
    """`fork` is as in `Board`. `leftover` is the asked gain over the planned one, where that is too near 1 to trim."""

    picks: tuple[Pick, ...]
    leftover: float = 1.0
    fork: tuple[int, int, int] | None = None


def without(setup: Setup, used: Counter[Piece]) -> Setup:
    """The setup with these parts taken out of its stock."""
    left = quantities(setup.parts)
    if not any(piece in left for piece in used):
        return setup
    by_piece = {(item.kind, item.value): item for item in setup.parts.stock}
    stock = [replace(item, quantity=max(left[p] - used[p], 0) if p in left else None) for p, item in by_piece.items()]
    return replace(setup, parts=replace(setup.parts, stock=tuple(stock)))


def plan(spec: Spec, target: Target, setup: Setup, chooser: Chooser) -> Plan:
    """The cheapest of a few ways to build the target."""
    planner = _Planner(spec, target, setup, chooser)
    if len(target.branches) == 1:
        return planner.cascade(target.sections, target.gain, spec.polarity, ())
    return planner.parallel()


class _Planner:
    def __init__(self, spec: Spec, target: Target, setup: Setup, chooser: Chooser) -> None:
        self.spec, self.target, self.setup, self.chooser = spec, target, setup, chooser
        self.f = target.frequencies(spec.fmin, spec.fmax)
        exact = setup.parts.resistors == "exact" and not setup.parts.stock
        self.untrimmed_db = 1e-6 if exact else min(0.22, (spec.gain_tol if spec.has_mask else spec.tol_db) / 2)

    def bench(self, earlier: Iterable[Pick], *, first: bool = False, last: bool = False) -> Setup:
        """What one stage sees: the source if it is first, the load if it is last, and the stock that is left."""
        setup = replace(self.setup, source=self.setup.source * first, load=self.setup.load if last else math.inf)
        return without(setup, sum((pick.found.usage(0) for pick in earlier), Counter())) if setup.parts.stock else setup

    def cascade(self, sections: Sequence[Section], gain: float, polarity: str, earlier: Sequence[Pick]) -> Plan:
        last = len(sections) - 1
        ways = [(False, 0), (False, last), (False, None)]
        peak = gain * np.abs(math.prod(s.response(self.f) for s in sections)).max()
        if last and peak > 1.5:
            ways.append((True, last))
        plans, errors = [], []
        for ramp, closer in dict.fromkeys(ways):
            try:
                picks = self.sections(sections, gain, peak if ramp else 1, closer, earlier)
                plans += [self.with_polarity(p, polarity, earlier) for p in self.trimmed(picks, gain, earlier)]
            except InfeasibleError as error:
                errors.append(error)
        if not plans:
            raise errors[-1]
        return min(plans, key=self.cost)

    def sections(
        self, sections: Sequence[Section], gain: float, ramp: float, closer: int | None, earlier: Sequence[Pick]
    ) -> list[Pick]:
        """Each stage brings the peak so far to a level that climbs to `ramp`. The `closer` gets what gain is left."""
        picks: dict[int, Pick] = {}
        so_far = np.ones(len(self.f))

        def choose(k: int, wanted: float) -> Pick:
            plain = sections[k].kind in ("lowpass", "highpass")
            wanted = max(wanted, 1) if plain and self.chooser.options.divider else wanted
            wanted = 1 if plain and sections[k].q and self.chooser.options.unity else wanted
            setup = self.bench([*earlier, *picks.values()], first=k == 0 and len(self.target.branches) == 1)
            return self.chooser.choose(sections[k].with_gain(wanted), setup, last_chance=k == closer)

        for k, section in enumerate(sections):
            so_far = so_far * np.abs(section.response(self.f))
            unity = ramp == 1 and section.kind in ("lowpass", "highpass", "allpass")
            wanted = 1 if unity else ramp ** ((k + 1) / len(sections)) / so_far.max()
            if k != closer:
                picks[k] = choose(k, wanted)
            so_far = so_far * (picks[k].section.gain if k in picks else wanted)
        if closer is not None:
            wanted = gain / math.prod(pick.section.gain for pick in picks.values())
            picks[closer] = choose(closer, 1 if abs(20 * math.log10(wanted)) < self.untrimmed_db / 8 else wanted)
        return [picks[k] for k in range(len(sections))]

    def trimmed(self, picks: list[Pick], gain: float, earlier: Sequence[Pick]) -> list[Plan]:
        """The plan with a last stage that trims the gain, and without one if the gain is near enough."""
        leftover = gain / math.prod(pick.section.gain for pick in picks)
        off = abs(20 * math.log10(leftover))
        plans = [Plan(tuple(picks), leftover)] if off <= self.untrimmed_db else []
        if off > self.untrimmed_db / 2:
            setup = self.bench([*earlier, *picks], last=True)
            # The halves of a band-stop drive a summer, which a divider could not.
            among = (NonInvertingGain(), InvertingGain()) if len(self.target.branches) > 1 else ()
            trim = self.chooser.choose(Section("gain", gain=leftover), setup, last_chance=True, among=among)
            plans.append(Plan((*picks, trim), leftover / trim.section.gain))
        return plans

    def with_polarity(self, plan: Plan, polarity: str, earlier: Sequence[Pick]) -> Plan:
        picks = plan.picks
        if polarity == "any" or sum(pick.inverting for pick in picks) % 2 == (polarity == "inverted"):
            return plan
        at = len(picks) - (not picks[-1].topology.opamps)  # ahead of a divider
        setup = self.bench([*earlier, *picks])
        inverter = self.chooser.choose(Section("gain"), setup, last_chance=True, among=[InvertingGain()])
        plans = [replace(plan, picks=(*picks[:at], inverter, *picks[at:]))]
        for k, pick in enumerate(picks):
            for rival in pick.rivals:
                if rival.inverting != pick.inverting and rival.section == pick.section:
                    plans.append(replace(plan, picks=(*picks[:k], replace(rival, rivals=(pick,)), *picks[k + 1 :])))
        return min(plans, key=self.cost)

    def cost(self, plan: Plan) -> float:
        """The stages' own costs, and those of inner levels that would clip early or sink into the noise."""
        levels = np.cumsum([20 * np.log10(np.abs(p.section.response(self.f)) + 1e-30) for p in plan.picks], axis=0)
        peaks = levels.max(axis=1)
        over, under = peaks.max() - peaks[-1], max(min(0, peaks[-1]) - peaks.min(), 0)
        headroom = 0.05 * over + 0.3 * max(over - 6, 0) + 0.03 * under + 0.15 * max(under - 6, 0)
        return sum(pick.cost for pick in plan.picks) + headroom + 4 * abs(20 * math.log10(plan.leftover))

    def parallel(self) -> Plan:
        """A low-pass and a high-pass of one polarity and unit gain, and a summer that gives the gain."""
        head: tuple[Pick, ...] = ()
        if self.setup.source:
            follower = [NonInvertingGain()]
            head = (self.chooser.choose(Section("gain"), self.bench((), first=True), last_chance=True, among=follower),)
        low = self.cascade(self.target.branches[0], 1, "normal", head).picks
        high = self.cascade(self.target.branches[1], 1, "normal", head + low).picks
        picks = head + low + high
        setup = self.bench(picks, last=True)
        picks += (
            self.chooser.choose(Section("gain", gain=self.target.gain), setup, last_chance=True, among=[Summer()]),
        )
        if self.spec.polarity == "normal":
            setup = self.bench(picks, last=True)
            picks += (self.chooser.choose(Section("gain"), setup, last_chance=True, among=[InvertingGain()]),)
        return Plan(picks, fork=(len(head), len(head + low), len(head + low + high)))
