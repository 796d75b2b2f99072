"""What a Monte Carlo run found."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from spice.arrays import Array
from spice.values import format_value
from synth.analysis.tolerance import drift
from synth.analysis.tolerance.sampling import Sampler, passes
from synth.requirements.base import ROUNDING_DB
from synth.requirements.limits import Limits
from synth.spec.filter import hertz
from synth.spec.parsing import whole_number


@dataclass(frozen=True)
class Spread:
    """One figure over `count` boards."""

    count: int
    mean: float
    std: float
    low: float
    high: float

    @classmethod
    def of(cls, x: Array) -> "Spread":
        """Of those values that are finite."""
        if not (x := x[np.isfinite(x)]).size:
            return cls(0, math.nan, math.nan, math.nan, math.nan)
        return cls(x.size, float(x.mean()), float(x.std()), float(x.min()), float(x.max()))

    def __add__(self, other: "Spread") -> "Spread":
        if not (self.count and other.count):
            return self if self.count else other
        count = self.count + other.count
        mean = (self.count * self.mean + other.count * other.mean) / count
        variance = sum(s.count * (s.std**2 + (s.mean - mean) ** 2) for s in (self, other)) / count
        return Spread(count, mean, math.sqrt(variance), min(self.low, other.low), max(self.high, other.high))

    def text(self, unit: str) -> str:
        if not self.count:
            return "not found on any board"
        low, high = (format_value(x, unit) if unit else f"{x:.4g}" for x in (self.low, self.high))
        return f"{low} to {high} (sigma {self.std / abs(self.mean):.2%})"


@dataclass(frozen=True, eq=False, repr=False)
class MonteCarlo:
    """`margins` (dB by limit), `stable`, `passed` and `notch_depth` (dB) hold one entry for each board.

    `lower` and `upper` are the envelope of all the gains, in dB at `frequencies`, and `responses` the gains of the
    first 200 boards. `stages` holds the spreads of each stage's `f0`, `q`, `fz` and `gain` over the stable boards.
    With `temperatures`, each board's entries are its worst at any of them, and `responses` is at the highest.
    """

    engine: str
    margins: dict[str, Array]
    stable: Array
    frequencies: Array
    lower: Array
    upper: Array
    responses: Array
    stages: tuple[dict[str, Spread], ...]
    notch_frequency: float | None
    notch_depth: Array | None
    _limits: Limits = field(kw_only=True)
    _sampler: Sampler = field(kw_only=True)
    temperatures: tuple[float, ...] = field(default=(), kw_only=True)

    @property
    def trials(self) -> int:
        return len(self.stable)

    @cached_property
    def passed(self) -> Array:
        return passes(self.margins, self.stable)

    @property
    def pass_rate(self) -> float:
        """The share of boards that are stable and meet the mask or, with no mask, keep within `tol_db`."""
        return float(self.passed.mean())

    @property
    def interval(self) -> tuple[float, float]:
        """The exact (Clopper-Pearson) 95% confidence interval of the pass rate."""
        good = int(self.passed.sum())
        bad = self.trials - good
        low = float(special.betaincinv(good, bad + 1, 0.025)) if good else 0.0
        return low, float(special.betaincinv(good + 1, bad, 0.975)) if bad else 1.0

    @cached_property
    def failures(self) -> dict[str, float]:
        """The share of boards that miss each limit, the commonest first. A board can miss several."""
        shares = {name: float(np.mean(~(x >= -ROUNDING_DB))) for name, x in self.margins.items()}
        return dict(sorted((shares | {"stability": float(np.mean(~self.stable))}).items(), key=lambda item: -item[1]))

    @property
    def worst_limit(self) -> str | None:
        """The limit that fails most often; None if every board passed."""
        return next((name for name, share in self.failures.items() if share), None)

    def values(self, trial: int, temperature: float = drift.ROOM) -> dict[str, float]:
        """One board's parts, and any gain-bandwidths that vary, by designator. Trials count from 0."""
        at = whole_number(trial, "trial", self.trials - 1, least=0)
        celsius = drift.parse_temperatures(temperature)[-1]
        return {name: float(x[0]) for name, x in self._sampler.values(range(at, at + 1), celsius).items()}

    def as_data(self) -> dict[str, Any]:
        """For JSON: everything but the arrays with an entry for each board."""
        depth = None if self.notch_depth is None else vars(Spread.of(self.notch_depth))
        names = ("engine", "trials", "pass_rate", "interval", "failures", "worst_limit", "notch_frequency")
        return {name: getattr(self, name) for name in (*names, "frequencies", "lower", "upper")} | {
            "margins": {name: vars(Spread.of(x)) for name, x in self.margins.items()},
            "stages": [{name: vars(spread) for name, spread in stage.items()} for stage in self.stages],
            "notch_depth": depth,
            "temperatures": self.temperatures,
        }

    def __str__(self) -> str:
        heat = f", at {' and '.join(f'{x:g} °C' for x in self.temperatures)}" if self.temperatures else ""
        lines = [
            f"{self.pass_rate:.2%} of {self.trials:,} boards {self._limits.spec.goal} "
            f"(95% confidence: {self.interval[0]:.2%} to {self.interval[1]:.2%})",
            f"{self.engine} engine, {'normal' if self._sampler.normal else 'uniform'} tolerances, "
            f"seed {self._sampler.seed}{heat}",
        ]
        if self.worst_limit:
            missed = (f"{name} {share:.2%}" for name, share in self.failures.items() if share)
            lines.append(f"fails most often on {self.worst_limit}: {', '.join(missed)} of boards")
        for name, x in self.margins.items():
            text = self._limits.named[name].margin_text
            lines.append(f"{name} margin: {text(x.min())} to {text(x.max())}")
        if self.notch_frequency and self.notch_depth is not None:
            least, most_boards, median = np.percentile(self.notch_depth, [0, 5, 50])
            lines.append(
                f"notch depth at {hertz(self.notch_frequency)}: median {median:.1f} dB, "
                f"95% of boards over {most_boards:.1f} dB, least {least:.1f} dB"
            )
        shown = {"f0": ("f0", "Hz"), "q": ("Q", ""), "fz": ("null", "Hz"), "gain": ("gain", "")}
        for number, stage in enumerate(self.stages, 1):
            figures = (f"{shown[name][0]} {spread.text(shown[name][1])}" for name, spread in stage.items())
            lines += [f"stage {number}: {', '.join(figures)}"] if stage else []
        return "\n  ".join(lines)

    def __repr__(self) -> str:
        return f"<MonteCarlo: {self.pass_rate:.2%} of {self.trials:,} boards pass>"
