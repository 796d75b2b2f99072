"""When to let two sections share an op-amp: where that costs little, and wherever `max_opamps` leaves no choice."""

import itertools
import math
from dataclasses import replace

from synth.search.biasing import biased
from synth.search.optimisation import optimised, pays_in_figures
from synth.search.outcome import Outcome, rank
from synth.synthesis.budget import of_board
from synth.synthesis.merging import folded, joined

_YIELD_LOST = 0.02  # Saving an op-amp unasked may cost this share of the boards.
_YIELD_KEPT = 0.9  # It must keep this share of the yield.
_MORE_OFF = 0.1  # With no mask, it may put this share of the boards beyond `tol_db`.
_NOISIER = 10 ** (1.5 / 20)
_MUCH_NOISIER = 10 ** (5 / 20)
_WITHIN_REACH = 6.0  # Optimising might make up a shortfall of this size on the curve.
_STEADY = 4.0  # This is the cost of all boards failing, between circuits that are forced on the design.
_TRIED = 3  # This many boards are tried for each way to save an op-amp.


def share_opamps(best: Outcome) -> Outcome | None:
    """A step of the search: take gain stages and first-order buffers away, while yield and noise hardly suffer."""
    job, spec, setup = best.job, best.job.problem.spec, best.job.problem.setup
    exact = not (setup.parts.r_tol or setup.parts.c_tol or spec.kind == "custom")
    textbook = spec.edge != "centre" or exact or setup.fixed or job.options.as_written
    if textbook or job.options.family != "auto" or not best.met:
        return None
    start, customary = best, bool(spec.curve) and job.options.prefer == "balanced"  # a named curve has its usual count
    for way in (folded, joined):
        while best.design and (board := next(way(job, best.design.board), None)):
            found = biased(job, board)
            if found.design and pays_in_figures(job, found.design.board) and _promising(found, start):
                found = rank(found, optimised(job, found.design.board))
            heard = job.figures or way is folded  # gain that comes later raises even the resistors' noise
            if not (found.met and (customary or (_hardly_worse(found, start, heard) and rank(best, found) is found))):
                break
            best = found
    return best


def _noise(found: Outcome) -> float:
    """As it counts between finished boards: noise that is faint already is not worth an op-amp."""
    assert found.design
    return math.hypot(found.design.probe.noise, found.job.problem.weights.faint)


def _promising(found: Outcome, before: Outcome) -> bool:
    """False where it is so much noisier that optimising will not make that up."""
    lenient = found.job.options.prefer in ("parts", "power") or bool(found.job.problem.spec.curve)
    return lenient or _noise(found) < _MUCH_NOISIER * _noise(before)


def _hardly_worse(found: Outcome, before: Outcome, in_noise: bool) -> bool:
    job = found.job
    if job.options.prefer in ("parts", "power"):  # their weights say what an op-amp is worth
        return True
    if in_noise and _noise(found) > _NOISIER * _noise(before):
        return False
    if not job.problem.spec.has_mask:
        return found.rate >= before.rate - _MORE_OFF
    return found.rate >= max(before.rate - _YIELD_LOST, _YIELD_KEPT * before.rate)


def within_count(best: Outcome) -> Outcome:
    """The outcome with op-amps taken away, one at a time, until it has no more than `max_opamps` or none can go."""
    job = best.job
    most = dict(job.problem.spec.limits).get("max_opamps", math.inf)
    if job.options.family == "own" or job.options.as_written:
        return best
    while best.design and len(best.design.board.amplifiers) > most and best.shortfall[0] < _WITHIN_REACH:
        board, fewer = best.design.board, Outcome(job)
        least = sum(stage.section.order == 2 and stage.topology.opamps > 0 for stage in board.stages)  # these stay
        ways = folded(job, board), joined(job, board, thorough=True)
        for trial in itertools.chain(*(itertools.islice(way, _TRIED) for way in ways)):
            job.problem.budget.spend(of_board(len(board.stages), False, False))
            found = biased(job, trial)
            may_refine = least <= most and job.problem.budget.left >= 0 and not job.problem.shopping
            if found.design and 0 < found.shortfall[0] < _WITHIN_REACH and may_refine:
                found = rank(found, optimised(job, found.design.board))
            fewer = _steadier(fewer, found)
        if not fewer.design or fewer.shortfall[0] > best.shortfall[0]:
            break
        best = replace(fewer, job=job)
    return best


def _steadier(first: Outcome, second: Outcome) -> Outcome:
    """As `rank`; but a count that both still miss says nothing, and crowded stages differ most in their yield."""
    if first.design and second.design and first.shortfall == second.shortfall:
        return min(first, second, key=lambda x: x.cost - _STEADY * x.rate)
    return rank(first, second)
