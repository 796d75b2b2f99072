"""What the filter is built from and connected to."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from spice.circuit import GROUND, Capacitor, Part, Resistor
from spice.errors import SpecError
from spice.opamp import IDEAL, OpAmp
from spice.values import listed, parse_positive, parse_value
from synth.keywords import COUPLINGS, PORTS, choice
from synth.parts.component import UNITS
from synth.parts.kinds import KINDS
from synth.parts.series import Parts
from synth.spec.cures import cured

REFERENCE = "ref"  # Stages return to this net, where their outputs do not rest at ground.
_LEGS = ("p", "n")
_MOST_VOLTS = 1e3
_MOST_SENSOR_FARADS = 1e-3


@dataclass(frozen=True)
class Setup:
    """With differential ports, `source` is that of both legs together, and `load` lies across the outputs."""

    parts: Parts = field(default_factory=Parts)
    opamp: OpAmp = IDEAL
    supply: tuple[float, float] = (-15.0, 15.0)
    source: float = 0.0
    load: float = math.inf
    fixed: tuple[tuple[str, float], ...] = ()
    coupling: str = "dc"
    input_bias: float | None = None
    output_bias: float | None = None
    output_rc: tuple[float, float] | None = None
    ports: str = "single"
    source_c: float = 0.0
    grounded: bool = False  # If true, the stages return to ground, and a signal above ground is what lifts them.

    @property
    def single_supply(self) -> bool:
        """True if ground does not lie between the rails, so that signals ride on a mid-rail reference."""
        return self.supply[0] >= 0

    @property
    def _usual_level(self) -> float:
        return sum(self.supply) / 2 if self.single_supply else 0.0

    @property
    def bias(self) -> float:
        """The DC level that every op-amp's output rests at."""
        return self._usual_level if self.output_bias is None else self.output_bias

    @property
    def input_level(self) -> float:
        """The DC level that the input comes at. A current input is held at that of the op-amps."""
        if self.current_in:
            return self.bias
        if self.input_bias is not None:
            return self.input_bias
        return 0.0 if self.coupling == "ac" else self._usual_level

    @property
    def drive_level(self) -> float:
        """The DC value of the netlist's `Vin`, which is the difference of differential inputs."""
        return 0.0 if self.differential_in or self.current_in else self.input_level

    @property
    def shifts(self) -> bool:
        """True if the first stage must bring a single-ended input to another DC level."""
        plain = (self.coupling, self.ports, self.grounded) == ("dc", "single", False)
        return plain and not math.isclose(self.input_level, self.bias)

    @property
    def sets_levels(self) -> bool:
        """True if the user has said anything of the DC levels, which makes them requirements."""
        said = (self.coupling, self.input_bias, self.output_bias) != ("dc", None, None)
        return (said and not self.grounded) or self.differential_in or self.differential_out

    @property
    def needs_biasing(self) -> bool:
        """False if its stages need nothing but ground."""
        return bool(self.bias) or self.sets_levels

    @property
    def current_in(self) -> bool:
        return self.ports == "current"

    @property
    def differential_in(self) -> bool:
        return self.ports in ("differential", "differential-to-single")

    @property
    def differential_out(self) -> bool:
        return self.ports in ("differential", "single-to-differential")

    @property
    def swing(self) -> float:
        """How far an op-amp's output can go from its resting level, either way."""
        low, high = self.opamp.output_range(self.supply)
        return max(min(high - self.bias, self.bias - low), 0.0)

    @property
    def inputs(self) -> tuple[str, ...]:
        return nets("in", self.differential_in)

    @property
    def entries(self) -> tuple[str, ...]:
        """The filter's own input nets, after any source resistance."""
        return nets("src", self.differential_in) if self.source else self.inputs

    @property
    def outputs(self) -> tuple[str, ...]:
        return nets("out", self.differential_out)

    @property
    def bench(self) -> tuple[Part, ...]:
        """The source and load resistances, and a sensor's capacitance."""
        legs = zip(nets("Rsource", self.differential_in), self.inputs, self.entries, strict=True)
        source: tuple[Part, ...] = tuple(Resistor(*leg, self.source / len(self.inputs)) for leg in legs if self.source)
        source += (Capacitor("Csource", "in", GROUND, self.source_c),) if self.source_c else ()
        across = (*self.outputs, GROUND)
        return source + ((Resistor("Rload", across[0], across[1], self.load),) if self.load < math.inf else ())

    @property
    def one_sided(self) -> "Setup":
        """What one half of a differential circuit sees, which is what a stage is sized for."""
        source, load = self.source / len(self.inputs), self.load / len(self.outputs)
        return self if self.ports == "single" else replace(self, source=source, load=load, ports="single")


def nets(name: str, differential: bool) -> tuple[str, ...]:
    """A signal's one net, or its positive and negative ones."""
    return tuple(name + leg for leg in _LEGS) if differential else (name,)


def parse_setup(
    parts: Any = None,
    opamp: Any = None,
    supply: Any = None,
    source: Any = None,
    load: Any = None,
    fixed: Any = None,
    coupling: Any = None,
    input_bias: Any = None,
    output_bias: Any = None,
    output_rc: Any = None,
    ports: Any = None,
    source_c: Any = None,
    grounded: Any = False,
) -> Setup:
    if not isinstance(parts, Parts | None):
        raise SpecError(f"parts is {parts!r}: give a Parts object, like Parts(resistors='E24').")
    model = opamp if isinstance(opamp, OpAmp) else OpAmp.named("ideal" if opamp is None else opamp)
    setup = Setup(
        parts or Parts(),
        model,
        _supply(supply, model),
        parse_positive(0 if source is None else source, "Ω", "source", or_zero=True),
        math.inf
        if load is None or (np.isscalar(load) and load in (math.inf, "open"))
        else parse_positive(load, "Ω", "load"),
        _fixed({} if fixed is None else fixed),
        choice("dc" if coupling is None else coupling, "coupling", COUPLINGS),
        None if input_bias is None else parse_value(input_bias, "V", "input_bias"),
        None if output_bias is None else parse_value(output_bias, "V", "output_bias"),
        None if output_rc is None else _output_rc(output_rc),
        choice("single" if ports is None else ports, "ports", PORTS),
        parse_positive(0 if source_c is None else source_c, "F", "source_c", or_zero=True),
        grounded,
    )
    _check_current_input(setup)
    _check_ends(setup)
    return setup


def _output_rc(given: Any) -> tuple[float, float]:
    if len(both := listed(given)) != 2:
        raise SpecError(f"output_rc is {given!r}: give the resistor and then the capacitor, like (20, '2.7n').")
    ohms, farads = (parse_positive(x, UNITS[kind], "output_rc") for x, kind in zip(both, "RC", strict=True))
    if not (KINDS["R"].is_real(ohms) and KINDS["C"].is_real(farads)):
        raise SpecError(
            f"output_rc is {ohms:g} Ω and {farads:g} F, which no real parts have. Give the resistor first, like "
            "(20, '2.7n')."
        )
    return ohms, farads


def _check_current_input(setup: Setup) -> None:
    if setup.source_c and not setup.current_in:
        cause = "source_c is the capacitance of a sensor that gives a current."
        raise cured(SpecError(cause), {"ports": "current"}, {"source_c": None})
    if setup.source_c > _MOST_SENSOR_FARADS:
        raise SpecError(f"source_c is {setup.source_c:g} F, which no sensor has. Is a prefix missing, as in '70p'?")
    clashes = {"source": setup.source, "input_bias": setup.input_bias is not None, "coupling": setup.coupling == "ac"}
    for keyword in filter(clashes.get, clashes) if setup.current_in else ():
        cure = " To block the DC, ask for a bandpass." if keyword == "coupling" else ""
        cause = f"{keyword} describes a voltage input, and a current flows straight into the first op-amp's node.{cure}"
        raise cured(SpecError(cause), {keyword: None})


def _check_ends(setup: Setup) -> None:
    model, (low, high) = setup.opamp, setup.opamp.output_range(setup.supply)
    if setup.output_bias is not None and not setup.grounded and not low < setup.output_bias < high:
        raise SpecError(
            f"output_bias is {setup.output_bias:g} V, and on this supply the op-amp's output reaches only {low:g} to "
            f"{high:g} V. Change output_bias or the supply, or choose a rail-to-rail op-amp."
        )
    if abs(setup.input_level) > _MOST_VOLTS:
        raise SpecError(f"input_bias is {setup.input_level:g} V: give a level within {_MOST_VOLTS:g} V of ground.")
    if model.differential and not setup.differential_out:
        error = SpecError(f"the {model.name} is a fully differential amplifier, where an ordinary op-amp is needed.")
        raise cured(error, {"ports": "differential"}, {"ports": "single-to-differential"}, {"opamp": "auto"})
    if setup.differential_out and model.macromodel:
        cause = f"a differential output needs a fully differential amplifier, and the {model.name} has one output."
        raise cured(SpecError(f"{cause} Name one, or give its figures."), {"opamp": "auto"})


def _supply(given: Any, model: OpAmp) -> tuple[float, float]:
    least, most = model.supply_range or (0, math.inf)
    if given is None:
        half = min(max(30, least), most) / 2
        return -half, half
    if not isinstance(given, list | tuple | np.ndarray):
        given = (0, parse_positive(given, "V", "supply"))
    rails = sorted(parse_value(v, "V", "supply") for v in listed(given))
    if len(rails) != 2 or rails[0] == rails[1] or rails[1] <= 0:
        raise SpecError(f"supply is {given!r}: give one positive voltage, like 5, or both rails, like (-15, 15).")
    if not least <= rails[1] - rails[0] <= most:
        total = rails[1] - rails[0]
        cause = f"the {model.name} takes a total supply of {least:g} to {most:g} V, and this is {total:g} V."
        rated = tuple(f"{rail * min(max(total, least), most) / total:g}" for rail in rails)
        raise cured(SpecError(cause), {"opamp": "auto"}, {"supply": rated if rails[0] else rated[1]})
    return rails[0], rails[1]


def _fixed(given: Any) -> tuple[tuple[str, float], ...]:
    if not isinstance(given, Mapping) or not all(str(name)[:1].upper() in UNITS for name in given):
        raise SpecError(
            f"fixed is {given!r}: give resistors and capacitors by name, like {{'C': '10n', 'RA': '100k'}}."
        )
    pins = {str(name).upper(): parse_positive(x, UNITS[name[0].upper()], f"fixed {name}") for name, x in given.items()}
    for name, value in pins.items():
        if not KINDS[name[0]].is_real(value):
            raise SpecError(f"fixed {name} is {value:g} {UNITS[name[0]]}, which no real part has. Is a prefix missing?")
    return tuple(sorted(pins.items()))
