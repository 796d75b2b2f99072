"""The moves of the search. Each takes the best outcome so far, and gives another, or None if it has nothing to try."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from spice.arrays import Array
from synth.circuit.board import Board
from synth.optimize.rounding import refine
from synth.requirements.base import decibels, squared
from synth.search.attempt import build
from synth.search.biasing import biased
from synth.search.optimisation import optimised, pays_in_figures, task_for
from synth.search.outcome import Outcome, judge, rank
from synth.spec.approximation import mask
from synth.spec.section import Section
from synth.synthesis.centring import centre
from synth.synthesis.problem import Job
from synth.topologies import SallenKeyHP, SallenKeyLP, Stage
from synth.topologies.sizing.aims import LEAST_ZIN
from synth.topologies.sizing.candidates import Effort
from synth.topologies.sizing.weights import cautious, leaning

Step = Callable[[Outcome], Outcome | None]
_EDGE_ROOM = (0, 0.03, 0.1, 0.3)  # An exact edge gives up these shares of the spare room in turn, for rounding.
_MUCH_DRIFT = 0.1  # A droop of this share of the allowed ripple is worth centring for.
_DRIFT_RANGE = (1e-3, 3)  # The squared gain that the op-amps add is kept between these.
_SHAKY = (0.005, 0.9)  # Between these yields, a steadier circuit for a notch is worth a try.
_GOOD_YIELD = 0.995  # Above this yield, optimising has nothing to gain.
_WITHIN_REACH = 6.0  # Optimising might make up a shortfall of this size.
_OUT_OF_REACH = 3.0  # This many decibels off a limit, weighing it more has stopped paying.
_HARD_KEEP = 100  # A thorough try keeps this many candidates for each stage.
_HARD_BUDGET = 24_000  # It tries this many roundings.
_SOME_GAIN = 1.5  # Above this gain, there are several ways to share it out.
_RUNNERS_UP = (1, 2)
_SPARING = 4  # An op-amp counts this many times its usual cost, where fewer are sought.
_FEW_SECTIONS = 2
_HEAVIER = (1, 4, 16)  # The weights of missed limits are multiplied by each of these in turn.
_CLOSE_DB = 0.06  # A named curve is held this close to its standard, in standard values.
_EXACT_DB = 0.002  # It is held this close in exact values.


def meet_edge(best: Outcome) -> Outcome | None:
    """With `edge`, the textbook's placing, eased only as far as rounding needs."""
    job, spec = best.job, best.job.problem.spec
    for share in _EDGE_ROOM if spec.edge != "centre" else ():
        for setup in dict.fromkeys([job.setup, _with_pairs(job).setup]):
            fit = mask.fit(spec, job.order, job.options.halves, share)
            if (found := build(replace(job, shape=fit, setup=setup, for_yield=False))).met:
                return found
    return None


def centred(job: Job) -> Job:
    """The job with its target where most boards pass."""
    parts = job.setup.parts
    if isinstance(job.safe, mask.Fit) and (parts.r_tol or parts.c_tol):
        job = replace(job, shape=centre(job.problem.spec, job.order, job.safe, parts, job.options.halves))
    if job.options.prefer == "noise" and len(job.target.sections) <= _FEW_SECTIONS:
        job = replace(job, effort=replace(job.effort, budget=_HARD_BUDGET))  # The quietest values lie at a range's end.
    return job


def try_close_plans(best: Outcome) -> Outcome | None:
    """A plan's cost is an estimate. Where there is gain to share out, build the runners-up and compare the boards."""
    job, spec = best.job, best.job.problem.spec
    if not (job.figures and best.design and (job.setup.source or job.target.peak(spec.fmin, spec.fmax) > _SOME_GAIN)):
        return None
    for place in _RUNNERS_UP:
        found = build(replace(job, options=replace(job.options, runner_up=place)))
        if not found.design:
            break
        best = rank(best, replace(found, job=job))
    return best


def allow_for_opamps(best: Outcome) -> Outcome | None:
    """Centre again, with the droop that the op-amps gave the last board."""
    job, spec = best.job, best.job.problem.spec
    if not best.design or not isinstance(job.safe, mask.Fit) or job.setup.opamp.is_ideal or best.design.board.fork:
        return None
    drift = _drift(best.design.board)
    if not best.shortfall[0] and np.ptp(decibels(drift(np.ravel(spec.bands[0])))) <= _MUCH_DRIFT * spec.apass:
        return None
    fit = centre(spec, job.order, job.safe, job.setup.parts, job.options.halves, drift)
    return build(replace(job, shape=fit, safe=fit))


def steady_notches(best: Outcome) -> Outcome | None:
    """Circuits for a notch differ widely in how their null moves, which centring does not know."""
    job = best.job
    if not (
        job.for_yield and best.met and any(s.fz for s in job.target.sections) and _SHAKY[0] < best.rate < _SHAKY[1]
    ):
        return None
    return rank(build(replace(job, shape=job.safe)), build(job.weighing(cautious(job.effort.weights))))


def spare_opamps(best: Outcome) -> Outcome | None:
    """Where a stage took several op-amps for its own sake, see whether the whole board gains by them."""
    job = best.job
    if not (job.options.automatic and best.design):
        return None
    if all(stage.topology.opamps <= 1 for stage in best.design.stages):
        return None
    return build(job.weighing(leaning(job.effort.weights, ["opamps"], _SPARING)))


def spare_the_source(best: Outcome) -> Outcome | None:
    """Where the figures were left out and the input impedance came out low, count them after all."""
    if best.job.figures or not best.design or best.job.setup.fixed or best.design.probe.zin >= LEAST_ZIN:
        return None
    return build(replace(best.job, figures=True))


def optimise(best: Outcome) -> Outcome | None:
    """Move all values at once on the loaded circuit, where that may meet the spec or make a better board."""
    job, spec, parts = best.job, best.job.problem.spec, best.job.setup.parts
    if not best.design or best.error or max(best.shortfall) > _WITHIN_REACH or job.problem.shopping:
        return None
    if not best.shortfall[0] and "opamps" in best.missed_limits:  # no value changes that
        return None
    if best.met:
        textbook = spec.edge != "centre" or not (parts.r_tol or parts.c_tol) or job.options.as_written
        for_yield = spec.has_mask and (job.options.min_yield or job.options.prefer == "yield")
        if textbook or not (pays_in_figures(job, best.design.board) or (for_yield and best.rate < _GOOD_YIELD)):
            return None
    return optimised(job, best.design.board)


def reverse_stages(best: Outcome) -> Outcome | None:
    """Where noise comes first, put the gentle stages last, to filter that of the sharp ones. It costs headroom."""
    job, spec = best.job, best.job.problem.spec
    quiet = job.options.prefer == "noise" or "noise" in best.missed_limits
    if not quiet or spec.sections or job.options.as_written or len(job.target.sections) < 2:
        return None
    found = build(replace(job, options=replace(job.options, sharpest_first=True)))
    found = rank(found, try_close_plans(found))
    return rank(found, optimise(found))


def hold_curve(best: Outcome) -> Outcome | None:
    """Hold a named curve closer than its tolerance asks, since it will be compared with its standard's table."""
    job, spec, design = best.job, best.job.problem.spec, best.design
    close = _EXACT_DB if job.setup.parts.resistors == "exact" else _CLOSE_DB
    if not (spec.curve and design) or job.problem.shopping or spec.tol_db - design.margins["deviation"] < close:
        return None
    task = replace(task_for(job, design.board), tolerances={}, aims=None, ties=(), keep_shape=False)
    task = replace(task, limits=replace(task.limits, spec=replace(spec, tol_db=min(spec.tol_db, close / 2))))
    return judge(job, design.board.with_values(refine(task)))


def match_equal_stages(best: Outcome) -> Outcome | None:
    """Stages that are asked for the same section, and have the same topology, take the parts of the last of them."""
    assert best.design
    board = best.design.board
    last = {_kind(stage): stage.pieces for stage in board.stages}
    stages = tuple(replace(stage, pieces=last[_kind(stage)]) for stage in board.stages)
    return biased(best.job, replace(board, stages=stages)) if stages != board.stages else None


def _kind(stage: Stage) -> object:
    """A stage that feels a source, or shares its op-amp, is like no other."""
    return id(stage) if stage.partner or stage.setup.source else (stage.topology, str(stage.section))


def rescue(step: Step) -> Step:
    """A step that builds afresh, followed by optimising whatever comes nearer than the best so far.

    While the gain curve is missed it leaves the figures out, which is quicker. They count again once the curve is met.
    """

    def rescued(best: Outcome) -> Outcome | None:
        job = best.job.original
        quick = job.figures and bool(best.shortfall[0])
        if not (found := step(replace(best, job=replace(job, figures=job.figures and not quick)))):
            return None
        found = replace(found, job=replace(found.job, figures=job.figures, origin=job))
        found = rank(found, build(found.job)) if quick and not found.shortfall[0] else found
        return rank(found, optimise(found)) if rank(best, found) is found else found

    return rescued


def weigh_limits(best: Outcome) -> Outcome | None:
    """Weigh the figures whose limits are missed ever more heavily."""
    start, missed = best.job, set[str]()
    for factor in _HEAVIER:
        missed |= set(best.missed_limits)
        weights = leaning(start.effort.weights, missed, factor)
        if best.missed_limits and weights != start.effort.weights:
            found, before = build(start.weighing(weights)), best.shortfall[1]
            best = rank(best, found if found.met else rank(found, optimise(found)))
            if factor > 1 and best.shortfall[1] > max(before / 2, _OUT_OF_REACH):
                break
    return best


def try_harder(best: Outcome) -> Outcome | None:
    """More roundings, and more candidates for each stage."""
    return build(_harder(best.job))


def use_pairs(best: Outcome) -> Outcome | None:
    if not best.job.problem.setup.parts.pairs:
        return None
    found = build(_with_pairs(best.job))
    return found if found.satisfies else rank(found, build(_harder(found.job)))


def lower_sensitivity(best: Outcome) -> Outcome | None:
    job = _rescuing(best.job)
    return build(job.weighing(cautious(job.effort.weights))) if job.options.first_choice[1:] else None


def avoid_sallen_key(best: Outcome) -> Outcome | None:
    """Its stop band leaks through a real op-amp."""
    job, leaky = _rescuing(best.job), SallenKeyLP | SallenKeyHP
    if not (job.options.automatic and best.design and any(isinstance(s.topology, leaky) for s in best.design.stages)):
        return None
    others = tuple(t for t in job.options.first_choice if not isinstance(t, leaky))
    return build(replace(job, options=replace(job.options, first_choice=others)))


def use_biquads(best: Outcome) -> Outcome | None:
    """Circuits of several op-amps ask least of each, and of the values."""
    job = _rescuing(best.job)
    if not job.options.automatic:
        return None
    larger = tuple(t for t in job.options.first_choice if t.opamps > 1)
    return build(replace(_harder(job), shape=job.shape, options=replace(job.options, first_choice=larger)))


def _harder(job: Job) -> Job:
    return replace(job, shape=job.safe, effort=replace(job.effort, keep=_HARD_KEEP, budget=_HARD_BUDGET, leeway=0))


def _with_pairs(job: Job) -> Job:
    return replace(job, setup=replace(job.setup, parts=replace(job.setup.parts, pairs=job.problem.setup.parts.pairs)))


def _rescuing(job: Job) -> Job:
    """The job with all that the problem allows, at the usual effort. Unless yield is short, it has room to round."""
    effort = replace(job.effort, keep=Effort.keep, budget=Effort.budget)
    return replace(_with_pairs(job), effort=effort, shape=job.shape if job.problem.options.min_yield else job.safe)


def _drift(board: Board) -> Callable[[Array], Array]:
    """The squared gain that the op-amps add to that of the stages' own sections."""
    built = [Section(s.section.kind, s.f0, s.q, s.gain, fz=s.fz) for s in board.stages]

    def drift(f: Array) -> Array:
        ideal = squared(np.asarray(math.prod(section.response(f) for section in built)))
        return (squared(board.response(f)) / (ideal + 1e-300)).clip(*_DRIFT_RANGE)

    return drift
