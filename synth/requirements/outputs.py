"""Requirements on phase, and on a board's several outputs. The search, the yield and the verdict each bring their own
`Respond`."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spice.arrays import Array
from spice.values import format_value
from synth.requirements.base import Requirement, decibels, squared
from synth.requirements.curves import between
from synth.spec.filter import Band, Spec, hertz
from synth.spec.outputs import Mix, OutputPhase, Way, cascade
from synth.spec.section import Section

Respond = Callable[[Array, Mix], Array]  # It gives the complex gain of a sum of outputs, as [..., frequency].
_PER_DECADE = 16
_FLOOR = 0.1  # This is added to a way's share and its target, so that deep in the skirts an error counts for less.
_WAY_ROOM = 2  # A crossover's way may be this many times `tol_db` off, since on its slope a little shift is many dB.
_FAINT = 0.25  # Where an equaliser's gain is below this, as in a null, its errors count in proportion.
_STEP = 1e-4  # This is the relative step in frequency over which a group delay is taken.


def remembering(respond: Respond) -> Respond:
    """The same, with each response worked out once, for the limits that share it."""
    known: dict[tuple[bytes, Mix], Array] = {}

    def remembered(f: Array, mix: Mix) -> Array:
        if (key := (f.tobytes(), mix)) not in known:
            known[key] = respond(f, mix)
        return known[key]

    return remembered


def _grid(band: Band, sharpness: float) -> Array:
    return np.geomspace(*band, 2 + math.ceil(_PER_DECADE * min(sharpness, 20) * math.log10(band[1] / band[0])))


def as_heard(way: Way, f: Array, gain: Array) -> Array:
    """A way's share of the input: this gain at its output, with its level, equaliser and delay taken out."""
    equaliser, share = cascade(way.equaliser, f) + 1e-30, way.share(f)
    ratio = gain / (way.gain * equaliser * np.exp(-2j * np.pi * f * way.delay) * share)
    return share * ratio * (np.abs(ratio) + 1e-30) ** ((np.abs(equaliser) / _FAINT).clip(max=1) - 1)


@dataclass(frozen=True, eq=False)
class OutputLimit(Requirement, ABC):
    """`spec` gives the ways, and one grid for all of its limits, so that they share their responses."""

    spec: Spec

    @property
    @abstractmethod
    def tolerance(self) -> float:
        """In the unit of `errors`."""

    @abstractmethod
    def errors(self, respond: Respond) -> Array:
        """As [..., frequency]."""

    @abstractmethod
    def miss(self, margin: float) -> str:
        """What is wrong, given a margin below zero."""

    def margin(self, respond: Respond) -> Array:
        """The room to spare in dB, for each board."""
        return self.tolerance - np.abs(self.errors(respond)).max(axis=-1)

    def error(self, margin: float) -> float:
        """The largest error that this margin stands for."""
        return self.tolerance - margin

    @cached_property
    def f(self) -> Array:
        spec, (low, high) = self.spec, self.spec.band
        sharp = [(s.f0, max(s.q, s.q / (abs(s.weights[1]) or 1))) for s in self._equalisers if s.f0 and s.q]
        near = [f0 * np.exp(np.linspace(-1.5, 1.5, 7) / q) for f0, q in sharp if q > 2]
        near += [f * np.exp(np.linspace(-2, 2, 9) / (spec.order or 1)) for f in spec.fc if spec.kind == "crossover"]
        ripples = max(1, (spec.order or 1) / math.log10(high / low) / 2) if spec.kind == "quadrature" else 1
        return np.unique(np.concatenate([_grid((low, high), ripples), *near, spec.fc]).clip(low, high))

    @property
    def _equalisers(self) -> set[Section]:
        return {section for way in self.spec.ways for section in way.equaliser}

    def heard(self, name: str, respond: Respond) -> Array:
        way = next(way for way in self.spec.ways if way.name == name)
        return as_heard(way, self.f, respond(self.f, ((name, 1.0),)))


@dataclass(frozen=True, eq=False)
class _InProportion(OutputLimit, ABC):
    """A limit that is not in decibels. Its margin is the ratio of the tolerance to the largest error."""

    def margin(self, respond: Respond) -> Array:
        return 20 * np.log10(self.tolerance / (np.abs(self.errors(respond)).max(axis=-1) + 1e-3 * self.tolerance))

    def error(self, margin: float) -> float:
        return self.tolerance * (10 ** (-margin / 20) - 1e-3)

    def spare(self, margin: float) -> float:
        return self.tolerance - self.error(margin)


@dataclass(frozen=True, eq=False)
class CurveOfWay(OutputLimit):
    way: Way

    @property
    def name(self) -> str:
        return self.way.name

    @property
    def tolerance(self) -> float:
        return self.spec.tol_db * (_WAY_ROOM if self.spec.kind == "crossover" else 1)

    def errors(self, respond: Respond) -> Array:
        got, wanted = np.abs(self.heard(self.name, respond)), np.abs(self.way.share(self.f))
        floor = _FLOOR * (1 - wanted).clip(0)
        return 20 * np.log10((got + floor + 1e-30) / (wanted + floor))

    def miss(self, margin: float) -> str:
        return f"the {self.name} output is {self.error(margin):.3f} dB off its target, where {self.tolerance:g} may be"

    def __str__(self) -> str:
        skirts = ", and less closely down its skirts" if self.spec.kind == "crossover" else ""
        return f"the {self.name} output within {self.tolerance:.4g} dB of its target{skirts}"


@dataclass(frozen=True, eq=False)
class SumOfWays(OutputLimit):
    """The ideal sum is flat, but for the bumps of a Butterworth crossover of even order."""

    name = "sum"

    @property
    def tolerance(self) -> float:
        return self.spec.tol_db

    def levels(self, respond: Respond) -> Array:
        return decibels(squared(np.sum([self.heard(way.name, respond) for way in self.spec.ways], axis=0)))

    @cached_property
    def ideal(self) -> Array:
        return decibels(squared(np.sum([way.share(self.f) for way in self.spec.ways], axis=0)))

    def errors(self, respond: Respond) -> Array:
        return self.levels(respond) - self.ideal

    @property
    def aim(self) -> str:
        bump = float(self.ideal.max())
        return "flat" if bump < 0.01 else f"the ideal sum, which rises by {bump:.2f} dB"

    @property
    def proviso(self) -> str:
        plain = all(way.is_plain and way.gain == self.spec.gain for way in self.spec.ways)
        return "" if plain else ", with each way's own level, polarity, delay and equaliser taken out"

    def miss(self, margin: float) -> str:
        return f"the sum of the ways is {self.error(margin):.3f} dB off, where {self.tolerance:g} may be"

    def __str__(self) -> str:
        low, high = self.spec.band
        return f"the sum within {self.tolerance:.4g} dB of {self.aim} {between([(low, high)])}{self.proviso}"


@dataclass(frozen=True, eq=False)
class PhaseOfWays(_InProportion):
    asked: OutputPhase

    @property
    def name(self) -> str:
        return self.asked.name

    @property
    def tolerance(self) -> float:
        return self.asked.tol_deg

    def ratios(self, respond: Respond) -> Array:
        """The first way over the second, turned so that the wanted phase is zero."""
        asked, inside = self.asked, (self.f >= self.asked.band[0]) & (self.f <= self.asked.band[1])
        first, second = (self.heard(name, respond)[..., inside] for name in (asked.first, asked.second))
        return first / (second + 1e-30) * np.exp(-1j * math.radians(asked.degrees))

    def errors(self, respond: Respond) -> Array:
        return np.angle(self.ratios(respond), deg=True)

    def amount(self, size: float) -> str:
        return f"{size:.2f} deg"

    @property
    def where(self) -> str:
        low, high = self.asked.band
        return f"at {hertz(low)}" if low == high else between([self.asked.band])

    def miss(self, margin: float) -> str:
        asked, off = self.asked, self.error(margin)
        cure = ": one of them has the wrong polarity" if off > 135 else ""
        pair = f"the {asked.first} and {asked.second} outputs"
        return f"the phase between {pair} is {off:.2f} degrees off {self.where}{cure}"

    def __str__(self) -> str:
        asked = self.asked
        lead = f"{abs(asked.degrees):g} degrees {'ahead of' if asked.degrees > 0 else 'behind'}"
        apart = lead if asked.degrees else "in phase with"
        return f"the {asked.first} output {apart} the {asked.second} one, within {asked.tol_deg:.3g} deg, {self.where}"


@dataclass(frozen=True, eq=False)
class HeldDelay(_InProportion):
    """An all-pass's group delay, against that which was asked."""

    name = "delay"

    @property
    def tolerance(self) -> float:
        return self.spec.delay_within

    @cached_property
    def f(self) -> Array:
        low, high = self.spec.band
        return np.linspace(low, high, 9 + 8 * sum(section.order for section in self.spec.sections))

    def errors(self, respond: Respond) -> Array:
        below, above = np.split(respond(np.append(self.f, self.f + _STEP / self.spec.delay), (("out", 1.0),)), 2, -1)
        return -np.angle(above / below) / (2 * np.pi * _STEP) - 1

    def amount(self, size: float) -> str:
        return format_value(size * self.spec.delay, "s", 3)

    def miss(self, margin: float) -> str:
        return f"the delay is {self.error(margin):.1%} off {format_value(self.spec.delay, 's')}"

    def __str__(self) -> str:
        low, high = self.spec.band
        delay = format_value(self.spec.delay, "s")
        return f"a delay of {delay} within {100 * self.tolerance:.3g}% {between([(low, high)])}"


def output_limits(spec: Spec) -> tuple[OutputLimit, ...]:
    whole = [SumOfWays(spec)] if spec.kind == "crossover" else [HeldDelay(spec)] if spec.delay else []
    return (*whole, *(PhaseOfWays(spec, x) for x in spec.phases), *(CurveOfWay(spec, way) for way in spec.ways))
