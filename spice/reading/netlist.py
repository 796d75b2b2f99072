"""Read anyone's netlist: into clean, self-contained text for ngspice, and into elements for our own analysis."""

import contextlib
import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, lru_cache, partial
from pathlib import Path

from spice.errors import SpecError
from spice.linear import Element
from spice.reading import dialects
from spice.reading.behavioural import linear_part
from spice.reading.cards import Card, Deck, plain, split
from spice.reading.expression import NotConstantError, Parameters, names
from spice.reading.missing import Spare, missing_subcircuits
from spice.reading.safety import ELEMENTS, is_comment
from spice.reading.subcircuits import Block, UndefinedError
from spice.values import parse_value, spice_number

_ANALYSIS = re.compile(r"\.end|\.(ac|print) [\w .+\-()]*", re.ASCII)
# ngspice cannot place a subcircuit that has both parameters and a dot in its name.
_DOTTED = re.compile(r"(?i)( level)\.(\d[ab]?)(?= |$)")
_TERMINALS = {"s": 4, "t": 4, "q": 3, "j": 3, "m": 3, "z": 3, "k": 0}  # Any other element has two.
_MOST_NOTES = 12

StandIn = Callable[[Block, dict[str, float]], Sequence[str] | None]


@lru_cache(maxsize=4096)
def node_name(written: str) -> str:
    name = plain(written).lower()
    return "0" if name == "gnd" else name


@dataclass(frozen=True)
class Instance:
    """A placed subcircuit. `alone` expands it by itself, with its pins' numbers from 1 as their nodes."""

    name: str
    subckt: str
    nodes: tuple[str, ...]
    alone: Callable[[], "Flat"]


@dataclass(frozen=True)
class Flat:
    """A circuit with its subcircuits expanded. `others` names what is not linear, and so is not among `elements`.

    `cards` holds each element's card, and `levels` each source's DC value, by name. An instance comes before those
    within it. `clipping` names the elements that are linear only between their rails. A subcircuit by itself has
    the names of its `pins`, and `stands_in` is true if these elements are a linear stand-in for it.
    """

    elements: list[Element]
    others: list[str]
    cards: dict[str, Card] = field(default_factory=dict)
    levels: dict[str, float] = field(default_factory=dict)
    instances: list[Instance] = field(default_factory=list)
    clipping: list[str] = field(default_factory=list)
    pins: tuple[str, ...] = ()
    stands_in: bool = False

    def with_values(self, values: Mapping[str, float]) -> "Flat":
        """With these parts' values changed."""
        changed = [
            replace(e, value=values[e.name]) if e.name in values and e.kind in "RCL" else e for e in self.elements
        ]
        return replace(self, elements=changed)

    def add(self, inner: "Flat") -> None:
        self.elements.extend(inner.elements)
        self.others.extend(inner.others)
        self.cards.update(inner.cards)
        self.levels.update(inner.levels)
        self.instances.extend(inner.instances)
        self.clipping.extend(inner.clipping)


@dataclass(frozen=True)
class Netlist:
    """`notes` says what was skipped or assumed. `original` is the text as given, if that needed no change at all."""

    top: Block
    notes: tuple[str, ...] = ()
    original: str | None = None
    has_title: bool = True

    @property
    def text(self) -> str:
        """What ngspice may be given."""
        return self.original or "\n".join(["* netlist", *self.top.lines(), ".end", ""])

    @property
    def nodes(self) -> list[str]:
        """The top level's nodes, without ground."""
        return sorted({node for card in self.top.elements for node in terminals(card)} - {"0"})

    def with_elements(self, cards: Sequence[Card]) -> "Netlist":
        """The same definitions, with these elements at the top level."""
        return replace(self, top=replace(self.top, elements=list(cards)), original=None)

    def with_parameters(self, values: Mapping[str, object]) -> "Netlist":
        """With other values for these of its parameters. They are as people write them, so `1M` is mega."""
        numbers = {name: spice_number(parse_value(value, "", name)) for name, value in values.items()}
        notes = (*self.notes, *(f"The parameter {name} is set to {x}." for name, x in numbers.items()))
        top = replace(self.top, parameters=self.top.parameters | numbers)
        return replace(self, top=top, notes=notes, original=None) if values else self

    def flatten(self, stand_in: StandIn | None = None) -> Flat:
        """`stand_in` may give the lines of a linear subcircuit, to take the place of one that is not linear."""
        shared = {"0"} | {
            node_name(word)
            for block in self.top.reach()
            for card in block.directives
            if card.first == ".global"
            for word in card.text.split()[1:]
        }

        expansions: dict[tuple[object, ...], Callable[[], Flat]] = {}  # Like instances are expanded only once.

        def expand(block: Block, prefix: str, ports: dict[str, str], known: Parameters, swap: StandIn | None) -> Flat:
            def node(written: str) -> str:
                name = node_name(written)
                return name if name in shared else ports.get(name, prefix + name)

            flat = Flat([], [])
            for card in block.elements:
                try:
                    if card.first[0] != "x":
                        _add(flat, card, block, prefix, node, known)
                        continue
                    inner, nodes, given = block.call(card)
                    values = {name: known.evaluate(text) for name, text in given.items()}
                except NotConstantError:
                    flat.others.append(prefix + card.first)
                    continue
                except SpecError as error:
                    raise card.error(str(error)) from None
                name, nodes = prefix + card.first, [*map(node, nodes)]
                alone = partial(place, inner, "x.", [str(k + 1) for k in range(len(nodes))], known, values, swap)
                shared_alone = expansions.setdefault((inner, *values.items()), cache(alone))
                flat.instances.append(Instance(name, inner.name, tuple(nodes), shared_alone))
                flat.add(place(inner, f"{name}.", nodes, known, values, swap))
            return flat

        def place(
            block: Block,
            prefix: str,
            nodes: list[str],
            known: Parameters,
            values: dict[str, float],
            swap: StandIn | None,
        ) -> Flat:
            ports = dict(zip(map(node_name, block.pins), nodes, strict=True))
            scope = known.within(block.defaults | block.parameters, block.functions, values)
            flat = replace(expand(block, prefix, ports, scope, None), pins=block.pins)
            if not (flat.others and swap):
                return flat
            if lines := swap(block, values):
                (linear,) = definitions("\n".join(lines)).inner.values()
                linear.prepare([])
                return replace(place(linear, prefix, nodes, known, {}, None), stands_in=True)
            hopeless = {prefix + card.first for card in block.elements if card.first[0] != "x"} & {*flat.others}
            return Flat([], [prefix[:-1]]) if hopeless else expand(block, prefix, ports, scope, swap)

        return expand(self.top, "", {}, Parameters(self.top.parameters, self.top.functions), stand_in)


def terminals(card: Card) -> list[str]:
    """The nodes of a clean element. Of a transistor or a behavioural source, only those that are certain."""
    kind, words = card.first[0], split(card.text)
    if kind == "x":
        return [node_name(word) for word in dialects.divide(card.text)[0][1:-1]]
    count = 4 if kind in "eg" and _is_linear(words) else _TERMINALS.get(kind, 2)
    return [node_name(word) for word in words[1 : count + 1]]


def _is_linear(words: list[str]) -> bool:
    """For a controlled source or a coupling."""
    length = dialects.LINEAR_WORDS[words[0][0].upper()]
    return len(words) == length and dialects.is_value(words[-1]) and not re.search("[({=]", "".join(words[:-1]))


def _add(flat: Flat, card: Card, block: Block, prefix: str, node: Callable[[str], str], known: Parameters) -> None:
    name, words = prefix + card.first, split(card.text)
    flat.cards[name] = card
    if card.first[0] == "b" or (card.first[0] == "e" and not _is_linear(words)):
        *control, gain = linear_part(card.text, known)
        flat.elements.append(Element("E", name, tuple(map(node, [*words[1:3], *control])), gain))
        flat.clipping.append(name)
        return
    flat.elements.append(_element(card, block, prefix, node, known))
    if card.first[0] in "vi":
        with contextlib.suppress(NotConstantError):
            flat.levels[name] = known.evaluate(words[4])


def _element(card: Card, block: Block, prefix: str, node: Callable[[str], str], known: Parameters) -> Element:
    kind, words, name = card.first[0].upper(), split(card.text), prefix + card.first
    nodes = tuple(map(node, terminals(card)))
    if kind in "VI":
        return Element(kind, name, nodes, known.evaluate(words[6]) if len(words) > 6 else 0)
    if kind in "RCL":
        options = dict(word.split("=", 1) for word in words[4:] if "=" in word)
        if len(options) < len(words[4:]) or options.keys() - {"m", "tc1", "tc2", "noisy"}:
            raise NotConstantError
        if not (copies := known.evaluate(options.get("m", "1"))) > 0:
            raise SpecError("m counts the parts in parallel, and must be above zero.")
        return Element(kind, name, nodes, known.evaluate(words[3]) * (copies if kind == "C" else 1 / copies))
    if kind not in "EGFHK" or not _is_linear(words):
        raise NotConstantError
    controls = [word.lower() for word in words[1 + len(nodes) : -1]]
    for control in controls:
        if control[0] not in ("l" if kind == "K" else "veh") or all(control != c.first for c in block.elements):
            raise SpecError(f"there is no {'inductor' if kind == 'K' else 'voltage source'} named {control}.")
    return Element(kind, name, nodes, known.evaluate(words[-1]), tuple(prefix + control for control in controls))


def definitions(text: str) -> Block:
    """A library's subcircuits, models and parameters. Whatever else it holds is left out."""
    deck = Deck()
    deck.read(text, None)
    return library_of(deck.cards)


def library_of(cards: Sequence[Card]) -> Block:
    top = Block.of(cards)
    top.cards = [card for card in top.cards if card.first in (".param", ".params", ".func")]
    top.prepare([])
    top.parameters.setdefault("pi", repr(math.pi))
    return top


def read(text: str, path: Path | None = None, spare: Spare | None = None) -> Netlist:
    """Includes are sought beside `path`. `spare` may define a missing subcircuit, given its name and count of pins."""
    deck = Deck()
    deck.read(text, path)
    cards, notes = deck.cards, deck.notes
    untitled = bool(deck.title and _is_element(deck.title, cards))
    if deck.title and untitled:
        notes.append(
            f"{deck.title.where} is read as an element. Simulators take it for the title: put a `*` line above."
        )
    elif deck.title:
        cards.remove(deck.title)
    cards = [replace(card, text=_DOTTED.sub(r"\1\2", card.text)) if card.first[0] in "x." else card for card in cards]
    top = Block.of([*cards, *missing_subcircuits(cards, spare, notes)])
    try:
        top.prepare(notes)
    except UndefinedError as error:
        lost = " or ".join(deck.missing[:3])
        cure = f"Put {lost} beside this file" if lost else "Add its `.subckt` or `.include`"
        raise SpecError(f"{error} {cure}, or let `opamp` name a part to stand in for it.") from None
    top.parameters.setdefault("pi", repr(math.pi))
    notes += _milliohms(top, cards)
    if len(notes) > _MOST_NOTES:
        notes[_MOST_NOTES:] = [f"{len(notes) - _MOST_NOTES} more notes like these are left out."]
    clean, given = top.lines(), text.split("\n")
    kept = [line for line in given if not (is_comment(line) or _ANALYSIS.fullmatch(line))]
    untouched = sorted(kept) == sorted(clean) and given[0].startswith("* ") and ".end" in given and not notes
    return Netlist(top, tuple(notes), text if untouched else None, not untitled)


def _milliohms(top: Block, cards: list[Card]) -> Iterator[str]:
    """A warning for each parameter written like `1M` that gives a resistor its value."""
    resistors = (card for block in top.reach() for card in block.elements if card.first[0] == "r")
    used = {name for card in resistors for name in names(split(card.text)[3])}
    for card in cards:
        for match in re.finditer(r"\b(\w+) ?= ?\{?[\d.]+M\d*(ohms?)?\b", card.text):
            if match[1].lower() in used:
                yield f"{card.where}: SPICE reads {match[0]} as milliohms. Mega is `Meg`."


def _is_element(title: Card, cards: list[Card]) -> bool:
    """A first line such as `RC low pass 1k` is a title, since no other line has its nodes."""
    words = [node_name(word) for word in split(title.text)]
    known = {
        node_name(w) for card in cards if card is not title and card.first[0] != "." for w in card.text.split()[1:6]
    }
    if len(words) < 3 or title.text[0].upper() not in ELEMENTS:
        return False
    if {*words[1:3]} <= known | {"0"}:
        return True
    return bool({*words[1:3]} & known - {"0"}) and len(words) > 3 and dialects.is_value(words[3])
