"""The values that one kind of part can take."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from spice.arrays import Array
from synth.parts.kinds import KINDS
from synth.parts.offer import bought_values, stock_values
from synth.parts.series import Parts, series_values
from synth.topologies.sizing.shape import Values

_MOST_TRIED = 100  # A free choice tries at most this many values.
_PAST_THE_END = 1.02  # A value this near to the last one on sale rounds to it.
_MOST_PAIRED = 2_500  # Among more values than this, a pair comes no closer than a single part.


@dataclass(frozen=True, eq=False)
class Shelf:
    """`values` are single parts, in rising order. `extras` come at a price: pairs, or parts that are not in stock."""

    values: Array
    extras: Array
    firsts: Array  # For each extra, this is the larger part of its pair, or 0 for a single part.
    low: float
    high: float
    exact: bool

    @property
    def tried(self) -> Array:
        """The values to try where the choice is free."""
        singles = np.union1d(self.values, self.extras[self.firsts == 0])
        return singles[:: -(-len(singles) // _MOST_TRIED) or 1]

    def around(self, x: Values, spread: int) -> Array:
        """The `spread` values on each side of x, or the nearest for 0, as [choice, ...]. NaN where there is none."""
        return _around(self.values, x, spread)

    def extra(self, x: Values) -> Array:
        """The nearest extra, as [1, ...]."""
        return _around(self.extras, x, 0)

    def is_extra(self, x: Array) -> Array:
        return (self.extra(x)[0] == x) if self.extras.size else np.zeros(np.shape(x), bool)

    def pieces(self, x: float) -> tuple[float, ...]:
        """The one or two parts that make up this value."""
        first = float(self.firsts[np.searchsorted(self.extras, x)]) if self.is_extra(np.array(x)) else 0
        return (first, float(self.around(x - first, 0)[0])) if first else (x,)


def _around(values: Array, x: Values, spread: int) -> Array:
    x = np.asarray(x, float)
    if not values.size:
        return np.full((max(2 * spread, 1), *x.shape), np.nan)
    above = np.searchsorted(values, x)
    if spread:
        index = above + np.arange(-spread, spread).reshape(-1, *[1] * x.ndim)
        return np.where((index >= 0) & (index < len(values)) & (x > 0), values.take(index, mode="clip"), np.nan)
    below, over = values.take(above - 1, mode="clip"), values.take(above, mode="clip")
    return np.where(x > 0, np.where(x * x < below * over, below, over), np.nan)[None]


@lru_cache(maxsize=128)
def shelf(parts: Parts, kind: str, *, wide: bool = False, shopping: bool = False) -> Shelf:
    """With `wide`, the ranges are ignored. With `shopping`, the series is there as extras beside the stock."""
    exact = parts.series(kind) == "exact" and not parts.stock
    low, high = KINDS[kind].widest if wide else parts.range(kind)
    values = series_values(parts.series(kind).replace("exact", "E12"), low, high)
    if exact and not values.size:
        values = np.array([low])
    if not (exact or wide):
        series, values = values, bought_values(parts, kind, values)
        if values.size:  # The range ends where the values on sale do.
            low = low if values[0] == series[0] else values[0] / _PAST_THE_END
            high = high if values[-1] == series[-1] else values[-1] * _PAST_THE_END
    extras = firsts = np.zeros(0)
    if parts.stock:
        bought, values = values, stock_values(parts, kind)
        if shopping:
            extras = np.setdiff1d(bought, values)
            firsts = np.zeros(len(extras))
        every = np.append(values, extras)
        low, high = (every.min() / 1.2, every.max() * (2 if parts.pairs else 1.2)) if every.size else (1, 0)
    if parts.pairs and not exact and not shopping and len(values) <= _MOST_PAIRED:
        a, b = np.meshgrid(values, values)
        sensible = (b <= a) & (b >= a / 200)
        sums, index = np.unique([float(f"{x:.9g}") for x in (a + b)[sensible]], return_index=True)
        new = ~np.isin(sums, values)
        extras, firsts = sums[new], a[sensible][index][new]
    return Shelf(values, extras, firsts, low, high, exact)
