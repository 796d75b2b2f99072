"""A block: a stage of any order and any wiring, such as a ladder, that no one section describes."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from spice.arrays import Array
from spice.circuit import PARTS, CurrentSource, Source, kind_of
from spice.solving import sparse
from synth.spec.section import Section
from synth.spec.setup import Setup
from synth.topologies.base import Stage, Topology
from synth.topologies.sizing.picker import Picker
from synth.topologies.sizing.recipe import Polynomials
from synth.topologies.sizing.shape import Shape, Values, measure

_FAR_ENDS = (1e-9, 1e12)  # These frequencies stand for DC and for infinity.


@dataclass(frozen=True)
class Block(Topology):
    """It carries its own wiring and drawing, so a saved design needs no further class for it.

    `nets` and `sketch` are what `wiring` and `layout` are to other topologies. `order` counts its poles. Its stage has
    a gain section, which holds its gain in the pass band, and `inverts` gives the sign of that. With `gain_hz`, the
    gain as built is measured at that frequency. With `q_hz`, its board counts the parts'
    parasitics, and the inductors' Q holds there.
    """

    label: str = "block"
    nets: tuple[tuple[str, str], ...] = ()
    sketch: str = ""
    order: int = 0
    inverts: bool = False
    gain_hz: float = 0.0
    q_hz: float = 0.0

    builds = ()

    @property
    def name(self) -> str:  # type: ignore[override]
        return self.label

    @property
    def wiring(self) -> Mapping[str, str]:  # type: ignore[override]
        return dict(self.nets)

    @property
    def groups(self) -> Mapping[str, tuple[str, ...]]:  # type: ignore[override]
        """A block with no op-amp lets `fixed` pin all of its parts of one kind."""
        return {} if self.opamps else {kind: tuple(x for x in self.wiring if kind_of(x) == kind) for kind in PARTS}

    @property
    def layout(self) -> str:  # type: ignore[override]
        return self.sketch

    @property
    def title(self) -> str:
        return self.label

    def with_parts(self, values: Mapping[str, float], gain: float, setup: Setup, reason: str = "") -> Stage:
        """The stage with these values by role."""
        return Stage(self, Section("gain", gain=gain), {role: (x,) for role, x in values.items()}, setup, reason)

    def suits(self, section: Section) -> bool:
        return section.kind == "gain"

    def transfer(self, v: Mapping[str, Values]) -> Polynomials:
        raise NotImplementedError("A block has no closed form.")

    def size(self, want: Shape, pick: Picker) -> None:
        raise NotImplementedError("A block's values come from the synthesis that proposes it.")

    def shape(self, values: Mapping[str, Values], section: Section, setup: Setup) -> Shape:
        gain = abs(self.response(values, setup, np.array([self.gain_hz]))[0]) if self.gain_hz else section.gain
        return measure([-gain if self.inverts else gain], [1], section)

    def response(self, values: Mapping[str, Values], setup: Setup, f: Array) -> Array:
        return sparse.gain(self.circuit(list(values), setup), f, values)

    def output_resistance(self, v: Mapping[str, float]) -> float:
        """The most that an RC block shows: at DC, or at the far end of the spectrum. An LC ladder adds none."""
        if self.opamps or any(role.startswith("L") for role in v):
            return 0.0
        wired = self.circuit(list(v), Setup()).with_values(dict(v))
        probed = replace(wired, sources=(Source("Vin", "in"), CurrentSource("Iout", "out", ac=1)))
        return float(sparse.gain(probed, np.array(_FAR_ENDS), {}).real.max())
