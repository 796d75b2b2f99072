"""The objective for any circuit. Its variables are the logarithms of the free parts' values."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from spice.arrays import Array
from spice.solving.sparse import Solver, laplace
from synth.optimize.objective import DB, Objective, Standing, Task
from synth.optimize.tangent import Tangent
from synth.requirements.base import decibels, squared
from synth.requirements.matching import ReturnLoss, matching_limits, reflecting
from synth.spec.passive import in_flat_bands
from synth.topologies.sizing.weights import Weights

ENOUGH = 1.2  # At this score nearly every board passes, and more room is worth little.
_BEYOND_ENOUGH = 0.2  # This share of its worth is left to further room.
_SAFE = 0.2  # A score below this risks the yield that was asked, once the values are rounded.
_BLEND = 0.15  # The worth of a score turns over this much of it, at each of those two.
_LEAST_TOLERANCE = 1e-3  # Rounding moves a value by about this much, even in a part that has no tolerance.
_EXACT_TOLERANCE = 1e-4  # This takes its place for exact values, and only smooths the cost.
_INSET = 0.02  # A value keeps this many nepers within its range.
_OUTSIDE = 300.0  # This is the cost of a squared neper beyond that.
_LOW_OHMS = 0.08  # This is the cost of a squared neper by which a resistor is under the preferred range.
_FILM = 0.4  # This is the same for a capacitor above it, which is a box of film.
_ODD = 0.015  # This is the same for any other value outside its preferred range.
_MOVED = 0.008  # This is the same for any move from the start.
_SHAPE = 50.0  # This is the cost of a mean square decibel away from a shape that is to be kept.
_SHAPE_DEPTH_DB = 40  # With no stop band, that shape counts this far down.
_PHASE = 100.0  # This is the cost of a mean square miss of an all-pass's phase, in units of what is allowed.
_FIGURES = 0.4  # An op-amp's worth of figures costs this many standard deviations of room.
_LIMIT = 6.0  # This is the cost of each decibel by which a limit on a figure is missed.
_LIMIT_ROOM = 0.1  # Such a limit keeps this many decibels in hand, besides its spread.
_LIMIT_SIGMAS = 2.0  # It keeps this many standard deviations of that spread, too.
_INNER_DB = 3.0  # An op-amp may swing this much further than the output at no cost.
_INNER = 0.1  # The cost of each further decibel is the square of this.
_THIN = 8  # The figures are taken on every so many points.
_TRUSTED = 0.16  # Their power laws are trusted this many nepers from where they were taken.
_PEAKING_DB = 1.5  # Above the band, where real parts have their own way, the gain may rise this much.
_LOOSE = 0.05  # Rounding takes this much curvature for granted along every variable.


class CircuitObjective(Objective):
    """Each variable belongs to one of the `groups` of parts. A board's last error is its op-amps' speed."""

    def __init__(self, task: Task) -> None:
        circuit, parts = task.circuit, task.circuit.parts
        self._matching = matching_limits(task.limits.spec)
        super().__init__(task.limits, task.goal, max(len(parts) // 5, 1), self._matching)
        self.task, self._solver, self.errors = task, Solver(circuit), len(parts) + 1
        tied = {name for tie in task.ties for name in tie}
        self.groups = [*task.ties, *((p.name,) for p in parts if p.name in task.shelves and p.name not in tied)]
        self.shelves = [task.shelves[group[0]] for group in self.groups]
        self.members = np.array([[part.name in group for group in self.groups] for part in parts], float)
        self._values, first = np.array([part.value for part in parts]), [parts[k] for k in self.members.argmax(axis=0)]
        self.start, self.is_reactive = np.log([p.value for p in first]), np.array([p.order != 0 for p in first])
        names = [part.name for part in parts]
        for name, (owner, exponent) in task.parasitics.items():
            self.members[names.index(name)] = exponent * self.members[names.index(owner)]
        least = _EXACT_TOLERANCE if all(shelf.exact for shelf in self.shelves) else _LEAST_TOLERANCE
        self._tolerances = np.array(
            [max(task.tolerances.get(p.name, 0), least * (p.name in task.shelves)) for p in parts]
        )
        self._deviations = np.diag(self._tolerances)  # This is each part's relative error, as [part, error].
        for coil, capacitors in task.tuned.items():
            shares = self._values * np.isin(names, capacitors)
            self._deviations[names.index(coil)] = -shares / shares.sum() * self._tolerances
        self._allowed = np.log([(shelf.low, shelf.high) for shelf in self.shelves]).T + np.array([[_INSET], [-_INSET]])
        preferred = {"R": task.weights.resistors[1:3], "C": task.weights.capacitors[1:3]}
        self._preferred = np.log([preferred.get(p.kind, (1e-30, 1e30)) for p in first]).T
        if task.parasitics or not all(amp.model.is_ideal for amp in circuit.amplifiers):
            self.ceilings[self.f[len(self.limits.f) :] > self.limits.spec.fmax] = _PEAKING_DB
        self._prepare_shape()
        self._prepare_figures()

    def _prepare_shape(self) -> None:
        spec, target, passes = self.limits.spec, self.limits.target, self.limits.f[: self.limits.passes]
        allpass = target and any(section.kind == "allpass" for section in target.sections)
        self._phased = np.flatnonzero(passes <= 2 * spec.edges[-1]) if allpass else np.zeros(0, int)
        if target and self.task.keep_shape:
            self.f = np.append(self.f, target.frequencies(spec.edges[0] / 4, min(4 * spec.edges[-1], spec.fmax))[::12])
        self._wanted = target.response(self.f) if target else np.ones(len(self.f))

    def _prepare_figures(self) -> None:
        task, limits = self.task, self.limits
        self._figures = [
            limit
            for limit in limits.figures
            if limit.tunable and limit not in limits.times and not isinstance(limit, ReturnLoss)
        ]
        self._probe = limits.probe(task.circuit, task.source, _THIN, sloped=True)
        self._tangent: Tangent | None = None
        fine = limits.probe(task.circuit, task.source) if self._figures else self._probe
        self._bias = np.array([x.margin(x.compute(fine)) - x.margin(x.compute(self._probe)) for x in self._figures])

    def values(self, x: Array) -> Array:
        """Every part's value, as [..., part]."""
        return self._values * np.exp((x - self.start).clip(-20, 20) @ self.members.T)

    def _built(self, x: Array, boards: Array) -> tuple[Array, list[Any]]:
        """The values and the op-amps' speeds of these boards, as the solver takes them. Each may have its own x."""
        models, speeds = [amp.model for amp in self.task.circuit.amplifiers], dict[int, Any]()
        for model in (model for model in models if model.gbw_range and id(model) not in speeds):
            low, high = np.array(model.gbw_range) / model.gbw
            speeds[id(model)] = model.gbw * np.where(boards[:, -1] > 0, high, low) ** np.abs(boards[:, -1])
        values = np.atleast_2d(self.values(x)).T * (1 + self._deviations @ boards[:, :-1].T)
        return values, [speeds.get(id(model)) for model in models]

    def powers(self, x: Array, boards: Array, f: Array) -> Array:
        values, speeds = self._built(x, boards)
        self.task.work.left -= values.size * len(f)
        pieces = np.array_split(f, 1 + len(f) * len(boards) // 6000)
        return np.vstack([squared(self._solver.gain(laplace(hz)[:, None], values, speeds)[0]) for hz in pieces]).T

    def _nominal(self, x: Array, f: Array) -> tuple[Array, Array]:
        gain, slopes = self._solver.slopes(
            laplace(f), self.values(x)[:, None], [None] * len(self.task.circuit.amplifiers)
        )
        return gain + 1e-30, (slopes / (gain + 1e-30)).T

    def response(self, x: Array, f: Array, sloped: bool) -> tuple[Array, Array]:
        if sloped:
            gain, slopes = self._nominal(x, f)
            return gain, slopes @ self.members
        gain, _ = self._solver.gain(laplace(f), self.values(x)[:, None], [None] * len(self.task.circuit.amplifiers))
        return gain + 1e-30, np.zeros((len(f), 0))

    def error_slopes(self, x: Array, f: Array) -> Array:
        return np.c_[self._nominal(x, f)[1] @ self._deviations, 0 * f]

    def board_slopes(self, x: Array, boards: Array, f: Array) -> Array:
        gain, slopes = self._solver.slopes(laplace(f), *self._built(x, boards))
        return (slopes / (gain + 1e-30)).real.T @ self.members

    def _off_curve(self, x: Array, boards: Array, sloped: bool) -> Iterator[tuple[Array, Array]]:
        yield from super()._off_curve(x, boards, sloped)
        yield from self._return_losses(x, boards, sloped)

    def _return_losses(self, x: Array, boards: Array, sloped: bool) -> Iterator[tuple[Array, Array]]:
        """Unlike the other figures, it is far from a power of each value. So it is solved for on every board."""
        for limit in self._matching:
            f, built = self.limits.f[: self.limits.passes], self._built(x, boards)
            s = laplace(f[in_flat_bands(f, limit.spec)])
            reflected = squared(self._reflection.gain(s[:, None], *built)[0])
            gain, slopes = self._reflection.slopes(s[reflected.argmax(axis=0)], *built) if sloped else (1, 0 * built[0])
            yield limit.margin(-decibels(reflected.max(axis=0))), -DB * (slopes / gain).real.T @ self.members

    @cached_property
    def _reflection(self) -> Solver:
        return Solver(reflecting(self.task.circuit))

    def worth(self, score: float) -> tuple[float, float]:
        """Room is worth little once there is enough, and more than any figure while an asked yield is at risk."""
        weight = self.task.weights.robustness / Weights.robustness
        urgent = (1 + 1 / max(weight, _BEYOND_ENOUGH)) * bool(self.goal and self.task.aims)
        turns, steps = np.array([ENOUGH, _SAFE]), np.array([weight * (1 - _BEYOND_ENOUGH), urgent])
        below = (turns - score) / _BLEND
        worth = weight * _BEYOND_ENOUGH * score - _BLEND * steps @ np.logaddexp(0, below)
        return float(worth), float(weight * _BEYOND_ENOUGH + steps @ special.expit(below))

    def focus(self, x: Array) -> Standing:
        if self._tangent and np.abs(np.log(self.values(x) / self._tangent.values)).max() > _TRUSTED / 4:
            self._tangent = None
        return super().focus(x)

    def _figures_at(self, x: Array, sloped: bool) -> tuple[Tangent, Array]:
        """The figures' power laws, and how far each part's log value lies from where they were taken."""
        values = self.values(x)
        if not self._tangent or (sloped and np.abs(np.log(values / self._tangent.values)).max() > _TRUSTED):
            self._tangent = Tangent(replace(self._probe, values=values), self._figures)
        return self._tangent, np.log(values / self._tangent.values)

    def phase(self, gain: Array, slopes: Array) -> tuple[Array, Array]:
        """How far an all-pass's phase is off wherever it is judged, as a share of what is allowed; and its slopes."""
        ratio, allowed = gain[self._phased] / self._wanted[self._phased], self.limits.spec.tol_db / DB
        off = np.unwrap(np.angle(ratio * np.sign(ratio[:1].real)))
        return off / allowed, slopes[self._phased].imag / allowed

    def residuals(self, x: Array, gain: Array, slopes: Array) -> tuple[Array, Array]:
        rows = [super().residuals(x, gain, slopes)]
        if self._phased.size:
            (off, turns), scale = self.phase(gain, slopes), math.sqrt(_PHASE / self._phased.size)
            rows.append((scale * (off - off.clip(-0.5, 0.5)), scale * turns))
        if self.task.keep_shape and self.limits.target:
            rows.append(self._off_shape(squared(gain), DB * slopes.real))
        if self._figures:
            rows.append(self._past_limits(x, bool(slopes.size)))
        return np.concatenate([over for over, _ in rows]), np.vstack([rises for _, rises in rows])

    def _off_shape(self, power: Array, slopes: Array) -> tuple[Array, Array]:
        """How far the response leaves the target's shape, whatever its gain."""
        wanted = squared(self._wanted)
        floor = 10 ** (-(self.limits.spec.astop or _SHAPE_DEPTH_DB) / 10) * wanted.max()
        off, slopes = decibels((power + floor) / (wanted + floor)), slopes * (power / (power + floor))[:, None]
        loud = wanted / (wanted + floor) / len(off)
        scale, mean = np.sqrt(_SHAPE * loud), loud / loud.sum()
        return scale * (off - mean @ off), scale[:, None] * (slopes - mean @ slopes)

    def _past_limits(self, x: Array, sloped: bool) -> tuple[Array, Array]:
        """The cost of a miss grows only in proportion, as in Huber's loss, so that it never outweighs the mask."""
        tangent, moved = self._figures_at(x, sloped)
        margins, slopes = tangent.margins
        spread = np.linalg.norm(slopes * self._tolerances, axis=1) / math.sqrt(3)
        short = (_LIMIT_ROOM + _LIMIT_SIGMAS * spread - (margins + self._bias + slopes @ moved)).clip(0)
        eased = np.hypot(short, _LIMIT_ROOM)
        over = np.sqrt(_LIMIT * (eased - _LIMIT_ROOM))
        rises = -(_LIMIT * short / eased / (2 * over + 1e-30))[:, None] * slopes @ self.members
        return over, rises[:, : len(x) * sloped]

    def own_cost(self, x: Array, sloped: bool) -> tuple[float, Array, Array]:
        beyond = np.array([x - x.clip(*self._allowed), x - x.clip(*self._preferred), x - self.start])
        odd = np.where((beyond[1] > 0) == self.is_reactive, np.where(self.is_reactive, _FILM, _LOW_OHMS), _ODD)
        weights = np.array(np.broadcast_arrays(_OUTSIDE, odd, _MOVED))
        cost, push = float((weights * beyond**2).sum()), 2 * (weights * beyond).sum(axis=0)
        if self.task.circuit.amplifiers:
            tangent, moved = self._figures_at(x, sloped)
            costs = self._of_figures(
                tangent.at(moved + 1e-6 * np.vstack([0 * moved, *(self.members.T if sloped else ())]))
            )
            cost, push = cost + float(costs[0]), push + ((costs[1:] - costs[0]) / 1e-6 if sloped else 0)
        return cost, push, 2 * (weights * (beyond != 0)).sum(axis=0)

    def _of_figures(self, probe: Any) -> Array:
        """An inner op-amp that swings further than the output clips first, so that always counts."""
        inner = (2 * decibels(probe.peaks.max(axis=-1) / probe.peaks[..., -1]) - _INNER_DB).clip(0)
        return (_INNER * inner) ** 2 + (_FIGURES * self.task.aims.cost(probe) if self.task.aims else 0)

    def metric(self, x: Array) -> tuple[Array, Array]:
        """The gradient, and a Hessian that is stiff along every move which changes the gain. Rounding goes by these."""
        here = self.model(x)
        floor, weights = self.strictness(here.power)
        judged = (weights * here.power / (here.power + floor))[:, None] * here.slopes
        judged[: self.limits.passes] -= judged[: self.limits.passes].mean(axis=0)
        return here.gradient, here.hessian + judged.T @ judged + _LOOSE * np.eye(len(x))
