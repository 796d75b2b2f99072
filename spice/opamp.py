"""Op-amps: the figures that describe one, and the catalogue."""

import copy
import difflib
import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any

from spice import measuring
from spice.catalogue import entries, lookup
from spice.errors import SpecError
from spice.macromodel import Macromodel
from spice.values import format_value, listed, parse_gain, parse_positive, parse_value

IDEAL_GAIN = 1e9
FOUR_KT = 4 * 1.380649e-23 * 300.15  # This is at the simulators' default of 27 degrees Celsius.
_FLICKER_CELLS = 9  # The 1/f noise is a sum of this many first-order spectra, which cover seven decades.
_FLICKER_STEP = 8.0  # Their corners are this ratio apart.
_FLICKER_TOP = 30.0  # The highest lies this many times above the noise's own corner.


@dataclass(frozen=True, init=False)
class OpAmp:
    """An op-amp. Figures are in SI units, as numbers or as text; what is left out is ideal.

    `cin` lies between each input and ground. `pole2` is the open-loop gain's second pole, and `noise_corner` where
    1/f noise equals the white voltage noise. `vos`, `ib` and `ios` are the input's offset voltage, bias current and
    offset current. `dropout` is how near to a rail the output can go, and `dropout_low` the same for the lower rail
    if that differs. `common_low` and `common_high` are how near to each rail the inputs can go: below zero is beyond
    it. `differential` marks a fully differential amplifier. `supply_range` is the least and most total supply.
    `output_current` is the most that the output gives, and `gbw_range` the least and most gain-bandwidth that is sold.
    `assumed` names the figures that are guesses. With a `macromodel`, netlists hold that model, and the figures are
    what was measured on it.
    """

    name: str
    gbw: float
    a0: float
    rout: float
    cin: float
    slew: float
    voltage_noise: float
    current_noise: float
    dropout: float
    quiescent: float
    pole2: float
    noise_corner: float
    vos: float
    ib: float
    ios: float
    dropout_low: float | None
    common_low: float
    common_high: float
    differential: bool
    supply_range: tuple[float, float] | None
    assumed: tuple[str, ...]
    macromodel: Macromodel | None = field(repr=False)
    output_current: float
    gbw_range: tuple[float, float] | None

    def __init__(
        self,
        *,
        name: str = "custom",
        gbw: float | str = math.inf,
        a0: float | str | None = None,
        rout: float | str = 0,
        cin: float | str = 0,
        slew: float | str = math.inf,
        voltage_noise: float | str = 0,
        current_noise: float | str = 0,
        dropout: float | str = 0,
        quiescent: float | str = 0,
        pole2: float | str = math.inf,
        noise_corner: float | str = 0,
        vos: float | str = 0,
        ib: float | str = 0,
        ios: float | str = 0,
        dropout_low: float | str | None = None,
        common_low: float | str = 0,
        common_high: float | str = 0,
        differential: bool = False,
        supply_range: tuple[float, float] | None = None,
        assumed: tuple[str, ...] = (),
        macromodel: Macromodel | None = None,
        output_current: float | str = math.inf,
        gbw_range: tuple[float | str, float | str] | None = None,
    ) -> None:
        if not isinstance(macromodel, Macromodel | None):
            raise SpecError("macromodel is not a figure: use OpAmp.from_file for a vendor's model.")
        if not isinstance(differential, bool):
            raise SpecError(f"differential is {differential!r}: give True for a fully differential amplifier.")
        if supply_range is not None and len(listed(supply_range)) != 2:
            raise SpecError(f"supply_range is {supply_range!r}: give the least and most total supply, like (3, 32).")
        if gbw_range is not None and len(listed(gbw_range)) != 2:
            raise SpecError(f"gbw_range is {gbw_range!r}: give the least and most gain-bandwidth, like ('2M', '5M').")
        figures = {
            "name": str(name),
            "gbw": gbw if gbw == math.inf else parse_positive(gbw, "Hz", "gbw"),
            "a0": IDEAL_GAIN if a0 is None else parse_gain(a0, "a0"),
            "rout": parse_positive(rout, "Ω", "rout", or_zero=True),
            "cin": parse_positive(cin, "F", "cin", or_zero=True),
            "slew": slew if slew == math.inf else parse_positive(slew, "V/s", "slew"),
            "voltage_noise": parse_positive(voltage_noise, "V", "voltage_noise", or_zero=True),
            "current_noise": parse_positive(current_noise, "A", "current_noise", or_zero=True),
            "dropout": parse_positive(dropout, "V", "dropout", or_zero=True),
            "quiescent": parse_positive(quiescent, "A", "quiescent", or_zero=True),
            "pole2": pole2 if pole2 == math.inf else parse_positive(pole2, "Hz", "pole2"),
            "noise_corner": parse_positive(noise_corner, "Hz", "noise_corner", or_zero=True),
            "vos": abs(parse_value(vos, "V", "vos")),
            "ib": abs(parse_value(ib, "A", "ib")),
            "ios": abs(parse_value(ios, "A", "ios")),
            "dropout_low": None
            if dropout_low is None
            else parse_positive(dropout_low, "V", "dropout_low", or_zero=True),
            "common_low": parse_value(common_low, "V", "common_low"),
            "common_high": parse_value(common_high, "V", "common_high"),
            "differential": differential,
            "supply_range": None
            if supply_range is None
            else tuple(parse_positive(v, "V", "supply_range") for v in supply_range),
            "assumed": tuple(assumed),
            "macromodel": macromodel,
            "output_current": output_current
            if output_current == math.inf
            else parse_positive(output_current, "A", "output_current"),
            "gbw_range": gbw_range and tuple(sorted(parse_positive(hz, "Hz", "gbw_range") for hz in gbw_range)),
        }
        vars(self).update(figures)
        if self.supply_range and self.supply_range[0] > self.supply_range[1]:
            raise SpecError(f"supply_range is {supply_range!r}: give the least total supply first, like (3, 32).")
        if not 10 <= self.a0 <= 1e12:
            raise SpecError(f"a0 is {a0!r}: an op-amp's open-loop gain lies between 10 and 1e12, like 1e5 or '100dB'.")
        if self.pole2 < math.inf and self.gbw == math.inf:
            raise SpecError("pole2 is the open-loop gain's second pole: give gbw as well, which sets the first.")

    @classmethod
    def named(cls, name: str) -> "OpAmp":
        """The catalogue's part of this name, in any letter case, or `ideal`."""
        if str(name).strip().lower() == IDEAL.name:
            return IDEAL
        if found := lookup(str(name)):
            return cls(name=found[0], **found[1].figures)
        names = {own.lower(): own for entry in entries().values() for own in entry.packages} | {"ideal": "ideal"}
        given = str(name).strip().lower()
        # An order code is the part's name with a suffix, but that may mean another grade, so it is only suggested.
        close = sorted((own for own in names if given.startswith(own)), key=len)[-1:]
        close = close or sorted(difflib.get_close_matches(given, names))
        hint = f" Did you mean {' or '.join(repr(names[own]) for own in close)}?" if close else ""
        raise SpecError(
            f"unknown op-amp {name!r:.60}.{hint} `synth opamps` lists the catalogue, and `design` chooses from it with "
            "opamp='auto'. For any other part, give its figures, as `--opamp gbw=10M,rout=50,vos=1m` or "
            "`OpAmp(gbw=10e6, ...)`, or its maker's model, as `--opamp part.lib` or `OpAmp.from_file('part.lib')`."
        )

    @classmethod
    def from_file(
        cls,
        path: str | os.PathLike[str],
        subckt: str | None = None,
        pins: str | Sequence[str] | None = None,
        *,
        supply_range: tuple[float, float] | None = None,
    ) -> "OpAmp":
        """A vendor's macromodel, tried as a follower and measured in ngspice. See docs/opamps.md.

        `subckt` picks one of several in the file. `pins` gives each pin's role in the file's order, where that is not
        `in+ in- v+ v- out`. `supply_range` is the datasheet's least and most total supply, which few models enforce.
        """
        return cls(**measuring.from_file(path, subckt, pins, cls(supply_range=supply_range).supply_range))

    def lags(self, gbw: Any = None) -> list[tuple[float, Any]]:
        """The gain law, which every solver and the netlist take from here: 1/A(s) is the product of (a + b s).

        Behind `rout`, the output is A times the difference of the inputs. `gbw` stands in for the model's own.
        """
        first = (1 / self.a0, 1 / (2 * math.pi * (self.gbw if gbw is None else gbw)))
        return [first] if self.pole2 == math.inf else [first, (1.0, 1 / (2 * math.pi * self.pole2))]

    @property
    def flicker(self) -> list[tuple[float, float]]:
        """The 1/f noise as a sum of first-order spectra, which resistors and capacitors can give: (Hz, V^2/Hz)."""
        area = self.voltage_noise**2 * self.noise_corner * 2 * math.log(_FLICKER_STEP) / math.pi
        corners = (_FLICKER_TOP * self.noise_corner / _FLICKER_STEP**k for k in range(_FLICKER_CELLS) if area)
        return [(f, area / f) for f in corners]

    def noise_power(self, f: Any) -> Any:
        """The input's voltage noise in V^2/Hz, at frequencies in Hz."""
        return self.voltage_noise**2 + sum(level / (1 + (f / corner) ** 2) for corner, level in self.flicker) + 0 * f

    def output_range(self, supply: tuple[float, float]) -> tuple[float, float]:
        """The lowest and highest voltage that the output can reach."""
        return supply[0] + (self.dropout if self.dropout_low is None else self.dropout_low), supply[1] - self.dropout

    def input_range(self, supply: tuple[float, float]) -> tuple[float, float]:
        """The lowest and highest common-mode voltage that the inputs take."""
        return supply[0] + self.common_low, supply[1] - self.common_high

    @property
    def is_ideal(self) -> bool:
        """True if it leaves the frequency response alone."""
        return self.gbw == math.inf and self.a0 > IDEAL_GAIN * 0.999 and self.rout == 0 and self.cin == 0

    def assumption(self, figures: Mapping[str, str]) -> str:
        """A clause that says which of these figures are guesses, in the words given for each; empty if none is."""
        if not (words := [word for key, word in figures.items() if key in self.assumed]):
            return ""
        *others, last = words
        subject = f"{', '.join(others)} and {last} are" if others else f"{last} is"
        return f"The {self.name}'s {subject} assumed"

    def __str__(self) -> str:
        if self.is_ideal:
            return "ideal" if self.name in ("ideal", "custom") else f"{self.name} (ideal)"
        speed = "unlimited" if self.gbw == math.inf else format_value(self.gbw, "Hz", 3)
        return f"{self.name} (GBW {speed}, gain {20 * math.log10(self.a0):.0f} dB, Rout {self.rout:.3g} ohm)"


IDEAL = OpAmp(name="ideal")


def unchecked(model: OpAmp, **figures: Any) -> OpAmp:
    """A copy with these figures. Unlike `replace`, it takes a model with the low gain of a controlled source."""
    copied = copy.copy(model)
    vars(copied).update(figures)
    return copied


@cache
def catalogue() -> tuple[OpAmp, ...]:
    """Every op-amp that can be asked for by name."""
    return (IDEAL, *(OpAmp(name=name, **entry.figures) for name, entry in entries().items()))


def is_listed(model: OpAmp) -> bool:
    """True if its name alone gives this op-amp."""
    return (model.name == IDEAL.name or lookup(model.name) is not None) and model == OpAmp.named(model.name)
