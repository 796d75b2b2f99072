"""Exact values for some of the parts, by least squares on how far the gain lies outside a spec's limits.

`synth.optimize` improves a circuit that is nearly right. This starts from one that may be far off, and is quick enough
to be tried on hundreds of sets of parts.
"""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy import optimize

from spice.arrays import Array
from spice.solving.adjoint import Network
from synth.optimize.circuit import CircuitObjective
from synth.optimize.objective import Task
from synth.requirements.base import DB_PER_NEPER, decibels, squared
from synth.requirements.curves import Curve

_POINT_MARGIN = 0.2  # The fit aims for this margin at every frequency, as a share of the limit's scale.
_LIMIT_MARGIN = 0.05  # The fit aims for this much in each limit's worst margin, as a share of the limit's scale.
_STOP_SCALE = 3.0  # This many decibels in a stop band count as the pass band's allowance does.
_RESISTOR_PULL = 0.01  # Moving a resistor by a neper from its old value adds a residual of this size.
_REACTIVE_PULL = 0.04  # Moving a capacitor or an inductor by a neper adds a residual of this size.
_INSIDE = 1e-6  # A start lies this many nepers inside its bounds, since least_squares stalls on one.
_FEW_GROUPS = 12  # Up to this many groups, it is quicker to solve for their changes alone.
_THINNING = 5  # The figures are taken on one in this many points of the grid.


@dataclass(frozen=True, eq=False)
class Trial:
    """The log values `x` of every group of parts, and how well they meet the spec.

    Only the `free` groups have left their old values. The `pinned` among those are on standard values, and stay there.
    """

    free: frozenset[int]
    x: Array
    residuals: Array
    jacobian: Array  # This is [residual, group], with a last column for the top of the pass band.
    shortfall: float
    pinned: frozenset[int] = frozenset()

    @property
    def moving(self) -> list[int]:
        return sorted(self.free - self.pinned)

    @property
    def cost(self) -> float:
        return float(self.residuals @ self.residuals)

    def predicted_cost(self, free: frozenset[int], step: Array | float = 0.0) -> float:
        """The cost after this step, with these groups moved to suit, if all were linear."""
        residuals = self.residuals + self.jacobian[:, :-1] @ (step + 0 * self.x)
        columns = self.jacobian[:, [*free, -1]]
        left = residuals - columns @ np.linalg.lstsq(columns, residuals)[0]
        return float(left @ left)


class Fitter:
    """Fits any set of the groups of parts in one circuit."""

    def __init__(self, task: Task) -> None:
        self.whole, self.limits, self.network = CircuitObjective(task), task.limits, Network(task.circuit)
        self.start, self._old = self.whole.start, self.network.solve(task.limits.f, table=True)
        self.low, self.high = np.log([(shelf.values[0], shelf.values[-1]) for shelf in self.whole.shelves]).T
        self._pull = np.where(self.whole.is_reactive, _REACTIVE_PULL, _RESISTOR_PULL)
        self._figures = [limit for limit in self.limits.figures if limit.tunable]
        self._probe = self.limits.probe(task.circuit, task.source, _THINNING, sloped=True) if self._figures else None
        limits, spec = self.limits, self.limits.spec
        self._scale = np.where(np.arange(len(limits.f)) < limits.passes, min(spec.allowance, 1), _STOP_SCALE)
        # Each frequency has a floor and a ceiling, in dB from the top of the pass band or of the target.
        # A stop band's ceiling is the margin that a response would have if that one point rose to the top.
        flat = np.full(limits.passes, spec.gain**2) if spec.has_mask else limits.wanted
        stops = len(limits.f) - limits.passes
        raised = limits.margins(np.hstack([np.tile(flat, (stops, 1)), flat.max() * np.eye(stops)]))
        depths = np.min([*raised.values()], axis=0)
        if spec.has_mask:
            floor, ceiling = np.full(limits.passes, -spec.apass), np.zeros(limits.passes)
        else:
            floor, ceiling = decibels(flat / flat.max()) + np.array([[-spec.tol_db], [spec.tol_db]])
        self._top = float(decibels(flat.max()))
        self._floor = np.append(floor, np.full(stops, -np.inf)) + _POINT_MARGIN * self._scale
        self._ceiling = np.append(ceiling, depths) - _POINT_MARGIN * self._scale * (
            np.isinf(self._floor) | (not spec.has_mask)
        )

    def _solve(self, x: Array, few: frozenset[int] | None) -> tuple[Array, Array]:
        """The gain, and its relative slopes. Where only a `few` groups have moved, those of the others are left zero.

        By the compensation theorem, a few parts' changes are currents fed into the circuit as it was. Only those
        currents need be solved for.
        """
        members, values = self.whole.members, self.whole.values(x)
        if few is None:
            solved = self.network.solve(self.limits.f, values)
            return solved.gain + 1e-30, solved.slopes / (solved.gain[:, None] + 1e-30) @ members
        old, at = self._old, np.flatnonzero(members[:, [*few]].any(axis=1))
        assert old.table is not None
        admittances = old.admittances[:, at] * (values / self.network.values)[at] ** old.powers[at]
        change = admittances - old.admittances[:, at]
        loop = np.linalg.inv(np.eye(len(at)) - old.table[:, at[:, None], at] * change[:, None])
        voltages = (loop @ old.voltages[:, at, None])[..., 0]
        onward = (old.table[:, -1:, at] * change[:, None]) @ loop
        reach = old.table[:, -1, at] + (onward @ old.table[:, at[:, None], at])[:, 0]
        gain = old.gain + (old.table[:, -1, at] * change * voltages).sum(axis=1) + 1e-30
        return gain, old.powers[at] * admittances * voltages * reach / gain[:, None] @ members[at]

    def trial(self, free: frozenset[int], x: Array, top: float | None = None, quick: bool = False) -> Trial:
        """With a mask, `top` is the level that the pass band hangs from: by default its peak.

        A `quick` one has slopes only for the free groups.
        """
        limits, (gain, relative) = self.limits, self._solve(x, free if quick else None)
        curve = Curve(squared(gain), limits.passes)
        slopes, floating = DB_PER_NEPER * relative.real, limits.spec.has_mask
        db = decibels(curve.power) - (self._top if not floating else curve.peak if top is None else top)
        over, weight = db - db.clip(self._floor, self._ceiling), 1 / self._scale / math.sqrt(len(db) / 4)
        rows = [(over * weight, np.c_[slopes, np.full(len(db), -float(floating))] * (weight * (over != 0))[:, None])]

        def add(residuals: Array, against: Array) -> None:
            rows.append((np.atleast_1d(residuals), np.atleast_2d(against) @ np.eye(len(x), len(x) + 1)))

        margins = [(c, c.margin(curve), sum(sign * slopes[at] for at, sign in c.setters(curve))) for c in limits.curves]
        if self._probe:
            probe = replace(self._probe, values=self.whole.values(x))
            for figure in self._figures:
                against = figure.slopes(probe) @ self.whole.members
                margins.append((figure, figure.margin(figure.compute(probe)), against))  # type: ignore[arg-type]
        for limit, margin, against in margins:
            short = np.minimum(margin / limit.scale - _LIMIT_MARGIN, 0)
            add(short, against / limit.scale * (short < 0))
        off, against = self.whole.phase(gain, relative)
        add(off / math.sqrt(len(off) + 1), against / math.sqrt(len(off) + 1))
        add(self._pull * (x - self.start), np.diag(self._pull))
        shortfall = limits.shortfall({limit.name: margin for limit, margin, _ in margins})
        shortfall += np.abs(off).max(initial=1) - 1
        residuals, jacobian = (np.nan_to_num(np.concatenate(side)) for side in zip(*rows, strict=True))
        return Trial(free, x, residuals, jacobian, float(shortfall))

    def fit(self, free: frozenset[int], x: Array, steps: int, pinned: frozenset[int]) -> Trial:
        """From these values, with the groups that are not `free` back at their start."""
        at, first = sorted(free - pinned), self.start.copy()
        first[[*pinned]] = x[[*pinned]]
        first[at] = x[at].clip(self.low[at] + _INSIDE, self.high[at] - _INSIDE)
        quick = len(free) <= _FEW_GROUPS
        gain = self._solve(first, free if quick else None)[0][: self.limits.passes]
        top = float(decibels(squared(gain).max()))

        @lru_cache(maxsize=4)
        def moved(*step: float) -> Trial:
            y = first.copy()
            y[at] += step[:-1]
            return self.trial(free, y, top + DB_PER_NEPER * step[-1], quick)

        bounds = [np.append((side - first)[at], end) for side, end in ((self.low, -np.inf), (self.high, np.inf))]
        units = np.append(np.ones(len(at)), DB_PER_NEPER)
        found = optimize.least_squares(
            lambda step: moved(*step).residuals,
            np.zeros(len(at) + 1),
            lambda step: moved(*step).jacobian[:, [*at, -1]] * units,
            (np.minimum(bounds[0], -_INSIDE), np.maximum(bounds[1], _INSIDE)),
            ftol=1e-2,
            max_nfev=steps,
        )
        return replace(self.trial(free, moved(*found.x).x, top + DB_PER_NEPER * found.x[-1]), pinned=pinned)
