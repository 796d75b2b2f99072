"""A netlist's subcircuits as a tree, and the clean text of the parts of it that are used."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from spice.errors import SpecError, unknown
from spice.reading import dialects
from spice.reading.cards import Card, split
from spice.reading.expression import MAX_EXPANSION, Expansion, names
from spice.reading.leaks import leaks
from spice.reading.safety import OPTIONS, is_card

MAX_ELEMENTS = 50_000  # A netlist may have this many, with every subcircuit expanded.
MAX_NESTING = 40

_IGNORED = re.compile(
    r"\.(ac|dc|op|tran|noise|tf|pz|sens|disto|four|fft|print|plot|probe\S*|save|meas\w*|backanno|title|width|net|wave"
    r"|step|mc|wcase|ic|temp|opt\w*|savebias|loadbias|ferret|watch)"
)


@dataclass(eq=False)
class Block:
    """A subcircuit, or the top level. `prepare` turns its `cards` into clean `elements` and `directives`."""

    name: str = ""
    pins: tuple[str, ...] = ()
    outer: "Block | None" = None
    header: Card | None = None
    rival: Card | None = None  # This is the header of another definition of this name.
    cards: list[Card] = field(default_factory=list)
    inner: dict[str, "Block"] = field(default_factory=dict)
    models: dict[str, Card] = field(default_factory=dict)
    defaults: dict[str, str] = field(default_factory=dict)
    parameters: dict[str, str] = field(default_factory=dict)
    functions: dict[str, tuple[tuple[str, ...], str]] = field(default_factory=dict)
    elements: list[Card] = field(default_factory=list)
    directives: list[Card] = field(default_factory=list)
    size: int | None = None  # This counts elements, with subcircuits expanded. It is -1 while being worked out.

    @classmethod
    def of(cls, cards: Iterable[Card]) -> "Block":
        top = block = cls()
        for card in cards:
            if card.first == ".subckt":
                words = dialects.divide(card.text)[0]
                if len(words) < 2 or len(list(block.scopes)) > MAX_NESTING:
                    raise card.error(f"a subcircuit needs a name, and they nest up to {MAX_NESTING} deep.")
                block = cls(words[1], tuple(words[2:]), block, card)
            elif card.first == ".ends":
                if not block.outer:
                    raise card.error("no `.subckt` is open here. Remove this line.")
                first = block.outer.inner.setdefault(block.name.lower(), block)
                first.rival = first.rival or (block.header if first._written != block._written else None)
                block = block.outer
            elif card.first == ".model" and len(words := card.text.split()) > 2:
                block.models.setdefault(words[1].lower(), card)
            else:
                block.cards.append(card)
        if block.header:
            raise block.header.error("this subcircuit has no `.ends`. Add one.")
        return top

    @property
    def _written(self) -> str:
        return " ".join([*self.pins, *(card.text for card in self.cards)]).lower()

    @property
    def _globals(self) -> list[str]:
        return [
            w for scope in self.scopes for card in scope.cards if card.first == ".global" for w in card.text.split()
        ]

    @property
    def scopes(self) -> Iterator["Block"]:
        """This block, and those around it."""
        block: Block | None = self
        while block:
            yield block
            block = block.outer

    def find(self, name: str) -> "Block | None":
        return next((scope.inner[name.lower()] for scope in self.scopes if name.lower() in scope.inner), None)

    def pick(self, name: str) -> "Block":
        """The subcircuit that a user has named."""
        if str(name).lower() not in self.inner:
            raise unknown("subcircuit", name, (block.name for block in self.inner.values()))
        return self.inner[str(name).lower()]

    def outermost(self) -> list["Block"]:
        """The subcircuits that no other one places."""
        calls = (card for block in self.inner.values() for card in block.cards if card.first[0] == "x")
        placed = {dialects.divide(card.text)[0][-1].lower() for card in calls}
        return [block for name, block in self.inner.items() if name not in placed]

    def call(self, card: Card) -> tuple["Block", list[str], dict[str, str]]:
        """The subcircuit that an `X` card places, its nodes, and its parameters."""
        words, tail = dialects.divide(card.text)
        if len(words) < 2 or not (block := self.find(words[-1])):
            raise UndefinedError(card, words[-1])
        if len(words) - 2 != len(block.pins):
            raise card.error(f"{block.name} has {len(block.pins)} pins ({' '.join(block.pins)}): give as many nodes.")
        return block, words[1:-1], dialects.assignments(card, tail)

    def prepare(self, notes: list[str], depth: int = 0) -> int:
        """Clean this block and those that it places. The result is its count of elements."""
        if self.size is not None:
            return self.size
        self.size, size, seen = -1, 0, dict[str, Card]()
        if self.rival:
            raise self.rival.error("this subcircuit is defined twice, in two ways. Remove one.")
        if self.header:
            self.defaults = dialects.assignments(self.header, dialects.divide(self.header.text)[1])
        models = {name for scope in self.scopes for name in scope.models}
        # In an op-amp's model, `1M` and `1F` are meant as SPICE reads them.
        is_model = self.header and any(card.first[0] in "egfhbqjm" for card in self.cards) and len(self.pins) >= 5
        slips = [] if is_model else notes
        for card in self.cards:
            if card.first.startswith("."):
                self._directive(card, notes)
                continue
            if (twin := seen.setdefault(card.first, card)) is not card:
                raise card.error(f"this name is also used at {twin.where}. Rename one of them.")
            if card.first.startswith("x"):
                size += self._place(card, notes, depth) + 1
            else:
                self.elements += [Card(line, card.where) for line in dialects.element(card, models, slips)]
                size += 1
            if size > MAX_ELEMENTS:
                raise card.error(f"with subcircuits expanded, this is over the limit of {MAX_ELEMENTS:,} elements.")
        self.elements += leaks([*self.pins, *self._globals], self.elements) if self.header else []
        self.size = size
        return size

    def _place(self, card: Card, notes: list[str], depth: int) -> int:
        block, nodes, given = self.call(card)
        if block.size == -1 or depth >= MAX_NESTING:
            raise card.error(f"{block.name} contains itself, or lies over {MAX_NESTING} subcircuits deep.")
        size = block.prepare(notes, depth + 1)
        # LTspice lets an instance give parameters that the subcircuit never declared.
        block.defaults |= {name: "0" for name in given if name not in block.defaults | block.parameters}
        words = [card.text.split()[0], *nodes, block.name, *(f"{name}={x}" for name, x in given.items())]
        self.elements.append(Card(" ".join(words), card.where))
        return size

    def _directive(self, card: Card, notes: list[str]) -> None:
        first, rest = card.first, card.text.partition(" ")[2]
        function = re.fullmatch(r"(\w+) ?\(([\w ,]*)\) ?=? ?(.+)", rest)
        if first in (".func", ".param") and function:
            formal = tuple(function[2].lower().replace(",", " ").split())
            self.functions[function[1].lower()] = (formal, dialects.value_of(function[3]).strip("{}"))
        elif first in (".param", ".params"):
            rest = rest if "=" in rest else rest.replace(" ", "=", 1)
            self.parameters |= dialects.assignments(card, rest)
        elif first in (".global", ".nodeset"):
            self.directives.append(card)
        elif not _IGNORED.fullmatch(first):
            raise card.error(f"`{first}` is not supported here. Remove it, or put `*` in front of it.")
        elif first.startswith(".opt") or first == ".temp":
            settings = [f"temp={rest.partition(' ')[0]}"] if first == ".temp" else split(rest)
            for name, _, value in (word.lower().partition("=") for word in settings):
                if name in OPTIONS and is_card(line := f".options {name}={value}") and dialects.is_value(value):
                    self.directives.append(Card(line, card.where))
        elif first == ".step":
            step = re.search(r"(?i)\bparam (\w+) (?:list )?(\S+)", rest)
            if step and step[1].lower() not in self.parameters:
                self.parameters[step[1].lower()] = dialects.value_of(step[2])
            other = f" `--set {step[1]}=VALUE` chooses another." if step else ""
            notes.append(
                f"{card.where}: `.step` was skipped: one circuit is judged, with its nominal or first values.{other}"
            )

    def lines(self, only: "Block | None" = None) -> list[str]:
        """The clean text of this block with the definitions that it uses; or, for `only`, just those that it needs."""
        used = set(only.reach() if only else self.reach())
        while outer := {block.outer for block in used if block.outer and block.outer is not self} - used:
            used |= outer
        words = {word for block in used for word in block._mentions()}
        pending = list(words)
        while pending:
            name = pending.pop()
            definitions = [self.parameters.get(name, ""), self.functions.get(name, ((), ""))[1]]
            found = {word for text in definitions for word in names(text)}
            found |= _words(self.models[name].text) if name in self.models else set()
            pending += found - words
            words |= found
        return self._lines(used, words)

    def reach(self) -> list["Block"]:
        """This block, and every one that it places at any depth."""
        found: dict[Block, None] = {self: None}
        pending = [self]
        while pending:
            block = pending.pop()
            placed = {block.call(card)[0]: None for card in block.elements if card.first[0] == "x"}
            pending += [other for other in placed if other not in found]
            found |= placed
        return list(found)

    def _mentions(self) -> set[str]:
        texts = [card.text for card in self.elements] + list(self.defaults.values())
        if self.outer:
            texts += [*self.parameters.values(), *(body for _, body in self.functions.values())]
            texts += [card.text for card in self.models.values()]
        return _words(" ".join(texts))

    def _lines(self, used: set["Block"], words: set[str]) -> list[str]:
        lines = [f".param {name}={x}" for name, x in self.parameters.items() if name in words]
        lines += [f".func {f}({','.join(a)}) {{{body}}}" for f, (a, body) in self.functions.items() if f in words]
        cards = [Card(dialects.model(card), card.where) for name, card in self.models.items() if name in words]
        cards += self.directives + self.elements if self in used else []
        if self.header:
            defaults = ["params:", *(f"{name}={x}" for name, x in self.defaults.items())] if self.defaults else []
            lines.insert(0, " ".join([".subckt", self.name, *self.pins, *defaults]))
        functions = {name: f for scope in reversed(list(self.scopes)) for name, f in scope.functions.items()}
        expansion = Expansion(functions)
        for card in [*(Card(line, f"the definitions of {self.name or 'the netlist'}") for line in lines), *cards]:
            if not is_card(card.text):
                raise card.error("only plain circuit text is run, and this could name a file or an unknown model type.")
            if functions and expansion.length(card.text) > MAX_EXPANSION:
                raise card.error(f"its `.func`s call themselves, or expand to over {MAX_EXPANSION:,} characters.")
        lines += [card.text for card in cards]
        lines += [line for block in self.inner.values() if block in used for line in block._lines(used, words)]
        return [*lines, ".ends"] if self.header else lines


class UndefinedError(SpecError):
    """An `X` card names a subcircuit that the netlist does not hold."""

    def __init__(self, card: Card, name: str) -> None:
        super().__init__(str(card.error(f"the subcircuit {name} is not defined.")))


def _words(text: str) -> set[str]:
    return {*names(text), *re.split(r"[ (),=:]", text.lower())}
