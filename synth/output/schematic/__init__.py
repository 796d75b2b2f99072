"""Schematics: drawings and LTspice files, both from the topologies' layouts.

A layout is read (`sketch`), spaced out around its labelled symbols (`symbols`, `spacing`), titled (`blocks`), wired to
its neighbours (`rows`) and headed (`sheets`). `drawing` is imported late, since it loads schemdraw and matplotlib.
"""

import os
from pathlib import Path
from typing import TYPE_CHECKING

from spice.asc import asc
from spice.errors import SpecError
from spice.geometry import Sheet
from spice.writer import model_lines
from synth.output.files import write_whole
from synth.output.netlist import sweep_directive
from synth.output.schematic.rows import stacked
from synth.output.schematic.sheets import design_rows, pages, stage_rows
from synth.output.schematic.symbols import LTSPICE
from synth.topologies import Stage

if TYPE_CHECKING:
    from synth.result import Design


def _rows(subject: "Design | Stage") -> list[Sheet]:
    return stage_rows(subject) if isinstance(subject, Stage) else design_rows(subject)


def design_svg(subject: "Design | Stage") -> str:
    """One <svg> element, which shrinks to fit when it stands in an HTML page."""
    from synth.output.schematic import drawing

    return drawing.svg(stacked(_rows(subject)))


def page_svgs(design: "Design") -> list[str]:
    """The same drawing in pieces that each fit a printed page."""
    from synth.output.schematic import drawing

    return [drawing.svg(page) for page in pages(design_rows(design))]


def save_schematic(subject: "Design | Stage", path: str | os.PathLike[str]) -> Path:
    """Draw to a file of the kind that its name ends in."""
    suffix = Path(path).suffix.lower() if isinstance(path, str | os.PathLike) else ""
    if suffix not in (".svg", ".png", ".pdf"):
        raise SpecError(f"cannot draw a schematic to {str(path)!r}: give a file name that ends in .svg, .png or .pdf.")
    from synth.output.schematic import drawing

    rows = _rows(subject)
    if suffix == ".pdf":
        return write_whole(path, drawing.pdf(pages(rows)))
    return write_whole(path, drawing.svg(stacked(rows)) if suffix == ".svg" else drawing.png(stacked(rows)))


def asc_text(design: "Design") -> str:
    """The LTspice schematic, with its sources, its op-amp model and its sweep."""
    directives = [[sweep_directive(design.spec, design.board)], model_lines(design.board.setup.opamp)]
    return asc(stacked(design_rows(design, LTSPICE)), directives)
