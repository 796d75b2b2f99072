"""Values for a passive pole and the stage that loads it, which no recipe gives in closed form.

Each start is a set of capacitors that the stage's own recipe allows, with an RC of lower impedance ahead of it.
Newton's method moves the other parts until the pair, with its op-amp, source and load, gives the wanted sections.
"""

import itertools
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import polynomial

from spice.arrays import Array
from spice.circuit import kind_of
from spice.solving.twoport import evaluate
from synth.spec.section import Section
from synth.spec.setup import Setup
from synth.topologies.sizing import costs, loaded
from synth.topologies.sizing.picker import Picker
from synth.topologies.sizing.recipe import Recipe, kinds_in
from synth.topologies.sizing.shape import Shape
from synth.topologies.sizing.shelf import Shelf, shelf
from synth.topologies.sizing.weights import Weights

_TAPERS = (1, 2.5, 5, 10, 25)  # The stage's input impedance is tried at these multiples of the RC's, at the pole.
_STARTS = 48  # This many sets of the stage's capacitors are tried.
_AT_A_LEVEL = 9  # Where every level of impedance is tried, this many are tried at each.
_LEVELS = 3  # Starts are binned by their resistors' mean, with this many bins in a decade.
_SPREADS = 6  # They are also binned by their capacitors' ratio, with this many bins in a decade.
_LEEWAY = 3.0  # A start may lie this factor outside the parts' ranges.
_NEAR = 0.01  # Its stage alone may miss the section by this share.
_STEPS = 9  # Newton's method takes this many steps.
_STRIDE = 0.5  # No step moves a value by more nepers than this.
_DAMPING = 1e-9  # This share of the normal matrix's trace is added to its diagonal.
_NUDGE = 1e-6  # Slopes are taken over this relative change in a value.
_GAIN_WEIGHT = 0.1  # The gain's equation weighs little, since a follower's gain cannot be moved.
_SOLVED = 2e-3  # A set is solved once no coefficient is off by more than this share.
_FEW = 4  # Up to this many resistors are each tried at four values, and more at two.
# A section's gain is compared at these offsets, in its bandwidths.
_AROUND = np.array([-2, -0.7, -0.3, 0, 0.3, 0.7, 2])
_NULL_FLOOR = 0.1  # An error deeper in a null than this share of the notch's gain counts as if it were there.


@dataclass(frozen=True)
class Joint:
    """A passive `pole` and its `host`, with the sections that they are to give. Sets of values are as [set, part]."""

    pole: Recipe
    host: Recipe
    sections: tuple[Section, Section]
    setup: Setup
    weights: Weights
    every_level: bool = False
    """Whether to try all levels of impedance, and not only those near the preferred values."""

    @cached_property
    def _picked(self) -> Picker:
        shelves = {kind: self._shelf(kind) for kind in kinds_in(self.host.wiring)}
        picker = Picker(shelves, self.host.pins(dict(self.setup.fixed)))
        self.host.size(Shape.of(self.sections[1]), picker)
        return picker

    @cached_property
    def roles(self) -> list[str]:
        """The parts: the pole's two, and then the host's."""
        return ["R1", "C1", *self._picked.values]

    def _shelf(self, role: str) -> Shelf:
        return shelf(self.setup.parts, kind_of(role))

    @cached_property
    def _pinned(self) -> Array:
        own, hosts = (recipe.pins(dict(self.setup.fixed)) for recipe in (self.pole, self.host))
        return np.array([(own if k < 2 else hosts).get(role, 0.0) for k, role in enumerate(self.roles)])

    @cached_property
    def _resistors(self) -> Array:
        return np.array([kind_of(role) == "R" for role in self.roles]) & (self._pinned == 0)

    def solved(self) -> tuple[Array, Array]:
        """Sets of standard capacitors and exact resistors, and what each costs for its values and its sensitivity."""
        x = self._starts()
        chosen = np.array([k < 2 or role in self._picked.free for k, role in enumerate(self.roles)])
        # Otherwise they must be solved for.
        chosen &= not any(self._pinned[[kind_of(role) == "R" for role in self.roles]])
        following, capacitors = ~chosen & ~self._resistors & (self._pinned == 0), self._shelf("C")
        x = self._newton(x, self._resistors | following)
        x = x[np.abs(self._errors(x)[:, :-1]).max(axis=1) < _SOLVED] if len(x) else x
        if following.any() and not capacitors.exact:
            x[:, following] = capacitors.around(x[:, following], 0)[0]
            x = self._newton(x, self._resistors)
        x = x[self._within(x, 1)]
        if not len(x):
            return x, np.zeros(0)
        named = {f"{role}.{k}": x[:, k] for k, role in enumerate(self.roles)}
        sigma = np.array([costs.deviations(self.setup.parts)[kind_of(role)] for role in self.roles])
        off, slopes = self._linear(x)
        spread = np.sqrt(((slopes * sigma[:, None]) ** 2).sum(axis=1)).max(axis=-1)
        w = self.weights
        return x, costs.penalty(named, w) + 2 * w.sensitivity * spread + w.miss * np.abs(off).max(axis=-1)

    def rounded(self, x: Array, each: int) -> tuple[Array, Array]:
        """The best few ways to give each set standard resistors, and the row that each came from."""
        values, free = self._shelf("R"), np.flatnonzero(self._resistors)
        if values.exact or not free.size:
            return x, np.arange(len(x))
        near = values.around(x[:, free].clip(*values.values[[0, -1]]), 1 + (len(free) <= _FEW))
        ways = np.array(list(itertools.product(range(len(near)), repeat=len(free))))
        trials = np.repeat(x[:, None], len(ways), axis=1)
        trials[..., free] = np.moveaxis(near[ways, :, np.arange(len(free))], -1, 0)
        off, slopes = self._linear(x)
        miss = np.abs(off[:, None] + np.log(trials / x[:, None]) @ slopes).max(axis=-1)
        best = np.argsort(np.nan_to_num(miss, nan=np.inf).round(9), axis=1, kind="stable")[:, :each]
        rows = np.repeat(np.arange(len(x)), best.shape[1])
        found = trials[rows, best.ravel()]
        return found[np.isfinite(found).all(axis=1)], rows[np.isfinite(found).all(axis=1)]

    def misses(self, x: Array) -> Array:
        """How far each set lies from the sections. The gain curve hides it where one pole makes up for another."""
        built = loaded.shapes(*self._polynomials(x), *self.sections)
        return sum(costs.miss(shape, Shape.of(shape.section), False) for shape in built) + np.zeros(len(x))

    def _within(self, x: Array, slack: float) -> Array:
        low, high = np.array([(self._shelf(role).low, self._shelf(role).high) for role in self.roles]).T
        inside = (x * slack * (1 + 1e-9) >= low) & (x <= high * slack * (1 + 1e-9))
        return (inside | (self._pinned > 0)).all(axis=-1)

    def _starts(self) -> Array:
        w0, picked, capacitors = Shape.of(self.sections[0]).w0, self._picked, self._shelf("C")
        *columns, disliked = (x.ravel() for x in np.broadcast_arrays(*picked.values.values(), picked.penalty))
        x = np.transpose([np.full(len(disliked), self._shelf(role).high) for role in "RC"] + columns)
        alone = self.host.ideal_shape(dict(zip(self.roles[2:], columns, strict=True)), self.sections[1])
        near = picked.overruled | (costs.miss(alone, Shape.of(self.sections[1]), False) < _NEAR)
        inside = self._within(x, _LEEWAY) & np.isfinite(disliked) & near
        if not inside.any():
            return x[:0]
        x = x[inside]
        cost = costs.penalty(dict(zip(self.roles[2:], x.T[2:], strict=True)), self.weights) + disliked[inside]
        x = x[np.argsort(cost.round(6), kind="stable")]
        r, c = (np.log10(x[:, 2:][:, [kind_of(role) == kind for role in self.roles[2:]]]) for kind in "RC")
        bins = np.round(_LEVELS * r.mean(axis=1)) + 1j * np.round(_SPREADS * (c[:, 0] - c[:, -1]))
        rows = np.sort(np.unique(bins, return_index=True)[1])
        levels = (rows[bins[rows].real == level][:_AT_A_LEVEL] for level in np.unique(bins.real))
        x = x[np.concatenate([*levels]) if self.every_level else rows[:_STARTS]]
        ports = loaded.two_port(self.host, dict(zip(self.roles[2:], x.T[2:], strict=True)), self.setup)
        drawn, below = (np.abs(evaluate(ports[k], np.array([w0 / (2 * math.pi)]))) for k in (2, 1))
        wanted = (np.maximum(drawn / below, 1 / self.weights.resistors.high) * _TAPERS / w0).ravel()
        x = np.repeat(x, len(_TAPERS), axis=0)
        x[:, 1] = self._pinned[1] or capacitors.around(wanted, 0)[0]
        x[:, 0] = self._pinned[0] or np.maximum(1 / (w0 * x[:, 1]) - self.setup.source, 1 / (_LEEWAY * w0 * x[:, 1]))
        return np.unique(x, axis=0)

    def _polynomials(self, x: Array) -> tuple[Array, Array]:
        columns = np.moveaxis(x, -1, 0)
        pole = loaded.two_port(self.pole, dict(zip(self.roles[:2], columns[:2], strict=True)), self.setup)
        host = loaded.two_port(self.host, dict(zip(self.roles[2:], columns[2:], strict=True)), self.setup)
        return loaded.chained(pole, host, self.setup.source, self.setup.load)

    def _newton(self, x: Array, free: Array) -> Array:
        """The sets brought as near to the sections as they come, by the least moves of their `free` parts."""
        nudges = 1 + _NUDGE * np.vstack([np.eye(len(free))[free], np.zeros(len(free))])
        for _ in range(_STEPS if len(x) and free.any() else 0):
            errors = np.nan_to_num(self._errors(x[:, None] * nudges), posinf=0, neginf=0)
            slopes, off = (errors[:, :-1] - errors[:, -1:]) / _NUDGE, errors[:, -1, :, None]
            normal = slopes @ slopes.swapaxes(1, 2)
            damping = _DAMPING * (1 + np.trace(normal, axis1=1, axis2=2))[:, None, None] * np.eye(free.sum())
            move = np.linalg.solve(normal + damping, slopes @ off)[..., 0]
            x[:, free] *= np.exp(-move / np.maximum(np.abs(move).max(axis=1, keepdims=True) / _STRIDE, 1))
        return x

    @cached_property
    def _wanted(self) -> tuple[float, Array, Array]:
        """A frequency in rad/s, and the numerator and the monic denominator in s over it, lowest power first."""
        w = math.sqrt(math.prod(Shape.of(section).w0 for section in self.sections))
        first, second = (
            np.array(s.coefficients)[:, ::-1] * (w / Shape.of(s).w0) ** np.arange(s.order + 1) for s in self.sections
        )
        above, below = map(np.convolve, first, second)
        return w, np.trim_zeros(above, "b") / below[-1], below / below[-1]

    @cached_property
    def _divisions(self) -> list[tuple[Array, Array]]:
        """For the numerator and the denominator, matrices that take coefficients to the remainder by the wanted one,
        and to the quotient where the gain is set. The op-amp's own roots stay in that quotient."""
        w, *wanted = self._wanted
        terms = len(self._polynomials(np.ones((1, len(self.roles))))[1])
        at, found = 1j * (self.sections[1].kind != "lowpass") * Shape.of(self.sections[1]).w0 / w, []
        for p in wanted:
            divided = [polynomial.polydiv(w**k * np.eye(terms)[k], p) for k in range(terms)]
            rests = np.array([np.pad(rest, (0, len(p)))[: len(p) - 1] for _, rest in divided])
            first = np.flatnonzero(p)[0]  # Zeros at the origin need no equation.
            scaled = (rests / np.where(p[:-1], np.abs(p[:-1]), np.abs(p).max()))[:, first:]
            found.append((scaled, np.array([polynomial.polyval(at, quotient) for quotient, _ in divided])))
        return found

    def _errors(self, x: Array) -> Array:
        """The relative errors of the coefficients, and last the gain's, as [..., equation]."""
        errors, sizes = [], []
        for p, (rests, quotients) in zip(self._polynomials(x), self._divisions, strict=True):
            terms = np.moveaxis(p, 0, -1)
            sizes.append(np.abs(terms @ quotients[: len(p)])[..., None])
            errors.append(np.arcsinh(terms @ rests[: len(p)] / sizes[-1]))
        return np.concatenate([*errors, _GAIN_WEIGHT * np.log(sizes[0] / sizes[1])], axis=-1)

    def _linear(self, x: Array) -> tuple[Array, Array]:
        """The gain's relative error as [set, frequency], and its slopes as [set, part, frequency]."""
        f = np.concatenate([(s.f0 or 1) * np.exp(_AROUND / max(2 * (s.q or 0), 1)) for s in self.sections])
        host = self.sections[1]
        f = np.append(f, [host.fz] if host.fz else [])
        first, second = (np.abs(section.response(f)) for section in self.sections)
        nudges = 1 + _NUDGE * np.eye(len(self.roles) + 1, len(self.roles))
        above, below = (evaluate(p, f) for p in self._polynomials(x[:, None] * nudges))
        floor = _NULL_FLOOR * host.gain * min(host.weights[0], host.weights[2]) * bool(host.fz)
        off = (np.abs(above / below) / first - second) / np.maximum(second, floor)
        return off[:, -1], (off[:, :-1] - off[:, -1:]) / _NUDGE
