"""Find the fewest parts whose standard values meet a spec.

Sets of parts grow one at a time from none, in a beam, and shrink one at a time from all. Each set is fitted in exact
values. Those that come near are rounded, the smallest first.
"""

import contextlib
import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from itertools import islice

import numpy as np

from spice.arrays import Array
from spice.solving.mna import growing
from synth.analysis.foreign import Subject
from synth.analysis.pole_matching import Pole, grouped, mismatches, nearest_target
from synth.checking import Question, solved
from synth.optimize.circuit import CircuitObjective
from synth.optimize.objective import Task
from synth.optimize.rounding import optimum, rounded
from synth.requirements.base import squared, worst
from synth.requirements.limits import Limits
from synth.retuning.fitting import Fitter, Trial
from synth.retuning.freedom import Freedom
from synth.spec.approximation.target import given_target

_POINTS = 4  # The grid has this many points in each span, and one more for every two orders.
_SKIRT_DB = 20  # A target's skirts are followed this far down.
_SKIRT_POINTS = 30  # The skirts are followed at up to this many points.
_SKIRT_SLACK_DB = 1.0  # On the skirts the response may be this much further off than `tol_db`.
_STARTS = 16  # A fit of many parts is tried from this many starts.
_SCATTER = 1.2  # The last start is scattered by about this many nepers.
_LONG_FIT = 60  # A fit of many parts takes this many evaluations.
_SHORT_FIT = 14  # A fit of a few parts takes this many evaluations.
_ROUNDS = 2  # After a fit, the optimiser takes this many rounds.
_BEAM = 5  # The beam search keeps this many sets of parts.
_BRANCHES = 6  # The beam search tries this many further parts on each set.
_DEPTH = 10  # The beam search grows no set beyond this many parts.
_NUDGE = 1e-3  # A part is moved by this many nepers, to see which poles it moves.
_RESTORED = 3  # To shrink a set, this many of its parts are each tried at their old value.
_NEAR_SHORTFALL = 0.3  # The optimiser may yet remove a shortfall below this.
_MET_SHORTFALL = 0.01  # Rounding may yet remove a shortfall below this.
_AS_GOOD = 1.05  # A circuit with fewer changes is preferred while its cost is within this factor.

Values = dict[str, float]


def answers(subject: Subject, freedom: Freedom, question: Question) -> Iterator[Values]:
    """New values by name that meet the spec by our own maths, the fewest first; and last the nearest others.

    With no mask only the pass band is judged, which one wrong stage can be bent to suit another. Where that
    happens, values that follow the target down its skirts come first.
    """
    spec = question.spec
    if spec.has_mask:
        target = nearest_target(solved(subject, spec)[1], spec, question.halves)
    else:
        target = given_target(spec, halves=question.halves)
    limits = Limits.of(spec, target, _POINTS + target.order // 2)
    with contextlib.suppress(np.linalg.LinAlgError):
        search = Search(subject, freedom, limits)
        for number, values in enumerate(search.meeting()):
            if not number and search.skirted and search.misses_skirts(values):
                yield from islice(Search(subject, freedom, search.skirted).meeting(), 1)
            yield values
        yield from search.nearest()


def _with_skirts(limits: Limits) -> Limits | None:
    if limits.spec.has_mask or not (target := limits.target):
        return None
    f = target.frequencies(limits.spec.fmin, limits.spec.fmax)
    power = squared(target.response(f))
    skirts = f[(power < limits.wanted.min()) & (power > limits.wanted.max() * 10 ** (-_SKIRT_DB / 10))]
    skirts = skirts[:: len(skirts) // _SKIRT_POINTS + 1]
    f = np.insert(limits.f, limits.passes, skirts)
    return replace(limits, f=f, passes=limits.passes + len(skirts)) if skirts.size else None


class Search:
    """A set of parts is a set of indices into `freedom.groups`."""

    def __init__(self, subject: Subject, freedom: Freedom, limits: Limits) -> None:
        self.subject, self.freedom, self.fine = subject, freedom, Limits.of(limits.spec, limits.target)
        circuit = freedom.circuit
        tolerances = {part.name: freedom.parts.tolerance(part.kind) for part in circuit.parts}
        self.task = Task(circuit, limits, freedom.shelves, tolerances, tuple(freedom.groups), source=subject.source)
        self.fitter, self.skirted = Fitter(self.task), _with_skirts(limits)
        self.every = frozenset(range(len(freedom.groups)))

    def meeting(self) -> Iterator[Values]:
        """Standard values that meet the spec, those of the fewest parts first."""
        whole, can_meet = self._whole
        if not (whole and can_meet):
            return
        suspects, enough = self._best(self._suspects) if frozenset() < self._suspects < self.every else (None, False)
        chain = [*self._shrunk(suspects), whole] if suspects and enough else self._shrunk(whole)
        beam = [self.fitter.trial(frozenset(), self.fitter.start)]
        for size in range(1, len(self.every) + 1):
            found = [t for t in chain if len(t.free) == size] + (self._grown(beam, whole) if size <= _DEPTH else [])
            beam = sorted(found, key=lambda trial: trial.cost)[:_BEAM]
            met = []
            for k, trial in enumerate(beam):
                if trial.shortfall < _NEAR_SHORTFALL and (values := self._standard(trial)):
                    met += [(trial, values)] if self._meets(values) else []
                    beam[k] = self._pinned(trial, values)
            met.sort(key=lambda pair: self._rank(pair[1]))
            yield from (self._pruned(trial, values) for trial, values in met)

    def _rank(self, values: Values) -> tuple[int, bool, float]:
        return len(values), self.misses_skirts(values), -self.fitter.whole.focus(self._logs(values)).score

    def misses_skirts(self, values: Values) -> bool:
        """True if the response lies well off the target on its skirts."""
        if not self.skirted:
            return False
        margins = self.skirted.margins(squared(self._gain(values, self.skirted.f)))
        return bool(worst(margins) < -_SKIRT_SLACK_DB)

    def _gain(self, values: Values, f: Array) -> Array:
        every = np.array([values.get(part.name, part.value) for part in self.task.circuit.parts])
        return self.fitter.network.solve(f, every).gain

    def nearest(self) -> Iterator[Values]:
        """Standard values that come nearest: of as few parts as do nearly as well as all, and then of all."""
        if whole := self._whole[0]:
            fewest = [t for t in self._shrunk(whole) if t.cost <= _AS_GOOD * whole.cost][-1]
            nearest = (self._rounded(trial, self._optimised(trial)[0]) for trial in dict.fromkeys([fewest, whole]))
            yield from filter(self.freedom.in_stock, nearest)

    def _values(self, x: Array) -> Values:
        return {
            part.name: value for part, value in zip(self.task.circuit.parts, self.fitter.whole.values(x), strict=True)
        }

    def _logs(self, values: Values) -> Array:
        groups = zip(self.freedom.groups, self.fitter.start, strict=True)
        return np.array([math.log(values[group[0]]) if group[0] in values else x for group, x in groups])

    def _is_stable(self, values: Values) -> bool:
        """A pole and its mirror image give the same gain, so no fit can tell them apart."""
        with contextlib.suppress(np.linalg.LinAlgError):
            return not growing(self.subject.flat.with_values(values).elements, self.fine.spec.centre).size
        return False

    def _fit(
        self, free: frozenset[int], starts: list[Array], steps: int = _SHORT_FIT, pinned: frozenset[int] = frozenset()
    ) -> Trial | None:
        """From the first of these starts that leads to a stable circuit."""
        fits = (self.fitter.fit(free, x, steps, pinned) for x in starts)
        return next((trial for trial in fits if self._is_stable(self._values(trial.x))), None)

    @cached_property
    def _whole(self) -> tuple[Trial | None, bool]:
        return self._best(self.every)

    def _best(self, free: frozenset[int]) -> tuple[Trial | None, bool]:
        """The best fit of these parts, from ever more distant starts; and whether it can meet the spec."""
        random, found = np.random.default_rng(0), []
        for k in range(_STARTS):
            x = self.fitter.start + _SCATTER * k / _STARTS * random.normal(size=len(self.every))
            if trial := self._fit(free, [x], _LONG_FIT):
                found.append(trial)
                if trial.shortfall < _NEAR_SHORTFALL and self._optimised(trial)[1] < _MET_SHORTFALL:
                    return trial, True
        return min(found, key=lambda trial: trial.cost, default=None), False

    @cached_property
    def _suspects(self) -> frozenset[int]:
        """The parts of the stages whose poles are off, and those that move no pole, as a divider's."""
        spec, target, flat = self.fine.spec, self.fine.target, self.subject.flat
        assert target

        def poles(x: Array) -> list[Pole]:
            return grouped(solved(replace(self.subject, flat=flat.with_values(self._values(x))), spec)[1])

        start, roots = self.fitter.start, solved(self.subject, spec)[1]
        off = [mismatch.found for mismatch in mismatches(roots, target, spec) if mismatch.found]
        found = set()
        for k in np.flatnonzero((self.fitter.low <= start) & (start <= self.fitter.high)):
            after = poles(start + _NUDGE * np.eye(len(start))[k])
            moved = [p for p in grouped(roots) if min(map(p.distance, after), default=1) > _NUDGE / 20]
            if not moved or any(p.distance(q) < _NUDGE for p in moved for q in off):
                found.add(int(k))
        return frozenset(found)

    def _shrunk(self, whole: Trial) -> list[Trial]:
        """Put back one part after another, for as long as the rest can nearly make up for it."""
        chain = [whole]
        while len((last := chain[-1]).free) > 1 and last.shortfall < whole.shortfall + _NEAR_SHORTFALL:
            back = np.diag(self.fitter.start - last.x)
            likely = sorted(last.free, key=lambda k: last.predicted_cost(last.free - {k}, back[k]))
            found = []
            for trial in filter(None, (self._fit(last.free - {k}, [last.x]) for k in likely[:_RESTORED])):
                found.append(trial)
                if trial.cost < _AS_GOOD * last.cost:
                    break
            if not found:
                break
            chain.append(min(found, key=lambda trial: trial.cost))
        return chain

    def _grown(self, beam: list[Trial], whole: Trial) -> list[Trial]:
        """Each set with one more part. Every part is tried alone, and later only the likely ones."""
        found: dict[frozenset[int], Trial | None] = {}
        for trial in beam:
            likely = sorted(
                self.every - trial.free, key=lambda k: trial.predicted_cost(trial.free - trial.pinned | {k})
            )
            for k in likely[:_BRANCHES] if trial.free else likely:
                step = np.eye(len(self.every))[k]
                if (free := trial.free | {k}) not in found:
                    starts = [trial.x, trial.x + step * (whole.x - trial.x), trial.x + step, trial.x - step]
                    found[free] = self._fit(free, starts, pinned=trial.pinned)
        return [trial for trial in found.values() if trial]

    def _objective(self, trial: Trial) -> CircuitObjective:
        groups = tuple(self.freedom.groups[k] for k in trial.moving)
        shelves = {name: self.freedom.shelves[name] for group in groups for name in group}
        circuit = self.task.circuit.with_values(self._on_shelves(trial))
        return CircuitObjective(replace(self.task, circuit=circuit, shelves=shelves, ties=groups))

    def _on_shelves(self, trial: Trial) -> Values:
        """The values of the pinned parts, free of the logarithm's rounding."""
        pinned = ((name, math.exp(trial.x[k])) for k in trial.pinned for name in self.freedom.groups[k])
        return {name: float(f"{value:.12g}") for name, value in pinned}

    def _optimised(self, trial: Trial) -> tuple[Array, float]:
        """The exact values at which the most boards meet the spec, and their shortfall."""
        x = trial.x.copy()
        x[trial.moving] = optimum(self._objective(trial), x[trial.moving], _ROUNDS)
        if not self._is_stable(self._values(x)):
            return trial.x, trial.shortfall
        return x, self.fitter.trial(trial.free, x).shortfall

    def _rounded(self, trial: Trial, x: Array) -> Values:
        old = {part.name: part.value for part in self.task.circuit.parts}
        objective = self._objective(trial)
        objective.focus(x[trial.moving])
        values = self._on_shelves(trial) | rounded(objective, x[trial.moving])
        return {name: value for name, value in values.items() if not math.isclose(value, old[name])}

    def _standard(self, trial: Trial) -> Values | None:
        """Standard values for this set, unless not even exact ones will do."""
        x, shortfall = self._optimised(trial)
        return self._rounded(trial, x) if shortfall < _MET_SHORTFALL else None

    def _meets(self, values: Values) -> bool:
        if self.fitter.trial(self.every, self._logs(values)).shortfall > 0:  # This also judges the skirts.
            return False
        circuit, gain = self.task.circuit.with_values(values), self._gain(values, self.fine.f)
        if self.fine.misses(squared(gain), 0) or self.fine.phase_misses(gain):
            return False
        if self.fine.figures and self.fine.figure_misses(self.fine.probe(circuit, self.task.source)):
            return False
        return self.freedom.in_stock(values) and self._is_stable(values)

    def _pinned(self, trial: Trial, values: Values) -> Trial:
        """Keep a set that rounding has spoilt on its standard values, so that the next part makes up for them.

        If it has capacitors or inductors, only those are pinned, since their series are the coarser.
        """
        coarse = {k for k in trial.moving if self.fitter.whole.is_reactive[k]}
        return replace(self.fitter.trial(trial.free, self._logs(values)), pinned=trial.pinned | (coarse or trial.free))

    def _pruned(self, trial: Trial, values: Values) -> Values:
        """These values, or those of a smaller set that also meets the spec."""
        fits = (self._fit(trial.free - {k}, [trial.x]) for k in trial.free if len(trial.free) > 1)
        for fewer in sorted(filter(None, fits), key=lambda fit: fit.cost)[:_RESTORED]:
            found = self._standard(fewer) if fewer.shortfall < _NEAR_SHORTFALL else None
            if found and len(found) < len(values) and self._meets(found):
                return self._pruned(fewer, found)
        return values
