"""The whole schematic of a design, as rows under a heading."""

from synth.analysis.levels import statement
from synth.analysis.tolerance.tight import tight_parts
from synth.circuit.realization import Realization, description
from synth.output.schematic.rows import board_rows
from synth.topologies.drawing.blocks import caption
from synth.topologies.drawing.geometry import Sheet
from synth.topologies.drawing.symbols import DRAWING, Style


def design_rows(design: Realization, style: Style = DRAWING) -> list[Sheet]:
    board, setup = design.board, design.board.setup
    rows = board_rows(board, style)
    low, high = setup.supply
    notes = [str(design.spec)]
    if amplifiers := board.amplifiers:
        names = " to ".join(dict.fromkeys([amplifiers[0].designator, amplifiers[-1].designator]))
        rails = f"vcc = {high:+g} V and vee = " + (f"{low:+g} V" if low else "0 V (ground)")
        kind = "fully differential amplifier" if setup.differential_out else "op-amp"
        notes.append(f"{names}: {setup.opamp.name} {kind}{'s' if len(amplifiers) > 1 else ''}, supplied from {rails}.")
    if setup.single_supply or setup.sets_levels:
        notes.append(f"{statement(design)}.")
    if board.tight:
        notes.append(f"{tight_parts(board)}.")
    title = (f"{design.name}: " if design.name.strip() else "") + description(design)
    width = max(46 * style.font, *(row.box.right for row in rows))
    return [caption(title, [note[0].upper() + note[1:] for note in notes], width, style.font, 1.4 * style.font), *rows]
