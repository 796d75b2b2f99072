"""A circuit together with what it is for: the plain value that analysis and output take."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from spice.arrays import Array
from spice.errors import unknown
from spice.solving.adjoint import Network
from spice.solving.loops import phase_margins
from synth.circuit import netlist as netlists
from synth.circuit.board import Board
from synth.keywords import CURVES, RESPONSES
from synth.requirements.base import ROUNDING_DB, squared
from synth.requirements.bench import Bench
from synth.requirements.limits import Limits
from synth.requirements.operating import SENSOR_PHASE_MARGIN
from synth.requirements.probe import STRAY, Probe
from synth.spec.approximation.target import Target
from synth.spec.filter import Spec
from synth.spec.parsing import frequencies
from synth.spec.section import kind_name
from synth.topologies import Stage

_GLANCE = 12  # A quick look at the margins takes this many points in a span.


@dataclass(frozen=True, repr=False)
class Realization:
    """A circuit for a spec. `target` is the ideal response that it aims at; `request` is what `design` was given."""

    spec: Spec
    target: Target
    board: Board
    name: str = ""
    notes: tuple[str, ...] = ()
    request: Mapping[str, Any] = field(default_factory=dict, compare=False)
    opamp_reason: str = field(default="", compare=False)  # This and the next are set by opamp="auto".
    runners_up: tuple[str, ...] = field(default=(), compare=False)
    record: tuple[str, ...] = field(default=(), compare=False)  # This is what the search tried. It is not saved.

    @classmethod
    def of(cls, other: "Realization") -> Self:
        """The same value, with this class's methods."""
        return cls(*(getattr(other, x.name) for x in fields(other)))

    @property
    def order(self) -> int:
        """The low-pass prototype's order. A band filter has twice as many poles."""
        return self.target.order

    @property
    def has_family(self) -> bool:
        """Whether `spec.response` says what shape it has."""
        return bool(self.target.prototype) or self.spec.response == "optimal" or self.spec.kind == "crossover"

    @property
    def stages(self) -> tuple[Stage, ...]:
        return self.board.stages

    @property
    def polarity(self) -> str:
        """`normal` or `inverted`."""
        return "inverted" if self.board.inverting else "normal"

    @property
    def output_resistance(self) -> float:
        """In ohms: that of the trim divider, or zero where an op-amp drives the output."""
        return self.board.output_resistance

    @cached_property
    def limits(self) -> Limits:
        return Limits.of(self.spec, self.target)

    @cached_property
    def probe(self) -> Probe:
        return self.limits.probe(self.board.circuit, self.board.setup.source)

    @cached_property
    def _gain(self) -> Array:
        return self.board.response(self.limits.f)

    @cached_property
    def margins(self) -> dict[str, float]:
        """The room to spare against each limit in dB, by our own maths."""
        found = self.limits.margins(squared(self._gain))
        found |= self.limits.output_margins(lambda f, mix: self.board.response(f, output=mix))
        found |= self.limits.figure_margins(self.probe) if self.limits.figures else {}
        return {name: float(x) for name, x in found.items()}

    @cached_property
    def misses(self) -> list[str]:
        """Each requirement that it misses, by our own maths. Half of the verdict's slack is kept in hand."""
        found = [*self.limits.misses(squared(self._gain), ROUNDING_DB / 2).values()]
        found += self.limits.phase_misses(self._gain)
        found += self.limits.figure_misses(self.probe) if self.limits.figures else []
        return found + self.limits.output_misses(self.margins) + self.peak_misses

    @cached_property
    def peak_misses(self) -> list[str]:
        """Any peak between or beyond the bands."""
        gain = np.append(self._gain, self.board.response(self.limits.everywhere))
        return self.limits.peak_misses(np.append(self.limits.f, self.limits.everywhere), squared(gain))

    @cached_property
    def faults(self) -> list[str]:
        """Why it would not work when it is switched on, by our own maths."""
        found = list(self.probe.operating.faults())
        margins = self.probe.phase_margins if self.board.setup.source_c else np.zeros(0)
        if len(margins) and margins[0] < SENSOR_PHASE_MARGIN:
            found.append(
                f"{self.board.amplifiers[0].designator} has a phase margin of {margins[0]:.0f} degrees with the "
                "sensor's capacitance, so it rings. Choose a slower op-amp, or one with less output resistance"
            )
        return found

    @cached_property
    def coarse(self) -> Limits:
        """The limits on few enough points for a glance."""
        return Limits.of(self.spec, self.target, _GLANCE)

    def power_with(self, **figures: float) -> Array:
        """The squared gain at the `coarse` points, if the op-amps had these figures."""
        circuit = self.board.circuit
        amplifiers = tuple(replace(amp, model=replace(amp.model, **figures)) for amp in circuit.amplifiers)  # type: ignore[arg-type]
        return squared(Network(replace(circuit, amplifiers=amplifiers)).solve(self.coarse.f).gain)

    @cached_property
    def stray_misses(self) -> list[str]:
        """The limits on the curve that it misses with a board's stray capacitance at each op-amp input."""
        return [*self.coarse.misses(self.power_with(cin=self.board.setup.opamp.cin + STRAY)).values()]

    @cached_property
    def speed_misses(self) -> list[tuple[float, str]]:
        """Each end of the op-amp's range of gain-bandwidth at which it misses a limit on the curve, with the miss."""
        names = [amp.name for amp in self.board.amplifiers]
        ends = (self.board.setup.opamp.gbw_range or ()) if names else ()
        powers = ((gbw, squared(self.board.response(self.coarse.f, dict.fromkeys(names, gbw)))) for gbw in ends)
        return [(gbw, miss) for gbw, power in powers for miss in list(self.coarse.misses(power).values())[:1]]

    @cached_property
    def phase_margins(self) -> dict[str, float]:
        """Each op-amp's phase margin in degrees, with a board's strays; none for ideal ones."""
        return phase_margins(self.board.circuit, STRAY)

    def bench(self, netlist: str | None = None) -> Bench:
        """The netlist, or an edited copy of it, ready to be measured in ngspice."""
        resonant = self.target.sections if self.spec.passive else self.stages
        setup, sharp = self.board.setup, tuple((s.f0, s.q) for s in resonant if s.f0 and s.q)
        text = self.to_netlist() if netlist is None else netlist
        drive, vendor = "iin" if setup.current_in else "vin", bool(setup.opamp.macromodel)
        return Bench(text, self.limits.band, self.board.circuit, setup.source, sharp, vendor, drive)

    @property
    def outputs(self) -> tuple[str, ...]:
        """The names of its outputs. A single one is called `out`."""
        return tuple(self.board.outputs)

    def response(self, f_hz: ArrayLike, output: str | None = None) -> Array:
        """The analytic response: the complex gain of these parts with the op-amp, source and load."""
        if output is not None and output not in self.outputs:
            raise unknown("output", output, self.outputs)
        f, mix = frequencies(f_hz), None if output is None else ((output, 1.0),)
        return self.board.response(f.ravel(), output=mix).reshape(f.shape)[()]

    def to_netlist(
        self, dialect: str = "ngspice", *, subckt: str | None = None, trials: int | None = None, model: str = "linear"
    ) -> str:
        """The netlist for `ngspice` or `ltspice`.

        `subckt` makes it a block of that name, with pins in, out, vcc and vee. `trials` gives an LTspice netlist
        `mc()` tolerances and that many steps. With `model="full"` the op-amps clip and slew, and have their offsets.
        """
        title = f"{self.name}: {description(self)}" if self.name else description(self)
        return netlists.netlist(title, self.spec, self.board, dialect, subckt, trials, model)

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {description(self)}, {len(self.stages)} stages>"


def description(design: Realization) -> str:
    """Such as `Butterworth band-pass, order 4 (8 poles)`."""
    spec, poles = design.spec, sum(section.order for section in design.target.sections)
    family = f"{RESPONSES[spec.response][0].upper()}{RESPONSES[spec.response][1:]} " if design.has_family else ""
    words = f"{family}{kind_name(spec.kind)}{' filter' if spec.kind == 'custom' else ''}, order {design.order}"
    words = CURVES.get(spec.curve, words)
    if spec.ways:
        network = f"{family}crossover, {len(spec.ways)} ways" if family else "Quadrature network"
        return f"{network}, order {spec.order}"
    if spec.table:
        words = f"{'equaliser' if spec.table.invert else 'filter'} fitted to a curve, order {design.order}"
    words += f", passive {spec.passive.upper()}" if spec.passive else ""
    return words[0].upper() + words[1:] + (f" ({poles} poles)" if poles != design.order else "")
