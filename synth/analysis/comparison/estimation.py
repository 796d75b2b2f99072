"""Estimate the values on a built board from its sweep, under each of several faults at once.

This is a maximum a posteriori fit by damped Gauss-Newton steps. Each part is drawn to its value and held within its
tolerance, and the instrument's level is one more unknown. Faults are compared by Laplace's approximation to their
evidence, which charges a fault for each value that it leaves free.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from spice.arrays import Array
from spice.circuit import Circuit
from spice.solving import sparse
from synth.analysis.comparison.faults import Fault
from synth.analysis.comparison.readings import Readings
from synth.requirements.base import decibels, squared

GBW_REACH = 0.4  # An op-amp's gain-bandwidth may lie this many nepers from its typical one.
_LEAST_REACH = 0.001  # Even an exact part may lie this many nepers from its value.
_NUDGE = 1e-4  # Derivatives are taken over a step of this size.
_WALL = 15.0  # Beyond its tolerance, a part is drawn back this many times as hard.
_TAILS = 8.0  # Errors follow Student's t with these degrees of freedom, so that a spike of hum accuses nothing.
_STEPS = (1.0, 0.5, 0.2, 0.05)  # The line search tries these shares of each Gauss-Newton step.
_DEGREES_PER_DB = 10.0  # An error of this many degrees counts as much as one of a decibel.
_LEEWAY_DB = 0.3  # In screening, tolerances are taken to move the gain by this much.
_LEEWAY_SHIFT = 0.03  # In screening, tolerances are also taken to shift the response in frequency by this share.
_FAR = 3.5  # A free value is drawn toward the right one, but to no more than this many nepers from its first guess.
_AT_ONCE = 200_000  # No more than this many boards times frequencies are solved at a time.


class Level(NamedTuple):
    """The decibels that the instrument is thought to add, and the standard deviation of that."""

    db: float
    sigma: float


@dataclass(frozen=True, eq=False)
class Estimate:
    """`misfit` is the chi-square of the readings, and `cost` is minus twice the log of the evidence for the fault."""

    fault: Fault
    values: dict[str, float]
    level: float
    misfit: float
    cost: float


class Estimator:
    """Its variables are the log values of the parts that have `tolerances`, of the op-amps' speeds, and the level."""

    def __init__(self, circuit: Circuit, tolerances: Mapping[str, float], readings: Readings, by_phase: bool) -> None:
        self.circuit, self.readings, self.by_phase = circuit, readings, by_phase
        nominal = {part.name: part.value for part in circuit.parts if part.name in tolerances}
        self.nominal = nominal | {amp.name: min(amp.model.gbw, 1e15) for amp in circuit.amplifiers}
        reach = [-math.log1p(-tolerances[name]) if name in tolerances else GBW_REACH for name in self.nominal]
        self._reach = np.maximum(reach, _LEAST_REACH)
        self.count = len(readings.f) * (1 + by_phase)

    def errors(self, gain: Array, level: Array | float) -> Array:
        """How many standard deviations these gains, as [..., frequency], lie from the readings."""
        readings = self.readings
        shown = decibels(squared(gain) * 10 ** (np.asarray(level)[..., None] / 10) + 10 ** (readings.floor / 10))
        found = (shown - readings.db) / readings.sigma
        if self.by_phase:  # The leads may be crossed, so half of a turn counts for nothing.
            turned = np.angle((gain * np.exp(-1j * np.radians(readings.degrees))) ** 2, deg=True) / 2
            found = np.concatenate([found, turned / (_DEGREES_PER_DB * readings.sigma + 0.5)], axis=-1)
        return np.nan_to_num(found, nan=1e4).clip(-1e4, 1e4)

    def misfit(self, errors: Array) -> Array:
        return _TAILS * np.log1p(errors**2 / _TAILS).sum(axis=-1)

    def _gains(self, x: Array) -> Array:
        rows, step = np.exp(x.reshape(-1, x.shape[-1])), 1 + _AT_ONCE // len(self.readings.f)
        values = (dict(zip(self.nominal, rows[k : k + step].T, strict=True)) for k in range(0, len(rows), step))
        return np.vstack([sparse.gain(self.circuit, self.readings.f, x) for x in values]).reshape(*x.shape[:-1], -1)

    def _starts(self, faults: Sequence[Fault]) -> Array:
        return np.log([list((self.nominal | dict(fault.values)).values()) for fault in faults])

    def _nearest_level(self, gain: Array, level: Level) -> Array:
        """The level that brings each gain nearest to the readings, where both are strong."""
        shown = decibels(squared(gain))
        weights = 1 / (self.readings.sigma**2 + 1 + (shown.max(axis=-1, keepdims=True) - shown) ** 2 / 100)
        found = (weights * (self.readings.db - shown)).sum(axis=-1) / weights.sum(axis=-1)
        return np.nan_to_num(found).clip(level.db - 2 * level.sigma, level.db + 2 * level.sigma)

    def screened(self, faults: Sequence[Fault], level: Level) -> Array:
        """A rough cost of each fault, with all other parts nominal. Errors that tolerances explain count little."""
        gains = self._gains(self._starts(faults))
        errors, sigma = self.errors(gains, self._nearest_level(gains, level)), self.readings.sigma
        slope = np.abs(np.gradient(self.readings.db, np.log(self.readings.f)))
        leeway = _LEEWAY_DB + _LEEWAY_SHIFT * slope
        return self.misfit(errors * np.tile(sigma / (sigma + leeway), 1 + self.by_phase))

    def fitted(self, faults: Sequence[Fault], level: Level, rounds: int, slack: float = 1.0) -> list[Estimate]:
        """The likeliest board under each fault. `slack` widens every tolerance."""
        starts, names = self._starts(faults), list(self.nominal)
        spreads = np.array([[fault.spread * (name in fault.values) for name in names] for fault in faults])
        centres = np.where(spreads > 0, np.log(list(self.nominal.values())).clip(starts - _FAR, starts + _FAR), starts)
        reach = np.where(spreads > 0, 3 * spreads, slack * self._reach)
        sigma = np.column_stack(
            [np.where(spreads > 0, spreads, reach / math.sqrt(3)), np.full(len(faults), level.sigma)]
        )
        reach = np.column_stack([reach, np.full(len(faults), 3 * level.sigma)])
        centres = np.column_stack([centres, np.full(len(faults), level.db)])
        x = np.column_stack([starts, self._nearest_level(self._gains(starts), level)])
        nudges, each = _NUDGE * np.eye(x.shape[1] + 1, x.shape[1], -1), np.arange(len(faults))

        def prior_cost(y: Array) -> Array:
            """Minus twice the log of the prior, for values as [trial, fault, variable]."""
            beyond = (np.abs(y - centres) - reach).clip(0)
            return (((y - centres) ** 2 + (_WALL * beyond) ** 2) / sigma**2).sum(axis=-1)

        for _ in range(rounds):
            near = x + nudges[:, None]
            errors = self.errors(self._gains(near[..., :-1]), near[..., -1])
            slopes, weights = np.moveaxis(errors[1:] - errors[0], 0, 1) / _NUDGE, 1 / (1 + errors[0] ** 2 / _TAILS)
            weighted = slopes * weights[:, None]
            curvature, pull = weighted @ slopes.mT, (weighted * errors[0][:, None]).sum(axis=-1)
            step = np.zeros(x.shape)
            for _ in range(4):  # Find which parts the step takes to the ends of their tolerances.
                off = x + step - centres
                wall = _WALL**2 * (np.abs(off) > reach)
                drawn = (x - centres + wall * (x - centres - np.sign(off) * reach)) / sigma**2
                hessian = curvature + np.eye(x.shape[1]) * ((1 + wall) / sigma**2)[:, None]
                step = -np.linalg.solve(hessian, (pull + drawn)[..., None])[..., 0]
            step /= np.maximum(np.abs(step[:, :-1]).max(axis=1, keepdims=True), 1)
            trials = x + np.array([*_STEPS, 0])[:, None, None] * step
            misfits = self.misfit(self.errors(self._gains(trials[..., :-1]), trials[..., -1]))
            totals = misfits + prior_cost(trials)
            best = totals.argmin(axis=0)
            x, misfit, total = trials[best, each], misfits[best, each], totals[best, each]
            if (totals[-1] - total < 0.3).all():
                break
        # This is Laplace's charge for each value that the readings, and not the prior, have settled.
        freedom = np.linalg.slogdet(curvature * sigma[:, None] * sigma[..., None] + np.eye(x.shape[1]))[1]
        costs = total + freedom - 2 * np.log([fault.odds for fault in faults])
        values = [dict(zip(names, row, strict=True)) for row in np.exp(x[:, :-1]).tolist()]
        return list(map(Estimate, faults, values, x[:, -1].tolist(), misfit.tolist(), costs.tolist()))
