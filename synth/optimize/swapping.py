"""Standard values for limits on several outputs, by coordinate descent over each stage's own sets of parts.

Each stage is rounded by itself, and their errors may add up. Its search has already found the few sets of parts that
come nearest among all that are sold. Choosing among those leaves smaller errors than `rounding` does, which sees only
the neighbouring values. The stages are taken as not loading each other.
"""

import itertools
import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from spice.arrays import Array
from synth.circuit.board import Board
from synth.optimize.objective import DB
from synth.requirements.limits import Limits
from synth.requirements.outputs import CurveOfWay, OutputLimit
from synth.spec.outputs import Mix
from synth.topologies import Stage
from synth.topologies.sizing.candidates import Candidates

_ROUNDS = 4  # Each stage has this many turns.
_NORM = 8  # This norm of the errors stands for the largest.
_ENOUGH = 0.3  # Parts are swapped until each nominal error is within this share of its tolerance, or none helps.
_DEARER = 1.5  # Another set of parts may cost this much more than the best, in the units of `Weights`.
_PER_COST = 0.4  # Once the spec is met, a unit of that cost must win this share of a tolerance.
_PER_COST_UNMET = 0.04  # Until then, it must win this share.
_WORTH = 0.005  # This is the least share of a tolerance that a swap must win.


def swapped(board: Board, choices: Sequence[tuple[Candidates, int]], limits: Limits) -> Board:
    """`choices` holds each stage's sets of parts, and the row that it has. Stages that share those are kept equal."""
    f, stages, held = limits.outputs[0].f, list(board.stages), dict(choices)
    paths = {name: board.path_to(k) for name, k in board.taps}
    gains = np.array([stage.response(f) for stage in stages])

    def worst(trials: Array) -> Array:
        """About the largest share of a tolerance that is used, for stages' gains as [..., stage, frequency]."""

        @cache
        def way(mix: Mix) -> Array:
            return trials[..., paths[mix[0][0]], :].prod(axis=-2)

        shares = [limit.errors(lambda _, mix: way(mix)) / _allowed(limit) for limit in limits.outputs]
        return np.linalg.norm(np.concatenate(shares, axis=-1), _NORM, axis=-1)

    equals, responses = defaultdict[Candidates, list[int]](list), dict[Candidates, Array]()
    for k, (found, _) in enumerate(choices):
        equals[found].append(k)
    for _, (found, places) in itertools.product(range(_ROUNDS), equals.items()):
        if (now := float(worst(gains))) <= _ENOUGH:
            break
        rows = np.flatnonzero(found.drawback <= found.cost.min() + _DEARER).tolist()
        if found not in responses:
            responses[found] = np.array([_with_row(stages[places[0]], found, row).response(f) for row in rows])
        trials = np.repeat(gains[None], len(rows), axis=0)
        trials[:, places] = responses[found][:, None]
        dearer = found.drawback[rows] - found.drawback[held[found]]
        used = worst(trials) + (_PER_COST if now < 1 else _PER_COST_UNMET) * dearer
        if used.min() < now - _WORTH:
            gains, held[found] = trials[used.argmin()], rows[used.argmin()]
            for k in places:
                stages[k] = _with_row(stages[k], found, held[found])
    return replace(board, stages=tuple(stages))


def _with_row(stage: Stage, found: Candidates, row: int) -> Stage:
    return replace(stage.topology.stage(stage.section, stage.setup, found, row), reason=stage.reason)


def _allowed(limit: OutputLimit) -> float:
    """A neper between a quadrature network's gains lets as much sideband through as a radian, so each way has half."""
    if limit.spec.kind == "quadrature" and isinstance(limit, CurveOfWay):
        return min(limit.tolerance, math.radians(limit.spec.phases[0].tol_deg) * DB / 2)
    return limit.tolerance
