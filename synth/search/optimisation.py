"""Optimise a board of the search's: say which of its parts may move, and judge what comes of it."""

from collections import defaultdict

from spice.circuit import Part
from synth.circuit.board import Board
from synth.optimize.objective import Task
from synth.optimize.rounding import refine
from synth.requirements.limits import Limits
from synth.search.biasing import biased
from synth.search.outcome import Outcome
from synth.synthesis.budget import of_optimising
from synth.synthesis.problem import Job
from synth.topologies.sizing.shelf import Shelf, shelf

_POINTS = 3  # Each span of a band has this many points, and one more for every three orders.
_MOST_FOR_FIGURES = 40  # Beyond this many parts the figures' slopes take too long, and each stage keeps its own.
_MOST_PARTS = 100


def task_for(job: Job, board: Board) -> Task:
    """Pinned parts, pairs and parts forced out of range stay. Those of one value in a stage, or in equal stages, keep
    one value.

    A named response differs from the optimal one only in keeping its shape, and with that its equal parts.
    """
    spec, setup = job.problem.spec, job.setup
    shelves: dict[str, Shelf] = {}
    equals: dict[tuple[str, str, float], list[str]] = defaultdict(list)
    for placed in board.placed:
        pins = placed.stage.topology.pins(dict(setup.fixed)) | dict.fromkeys(placed.stage.topology.held, 0.0)
        for role, (part, *paired) in placed.elements.items():
            if isinstance(part, Part) and not paired and not {role, "ROUT"} & pins.keys():
                values = shelf(setup.parts, part.kind)
                if values.low <= part.value <= values.high and values.values.size > 1:
                    shelves[part.name] = values
                    equals[str(placed.stage.section), part.kind, part.value].append(part.name)
    limits = Limits.of(spec, job.target, _POINTS + job.target.order // 3)
    named = spec.response != "optimal"
    tied = named or job.options.as_written or job.options.prefer == "parts"
    ties = tuple(tuple(names) for names in equals.values() if names[1:] and tied)
    aims = job.aims if len(board.parts) <= _MOST_FOR_FIGURES else None
    given = board.circuit, limits, shelves, board.tolerances, ties, named, setup.source
    return Task(*given, job.effort.weights, aims, job.options.min_yield)


def pays_in_figures(job: Job, board: Board) -> bool:
    """Whether a board that meets its spec is worth optimising for its figures.

    With no mask the sections themselves were asked for, and optimising trades one pole against another.
    """
    asked = job.options.prefer != "balanced" or job.problem.spec.has_mask
    return job.figures and asked and len(board.parts) <= _MOST_FOR_FIGURES


def optimised(job: Job, board: Board) -> Outcome:
    """The board with all of its values moved at once, and rounded to standard ones. A very large one gives none."""
    if len(board.parts) > _MOST_PARTS or job.problem.budget.is_spent:
        return Outcome(job)
    job.problem.budget.spend(of_optimising(len(board.parts), job.setup, job.problem.spec.is_timed))
    return biased(job, board.with_values(refine(task_for(job, board))))
