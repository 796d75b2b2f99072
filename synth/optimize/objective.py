"""The cost of a design's variables: how far a sample of built boards falls short of the limits.

Each margin is measured in standard deviations of its own spread, and the cost is the logarithm of the boards' mean
shortfall, softened so that it has a slope everywhere. Only the boards that come near to failing say anything about a
high yield. So `focus` picks those from a large pool, and the cost is taken over them alone until the next focus.
"""

import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import special

from spice.arrays import Array
from spice.circuit import Circuit
from synth.parts.series import Parts
from synth.requirements.base import Requirement, decibels, squared
from synth.requirements.curves import Curve
from synth.requirements.limits import Limits
from synth.spec.filter import Spec
from synth.topologies.sizing.aims import Aims
from synth.topologies.sizing.shelf import Shelf
from synth.topologies.sizing.weights import PREFER, Weights

DB = 20 / math.log(10)  # There are this many decibels in a neper.
_NUDGE = 1e-6  # A step response's slopes are found by changing the gain by this share.
_POOL = 2048  # A yield that is asked for is judged on this many boards.
_SAMPLE = 64  # With no such goal, the cost is taken over this many, and none is left out.
_USUAL_LOSS = 0.05  # The score is then that of the board which this share of them is worse than.
_AT_ONCE = 512  # This many boards of a pool are solved at a time.
_WORST = 20  # This many boards are in focus for each limit.
_WORST_EACH = 5  # This many more are, for each stage.
_SOFTNESS = 0.3  # A board goes from failing to passing over this many standard deviations.
_LEAST_SPREAD = 2e-3  # No margin's spread is taken as less than this, in its limit's scale.
_FAR_OFF = 0.3  # This share of a mean shortfall counts as spread, which flattens the cost at a bad start.
_NOMINAL = 3.0  # This is the cost of each standard deviation by which the nominal board misses.
_OVER = 0.55  # The cost of a decibel above a ceiling is the square of this.
_OFF_GAIN = 0.3  # This is the cost of a squared decibel of error in the nominal gain.
_BETWEEN = 12  # Each transition band is watched at this many points.
_BEYOND = (2, 5, 30)  # The gain is also watched at these multiples of `fmax`.
_FLOOR = 0.3  # A squared gain below this share of the stop band's highest hardly matters.
_KNEE = 0.02  # The shortfall counts in full for this share of the boards.
_LOWEST_KNEE = -0.3  # It also counts in full for any board with less room than this.
_TAIL = 2.5  # A spread is measured this many standard deviations out, where boards fail.
_FAR_OUT = 30  # Beyond this the softened shortfall is an exponential, and is scaled so as not to underflow.
_SLIGHT = 5e-4  # A margin with less than this share of the cost's slope is left out of the gradient.


@dataclass
class Work:
    """What is left to spend, counted as parts times frequencies for each board that is solved. Tasks may share it."""

    left: float = math.inf


@dataclass(frozen=True)
class Task:
    """What may move in a circuit, and what for.

    `shelves` holds the values that each free part can take, by name; the other parts stay. Those in one of the `ties`
    keep one value. `keep_shape` holds the response to the target's shape, as a named response needs. `source` is as in
    `Limits.probe`. `aims` gives the cost of the figures, if they count, and `goal` the yield that must be reached.

    Each of the `parasitics` goes as a power of some part's value: it has that part's name and the exponent. Each
    `tuned` inductor is set, on every board, to make up for the errors of the capacitors that it has here. A task is
    `coarse` if no resistor can make up for the steps between its standard values, as in an LC ladder. Its steps
    then keep within the quantities of any `stock`. Once the `work` is spent, the values are rounded as they stand.
    """

    circuit: Circuit
    limits: Limits
    shelves: Mapping[str, Shelf]
    tolerances: Mapping[str, float]
    ties: tuple[tuple[str, ...], ...] = ()
    keep_shape: bool = False
    source: float = 0.0
    weights: Weights = field(default_factory=lambda: PREFER["balanced"])
    aims: Aims | None = None
    goal: float | None = None
    parasitics: Mapping[str, tuple[str, float]] = field(default_factory=dict)
    tuned: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    coarse: bool = False
    stock: Parts | None = None
    work: Work = field(default_factory=Work)


class Standing(NamedTuple):
    """`lost` is the share of boards that fail, and `met` is whether the nominal one passes.

    `score` is the room, in standard deviations, that the goal's share of the boards have.
    """

    lost: float
    score: float
    met: bool


class Model(NamedTuple):
    """The cost near one point, to second order; and there, the nominal squared gain and its decibels' slopes."""

    cost: float
    gradient: Array
    hessian: Array
    power: Array
    slopes: Array


@cache
def _pool(boards: int, errors: int) -> Array:
    """Errors from -1 to 1, as [board, error]. Board 0 is nominal, and the rest are mirrored pairs."""
    half = np.random.default_rng(2).uniform(-1, 1, (boards // 2, errors))
    return np.insert(np.stack([half, -half], axis=1).reshape(boards, errors), 0, 0, axis=0)


def _unwatched(spec: Spec) -> tuple[Array, Array]:
    """Frequencies that a mask says nothing of, and the decibels over the pass band's peak to hold each under."""
    if not spec.has_mask:
        return np.zeros(0), np.zeros(0)
    edges = sorted(f for side in spec.bands for band in side for f in band)[1:-1]
    between = np.geomspace(edges[::2], edges[1::2], _BETWEEN + 2)[1:-1].ravel()
    beyond = -spec.astop * (spec.kind in ("lowpass", "bandpass"))
    return np.append(between, spec.fmax * np.array(_BEYOND)), np.repeat([0.0, beyond], [len(between), len(_BEYOND)])


class Objective(ABC):
    """A subclass says how its variables and the parts' errors make a response. Errors are in tolerances.

    `f` holds the limits' frequencies, and then those at which the nominal gain is held under `ceilings`.
    """

    start: Array
    errors: int  # This is how many a board has.

    def __init__(self, limits: Limits, goal: float | None, stages: int, further: Sequence[Requirement] = ()) -> None:
        """`further` are the limits whose margins a subclass adds to `_off_curve`."""
        self.limits, self.goal, self._focused = limits, goal, _WORST + _WORST_EACH * stages
        unwatched, self.ceilings = _unwatched(limits.spec)
        self.f = np.append(limits.f, unwatched)
        judged = (*limits.curves, *limits.times, *further)
        self._scales = np.array([limit.scale for limit in judged])
        self._is_gain = np.array([limit.name == "gain" for limit in judged])
        self._spreads, self._knee, self._before = self._scales, 0.0, np.zeros(0, int)
        self._latest: tuple[bytes, Array, tuple[Array, Curve]] | None = None
        self._zero = 0.0  # The boards' shortfall has this cost where the score is zero.

    @abstractmethod
    def powers(self, x: Array, boards: Array, f: Array) -> Array:
        """The squared gains as [board, frequency], for errors as [board, error]."""

    @abstractmethod
    def response(self, x: Array, f: Array, sloped: bool) -> tuple[Array, Array]:
        """The nominal complex gain. If `sloped`, also d ln gain / dx as [frequency, variable]."""

    @abstractmethod
    def error_slopes(self, x: Array, f: Array) -> Array:
        """The nominal board's d ln gain / d error, as [frequency, error]."""

    @abstractmethod
    def board_slopes(self, x: Array, boards: Array, f: Array) -> Array:
        """Each of these boards' d ln |gain| / dx at a frequency of its own, as [board, variable]."""

    @abstractmethod
    def own_cost(self, x: Array, sloped: bool) -> tuple[float, Array, Array]:
        """The cost of the variables themselves, with its gradient and the diagonal of its Hessian."""

    def worth(self, score: float) -> tuple[float, float]:
        """What this score is worth, and the slope of that."""
        return score, 1.0

    def focus(self, x: Array) -> Standing:
        """Pick the boards that do worst here."""
        pool = _pool(_POOL if self.goal else _SAMPLE, self.errors)
        margins = np.hstack(
            [self._margins(x, pool[k : k + _AT_ONCE + 1])[0] for k in range(0, len(pool), _AT_ONCE + 1)]
        )
        margins, count = np.nan_to_num(margins, nan=-1e3), len(pool) - 1
        low, middle = np.sort(margins, axis=1)[:, [round(special.ndtr(-_TAIL) * count), count // 2]].T
        self._spreads = np.hypot((middle - low) / _TAIL, _LEAST_SPREAD * self._scales - _FAR_OFF * middle.clip(max=0))
        scaled = (margins[:, 1:] / self._spreads[:, None]).round(9)
        each, least = np.argsort(scaled, axis=1, kind="stable")[:, : self._focused // 4], scaled.min(axis=0)
        worst = np.append(each, np.argsort(least, kind="stable")[: 2 * self._focused])
        worst = np.union1d(worst, worst[: each.size + self._focused // 2] ^ 1)
        chosen = np.append(0, 1 + np.union1d(worst, self._before)) if self.goal else np.arange(len(pool))
        self._boards, self._before, ranked = pool[chosen], worst, np.sort(least)
        self._knee = max(float(ranked[round(_KNEE * count)]), _LOWEST_KNEE)
        score = float(ranked[int(max(1 - self.goal, 1 / count) * (count - 1) if self.goal else _USUAL_LOSS * count)])
        self._zero = self._shortfall(margins[:, chosen])[0] + score
        return Standing(float((least < 0).mean()), score, bool(margins[:, 0].min() >= 0))

    def cost(self, x: Array) -> float:
        gain, slopes = self.response(x, self.f, False)
        over = self.residuals(x, gain, slopes)[0]
        return self._of_margins(self._in_focus(x)[0])[0] + float(over @ over) + self.own_cost(x, False)[0]

    def model(self, x: Array) -> Model:
        """The Hessian is Gauss-Newton's: it has the cost's curvature in the margins, but not the margins' own."""
        (margins, curve), (gain, slopes) = self._in_focus(x), self.response(x, self.f, True)
        (cost, pull, bend), (own, push, stiffness) = self._of_margins(margins), self.own_cost(x, True)
        share = np.abs(pull * self._spreads[:, None])
        limit, board = np.nonzero((share > _SLIGHT * share.sum()) | (np.arange(share.shape[1]) == 0))
        each = self._margin_slopes(x, curve, limit, board)
        weights, scaled = share[limit, board] * (board > 0), each / self._spreads[limit, None]
        scaled = scaled - weights @ scaled / (weights.sum() + 1e-300)
        hessian = scaled.T * weights / _SOFTNESS @ scaled + each[board == 0].T * bend @ each[board == 0]
        over, rises = self.residuals(x, gain, slopes)
        rises = rises * (over != 0)[:, None]
        gradient = pull[limit, board] @ each + push + 2 * over @ rises
        hessian += np.diag(stiffness) + 2 * rises.T @ rises
        return Model(cost + own + float(over @ over), gradient, hessian, squared(gain), DB * slopes.real)

    def residuals(self, x: Array, gain: Array, slopes: Array) -> tuple[Array, Array]:
        """What is wrong with the nominal board, each scaled so that its square is its cost; and their slopes."""
        power, judged = squared(gain), len(self.limits.f)
        top, watched = int(power[: self.limits.passes].argmax()), slice(judged, judged + len(self.ceilings))
        over = (decibels(power[watched] / power[top]) - self.ceilings).clip(0)
        return _OVER * over, _OVER * DB * (slopes[watched] - slopes[top]).real

    def strictness(self, power: Array) -> tuple[Array, Array]:
        """For each point of `f`: a squared gain below which its own hardly matters, and 1 over its spread in dB."""
        spreads = dict(zip((limit.name for limit in self.limits.curves), self._spreads, strict=False))
        passes, judged = self.limits.passes, len(self.limits.f)
        counts = [passes, judged - passes, len(power) - judged]
        in_pass = 1 / spreads.get("ripple", spreads.get("deviation", 1)) / math.sqrt(passes)
        in_stop = 1 / spreads.get("attenuation", 1) / math.sqrt(counts[1] or 1)
        floors = [0, _FLOOR * power[passes:judged].max(initial=0), 1]
        return np.repeat(floors, counts), np.repeat([in_pass, in_stop, 0], counts)

    def _in_focus(self, x: Array) -> tuple[Array, Curve]:
        """The margins of the boards in focus. A model is most often taken where the cost just was."""
        if not (self._latest and self._latest[0] == x.tobytes() and self._latest[1] is self._boards):
            self._latest = x.tobytes(), self._boards, self._margins(x, self._boards)
        return self._latest[2]

    def _margins(self, x: Array, boards: Array) -> tuple[Array, Curve]:
        """As [limit, board]."""
        curve = Curve(self.powers(x, boards, self.limits.f), self.limits.passes)
        others = (room for room, _ in self._off_curve(x, boards, False))
        return np.array([*(limit.margin(curve) for limit in self.limits.curves), *others]), curve

    def _shortfall(self, margins: Array) -> tuple[float, Array]:
        """The logarithm of the boards' mean shortfall, softened, and its slope against each margin."""
        short = (self._knee - margins / self._spreads[:, None]) / _SOFTNESS
        shift = min(short.max() + _FAR_OUT, 0)
        total = np.logaddexp(0, short - shift).sum()
        return _SOFTNESS * float(np.log(total) + shift), -special.expit(short - shift) / total / self._spreads[:, None]

    def _of_margins(self, margins: Array) -> tuple[float, Array, Array]:
        """The cost, its slope against each margin, and its curvature against the nominal board's margins.

        That board must pass whatever the others do, and lie near the gain that was asked.
        """
        shortfall, pull = self._shortfall(margins)
        worth, slope = self.worth(self._zero - shortfall)
        missed = (_SOFTNESS - margins[:, 0] / self._spreads).clip(0)
        eased, off = np.hypot(missed, 1), (self.limits.spec.gain_tol - margins[:, 0]) * self._is_gain
        pull *= slope
        pull[:, 0] -= _NOMINAL * missed / eased / self._spreads + 2 * _OFF_GAIN * off
        cost = _NOMINAL * (eased - 1).sum() + _OFF_GAIN * off @ off - worth
        return float(cost), pull, _NOMINAL * (missed > 0) / eased / self._spreads**2 + 2 * _OFF_GAIN * self._is_gain

    def _margin_slopes(self, x: Array, curve: Curve, limit: Array, board: Array) -> Array:
        """The Jacobian of each of these limits' margins on each of these boards, as [pair, variable]."""
        curves = self.limits.curves
        rows = [(np.flatnonzero(limit == k), at, sign) for k, c in enumerate(curves) for at, sign in c.setters(curve)]
        pair = np.concatenate([row for row, _, _ in rows])
        at = np.concatenate([at[board[row]] for row, at, _ in rows])
        sign = np.concatenate([np.broadcast_to(sign, at.shape)[board[row]] for row, at, sign in rows])
        moved = self.board_slopes(x, self._boards[board[pair]], self.f[at])
        found = (pair == np.arange(len(limit))[:, None]) * (DB * sign) @ moved
        for k, (_, each) in enumerate(self._off_curve(x, self._boards, True), len(curves)):
            found[limit == k] = each[board[limit == k]]
        return found

    def _off_curve(self, x: Array, boards: Array, sloped: bool) -> Iterator[tuple[Array, Array]]:
        """For each limit in time, the boards' margins, to first order, and their slopes as [board, variable]."""
        for grid, sharing in itertools.groupby(self.limits.times, lambda limit: limit.grid):
            limits, (gain, moves) = list(sharing), self.response(x, grid.f, sloped)
            changes = np.vstack([0 * gain, self.error_slopes(x, grid.f).T, moves.T])
            traces = limits[0].trace(gain * (1 + _NUDGE * changes))
            by_error, by_move = np.split((traces[1:] - traces[0]) / _NUDGE, [self.errors])
            for limit in limits:
                room, setters = limit.room(traces[0] + boards @ by_error)
                yield room, np.sum([(by_move[:, at] * sign).T for at, sign in setters], axis=0)
