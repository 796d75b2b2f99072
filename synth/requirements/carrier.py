"""The ripple that a PWM carrier leaves: by its Fourier series for the search, and in ngspice for the verdict."""

import itertools
import math
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import linalg

from spice.arrays import Array
from synth.requirements.base import DB_PER_NEPER
from synth.requirements.bench import Bench
from synth.requirements.curves import Setters
from synth.requirements.probe import Probe
from synth.requirements.times import TimeLimit
from synth.spec.approximation.target import Target
from synth.spec.approximation.timing import STEPS
from synth.spec.converters import DUTIES, FASTEST_EDGE
from synth.spec.filter import Band, Spec

_EDGE = 10e-9  # The carrier rises and falls in this many seconds, as a logic gate does.
_SLOWEST_EDGE = 0.01  # An edge takes at most this share of a period.
_PANELS = (1, 9, 33, 129, 513, 2049)  # The gain is taken at evenly spaced harmonics between each two of these.
_FASTER = 64  # Each carrier that stands in for the edges is up to this many times faster than the last.
_TIMES = np.union1d(np.linspace(0, 0.5, 41), np.geomspace(0.25 / _PANELS[-1], 0.02, 16))  # These are in periods.
_EARLY = 0.03  # A faster carrier stands in only for this share of its period, which the slower one does not resolve.
_RESOLVED = 10  # A spike keeps its full height only if the series reaches this many times beyond the edge's harmonics.
_OTHER_DUTIES = 1.03  # At other duties the two edges' spikes start from other levels, which adds up to this factor.
_TIME_STEPS = 64  # ngspice takes at least this many steps in a period.
_LEAST_PERIODS = 8
_MOST_PERIODS = 120


def _edge(hz: float) -> float:
    """As a share of the period."""
    return min(_EDGE * hz, _SLOWEST_EDGE)


@dataclass(frozen=True, eq=False)
class HarmonicGrid:
    """The first panel stands for DC. `weights` is [frequency, time], and sums the other gains to the output's wave."""

    panels: tuple[Band, ...]
    f: Array
    weights: Array


@lru_cache(maxsize=4)
def _series(hz: float) -> HarmonicGrid:
    """For a carrier of one volt at half duty, where the ripple is largest.

    A slow carrier has too many harmonics to sum. Its edges are those of a faster one, so the spikes that feed through
    are taken from faster carriers, and added to the level that the slow one has at its edge.
    """
    carriers = [hz]
    while carriers[-1] * _PANELS[-1] < _RESOLVED * FASTEST_EDGE:
        carriers.append(min(carriers[-1] * _FASTER, _SLOWEST_EDGE / _EDGE))
    own, *faster = map(_fourier_weights, carriers)
    # The level just before the rising edge mirrors that just before the falling one, which is the last time.
    weights = linalg.block_diag(own, *(_OTHER_DUTIES * (x[:, : (_TIMES < _EARLY).sum()] + x[:, -1:]) for x in faster))
    weights[: len(own), own.shape[1] :] = -own[:, -1:]
    panels = ((hz * 1e-9, hz * 2e-9), *((a * x, b * x) for x in carriers for a, b in itertools.pairwise(_PANELS)))
    return HarmonicGrid(panels, np.concatenate([np.linspace(*panel, STEPS + 1) for panel in panels]), weights)


def _fourier_weights(hz: float) -> Array:
    """As [frequency, time], over the half period from a rising edge. Most harmonics' gains are interpolated."""
    known = np.concatenate([np.linspace(*span, STEPS + 1) for span in itertools.pairwise(_PANELS)])
    odd, (rising, first) = np.arange(1, _PANELS[-1] + 1, 2), np.unique(known, return_index=True)
    shares = np.zeros((len(known), len(odd)))
    shares[first] = [np.interp(odd, rising, unit) for unit in np.eye(len(rising))]
    before_edge = 0.5 - max(_edge(hz), 2 / _PANELS[-1])
    times = np.append(_TIMES, before_edge)
    taper = np.sinc(odd / _PANELS[-1])  # Lanczos's factors keep the end of the series from ringing.
    terms = 2 / (1j * np.pi * odd) * np.sinc(odd * _edge(hz)) * taper
    return np.asarray((shares * terms) @ np.exp(2j * np.pi * np.outer(odd, times)))


class PwmRipple(TimeLimit):
    """Its trace is half a period of the output. The other half mirrors it."""

    keyword, title, unit = "max_ripple", "ripple", "V"
    cure = "allow more ripple or a longer max_settling, or choose an op-amp with less output resistance"

    @property
    def name(self) -> str:
        return "pwm_ripple"

    @property
    def scale(self) -> float:
        return 3.0

    @property
    def grid(self) -> HarmonicGrid:  # type: ignore[override]
        return _series(self.spec.pwm[0])

    def _wave(self, gain: Array) -> Array:
        return self.spec.pwm[1] * (gain[..., STEPS + 1 :] @ self.grid.weights).real

    def trace(self, gain: Array) -> Array:
        """A search may know only the shape of a response, so its level is taken from the spec."""
        return self._wave(gain * self.spec.gain / np.abs(gain[..., :1]))

    def figure(self, trace: Array) -> Array:
        return 2 * np.abs(trace).max(axis=-1)

    def compute(self, probe: Probe) -> Array:
        return self.figure(self._wave(probe.network.solve(self.grid.f, probe.values).gain))

    def room(self, trace: Array) -> tuple[Array, Setters]:
        at = np.abs(trace).argmax(axis=-1)
        peak = np.take_along_axis(trace, at[..., None], axis=-1)[..., 0]
        return self.margin(2 * np.abs(peak)), [(at, -DB_PER_NEPER / (peak + 1e-300))]

    def simulate(self, bench: Bench) -> float:
        return max(smoothed(bench, self.spec, duty).ripple for duty in DUTIES)

    def statement(self, band: Band) -> str:
        return f"ripple at most {self.text(self.limit)} peak to peak"


def ripple_limits(spec: Spec, target: Target | None) -> tuple[PwmRipple, ...]:
    return tuple(PwmRipple(spec, limit, target) for key, limit in spec.limits if key == PwmRipple.keyword)


class Smoothed(NamedTuple):
    """The output's volts: for a steady input at the carrier's mean, and its mean and ripple in the last period."""

    steady: float
    mean: float
    ripple: float


def smoothed(bench: Bench, spec: Spec, duty: float, seconds: float = 0.0) -> Smoothed:
    """Run the square wave for about this long, which is the time that a slewing op-amp needs to shift the mean.

    The circuit starts at rest on the carrier's mean, and the carrier starts in the middle of its low time. That leaves
    next to nothing to settle, so a few periods show the ripple of however slow a filter.
    """
    (hz, volts), edge = spec.pwm, _edge(spec.pwm[0])
    periods = min(max(math.ceil(seconds * hz), _LEAST_PERIODS), _MOST_PERIODS)
    rise, fall = (1 - duty) / 2, (1 + duty) / 2
    corners = ((rise, 0.0), (rise + edge, volts), (fall, volts), (fall + edge, 0.0))
    lines = (" ".join(f"{(k + t) / hz:.12e} {x!r}" for t, x in corners) for k in range(periods))
    wave = "\n+ ".join([f"PWL(0 {duty * volts!r} {edge / hz:.12e} 0", *lines]) + ")"
    step = 1 / (hz * _TIME_STEPS)
    commands = [
        f"save {bench.output}",
        "option reltol=1e-5 trtol=0.5",
        f"tran {step:.9e} {periods / hz:.12e} 0 {step:.9e}",
    ]
    (run,) = bench.run(commands, ["time", bench.output], bench.driven(lambda _: wave))
    time = run["time"] * hz - (periods - 1)
    last = np.append(0, time[time > 0])
    level = np.interp(last, time, run[bench.output])
    ripple = np.ptp(level - last * (level[-1] - level[0]))
    return Smoothed(float(run[bench.output][0]), float(np.trapezoid(level, last)), float(ripple))
