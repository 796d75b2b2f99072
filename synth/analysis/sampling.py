"""Boards as they come off the bench, with every part somewhere within its tolerance."""

import numpy as np

from synth.analysis.limits import ROUNDING_DB, Limits, squared, worst
from synth.board import Board


def pass_rate(board: Board, limits: Limits, trials: int, seed: int, scale: float = 1.0) -> float:
    """The share of boards that meet the limits, with each part uniform within `scale` times its tolerance."""
    rng, tolerances, passed = np.random.default_rng(seed), board.tolerances, 0
    for count in np.diff([*range(0, trials, 250), trials]):
        values = {p.name: p.value * (1 + scale * tolerances[p.name] * rng.uniform(-1, 1, count)) for p in board.parts}
        passed += int((worst(limits.margins(squared(board.response(limits.f, values)))) >= -ROUNDING_DB).sum())
    return passed / trials
