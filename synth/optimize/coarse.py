"""The cost among coarse values, such as an LC ladder's, whose steps no resistor can make up for.

One such step changes the margins' spreads, and which boards are the worst. So no focus would hold: each margin is
measured in its limit's own scale, on one fixed sample of boards.
"""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from spice.arrays import Array
from spice.circuit import Part
from synth.optimize.circuit import CircuitObjective
from synth.optimize.objective import Task
from synth.parts.offer import shortage
from synth.parts.series import Parts
from synth.requirements.base import decibels, squared

_BOARDS = 160  # The cost is taken over this many built boards.
_SCREENED = 60  # This many points, the best by their nominal boards, are screened further.
_WORST = 5  # That is on this many of the worst boards, and their mirror images.
_TRIED = 6  # This many points come through.
_SOFTNESS = 0.04  # Over this share of a limit's scale, a board goes from passing to failing.
_NOMINAL = 8.0  # The nominal board's shortfall counts this many times as much as the built boards' mean.
_ENOUGH = -9.0  # At this cost, the worst board has room to spare.
_SHAPE_DB = 0.7  # A named response may be this far off its shape, in dB rms, or as far as it is at the start.
_SHAPE_DEPTH = 1e-3  # That shape counts down to this share of its peak power.
_SHAPE_POINTS = 60


class CoarseObjective(CircuitObjective):
    """`x` is where the steps start from."""

    def __init__(self, task: Task, x: Array) -> None:
        super().__init__(task)
        # Boards fail at the corners of their tolerances, so the draws are pushed toward those.
        half = np.sin(np.random.default_rng(0).uniform(-1, 1, (_BOARDS // 2, self.errors)) * np.pi / 2)
        self._boards = np.vstack([0 * half[0], half, -half])
        self._most_off = max(_SHAPE_DB, float(self._misshapen(x[None])[0]))

    def cost(self, x: Array) -> float:
        if self._overdraws(x):
            return np.inf
        over = self._past_limits(x, False)[0] if self._figures else np.zeros(0)
        return float(_cost(self._shortfalls(self._margins(x, self._boards)[0])) + over @ over)

    def likeliest(self, points: Array, x: Array) -> Array:
        """The few of these neighbours of x that are worth judging on every board. No limit in time is heeded."""
        here = self._shortfalls(self._margins(x, self._boards)[0])
        worst = self._boards[1 + np.argsort(-here[1:], kind="stable")[:_WORST]]
        if len(points):  # A small stock may leave no neighbours.
            points = points[(self._misshapen(points) <= self._most_off) & [not self._overdraws(y) for y in points]]
        if not len(points) or (_cost(here) <= _ENOUGH and not self._overdraws(x)):
            return points[:0]
        for others, kept in ((worst[:0], _SCREENED), (np.vstack([worst, -worst]), _TRIED)):
            boards = np.vstack([self._boards[0], others])
            each = np.repeat(points, len(boards), axis=0), np.tile(boards, (len(points), 1))
            curves = list(self.limits.margins(self.powers(*each, self.limits.f)).values())
            timed = [np.inf + curves[0]] * len(self.limits.times)
            margins = np.array([*curves, *timed, *(room for room, _ in self._return_losses(*each, False))])
            costs = _cost(self._shortfalls(margins).reshape(len(points), -1))
            points = points[np.argsort(costs, kind="stable")[:kept]]
        return points

    def _overdraws(self, x: Array) -> bool:
        if not (stock := self.task.stock):
            return False
        parts = zip(self.task.circuit.parts, self.values(x), strict=True)
        return overdraws(
            stock, [replace(p, value=float(f"{y:.9g}")) for p, y in parts if p.name in self.task.tolerances]
        )

    def _shortfalls(self, margins: Array) -> Array:
        """Each board's, softened, for margins as [limit, board]."""
        return np.logaddexp(0, -np.nan_to_num(margins, nan=-1e3) / self._scales[:, None] / _SOFTNESS).sum(axis=0)

    def _misshapen(self, points: Array) -> Array:
        """How far each nominal board is from a shape that is to be kept, in dB rms.

        Its loss is left out of that, and with a mask so is where its cutoffs lie.
        """
        spec, target = self.limits.spec, self.limits.target
        if not (target and self.task.keep_shape):
            return np.zeros(len(points))
        f = target.frequencies(spec.edges[0] / 4, 4 * spec.edges[-1])
        f = f[:: 1 + len(f) // _SHAPE_POINTS]
        wanted, shifted = (squared(target.response(hz)) + 1e-30 for hz in (f, 1.001 * f))
        counted, slope = wanted / (wanted + _SHAPE_DEPTH * wanted.max()), decibels(shifted / wanted)
        moves = np.array([1 + 0 * f, slope, slope * np.log(f * f / np.prod(target.cutoff))])  # Level, shift and width.
        weights = np.sqrt(counted / counted.sum())
        free = np.linalg.qr((weights * moves[: 1 + len(target.cutoff) * spec.has_mask]).T)[0]
        off = weights * decibels(self.powers(points, np.zeros((len(points), self.errors)), f) / wanted + 1e-30)
        return np.linalg.norm(off - off @ free @ free.T, axis=1)


def overdraws(stock: Parts, parts: Iterable[Part]) -> bool:
    """True if these need more of a listed value than the stock has. A value that the user pins may be unlisted."""
    return any(key in stock.rows for key in shortage(stock, parts))


def _cost(shortfalls: Array) -> Array:
    """For shortfalls as [..., board], with the nominal board first."""
    built = shortfalls[..., 1:]
    return np.log(_NOMINAL * shortfalls[..., 0] + built.sum(axis=-1) / max(built.shape[-1], 1) + 1e-22)
