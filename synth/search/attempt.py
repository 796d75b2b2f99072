"""One try at building a target: plan the stages, choose their parts, and judge the board."""

import math
from dataclasses import replace
from itertools import islice

import numpy as np

from synth.circuit.board import Board
from synth.errors import InfeasibleError
from synth.search.biasing import biased
from synth.search.opamp_count import within_count
from synth.search.outcome import Outcome, rank
from synth.spec.pairing import WIDE
from synth.spec.setup import Setup
from synth.synthesis import budget, cascade, placement, transimpedance
from synth.synthesis.ends import planned
from synth.synthesis.problem import Job, Problem
from synth.topologies.sizing.candidates import Effort, quantities

_RESERVE = 100  # A try of more than the usual effort is made only while this much work is left.
_MOST_LEEWAY = 0.004  # However loose the parts, a stage is sized to within this share.


def first_job(problem: Problem, order: int = 0, setup: Setup | None = None) -> Job:
    """The usual try, in single parts. `order` is for a mask, and `setup` stands in for the problem's."""
    spec, options, setup = problem.spec, problem.options, setup or problem.setup
    splits = {"lowpass 2", "highpass 2"} <= options.builds and options.family not in ("thede", "mfb", "biquad")
    wide = (WIDE if "bandpass 2" in options.builds else 1) if splits else math.inf
    fit = placement.fit(spec, order, options.halves) if order else None
    leeway = min(problem.weights.leeway * setup.parts.c_tol, _MOST_LEEWAY)
    effort = Effort(weights=problem.weights, leeway=leeway if spec.edge == "centre" else 0)
    singles = replace(setup, parts=replace(setup.parts, pairs=False))
    return Job(problem, singles, options, effort, wide, order, fit, fit, problem.counts_figures, spec.has_mask)


def build(job: Job) -> Outcome:
    """The best board that this job finds. It may miss the spec."""
    problem, sized = job.problem, job.effort.memo
    if problem.budget.left < (_RESERVE if job.effort.budget > Effort.budget else 0):
        return Outcome(job)
    before = len(sized)
    best = _built(job, sparing=False)
    if best.design and any(reference.buffered for reference in best.design.board.references) and job.options.automatic:
        best = rank(best, _built(job, sparing=True))
    work = sum(budget.of_stage(topology, setup, effort) for topology, _, setup, effort in islice(sized, before, None))
    problem.budget.spend(work + budget.of_board(len(job.target.sections), job.figures, problem.spec.is_timed))
    return best


def _built(job: Job, sparing: bool) -> Outcome:
    try:
        with np.errstate(all="ignore"):
            board = _after_sensor(job, sparing) if job.problem.setup.current_in else _stages(job, sparing)
    except InfeasibleError as error:
        return Outcome(job, error=error)
    return within_count(biased(job, board))


def _stages(job: Job, sparing: bool) -> Board:
    stock = {} if job.problem.shopping else quantities(job.setup.parts)
    return cascade.choose(planned(job, sparing), job.problem.spec, job.target, stock, job.for_yield)


def _after_sensor(job: Job, sparing: bool) -> Board:
    first, rest = transimpedance.split(job)
    return transimpedance.joined(first, _stages(rest, sparing) if rest else None, job.problem.setup)
