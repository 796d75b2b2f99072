"""Smooth a measured response no further than its noise asks, and fill the dips that no equaliser should chase."""

import math
from typing import NamedTuple

import numpy as np

from spice.arrays import Array
from spice.errors import SpecError
from synth.spec.tables.table import Table

_WIDTHS = (1 / 12, 1 / 6, 1 / 3)  # These are the windows that are tried, in octaves.
_QUIET_DB = 0.03  # Noise of this many decibels, rms, is left alone.
_DIP_WIDTH = 1 / 6  # A dip is narrow if it is less than this many octaves wide.
_DIP_DB = 1.0  # It is filled only if that raises its bottom by more than this.
_LEAST_POINTS = 5  # A window with fewer points than this leaves its centre as it is.
_SIGMA_PER_MEDIAN = 1.4826  # Gaussian noise has this standard deviation for each unit of its median size.


class Smoothed(NamedTuple):
    """The decibels at the table's own frequencies, and what was done to them, in words."""

    db: Array
    how: str


def smooth(table: Table, octaves: float | None, *, is_measured: bool) -> Smoothed:
    """With no `octaves`, the window is the narrowest that quiets the noise. Zero leaves the table as it is.

    A table with no noise that is not known to be a measurement is a target, whose every feature is meant.
    """
    x, y, scatter = np.log2(table.hz), np.array(table.db), np.abs(table.scatter())
    noise = _SIGMA_PER_MEDIAN * float(np.median(scatter)) if len(scatter) >= 4 * _LEAST_POINTS else 0.0
    if octaves == 0 or (octaves is None and noise <= _QUIET_DB and not is_measured):
        return Smoothed(y, "not smoothed")
    if octaves is None:  # A parabola through n points leaves about 2 / sqrt(n) of their noise, with these weights.
        needed = (2 * noise / _QUIET_DB) ** 2 * float(np.median(np.diff(x)))
        octaves = next((width for width in _WIDTHS if width >= needed), _WIDTHS[-1])
    filled, dips = _without_dips(x, y, max(_DIP_DB, 6 * noise))
    smoothed = _local_parabolas(x, filled, octaves)
    width = f"1/{1 / octaves:.3g}" if octaves < 1 else f"{octaves:.3g}"
    steps = [f"smoothed over {width} octave"] if (smoothed != filled).any() else []
    if dips:
        steps.append(f"{dips} dip{'s' if dips > 1 else ''} narrower than 1/{1 / _DIP_WIDTH:.0f} octave filled")
    return Smoothed(smoothed, ", with ".join(steps) or "not smoothed")


def _windows(x: Array, reach: float) -> list[slice]:
    return list(map(slice, np.searchsorted(x, x - reach), np.searchsorted(x, x + reach, "right")))


def _local_parabolas(x: Array, y: Array, octaves: float) -> Array:
    """Cleveland's LOESS of degree two, which unlike a running mean keeps the height of a peak.

    Its weights fall to zero `octaves` from the centre, so they count over about that width in all.
    """
    found = y.copy()
    for k, window in enumerate(_windows(x, 0.99 * octaves)):
        if len(offsets := (x[window] - x[k]) / octaves) >= _LEAST_POINTS:
            powers = np.vander(offsets, 3, increasing=True)
            weighted = powers.T * (1 - np.abs(offsets) ** 3) ** 3
            found[k] = np.linalg.lstsq(weighted @ powers, weighted @ y[window], rcond=None)[0][0]
    return found


def _without_dips(x: Array, y: Array, least_db: float) -> tuple[Array, int]:
    """By a morphological closing, which raises whatever is too narrow to hold a window. It counts the dips too."""
    windows = _windows(x, _DIP_WIDTH / 2)
    upper = np.array([y[window].max() for window in windows])
    depth = np.array([upper[window].min() for window in windows]) - y
    edges = np.flatnonzero(np.diff(depth > 0, prepend=False, append=False)).reshape(-1, 2)
    # At an end of the table a slope looks like half of a dip.
    dips = [slice(a, b) for a, b in edges if depth[a:b].max() > least_db and a > 0 and b < len(x)]
    filled = y.copy()
    for dip in dips:
        filled[dip] += depth[dip]
    return filled, len(dips)


def parse_octaves(given: object) -> float:
    """A width such as `1/6` or 0.5."""
    above, _, below = str(given).lower().removesuffix("octave").partition("/")
    try:
        octaves = float(above) / float(below or 1)
    except (ValueError, ZeroDivisionError):
        octaves = math.nan
    if not (octaves == 0 or 1e-3 <= octaves <= 2):
        raise SpecError(f"smoothing is {given!r:.40}: give up to 2 octaves, like '1/6', or 0 for none.")
    return octaves
