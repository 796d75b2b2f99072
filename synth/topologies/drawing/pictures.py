"""Rows of a schematic as a picture, and the row that shows one stage alone."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from spice.circuit import GROUND
from spice.errors import SpecError
from synth.files import write_whole
from synth.spec.setup import REFERENCE, Setup
from synth.topologies.drawing.blocks import Drawn, mirrored_block, stage_block
from synth.topologies.drawing.geometry import Sheet
from synth.topologies.drawing.mirrored import upper_first
from synth.topologies.drawing.sheets import finished, pages, stacked
from synth.topologies.drawing.symbols import DRAWING


def stage_rows(stage: Drawn, setup: Setup) -> list[Sheet]:
    """The parts bear the names of their roles, as in `Stage.values`."""
    ports, common = {port: port for port in ("in", "in2", "out")}, REFERENCE if setup.single_supply else GROUND
    if legs := stage.topology.legs:
        ports = dict(zip(("in", "in-", "out", "out-"), legs, strict=False))
    placed = stage.topology.elements(stage.pieces, setup.opamp, lambda branch: branch.role, "s1", ports, common)
    elements = {
        role: tuple(replace(e, name=role + letter) for e, letter in zip(group, "ab", strict=True))
        if group[1:]
        else group
        for role, group in placed.items()
    }
    if legs:
        return [finished(mirrored_block(stage, elements, upper_first(elements, legs[:2]), "", DRAWING), DRAWING)]
    return [finished(stage_block(stage, elements, ("in", "out"), "", DRAWING), DRAWING)]


def svg(rows: Sequence[Sheet]) -> str:
    """One <svg> element, which shrinks to fit when it stands in an HTML page."""
    from synth.topologies.drawing import render

    return render.svg(stacked(rows))


def save(rows: Sequence[Sheet], path: str | os.PathLike[str]) -> Path:
    """Draw to a file of the kind that its name ends in."""
    suffix = Path(path).suffix.lower() if isinstance(path, str | os.PathLike) else ""
    if suffix not in (".svg", ".png", ".pdf"):
        raise SpecError(f"cannot draw a schematic to {str(path)!r}: give a file name that ends in .svg, .png or .pdf.")
    from synth.topologies.drawing import render

    if suffix == ".pdf":
        return write_whole(path, render.pdf(pages(rows)))
    return write_whole(path, svg(rows) if suffix == ".svg" else render.png(stacked(rows)))
