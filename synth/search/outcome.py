"""What a try gave, and which of two is better: hard limits first, then one cost."""

import math
from collections import Counter
from dataclasses import dataclass
from functools import cached_property

from spice.solving import nodal
from spice.values import format_value
from synth.analysis.study import Study
from synth.analysis.tolerance.grid import Grid
from synth.analysis.tolerance.sampling import pass_rate
from synth.circuit.board import Board
from synth.errors import InfeasibleError, RangeError, TopologyLimitError
from synth.parts.offer import shortage
from synth.requirements.base import ROUNDING_DB
from synth.search.assurance import has_yield
from synth.synthesis.budget import of_yield
from synth.synthesis.problem import Job
from synth.topologies.sizing.candidates import Piece

_BOARDS = 500  # Designs are compared on this many boards.
_BOARDS_FOR_YIELD = 2000  # With `min_yield`, they are compared on this many.


@dataclass(frozen=True, eq=False)
class Outcome:
    """A design that can be built, or the `error` that says why there is none.

    With both, the design meets the spec by our maths, but not with the vendor's model.
    """

    job: Job
    design: Study | None = None
    error: InfeasibleError | None = None

    def __str__(self) -> str:
        if not (design := self.design):
            return f"no circuit ({str(self.error or 'too little work is left').partition('. ')[0].rstrip('.')})"
        size = f"{len(design.board.amplifiers)} op-amps, {len(design.board.parts)} parts"
        if not self.met:
            return f"{size}, and a miss ({design.misses[0] if design.misses else self.error})"
        return f"{size}, a yield of {self.rate:.1%}, and {format_value(float(design.probe.noise), 'V', 3)} of noise"

    @property
    def met(self) -> bool:
        """True if the nominal circuit meets every requirement."""
        return bool(self.design and not self.error and not self.design.misses)

    @cached_property
    def satisfies(self) -> bool:
        """True if it meets them, and has the yield that was asked."""
        wanted = self.job.problem.options.min_yield
        if not (self.design and self.met and wanted):
            return self.met
        return has_yield(self.design, wanted, self.rate, _BOARDS_FOR_YIELD)

    @property
    def reports_it(self) -> bool:
        """A named response is accepted only if the yield that it reports, on other boards, reaches `min_yield`."""
        wanted, design = self.job.problem.options.min_yield, self.design
        return not (wanted and design) or design.spec.response == "optimal" or design.build_yield >= wanted

    @cached_property
    def rate(self) -> float:
        """The yield."""
        if not (design := self.design):
            return 0.0
        boards = _BOARDS_FOR_YIELD if self.job.problem.options.min_yield else _BOARDS
        self.job.problem.budget.spend(of_yield(len(design.board.parts), boards))
        return pass_rate(design.board, Grid.of(design.spec, design.target).limits, boards, seed=1)

    @property
    def missed_limits(self) -> list[str]:
        """The names of the limits on figures that it misses."""
        if not (design := self.design):
            return []
        return [limit.name for limit in design.limits.figures if not design.margins[limit.name] >= -ROUNDING_DB]

    @cached_property
    def shortfall(self) -> tuple[float, float]:
        """How far it is from the gain curve's limits, and from those on its figures."""
        if not (design := self.design):
            return math.inf, math.inf
        curve, figures = (
            float(design.limits.shortfall({x.name: design.margins[x.name] + ROUNDING_DB / 2 for x in limits}))
            for limits in (design.limits.curves, design.limits.figures)
        )
        return curve + len(design.peak_misses), figures

    @cached_property
    def cost(self) -> float:
        """Of the finished board, in the units of `Weights`."""
        assert self.design
        design, problem = self.design, self.job.problem
        board, w = design.board, problem.weights
        total = w.opamp * len(board.amplifiers) + w.part * len(board.parts)
        total += w.unequal * _unequal_twins(board)
        total += w.line * len({(part.kind, part.value) for part in board.parts})
        total += w.divider * bool(board.output_resistance)
        low, high = problem.setup.parts.c_range
        total += w.wide_range * any(p.kind == "C" and not low <= p.value <= high for p in board.parts)
        total += w.film * sum(
            p.kind == "C" and p.value > w.capacitors.high * 1.01
            for p in board.parts
            if p not in board.reference_elements
        )
        total += w.bulky * sum(p.kind == "C" and p.value > high for p in board.parts)
        staged = {e for placed in board.placed for group in placed.elements.values() for e in group}
        in_path = [k for k, amp in enumerate(board.amplifiers) if amp in staged]
        total += w.levels(design.probe.peaks[[*in_path, -1]])
        aims = problem.aims(design.target, w).for_ranking(float(design.probe.peaks[-1]))
        total += float(aims.cost(design.probe))
        if not problem.counts_figures:  # even so, the resistors' own noise shows a stage of great noise gain
            total += w.loud_ideal * float(aims.loudness(design.probe))
        if not board.setup.opamp.is_ideal:
            total += w.fragile * bool(design.stray_misses) + w.fragile * bool(design.speed_misses)
        if design.spec.has_mask:
            return total + w.boards * (1 - self.rate)
        off = 1 - design.margins["deviation"] / design.spec.tol_db
        return total + w.boards_off * (1 - self.rate) + w.deviation * off


def _unequal_twins(board: Board) -> int:
    """How many stages have other parts than an earlier one that was asked for the same."""
    asked = [(stage.topology, str(stage.section)) for stage in board.stages]
    built = {(kind, *stage.pieces.items()) for kind, stage in zip(asked, board.stages, strict=True)}
    return len(built) - len(set(asked))


def judge(job: Job, board: Board) -> Outcome:
    """The board as a design for the job's problem, if it can be built."""
    problem = job.problem
    design, model = Study(problem.spec, job.target, board), problem.setup.opamp
    if nodal.unstable_poles(board.circuit, problem.spec.centre).size:
        return Outcome(job, error=InfeasibleError(f"every circuit found is unstable with this op-amp, {model}."))
    if design.faults:
        return Outcome(job, error=RangeError(f"{design.faults[0]}."))
    if not problem.shopping and overdrawn(board):
        return Outcome(job, error=InfeasibleError("the stock has too few of the values that would do."))
    # The search knows only two poles of a vendor's model, so here ngspice has the last word.
    if model.macromodel and problem.spec.is_strict and not design.misses and not (verdict := design.verify()):
        return Outcome(job, design, InfeasibleError(f"with the macromodel itself, {verdict.problems[0]}.", design))
    return Outcome(job, design)


def rank(first: Outcome, second: Outcome | None) -> Outcome:
    """The better of two; in a tie, the first."""
    if second is None or second is first:
        return first
    if not first.design and not second.design:  # an error that the user can mend says more
        vague = first.error is None or isinstance(first.error, TopologyLimitError)
        return (
            second
            if vague and second.error and not (first.error and isinstance(second.error, TopologyLimitError))
            else first
        )
    if not (first.met and second.met):
        return min(first, second, key=lambda x: (not x.met, x.shortfall))
    if not (first.satisfies and second.satisfies):
        return max(first, second, key=lambda x: (x.satisfies, x.rate))
    return min(first, second, key=lambda x: x.cost)


def recorded(move: str, best: Outcome | None, found: Outcome) -> Outcome:
    """The better of the two. What the move gave, and what became of that, goes into the problem's record."""
    winner = rank(best, found) if best else found
    is_same = best and found.design and found.design is best.design
    if not (is_same or found.job.problem.trial):
        what = "kept" if winner is found else "dropped"
        found.job.problem.note(
            f"{found.job}: {move} gives {found}" + (f"; {what}, {_why(best, found)}" if best else "")
        )
    return winner


def _why(best: Outcome, found: Outcome) -> str:
    """What `rank` goes by."""
    if not (best.met and found.met):
        return "by how near each comes to the spec"
    if not (best.satisfies and found.satisfies):
        return "by yield"
    return f"at a cost of {found.cost:.2f} against {best.cost:.2f}"


def overdrawn(board: Board) -> Counter[Piece]:
    """The parts that the board needs beyond those in stock."""
    return shortage(board.setup.parts, board.parts)
