"""What passive boards share: a ladder as a design, its standard values, and the choice among several."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from synth.analysis.study import Study
from synth.analysis.tolerance.grid import Grid
from synth.analysis.tolerance.sampling import pass_rate
from synth.circuit.board import Board
from synth.errors import InfeasibleError
from synth.optimize.coarse import overdraws
from synth.optimize.objective import Task
from synth.parts.series import LADDER_FARADS, Parts
from synth.requirements.base import squared
from synth.requirements.limits import Limits
from synth.spec.approximation.target import Target
from synth.spec.filter import Spec
from synth.spec.setup import Setup
from synth.synthesis.options import Options
from synth.topologies.ladder import Arm, ladder
from synth.topologies.sizing.shelf import Shelf, shelf

OPTIMAL_YIELD = 0.99  # This is what the optimal response aims at, where no yield is asked.
_BOARDS = 3000  # Designs are compared on this many boards. The reported yield comes from others.
_IN_HAND = 0.3  # The search loses this share fewer boards than it may, since the reported sample is another.
_GOAL = 0.99  # An RC filter's values are optimised for this yield. A ladder's depends more on its coarse steps.
_MOST_TIGHTENED = 2  # Choosing tight parts is slow, so only this many designs are given them.
_POINTS = 6  # The optimiser takes this many points in each span.


def as_design(arms: Sequence[Arm], label: str, spec: Spec, target: Target, setup: Setup) -> Study:
    block, values = ladder(arms, label, len(target.poles))
    references = {"highpass": spec.fmax, "bandpass": spec.centre, "custom": spec.centre}
    block = replace(block, gain_hz=references.get(spec.kind, spec.fmin))
    block = replace(block, q_hz=spec.centre) if spec.passive == "lc" else block
    stage = block.with_parts(values | block.pins(dict(setup.fixed)), spec.gain, setup)
    return Study(spec, target, Board((stage,), setup))


def shelf_for(parts: Parts, kind: str, family: str) -> Shelf:
    """An LC ladder may take any capacitor that is sold, unless the user gave a range."""
    return shelf(replace(parts, c_range=LADDER_FARADS) if family == "lc" and not parts.c_range_given else parts, kind)


def shelves_of(design: Study) -> dict[str, Shelf]:
    """The values that each part can take, by designator, unless the user has fixed it."""
    (placed,), setup = design.board.placed, design.board.setup
    pinned = placed.stage.topology.pins(dict(setup.fixed))
    free = (part for role, group in placed.elements.items() for part in group if role not in pinned)
    found = {part.name: shelf_for(setup.parts, part.kind, design.spec.passive) for part in free}
    if lacking := [name for name, values in found.items() if not values.values.size]:
        raise InfeasibleError(f"no part of the kind that {lacking[0]} is can be had. Add some to the stock.")
    return found


def task_for(design: Study, shelves: Mapping[str, Shelf]) -> Task:
    """To give the same wiring the shelves' values, with as much room as can be found."""
    board, limits = design.board, Limits.of(design.spec, design.target, _POINTS)
    task = Task(board.circuit, limits, shelves, board.tolerances, source=board.setup.source)
    if design.spec.passive != "lc":
        return replace(task, goal=_GOAL)
    stock = board.setup.parts if board.setup.parts.stock else None
    limits = limits.including(design.limits, design.limits.extremes(squared(design.response(design.limits.f))))
    return replace(task, limits=limits, parasitics=_power_laws(board), coarse=True, stock=stock)


def with_values(design: Study, values: Mapping[str, float]) -> Study:
    return replace(design, board=design.board.with_values(values))


def _power_laws(board: Board) -> dict[str, tuple[str, float]]:
    """How each inductor's loss and own capacitance go with its value, over the octave about it."""
    return {
        name: (part.name, float(np.log2(ends[1] / ends[0])))
        for part in board.parts
        if part.kind == "L"
        for name, ends in board.parasitics.of_inductor(part.name, part.value * np.sqrt([0.5, 2])).items()
    }


def search_yield(design: Study) -> float:
    return pass_rate(design.board, Grid.of(design.spec, design.target).limits, _BOARDS, seed=1)


def wanted_yield(spec: Spec, options: Options) -> float:
    return options.min_yield or (OPTIMAL_YIELD if spec.response == "optimal" or options.prefer == "yield" else 0.0)


def first_that_serves(
    designs: Iterable[Study],
    options: Options,
    what: str,
    rate_of: Callable[[Study], float] = search_yield,
    hoped: float = 0,
) -> Study:
    """Of designs that come the smallest first, the first that meets its spec and has the yield that is wanted.

    `what` names their kind, for the error. One with less than the `hoped` yield is taken only if no other has more.
    """
    tried: list[tuple[float, Study]] = []
    for design in designs:
        if overdraws(design.board.setup.parts, design.board.parts):
            continue
        if design.misses:
            tried.append((-float(design.limits.shortfall(design.margins)), design))
            continue
        wanted = wanted_yield(design.spec, options) or hoped
        if options.max_tight and sum(not x.misses for _, x in tried) < _MOST_TIGHTENED:
            design = [design, *design.tightened(options.max_tight)][-1]
        rate = rate_of(design) if wanted else 1.0
        if rate >= wanted + _IN_HAND * min(1 - wanted, 0.02):
            return design
        tried.append((rate, design))
    if not tried:
        raise InfeasibleError(f"the stock has too few of the values that {what} needs.")
    rate, best = max(tried, key=lambda pair: round(pair[0], 3))
    if best.misses:
        raise InfeasibleError(f"{what} cannot meet this spec. With the nearest, {best.misses[0]}.", best)
    if rate >= wanted_yield(best.spec, options):
        return best
    short = f"the best that was found has {best.build_yield:.1%}. Use tighter parts, or ease the spec."
    if options.min_yield:
        raise InfeasibleError(f"{what} does not reach a yield of {100 * options.min_yield:g}%: {short}", best)
    return replace(best, notes=(*best.notes, f"A yield of {OPTIMAL_YIELD:.0%} is out of reach: {short}"))
