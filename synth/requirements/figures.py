"""Hard limits on a circuit's figures. A new one is a class here, listed in `LIMITS`, and a keyword."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from spice.arrays import Array
from spice.values import format_value
from synth.requirements.base import Requirement
from synth.requirements.bench import Bench
from synth.requirements.probe import Probe
from synth.spec.converters import noise_band, snr
from synth.spec.filter import Spec, hertz

_MOST_DB = 200.0  # This is the margin of a figure that is zero.


@dataclass(frozen=True, eq=False)
class FigureLimit(Requirement, ABC):
    """Its margin is the ratio of the limit to the figure, in decibels."""

    spec: Spec
    limit: float

    keyword: ClassVar[str] = ""
    title: ClassVar[str]
    cure: ClassVar[str]
    """What would help, where it cannot be met."""
    is_floor: ClassVar[bool] = False
    tunable: ClassVar[bool] = True
    """Whether the parts' values move it."""

    @abstractmethod
    def compute(self, probe: Probe) -> Array:
        """The figure by our own maths, for each circuit of the probe."""

    def simulate(self, bench: Bench) -> float:
        """The figure from ngspice, where a bench can measure it by itself."""
        raise NotImplementedError

    def margin(self, figure: Array | float) -> Array:
        room = 20 * np.log10((self.limit + 1e-300) / np.clip(figure, 1e-300, 1e30))
        return np.clip(-room if self.is_floor else room, -_MOST_DB, _MOST_DB)

    def spare(self, margin: float) -> float:
        if self.unit == "dB":
            return margin
        rise = margin if self.is_floor else -margin
        figure = math.inf if rise >= _MOST_DB else self.limit * 10 ** (rise / 20)
        return figure - self.limit if self.is_floor else self.limit - figure

    def amount(self, size: float) -> str:
        return super().amount(size) if self.unit == "dB" else self.text(size)

    def slopes(self, probe: Probe) -> Array:
        """d margin / d ln value, for each part of a sloped probe."""
        return probe.slopes(lambda nudged: self.margin(self.compute(nudged)))

    def text(self, figure: float) -> str:
        return format_value(figure, self.unit, 3)

    def eased(self, figure: float, room: float) -> str | int:
        """A limit, as a user would type it, which this figure meets by the factor `room`."""
        return format_value(figure / room if self.is_floor else figure * room, digits=2)

    def miss(self, figure: float) -> str:
        return f"the {self.title} is {self.text(figure)}, where {self.keyword} is {self.text(self.limit)}"

    def statement(self, band: tuple[float, float]) -> str:
        return f"{self.title} {'at least' if self.is_floor else 'at most'} {self.text(self.limit)}"


class _OverBand(FigureLimit):
    def statement(self, band: tuple[float, float]) -> str:
        return f"{super().statement(band)} from {hertz(band[0])} to {hertz(band[1])}"


class Noise(_OverBand):
    keyword, title, unit = "max_noise", "noise", "V"
    cure = "choose a quieter op-amp, lower min_zin, or narrow band"

    def compute(self, probe: Probe) -> Array:
        return probe.noise

    def simulate(self, bench: Bench) -> float:
        return replace(bench, band=noise_band(self.spec, bench.band)).noise()

    def statement(self, band: tuple[float, float]) -> str:
        return super().statement(noise_band(self.spec, band))


class Snr(Noise):
    keyword, title, unit, is_floor = "min_snr", "SNR", "dB", True
    cure = "choose a quieter op-amp, add an output_rc to take out its noise above the band, or lower min_snr"

    def compute(self, probe: Probe) -> Array:
        return snr(self.spec, probe.noise)

    def simulate(self, bench: Bench) -> float:
        return float(snr(self.spec, super().simulate(bench)))

    def margin(self, figure: Array | float) -> Array:
        return np.asarray(figure) - self.limit

    def text(self, figure: float) -> str:
        return f"{figure:.1f} dB"

    def eased(self, figure: float, room: float) -> int:
        return int(figure - 20 * np.log10(room))


class Offset(FigureLimit):
    keyword, title, unit = "max_offset", "output offset", "V"
    cure = "choose an op-amp with less offset and bias current, or lower the gain at DC"

    def compute(self, probe: Probe) -> Array:
        return probe.offset

    def simulate(self, bench: Bench) -> float:
        return bench.offset()


class Zin(_OverBand):
    keyword, title, unit, is_floor = "min_zin", "input impedance", "Ω", True
    cure = "lower min_zin, or narrow band, or widen r_range. Buffers need room in max_opamps, and a single output"

    def compute(self, probe: Probe) -> Array:
        return probe.zin

    def simulate(self, bench: Bench) -> float:
        return bench.zin()


class Current(FigureLimit):
    keyword, title, unit = "max_current", "supply current", "A"
    cure = "choose an op-amp that draws less, or a response that needs fewer"

    def compute(self, probe: Probe) -> Array:
        return probe.current

    def simulate(self, bench: Bench) -> float:
        return bench.current()


class Opamps(FigureLimit):
    keyword, title, unit, tunable = "max_opamps", "count of op-amps", "", False
    cure = "choose a response of lower order"

    def compute(self, probe: Probe) -> Array:
        return np.array(float(len(probe.network.circuit.amplifiers)))

    def simulate(self, bench: Bench) -> float:
        return bench.opamps()

    def text(self, figure: float) -> str:
        return str(round(figure))

    def eased(self, figure: float, room: float) -> int:
        return round(figure)


LIMITS: dict[str, type[FigureLimit]] = {kind.keyword: kind for kind in (Noise, Snr, Offset, Zin, Current, Opamps)}


def figure_limits(spec: Spec) -> tuple[FigureLimit, ...]:
    return tuple(LIMITS[keyword](spec, limit) for keyword, limit in spec.limits if keyword in LIMITS)
