"""Put the sections in order, share out the gain, choose the topologies, and trim the gain and the polarity."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from synth.errors import InfeasibleError
from synth.spec.section import Section
from synth.spec.setup import Setup
from synth.synthesis.dc_gain import SLIGHT, at_dc, wasted
from synth.synthesis.plan import Frame, Plan, without
from synth.synthesis.topology_choice import Chooser, Pick, Place
from synth.topologies import InvertingGain, NonInvertingGain, Summer, Topology

_AMPLIFIER = Section("gain")
_SOME_GAIN = 1.5  # A gain above this is worth sharing among the stages.
_HIGH_GAIN = 30.0  # A gain above this may need stages of its own.
_UNTRIMMED_DB = 0.22  # With standard values, an error in the gain up to this may be left untrimmed.
_EXACT_DB = 1e-6  # With exact values, only this much may be.
_MOST_TRIMS = 3  # At most this many stages are added to trim the gain.
_USUAL_VOS = 1e-3  # An ideal op-amp is planned for as if it had this offset, in volts.
_REST_SHARE = 0.2  # Amplified offsets may take this share of the swing.
_UNBLOCKED = 0.25  # In a filter that needs no DC, an amplifier is blocked once offsets would take this much of that.
_WASTED_DC = 3.0  # This is the cost, in op-amps, of amplifying a DC level that a later stage removes.
_CLOSE = 1.5  # A plan's estimated cost is taken to be wrong by at most this much.
_THIN = 6  # A plan's figures are taken on one in this many points of the grid.


class Share(NamedTuple):
    """A way to share out the gain. The peak so far climbs evenly to `ramp`; the `closer` gets what is left."""

    sections: tuple[Section, ...]
    ramp: float
    closer: int | None


def plan(frame: Frame, left: Setup, chooser: Chooser) -> Plan:
    """The cheapest of a few ways to build the chooser's target. `left` has the parts that the stages may use."""
    planner = _Planner(frame, left, chooser)
    if len(planner.target.branches) == 1:
        sections = planner.target.sections[:: -1 if frame.options.sharpest_first else 1]
        return planner.cascade(sections, planner.target.gain, planner.spec.polarity, ())
    return planner.parallel()


def _db(gain: float) -> float:
    return abs(20 * math.log10(gain))


def _alike(a: Section, b: Section) -> bool:
    """An all-pass's gain follows from its parts, so it differs a little between circuits."""
    return a == b or (a.kind == "allpass" and math.isclose(a.gain, b.gain, rel_tol=0.01))


class _Planner:
    def __init__(self, frame: Frame, setup: Setup, chooser: Chooser) -> None:
        assert chooser.limits.target
        self.frame, self.setup, self.chooser = frame, setup, chooser
        self.spec, self.target, self.aims = chooser.limits.spec, chooser.limits.target, chooser.effort.aims
        self.f = self.target.frequencies(self.spec.fmin, self.spec.fmax)
        self.whole = len(self.target.branches) == 1
        exact = setup.parts.resistors == "exact" and not setup.parts.stock
        allowed = self.spec.gain_tol if self.spec.has_mask else self.spec.tol_db
        self.untrimmed_db = _EXACT_DB if exact else min(_UNTRIMMED_DB, allowed / 2)
        self.most_dc_gain = _REST_SHARE * max(setup.swing, _USUAL_VOS) / (setup.opamp.vos or _USUAL_VOS)
        self.takes_dc = frame.setup.coupling == "dc"
        self.blocks_always = self.spec.curve == "riaa" and not (exact and setup.opamp.is_ideal)

    def blocks(self, dc_gain: float) -> bool:
        """Whether an amplifier that would bring the offsets' gain up to this is to have none at DC."""
        allowed = dict(self.spec.limits).get("max_offset", math.inf) / 2 / (self.setup.opamp.vos or _USUAL_VOS)
        most = min(_UNBLOCKED * self.most_dc_gain, allowed)
        return bool(self.chooser.corner) and (self.blocks_always or dc_gain > most)

    def bench(self, earlier: Iterable[Pick], *, first: bool = False, last: bool = False) -> Setup:
        """What one stage sees: the source if it is first, the load if it is last, and the stock that is left."""
        setup = replace(self.setup, source=self.setup.source * first, load=self.setup.load if last else math.inf)
        return without(setup, sum((pick.found.usage(0) for pick in earlier), Counter())) if setup.parts.stock else setup

    def cascade(self, sections: tuple[Section, ...], gain: float, polarity: str, earlier: Sequence[Pick]) -> Plan:
        peak = gain * float(np.abs(math.prod(s.response(self.f) for s in sections)).max())
        plans: list[tuple[float, Plan]] = []
        errors: list[InfeasibleError] = []

        def consider(shares: Iterable[Share]) -> None:
            for share in dict.fromkeys(shares):
                if plans and self.chooser.effort.weights.opamp * len(share.sections) >= min(cost for cost, _ in plans):
                    continue
                try:
                    trimmed = self.trimmed(self.picks(share, gain, earlier), gain, earlier)
                    plans.extend((self.cost(x), x) for x in (self.with_polarity(p, polarity, earlier) for p in trimmed))
                except InfeasibleError as error:
                    errors.append(error)

        consider(self.plain_shares(sections, peak))
        if self.whole:
            consider(self.further_shares(sections, peak, min(plans, key=lambda x: x[0])[1] if plans else None))
        if not plans:
            raise errors[min(len(errors), len([*self.plain_shares(sections, peak)])) - 1]
        ranked = sorted({round(cost, 6): plan for cost, plan in reversed(plans)}.items())
        passed_over = self.chooser.options.runner_up
        if passed_over >= len(ranked) or ranked[passed_over][0] > ranked[0][0] + _CLOSE:
            raise InfeasibleError("no further plan comes near to the cheapest.")
        return ranked[passed_over][1]

    def first_for_gain(self, sections: tuple[Section, ...], peak: float) -> int:
        """The first section that blocks the input's DC, if one does."""
        exposed = self.takes_dc and peak > SLIGHT
        return next((k for k, section in enumerate(sections) if exposed and not at_dc(section)), 0)

    def plain_shares(self, sections: tuple[Section, ...], peak: float) -> Iterator[Share]:
        """The gain in the first stage that may have it, in the last, in none, or in all of them."""
        first, last = self.first_for_gain(sections, peak), len(sections) - 1
        yield from (Share(sections, 1, closer) for closer in dict.fromkeys((first, last, None)))
        if last and peak > _SOME_GAIN:
            yield Share(sections, peak, last)

    def further_shares(self, sections: tuple[Section, ...], peak: float, best: Plan | None) -> Iterator[Share]:
        """An amplifier early, for noise and input impedance; the stages that block DC last, for offset; and one of them
        first, so that all the others may have gain."""
        if self.chooser.options.as_written or self.chooser.options.family in ("own", "phono"):
            return
        orders, count = [sections], len(sections)
        blocked = tuple(sorted(sections, key=lambda section: not at_dc(section)))
        if blocked != sections and not self.spec.sections and (self.aims or peak > _HIGH_GAIN):
            orders.append(blocked)
            yield from self.plain_shares(blocked, peak)
        if (k := self.first_for_gain(sections, peak)) and not self.spec.sections:
            orders[0] = (sections[k], *sections[:k], *sections[k + 1 :])
            yield from self.plain_shares(orders[0], peak)
        trims = [pick for pick in best.picks if not pick.section.f0 and pick.section.gain > 1] if best else []
        for order in orders if peak > 1 or trims else ():
            k = self.first_for_gain(order, peak)
            k += self.takes_dc and not at_dc(order[k])
            if (trims or (self.aims and peak > _SOME_GAIN)) and k < count:
                yield Share((*order[:k], _AMPLIFIER, *order[k:]), 1, k)
            if not best or trims[1:] or peak > _HIGH_GAIN or (self.aims and trims):
                yield Share((*order[:k], _AMPLIFIER, *order[k:]), peak, count)
                yield Share((*order, _AMPLIFIER), peak, count)
        if self.aims and (self.setup.source or not best or self.figures(best)[1] < self.aims.least_zin):
            yield Share((_AMPLIFIER, *sections), 1, count)

    def picks(self, share: Share, gain: float, earlier: Sequence[Pick]) -> list[Pick]:
        sections, options = share.sections, self.chooser.options
        picks: dict[int, Pick] = {}
        places: dict[int, Place] = {}
        offset_gains: dict[int, float] = {}
        so_far, dc_gain = np.ones(len(self.f)), 1.0

        def exposed(k: int) -> bool:
            """Whether the input's level reaches this stage, and a later one removes it."""
            return self.takes_dc and all(map(at_dc, sections[: k + 1])) and not places[k].passes_dc

        def may_block(k: int) -> bool:
            amplifies = not sections[k].f0 or sections[k].has_zero_between_poles
            return bool(self.chooser.corner) and amplifies and not exposed(k)

        def choose(k: int, wanted: float) -> Pick:
            plain = sections[k].kind in ("lowpass", "highpass")
            wanted = max(wanted, 1) if (plain and options.divider) or not sections[k].f0 else wanted
            wanted = 1 if plain and sections[k].q and options.unity else wanted
            loaded = k == len(sections) - 1 and sections[k].has_zero_between_poles  # It may end in a passive pole.
            setup = self.bench([*earlier, *picks.values()], first=k == 0 and self.whole, last=loaded)
            among = () if sections[k].f0 else (NonInvertingGain(),)
            last_chance = k == share.closer
            section = sections[k].with_gain(wanted)
            blocks = may_block(k) and self.blocks(offset_gains[k] * at_dc(section))
            return self.chooser.choose(section, setup, places[k]._replace(blocks=blocks), last_chance, among)

        lead = gain if share.closer == 0 else 1  # The later stages see about this gain from the closer.
        for k, section in enumerate(sections):
            before = float(so_far.max()) * (lead if k else 1)
            passes_dc = all(map(at_dc, sections[k + 1 :]))
            places[k], offset_gains[k] = Place(k == 0, before, passes_dc), dc_gain
            so_far = so_far * np.abs(section.response(self.f))
            unity = share.ramp == 1 and section.kind in ("lowpass", "highpass", "allpass")
            wanted = 1 if unity else share.ramp ** ((k + 1) / len(sections)) / so_far.max()
            if share.ramp > 1 and at_dc(section) and not all(map(at_dc, sections)) and not may_block(k):
                wanted = min(wanted, max((1 if exposed(k) else self.most_dc_gain) / dc_gain / at_dc(section), 1))
            if k != share.closer:
                picks[k] = choose(k, wanted)
            built = picks[k].section.gain if k in picks else wanted
            passed = picks[k].at_dc if k in picks else built * at_dc(section)
            so_far, dc_gain = so_far * built, max(dc_gain * passed, 1)
        if share.closer is not None:
            wanted = gain / math.prod(pick.section.gain for pick in picks.values())
            picks[share.closer] = choose(share.closer, 1 if _db(wanted) < self.untrimmed_db / 8 else wanted)
        return [picks[k] for k in range(len(sections))]

    def trimmed(self, picks: list[Pick], gain: float, earlier: Sequence[Pick]) -> list[Plan]:
        """The plan with last stages that trim the gain, and without them if the gain is near enough."""
        leftover = gain / math.prod(pick.section.gain for pick in picks)
        plans = [Plan(self.frame, tuple(picks), leftover)] if _db(leftover) <= self.untrimmed_db else []
        # A divider cannot amplify, nor drive the summer that joins the halves of a band-stop.
        among: list[Topology] = [] if self.whole and leftover < 1 else [NonInvertingGain(), InvertingGain()]
        errors, dc_gain = [], 1.0
        for pick in picks:
            dc_gain = max(dc_gain * pick.at_dc, 1)
        if blocks := self.whole and leftover > SLIGHT and self.blocks(dc_gain * leftover):
            among = [NonInvertingGain()]
        for count in range(1, _MOST_TRIMS + 1) if _db(leftover) > self.untrimmed_db / 2 else ():
            trims: list[Pick] = []
            try:
                for k in range(count):
                    rest = leftover / math.prod(trim.section.gain for trim in trims)
                    setup = self.bench([*earlier, *picks, *trims], last=k == count - 1)
                    section = Section("gain", gain=rest ** (1 / (count - k)))
                    place = Place(False, gain / rest, True, blocks)
                    amplifiers = among or ([InvertingGain()] if k < count - 1 else [])
                    trims.append(self.chooser.choose(section, setup, place, True, amplifiers))
            except InfeasibleError as error:
                errors.append(error)
                continue
            rest = leftover / math.prod(trim.section.gain for trim in trims)
            plans.append(Plan(self.frame, (*picks, *trims), rest))
            if _db(rest) <= self.untrimmed_db and trims[0].droop < self.chooser.effort.weights.opamp:
                break
        if not plans:
            raise errors[0]
        return plans

    def with_polarity(self, plan: Plan, polarity: str, earlier: Sequence[Pick]) -> Plan:
        picks = plan.picks
        if polarity == "any" or sum(pick.inverting for pick in picks) % 2 == (polarity == "inverted"):
            return plan
        at = len(picks) - (not picks[-1].topology.opamps)  # The inverter goes ahead of a divider.
        inverter = self.chooser.choose(_AMPLIFIER, self.bench([*earlier, *picks]), Place(), True, [InvertingGain()])
        plans = [replace(plan, picks=(*picks[:at], inverter, *picks[at:]))]
        for k, pick in enumerate(picks):
            for rival in pick.rivals:
                if rival.inverting != pick.inverting and _alike(rival.section, pick.section):
                    plans.append(replace(plan, picks=(*picks[:k], replace(rival, rivals=(pick,)), *picks[k + 1 :])))
        return min(plans, key=self.cost)

    def cost(self, plan: Plan) -> float:
        """The stages' own costs, those of inner levels that clip early or sink into the noise, and the figures'."""
        w = self.chooser.effort.weights
        peaks = np.cumprod([np.abs(pick.section.response(self.f)) for pick in plan.picks], axis=0).max(axis=1)
        total = sum(pick.cost for pick in plan.picks) + w.levels(peaks) + w.gain_error * _db(plan.leftover)
        if self.takes_dc and (excess := wasted(pick.at_dc for pick in plan.picks)) > SLIGHT:
            total += w.opamp * _WASTED_DC + w.inner_peak * _db(excess)
        if self.aims and self.whole:
            return total + self.figures(plan)[0] - sum(float(p.found.figures[p.cheapest]) for p in plan.picks)
        dc_gain = 0.0
        for pick in plan.picks:
            dc_gain = dc_gain * pick.at_dc + (1 if pick.at_dc == 1 else max(pick.section.gain, 1))
        early = sum(_db(max(peaks[-1] / peak, 1)) for peak in peaks) / len(peaks)
        return total + w.offset * _db(max(_HIGH_GAIN, dc_gain) / _HIGH_GAIN) + w.gain_late * early

    def figures(self, plan: Plan) -> tuple[float, float]:
        """What the whole circuit's figures cost, with each stage's cheapest parts; and its input impedance."""
        assert self.aims
        limits, board = self.chooser.limits, plan.board([pick.cheapest for pick in plan.picks])
        probe = limits.probe(board.circuit, self.setup.source, _THIN)
        try:
            missed = float(limits.shortfall(limits.figure_margins(probe)))
            return float(self.aims.cost(probe)) + self.aims.weights.limit * missed, float(probe.zin)
        except np.linalg.LinAlgError:
            return math.inf, 0.0

    def parallel(self) -> Plan:
        """A low-pass and a high-pass of one polarity and unit gain, and a summer that gives the gain."""
        choose = self.chooser.choose
        head: tuple[Pick, ...] = ()
        if self.setup.source:
            head = (choose(_AMPLIFIER, self.bench((), first=True), Place(True), True, [NonInvertingGain()]),)
        low = self.cascade(self.target.branches[0], 1, "normal", head).picks
        high = self.cascade(self.target.branches[1], 1, "normal", head + low).picks
        picks = head + low + high
        picks += (
            choose(Section("gain", gain=self.target.gain), self.bench(picks, last=True), Place(), True, [Summer()]),
        )
        if self.spec.polarity == "normal":
            picks += (choose(_AMPLIFIER, self.bench(picks, last=True), Place(), True, [InvertingGain()]),)
        return Plan(self.frame, picks, fork=(len(head), len(head + low), len(head + low + high)))
