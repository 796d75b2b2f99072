"""The requirements of one spec on a frequency grid, and a circuit's margins against them."""

import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from spice.arrays import Array
from spice.circuit import Circuit, Part
from spice.solving.adjoint import Network
from synth.requirements.bands import band_of, reference_frequency, spans
from synth.requirements.base import ROUNDING_DB, Requirement, decibels, squared
from synth.requirements.carrier import ripple_limits
from synth.requirements.curves import FLAT_FROM, Curve, CurveLimit, curve_limits
from synth.requirements.figures import FigureLimit, figure_limits
from synth.requirements.matching import ReturnLoss, matching_limits, of_ladder
from synth.requirements.outputs import OutputLimit, Respond, output_limits, remembering
from synth.requirements.probe import Probe
from synth.requirements.signal import signal_limits
from synth.requirements.times import Response, TimeLimit, time_limits
from synth.spec.approximation.target import Target
from synth.spec.converters import noise_band
from synth.spec.filter import Band, Spec, hertz

FINE = 64  # A verdict takes this many points in a span. A ripple's peak is then missed by under 0.3% of its height.
BEYOND = 1e3  # The gain is watched this many times below the lowest band and above the highest.
_PEAK_DB = 3.0  # Outside the pass band, the gain may rise this far above the pass band's peak.
_MOST_THINNED = 60  # A thinned survey has about this many points at most.
# Slopes take some 300 bytes for each of points times parts squared. Beyond this count they come from a thinned survey.
_MOST_SLOPED = 2e5


@dataclass(frozen=True, eq=False)
class Limits:
    """`f` holds the reference frequency, then the rest of the `passes` pass-band points, then the stop band's."""

    spec: Spec
    target: Target | None
    f: Array
    passes: int

    @classmethod
    def of(cls, spec: Spec, target: Target | None, points: int = FINE) -> "Limits":
        sides = spans(spec, target)
        passes, stops = (np.unique([np.linspace(*span, points + 1) for span in side]) for side in sides)
        return cls(spec, target, np.concatenate([[reference_frequency(spec, target)], passes, stops]), 1 + len(passes))

    @classmethod
    def coarse(cls, spec: Spec, target: Target | None, order: int) -> "Limits":
        """Few enough points for many boards at a time."""
        return cls.of(spec, target, 3 + order // 3)

    @cached_property
    def curves(self) -> tuple[CurveLimit, ...]:
        found = curve_limits(self.spec, self.target, self.f, self.passes)
        return of_ladder(found) if self.spec.passive == "lc" else found

    @cached_property
    def figures(self) -> tuple[FigureLimit, ...]:
        """Those in time among them."""
        return (*figure_limits(self.spec), *signal_limits(self.spec), *matching_limits(self.spec), *self.times)

    @cached_property
    def times(self) -> tuple[TimeLimit, ...]:
        return (*time_limits(self.spec, self.target), *ripple_limits(self.spec, self.target))

    @cached_property
    def outputs(self) -> tuple[OutputLimit, ...]:
        return output_limits(self.spec)

    @cached_property
    def named(self) -> dict[str, Requirement]:
        """Every requirement, by its key among the margins."""
        return {limit.name: limit for limit in (*self.curves, *self.outputs, *self.figures)}

    def margin_texts(self, margins: Mapping[str, float]) -> dict[str, str]:
        """Each of these margins in its own unit."""
        return {name: self.named[name].margin_text(margin) for name, margin in margins.items()}

    def output_margins(self, respond: Respond) -> dict[str, Array]:
        respond = remembering(respond)
        return {limit.name: limit.margin(respond) for limit in self.outputs}

    def output_misses(self, margins: Mapping[str, float]) -> list[str]:
        return [limit.miss(margins[limit.name]) for limit in self.outputs if not margins[limit.name] >= -ROUNDING_DB]

    @cached_property
    def band(self) -> Band:
        """The frequencies that the figures are taken over."""
        return band_of(self.spec, self.target)

    @cached_property
    def survey(self) -> Array:
        """A rising grid over the whole spectrum, with the band's ends, that is fine enough for the figures."""
        assert self.target
        f = self.target.frequencies(min(self.spec.fmin, self.band[0]), max(self.spec.fmax, self.band[1]))
        return np.union1d(f, np.geomspace(*self.band, 9))

    @property
    def statements(self) -> list[str]:
        """Each requirement in words."""
        return [*map(str, (*self.curves, *self.outputs)), *(limit.statement(self.band) for limit in self.figures)]

    def probe(self, circuit: Circuit, source: float = 0.0, thin: int = 1, sloped: bool = False) -> Probe:
        """The circuit's figures. `source` ohms of it are the bench's. `thin` takes at most every so many points."""
        thin = max(thin, len(self.survey) // _MOST_THINNED) if thin > 1 else 1
        edges = self.spec.fpass if self.spec.passive else ()
        f, heard = np.union1d(self.survey[::thin], [*self.band, *edges]), noise_band(self.spec, self.band)
        if heard[1] > f[-1]:
            f = np.append(f, np.geomspace(f[-1], heard[1], 2 + int(16 / thin * math.log10(heard[1] / f[-1])))[1:])
        return Probe(Network(circuit), f, self.band, source, sloped=sloped, noise_band=heard)

    def margins(self, power: Array) -> dict[str, Array]:
        """The room to spare against each limit on the curve, for squared gains as [..., frequency]."""
        curve = Curve(power, self.passes)
        return {limit.name: limit.margin(curve) for limit in self.curves}

    def figure_margins(self, probe: Probe) -> dict[str, Array]:
        return {limit.name: limit.margin(limit.compute(probe)) for limit in self.figures}

    def figure_margins_over(self, circuit: Circuit, source: float, values: Mapping[str, Array]) -> dict[str, Array]:
        """For many boards of one circuit, with these values by designator. `time_margins` gives those in time.

        Within a tolerance, a figure is close to a power of each value.
        """
        exact = (x for x in self.figures if isinstance(x, ReturnLoss))
        return {x.name: x.margin(x.over(circuit, self.f[: self.passes], values)) for x in exact} | {
            name: margin + sum(x * np.log(values.get(p.name, p.value) / p.value) for p, x in slopes)
            for name, margin, slopes in _power_laws(self, circuit, source)
        }

    def time_margins(self, response: Response) -> dict[str, Array]:
        """Against the limits in time, for any number of filters whose poles lie near the target's."""
        return {limit.name: limit.margin(limit.figure(trace)) for limit, trace in self._traces(response)}

    def time_rooms(self, response: Response) -> dict[str, Array]:
        """The same for a search: of the same sign, but with no jumps."""
        return {limit.name: limit.room(trace)[0] for limit, trace in self._traces(response)}

    def _traces(self, response: Response) -> Iterator[tuple[TimeLimit, Array]]:
        for _, sharing in itertools.groupby(self.times, lambda limit: limit.grid):
            limits = list(sharing)
            trace = limits[0].trace(response(limits[0].grid.f))
            yield from ((limit, trace) for limit in limits)

    def figure_misses(self, probe: Probe) -> list[str]:
        found = ((limit, float(limit.compute(probe))) for limit in self.figures)
        return [limit.miss(figure) for limit, figure in found if not limit.margin(figure) >= -ROUNDING_DB]

    def shortfall(self, margins: Mapping[str, Array | float]) -> Array:
        """How far these margins are from meeting the spec, all told; zero if they do."""
        return np.nan_to_num(sum(np.maximum(-m, 0) / self.named[name].scale for name, m in margins.items()), nan=1e9)

    @cached_property
    def wanted(self) -> Array:
        """The squared gain that is wanted over the pass band: the target's, or a table's at the target's level."""
        assert self.target
        f = self.f[: self.passes]
        power = squared(self.target.response(f))
        if table := self.spec.table:
            return 10 ** ((table.db(f) + table.level(decibels(power) - table.db(f))) / 10)
        return power

    def extremes(self, power: Array) -> list[int]:
        """The points that set one response's margins."""
        curve = Curve(power, self.passes)
        return sorted({int(point) for limit in self.curves for point, _ in limit.setters(curve)})

    def including(self, other: "Limits", points: list[int]) -> "Limits":
        """These limits, with some points of a finer grid added."""
        passes = [other.f[i] for i in points if i < other.passes]
        stops = [other.f[i] for i in points if i >= other.passes]
        f = np.concatenate([self.f[: self.passes], passes, self.f[self.passes :], stops])
        return Limits(self.spec, self.target, f, self.passes + len(passes))

    def phase_misses(self, gain: Array) -> list[str]:
        """An all-pass shows only in its phase. That is held, up to an octave above the top edge, to the angle that
        moves the response as far as `tol_db` does: 3.3 degrees for 0.5 dB. `gain` is complex, at `f`."""
        spec = self.spec
        if self.outputs or not self.target or not any(s.kind == "allpass" for s in self.target.sections):
            return []
        judged = np.flatnonzero(self.f[: self.passes] <= 2 * spec.edges[-1])
        if not judged.size:
            return []
        ratio = gain[judged] / self.target.response(self.f[judged])
        off = np.abs(np.angle(ratio * (1 if ratio[0].real > 0 else -1), deg=True))
        over = off.max() - math.degrees(spec.tol_db * math.log(10) / 20)
        where = hertz(self.f[judged[off.argmax()]])
        what = f"the phase is {off.max():.1f} degrees off the target at {where}: phase misses by {over:.1f} degrees"
        return [] if over <= 0 else [what]

    def polarity_misses(self, gain: Array) -> list[str]:
        """By the phase against the target's over the pass band, or with no target by that at the reference."""
        if self.target:
            turned = gain[: self.passes] * self.target.response(self.f[: self.passes]).conj()
        else:
            turned = gain[[int(self.f[: self.passes].argmax()) if self.spec.kind == "highpass" else 0]]
        found, asked = "inverted" if np.cos(np.angle(turned)).sum() < 0 else "normal", self.spec.polarity
        return [] if asked in ("any", found) else [f"the polarity is {found}, where {asked} was asked"]

    @cached_property
    def everywhere(self) -> Array:
        """A grid from far below the bands to far above them, that is fine about the target's poles."""
        low, high = self.spec.fmin / BEYOND, self.spec.fmax * BEYOND
        return np.union1d(np.geomspace(low, high, round(12 * math.log10(high / low))), self.survey[::2])

    @property
    def peak_statement(self) -> str:
        return f"no peak of {_PEAK_DB:g} dB above the pass band, between the bands or beyond them"

    def peak_misses(self, f: Array, power: Array) -> list[str]:
        """`f` begins with the limits' own frequencies, and goes on between and beyond the bands."""
        spec, top, at = self.spec, float(power[: self.passes].max()), int(power.argmax())
        if self.target and not spec.has_mask:  # A curve may rise outside the band over which it is held.
            top = max(top, float(squared(self.target.response(f)).max()))
        found = []
        if (excess := float(decibels(power[at] / (top + 1e-300)))) > _PEAK_DB:
            found.append(f"the gain peaks {excess:.1f} dB above the pass band at {hertz(f[at])}, outside that band")
        flat = decibels(power[(f >= spec.fmax / FLAT_FROM) & (f <= spec.fmax * FLAT_FROM)] / spec.gain**2)
        if (
            spec.kind == "highpass"
            and spec.has_mask
            and spec.gain_at == "reference"
            and not self.target
            and spec.passive != "lc"
        ):
            off = float(np.clip(0, flat.min(), flat.max()))
            if abs(off) > spec.gain_tol:
                found.append(f"the flat band is {off:+.2f} dB off the asked gain of {spec.gain:.4g}")
        return found

    def misses(self, power: Array, slack: float = ROUNDING_DB) -> dict[str, str]:
        """Each limit on the curve that one response misses, by name: where, and by how much."""
        curve, found = Curve(power, self.passes), {}
        for limit in self.curves:
            if not (margin := float(limit.margin(curve))) >= -slack:
                what = limit.miss(margin, [hertz(self.f[int(point)]) for point, _ in limit.setters(curve)])
                found[limit.name] = f"{what}: {limit.name} misses by {-margin:.3f} dB"
        return found


@lru_cache(maxsize=4)
def _power_laws(limits: Limits, circuit: Circuit, source: float) -> list[tuple[str, Array, list[tuple[Part, float]]]]:
    """Each figure's name, its margin, and that margin's slope for each part."""
    if not (
        figures := [
            limit for limit in limits.figures if limit not in limits.times and not isinstance(limit, ReturnLoss)
        ]
    ):
        return []
    large = len(limits.survey) * len(circuit.parts) ** 2 > _MOST_SLOPED
    sloped = limits.probe(circuit, source, 2 if large else 1, sloped=True)
    whole = limits.probe(circuit, source) if large else sloped
    return [
        (x.name, x.margin(x.compute(whole)), list(zip(circuit.parts, x.slopes(sloped), strict=True))) for x in figures
    ]
