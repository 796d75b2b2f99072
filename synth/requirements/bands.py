"""The bands that a response is judged over, and how they are cut up so that a sweep misses nothing."""

import itertools
import math
from collections.abc import Callable, Sequence

import numpy as np
from scipy import optimize

from spice.arrays import Array
from synth.spec.approximation.target import Target, reference_gain
from synth.spec.filter import Band, Spec

CURVE_DEPTH_DB = 50  # The user's own poles and zeros are followed this far below their peak.
_TOP_DB = 20  # They are followed this far down even beside a null.
_NULL_WIDTH = 0.15  # Within this many nepers of a null, its rounding by 0.5% alone moves the gain by 0.3 dB.
_STOP_SPAN = 0.3  # A further stop band is cut into spans of about this many nepers.
_MOST_SPANS = 30  # It is cut at no more than this many places.
_POINT = 1e-7  # A span narrower than this share of its frequency counts as a single point.
_TABLE_SPANS = 24  # A table's band is cut into this many spans.
_SKIRT = 4  # This many half-widths of a resonance are swept on each side of it.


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
    if spec.table:
        return [band_of(spec, target)], []
    assert target
    if spec.ways or spec.delay:
        return [band_of(spec, target)], []
    if spec.kind == "custom":
        return _held(spec, target), []
    loss = 6.03 if spec.response == "linkwitz-riley" else max(3.02, spec.apass + 0.01)
    level = min(reference_gain(spec, target), target.peak(spec.fmin, spec.fmax)) * 10 ** (-loss / 20)
    return _above(spec, target, level), _stop_bands(spec, target) if spec.fc and spec.astop else []


def _stop_bands(spec: Spec, target: Target) -> list[Band]:
    """Where a named response keeps below its `astop`. Each band starts at its first null, as no part sets a steep edge
    closely enough to hold it to a fraction of a decibel."""
    level = target.peak(spec.fmin, spec.fmax) * 10 ** ((0.001 - spec.astop) / 20)
    edges = [spec.fmin, *(f for band in _above(spec, target, level) for f in band), spec.fmax]
    nulls, found = [section.fz for section in target.sections if section.fz], []
    for low, high in zip(edges[::2], edges[1::2], strict=True):
        inside = [f for f in nulls if low < f < high] or [math.sqrt(low * high)]
        span = low if low == spec.fmin else min(inside), high if high == spec.fmax else max(inside)
        found += [span] if span[0] < span[1] / (1 + _POINT) else []
    return found


def band_of(spec: Spec, target: Target | None) -> Band:
    """The frequencies that matter: the user's `band`, or else from the foot of the pass bands to their top."""
    if spec.band:
        return spec.band[0], spec.band[1]
    if target and spec.free_edge:
        passes = _above(spec, target, reference_gain(spec, target) / math.sqrt(2))[:1] or spec.bands[0]
    elif target and spec.kind == "custom":
        passes = _above(spec, target, target.peak(spec.fmin, spec.fmax) * 10 ** (-_TOP_DB / 20))
    else:
        passes = bands(spec, target)[0]
    return float(passes[0][0]), float(passes[-1][1])


def _above(spec: Spec, target: Target, level: float) -> list[Band]:
    edges = [spec.fmin, *crossings(target.response, target.frequencies(spec.fmin, spec.fmax), level), spec.fmax]
    starts_below = abs(target.response(spec.fmin)) < level
    return [(a, b) for a, b in list(itertools.pairwise(edges))[int(starts_below) :: 2] if a < b]


def _held(spec: Spec, target: Target) -> list[Band]:
    """Where a curve is held: over `band`, or else down to `CURVE_DEPTH_DB`; but not in the depths of a null."""
    peak = target.peak(spec.fmin, spec.fmax)
    top, deep = (_above(spec, target, peak * 10 ** (-db / 20)) for db in (_TOP_DB, CURVE_DEPTH_DB))
    whole = [band_of(spec, target)] if spec.band else deep
    nulls = [abs(z) / (2 * math.pi) for z in target.zeros if z.imag > 20 * abs(z.real)]
    near = [(f / math.exp(_NULL_WIDTH), f * math.exp(_NULL_WIDTH)) for f in nulls]
    found: list[Band] = []
    for low, high in itertools.pairwise(sorted({float(f) for band in (*whole, *top, *near) for f in band})):
        wanted, in_top, in_null = (any(a <= low and high <= b for a, b in side) for side in (whole, top, near))
        if wanted and (in_top or not in_null):
            found.append((found.pop()[0] if found and found[-1][1] == low else low, high))
    return found or whole


def _spans(band: Band, spec: Spec, step: float) -> list[Band]:
    """The band cut into spans that start narrow at each edge, where a response turns fastest, and double inward."""
    width, ends = math.log(band[1] / band[0]), (band[0] != spec.fmin, band[1] != spec.fmax)
    step = min(step, width / 24) if any(ends) else math.log(2)
    reach, offsets = width / max(sum(ends), 1), [0.0]
    while offsets[-1] + 1.3 * step < reach:
        offsets.append(offsets[-1] + step)
        step = min(2 * step, math.log(5))
    cuts = [band[0] * math.exp(x) for x in offsets if ends[0] or not ends[1]]
    cuts += [band[1] / math.exp(x) for x in offsets if ends[1]]
    if all(ends):
        cuts.append(math.sqrt(band[0] * band[1]))
    return list(itertools.pairwise(sorted({*cuts, *band})))


def spans(spec: Spec, target: Target | None, closely: Sequence[Band] = ()) -> tuple[list[Band], list[Band]]:
    """The pass bands and the stop bands, cut up for evenly spaced points, and finest at their edges.

    Resonances, and the narrow spans `closely`, are swept again, so that they cannot slip between the points.
    """
    if spec.has_mask:
        step = min(abs(math.log(p / s)) for p, s in zip(spec.fpass, spec.fstop, strict=True)) / 8
    else:
        step = 1 / (4 * max(section.q or 1 for section in target.sections)) if target else 1
    passes, stops = ([s for band in side for s in _spans(band, spec, min(step, 0.04))] for side in bands(spec, target))
    if spec.table:  # A table may turn anywhere.
        passes = list(itertools.pairwise(np.geomspace(spec.band[0], spec.band[1], 1 + _TABLE_SPANS).tolist()))
    further = [span for low, high, _ in spec.stops for span in _stop_spans(low, high)]
    closely = [*closely, *_resonances(spec, target)]
    return _with_overlaps(passes, closely), _with_overlaps(stops + further, closely)


def _with_overlaps(side: list[Band], others: Sequence[Band]) -> list[Band]:
    overlaps = ((max(a, c), min(b, d)) for a, b in side for c, d in others)
    return [*side, *((low, high) for low, high in overlaps if low < high / (1 + _POINT))]


def _resonances(spec: Spec, target: Target | None) -> list[Band]:
    """The skirts of each peak and dip of a spec's own sections, which may lie far from any edge of a band."""
    if not (target and spec.sections):
        return []
    roots = (r for r in (*target.poles, *target.zeros) if r.imag > abs(r.real))
    skirts = ((float(abs(r)) / (2 * math.pi), math.exp(min(_SKIRT * abs(r.real) / abs(r), 1))) for r in roots)
    return [span for f, reach in skirts for span in ((f / reach, f), (f, f * reach))]


def _stop_spans(low: float, high: float) -> list[Band]:
    """A further stop band's. One that is a single frequency is given a hair's width, so that it can be swept."""
    edges = np.geomspace(
        low, max(high, low * (1 + _POINT)), 2 + min(int(math.log(high / low) / _STOP_SPAN), _MOST_SPANS)
    )
    return list(itertools.pairwise(edges.tolist()))


def reference_frequency(spec: Spec, target: Target | None) -> float:
    """Where the gain is judged. A high-pass's reference lies at infinity: `Gain` says what stands for it."""
    passes = bands(spec, target)[0]
    return spec.centre if spec.kind == "bandpass" and spec.has_mask else passes[0][0]
