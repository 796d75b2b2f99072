"""Which sections to try with so many op-amps: first the fullest set, and then the same with parts taken away."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from synth.spec.approximation import mask
from synth.spec.approximation.target import Target, make_target
from synth.spec.filter import Spec
from synth.spec.pairing import WIDE
from synth.spec.section import Section
from synth.synthesis import placement
from synth.synthesis.options import Options

Sections = tuple[Section, ...]
_WITH_ZEROS = ("elliptic", "chebyshev2")
_ALL_POLE = ("chebyshev1", "butterworth")
_LOPSIDED = 0.9  # A band filter whose sides are unlike may do with an order that gives this share of astop.
_GENTLE_Q = 1.2  # Up to this Q, two real poles may stand in for a band-pass section.
_HARD_BY = 0.008  # A null this near to its pole, in log frequency, is taken to lie on it.
_FAR_NULL = 4.0  # A null that is added starts this many times beyond the stop edge.


def parts_in(sections: Sequence[Section]) -> int:
    """Resistors and capacitors in the plainest circuits for them."""
    return sum(8 if s.fz else 5 if s.kind == "bandpass" else 2 * s.order for s in sections)


def can_build(sections: Sequence[Section], options: Options) -> bool:
    return all(s.order < 2 or any(t.suits(s) for t in options.first_choice) for s in sections)


def within_reach(spec: Spec, order: int) -> bool:
    """No response of an order attenuates more than the elliptic."""
    share = _LOPSIDED if len(spec.fpass) == 2 else 1
    return (
        order in mask.orders(spec) and mask.attenuation(replace(spec, response="elliptic"), order) >= share * spec.astop
    )


def starts(spec: Spec, options: Options, order: int) -> list[Sections]:
    """Named responses of this order, each with as many nulls as it can have."""
    zeros = "notch 2" in options.builds
    names = [*(_WITH_ZEROS if zeros else _ALL_POLE), *(("bessel", "butterworth") if spec.is_timed else ())]
    found = []
    for name in dict.fromkeys(names):
        named = replace(spec, response=name)
        fit = placement.fit(named, order, False) if spec.free_edge else mask.fit(named, order)
        assert isinstance(fit, mask.Fit)  # Only a DAC gives a whole target, and it always has a pass edge.
        wide = WIDE if {"lowpass 2", "highpass 2"} <= options.builds else math.inf
        sections = make_target(named, fit.prototype(name, order), fit.cutoff, wide=wide).sections
        found.append(tuple(_with_null(spec, s, k) for k, s in enumerate(sections[::-1])) if zeros else sections)
    return [sections for sections in found if can_build(sections, options)]


def _with_null(spec: Spec, section: Section, k: int) -> Section:
    if section.kind not in ("lowpass", "highpass") or not section.q:
        return section
    far = _FAR_NULL * (1 + k)
    return Section(
        "notch", section.f0, section.q, fz=spec.fstop[-1] * far if section.kind == "lowpass" else spec.fstop[0] / far
    )


def with_real_poles(sections: Sections) -> Sections | None:
    """A gentle band-pass section as a high-pass pole and a low-pass pole, which need no op-amp."""
    for s in sections:
        if s.kind == "bandpass" and s.f0 and s.q and s.q < _GENTLE_Q and len(sections) > 2:
            apart = math.exp(math.acosh(max(1 / (2 * s.q), 1)))
            rest = (other for other in sections if other is not s)
            return (Section("highpass", s.f0 / apart), Section("lowpass", s.f0 * apart), *rest)
    return None


def without_a_null(spec: Spec, sections: Sections, options: Options) -> Sections | None:
    """With the null that lies furthest out sent to the end of its stop band."""
    low, high = spec.fstop[0], spec.fstop[-1]
    notches = [s for s in sections if s.fz and spec.kind != "bandstop"]
    if not notches:
        return None

    def is_above(s: Section) -> bool:
        return spec.kind == "lowpass" or (spec.kind == "bandpass" and (s.fz or 0) > spec.centre)

    far = max(notches, key=lambda s: (s.fz or 1) / high if is_above(s) else low / (s.fz or 1))
    plain = Section("lowpass" if is_above(far) else "highpass", far.f0, far.q)
    found = [plain, *(s for s in sections if s is not far)]
    for k, other in enumerate(found if spec.kind == "bandpass" and "bandpass 2" in options.builds else ()):
        kinds = {s.kind: s.f0 or 1 for s in (plain, other) if s.q}
        if kinds.keys() == {"lowpass", "highpass"} and kinds["lowpass"] < WIDE * kinds["highpass"]:
            found[0], found[k] = (Section("bandpass", s.f0, s.q) for s in (plain, other))
            break
    return tuple(found) if can_build(found, options) else None


def arranged(spec: Spec, target: Target) -> Sections:
    """Its sections as they are best built. A band filter's take turns, so that no inner node peaks or sinks far."""
    left = [_levelled(section) for section in target.sections]
    if len(spec.fpass) == 1:
        return tuple(left)
    f = np.append(target.frequencies(spec.fmin, spec.fmax), spec.fpass)
    passes = np.any([(low <= f) & (f <= high) for low, high in spec.bands[0]], axis=0)
    gains, so_far, found = {s: np.abs(s.response(f)) for s in left}, np.ones(len(f)), []
    while left:
        spreads = [(so_far * gains[s]).max() / (so_far * gains[s])[passes].min() for s in left]
        found.append(left.pop(int(np.round(spreads, 6).argmin())))
        so_far = so_far * gains[found[-1]]
    return tuple(found)


def _levelled(section: Section) -> Section:
    """A null that lies hard by its pole would need a huge resistor to part them. The pole goes to it."""
    if section.fz and section.f0 and abs(math.log(section.fz / section.f0)) < _HARD_BY:
        return Section("notch", section.fz, section.q)
    return section
