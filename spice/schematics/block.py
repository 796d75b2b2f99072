"""Cut one block out of a board: what carries the signal between two nets, and what biases it."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from spice.errors import SpecError
from spice.reading.cards import Card
from spice.reading.hookup import FIXTURE, Hookup
from spice.reading.leaks import LEAK_OHMS
from spice.reading.netlist import node_name
from spice.schematics.drawn import RAIL, Drawn
from spice.schematics.graph import Graph, flood, is_labelled, is_named_input, is_named_output, is_reference
from spice.text import few

HOLD = "v_hold"  # The name of a source that holds a net which is made elsewhere begins so.
_MOST_LISTED = 24  # A note names so many of the parts that are outside.
# To see whether an unknown pin matters, it is tried as so many ohms to ground.
_INPUT_OHMS = 1e6
_LOAD_OHMS = 1e4
_SHORT_OHMS = 1.0


class Doubt(NamedTuple):
    """Something unknown is wired to `node`.

    It matters if a resistor of `ohms` from there to ground would change the gain, and always if `ohms` is zero.
    The verdict then says that `what` is not judged; or, if the doubt `is_fatal`, there is no verdict.
    """

    node: str
    ohms: float
    what: str
    is_fatal: bool = False


@dataclass(frozen=True)
class Block:
    """The part of a board that is judged.

    `guessed` names each source whose level nothing states, by its net. `guesses_supply` is true if one feeds an
    op-amp. `caveats` and `unjudged` are for the verdict's heading.
    """

    hookup: Hookup
    guessed: dict[str, str] = field(default_factory=dict)
    guesses_supply: bool = False
    doubts: list[Doubt] = field(default_factory=list)
    caveats: list[str] = field(default_factory=list)
    unjudged: list[str] = field(default_factory=list)


def shown(node: str, drawn: Drawn) -> str:
    """A net as the user would name it: by its shortest label, or else by one of its pins."""
    names = [x for x, net in drawn.aliases.items() if net.lower() == node and (x in node) == is_labelled(node)]
    return min(names, key=len, default=node).upper()


def not_known(names: list[str], drawn: Drawn) -> SpecError:
    return SpecError(f"these symbols are wired into the filter, and are not known here: {few(names)}. {drawn.cure}")


def cut(hookup: Hookup, drawn: Drawn, stated: Mapping[str, float], is_current: bool = False) -> Block:
    """`stated` gives the volts of nets that are made elsewhere. An unknown symbol on the path raises `SpecError`.

    A voltage at the input cuts off all that comes before it. A current does not.
    """
    source, output = hookup.input, hookup.output
    unfed = {*stated, output}  # A rail that is the filter's output is not fed.
    cards = [c for c in hookup.netlist.top.elements if not (_is_rail(c) and node_name(c.text.split()[1]) in unfed)]
    graph = Graph(cards, drawn)
    sources = [card for card in cards if card.first[0] == "v" and card.first != hookup.drive]
    # A floating source carries the signal, and is no rail.
    rails = flood(["0"], lambda here: [x for c in sources if here in graph.ends[c] for x in graph.ends[c]], set())
    held = rails | {*stated} | ({source} if hookup.direct and not is_current else set())
    made = _made_elsewhere(graph, source, output, held)
    held |= {*made}
    inner = graph.bearing_on(output, held) | (set() if hookup.direct else graph.bearing_on(source, held))
    kept = _kept(graph, inner, held, source, output)
    used = {node for card in kept for node in graph.ends[card]} | {source, output}
    doubts = [*_strangers(graph, drawn, inner, made, hookup), *_loose_ends(graph, drawn, inner - {source, output})]
    if not drawn.has_models:
        _require_feedback(graph, inner, held, source)
    holds = {node: stated.get(node, 0.0) for node in sorted((used - {source}) & {*stated, *made})}
    feeds = [
        card for card in cards if card.first[0] in "vk" and card not in kept and _is_needed(card, graph, used, kept)
    ]
    added = [Card(f"{HOLD}{k} {node} 0 DC {volts!r}", FIXTURE) for k, (node, volts) in enumerate(holds.items())]
    unnamed = {*map(node_name, drawn.unnamed_rails)} - {source}
    guessed = {node: card.first for node, card in zip(holds, added, strict=True) if node in made}
    guessed |= {node: card.first for card in feeds if _is_rail(card) for node in graph.ends[card] & unnamed}
    supplies = {node for card in kept if card in graph.triangles for node in graph.triangles[card].rails}
    elements = [card for card in cards if card in kept or card in feeds] + added
    elements += _leaks(elements, drawn)

    signal = inner | {source} | (used & rails - {"0"})
    remarks = [x for x in drawn.remarks if {*map(node_name, x.nets)} & (signal if len(x.nets) == 1 else signal - rails)]
    notes = [*dict.fromkeys(remark.note for remark in remarks), *_outside(graph, cards, kept, used - rails)]
    diodes = [c for c in kept if c.first[0] == "d" and not drawn.has_models and not graph.ends[c] & (held - {source})]
    unjudged = [x.unjudged for x in remarks] + [f"what {_designator(card)} does to the signal" for card in diodes]
    return Block(
        replace(hookup, netlist=hookup.netlist.with_elements(elements), notes=(*hookup.notes, *notes)),
        guessed,
        bool(supplies & unnamed & {*guessed}),
        doubts,
        [remark.caveat for remark in remarks if remark.caveat],
        sorted({*filter(None, unjudged)}),
    )


def _require_feedback(graph: Graph, inner: set[str], held: set[str], source: str) -> None:
    """A comparator is no filter, and a loop that closes on another sheet cannot be judged on this one."""
    for card in (card for node in sorted(inner) for card in graph.drivers[node]):
        inputs, output, _ = graph.triangles[card]
        if not graph.reached_from(output, held) & {*inputs}:
            cure = "Name an output ahead of it, or give the sheet that closes its loop"
            if source in inputs and source in graph.reached_from(output, held - {source}):
                cure = "The input is its summing node: name an input ahead of that, or use ports='current'"
            raise SpecError(f"{_designator(card)} has no feedback between these two nets. {cure}.")


def _is_rail(card: Card) -> bool:
    return card.first.startswith(RAIL.lower())


def _designator(card: Card) -> str:
    """Of the symbol that a line stands for."""
    name = card.first.upper()
    return name.split("_")[1] if name[1:2] == "_" else name.removeprefix("X") if name[1:2].isalpha() else name


def _is_needed(card: Card, graph: Graph, used: set[str], kept: set[Card]) -> bool:
    """For a source or a coupling. The sheet's own sources all stay, since they may stand on each other."""
    if card.first[0] == "k":
        return {*card.text.lower().split()[1:-1]} <= {other.first for other in kept}
    return not _is_rail(card) or bool(graph.ends[card] & used - {"0"})


def _made_elsewhere(graph: Graph, source: str, output: str, held: set[str]) -> list[str]:
    """The nets that bear on the output, and that something off the sheet must be driving."""
    made = list[str]()
    while True:
        steady = held | {*made}
        inner = sorted(graph.bearing_on(output, steady) - graph.outputs - {source, output})
        driven = (node for node in inner if _is_driven(graph, node, source, steady, held - {source, "0"}))
        # A net that the signal has to pass is no reference, whatever it is called.
        node = next((x for x in driven if output in graph.reached_from(source, steady | {x})), None)
        if node is None:
            return made
        made.append(node)


def _is_driven(graph: Graph, node: str, source: str, held: set[str], rails: set[str]) -> bool:
    """True if this net's pins, its name or its label say that it is driven from outside the block."""
    lead, pins = graph.leads.get(node), graph.pins_on(node)
    if "output" in pins:
        return True
    if is_reference(node):
        return not _is_made_here(graph, node, rails)
    if not lead or lead == "output" or is_named_output(node) or pins - {"other"}:
        return False
    is_dead_end = len(graph.beside(node) - {node, "0"}) + len(graph.readers[node]) <= 1
    return (
        is_named_input(node)
        or (is_dead_end and node not in graph.reached_from(source, held))
        or (is_dead_end and not graph.beside(node) & graph.outputs and lead == "input")
    )


def _is_made_here(graph: Graph, node: str, rails: set[str]) -> bool:
    """True if a divider from a rail makes this reference, or a buffer that does not itself stand on it."""
    near = graph.beside(node, "rl")
    users = graph.reached_from(node, rails | {"0"})
    buffers = (graph.triangles[card] for other in near for card in graph.drivers[other])
    further = {
        x for other in near - graph.outputs - {"0"} if not graph.readers[other] for x in graph.beside(other, "rl")
    }
    return bool((near | further) & rails) or any(buffer.inputs[0] not in users for buffer in buffers)


def _kept(graph: Graph, inner: set[str], held: set[str], source: str, output: str) -> set[Card]:
    """All that is on the inner nodes, and the passive loads on the op-amps' outputs and on the input."""
    kept = {card for node in inner for card in graph.drivers[node] or graph.on[node]}
    known = inner | held
    loads = {card for card in graph.on[source] if graph.ends[card] <= known}
    for card in (card for node in inner & graph.outputs for card in graph.on[node]):
        group = flood(graph.ends[card] - known, graph.beside, known)
        parts = {card, *(other for node in group for other in graph.on[node])}
        if not group & graph.outputs and all(part.first[0] in "rcld" for part in parts):
            loads |= parts
    loads -= kept
    while True:  # A load that ends in nothing is dropped. A known node counts twice, so it is never a loose end.
        uses = Counter([source, output, *known, *known, *(node for card in loads for node in graph.ends[card])])
        if not (loose := {card for card in loads if min(uses[node] for node in graph.ends[card]) < 2}):
            return kept | loads
        loads -= loose


def _strangers(graph: Graph, drawn: Drawn, inner: set[str], made: list[str], hookup: Hookup) -> Iterator[Doubt]:
    """A doubt for each pin of an unknown symbol in the block. One that may carry the signal raises `SpecError`."""
    source, output, fatal = hookup.input, hookup.output, []
    is_cut = output not in graph.reached_from(source, {*graph.on} - inner)
    for name, pins in graph.strangers.items():
        within, kinds = pins.keys() & inner, {*pins.values()}
        feeds = {node for node in pins.keys() & {*made} if pins[node] == "output" and not is_reference(node)}
        reads = (within - {output}) | ({source} if pins.get(source, "output") != "output" else set())
        is_unseen = "unseen" in kinds and (within or source in pins)
        bridges = "part" in kinds and len(within) + (source in pins) > 1 and within - graph.outputs
        if is_unseen or bridges or (feeds and reads) or (is_cut and within):
            fatal.append(name)
        designator = name.split()[0]
        if name[0] in "CL" and "part" in kinds and within & graph.outputs:
            yield Doubt(min(within & graph.outputs), 0, f"the load of {designator}")
        for node in sorted(within - graph.outputs):
            is_passive = pins[node] == "part" and name[0] in "RCL"
            if pins[node] == "input":
                yield Doubt(node, _INPUT_OHMS, f"the load of {designator}")
            elif (node == output or is_reference(node)) and not is_passive:
                yield Doubt(node, _LOAD_OHMS, f"the load of {designator}")
            else:
                yield Doubt(node, _SHORT_OHMS, name, is_fatal=True)
    if fatal:
        raise not_known(fatal, drawn)


def _loose_ends(graph: Graph, drawn: Drawn, inner: set[str]) -> Iterator[Doubt]:
    """The inner nets that leave the sheet, and those at which a part ends in nothing but a label."""
    for node in sorted(inner - graph.outputs):
        is_loose = len(graph.on[node]) == 1 and not graph.readers[node] and is_labelled(node)
        if (node in graph.leads or is_loose) and not graph.pins_on(node):
            yield Doubt(node, _SHORT_OHMS, f"what else is on {shown(node, drawn)}")


def _leaks(cards: list[Card], drawn: Drawn) -> list[Card]:
    """A resistor to ground for each island between capacitors. One with an op-amp's input is a fault, and is left."""
    graph = Graph(cards, drawn)
    fixed = {node for card, ends in graph.ends.items() if card.first[0] not in "rclvd" for node in ends}
    settled, leaks = flood({"0", *fixed}, lambda here: graph.beside(here, "rlv"), set()), list[Card]()
    for node in sorted({*graph.on} - settled):
        if node not in settled:
            leaks.append(Card(f"R_leak{len(leaks)} {node} 0 {LEAK_OHMS}", FIXTURE))
            settled |= flood([node], lambda here: graph.beside(here, "rlv"), set())
    return leaks


def _outside(graph: Graph, cards: list[Card], kept: set[Card], signal: set[str]) -> Iterator[str]:
    """The notes that list every part that is left out, those that meet the block first."""
    own = {*map(_designator, kept)}
    left = [
        c for c in cards if c not in kept and c.first[0] != "v" and _designator(c) not in own and c.where != FIXTURE
    ]
    parts = {_designator(card): graph.ends[card] for card in left} | {x: {*pins} for x, pins in graph.strangers.items()}
    if near := [name for name, nets in parts.items() if nets & signal]:
        yield f"Outside the block, but wired to it, and left out: {few(near, _MOST_LISTED)}."
    if far := [name for name, nets in parts.items() if not nets & signal]:
        yield f"Off the signal's path, and left out: {few(far, _MOST_LISTED)}."
