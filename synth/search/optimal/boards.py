"""From a sketch to a board: build it on the fewest op-amps, free all of its values, and settle them."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

from synth.circuit.board import Board
from synth.parts.series import SOLD_CAPACITORS
from synth.search.attempt import build, first_job
from synth.search.biasing import biased
from synth.search.optimal.structures import arranged
from synth.search.optimisation import optimised
from synth.search.outcome import Outcome, rank
from synth.spec.approximation.target import Target
from synth.synthesis.merging import folded, joined
from synth.synthesis.problem import Job, Problem
from synth.topologies.sizing.aims import LEAST_ZIN
from synth.topologies.sizing.weights import leaning

_THRIFT = 8.0  # While the stages are planned, an op-amp counts this many times its usual cost.
_LEANING = 4.0  # A figure whose limit was missed counts this many times its own.
_OUT_OF_REACH = 9.0  # Moving the values will not make up a miss of this many decibels on a figure.


def job_for(problem: Problem, target: Target) -> Job:
    target = replace(target, branches=(arranged(problem.spec, target),))
    return replace(first_job(problem), order=target.order, shape=target, safe=target, for_yield=False)


def boards(job: Job) -> Iterator[Outcome]:
    """Ways to build the job's target, the fewest op-amps first. Each is made only when it is asked for."""
    parts, thrifty = job.problem.setup.parts, _thrifty(job)
    if not thrifty.design and not (parts.c_range_given or parts.stock):
        job = replace(job, setup=replace(job.setup, parts=replace(job.setup.parts, c_range=SOLD_CAPACITORS)))
        thrifty = _thrifty(job)
    yield (fewest := _shared(replace(thrifty, job=job)))
    if not job.setup.opamp.is_ideal or job.setup.fixed or parts.stock:  # a stage may need an op-amp to itself, or three
        if fewest.design is not thrifty.design:
            yield replace(thrifty, job=job)
        usual = _planned(job)
        if usual.design and (not thrifty.design or _wirings(usual.design.board) != _wirings(thrifty.design.board)):
            yield usual


def leaning_boards(missing: Outcome) -> Iterator[Outcome]:
    """Ways to build it in which the figures whose limits it misses weigh more."""
    job = missing.job
    if (weights := leaning(job.effort.weights, missing.missed_limits, _LEANING)) != job.effort.weights:
        found = _planned(job.weighing(weights))
        yield (fewest := _shared(found))
        if fewest.design is not found.design:
            yield found


def _thrifty(job: Job) -> Outcome:
    """In circuits of one op-amp, if they will do."""
    weights, options = job.effort.weights, job.options
    job = job.weighing(replace(weights, opamp=_THRIFT * weights.opamp))
    lone = replace(options, first_choice=tuple(t for t in options.first_choice if t.opamps == 1))
    if options.automatic and (found := _planned(replace(job, options=lone))).design:
        return found
    return _planned(job)


def _wirings(board: Board) -> list[object]:
    return [stage.topology for stage in board.stages]


def _planned(job: Job) -> Outcome:
    """`_shared` sees to `max_opamps`, so the plan is made without it."""
    spec = job.problem.spec
    uncounted = replace(spec, limits=tuple(limit for limit in spec.limits if limit[0] != "max_opamps"))
    found = build(replace(job, problem=replace(job.problem, spec=uncounted)))
    return biased(job, found.design.board) if found.design and uncounted != spec else replace(found, job=job)


def _shared(found: Outcome) -> Outcome:
    """With its gain stages folded into others, and its first-order stages passive, as far as that can be done."""
    job, options = found.job, found.job.options
    if not found.design or options.family == "own" or options.as_written:
        return found
    board = found.design.board
    while fewer := next(chain(folded(job, board), joined(job, board), joined(job, board, thorough=True)), None):
        board = fewer
    shared = found if board is found.design.board else biased(job, board)
    return shared if shared.design else found


def freed(start: Outcome) -> Outcome:
    """With all of its values moved to where the most boards pass, whatever shape that takes."""
    if not start.design or start.shortfall[1] > _OUT_OF_REACH:
        return start
    if start.met and not start.job.figures and start.rate == 1:
        return start
    return rank(optimised(start.job, start.design.board), start)


def unburdened(best: Outcome) -> Outcome:
    """Where the figures were left out and the source or an op-amp came out heavily loaded, count them after all."""
    if best.job.figures or not best.design:
        return best
    probe = best.design.probe
    if probe.zin >= LEAST_ZIN and probe.loads.min() >= best.job.effort.weights.least_load:
        return best
    return freed(replace(best, job=replace(best.job, figures=True)))
