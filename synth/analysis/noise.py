"""Noise at the output, from ngspice's noise analysis at 27 degrees C."""

import math
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from spice.arrays import Array
from spice.values import format_value
from synth.circuit.realization import Realization
from synth.requirements.bench import Bench
from synth.spec import converters
from synth.spec.filter import Spec, hertz
from synth.spec.limits import parse_band


@dataclass(frozen=True, eq=False, repr=False)
class Noise:
    """`density` is in V/√Hz at `frequencies`, and `total` in V rms over `band`.

    `contributors` gives each part's and each op-amp's own V rms, the largest first. They add up as squares.
    """

    band: tuple[float, float]
    frequencies: Array
    density: Array
    total: float
    contributors: dict[str, float]
    notes: tuple[str, ...]
    _units: Mapping[str, str] = field(default_factory=dict)

    def as_data(self) -> dict[str, Any]:
        return {name: x for name, x in vars(self).items() if name != "_units"}

    def __str__(self) -> str:
        top = int(self.density.argmax())
        lines = [
            f"Output noise: {format_value(self.total, 'V', 3)} rms from {hertz(self.band[0])} to {hertz(self.band[1])}",
            f"highest density: {format_value(self.density[top], 'V/rtHz', 3)} at {hertz(self.frequencies[top])}",
        ]
        for name, volts in list(self.contributors.items())[:8]:
            share = (volts / self.total) ** 2
            lines.append(f"{self._units.get(name, name):<8}{format_value(volts, 'V', 3):>9}  {share:6.1%} of the power")
        return "\n  ".join([*lines, *self.notes])

    def __repr__(self) -> str:
        return f"<Noise: {format_value(self.total, 'V', 3)} rms>"


def output_noise(design: Realization, band: Sequence[float | str] | None) -> Noise:
    found = noise_of(replace(design.bench(), band=noise_band(band, design.spec)), _notes(design))
    return replace(found, _units={amp.name: amp.designator for amp in design.board.amplifiers})


def noise_of(bench: Bench, notes: tuple[str, ...]) -> Noise:
    """Over the bench's band."""
    f, spectra = bench.noise_spectra()

    def power(vector: str) -> Array:
        return spectra[vector].real ** 2

    shares: dict[str, float] = defaultdict(float)
    for vector, owner in _sources(list(spectra)).items():
        if not owner.startswith("Rparasitic_c"):  # These two make a capacitor's inductance, and their noises cancel.
            shares[owner] += float(np.trapezoid(power(vector), f))
    ranked = {name: math.sqrt(x) for name, x in sorted(shares.items(), key=lambda item: -item[1]) if x}
    spectrum = power("onoise_spectrum")
    return Noise(bench.band, f, np.sqrt(spectrum), math.sqrt(np.trapezoid(spectrum, f)), ranked, notes)


def noise_band(given: Sequence[float | str] | None, spec: Spec) -> tuple[float, float]:
    """With no band, a filter that cuts off the highs is followed far enough up to count nearly all of its noise."""
    if given is None and spec.adc:
        return converters.noise_band(spec, (spec.band[0] if spec.band else spec.fmin, spec.fmax))
    if given is not None or spec.band:
        return parse_band(spec.band if given is None else given)
    return spec.fmin, spec.fmax * (100 if spec.kind in ("lowpass", "bandpass") else 1)


def _sources(vectors: list[str]) -> dict[str, str]:
    """The spectra of whole devices, each with its designator. They are those that have others for their mechanisms."""
    devices = {re.sub(r"[._][^._]+$", "", name) for name in vectors if re.match(r"onoise[._](?!total)", name)}
    owners = {name: re.match(r"onoise[._](?:\w\.x)?([^.]+)", name) for name in vectors if name in devices}
    return {name: owner[1].capitalize() for name, owner in owners.items() if owner}


def _notes(design: Realization) -> tuple[str, ...]:
    model = design.board.setup.opamp
    if design.board.is_passive:
        return ()
    if model.macromodel:
        return ("The op-amps' noise is the macromodel's; many do not model it truly.",)
    if not (model.voltage_noise or model.current_noise):
        return ("The op-amps are noiseless: choose a real one to count their noise.",)
    assumed = model.assumption({"voltage_noise": "voltage noise", "current_noise": "current noise"})
    guess = (f"{assumed}.",) if assumed else ()
    return guess if model.noise_corner else ("The op-amps' noise is white: their 1/f noise is left out.", *guess)
