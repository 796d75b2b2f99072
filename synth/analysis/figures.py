"""The figures that an engineer judges a circuit by, beside its gain curve."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from spice.values import format_value
from synth.analysis.scattering import losses
from synth.analysis.tolerance.grid import asked_null, depth_reference
from synth.analysis.tolerance.sampling import Sampler
from synth.circuit.assembly import Assembly
from synth.circuit.realization import Realization
from synth.requirements.base import decibels, squared
from synth.spec.converters import snr
from synth.spec.filter import Band, hertz

OPEN_OHMS = 1e12  # An input impedance above this is shown as open.
_NOTCH_BOARDS = 2000


@dataclass(frozen=True)
class Figures:
    """`noise` is V rms at the output over `band`, and `zin` the least input impedance there.

    A current input is a virtual ground, so its `zin` is given as zero.

    `offset` is the output's worst DC shift, and `current` what the supply gives at rest. `parts` counts resistors and
    capacitors. With `adc`, the noise is all that folds in, and `snr` is a full-scale sine over that and the converter's
    steps, in dB. `cost` is US dollars for all the parts of one board, at typical prices. A ladder has its most
    `insertion_loss` and its least `return_loss` over the pass band, in dB.
    """

    opamps: int
    parts: int
    noise: float
    offset: float
    zin: float
    current: float
    build_yield: float
    band: Band
    snr: float | None = None
    cost: float = 0.0
    insertion_loss: float | None = None
    return_loss: float | None = None

    @classmethod
    def of(cls, design: Realization, build_yield: float) -> "Figures":
        board, probe = design.board, design.probe
        found = (float(x) for x in (probe.noise, probe.offset, probe.zin, probe.current))
        noise, offset, zin, current = found
        zin = 0.0 if design.spec.current_in else zin
        band, ratio = probe.noise_band or probe.band, float(snr(design.spec, noise)) if design.spec.adc else None
        counts, cost = (len(board.amplifiers), len(board.parts)), Assembly(board).cost
        figures, (loss, reflected) = cls(*counts, noise, offset, zin, current, build_yield, band), losses(design)
        return replace(figures, snr=ratio, cost=cost, insertion_loss=loss, return_loss=reflected)

    @property
    def texts(self) -> dict[str, str]:
        """The electrical figures as they are printed."""
        zin = format_value(self.zin, "Ω", 3) if self.zin else "virtual ground"
        return {
            "noise": format_value(self.noise, "V", 3),
            "offset": format_value(round(self.offset, 9), "V", 2),
            "zin": zin if self.zin < OPEN_OHMS else "open",
            "current": format_value(self.current, "A", 3),
        }

    def __str__(self) -> str:
        texts = self.texts
        if self.insertion_loss is not None:
            return f"{self.parts} parts, yield {self.build_yield:.1%}, insertion loss {self.insertion_loss:.2f} dB"
        if not self.opamps:
            return f"{self.parts} parts, yield {self.build_yield:.1%}, input {texts['zin']}"
        offset = f", offset {texts['offset']}" if round(self.offset, 9) else ""
        current = f", current {texts['current']}" if self.current else ""
        return (
            f"{self.opamps} op-amp{'' if self.opamps == 1 else 's'}, {self.parts} parts, yield {self.build_yield:.1%}, "
            f"noise {texts['noise']} from {hertz(self.band[0])} to {hertz(self.band[1])}{offset}, "
            f"input {texts['zin']}{current}"
        )


class NotchDepth(NamedTuple):
    """Decibels below the pass band at the asked null: of the nominal board, the median built one, and the worst."""

    frequency: float
    nominal: float
    median: float
    worst: float

    @classmethod
    def of(cls, design: Realization) -> "NotchDepth | None":
        if not (null := asked_null(design.spec)):
            return None
        board, f = design.board, [design.limits.f[depth_reference(design.limits)], null]
        built = Sampler(board, board.tolerances, seed=0).values(range(_NOTCH_BOARDS))
        nominal, depths = (-np.diff(decibels(squared(board.response(f, values)))) for values in (None, built))
        return cls(null, float(nominal[0]), float(np.median(depths)), float(depths.min()))

    def __str__(self) -> str:
        return (
            f"{self.median:.1f} dB deep at {hertz(self.frequency)} on the median built board, and {self.worst:.1f} dB "
            f"on the worst of {_NOTCH_BOARDS:,}; {self.nominal:.0f} dB with nominal parts"
        )
