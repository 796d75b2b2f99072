"""The points of a measured sweep that are compared, and how far each can be trusted."""

from dataclasses import dataclass

import numpy as np

from spice.arrays import Array
from spice.errors import SpecError
from synth.spec.tables.table import Table

_LEAST_POINTS = 8
_MOST_POINTS = 100
_LEAST_NOISE_DB = 0.03  # No instrument, and no model of a board, is truer than this.
_FLOOR_DEPTH_DB = 45  # A sweep that falls this far may be meeting a floor, even if it shows no scatter there.
_LEVEL_DEPTH_DB = 30  # So may a sweep that falls this far and then levels off.
_ON_THE_FLOOR_DB = 4.0  # A reading on the floor is uncertain by this much.
_NOISE_DB = 6.14  # Noise of the signal's own power moves it by this many decibels, to first order.
_SILENT_NOISE_DB = 2.5  # A sweep that is all noise scatters by more than this.
_SILENT_SPAN_DB = 25  # A sweep that is all noise spans less than this.
_TAILS = 4  # These are the degrees of freedom of the Student's t that scatter is taken to follow.


@dataclass(frozen=True, eq=False)
class Readings:
    """`sigma` is each reading's standard deviation in dB, and `noise` is that of a strong one.

    `floor` is the instrument's, in dB, or minus infinity if the sweep stays clear of it. `degrees` may be empty.
    `is_silent` is true if the sweep holds nothing but noise.
    """

    f: Array
    db: Array
    degrees: Array
    sigma: Array
    noise: float
    floor: float
    is_silent: bool

    @classmethod
    def of(cls, table: Table) -> "Readings":
        if len(table.hz) < _LEAST_POINTS:
            raise SpecError(f"{table.origin} has {len(table.hz)} points: sweep at least {_LEAST_POINTS}, and best 100.")
        f, db, degrees = np.array(table.hz), np.array(table.db), np.array(table.degrees)
        around = np.lib.stride_tricks.sliding_window_view(np.pad(db, 2, "edge"), 5)
        level = np.median(around, axis=1)
        noise, hiss = _noise(table.scatter(), level[2:-2])
        # Hiss may be what the sweep ends on. An instrument that averages shows its floor only as a level stretch.
        levels_off = np.quantile(level, 0.05) < level.min() + 1
        is_deep = np.ptp(level) > (_LEVEL_DEPTH_DB if levels_off else _FLOOR_DEPTH_DB)
        floor = float(max(level.min(), hiss)) if is_deep or hiss > level.min() - 10 else -np.inf
        is_silent = bool(np.ptp(level) < _SILENT_SPAN_DB and (noise > _SILENT_NOISE_DB or hiss > level.max() - 12))
        floor = float(np.median(db)) if is_silent else floor
        shares = [10 ** (np.minimum(x - np.minimum(level, db + 3), 0) / 10) for x in (hiss, floor)]
        sigma = np.sqrt(noise**2 + _LEAST_NOISE_DB**2 + _NOISE_DB**2 * shares[0] + (_ON_THE_FLOOR_DB * shares[1]) ** 2)
        kept = _spread(f)
        has_phase = degrees.size and np.ptp(degrees) > 0  # Some programs write a column of zeros.
        return cls(f[kept], db[kept], degrees[kept] if has_phase else degrees[:0], sigma[kept], noise, floor, is_silent)


def _noise(scatter: Array, level: Array) -> tuple[float, float]:
    """The likeliest noise in dB that all readings have, and the level in dB of a hiss that adds to the weak ones."""
    noises = np.geomspace(0.003, 3, 40)[:, None, None]
    hisses = level.max() - np.append(np.arange(0, 140, 2), np.inf)
    step = 1 + len(scatter) // 400
    variance = noises**2 + _NOISE_DB**2 * 10 ** (np.minimum(hisses[:, None] - level[::step], 0) / 10)
    cost = (np.log(variance) + (_TAILS + 1) * np.log1p(scatter[::step] ** 2 / (_TAILS * variance))).sum(axis=-1)
    cost[:, :-1] += 8  # A hiss must be plain to be believed.
    at = np.unravel_index(cost.argmin(), cost.shape)
    return 1.2 * float(noises[at[0], 0, 0]), float(hisses[at[1]])  # Student's scale is below the standard deviation.


def _spread(f: Array) -> Array:
    """Some of the points: evenly in log frequency, and evenly among the points, which crowd where the user looked."""
    if len(f) <= _MOST_POINTS:
        return np.arange(len(f))
    along = 2 * np.log(f / f[0]) / np.log(f[-1] / f[0]) + np.linspace(0, 1, len(f))
    return np.unique(np.searchsorted(along, np.linspace(0, along[-1], _MOST_POINTS)).clip(0, len(f) - 1))
