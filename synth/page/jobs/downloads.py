"""A design's files, made from the very design that the browser shows: it sends that back as it was saved."""

import io
import zipfile
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from spice.errors import unknown
from synth.analysis.advice import POOR_YIELD
from synth.analysis.study import Study, try_verify
from synth.errors import LayoutError
from synth.loading import load
from synth.output import report, saving, schematic, touchstone
from synth.output.folder import write_folder, write_with_pcb
from synth.output.pcb import fab
from synth.page import events
from synth.page.asking import Ask
from synth.result import Design

_ALL, _KICAD, _SCHEMATIC = "filter.zip", "kicad.zip", "schematic.svg"
_FILES = {
    "report.html": "The whole report, in one file",
    _KICAD: "A KiCad project, ready for layout",
    "bom.csv": "The bill of materials, with part numbers and prices",
    "filter.cir": "The netlist, for ngspice",
    "filter.ltspice.cir": "The netlist, for LTspice",
    "filter.asc": "The schematic, for LTspice",
    _SCHEMATIC: "The schematic, as a picture",
    "response.png": "The response, as a picture",
    "design.json": "The saved design: drop it on this page to open it again",
}
_BOARD_ZIP = "board.zip"
_TO_ORDER = {
    "gerbers.zip": (fab.GERBERS, "For the board house"),
    "assembly-bom.csv": (fab.BOM, "The parts, for JLCPCB's assembly"),
    "positions.csv": (fab.POSITIONS, "Where each part lies, for JLCPCB's assembly"),
}
_FOLDER = Path("synth-out")


def _files(design: Study) -> dict[str, str]:
    return _FILES | ({touchstone.FILE: "The S-parameters"} if design.spec.passive == "lc" else {})


def offered(design: Study) -> events.Event:
    return {"event": "downloads", "files": list(_files(design).items()), "all": _ALL, "saved": saving.dumps(design)}


def held(ask: Ask) -> Design:
    path = Path(".held.json")  # no upload has a name like this
    path.write_text(ask.held, encoding="utf-8")
    return load(path)


def download(ask: Ask) -> None:
    if (name := ask.fields.get("which", _ALL)) not in (known := (_ALL, *_FILES, touchstone.FILE)):
        raise unknown("file", name, known)
    ask.tell({"event": "file", "content": events.packed(_content(held(ask), name))})


def board(ask: Ask) -> None:
    """Lay the board out. Its files go with it, and those to order only if it has passed."""
    design = held(ask)
    try:
        pcb, _ = write_with_pcb(design, _FOLDER, try_verify(design)[0])
    except LayoutError as error:
        lines = [str(error).replace(str(_FOLDER), _BOARD_ZIP)]
        ask.tell(_board_event("FAIL", "bad", lines, {}, {}))
        return
    is_plain = pcb.verdict and not pcb.verdict.caveats and design.build_yield >= POOR_YIELD
    lines = [*pcb.problems, *str(replace(pcb, verdict=None)).split("\n  ")[1:]]
    if pcb.verdict is not None:
        lines.append("ngspice has judged the circuit again, with those strays")
    orders = {name: (about, (_FOLDER / path).read_bytes()) for name, (path, about) in _TO_ORDER.items() if pcb}
    tone = "bad" if pcb.problems else "good" if is_plain else "warn"
    ask.tell(_board_event(pcb.heading, tone, lines, pcb.pictures, orders))


def _board_event(
    heading: str, tone: str, lines: list[str], pictures: Mapping[str, str], orders: dict[str, tuple[str, bytes]]
) -> events.Event:
    files = orders | {_BOARD_ZIP: ("Every file, with the board's KiCad project", _zipped(_FOLDER))}
    packed = [(name, about, events.packed(content)) for name, (about, content) in files.items()]
    said = {"heading": heading, "tone": tone, "lines": lines}
    return {"event": "board", **said, "pictures": dict(pictures), "files": packed}


def _content(design: Design, name: str) -> bytes:
    if name == _KICAD:
        return _zipped(design.to_kicad(_FOLDER).parent)
    if text := schematic.design_svg(design) if name == _SCHEMATIC else report.downloads(design).get(name):
        return text.encode(errors="replace")
    write_folder(design, _FOLDER, try_verify(design)[0])
    return _zipped(_FOLDER) if name == _ALL else (_FOLDER / name).read_bytes()


def _zipped(folder: Path) -> bytes:
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for path in sorted(path for path in folder.rglob("*") if path.is_file()):
            archive.write(path, path.relative_to(folder))
    return content.getvalue()
