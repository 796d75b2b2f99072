"""Connect someone's netlist for a sweep: find its input and output, and drive the one."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from spice.errors import SpecError, unknown
from spice.pins import role_of
from spice.reading.cards import Card, split
from spice.reading.expression import number
from spice.reading.leaks import LEAK_OHMS
from spice.reading.netlist import Netlist, node_name, terminals
from spice.reading.subcircuits import Block, UndefinedError
from spice.text import few

FIXTURE = "the test fixture"  # This is where a card is said to be that the file does not have.
MOST_NODES = 60  # An error lists at most this many nodes.
_INNER = re.compile(r"_[rl]ser$")  # This matches a node within one of LTspice's parts.
_USUAL = {  # Each port has its names, the plainest first.
    "input": ("in", r"v?_?in(put)?|v_?i|u_?(in|e)", r"(\w+_)?(v|sig(nal)?|audio)?_?in(put)?(_?\d|_[a-z]\w*)?"),
    "output": ("out", r"v?_?out(put)?|v_?o|u_?(out|a)", r"(\w+_)?(v|sig(nal)?|audio)?_?out(put)?(_?\d|_\w+)?"),
}


class PortsError(SpecError):
    """A schematic's input or output is not plain. `pairs` holds those that may have a filter between them."""

    def __init__(self, message: str, pairs: Sequence[tuple[str, str]] = ()) -> None:
        super().__init__(message)
        self.pairs = pairs


@dataclass(frozen=True)
class Hookup:
    """A netlist with one AC source. The gain is the voltage at `output` over that at `input`.

    `drive` names that source. `resistances` lie between it and the filter, and are not the filter's own.
    """

    netlist: Netlist
    input: str
    output: str
    direct: bool  # This says whether a voltage source is at `input` itself.
    notes: tuple[str, ...]
    drive: str
    resistances: tuple[str, ...]
    taps: tuple[tuple[str, str], ...] = ()  # If `output` is a sum of several, these are their names and nodes.


def connect(
    netlist: Netlist,
    source: str | None,
    output: str | None,
    subckt: str | None,
    supply: tuple[float, float],
    last_output: Callable[[Netlist, str, list[str]], str | None],
) -> Hookup:
    """A file with only subcircuits, or a named `subckt`, has that block placed on this `supply`.

    `last_output` is asked where names do not settle the output, given the input and any nodes named like outputs.
    """
    notes, resting_volts = [], 0.0
    if subckt is not None or not netlist.top.elements:
        block, resting_volts = _block(netlist.top, subckt), sum(supply) / 2 if supply[0] >= 0 else 0.0
        try:
            block.prepare(notes := list[str]())
        except UndefinedError as error:
            raise SpecError(" ".join([str(error), *netlist.notes])) from None
        rails = {"v-": supply[0], "v+": supply[1], "gnd": 0}
        fed = {pin: rails[role] for pin in block.pins if (role := role_of(pin)) in rails and node_name(pin) != "0"}
        lines = [f"X1 {' '.join(block.pins)} {block.name}", *(f"V_{pin} {pin} 0 DC {v}" for pin, v in fed.items())]
        netlist = netlist.with_elements([Card(line, FIXTURE) for line in lines])
        levels = "".join(f", with {pin} at {volts:g} V" for pin, volts in fed.items())
        notes.append(f"The subcircuit {block.name} is checked by itself{levels}.")
    sources = [card for card in netlist.top.elements if card.first[0] in "vi"]
    signals = [card for card in sources if len(split(card.text)) > 6]  # A clean one reads `V1 a b DC 0 AC 1`.
    source = start = _node(source, "input", netlist.nodes, notes, lambda _: _driven(netlist, signals))

    def wired_output(named: list[str]) -> str | None:
        far = _far_end(netlist, start)
        return far if far and (far in named or not named) else last_output(netlist, start, named)

    output = _node(output, "output", netlist.nodes, notes, wired_output)
    if source == output:
        raise SpecError(f"the input and the output are both {source}: name two different nodes.")
    # LTspice's Rser is part of its source, so the gain counts from behind it.
    behind = {terminals(c)[1] for c in netlist.top.elements if c.first.startswith("r_v") and terminals(c)[0] == source}
    usable = [*signals, *(card for card in sources if card.first[0] == "v")]
    there = [card for card in usable if {source, *behind} & {*terminals(card)}]
    if len(signals) > 1 and not {*there} & {*signals}:
        names = ", ".join(card.first.upper() for card in signals)
        raise SpecError(f"{names} all carry a signal, and none is at {source}. Keep one, or name its node as `input`.")
    drive = next((card for card in there if card in signals), None) or next(iter([*signals, *there]), None)
    if drive and drive not in there:
        notes.append(f"{drive.first.upper()} drives the circuit. The gain counts from node {source}, not from there.")
    source = next((node for node in terminals(drive) if node in behind), source) if drive else source
    for block in netlist.top.reach()[1:]:
        block.elements = _with_one_signal(block.elements, None)
    cards = _with_one_signal(netlist.top.elements, drive)
    # These resistors are the source's own: ours are named so, and so is LTspice's Rser.
    series = [c.first for c in cards if re.fullmatch("rsource|r_v.*_rser", c.first) and source in terminals(c)]
    series += [c.first for c in cards if c.first in ("rsourcep", "rsourcen")]
    if all(card.first[0] == "c" for card in cards if output in terminals(card)):
        cards.append(Card(f"R_open {output} 0 {LEAK_OHMS}", FIXTURE))
        notes.append(
            f"Only capacitors reach node {output}, so it is given {LEAK_OHMS} to ground. A real load may matter."
        )
    cards += [] if drive else [Card(f"V_drive {source} 0 DC {resting_volts} AC 1", FIXTURE)]
    direct, name = not drive or (drive in there and drive.first[0] == "v"), drive.first if drive else "v_drive"
    return Hookup(netlist.with_elements(cards), source, output, direct, tuple(notes), name, tuple(series))


def _with_one_signal(cards: Sequence[Card], drive: Card | None) -> list[Card]:
    """Each source keeps its DC level. `drive` is given one volt of signal, and the others none."""

    def source(card: Card) -> Card:
        level = " ".join(split(card.text)[:5])
        return Card(f"{level} AC 1" if card is drive else level, card.where)

    return [source(card) if card.first[0] in "vi" else card for card in cards]


def joined(start: set[str], cards: Sequence[Card], never: set[str]) -> list[set[str]]:
    """The nodes that these elements join to those at the start, one element further in each set."""
    rings, seen = [start], start | never
    while near := {node for card in cards if rings[-1] & {*terminals(card)} for node in terminals(card)} - seen:
        rings.append(near)
        seen |= near
    return rings


def _driven(netlist: Netlist, signals: Sequence[Card]) -> str | None:
    """Where the only AC source, or else the only waveform, meets the circuit. Other sources may be in series."""
    signals = [card for card in signals if number(split(card.text)[6]) != 0] or signals
    if len(signals) != 1 or signals[0].first[0] != "v":
        return None
    others = [card for card in netlist.top.elements if card is not signals[0]]
    chain = [card for card in others if card.first.startswith(("v", "r_v"))]
    held = set[str]().union(*joined({"0"}, [card for card in chain if card.first[0] == "v"], set()))
    carried = set[str]().union(*joined({*terminals(signals[0])} - held, chain, held))
    met = carried & {node for card in others if card not in chain for node in terminals(card)}
    return met.pop() if len(met) == 1 else None


def _far_end(netlist: Netlist, source: str) -> str | None:
    """Of a passive circuit: the node that lies furthest from the input, if only one does."""
    cards = netlist.top.elements
    if any(card.first[0] not in "rclkv" for card in cards):
        return None
    rails = {node for card in cards if card.first.startswith("v_rail") for node in terminals(card)}
    rings = joined({source}, [card for card in cards if card.first[0] != "v"], {"0", *rails})
    *_, far = filter(None, ({node for node in ring if not _INNER.search(node)} for ring in rings))
    return far.pop() if len(far) == 1 and source not in far else None


def _block(top: Block, name: str | None) -> Block:
    if name is not None and top.inner:
        return top.pick(name)
    outermost = top.outermost()
    if len(outermost) == 1:
        return outermost[0]
    if not outermost:
        raise SpecError("there is no circuit here. Give a SPICE netlist, or an LTspice or KiCad schematic.")
    names = [block.name for block in outermost]
    raise SpecError(f"there are only subcircuits here. Name one with `subckt`: {few(names, MOST_NODES)}.")


def _node(
    given: str | None, port: str, nodes: Sequence[str], notes: list[str], wired: Callable[[list[str]], str | None]
) -> str:
    """The node that was given; or else the one that a name, or the wiring, plainly makes this port."""
    labels = [node for node in nodes if not node.startswith(("net-_", "unconnected-_"))]  # KiCad makes up the others.
    if given is not None:
        name = node_name(str(given))
        if found := [node for node in (name, f"/{name}") if node in nodes]:  # KiCad puts a slash before each label.
            return found[0]
        nodes = labels if labels[1:] else nodes
        if len(nodes) <= MOST_NODES:
            raise unknown(f"{port} node", given, nodes)
        raise SpecError(f"no node is called `{name}`. Say which is the {port} with `{port}`: {few(nodes, MOST_NODES)}.")
    nodes = [node for node in (labels if labels[1:] else nodes) if not _INNER.search(node)]
    exact, usual, likely = ([n for n in nodes if re.fullmatch(names, n.rpartition("/")[2])] for names in _USUAL[port])
    if len(exact) == 1:
        return exact[0]
    found = exact or usual or ([] if port == "input" and wired([]) else likely)
    if not (node := found[0] if len(found) == 1 else wired(found)):
        why = f"{few(found)} could each be the {port}" if found else f"no node is called `{_USUAL[port][0]}`"
        raise SpecError(f"{why}. Say which is the {port} with `{port}`: {few(nodes, MOST_NODES)}.")
    notes.append(f"The {port} is taken to be node {node}; `{port}` names another.")
    return node


def is_port_name(name: str) -> bool:
    return any(re.fullmatch(names[1], name.lower()) for names in _USUAL.values())
