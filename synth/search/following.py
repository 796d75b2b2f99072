"""Follow a table with the fewest op-amps: fit one more section at a time, and build the fits that come near enough."""

import functools
import itertools
import math
from dataclasses import replace

import numpy as np

from synth.analysis.study import Study
from synth.errors import InfeasibleError, SpecError
from synth.search.diagnosis import explain
from synth.search.outcome import Outcome, rank
from synth.search.queue import search
from synth.spec.approximation.fitting import Fit, Fitter
from synth.spec.cures import cured
from synth.spec.filter import Spec
from synth.synthesis.problem import Problem

_WORK = 15  # Each section of a fit adds this much to the budget for building it.
_MOST_BUILDS = 4  # If this many fits that are near enough all fail as circuits, more sections are not the cure.
_AMPLE = 0.25  # A fit for the least rms error is kept if its worst error is within this share of the tolerance.
_LOOSE_DB = 1.0  # The nearest miss is built to its own sections, within this.


def follow(problem: Problem) -> Study:
    spec, setup, options = problem.spec, problem.setup, problem.options
    assert spec.table
    fitter = Fitter(spec.table, (spec.band[0], spec.band[1]), setup.opamp.gbw)
    if np.ptp(fitter.wanted) < 0.01:
        raise SpecError(f"{spec.table.table.origin} is flat over the band, so there is no curve to build.")
    if options.automatic:
        single = tuple(t for t in options.first_choice if t.opamps <= 1)
        problem = replace(problem, options=replace(options, first_choice=single))
    most = dict(spec.limits).get("max_opamps")
    fits: list[tuple[Fit, Fit]] = []
    failed: list[Outcome] = []
    for fit in itertools.islice(fitter.fits(), None if most is None else int(most)):
        levelled = fitter.levelled(fit, fits[-1][1] if fits else None)
        fits.append((fit, levelled))
        if levelled.worst < spec.tol_db:
            found = _build(problem, (fit if fit.worst < _AMPLE * spec.tol_db else levelled).within(spec))
            if found.met and found.design:
                return found.design
            failed.append(found)
        if len(failed) >= _MOST_BUILDS or problem.budget.is_spent:
            break
    if failed and (best := functools.reduce(rank, failed)).shortfall[0] == 0:
        raise explain(best)
    raise _out_of_reach(fitter, problem, fits)


def _build(problem: Problem, spec: Spec, for_diagnosis: bool = False) -> Outcome:
    budget = problem.budget.share(_WORK * (1 + len(spec.sections)), for_diagnosis=for_diagnosis)
    return search([Problem(spec, problem.setup, problem.options, budget=budget)])


def _out_of_reach(fitter: Fitter, problem: Problem, fits: list[tuple[Fit, Fit]]) -> InfeasibleError:
    """The error for each count of op-amps. Its `best` has the least rms error that `max_opamps` allows."""
    spec, setup = problem.spec, problem.setup
    for fit, _ in reversed(fits):
        asked = fit.within(spec)
        found = _build(problem, replace(asked, table=None, tol_db=_LOOSE_DB), for_diagnosis=True)
        if found.design and "opamps" not in found.missed_limits:
            break
    if not found.design or found.missed_limits:
        return explain(found)
    best = replace(found.design, spec=asked)
    worst, further = spec.tol_db - best.margins["deviation"], max(len(best.board.amplifiers) - fitter.opamps(fit), 0)
    most = dict(spec.limits).get("max_opamps", math.inf)
    rows = (f"{n + further:9}{b.worst:10.2f}{a.rms:10.2f}" for n, (a, b) in enumerate(fits, 1) if n + further <= most)
    message = (
        f"no circuit was found within {spec.tol_db:.4g} dB of the curve. With exact parts, the least dB off are:\n"
        f"  op-amps     worst       rms\n" + "\n".join(rows) + "\n"
        f"The circuit with the least rms error has {len(best.board.amplifiers)} x {setup.opamp.name}, and is up to "
        f"{worst:.2f} dB off. A narrower band, or more smoothing, asks for less."
    )
    return cured(InfeasibleError(message, best), {"tol_db": math.ceil(20 * 1.05 * worst) / 20})
