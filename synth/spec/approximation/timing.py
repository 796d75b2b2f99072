"""The step response and the group delay, from a complex gain at a few frequencies, for many filters at once.

A grid is laid out once, around some poles. It then serves any filter whose poles lie near those: the boards of one
design, or the steps of a search. The frequencies come in panels of evenly spaced points, which ngspice can sweep.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre
from scipy import special

from spice.arrays import Array
from synth.spec.filter import Band

STEPS = 8  # A panel has this many steps, which is also the degree of the polynomial that stands for the response there.
_NODES = np.linspace(-1, 1, STEPS + 1)
# This matrix takes the values at the nodes to a Legendre series.
_SERIES = np.linalg.inv(legendre.legvander(_NODES, STEPS))
# This one takes them to slopes, as [node, point].
_SLOPES = legendre.legval(np.linspace(-1, 1, 2 * STEPS + 1), legendre.legder(_SERIES))
_STEP_WIDTH = 0.7  # For a step, a panel is as wide as this share of its distance from the nearest pole.
_DELAY_WIDTH = 0.5  # For the group delay, it is this share.
_DRIFT = 0.04  # A pole may move along the frequency axis by this share at no loss of accuracy.
_BELOW = 27  # One panel reaches from DC up to this many times below the slowest pole.
_NEAR = 4  # The narrow panels end this many times above the fastest pole.
_ABOVE = 8000  # The last panel ends this many times above it.
_RATIO = 3  # Away from the poles, a panel spans about this ratio of frequencies.
_MOST_PANELS = 150  # This sets the narrowest panel, so that a very sharp pole cannot need them without end.
_MOST_TIMES = 4000  # No pole's decay takes more than this many time steps.
_MOST_WEIGHTS = 1_000_000  # Nor does it take more than this over the count of frequencies, which bounds the memory.
_AT_ONCE = 300_000  # This many weights are worked out at a time.
_RADIANS = 0.15  # A time step is this many radians of the fastest pole that still rings.
_FIRST = 0.002  # The first point in time comes after this many radians of the fastest pole.
_DIED = 5.0  # A mode no longer matters this many nepers below the settling band.
_BLOCKED = 1e-3  # A final value below this share of the peak counts as none.


def _panels(low: float, high: float, poles: Array, share: float) -> list[Band]:
    """In Hz, each narrow enough against its distance from the poles that one polynomial follows the response."""
    hz, edges = poles / (2 * math.pi), [low]
    while edges[-1] < high:
        apart = (np.abs(np.abs(hz.imag) - edges[-1]) - _DRIFT * np.abs(hz.imag)).clip(0)
        least = edges[-1] * math.log(high / low) / _MOST_PANELS / 10
        edges.append(min(edges[-1] + max(share * float(np.hypot(apart, hz.real).min()), least), high))
    if len(edges) > 2 and high - edges[-2] < (edges[-2] - edges[-3]) / 2:  # A sliver would lose the slope to rounding.
        edges[-2] = (edges[-3] + high) / 2
    return list(itertools.pairwise(edges))


def _points(panels: Sequence[Band]) -> Array:
    return np.concatenate([np.linspace(*panel, STEPS + 1) for panel in panels])


def _times(poles: Array, within: float, first: float, most: float) -> Array:
    size = np.abs(poles)
    ends = (_DIED - math.log(within)) / -poles.real + 2 * (size > size[:, None] / _NEAR) @ (1 / size)
    steps, times = np.maximum(_RADIANS / size, ends / most), [first or _FIRST / size.max()]
    while (ringing := ends > times[-1]).any():
        times.append(times[-1] + min(steps[ringing].min(), times[-1]))
    return np.array(times)


def _weights(panels: Array, times: Array) -> Array:
    """The integral of cos(wt) times each node's polynomial, as [panel, node, time]."""
    low, high = 2 * np.pi * panels.T[..., None, None]
    half, degree = (high - low) / 2, np.arange(STEPS + 1)[:, None]
    turned = np.cos((low + half) * times + degree * np.pi / 2)
    moments = 2 * half * special.spherical_jn(degree, half * times) * turned  # Each is of one Legendre polynomial.
    return _SERIES.T @ moments


@dataclass(frozen=True, eq=False)
class StepGrid:
    """y(t) - y(inf) = (2 / pi) * the integral of Im H(jw) cos(wt) / w, taken exactly on each panel's polynomial.

    `weights` is [frequency, time]. `f[0]` stands for DC. It is good to about 1e-5 of the step.
    """

    panels: tuple[Band, ...]
    f: Array
    times: Array
    weights: Array

    @classmethod
    def around(cls, poles: Array, within: float = 0.02, including: float = 0.0, first: float = 0.0) -> "StepGrid":
        """For poles in rad/s, from the time `first` until they have died well `within` a share, `including` a time."""
        slow, fast = np.abs(poles).min() / (2 * math.pi), np.abs(poles).max() / (2 * math.pi)
        below = [1e-6 * slow, *np.geomspace(slow / _BELOW, slow / _RATIO, 3)]
        above = np.geomspace(_NEAR * fast, _ABOVE * fast, 1 + math.ceil(math.log(_ABOVE / _NEAR, _RATIO)))
        middle = _panels(below[-1], above[0], poles, _STEP_WIDTH)
        panels = tuple(
            (float(a), float(b)) for a, b in (*itertools.pairwise(below), *middle, *itertools.pairwise(above))
        )
        f = _points(panels)
        times = _times(poles, within, first, min(_MOST_TIMES, _MOST_WEIGHTS / len(f)))
        if including:
            times = np.union1d(times[np.abs(times / including - 1) > 1e-4], [including])
        pieces = np.array_split(panels, min(1 + len(f) * len(times) // _AT_ONCE, len(panels)))
        weights = np.vstack([_weights(some, times) for some in pieces])
        weights[-1] *= np.cos(np.pi * (_NODES[:, None] + 1) / 4) ** 2  # A sudden end to the integral would ring.
        return cls(panels, f, times, weights.reshape(len(f), -1) / (np.pi**2 * f[:, None]))

    def errors(self, gain: Array, blocks_dc: bool = False) -> Array:
        """As `step_errors` gives them, as [..., time], for complex gains as [..., frequency]."""
        final = gain[..., :1].real
        return step_errors(final + np.ascontiguousarray(gain.imag) @ self.weights, final, blocks_dc)


def step_errors(level: Array, final: Array, blocks_dc: bool) -> Array:
    """How far a step response, as [..., time], lies beyond its final value, as a share of that value.

    Where DC is blocked it is a share of the peak, and positive on the far side of zero from the peak.
    """
    if not blocks_dc and (np.abs(final) > _BLOCKED * np.abs(level).max(axis=-1, keepdims=True)).all():
        return level / final - 1
    return (final - level) / np.take_along_axis(level, np.abs(level).argmax(axis=-1)[..., None], axis=-1)


def _summits(x: Array, y: Array, at: Array) -> Array:
    """The top of the parabola through the points about each index `at`, where that is a peak; else the value there."""
    middle = at.clip(1, len(x) - 2)
    (x0, x1, x2), (y0, y1, y2) = (
        [x[middle + k] for k in (-1, 0, 1)],
        [np.take_along_axis(y, (middle + k)[..., None], axis=-1)[..., 0] for k in (-1, 0, 1)],
    )
    with np.errstate(all="ignore"):
        rise, fall = (y1 - y0) / (x1 - x0), (y2 - y1) / (x2 - x1)
        bend = (fall - rise) / (x2 - x0)
        top = y1 - (rise + bend * (x1 - x0)) ** 2 / (4 * bend)
    return np.where((rise > 0) & (fall < 0), top, np.take_along_axis(y, at[..., None], axis=-1)[..., 0])


def overshoot(times: Array, errors: Array) -> Array:
    return _summits(times, errors, errors.argmax(axis=-1)).clip(0)


def settling_time(times: Array, errors: Array, within: float) -> Array:
    """The last time at which the error is beyond this share; infinite if it still is at the end."""
    size = np.abs(errors)
    outside = size > within
    last = len(times) - 1 - outside[..., ::-1].argmax(axis=-1)
    after = np.minimum(last + 1, len(times) - 1)
    a, b = (np.take_along_axis(errors, k[..., None], axis=-1)[..., 0] for k in (last, after))
    with np.errstate(all="ignore"):
        decaying = np.log(np.abs(a) / within) / np.log(a / b)
        share = np.where(a / b < 2, np.nan_to_num(decaying, nan=-1), -1)
        share = np.where(share < 0, (a - np.sign(a) * within) / (a - b), share)
        found = np.where(last < after, times[last] + share * (times[after] - times[last]), np.inf)
    return np.where(outside.any(axis=-1), found, 0.0)


@dataclass(frozen=True, eq=False)
class DelayGrid:
    """The slope of the phase, from a polynomial through each panel's points."""

    panels: tuple[Band, ...]
    f: Array

    @classmethod
    def around(cls, poles: Array, bands: Sequence[Band]) -> "DelayGrid":
        """For poles in rad/s. Give zeros that lie off the frequency axis among them."""
        panels = tuple((float(a), float(b)) for band in bands for a, b in _panels(*band, poles, _DELAY_WIDTH))
        return cls(panels, _points(panels))

    def delays(self, gain: Array) -> Array:
        """In seconds as [..., point], at twice as many points, for complex gains as [..., frequency]."""
        rows = gain.reshape(*gain.shape[:-1], len(self.panels), STEPS + 1)
        phase = phase_steps(rows).cumsum(axis=-1)
        widths = np.pi * np.diff(self.panels)
        return (-(phase @ _SLOPES[1:]) / widths).reshape(*gain.shape[:-1], -1)


def phase_steps(gain: Array) -> Array:
    """Radians from each point to the next. The jump of half a turn at a null is no delay, and is left out."""
    turn = gain[..., 1:] * gain[..., :-1].conj()
    return np.arctan(turn.imag / (turn.real + 1e-300))
