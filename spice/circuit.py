"""A circuit as plain data: parts, op-amps and sources between named nodes."""

from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any, ClassVar

from spice.errors import SpecError
from spice.opamp import OpAmp

GROUND = "0"
COMMON_MODE_LOOP = 1000.0  # This gain holds the mean of two outputs against the current through `rout`.
Weighted = tuple[tuple[str, float], ...]  # This is a voltage, as a weighted sum of nodes.


@dataclass(frozen=True)
class Part:
    """A part with two ends. Its admittance is its value to the `power`, times s to the `order`.

    `power` is 1 or -1. `kind` is the first letter of its designator, and `noun` is its name in prose. `label` is what a
    drawing shows after the value.
    """

    name: str
    a: str
    b: str
    value: float
    label: str = field(default="", compare=False, kw_only=True)
    kind: ClassVar[str]
    noun: ClassVar[str]
    unit: ClassVar[str]
    power: ClassVar[int]
    order: ClassVar[int]

    def admittance(self, s: Any, value: Any = None) -> Any:
        """In siemens, at complex frequencies in rad/s. `value` stands in for the part's own, and may be an array."""
        size = self.value if value is None else value
        size = size if self.power == 1 else size**self.power
        return size * s**self.order if self.order else size


class Resistor(Part):
    kind = "R"
    noun = "resistor"
    unit = "Ω"
    power = -1
    order = 0


@dataclass(frozen=True)
class Potentiometer(Resistor):
    """A trimmer with its wiper tied to one end. `value` is its setting, and `travel` its whole resistance."""

    travel: float = field(kw_only=True)


class Capacitor(Part):
    kind = "C"
    noun = "capacitor"
    unit = "F"
    power = 1
    order = 1


class Inductor(Part):
    kind = "L"
    noun = "inductor"
    unit = "H"
    power = -1
    order = -1


PARTS: dict[str, type[Part]] = {part.kind: part for part in (Resistor, Capacitor, Inductor)}


@dataclass(frozen=True)
class Amplifier:
    """One op-amp. The supply nodes only reach the netlist: the built-in models are linear.

    `name` is its instance in a netlist, and its key for programs. `unit` is its place in a package, such as `U1B`.
    """

    name: str
    plus: str
    minus: str
    out: str
    model: OpAmp
    high: str = "vcc"
    low: str = "vee"
    unit: str = field(default="", compare=False, kw_only=True)

    kind: ClassVar[str] = "U"

    @property
    def designator(self) -> str:
        """What it is called wherever people read of it."""
        return self.unit or self.name

    @property
    def outputs(self) -> Weighted:
        """Each output, with its share of the amplified difference."""
        return ((self.out, 1.0),)

    @property
    def centre(self) -> str:
        """The node that the outputs swing about."""
        return GROUND


@dataclass(frozen=True, kw_only=True)
class DifferentialAmplifier(Amplifier):
    """A fully differential amplifier: `out` and `out_minus` swing about the voltage at `vocm`."""

    out_minus: str
    vocm: str

    @property
    def outputs(self) -> Weighted:
        return (self.out, 0.5), (self.out_minus, -0.5)

    @property
    def centre(self) -> str:
        return self.vocm


@dataclass(frozen=True)
class Source:
    """A voltage source from `node` to ground."""

    name: str
    node: str
    dc: float = 0.0
    ac: float = 0.0
    holds_node: ClassVar[bool] = True


class CurrentSource(Source):
    """A current from ground into `node`."""

    holds_node = False


@dataclass(frozen=True)
class Branch:
    """An element of a wiring, with no value yet: a part's two nodes, or an op-amp's + input, - input and output."""

    role: str
    element: type[Part] | type[Amplifier]
    nodes: tuple[str, ...]

    def rewired(self, nodes: dict[str, str]) -> "Branch":
        return Branch(self.role, self.element, tuple(nodes.get(node, node) for node in self.nodes))


def element_type(name: str) -> type[Part] | type[Amplifier]:
    """What a designator or a topology's role stands for, by the convention that users write them in."""
    types: dict[str, type[Part] | type[Amplifier]] = {**PARTS, Amplifier.kind: Amplifier}
    if name[0].upper() not in types:
        raise SpecError(f"{name} is no kind of element that is known: begin its name with one of {', '.join(types)}.")
    return types[name[0].upper()]


def is_parasitic(name: str) -> bool:
    """True for an element that models a flaw of some part or pad, and is not itself bought."""
    return name.lower().rpartition(".")[2].startswith(("rparasitic", "cparasitic"))


@cache
def kind_of(name: str) -> str:
    """The letter of its kind, such as `R`, for a designator or a role."""
    return element_type(name).kind


@dataclass(frozen=True)
class Circuit:
    """The AC sources together are one volt of input, or one ampere."""

    parts: tuple[Part, ...]
    amplifiers: tuple[Amplifier, ...] = ()
    sources: tuple[Source, ...] = ()
    output: Weighted = (("out", 1.0),)

    @property
    def nodes(self) -> list[str]:
        """Every node that carries a signal or a source, without ground."""
        found = {node for part in self.parts for node in (part.a, part.b)}
        found |= {node for amp in self.amplifiers for node in (amp.plus, amp.minus, amp.centre, *dict(amp.outputs))}
        return sorted((found | {source.node for source in self.sources}) - {GROUND})

    def with_values(self, values: dict[str, float]) -> "Circuit":
        """The same wiring, with these parts' values changed."""
        return replace(self, parts=tuple(replace(p, value=values.get(p.name, p.value)) for p in self.parts))
