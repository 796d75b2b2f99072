"""What goes on a board, from KiCad's own netlist of the schematic, and what each part and net does in the circuit."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from functools import cached_property
from pathlib import Path
from xml.etree import ElementTree

from spice.circuit import GROUND
from synth.circuit.assembly import Assembly
from synth.output.kicad.wiring import POWER_NETS
from synth.output.pcb import footprints
from synth.output.pcb.footprints import Footprint

GND = POWER_NETS[GROUND]
_TEST_PAD = "TestPoint:TestPoint_Pad_D1.5mm"
_GROUND_PIN = "TestPoint:TestPoint_THTPad_D2.0mm_Drill1.0mm"  # It takes a loop of wire for a probe's ground clip.
_HOLE = "MountingHole:MountingHole_3.2mm_M3"


class Role(Enum):
    PART = auto()
    AMPLIFIER = auto()
    BYPASS = auto()
    BULK = auto()
    INPUT = auto()
    OUTPUT = auto()
    POWER = auto()
    TEST_POINT = auto()
    HOLE = auto()


@dataclass(frozen=True, eq=False)
class Component:
    """A footprint with the net on each pad. `symbol` is its identifier in the schematic, if it is there.

    `label` and `legends`, which are by pad, go on the silkscreen. A supply's capacitor `serves` a package or connector.
    `outputs` are the pads of a package's outputs.
    """

    name: str
    value: str
    footprint: Footprint
    nets: Mapping[str, str]
    role: Role
    label: str = ""
    legends: Mapping[str, str] = field(default_factory=dict)
    fields: Mapping[str, str] = field(default_factory=dict)
    symbol: str = ""
    serves: str = ""
    outputs: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Schematic:
    """The components, with packages in the order of the signal. Nets go by KiCad's names.

    `nodes` gives the circuit's node for each net. `inputs` and `outputs` are the nets on amplifiers' pins, each with
    its packages. `counterparts` gives, for an amplifier's + input, its - input and its output. `references` are the
    nets that only carry a DC level.
    """

    components: tuple[Component, ...]
    nodes: Mapping[str, str]
    inputs: Mapping[str, list[str]]
    outputs: Mapping[str, list[str]]
    counterparts: Mapping[str, tuple[str, ...]]
    references: frozenset[str]

    def having(self, *roles: Role) -> list[Component]:
        return [x for x in self.components if x.role in roles]

    @cached_property
    def rails(self) -> frozenset[str]:
        return frozenset(net for x in self.having(Role.POWER) for net in x.nets.values()) - {GND}

    def weight(self, net: str) -> float:
        """How much a millimetre of this net costs. An op-amp's input picks up the most, and a driven net the least."""
        if net == GND or net in self.rails:
            return 0
        if net in self.references:
            return 0.5
        if net in self.outputs:
            return 1
        return 6 if net in self.inputs else 1.5


def read(netlist: Path, assembly: Assembly, library: Path) -> Schematic:
    """From KiCad's netlist in XML. Test points and mounting holes are added, which are on the board alone."""
    root = ElementTree.parse(netlist).getroot()
    built = {x.attrib["ref"]: x for x in root.iter("comp") if x.find("property[@name='exclude_from_board']") is None}
    pins = [(net.attrib["name"], x.attrib) for net in root.iter("net") for x in net if x.attrib["ref"] in built]
    nets: dict[str, dict[str, str]] = defaultdict(dict)
    for net, pin in pins:
        nets[pin["ref"]][pin["pin"]] = net
    nodes = _nodes(assembly, nets)
    components = []
    for name in sorted(built, key=lambda name: (len(name), name)):
        entry = built[name]
        fields = {x.attrib["name"]: x.text for x in entry.iter("field") if x.text}
        footprint = footprints.load(library, fields.pop("Footprint", ""))
        value, symbol = entry.findtext("value", ""), entry.findtext("tstamps", "").split()[0]
        plain = Component(name, value, footprint, nets[name], Role.PART, name, fields=fields, symbol=symbol)
        components.append(_with_role(plain, assembly))
    components += _test_points(assembly, {node: net for net, node in nodes.items()}, library)
    components += [Component(f"H{n}", "M3", footprints.load(library, _HOLE), {}, Role.HOLE) for n in range(1, 5)]
    ends: dict[str, dict[str, list[str]]] = {"input": {}, "output": {}}
    for net, pin in pins:
        if pin["pintype"] in ends and net not in POWER_NETS.values():
            ends[pin["pintype"]].setdefault(net, []).append(pin["ref"])
    levels = {node for reference in assembly.board.references for node in (reference.net, reference.node)}
    references = frozenset(net for net, node in nodes.items() if node in levels)
    units = ([nets[x.name][str(pin)] for pin in unit] for x in assembly.packages for unit in x.pinout.units)
    counterparts = {plus: tuple(others) for plus, *others in units if len(others) == 2}
    return Schematic(tuple(components), nodes, ends["input"], ends["output"], counterparts, references)


def _nodes(assembly: Assembly, nets: Mapping[str, Mapping[str, str]]) -> dict[str, str]:
    """KiCad names some nets itself, and may have a part's ends either way round. A net is known by what it joins."""
    votes: dict[str, Counter[str]] = defaultdict(Counter)
    for part in assembly.board.parts:
        for node in (part.a, part.b):
            votes[node].update(set(nets.get(part.name, {}).values()))
    for package in assembly.packages:
        for amp, pins in zip(package.amplifiers, package.pinout.units, strict=False):
            for node, pin in zip((amp.plus, amp.minus, *dict(amp.outputs), amp.centre), pins, strict=False):
                votes[node][nets[package.name][str(pin)]] += len(nets)
    for connector in assembly.connectors:
        for pin, node in enumerate(connector.nets, 1):
            votes[node][nets[connector.name][str(pin)]] += len(nets)
    nodes = {net: node for node, net in POWER_NETS.items()}
    ranked = sorted((-count, node, net) for node, counts in votes.items() for net, count in counts.items())
    for _, node, net in ranked:
        if net not in nodes and node not in nodes.values():
            nodes[net] = node
    return nodes


def _with_role(component: Component, assembly: Assembly) -> Component:
    for package in assembly.packages:
        if component.name == package.name:
            return replace(component, role=Role.AMPLIFIER, outputs=tuple(str(x[2]) for x in package.pinout.units))
        if any(component.name == capacitor.name for capacitor in package.bypass):
            return replace(component, role=Role.BYPASS, serves=package.name)
    for connector in assembly.connectors:
        powers = bool(set(connector.nets) & set(assembly.rails))
        if powers and any(component.name == capacitor.name for capacitor in assembly.bulk):
            return replace(component, role=Role.BULK, serves=connector.name)
        if component.name == connector.name:
            role = Role.POWER if powers else Role.INPUT if connector is assembly.connectors[0] else Role.OUTPUT
            legends = {str(pin): _legend(node, assembly) for pin, node in enumerate(connector.nets, 1)}
            return replace(component, role=role, legends=legends)
    return component


def _legend(node: str, assembly: Assembly) -> str:
    """What is printed beside a connector's pin."""
    board = assembly.board
    low, high = board.setup.supply
    legends = {GROUND: GND, "vcc": f"{high:+g}V", "vee": f"{low:+g}V"}
    for name, ends in {"in": board.setup.entries, **board.outputs}.items():
        legends |= {end: name.upper() + sign for end, sign in zip(ends, _signs(ends), strict=True)}
    return legends.get(node, node.upper())


def _signs(ends: tuple[str, ...]) -> tuple[str, ...]:
    return ("+", "-") if len(ends) == 2 else ("",)


def _test_points(assembly: Assembly, nets: Mapping[str, str], library: Path) -> Iterator[Component]:
    """`S1` is at the first stage's output, and so on. The last is ground."""
    points = [
        (f"S{number}{sign}", nets[node], _TEST_PAD)
        for number, placed in enumerate(assembly.board.placed, 1)
        for node, sign in zip(placed.outputs, _signs(placed.outputs), strict=True)
        if node in nets
    ]
    for n, (label, net, footprint) in enumerate([*points, (GND, GND, _GROUND_PIN)], 1):
        yield Component(f"TP{n}", label, footprints.load(library, footprint), {"1": net}, Role.TEST_POINT, label)
