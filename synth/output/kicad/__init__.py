"""A KiCad project that is ready for layout: the schematic (`sheet`), its symbols (`library`) and its `models`."""

import json
import os
from pathlib import Path

from spice.errors import SpecError
from synth.circuit.assembly import Assembly
from synth.circuit.realization import Realization
from synth.files import read_bytes, write_files
from synth.output.kicad import models
from synth.output.kicad.library import LIBRARY
from synth.output.kicad.sheet import GENERATOR, PROJECT, SHEET, schematic
from synth.output.kicad.syntax import document, node, with_libraries

_SETTINGS = f"{PROJECT}.kicad_pro"
_SCHEMATIC = f"{PROJECT}.kicad_sch"
_SYMBOLS = f"{PROJECT}.kicad_sym"
_TABLE = "sym-lib-table"
MERGED = (_SETTINGS, _TABLE)  # These files are written with what the folder already had in them.
_LIBRARY_FORMAT = "20241209"  # This is KiCad 9's format.


def project_files(design: Realization, folder: Path) -> dict[str, str | bytes]:
    """The files to write into this folder, by name. The project's settings and its other libraries stay."""
    assembly = Assembly(design.board)
    text, glyphs = schematic(design, assembly)
    settings = {"meta": {"filename": _SETTINGS, "version": 1}, "sheets": [[SHEET, "Root"]]}
    return {
        _SETTINGS: read_bytes(folder / _SETTINGS) or json.dumps(settings, indent=2) + "\n",
        _SCHEMATIC: text,
        _SYMBOLS: document(
            "kicad_symbol_lib", node("version", _LIBRARY_FORMAT), GENERATOR, *(x.text() for x in glyphs)
        ),
        **({models.FILE: models.library_text(assembly.packages)} if assembly.packages else {}),
        _TABLE: with_libraries(read_bytes(folder / _TABLE), "sym_lib_table", {LIBRARY: f"${{KIPRJMOD}}/{_SYMBOLS}"}),
    }


def as_folder(folder: str | os.PathLike[str]) -> Path:
    if not isinstance(folder, str | os.PathLike) or "\0" in str(folder):
        raise SpecError(f"the folder is {folder!r}: give a folder's name, like 'board'.")
    return Path(folder)


def write_project(design: Realization, folder: str | os.PathLike[str]) -> Path:
    """The path that comes back is that of the .kicad_pro file."""
    write_files(as_folder(folder), project_files(design, Path(folder)), MERGED)
    return Path(folder, _SETTINGS)
