"""The step that `max_tight` allows: buy the few parts that matter tighter, and move the values to suit."""

from dataclasses import replace

from synth.analysis.tolerance.grid import Grid
from synth.analysis.tolerance.tight import ENOUGH, upgrades
from synth.search.optimisation import optimised
from synth.search.outcome import Outcome, judge
from synth.synthesis.budget import of_yield

_SEED = 1  # These are the search's boards, and not those that the yield is reported from.
_RANKED = 400  # Each part is ranked on this many boards.
_COUNTED = 6000  # Choosing each tight part takes about this many more.
_IN_HAND = 0.3  # This share of the boards that `min_yield` lets fail is kept in hand.


def tighten(best: Outcome) -> Outcome:
    """With as few tight parts as reach `min_yield`; without that, as many as pay."""
    job, options = best.job, best.job.problem.options
    if not (options.max_tight and best.design and best.met) or (options.min_yield and best.satisfies):
        return best
    board = replace(best.design.board, tight=())
    enough = options.min_yield + _IN_HAND * (1 - options.min_yield) if options.min_yield else ENOUGH
    limits = Grid.of(best.design.spec, best.design.target).limits
    chosen, _ = upgrades(board, limits, board.tolerances, options.max_tight, enough, _SEED)
    count = len(board.parts)
    job.problem.budget.spend(of_yield(count, _RANKED * count + _COUNTED * min(options.max_tight, count)))
    if not chosen:
        return best
    board = replace(board, tight=tuple(chosen.items()))
    found = [judge(job, board)]
    if found[0].rate < enough and job.problem.spec.edge == "centre" and not job.options.as_written:
        found.append(optimised(job, board))
    return max([best, *found], key=lambda x: (x.met, x.satisfies, x.rate))
