"""From an LTspice schematic to its netlist: place each symbol's pins, and follow the wires between them."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from scipy.sparse import coo_array, csgraph

from spice.errors import SpecError
from spice.pins import ROLES
from spice.reading.cards import plain
from spice.reading.files import find
from spice.reading.hookup import is_port_name
from spice.schematics.drawn import Drawn, Triangle
from spice.schematics.symbols import Point, Symbol, attributes, lines_of, symbol_named
from spice.text import few, read_text

MAX_ITEMS = 5000  # One sheet may have this many wires and symbols.
MAX_DEPTH = 10  # Sheets may lie within sheets to this depth.

_AT = r"(-?\d{1,9}) (-?\d{1,9})"
_WIRE = re.compile(rf"^WIRE {_AT} {_AT}$", re.MULTILINE)
_FLAG = re.compile(rf"^FLAG {_AT} (.+)", re.MULTILINE)
_SYMBOL = re.compile(rf"^SYMBOL (.+) {_AT} ([RM])(0|90|180|270)((?:\n(?:WINDOW|SYMATTR) .*)*)$", re.MULTILINE)
_DIRECTIVE = re.compile(rf"^TEXT {_AT} \w+ (?:\d+ )?!(.*)", re.MULTILINE)
_KNOWN = re.compile(
    r"(Version|SHEET|WINDOW|SYMATTR|TEXT|IOPIN|DATAFLAG|LINE|RECTANGLE|CIRCLE|ARC|BUSTAP)\b", re.IGNORECASE
)
_LIBRARY = re.compile(r".+\.[a-z]\w{1,4}", re.IGNORECASE)
_REACH = 256  # A symbol's pins are taken to lie within so many of the sheet's units of its place.
_COIL_OHMS = "1m"  # LTspice gives this to an inductor that names no series resistance.


@dataclass(frozen=True)
class _Placed:
    """`pins` are on the sheet. `attributes` are the symbol's, and over them the sheet's."""

    kind: str
    symbol: Symbol
    pins: list[Point]
    attributes: dict[str, str]

    def __getitem__(self, name: str) -> str:
        return self.attributes.get(name, "").removeprefix('""')


def read_asc(text: str, path: Path) -> Drawn:
    drawn = Drawn(partial(_rewritten, text), "Put each one's .asy file beside the schematic.")
    reader = _Reader(drawn)
    reader.sheet(text, path, ())
    drawn.lines.extend([*(f'.lib "{library}"' for library in sorted(reader.libraries)), ".model D D", ".end"])
    return drawn


class _Reader:
    def __init__(self, drawn: Drawn) -> None:
        self.drawn, self.libraries, self._blocks = drawn, set[str](), set[Path]()

    def sheet(self, text: str, path: Path, chain: tuple[Path, ...], header: str = "") -> None:
        """Add a sheet's lines, after those of the sheets that it places. With a `header`, as a subcircuit."""
        text = _checked(lines_of(text), path)
        placed, unknown = _symbols(text, path)
        net, ends = _nets(text, [pin for one in placed for pin in one.pins])
        if unknown and header:
            raise SpecError(f"{path.name} has symbols that are not known here: {few([*unknown])}. {self.drawn.cure}")
        for name, (x, y) in unknown.items():
            # Its pins are not known. They may be at any loose end, and on anything that is drawn near it.
            near = (at for at in net if ends[at] < 2 or max(abs(at[0] - x), abs(at[1] - y)) <= _REACH)
            self.drawn.strangers[name] = {net[at]: "unseen" for at in near}
        blocks = [self._block(one, (*chain, path.resolve())) for one in placed]
        if header:
            self.drawn.lines.append(header)
        for one, block in zip(placed, blocks, strict=True):
            roles = one.symbol.roles or ()
            if loose := [r for r, at in zip(roles, one.pins, strict=False) if r in ("in+", "in-") and ends[at] < 2]:
                raise SpecError(
                    f"{path.name}: nothing is wired to the {loose[0]} pin of {one['instname']} ({one.kind}). Wire it; "
                    f"or, if your symbol is not the stock one, put its .asy file beside the schematic."
                )
            line = self._line(one, [net[pin] for pin in one.pins], block, path)
            self.drawn.add(line, None if header else one["instname"])
            if roles and not header:
                plus, minus, high, low, out = (net[one.pins[roles.index(role)]] for role in ROLES)
                self.drawn.triangles[plain(line.split()[0]).lower()] = Triangle((plus, minus), out, (high, low))
        for *_, directive in _DIRECTIVE.findall(text):
            lines = re.sub(r"\\(.)", lambda match: {"n": "\n", "\\": "\\"}.get(match[1], match[0]), directive)
            self.drawn.lines.extend(line for line in lines.split("\n") if line.strip().lower() != ".end")
        if header:
            self.drawn.lines.append(".ends")

    def _block(self, one: _Placed, chain: tuple[Path, ...]) -> str | None:
        """The name of the subcircuit for a symbol that stands for another sheet."""
        if one["prefix"] or not (file := one.symbol.path):
            return None
        name = re.sub(r"\W", "_", file.stem)
        if not (path := find(f"{file.stem}.asc", file.parent)):
            raise SpecError(f"{one['instname']} stands for the sheet {file.stem}.asc. Put that beside {file.name}.")
        if path.resolve() in chain or len(chain) > MAX_DEPTH:
            raise SpecError(f"{path.name} contains itself, or lies over {MAX_DEPTH} sheets deep.")
        if path not in self._blocks:
            self._blocks.add(path)
            self.sheet(read_text(path), path, chain, f".subckt {name} {' '.join(map(_node, one.symbol.names))}")
        return name

    def _line(self, one: _Placed, nodes: list[str], block: str | None, path: Path) -> str:
        letter, name = one["prefix"][:1].upper() or "X", "_".join(one["instname"].split())
        model, value, second = one["spicemodel"], block or one["value"], one["value2"]
        libraries = [one["modelfile"]]
        if letter == "X" and _LIBRARY.fullmatch(model):  # Then `Value` is only what the sheet shows.
            libraries, model, value, second = [*libraries, model], "", second or value, ""
        value = "" if letter == "X" and model and "=" not in value else value  # `SpiceModel` names the subcircuit.
        rest = " ".join([model, value, second, one["spiceline"], one["spiceline2"]])
        if not name or not (rest.strip() or letter in "VI"):
            raise SpecError(
                f"{path.name}: {name or 'a symbol'} ({one.kind}) has no {'value' if name else 'name'}. Give it one."
            )
        self.libraries.update(filter(None, libraries))
        if letter == "X" and (roles := one.symbol.roles):
            self.drawn.roles[rest.split()[0].lower()] = roles
        if letter == "L" and "rser" not in rest.lower():
            rest += f" Rser={_COIL_OHMS}"
        head = f"X{name}" if letter == "X" else name if name[0].upper() == letter else f"{letter}_{name}"
        return " ".join([head, *nodes, rest])


def _checked(text: str, path: Path) -> str:
    """A line that was skipped could be a wire, so each must be understood."""
    lines = text.split("\n")
    for line in lines:
        if not (_KNOWN.match(line) or _WIRE.fullmatch(line) or _FLAG.fullmatch(line) or _SYMBOL.fullmatch(line)):
            raise SpecError(f"{path.name}: the line {line[:60]!a} is not one that LTspice writes. Save the file again.")
    if sum(line.startswith(("WIRE", "SYMBOL", "FLAG")) for line in lines) > MAX_ITEMS:
        raise SpecError(f"{path.name} has over {MAX_ITEMS:,} wires and symbols. Give a sheet with the filter alone.")
    return text


def _symbols(text: str, path: Path) -> tuple[list[_Placed], dict[str, Point]]:
    """Those that are known, and the place of each of the others."""
    placed, unknown, found = [], dict[str, Point](), _SYMBOL.findall(text)
    symbols = {name: symbol_named(name, path.parent) for name in {name for name, *_ in found}}
    for name, x, y, mirror, angle, rest in found:
        given, kind = attributes("SYMATTR", rest), name.replace("\\\\", "\\")
        if not (symbol := symbols[name]):
            unknown[f"{kind} ({given.get('instname', '?')})"] = int(x), int(y)
        elif symbol.pins:
            turned = (complex(*pin) * (1, 1j, -1, -1j)[int(angle) // 90] for pin in symbol.pins)
            pins = [(int(x) + int(-z.real if mirror == "M" else z.real), int(y) + int(z.imag)) for z in turned]
            placed.append(_Placed(kind, symbol, pins, symbol.attributes | given))
    return placed, unknown


def _node(label: str) -> str:
    return "0" if label.lower() == "gnd" else re.sub(r"[\s(),;=]", "_", label)


def _nets(text: str, pins: Iterable[Point]) -> tuple[dict[Point, str], Counter[Point]]:
    """Each point's net, and how many things meet there. A wire joins all that lies on it, but no wire that crosses."""
    wires = np.array(_WIRE.findall(text), np.int64).reshape(-1, 2, 2)
    flags = [((int(x), int(y)), _node(label)) for x, y, label in _FLAG.findall(text)]
    ends = Counter([*pins, *(at for at, _ in flags)])
    number = {at: k for k, at in enumerate(dict.fromkeys([*ends, *((x, y) for x, y in wires.reshape(-1, 2).tolist())]))}
    points, links, first = np.array([*number], float).reshape(-1, 2), [], dict[str, int]()
    for a, b in wires:
        straight = (points[:, 0] - a[0]) * (b[1] - a[1]) == (points[:, 1] - a[1]) * (b[0] - a[0])
        on = np.flatnonzero(straight & ((points - a) * (points - b) <= 0).all(axis=1))
        links += [(int(on[0]), int(k)) for k in on]
        ends.update((int(x), int(y)) for x, y in points[on])
    links += [(first.setdefault(label.lower(), number[at]), number[at]) for at, label in flags]
    graph = coo_array((np.ones(len(links)), np.array(links, int).reshape(-1, 2).T), (len(number),) * 2)
    groups = csgraph.connected_components(graph, directed=False)[1]
    ranked = sorted(flags, key=lambda flag: (flag[1] == "0", is_port_name(flag[1])))
    names = {groups[number[at]]: label for at, label in ranked}
    spare = (name for k in range(1, len(number) + len(first) + 1) if (name := f"n{k:03}") not in first)
    for group in groups:
        names[group] = names.get(group) or next(spare)
    return {at: names[groups[k]] for at, k in number.items()}, ends


def _rewritten(text: str, values: Mapping[str, str]) -> str:
    def changed(block: re.Match[str]) -> str:
        if (value := values.get(attributes("SYMATTR", lines_of(block[0])).get("instname", ""))) is None:
            return block[0]
        new, count = re.subn(
            r"(?im)^(\s*SYMATTR[ \t]+Value[ \t]+)(\{[^}\n]*\}|\S+( (?!\S*=)\S+)?)", rf"\g<1>{value}", block[0]
        )
        return new if count else f"{new}\nSYMATTR Value {value}"

    return re.sub(r"(?m)^[ \t]*SYMBOL\s.*(\n\s*(WINDOW|SYMATTR)\s.*)*", changed, text)
