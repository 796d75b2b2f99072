"""The search for a named response: a queue of starting points, and for each a queue of named moves."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from spice.circuit import kind_of
from synth.parts.series import SOLD_CAPACITORS
from synth.search import moves
from synth.search.attempt import build, first_job
from synth.search.opamp_count import share_opamps
from synth.search.outcome import Outcome, rank, recorded
from synth.search.tight_parts import tighten
from synth.spec.approximation import mask
from synth.spec.setup import Setup
from synth.synthesis import placement
from synth.synthesis.budget import of_board
from synth.synthesis.centring import foreseen_yield
from synth.synthesis.problem import Job, Problem

_FURTHER_ORDERS = 3  # This many orders above the least are tried.
_FURTHER_FOR_YIELD = 9  # This many are, with `min_yield`.
_WORK_FOR_YIELD = 500  # This much is added to the budget once only the yield is short.
_FAR_OFF = 1.0  # Rounding does not explain a shortfall of this size.
_OUT_OF_SIGHT = 12.0  # With this shortfall there is nothing yet to improve.
_BEYOND_PARTS = 1.0  # Other roundings do not make up a miss of this many decibels on a figure.
_STALLED = 2  # This many orders in a row that add no yield end the search.
_LEAST_GAIN = 0.002  # Less yield than this counts as none.
_HOPEFUL = 3.0  # An order is built only if its ideal sections lose under this many times the boards that are allowed.
_MODEL_ERROR = 0.03  # A foreseen yield may be wrong by this much.
_FOR_NULLS = 0.04  # Nulls take more parts and add noise, which counts as this much yield.
_AT_THE_END = 1.25  # A value within this factor of its range's end is held back by it.
_NEAR_THE_END = 4.0  # Within this factor, the range may be why an amplifier was added.
_WIDER_WORK = 120  # A search with more capacitors may do this much work for each stage.


class Move(NamedTuple):
    """`step` gives another outcome from the best so far, or None. It is tried if `when` holds for the best."""

    name: str
    step: moves.Step
    when: Callable[[Outcome], bool]


def _improvable(best: Outcome) -> bool:
    return best.shortfall[0] < _OUT_OF_SIGHT and not (best.job.problem.trial and best.met)


def _missing(best: Outcome) -> bool:
    """True while the spec is missed, there is work left, and tolerance alone does not rule the yield out."""
    problem = best.job.problem
    hopeless = best.met and best.rate < (problem.options.min_yield or 0) / 2
    return not (best.satisfies or hopeless or problem.budget.left < 0)


def _missing_curve(best: Outcome) -> bool:
    return _missing(best) and not (best.shortfall[1] > _BEYOND_PARTS and not best.shortfall[0])


MOVES = (
    Move("share the gain out otherwise", moves.try_close_plans, _improvable),
    Move(
        "centre again for the op-amps' droop",
        moves.allow_for_opamps,
        lambda best: not best.job.problem.trial or not best.met,
    ),
    Move("use steadier notches", moves.steady_notches, _improvable),
    Move("use one op-amp a stage", moves.spare_opamps, _improvable),
    Move("raise the input impedance", moves.spare_the_source, _improvable),
    Move("optimise all values", moves.optimise, _improvable),
    Move("put the sharpest stage first", moves.reverse_stages, _improvable),
    Move("let stages share op-amps", share_opamps, _improvable),
    Move("hold the curve to its standard", moves.hold_curve, _improvable),
    Move("weigh the missed limits more", moves.weigh_limits, _missing),
    Move("try more roundings", moves.rescue(moves.try_harder), _missing_curve),
    Move("use pairs of parts", moves.rescue(moves.use_pairs), _missing_curve),
    Move("use less sensitive circuits", moves.rescue(moves.lower_sensitivity), _missing_curve),
    Move("avoid Sallen-Key stages", moves.rescue(moves.avoid_sallen_key), _missing_curve),
    Move("use biquads", moves.rescue(moves.use_biquads), _missing_curve),
    Move("give equal stages equal parts", moves.match_equal_stages, lambda best: best.met),
    Move("buy parts tighter", tighten, lambda best: best.met),
)


def pursue(job: Job) -> Outcome:
    """Build the job, and make each move in turn on the best so far."""
    if best := moves.meet_edge(Outcome(job)):
        return recorded("meet the edge exactly", None, best)
    best = recorded("build", None, build(moves.centred(job)))
    for move in MOVES:
        if move.when(best) and (found := move.step(best)):
            best = recorded(move.name, best, found)
    return best


def orders(problem: Problem) -> range:
    """The orders worth trying for the mask, the least first; none if even the highest allowed is too low."""
    least, allowed = placement.least_order(problem.spec, problem.options.halves), mask.orders(problem.spec)
    further = (_FURTHER_FOR_YIELD if problem.options.min_yield else _FURTHER_ORDERS) * allowed.step
    return range(least, min(least + further + 1, allowed.stop), allowed.step) if least else range(0)


def search(problems: Sequence[Problem], most_orders: int | None = None) -> Outcome:
    """The best that is found for these problems, which differ only in their response."""
    setup = problems[0].setup
    best = _across_orders(problems, setup, most_orders)
    is_settled = best.job.problem.budget.is_spent or (best.job.problem.trial and best.met)
    if is_settled or setup.parts.c_range_given or setup.parts.stock or not _held_back(best):
        return best
    wider = replace(setup, parts=replace(setup.parts, c_range=SOLD_CAPACITORS))
    if not (best.design and best.satisfies):
        found = _across_orders([problem.afresh() for problem in problems], wider, most_orders)
        return recorded("allow all capacitors that are sold", best, found)
    job = first_job(best.job.problem.afresh(_WIDER_WORK * len(best.design.stages)), best.job.order, wider)
    glance, (low, high) = build(replace(job, shape=best.job.shape)).design, setup.parts.c_range
    if glance and any(part.kind == "C" and not low <= part.value <= high for part in glance.board.parts):
        return recorded("allow all capacitors that are sold", best, pursue(job))
    return best


def _held_back(best: Outcome) -> bool:
    """True if the default range of capacitors may be why there is no design, or no better one."""
    problem, parts = best.job.problem, best.job.problem.setup.parts
    if not best.design:
        return True
    if best.met and problem.spec.has_mask and not (problem.counts_figures or problem.setup.source):
        return False
    values = [(kind_of(role), x) for stage in best.design.stages if stage.f0 for role, x in stage.values.items()]
    (c_low, c_high), r_high = parts.c_range, parts.r_range[1]
    near = _NEAR_THE_END if any(not stage.f0 and stage.topology.opamps for stage in best.design.stages) else _AT_THE_END
    return any(not c_low * near < x < c_high / near if kind == "C" else x > r_high / _AT_THE_END for kind, x in values)


@dataclass
class _Response:
    """One named response in the queue: the orders that are left to try, and what the others gave."""

    problem: Problem
    orders: list[int]
    best: Outcome | None = None
    rates: list[float] = field(default_factory=list)

    @property
    def least_opamps(self) -> int:
        """At its next order. A real pole can do without one."""
        return max(self.orders[0] * len(self.problem.spec.fpass) // 2, 1)

    def tried(self, found: Outcome) -> None:
        """Take in what its next order gave. It gives up its further orders once they promise nothing."""
        before, rates = self.best, self.rates
        self.best = best = rank(found, before) if found.design or not before else rank(before, found)
        if found.met and not found.satisfies:
            self.problem.budget.own += 0 if rates else _WORK_FOR_YIELD
            rates.append(found.rate)
        stalled = len(rates) > _STALLED + 1 and max(rates[-_STALLED:]) < max(rates[:-_STALLED]) + _LEAST_GAIN
        no_nearer = best is before and (not best.design or best.shortfall[0] > _FAR_OFF or best.missed_limits)
        if (best.satisfies and best.reports_it) or stalled or no_nearer or self.problem.budget.left < 0:
            self.orders.clear()


def _across_orders(problems: Sequence[Problem], setup: Setup, most: int | None) -> Outcome:
    """Of several responses, the one on the fewest op-amps wins, and among equals the one of most merit."""
    if not problems[0].spec.has_mask:
        return pursue(first_job(problems[0], setup=setup))
    responses = [_Response(problem, list(orders(problem)[:most])) for problem in problems]
    winner: Outcome | None = None
    passed_over: list[tuple[float, Job, _Response]] = []
    for response, job, foreseen in _starts(responses, setup):
        if winner and (response.least_opamps, _MODEL_ERROR - _merit(job, foreseen)) >= _size(winner)[:2]:
            response.orders.clear()
        elif goal := job.options.min_yield if _out_of_reach(job, foreseen) else None:
            job.problem.note(
                f"{job}: passed over, as its ideal sections give a yield of {foreseen:.1%}, not {goal:.1%}"
            )
            passed_over.append((foreseen - _LEAST_GAIN * job.order, job, response))
            del response.orders[0]
        else:
            del response.orders[0]
            response.tried(found := pursue(job))
            winner = min(filter(None, (winner, found)), key=_size) if found.satisfies and found.reports_it else winner
    if not winner and passed_over and not any(x.best and x.best.met for x in responses):
        _, job, response = max(passed_over, key=lambda row: row[0])
        response.tried(pursue(job))
    tried = [response.best for response in responses if response.best]
    return winner or max(tried, key=lambda x: (x.satisfies, x.met, bool(x.design), -sum(x.shortfall), x.rate))


def _starts(responses: list[_Response], setup: Setup) -> Iterator[tuple[_Response, Job, float]]:
    """Each response at its next order, with the yield that is foreseen: the fewest op-amps first, and then the surest.

    The caller takes that order off the response's list.
    """
    jobs: dict[tuple[int, int], tuple[Job, float]] = {}

    def start(response: _Response) -> tuple[Job, float]:
        if (key := (id(response), response.orders[0])) not in jobs:
            job = first_job(response.problem, response.orders[0], setup)
            matters = responses[1:] or job.options.min_yield
            jobs[key] = job, _foreseen(job) if matters else 1
        return jobs[key]

    while waiting := [response for response in responses if response.orders]:
        least = min(response.least_opamps for response in waiting)
        chosen = max((x for x in waiting if x.least_opamps == least), key=lambda x: _merit(*start(x)))
        yield chosen, *start(chosen)


def _merit(job: Job, rate: float) -> float:
    return rate - _FOR_NULLS * any(section.fz for section in job.target.sections)


def _foreseen(job: Job) -> float:
    problem = job.problem
    problem.budget.spend(of_board(len(job.target.sections), False, problem.spec.is_timed))
    return foreseen_yield(problem.spec, moves.centred(job).target, job.setup.parts)


def _out_of_reach(job: Job, foreseen: float) -> bool:
    goal = job.options.min_yield
    return bool(goal and not job.options.max_tight and 1 - foreseen > _HOPEFUL * (1 - goal) + _MODEL_ERROR)


def _size(found: Outcome) -> tuple[float, float, float]:
    if not found.design:
        return math.inf, 0, 0
    return len(found.design.board.amplifiers), -round(_merit(found.job, found.rate), 2), len(found.design.board.parts)
