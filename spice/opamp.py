"""Op-amps: the figures that describe one, and the catalogue."""

import math
import os
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from importlib import resources

from spice.errors import SpecError, unknown
from spice.macromodel import Macromodel
from spice.values import format_value, listed, parse_gain, parse_positive

IDEAL_GAIN = 1e9


@dataclass(frozen=True, init=False)
class OpAmp:
    """A one-pole op-amp. Figures are in SI units, as numbers or as text; what is left out is ideal.

    `cin` lies between each input and ground. `dropout` is how near to a rail the output can go. `supply_range` is
    the least and most total supply. `assumed` names the figures that are guesses. With a `macromodel`, netlists hold
    that model, and the figures are what was measured on it.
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
    supply_range: tuple[float, float] | None
    assumed: tuple[str, ...]
    macromodel: Macromodel | None = field(repr=False)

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
        supply_range: tuple[float, float] | None = None,
        assumed: tuple[str, ...] = (),
        macromodel: Macromodel | None = None,
    ) -> None:
        if not isinstance(macromodel, Macromodel | None):
            raise SpecError("macromodel is not a figure: use OpAmp.from_file for a vendor's model.")
        if supply_range is not None and len(listed(supply_range)) != 2:
            raise SpecError(f"supply_range is {supply_range!r}: give the least and most total supply, like (3, 32).")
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
            "supply_range": None
            if supply_range is None
            else tuple(parse_positive(v, "V", "supply_range") for v in supply_range),
            "assumed": tuple(assumed),
            "macromodel": macromodel,
        }
        vars(self).update(figures)
        if self.supply_range and self.supply_range[0] > self.supply_range[1]:
            raise SpecError(f"supply_range is {supply_range!r}: give the least total supply first, like (3, 32).")
        if not 10 <= self.a0 <= 1e12:
            raise SpecError(f"a0 is {a0!r}: an op-amp's open-loop gain lies between 10 and 1e12, like 1e5 or '100dB'.")

    @classmethod
    def named(cls, name: str) -> "OpAmp":
        """The catalogue's part of this name, in any letter case, or `ideal`."""
        for part in catalogue():
            if part.name.lower() == str(name).strip().lower():
                return part
        raise unknown("op-amp", name, (part.name for part in catalogue()))

    @classmethod
    def from_file(
        cls,
        path: str | os.PathLike[str],
        subckt: str | None = None,
        pins: str | Sequence[str] | None = None,
        *,
        supply_range: tuple[float, float] | None = None,
    ) -> "OpAmp":
        """A vendor's macromodel, tried as a follower and measured in ngspice. See docs/checking.md.

        `subckt` picks one of several in the file. `pins` gives each pin's role in the file's order, where that is not
        `in+ in- v+ v- out`. `supply_range` is the datasheet's least and most total supply, which few models enforce.
        """
        from spice.measuring import from_file

        return from_file(path, subckt, pins, supply_range)

    @property
    def is_ideal(self) -> bool:
        """True if it leaves the frequency response alone."""
        return self.gbw == math.inf and self.a0 >= IDEAL_GAIN and self.rout == 0 and self.cin == 0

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


@cache
def catalogue() -> tuple[OpAmp, ...]:
    """Every op-amp that can be asked for by name."""
    table = tomllib.loads(resources.files("spice").joinpath("catalogue.toml").read_text(encoding="utf-8"))
    return (IDEAL, *(OpAmp(name=name, **figures) for name, figures in table.items()))
