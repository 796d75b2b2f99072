"""How well a ladder passes power between its source and its load: its insertion loss and its return loss."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from spice.arrays import Array
from spice.circuit import Circuit
from spice.errors import SpecError
from spice.solving import sparse
from synth.requirements.base import decibels, squared
from synth.requirements.bench import Bench
from synth.requirements.curves import Curve, CurveLimit, Deviation, Gain, Setters, between
from synth.requirements.figures import FigureLimit
from synth.requirements.probe import Probe
from synth.spec.filter import Band, Spec
from synth.spec.passive import flat_bands, in_flat_bands

_POINTS = 401  # ngspice takes this many in each band.


class Loss(CurveLimit):
    """The most, over the flat bands, by which the load gets less than the source could give."""

    @cached_property
    def _points(self) -> Array:
        inside = np.flatnonzero(in_flat_bands(self.f[: self.passes], self.spec))
        return inside if inside.size else np.arange(self.passes)

    @property
    def most(self) -> float:
        return dict(self.spec.limits)["max_loss"]

    def margin(self, curve: Curve) -> Array:
        return self.most + decibels(curve.power[..., self._points].min(axis=-1) / self.spec.gain**2)

    def setters(self, curve: Curve) -> Setters:
        return [(self._points[curve.power[..., self._points].argmin(axis=-1)], 1)]

    def miss(self, margin: float, at: Sequence[str]) -> str:
        return f"the insertion loss is {self.most - margin:.3f} dB at {at[0]}"

    def __str__(self) -> str:
        return f"insertion loss at most {self.most:.4g} dB {between(flat_bands(self.spec))}"


class Shape(Deviation):
    """How far the pass band lies from the target, once that is lowered by the ladder's loss."""

    name = "deviation"

    def margin(self, curve: Curve) -> Array:
        ratio = curve.passband / self.wanted
        return self.spec.tol_db - decibels(ratio.max(axis=-1) / (ratio.min(axis=-1) + 1e-300)) / 2

    def setters(self, curve: Curve) -> Setters:
        ratio = curve.passband / self.wanted
        return [(ratio.argmin(axis=-1), 0.5), (ratio.argmax(axis=-1), -0.5)]

    def __str__(self) -> str:
        return f"{super().__str__()}, but for a constant loss"


def of_ladder(limits: Sequence[CurveLimit]) -> tuple[CurveLimit, ...]:
    """The limits on the curve as a ladder has them: its level is no gain that was asked, but a loss."""
    first = limits[0]
    common = first.spec, first.target, first.f, first.passes
    kept = (Shape(*common) if isinstance(x, Deviation) else x for x in limits if not isinstance(x, Gain))
    return (*kept, *([Loss(*common)] if "max_loss" in dict(first.spec.limits) else []))


class ReturnLoss(FigureLimit):
    """The least, over the flat bands, by which the wave that the input reflects is weaker than the one that arrives."""

    keyword, title, unit, is_floor = "min_return_loss", "return loss", "dB", True
    cure = "allow a higher order, or use tighter parts"

    @property
    def name(self) -> str:
        return "return_loss"

    def compute(self, probe: Probe) -> Array:
        drawn = probe.network.leaving(probe.ac, [probe.network.circuit.sources[0].node])[..., 0]
        return _least(1 - 2 * probe.source * drawn[..., in_flat_bands(probe.f, self.spec)])

    def over(self, circuit: Circuit, f: Array, values: Mapping[str, Array]) -> Array:
        """The figure of many boards. Unlike other figures, it is far from a power of each value."""
        return _least(sparse.gain(reflecting(circuit), f[in_flat_bands(f, self.spec)], values))

    def simulate(self, bench: Bench) -> float:
        if not bench.source:
            raise SpecError("it has no source resistance to reflect against")
        sweeps = [f"ac lin {_POINTS} {float(low)!r} {float(high)!r}" for low, high in flat_bands(self.spec)]
        runs = bench.run(sweeps, [bench.input, current := f"{bench.drive}#branch"])
        return float(_least(np.concatenate([1 + 2 * bench.source * run[current] / run[bench.input] for run in runs])))

    def margin(self, figure: Array | float) -> Array:
        return np.asarray(figure) - self.limit

    def text(self, figure: float) -> str:
        return f"{figure:.3g} dB"

    def statement(self, band: Band) -> str:
        return f"{super().statement(band)} {between(flat_bands(self.spec))}"


def reflecting(circuit: Circuit) -> Circuit:
    """The same circuit, with the wave that its input reflects as its output."""
    driven = circuit.sources[0].node
    entry = next(node for part in circuit.parts if driven in (part.a, part.b) for node in {part.a, part.b} - {driven})
    return replace(circuit, output=((entry, 2.0), (driven, -1.0)))


def _least(reflection: Array) -> Array:
    return -decibels(squared(reflection).max(axis=-1))


def matching_limits(spec: Spec) -> tuple[ReturnLoss, ...]:
    return tuple(ReturnLoss(spec, limit) for keyword, limit in spec.limits if keyword == ReturnLoss.keyword)
