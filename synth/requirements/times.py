"""Limits in time: on the step response's overshoot and settling, and on the ripple of the group delay.

Each reads a `trace` off the complex gain at its own frequencies: the step's error, or the delay. A trace is smooth in
the parts' values, which a settling time is not, so the search follows `room` and the verdict takes `margin`.
"""

import math
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from spice.arrays import Array
from synth.requirements.bands import band_of, bands
from synth.requirements.base import DB_PER_NEPER
from synth.requirements.bench import Bench
from synth.requirements.curves import Setters, between
from synth.requirements.figures import FigureLimit
from synth.requirements.probe import Probe
from synth.spec.approximation import timing
from synth.spec.approximation.target import Target
from synth.spec.approximation.timing import DelayGrid, StepGrid
from synth.spec.filter import DELAY_SHARE, Band, Spec

_LEAST_SCALE = 0.02  # An overshoot's margin is measured against at least this many decibels.
# A step is judged from the time at which the highest edge frequency has turned through this many radians.
_EDGE = 0.005
_FINEST = 2e-4  # ngspice must see a step come to rest within this share, or less if the settling band is finer.

Response = Callable[[Array], Array]  # It gives complex gains as [..., frequency], at frequencies in Hz.


@dataclass(frozen=True, eq=False)
class TimeLimit(FigureLimit):
    """It takes any filter whose poles lie near those of `target`. Only `simulate` can do with no target."""

    target: Target | None = None

    @property
    @abstractmethod
    def grid(self) -> StepGrid | DelayGrid:
        """Its `f` holds the frequencies at which the gain is needed."""

    @abstractmethod
    def trace(self, gain: Array) -> Array:
        """As [..., point], for complex gains as [..., frequency]."""

    @abstractmethod
    def figure(self, trace: Array) -> Array:
        """In the limit's unit."""

    @abstractmethod
    def room(self, trace: Array) -> tuple[Array, Setters]:
        """A margin that has no jumps, and the points of the trace that set it, with its slope against each."""

    def of(self, response: Response) -> Array:
        """The figure of each filter."""
        return self.figure(self.trace(response(self.grid.f)))

    def compute(self, probe: Probe) -> Array:
        return self.of(lambda f: probe.network.solve(f, probe.values).gain)


@lru_cache(maxsize=4)
def _step_grid(target: Target, within: float, including: float, first: float) -> StepGrid:
    return StepGrid.around(target.poles, within, including, first)


_stepped = lru_cache(maxsize=1)(Bench.step)  # Overshoot and settling are read off one run.


def _percent(share: float) -> str:
    return f"{100 * share:.3g}%"


class _OnStep(TimeLimit):
    @cached_property
    def grid(self) -> StepGrid:
        assert self.target
        spec = self.spec
        return _step_grid(self.target, spec.settle_within, dict(spec.limits).get("max_settling", 0.0), self._first)

    @property
    def _first(self) -> float:
        """When the judging starts. Where the step's edge passes through, how the op-amps meet it is left out."""
        return 0.0 if self.spec.kind == "lowpass" else _EDGE / (2 * math.pi * self.spec.edges[-1])

    def trace(self, gain: Array) -> Array:
        return self.grid.errors(gain, self.spec.blocks_dc)

    def measured(self, bench: Bench) -> tuple[Array, Array]:
        """The times and the errors, from ngspice."""
        spec = self.spec
        quiet, finest = min(spec.settle_within / 20, _FINEST), self._first / 10 or math.inf
        time, level = _stepped(bench, 1 / spec.centre, quiet, spec.gain, finest)
        judged = time >= self._first
        return time[judged], timing.step_errors(level[judged], level[-1:], spec.blocks_dc)


class Overshoot(_OnStep):
    """Its margin is the ratio of the highest level that is allowed to the highest that is reached."""

    keyword, title, unit = "max_overshoot", "overshoot", ""
    cure = "allow more overshoot, or a higher order"

    @property
    def scale(self) -> float:
        return min(max(float(self.margin(0)), _LEAST_SCALE), 1)

    def figure(self, trace: Array) -> Array:
        return timing.overshoot(self.grid.times, trace)

    def margin(self, figure: Array | float) -> Array:
        return DB_PER_NEPER * np.log((1 + self.limit) / (1 + np.clip(figure, 0, 1e9)))

    def spare(self, margin: float) -> float:
        return (1 + self.limit) * (1 - math.exp(-margin / DB_PER_NEPER))

    def room(self, trace: Array) -> tuple[Array, Setters]:
        over = self.figure(trace)
        return self.margin(over), [(trace.argmax(axis=-1), -DB_PER_NEPER * (over > 0) / (1 + over))]

    def simulate(self, bench: Bench) -> float:
        return float(timing.overshoot(*self.measured(bench)))

    def text(self, figure: float) -> str:
        return _percent(figure)

    def eased(self, figure: float, room: float) -> str:
        return f"{math.ceil(100 * figure * room)}%"


class Settling(_OnStep):
    keyword, title, unit = "max_settling", "settling time", "s"
    cure = "allow longer, or widen settle_within"

    @property
    def scale(self) -> float:
        return 3.0

    def figure(self, trace: Array) -> Array:
        return timing.settling_time(self.grid.times, trace, self.spec.settle_within)

    def room(self, trace: Array) -> tuple[Array, Setters]:
        """From the largest error that is left when the time is up."""
        first, within = int(np.searchsorted(self.grid.times, self.limit)), self.spec.settle_within
        at = first + np.abs(trace[..., first:]).argmax(axis=-1)
        left = np.take_along_axis(trace, at[..., None], axis=-1)[..., 0]
        mean = (within + np.abs(left)) / 2
        return 2 * DB_PER_NEPER * np.log(within / mean), [(at, -DB_PER_NEPER * np.sign(left) / mean)]

    def simulate(self, bench: Bench) -> float:
        return float(timing.settling_time(*self.measured(bench), self.spec.settle_within))

    def text(self, figure: float) -> str:
        return super().text(figure) if figure < math.inf else "too long to measure"

    def statement(self, band: Band) -> str:
        return f"settled to {_percent(self.spec.settle_within)} within {self.text(self.limit)}"


class DelayRipple(TimeLimit):
    """The longest group delay less the shortest: over `band`, or else over the pass bands."""

    keyword, title, unit = "max_delay_ripple", "delay ripple", "s"
    cure = "allow more delay ripple, or narrow band"

    @property
    def name(self) -> str:
        return "delay_ripple"

    @property
    def scale(self) -> float:
        return 6.0

    @cached_property
    def bands(self) -> list[Band]:
        spec = self.spec
        return [band_of(spec, self.target)] if spec.band or spec.free_edge else bands(spec, self.target)[0]

    @cached_property
    def grid(self) -> DelayGrid:
        assert self.target
        zeros = np.append(self.target.zeros, -np.array(self.spec.band[:1]))  # A coupling's pole may lie below `band`.
        return DelayGrid.around(
            np.append(self.target.poles, zeros[np.abs(zeros.real) > 1e-6 * np.abs(zeros)]), self.bands
        )

    def trace(self, gain: Array) -> Array:
        return self._scaled(self.grid.delays(gain))

    def _scaled(self, delays: Array) -> Array:
        return delays

    def figure(self, trace: Array) -> Array:
        return np.ptp(trace, axis=-1)

    def room(self, trace: Array) -> tuple[Array, Setters]:
        mean = (self.limit + self.figure(trace)) / 2
        setters: Setters = [(trace.argmax(axis=-1), -DB_PER_NEPER / mean), (trace.argmin(axis=-1), DB_PER_NEPER / mean)]
        return 2 * DB_PER_NEPER * np.log(self.limit / mean), setters

    def simulate(self, bench: Bench) -> float:
        over = self.bands if self._is_known else [(self.spec.fmin, bench.corner(self.spec.fmin, self.spec.fmax))]
        return float(self.figure(self._scaled(bench.delays(over)[1])))

    @property
    def _is_known(self) -> bool:
        """False where nothing but the circuit itself says where its pass band ends."""
        return bool(self.target or self.spec.band or not self.spec.free_edge)

    def statement(self, band: Band) -> str:
        return f"{super().statement(band)} {between(self.bands) if self._is_known else 'up to the -3 dB point'}"


class DelayShare(DelayRipple):
    """The same, as a share of the delay midway between the longest and the shortest."""

    unit = ""

    def _scaled(self, delays: Array) -> Array:
        return 2 * delays / np.abs(delays.max(axis=-1, keepdims=True) + delays.min(axis=-1, keepdims=True))

    def text(self, figure: float) -> str:
        return _percent(figure)


_KINDS: dict[str, type[TimeLimit]] = {
    **{kind.keyword: kind for kind in (Overshoot, Settling, DelayRipple)},
    DELAY_SHARE: DelayShare,
}


def time_limits(spec: Spec, target: Target | None) -> tuple[TimeLimit, ...]:
    return tuple(_KINDS[key](spec, limit, target) for key, limit in spec.limits if key in _KINDS)
