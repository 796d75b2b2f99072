"""What every requirement has."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from spice.arrays import Array

DB_PER_NEPER = 20 / math.log(10)
ROUNDING_DB = 1e-4  # A margin this far below zero is only arithmetic, as where an edge is met exactly.


@dataclass(frozen=True, eq=False)
class Requirement:
    """One thing that a circuit must do. Its margin is in decibels, and negative for a miss. `str` states it."""

    unit: ClassVar[str] = "dB"
    """That of the limit itself."""

    @property
    def name(self) -> str:
        """Its key among the margins."""
        return type(self).__name__.lower()

    @property
    def scale(self) -> float:
        """The decibels of shortfall that count as one, where misses of different kinds are added up."""
        return 1.0

    def spare(self, margin: float) -> float:
        """The room that this margin stands for, in the limit's own unit."""
        return margin

    def amount(self, size: float) -> str:
        """So much room, as it is printed."""
        return f"{size:.3f} dB"

    def margin_text(self, margin: float) -> str:
        """A margin as people read it: with a sign, and in the limit's own unit."""
        spare = self.spare(margin)
        if not math.isfinite(spare):
            return "unlimited" if spare > 0 else "missed beyond measure"
        return f"+{self.amount(max(0.0, spare))}" if margin >= -ROUNDING_DB else f"-{self.amount(-spare)}"

    def loss_text(self, margin: float, loss: float) -> str:
        """The same for what a margin loses when it falls by `loss`."""
        lost = self.spare(margin) - self.spare(margin - loss)
        return self.amount(lost) if math.isfinite(lost) else "-"


def squared(h: Array) -> Array:
    power = np.square(h.real)
    power += np.square(h.imag)
    return power


def decibels(power: Array | float) -> Array:
    """Of a squared gain."""
    return 10 * np.log10(power + 1e-37)


def worst(margins: dict[str, Array]) -> Array:
    """The least of the margins."""
    return np.min(np.broadcast_arrays(*margins.values()), axis=0)
