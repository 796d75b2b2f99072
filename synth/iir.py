"""The IIR twin of an analog spec."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import signal

from spice.arrays import Array
from spice.errors import SpecError
from spice.values import parse_positive
from synth.analysis.limits import ROUNDING_DB, Limits, squared
from synth.approximation import mask
from synth.approximation.bilinear import prewarped, second_order_sections, unwarp
from synth.approximation.target import Target, given_target, make_target
from synth.errors import InfeasibleError
from synth.spec.filter import Spec
from synth.spec.parsing import frequencies, parse_spec

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False)
class DigitalFilter:
    """`sos` is what `scipy.signal.sosfilt` takes. `target` is the pre-warped analog filter that it comes from."""

    spec: Spec
    fs: float
    target: Target
    sos: Array

    @property
    def order(self) -> int:
        """The low-pass prototype's order."""
        return self.target.order

    @property
    def poles(self) -> Array:
        """In the z-plane."""
        return self._roots(3)

    @property
    def zeros(self) -> Array:
        """In the z-plane."""
        return self._roots(0)

    def _roots(self, start: int) -> Array:
        rows = zip(self.sos, self.target.sections, strict=True)
        return np.concatenate([np.roots(row[start : start + section.order + 1]) for row, section in rows])

    @property
    def margins(self) -> dict[str, float]:
        """The sections' room to spare in dB against the spec, over the whole bands up to fs / 2."""
        limits = Limits.of(prewarped(self.spec, self.fs), self.target)
        return {name: float(x) for name, x in limits.margins(squared(self.response(unwarp(limits.f, self.fs)))).items()}

    @property
    def passed(self) -> bool:
        return all(margin >= -ROUNDING_DB for margin in self.margins.values())

    def response(self, f_hz: ArrayLike) -> Array:
        """The complex gain at frequencies in Hz."""
        f = frequencies(f_hz)
        return signal.sosfreqz(self.sos, worN=f.ravel(), fs=self.fs)[1].reshape(f.shape)[()]

    def plot(self, ax: "Axes | None" = None, kind: str = "magnitude") -> "Axes":
        """Draw the `magnitude` against the mask, or the `poles` and zeros."""
        from synth.output.plots import plot_digital

        return plot_digital(self, ax, kind)


def digital(kind: str | None = None, *, fs: float | str, **keywords: Any) -> DigitalFilter:
    """The digital filter at the sample rate `fs`, from the keywords of `design` that describe a response."""
    rate, spec = parse_positive(fs, "Hz", "fs"), parse_spec(kind, keywords)
    if keywords.get("fmax") is not None:
        raise SpecError("a digital filter's top band ends at fs / 2: leave out fmax.")
    if spec.response == "auto":
        spec = parse_spec(kind, keywords | {"response": "elliptic"})  # no response takes a lower order
    analog = prewarped(spec, rate)
    if spec.has_mask:
        order = mask.least_order(analog)
        if order not in mask.orders(analog):
            order, reach = mask.furthest(analog)
            if not spec.relax:
                raise InfeasibleError(mask.order_message(analog, spec.fstop, False, zeros=True, relax=True))
            spec, analog = (replace(s, astop=reach) for s in (spec, analog))
        assert order
        placed = mask.fit(analog, order, centred=spec.edge == "centre")
        target = make_target(analog, placed.prototype(spec.response, order), placed.cutoff)
    else:
        target = given_target(analog)
    sos = second_order_sections(target, rate)
    sos[0, :3] *= -1 if spec.polarity == "inverted" else 1
    found = DigitalFilter(replace(spec, fmax=rate / 2), rate, target, sos)
    if spec.has_mask and not found.passed:
        raise InfeasibleError("the edges lie too far below fs for double precision to meet this mask: lower fs.", found)
    return found
