"""The whole schematic of a design or of one stage, as rows under a heading."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from spice.geometry import Sheet
from synth.board import Board
from synth.output.schematic.blocks import caption, stage_block
from synth.output.schematic.rows import board_rows, finished, stacked
from synth.output.schematic.symbols import DRAWING, Style
from synth.output.summary import description
from synth.topologies import Stage

if TYPE_CHECKING:
    from synth.result import Design

_PAGE = 112  # grid steps: with a full row's width, the shape of A4 or Letter within the margins


def design_rows(design: "Design", style: Style = DRAWING) -> list[Sheet]:
    board, setup = design.board, design.board.setup
    rows = board_rows(board, style)
    low, high = setup.supply
    notes = [str(design.spec)]
    if amplifiers := board.amplifiers:
        names = " to ".join(dict.fromkeys([amplifiers[0].name, amplifiers[-1].name]))
        rails = f"vcc = {high:+g} V and vee = " + (f"{low:+g} V" if low else "0 V (ground)")
        notes.append(f"{names}: {setup.opamp.name} op-amp{'s' * (len(amplifiers) > 1)}, supplied from {rails}.")
    if board.reference:
        notes.append(f"The input must be biased at {setup.bias:g} V.")
    title = f"{design.name}: " * bool(design.name.strip()) + description(design)
    width = max(46 * style.font, *(row.box.right for row in rows))
    return [caption(title, [note[0].upper() + note[1:] for note in notes], width, style.font, 1.4 * style.font), *rows]


def stage_rows(stage: Stage) -> list[Sheet]:
    """The parts bear the names of their roles, as in `Stage.values`."""
    setup = replace(stage.setup, source=0)
    # Only the stage is drawn, so the values of the mid-rail divider do not matter.
    placed = Board((stage,), setup, reference=(1, 1) if setup.single_supply else None).placed[0]
    elements = {
        role: tuple(replace(e, name=role + "ab"[k] * (len(group) > 1)) for k, e in enumerate(group))
        for role, group in placed.elements.items()
    }
    return [finished(stage_block(replace(placed, elements=elements), "", DRAWING), DRAWING)]


def pages(rows: Sequence[Sheet]) -> list[Sheet]:
    """The rows, shared out among pages."""
    groups = [list(rows[:2])]
    for row in rows[2:]:
        if stacked([*groups[-1], row]).box.bottom > _PAGE:
            groups.append([])
        groups[-1].append(row)
    return [stacked(group) for group in groups]
