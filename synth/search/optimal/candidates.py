"""Take the candidates smallest first, until one has the yield.

A candidate waits under the least that it could come to, in op-amps and then in parts. A count of op-amps gives
sketches, a sketch gives boards, and a board is freed and judged. So the first that satisfies is the smallest found.
"""

import contextlib
import heapq
import itertools
import math
from collections.abc import Callable, Iterator
from functools import partial

from synth.search.optimal.as_built import as_built
from synth.search.optimal.boards import boards, freed, job_for, leaning_boards, unburdened
from synth.search.optimal.counts import Level, goal_of, levels, modelled_parts
from synth.search.optimal.prototypes import Sketch, sketch
from synth.search.optimal.structures import parts_in
from synth.search.outcome import Outcome, rank, recorded
from synth.search.runner import Runner
from synth.search.tight_parts import tighten
from synth.synthesis.budget import of_sketch
from synth.synthesis.problem import Problem

_WORK = 1700  # This much of the request's budget may go on it.
_PATIENT = 2  # A patient sketch takes this many times the usual work.
_BUILT = 3  # This many prototypes are built for one count of op-amps.
_NEAR_MISS = 2.0  # A board that loses up to this many times the share allowed is optimised again.
_FREED = 2  # It is optimised at most this often.
_EARNS = 0.01  # Where the goal is out of reach, a further op-amp must add this much yield.
_STALLED = 3  # This many counts in a row that bring no better board end the search.


def climb(problem: Problem, runner: Runner) -> Outcome | None:
    """The smallest board with the problem's `min_yield`, or else the best that was found; None if there is none."""
    problem = problem.afresh(_WORK)
    with contextlib.closing(levels(problem, runner)) as rising:
        found = _Ladder(problem, runner, rising).run()
    runner.tell(_WORK, _WORK)
    return found and as_built(unburdened(found))


def _opamps(found: Outcome) -> int:
    return len(found.design.board.amplifiers) if found.design else 0


def _merit(found: Outcome) -> float:
    return found.rate - _EARNS * _opamps(found)


def _promise(level: Level) -> tuple[bool, float]:
    """Whether its best sketch meets the spec, and the merit that it foretells."""
    return (level.best.met, 1 - level.best.lost - _EARNS * level.opamps) if level.best else (False, -math.inf)


class _Ladder:
    def __init__(self, problem: Problem, runner: Runner, rising: Iterator[Level]) -> None:
        self.problem, self.runner, self.rising, self.goal = problem, runner, rising, goal_of(problem)
        self.waiting: list[tuple[tuple[int, int, int], int, Callable[[], Outcome | None]]] = []
        self.turns = itertools.count()
        self.best: Outcome | None = None
        self.unbuilt: list[Level] = []  # with no sketch worth building
        self.unfreed: list[Outcome] = []
        self.fruitless: set[int] = set()  # the counts of op-amps that were tried since the yield last rose

    def run(self) -> Outcome | None:
        self.wait(0, 0, 0, self.next_level)
        while self.waiting and self.problem.budget.left > 0 and len(self.fruitless) < _STALLED:
            self.runner.tell(_WORK - int(self.problem.budget.own), _WORK)
            if found := heapq.heappop(self.waiting)[-1]():
                return found
        return self.make_do()

    def make_do(self) -> Outcome | None:
        """The goal seems out of reach. A board that still waits, or a sketch that fell short, may yet be the best."""
        self.problem.budget.own = _WORK  # What is left of the request's work may go on this.
        if waiting := [board for board in self.unfreed if board.met]:
            self.keep(tighten(freed(max(waiting, key=_merit))))
        for level in sorted(self.unbuilt, key=_promise, reverse=True)[:_BUILT]:
            if self.problem.budget.is_spent and self.best:
                break
            if not level.best or (self.best and self.best.met and (True, _merit(self.best)) > _promise(level)):
                break
            parts = modelled_parts(self.problem, level.opamps)
            again = sketch(self.problem.spec, parts, self.goal, [level.best.sections], patient=True)
            self.problem.budget.spend(_PATIENT * of_sketch(len(again.sections), self.problem.spec.is_timed))
            self.keep(tighten(freed(next(boards(job_for(self.problem, again.target))))))
            if self.best and self.best.met:
                break
        return self.best

    def wait(self, opamps: int, order: int, parts: int, step: Callable[[], Outcome | None]) -> None:
        """Under a limit in time, a lower order comes ahead of fewer parts."""
        heapq.heappush(self.waiting, ((opamps, order * self.problem.spec.is_timed, parts), next(self.turns), step))

    def next_level(self) -> None:
        if not (level := next(self.rising, None)):
            return
        self.problem.budget.spend(level.work)
        foreseen = f"a yield of {1 - level.best.lost:.1%}" if level.best else "nothing"
        self.problem.note(
            f"optimal, {level.opamps} op-amps: ideal sections give {foreseen}" + ("" if level.worthy else "; not built")
        )
        self.unbuilt += [] if level.worthy else [level]
        self.wait(level.opamps + 1, 0, 0, self.next_level)
        timed = self.problem.spec.is_timed
        small = sorted(level.worthy, key=lambda x: (x.target.order * timed, parts_in(x.sections), -x.score))
        surest = sorted(level.worthy, key=lambda x: -x.score)[:1]
        for each in dict.fromkeys([*small[: _BUILT - 1], *surest]):
            self.wait(level.opamps, each.target.order, parts_in(each.sections), partial(self.build, each))

    def build(self, each: Sketch) -> None:
        self.offer(boards(job_for(self.problem, each.target)), leaned=False)

    def offer(self, ways: Iterator[Outcome], leaned: bool) -> None:
        """The next of these ways to build a sketch waits its turn. The rest are kept in case it fails."""
        for board in ways:
            if board.design:
                self.unfreed.append(board)
                size = _opamps(board), board.design.order, len(board.design.board.parts)
                self.wait(*size, partial(self.free, board, ways, leaned))
                return
            self.keep(board)

    def free(self, board: Outcome, others: Iterator[Outcome], leaned: bool) -> Outcome | None:
        self.unfreed.remove(board)
        found = board
        for _ in range(_FREED):
            before, found = found, freed(found)
            if found is before or found.satisfies or 1 - found.rate > _NEAR_MISS * (1 - self.goal):
                break
        if (found := recorded("optimise all values", recorded("build", None, board), tighten(found))).satisfies:
            self.problem.note("It has the yield, and every smaller candidate has been tried.")
            return found
        self.keep(found)
        if found.missed_limits and not leaned:
            others, leaned = itertools.chain(leaning_boards(found), others), True
        self.offer(others, leaned)
        return None

    def keep(self, found: Outcome) -> None:
        best = self.best or found
        if found.met and best.met:
            self.best = max(best, found, key=lambda x: (x.satisfies, x.rate >= self.goal, _merit(x)))
            self.fruitless = set() if found.rate > best.rate else self.fruitless | {_opamps(found)}
        else:
            self.best = rank(best, found)
