"""What `curve=` asks of a circuit: a table, smoothed, and perhaps turned upside down."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from spice.arrays import Array
from spice.errors import SpecError
from spice.values import format_value
from synth.spec.cures import cured
from synth.spec.tables.reading import read_table
from synth.spec.tables.smoothing import parse_octaves, smooth
from synth.spec.tables.table import Table

_FOLLOWED_DB = 50  # With no band, a curve is followed until it falls this far below its peak.
_FLATTENED_DB = 10  # With no band, a measurement is flattened until it falls this far below its median.
_SOUND_LEVEL_DB = 50  # A table that lies this high, for the most part, is taken for a level rather than a gain.
# A band may reach past the table by this factor, as where 20 Hz is asked and the table starts at 20.5.
_OVERREACH = 1.03


@dataclass(frozen=True)
class TableCurve:
    """`wanted` is the circuit's gain in dB at each frequency of `table`, which is as it was read.

    `offset` is what `gain` added, in dB. With `invert` the level is free, and only the shape counts.
    """

    table: Table
    wanted: tuple[float, ...] = field(repr=False)
    invert: bool = False
    offset: float = 0.0
    smoothing: str = "not smoothed"

    @cached_property
    def _between(self) -> Callable[[Array], Array]:
        from scipy.interpolate import PchipInterpolator  # This is slow to import.

        return PchipInterpolator(np.log(self.table.hz), self.wanted)

    def db(self, f: ArrayLike) -> Array:
        """Between its points the curve is a cubic in log frequency that never overshoots them."""
        return self._between(np.log(np.clip(np.asarray(f, float), self.table.hz[0], self.table.hz[-1])))

    @property
    def unsmoothed(self) -> Array:
        """What `wanted` would be with no smoothing."""
        return self.offset + np.array(self.table.db) * (-1 if self.invert else 1)

    def level(self, off: Array) -> float:
        """The decibels to add to the curve, given how far a response lies above it: none unless the level is free."""
        return float(off.max() + off.min()) / 2 if self.invert else 0.0

    def band(self, asked: tuple[float, ...]) -> tuple[float, float]:
        """The band that was asked, if the table covers it; or else all of the table but for skirts that fall away."""
        hz, wanted = np.array(self.table.hz), np.array(self.wanted)
        if not asked:
            kept = wanted <= np.median(self.db(np.geomspace(hz[0], hz[-1]))) + _FLATTENED_DB
            inside = hz[kept if self.invert else wanted >= wanted.max() - _FOLLOWED_DB]
            return (float(inside[0]), float(inside[-1])) if inside[1:].size else (float(hz[0]), float(hz[-1]))
        if asked[0] < hz[0] / _OVERREACH or asked[1] > hz[-1] * _OVERREACH:
            span = " to ".join(format_value(f, "Hz") for f in hz[[0, -1]])
            low, high = (float(f"{f:.4g}") for f in (max(asked[0], hz[0]), min(asked[1], hz[-1])))
            raise cured(
                SpecError(f"band reaches beyond {self.table.origin}, which runs from {span}."),
                {"band": (low, high) if low < high else None},
            )
        return asked[0], asked[1]

    def __str__(self) -> str:
        raised = f" at {self.offset:+.4g} dB" if self.offset and not self.invert else ""
        return f"{'flatten' if self.invert else 'follow'} {self.table.origin}{raised}"


def parse_curve(given: Mapping[str, Any], gain: float) -> TableCurve:
    """From the keywords of `design` that were given."""
    invert = given.get("invert", False)
    if not np.isscalar(invert) or invert not in (True, False):
        raise SpecError(f"invert is {invert!r:.40}: give True or False.")
    if invert and gain != 1:
        raise cured(SpecError("invert leaves the level free, so there is no gain to set."), {"gain": None})
    if stray := [key for key in ("gain_tol", "gain_at") if given.get(key) not in (None, 0.5, "reference")]:
        raise cured(SpecError(f"a curve is held by tol_db alone, and has no use for {stray[0]}."), {stray[0]: None})
    octaves = parse_octaves(given["smoothing"]) if "smoothing" in given else None
    table = read_table(given["curve"], given.get("column")).condensed()
    db, how = smooth(table, octaves, is_measured=bool(invert))
    middle = float(np.median(db))
    if not invert and gain == 1 and middle > _SOUND_LEVEL_DB and (table.is_level or np.ptp(db) < middle):
        raise cured(
            SpecError(f"{table.origin} lies about {middle:.0f} dB high, which looks like a sound level and no gain."),
            {"invert": True},
            {"gain": f"{-middle:.0f}dB"},
        )
    offset = middle if invert else 20 * math.log10(gain)
    return TableCurve(table, tuple((offset + (-db if invert else db)).tolist()), bool(invert), offset, how)
