"""The spec as limits on a frequency grid, and a response's margins against them."""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import optimize

from spice.arrays import Array
from synth.approximation.target import Target, reference_gain
from synth.spec.filter import Band, Spec, hertz

FINE = 64  # points a span for a verdict; a ripple's peak is then missed by under 0.3% of its height
ROUNDING_DB = 1e-4  # a margin this far below zero is arithmetic, as where an edge is met exactly


def crossings(response: Callable[[Array], Array], f: Array, level: float) -> list[float]:
    """The frequencies where the gain passes through a level, given a rising grid that parts them."""
    above = np.abs(response(f)) >= level

    def excess(x: float) -> float:
        return float(np.abs(response(np.array([x]))[0]) - level)

    brackets = [(f[i], f[i + 1]) for i in np.flatnonzero(above[1:] != above[:-1])]
    return [optimize.brentq(excess, a, b) if excess(a) * excess(b) < 0 else float(a) for a, b in brackets]


def bands(spec: Spec, target: Target | None) -> tuple[list[Band], list[Band]]:
    """Pass bands and stop bands. With no mask, the pass band is wherever the target is within its cutoff's loss."""
    if spec.has_mask:
        return spec.bands
    assert target
    if spec.kind == "custom":
        level = target.peak(spec.fmin, spec.fmax) / 10
    else:
        loss = 6.03 if spec.response == "linkwitz-riley" else max(3.02, spec.apass + 0.01)
        level = min(reference_gain(spec, target), target.peak(spec.fmin, spec.fmax)) * 10 ** (-loss / 20)
    edges = [spec.fmin, *crossings(target.response, target.frequencies(spec.fmin, spec.fmax), level), spec.fmax]
    starts_below = abs(target.response(spec.fmin)) < level
    return [(a, b) for a, b in list(itertools.pairwise(edges))[int(starts_below) :: 2] if a < b], []


def _spans(band: Band, spec: Spec, step: float) -> list[Band]:
    """The band cut into spans that start narrow at each edge, where a response turns fastest, and double inward."""
    width, ends = math.log(band[1] / band[0]), (band[0] != spec.fmin, band[1] != spec.fmax)
    step = min(step, width / 24) if any(ends) else math.log(2)
    reach, offsets = width / max(sum(ends), 1), [0.0]
    while offsets[-1] + 1.3 * step < reach:
        offsets.append(offsets[-1] + step)
        step = min(2 * step, math.log(5))
    cuts = [band[0] * math.exp(x) for x in offsets if ends[0] or not ends[1]]
    cuts += [math.sqrt(band[0] * band[1])] * all(ends) + [band[1] / math.exp(x) for x in offsets if ends[1]]
    return list(itertools.pairwise(sorted({*cuts, *band})))


def spans(spec: Spec, target: Target | None) -> tuple[list[Band], list[Band]]:
    """The pass bands and the stop bands, cut up so that evenly spaced points in each span miss nothing."""
    if spec.has_mask:
        step = min(abs(math.log(p / s)) for p, s in zip(spec.fpass, spec.fstop, strict=True)) / 8
    else:
        step = 1 / (4 * max(section.q or 1 for section in target.sections)) if target else 1
    passes, stops = ([s for band in side for s in _spans(band, spec, min(step, 0.04))] for side in bands(spec, target))
    return passes, stops


def reference_frequency(spec: Spec, target: Target | None) -> float:
    """Where the gain is judged. A high-pass's reference lies at infinity: `Limits.margins` says what stands for it."""
    passes = bands(spec, target)[0]
    return spec.centre if spec.kind == "bandpass" and spec.has_mask else passes[0][0]


@dataclass(frozen=True, eq=False)
class Limits:
    """`f` holds the reference frequency, then the rest of the `passes` pass-band points, then the stop band's."""

    spec: Spec
    target: Target | None
    f: Array
    passes: int

    @classmethod
    def of(cls, spec: Spec, target: Target | None, points: int = FINE) -> "Limits":
        passes, stops = (np.unique([np.linspace(*span, points + 1) for span in side]) for side in spans(spec, target))
        return cls(spec, target, np.concatenate([[reference_frequency(spec, target)], passes, stops]), 1 + len(passes))

    @classmethod
    def coarse(cls, spec: Spec, target: Target | None, order: int) -> "Limits":
        """Few enough points for many boards at a time."""
        return cls.of(spec, target, 3 + order // 3)

    def margins(self, power: Array) -> dict[str, Array]:
        """The room to spare in dB against each limit, for squared gains as [..., frequency]. Negative is a miss."""
        spec, passband = self.spec, power[..., : self.passes]
        if not spec.has_mask:
            ratio = passband / self.wanted
            return {"deviation": spec.tol_db - decibels(np.maximum(ratio.max(axis=-1), 1 / ratio.min(axis=-1)))}
        peak, trough, asked = decibels(passband.max(axis=-1)), decibels(passband.min(axis=-1)), decibels(spec.gain**2)
        if spec.gain_at == "peak":
            off = np.abs(peak - asked)
        elif spec.kind == "highpass":  # no op-amp reaches infinity, so the pass band must reach the asked gain
            off = np.maximum(asked - peak, trough - asked).clip(0)
        else:
            off = np.abs(decibels(passband[..., 0]) - asked)
        return {
            "ripple": spec.apass - (peak - trough),
            "attenuation": peak - decibels(power[..., self.passes :].max(axis=-1)) - spec.astop,
            "gain": spec.gain_tol - off,
        }

    @cached_property
    def wanted(self) -> Array:
        """The target's squared gain over the pass band."""
        assert self.target
        return squared(self.target.response(self.f[: self.passes]))

    def extremes(self, power: Array) -> list[int]:
        """The points that set a response's margins: the pass band's highest and lowest, the stop band's highest."""
        passband = power[: self.passes] / (1 if self.spec.has_mask else self.wanted)
        stop = [self.passes + int(power[self.passes :].argmax())] if self.spec.has_mask else []
        return [int(passband.argmax()), int(passband.argmin()), *stop]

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
        if not self.target or not any(section.kind == "allpass" for section in self.target.sections):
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

    def misses(self, power: Array) -> list[str]:
        """Each limit that one response misses: where, and by how much."""
        spec, margins, at = self.spec, self.margins(power), self.extremes(power)
        found = []
        for name, margin in margins.items():
            if margin >= -ROUNDING_DB:
                continue
            if name == "deviation":
                worst = max(at, key=lambda i: abs(decibels(power[i] / self.wanted[i])))
                what = f"the pass band is {spec.tol_db - margin:.3f} dB off the target at {hertz(self.f[worst])}"
            elif name == "ripple":
                places = f"highest at {hertz(self.f[at[0]])}, lowest at {hertz(self.f[at[1]])}"
                what = f"the pass band varies by {spec.apass - margin:.3f} dB ({places})"
            elif name == "attenuation":
                what = f"the stop band is only {spec.astop + margin:.2f} dB down at {hertz(self.f[at[2]])}"
            else:
                where = hertz(self.f[at[0] if spec.gain_at == "peak" or spec.kind == "highpass" else 0])
                what = f"the gain is {spec.gain_tol - margin:.3f} dB off the asked {spec.gain:.4g} at {where}"
            found.append(f"{what}: {name} misses by {-margin:.3f} dB")
        return found


def squared(h: Array) -> Array:
    return h.real**2 + h.imag**2


def decibels(power: Array | float) -> Array:
    """Of a squared gain."""
    return 10 * np.log10(power + 1e-37)


def worst(margins: dict[str, Array]) -> Array:
    """The least of the margins."""
    return np.min(list(margins.values()), axis=0)
