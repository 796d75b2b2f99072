"""A circuit as plain data: resistors, capacitors, op-amps and voltage sources between named nodes."""

from dataclasses import dataclass

from spice.opamp import OpAmp

GROUND = "0"


@dataclass(frozen=True)
class Part:
    """A resistor or a capacitor; the first letter of its name says which."""

    name: str
    a: str
    b: str
    value: float

    @property
    def kind(self) -> str:
        return self.name[0].upper()


@dataclass(frozen=True)
class Amplifier:
    """One op-amp. The supply nodes only reach the netlist: the built-in models are linear."""

    name: str
    plus: str
    minus: str
    out: str
    model: OpAmp
    high: str = "vcc"
    low: str = "vee"


@dataclass(frozen=True)
class Source:
    """A voltage source from `node` to ground."""

    name: str
    node: str
    dc: float = 0.0
    ac: float = 0.0


@dataclass(frozen=True)
class Circuit:
    parts: tuple[Part, ...]
    amplifiers: tuple[Amplifier, ...] = ()
    sources: tuple[Source, ...] = ()

    @property
    def nodes(self) -> list[str]:
        """Every node that carries a signal or a source, without ground."""
        found = {node for part in self.parts for node in (part.a, part.b)}
        found |= {node for amp in self.amplifiers for node in (amp.plus, amp.minus, amp.out)}
        return sorted((found | {source.node for source in self.sources}) - {GROUND})
