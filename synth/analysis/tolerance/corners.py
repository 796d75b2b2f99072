"""Worst-case corners: the boards, with every part at one end of its tolerance, that do worst against each limit."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from spice.arrays import Array
from synth.analysis.tolerance.sampling import batches, stable
from synth.circuit.board import Board
from synth.requirements.base import decibels, squared
from synth.requirements.limits import Limits


@dataclass(frozen=True)
class Corner:
    """`margin` is in dB. `signs` says by designator which end each part is at, and `values` what it then measures."""

    margin: float
    stable: bool
    signs: dict[str, int]
    values: dict[str, float]


@dataclass(frozen=True, eq=False)
class Box:
    """The boards that the tolerances allow. A board is a row of offsets, from -1 to 1 for each part."""

    board: Board
    limits: Limits
    tolerances: Mapping[str, float]

    def values(self, offsets: Array) -> dict[str, Array]:
        parts = zip(self.board.parts, offsets.T, strict=True)
        return {part.name: part.value * (1 + self.tolerances[part.name] * column) for part, column in parts}

    def power(self, offsets: Array) -> Array:
        return squared(self.board.response(self.limits.f, self.values(offsets)))

    def margins(self, offsets: Array) -> dict[str, Array]:
        cut = batches(len(offsets), len(self.limits.f))
        found = [self._of_response(offsets[rows.start : rows.stop]) for rows in cut]
        figures = self.limits.figure_margins_over(self.board.circuit, self.board.setup.source, self.values(offsets))
        return {name: np.concatenate([batch[name] for batch in found]) for name in found[0]} | figures

    def _of_response(self, offsets: Array) -> dict[str, Array]:
        timed = self.limits.time_margins(lambda f: self.board.response(f, self.values(offsets)))
        outputs = self.limits.output_margins(lambda f, mix: self.board.response(f, self.values(offsets), mix))
        return self.limits.margins(self.power(offsets)) | outputs | timed


def corners(box: Box) -> dict[str, Corner]:
    """By limit. A margin is a difference between the gains at two frequencies, or the gain at one.

    So the candidates are the corners that push such a difference furthest, by the parts' sensitivities at those
    frequencies. The worst few for each limit are then changed a part at a time, while that makes them worse.
    """
    single = np.eye(len(box.board.parts))
    slopes = (decibels(box.power(single)) - decibels(box.power(-single))).T
    passes, count = box.limits.passes, len(slopes)
    anchors = np.vstack([0 * slopes[0], slopes[np.linspace(0, passes - 1, 10).astype(int)]])
    pushes = (slopes[np.linspace(0, count - 1, min(count, 150)).astype(int), None] - anchors).reshape(-1, len(single))
    candidates = np.unique(np.where(np.vstack([pushes, -pushes]) > 0, 1, -1), axis=0)
    found = {}
    for name, margins in box.margins(candidates).items():
        descents = (_descend(box, name, candidates[k], float(margins[k])) for k in margins.argsort()[:3])
        margin, signs = min(descents, key=lambda pair: pair[0])
        values = box.values(signs)
        ends = {part: int(sign) if box.tolerances[part] else 0 for part, sign in zip(values, signs, strict=True)}
        steady = bool(stable(box.board, values, box.limits.spec.centre))
        found[name] = Corner(margin, steady, ends, {part: float(x) for part, x in values.items()})
    return found


def _descend(box: Box, limit: str, signs: Array, margin: float) -> tuple[float, Array]:
    flips = 1 - 2 * np.eye(len(signs), dtype=int)
    while (margins := box.margins(signs * flips)[limit]).min() < margin - 1e-9:
        margin, signs = float(margins.min()), signs * flips[margins.argmin()]
    return margin, signs
