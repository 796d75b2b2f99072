"""Someone's circuit as a `Board` with no stages, so that the analyses of a design can take it."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from spice.arrays import Array
from spice.circuit import Amplifier, Circuit, Part
from spice.solving import nodal
from spice.writer import bare_netlist
from synth.circuit.board import Board, _Wiring

_NOT_BOUGHT = re.compile(r".(_?(SOURCE|LOAD|PARASITIC|LEAK).*|_OPEN|_.*_[RCL](SER|PAR))")
_CONTACT = 1e-3  # A resistor of no more ohms than this stands for a wire.
_RINGS = 0.8  # Tolerances cannot make a pair of poles grow whose Q is below this.
STEP = 1e-3  # A part is changed by this share, to find how it moves the poles.


@dataclass(frozen=True)
class ReadBoard(Board):
    """`read` is driven by `Vin` at `in`. Its parts are named by their designators, and its op-amps start with U."""

    read: Circuit = field(kw_only=True)

    @cached_property
    def _wired(self) -> _Wiring:
        return _Wiring((), (), (), {})

    @property
    def elements(self) -> list[Part | Amplifier]:
        """Without a source or a load, and without what stands for a parasitic or a wire."""
        bought = (part for part in self.read.parts if not _NOT_BOUGHT.fullmatch(part.name))
        return [*(part for part in bought if part.kind != "R" or part.value > _CONTACT), *self.read.amplifiers]

    @cached_property
    def circuit(self) -> Circuit:
        return self.read

    @property
    def netlist(self) -> str:
        """For ngspice, with a linear model of each op-amp."""
        return bare_netlist(self.read, "as it was read", "out")

    def nudged_poles(self, near_hz: float) -> list[Array]:
        """The natural frequencies with each part in turn larger by the share `STEP`."""
        return [nodal.poles(self.read.with_values({p.name: p.value * (1 + STEP)}), near_hz) for p in self.parts]

    def stable(self, values: Mapping[str, Array], near_hz: float) -> Array:
        """For each board, true if every pair of poles keeps some damping. That is close to linear in each value."""
        damping, slopes = self._dampings.get(near_hz) or self._dampings.setdefault(near_hz, self._damping(near_hz))
        changes = ((np.asarray(values.get(p.name, p.value)) / p.value - 1)[..., None] for p in self.parts)
        return np.all(damping + sum(x * slope for x, slope in zip(changes, slopes, strict=True)) > 0, axis=-1)

    @cached_property
    def _dampings(self) -> dict[float, tuple[Array, list[Array]]]:
        return {}

    def _damping(self, near_hz: float) -> tuple[Array, list[Array]]:
        """The rate at which each ringing pair decays, and its slope against each part."""
        poles = nodal.poles(self.read, near_hz)
        poles = poles[poles.imag > np.abs(poles.real) * math.sqrt(4 * _RINGS**2 - 1)]
        nudged = self.nudged_poles(near_hz) if poles.size else [poles] * len(self.parts)
        slopes = [np.array([(pole - x[np.abs(x - pole).argmin()]).real for pole in poles]) / STEP for x in nudged]
        return -poles.real, slopes
