"""From a netlist's lines to its cards: comments and commands left out, continuations joined, includes read."""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from spice.errors import SpecError
from spice.reading.files import find
from spice.reading.safety import CHARACTERS
from spice.text import MAX_FILE_BYTES, read_text

MAX_INCLUDE_DEPTH = 20
MAX_INCLUDES = 1000
MAX_CARD_LENGTH = 20_000

_REMARK = re.compile(r";|\s//|\s\$(?![NGD]_)|(?<=^ \.ends)\*", re.IGNORECASE)
_INCLUDE = re.compile(r"""\.(inc\w*|lib)\s+(?:"([^"]*)"|'([^']*)'|(.*\.\w+)(?=\s|$)|(\S+))\s*(\S*)""", re.IGNORECASE)
_STOCK_LIBRARY = re.compile(r"(universal)?opamps?\d*\.(sub|lib)|\w+_mathfunc\.inc|nom\.lib", re.IGNORECASE)
_BOARD_NETLIST = re.compile(
    r'\s*(\(export\b|"ExpressPCB Netlist"|\*PADS-PCB\*|\( ?\{ ?(OrCAD|EESchema))', re.IGNORECASE
)
_SCHEMATIC = re.compile(r"Version [\d.]+\s+SHEET |\(kicad_sch")
_OTHER_SCHEMATIC = re.compile(r"\s*(EESchema Schematic|<Qucs Schematic|<\?xml|v \{xschem|\$ \d+ [\d.e-]+ )")
_ENCRYPTED = re.compile(r"^(\$CDNENCSTART|\* LTspice Encrypted File)", re.MULTILINE)
_SPELLINGS = str.maketrans({"μ": "u", "Μ": "u", "Ω": "ohm", "ω": "ohm", "−": "-", "–": "-", "§": "_", "$": "_"})


def plain(text: str) -> str:
    """The text in the characters that a card may hold. Any other is spelt by its code, so that names stay apart."""
    text = unicodedata.normalize("NFKC", text).translate(_SPELLINGS)
    # A quoted value, as in mfg="A B", becomes one word.
    text = re.sub(r'(?<==)"[^"]*"', lambda match: match[0].replace(" ", "_"), text).replace('"', "")
    text = re.sub(r"'([^']*)'", r"{\1}", " ".join(text.split()))
    text = re.sub(r"(?i)(net-)\(([^()\s]*)\)", r"\1_\2_", text)  # These are KiCad's names for nets with no label.
    return re.sub(f"[^{CHARACTERS}]", lambda match: f"_x{ord(match[0]):x}_", text)


def split(text: str) -> list[str]:
    """A card's words. `name = value` is one word, and so is anything in braces."""
    if "{" not in text and "=" not in text:
        return text.split()
    words, depth = [""], 0
    for piece in re.split(r"([{} ])", re.sub(r" ?= ?", "=", text)):
        depth += (piece == "{") - (piece == "}")
        if piece == " " and depth <= 0:
            words.append("")
        else:
            words[-1] += piece
    return [word for word in words if word]


@dataclass(frozen=True)
class Line:
    """A line of a file, counted from 1."""

    path: Path | None
    number: int

    def __str__(self) -> str:
        return f"{self.path.name}, line {self.number}" if self.path else f"line {self.number}"


@dataclass(frozen=True)
class Card:
    """One statement, in plain ASCII, and the file and line where it begins."""

    text: str
    where: Line | str

    @property
    def first(self) -> str:
        return self.text.partition(" ")[0].lower()

    def error(self, what: str) -> SpecError:
        return SpecError(f"{self.where} ({self.text[:60]}{'...' if len(self.text) > 60 else ''}): {what}")


@dataclass
class Deck:
    """The cards of a netlist and of all that it includes. `missing` names the libraries that were not found."""

    cards: list[Card] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    missing: list[str] = field(default_factory=list)
    title: Card | None = None
    _size: int = 0
    _includes: int = 0

    def read(self, text: str, path: Path | None, section: str = "", chain: tuple[tuple[Path, str], ...] = ()) -> None:
        """Add the cards of a file, or of one `.lib` section of it. `chain` holds the files that led here."""
        self._size += len(text)
        if self._size > MAX_FILE_BYTES:
            raise SpecError(f"the netlist and its includes are over the limit of {MAX_FILE_BYTES // 10**6} MB.")
        if _SCHEMATIC.match(text):
            raise SpecError(f"{path or 'this'} is a schematic, where a netlist or a library is needed.")
        if _OTHER_SCHEMATIC.match(text):
            raise SpecError(
                f"{path or 'this'} is not a netlist, nor a schematic of LTspice (.asc) or KiCad 6 or later "
                "(.kicad_sch). Export its SPICE netlist, and give that."
            )
        if _BOARD_NETLIST.match(text):
            raise SpecError(
                f"{path or 'this'} is a PCB netlist, which lists connections for a layout. Give the schematic itself, "
                "or its SPICE netlist: File > Export > Netlist > Spice in KiCad, View > SPICE Netlist in LTspice."
            )
        if _ENCRYPTED.search(text):
            raise SpecError(f"{path or 'this'} is encrypted, and ngspice cannot run it. Use an unencrypted model.")
        statements = list(self._statements(text, path))
        sectioned = any(statement.lower().startswith(".endl") for _, statement in statements)
        inside, seen, top = "", {""}, not chain
        chain = (*chain, (path.resolve() if path else Path(), section))
        for index, (where, statement) in enumerate(statements):
            if len(statement) > MAX_CARD_LENGTH:
                raise SpecError(f"{where} is over the limit of {MAX_CARD_LENGTH:,} characters. Is this a netlist?")
            card, words = Card(plain(statement), where), statement.lower().split()
            if words[0] == ".endl" or (sectioned and words[0] == ".lib" and len(words) == 2 and "." not in words[1]):
                seen.add(inside := words[1] if words[0] == ".lib" else "")
            elif inside != section or not card.text:
                continue
            elif words[0] == ".end":
                if rest := statements[index + 1 :]:
                    self.notes.append(f"{rest[0][0]} and all after it were skipped: they follow `.end`.")
                break
            elif include := _INCLUDE.fullmatch(statement):
                self._include(include, card, path.parent if path else Path(), chain)
            else:
                self.title = card if top and where.number == 1 and statement[0] != "." else self.title
                self.cards.append(card)
        if section not in seen:
            raise SpecError(f"{path} has no `.lib` section named {section!r}. Check the name.")

    def _statements(self, text: str, path: Path | None) -> Iterator[tuple[Line, str]]:
        """Each statement with its continuations joined, and the line where it starts."""
        start, pieces, joined, aliases = 0, list[str](), False, False
        control = 0  # This is the line of the `.control` block that is open, or 0.
        for number, line in enumerate(re.split(r"\r\n?|\n", text), 1):
            line = re.sub("[\ufeff\u200b-\u200f\u2060\x1a\x00]", "", line).strip()
            if control:
                control = 0 if line.lower().startswith(".endc") else control
            elif aliases or line.lower().startswith(".aliases"):  # These are PSpice's names for its waveform viewer.
                aliases = not line.lower().startswith(".endaliases")
            elif line.lower().startswith(".cont"):
                control = number
                self.notes.append(f"{Line(path, number)}: the `.control` block was skipped; commands are never run.")
            elif line.startswith("*#"):
                self.notes.append(f"{Line(path, number)}: the `*#` line was skipped; commands are never run.")
            elif (line := _REMARK.split(" " + line)[0].strip()) and line[0] not in "*#":
                if pieces and not (joined or line[0] == "+"):
                    yield Line(path, start), " ".join(pieces)
                    pieces = []
                start, joined = start if pieces else number, line.endswith("\\\\")
                pieces += filter(None, [line.removeprefix("+").removesuffix("\\\\").strip()])
        if control:
            raise SpecError(f"{Line(path, control)}: this `.control` block has no `.endc`. Add one, or remove it.")
        if pieces:
            yield Line(path, start), " ".join(pieces)

    def _include(self, match: re.Match[str], card: Card, folder: Path, chain: tuple[tuple[Path, str], ...]) -> None:
        """A missing library is only noted, since a stand-in may serve for what it held."""
        name, section = next(filter(None, match.groups()[1:5]), "").replace("\\", "/"), match[6].lower()
        self._includes += 1
        if not (path := find(name, folder)):
            if _STOCK_LIBRARY.fullmatch(Path(name).name):
                return
            if match[1].lower() != "lib" and Path(name).suffix.lower() not in (".lib", ".sub", ".mod"):
                raise card.error("this file was not found. Put it beside the netlist, or correct the name.")
            self.missing.append(Path(name).name)
            self.notes.append(f"{card.where}: the library {Path(name).name!a} was not found, and was left out.")
        elif (path.resolve(), section) in chain:
            raise card.error(f"{path.name} includes itself. Remove this line.")
        elif len(chain) > MAX_INCLUDE_DEPTH or self._includes > MAX_INCLUDES:
            raise card.error(f"the limit is {MAX_INCLUDES:,} includes, nested {MAX_INCLUDE_DEPTH} deep. Use fewer.")
        else:
            self.read(read_text(path), path, section, chain)
