"""Have kicad-cli export a schematic's nets. It is given a copy, which names no file that `find` would not give."""

import os
import re
import shutil
import subprocess
import tempfile
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path, PureWindowsPath
from xml.etree import ElementTree

from spice.errors import SpecError
from spice.reading.files import find
from spice.schematics.sexpr import Edit, Node, edited, parse, quoted
from spice.text import read_text

MAX_SHEETS = 50
_SECONDS = 120
_INSTALLED = (
    "/Applications/KiCad/KiCad.app/Contents/MacOS/kicad-cli",
    "C:/Program Files/KiCad/*/bin/kicad-cli.exe",
    "%LOCALAPPDATA%/Programs/KiCad/*/bin/kicad-cli.exe",
)
_LIBRARY_FIELDS = ("Sim.Library", "Spice_Lib_File")
_MODEL_FIELD = re.compile(r"Sim\.|Spice_(Primitive|Model|Lib_File|Node_Sequence)")
_LOST = "_NO_NET_"  # KiCad names a net so where it could not follow the wires.
BUILT_IN = "kicad_builtin_opamp"


@dataclass
class Export:
    """`sheets` are the files as they were read, the root first. `nets` and `spice` are what KiCad made of them."""

    sheets: list[Node] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    nets: ElementTree.Element = field(default_factory=lambda: ElementTree.Element("export"))
    spice: str = ""


def export(text: str, path: Path) -> Export:
    program, found = _program(path), Export()
    with tempfile.TemporaryDirectory(prefix="kicad-") as name:
        root = Path(name) / _stage(text, path, Path(name), found, {})
        try:
            found.nets = ElementTree.fromstring(_run(program, root, "kicadxml", path))
        except ElementTree.ParseError:
            raise SpecError(
                f"kicad-cli's netlist of {path.name} cannot be read. Open it in KiCad, and save it."
            ) from None
        names = (part.get("ref", "") for part in found.nets.iterfind("components/comp"))
        if unnamed := next((name for name in names if "?" in name), None):
            raise SpecError(
                f"the schematic is not annotated ({unnamed}). Run Tools > Annotate Schematic in KiCad, and save."
            )
        found.spice = _run(program, root, "spice", path)
    if _LOST in found.spice:
        raise SpecError(f"KiCad cannot work out the nets of {path.name} by itself. Give its project's root sheet.")
    return found


def installed() -> str | None:
    """Where kicad-cli is, if anywhere."""
    places = (Path(os.path.expandvars(place)) for place in _INSTALLED)
    usual = (file for place in places if place.is_absolute() for file in _matching(place))
    newest = max(usual, key=lambda file: [int(x) for x in re.findall(r"\d+", file.parents[1].name)], default=None)
    return shutil.which("kicad-cli") or (str(newest) if newest else None)


def _program(path: Path) -> str:
    if not (program := installed()):
        raise SpecError(
            f"{path.name} is a KiCad schematic, and kicad-cli, which reads it, was not found. Install KiCad 8 or "
            "later and put kicad-cli on the PATH; or give the netlist from File > Export > Netlist > Spice."
        )
    return program


def _matching(pattern: Path) -> list[Path]:
    return list(Path(pattern.anchor).glob(str(pattern.relative_to(pattern.anchor))))


def _run(program: str, root: Path, form: str, path: Path) -> str:
    out = root.with_suffix(f".{form}")
    line = [program, "sch", "export", "netlist", "--format", form, "-o", str(out), str(root)]
    try:
        done = subprocess.run(line, capture_output=True, text=True, errors="replace", timeout=_SECONDS, check=False)
    except (OSError, subprocess.TimeoutExpired) as error:
        raise SpecError(f"kicad-cli did not finish on {path.name}: {error}. Give its SPICE netlist.") from None
    if not out.is_file():
        said = " ".join((done.stderr or done.stdout).split())[:200].rstrip(".")
        raise SpecError(f"kicad-cli cannot read {path.name} ({said}). It may be from a later KiCad than this one.")
    return read_text(out)


def _stage(text: str, path: Path, folder: Path, found: Export, staged: dict[Path, str], place: str = "") -> str:
    """Copy a sheet and those within it to this folder. The result is the copy's name."""
    if len(staged) >= MAX_SHEETS:
        raise SpecError(f"the schematic has over {MAX_SHEETS} sheets. Give the filter's own sheet.")
    name = staged[path.resolve()] = f"sheet{len(staged)}.kicad_sch"
    found.sheets.append(sheet := parse(text, path.name))
    place, edits = place or f"/{sheet.word('uuid')}", list[Edit]()
    uses = Counter(path.words[1] for symbol in sheet.all("symbol") for path in _instances(symbol))
    for item in sheet.all("symbol", "sheet"):
        if item.kind == "symbol" and not found.sheets[0].all("symbol_instances"):  # KiCad 6 lists them in the root.
            edits += _placed(item, place, uses)
        edits += _with_model(item, path, found.notes)
        for key in {"Sheetfile", "Sheet file"} & item.properties.keys():
            if not (inner := find(item.field(key), path.parent)):
                raise SpecError(
                    f"{path.name} has the sheet {item.field(key)!r}, which was not found. Put it beside it."
                )
            within = f"{place}/{item.word('uuid')}"
            copy = staged.get(inner.resolve()) or _stage(read_text(inner), inner, folder, found, staged, within)
            edits.append(item.properties[key].set(copy))
    (folder / name).write_text(edited(text, edits), encoding="utf-8")
    return name


def _instances(symbol: Node) -> list[Node]:
    projects = (project for instances in symbol.all("instances") for project in instances.all("project"))
    return [path for project in projects for path in project.all("path") if path.words[1:]]


def _placed(symbol: Node, place: str, uses: Counter[str]) -> list[Edit]:
    """A sheet of a larger project has its symbols placed under another root, and KiCad would lose their nets.

    A sheet that is used several times has the designators of one use: that in which most of its symbols have one.
    """
    paths = _instances(symbol)
    if any(path.words[1] == place for path in paths):
        return []
    named = (path for path in paths if "?" not in path.word("reference"))
    own = max(named, key=lambda path: (uses[path.words[1]], path.words[1]), default=Node())
    words = own.word("reference") or symbol.field("Reference"), own.word("unit") or symbol.word("unit") or "1"
    name, unit = (re.sub(r'["\\()\s]', "_", word) for word in words)
    new = f'(instances (project "" (path {quoted(place)} (reference "{name}") (unit {unit}))))'
    return [*(old.remove() for old in symbol.all("instances")), (symbol.end - 1, symbol.end - 1, new)]


def _with_model(symbol: Node, path: Path, notes: list[str]) -> list[Edit]:
    """Its library by the full path. Where that is missing, it is left with no model at all."""
    for key in _LIBRARY_FIELDS:
        if written := symbol.field(key):
            if library := find(written.replace("${KIPRJMOD}", "."), path.parent):
                return [symbol.properties[key].set(os.path.abspath(library))]
            note = f"The library {PureWindowsPath(written).name!a} was not found, and was left out."
            if note not in notes and not symbol.field("Sim.Name").startswith(BUILT_IN):
                notes.append(note)
            return [field.remove() for name, field in symbol.properties.items() if _MODEL_FIELD.match(name)]
    return []
