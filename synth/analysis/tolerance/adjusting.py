"""Set the trimmers of many built boards at once, as their builder would, by Newton's method."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spice.arrays import Array
from spice.circuit import Amplifier, Circuit, Part, Source
from spice.solving import sparse
from synth.circuit.board import Board, Placed
from synth.circuit.trimmer import TRAVEL_TOLERANCE
from synth.spec.biasing import SHIFT
from synth.spec.setup import REFERENCE

SETTING = 0.001  # A multi-turn trimmer is set to within this share of its travel, and stays there.
_ROUNDS = 12
_LONGEST_MOVE = 0.1  # This is the most that one step changes the logarithm of a resistance by.
_STEP = 1e-5  # Derivatives are taken over this many nepers, and Newton's method stops at a step as small.

Values = dict[str, Array]


@dataclass(frozen=True, eq=False)
class Adjustable:
    """A stage that is trimmed at the frequency `at`: for a null if `nulled`, and else for its phase and its gain."""

    board: Board
    placed: Placed
    at: float
    nulled: bool

    @cached_property
    def _circuit(self) -> Circuit:
        """The stage, with any passive pole ahead of it, between an ideal source and an ideal reference."""
        k, stage = self.board.placed.index(self.placed), self.placed.stage
        own = self.board.placed[k - 1 if stage.partner else k : k + 1]
        elements = [e for placed in own for group in placed.elements.values() for e in group]
        sources = Source("Vin", own[0].input, ac=1), *(Source(f"V{net}", net) for net in (REFERENCE, SHIFT))
        parts = tuple(e for e in elements if isinstance(e, Part))
        amplifiers = tuple(e for e in elements if isinstance(e, Amplifier))
        return Circuit(parts, amplifiers, sources, ((self.placed.output, 1.0),))

    def gain(self, values: Mapping[str, Array], f: Array) -> Array:
        names = {part.name for part in self._circuit.parts} | {amp.name for amp in self._circuit.amplifiers}
        return sparse.gain(self._circuit, f, {name: x for name, x in values.items() if name in names})

    def error(self, values: Mapping[str, Array], count: int) -> Array:
        """What so many trimmers are to bring to zero, as [board, condition]."""
        at = np.array([self.at])
        found = self.gain(values, at)
        if self.nulled:
            return np.concatenate([found.real, found.imag], axis=-1)
        off = np.log(found / self.gain({}, at))
        return np.concatenate([off.imag, off.real][:count], axis=-1)

    def slopes(self, values: Mapping[str, Array], names: Collection[str]) -> Array:
        """Of the error against these resistors' log values, as [board, condition, resistor]."""
        nudged = [self.error({**values, name: values[name] * math.exp(_STEP)}, len(names)) for name in names]
        return (np.stack(nudged, axis=-1) - self.error(values, len(names))[..., None]) / _STEP

    def trimmed(self, values: Values, spans: Mapping[str, tuple[Array | float, Array | float]]) -> Values:
        """The boards with these resistors set as well as they can be within their spans."""
        values = values | {name: values[name].clip(*span) for name, span in spans.items()}
        if len(spans) > 1 and not self.nulled:  # The gain means little until the stage is in tune.
            values = self.trimmed(values, dict([*spans.items()][:1]))
        for _ in range(_ROUNDS):
            slopes = self.slopes(values, spans)
            normal = slopes.mT @ slopes + 1e-12 * np.eye(len(spans))
            moves = -np.linalg.solve(normal, slopes.mT @ self.error(values, len(spans))[..., None])[..., 0]
            moves /= np.maximum(np.abs(moves).max(axis=-1, keepdims=True) / _LONGEST_MOVE, 1)
            moved = zip(spans, np.exp(moves.T), strict=True)
            values, before = values | {name: (values[name] * x).clip(*spans[name]) for name, x in moved}, values
            if all(np.allclose(values[name], before[name], rtol=_STEP) for name in spans):
                break
        return values


def adjusted(board: Board, values: Values, slips: Mapping[str, Array]) -> Values:
    """These boards with their trimmers set. `slips` is each one's error, from -1 to 1 times `SETTING`."""
    for number in dict.fromkeys(trimmer.stage for trimmer in board.trimmers):
        own = [trimmer for trimmer in board.trimmers if trimmer.stage == number]
        stage = Adjustable(board, board.placed[number - 1], own[0].frequency, own[0].adjust == "null")
        # The fixed resistor stands in for the two in series, since a step in its logarithm is then well scaled.
        ends = {x.name: (values[x.name], values[x.name] + x.travel * (1 - TRAVEL_TOLERANCE)) for x in own}
        start = {x.name: values[x.name] + values[x.part] for x in own}
        start |= {x.part: np.full_like(values[x.part], x.travel * SETTING) for x in own}
        with np.errstate(all="ignore"):
            found = stage.trimmed(values | start, ends)
        for x in own:
            ohms = np.nan_to_num(found[x.name] - values[x.name]) + x.travel * SETTING * (1 + slips[x.part])
            values = values | {x.part: ohms.clip(x.travel * SETTING)}
    return values
