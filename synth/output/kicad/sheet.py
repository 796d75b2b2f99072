"""The KiCad schematic: the design's own drawing and the panels under it, on the smallest paper that holds them."""

import math
from collections import Counter

from synth.circuit.assembly import Assembly
from synth.circuit.netlist import sweep_directive
from synth.circuit.realization import Realization, description
from synth.output.kicad import library, wiring
from synth.output.kicad.instances import instance
from synth.output.kicad.library import Glyph
from synth.output.kicad.panels import Panel, support
from synth.output.kicad.syntax import (
    FONT,
    STEP_MM,
    at,
    document,
    effects,
    identity,
    mm,
    node,
    plain,
    quoted,
    switch,
    uuid_of,
)
from synth.output.schematic.sheets import design_rows
from synth.topologies.drawing.blocks import caption
from synth.topologies.drawing.geometry import Flag, Sheet, Text
from synth.topologies.drawing.sheets import GAP, stacked
from synth.topologies.drawing.symbols import Style

PROJECT = "filter"
GENERATOR = node("generator", quoted("synth"))
SHEET = identity("sheet")
_FORMAT = "20250114"  # This is KiCad 9's format.
_PAPERS = {"A4": (297, 210), "A3": (420, 297), "A2": (594, 420), "A1": (841, 594), "A0": (1189, 841)}
_MARGIN = 7  # This many grid steps clear the frame.
_FOOT = 18  # This many grid steps clear the title block.
_TITLE_BLOCK = 48  # The title block reaches this many grid steps from the paper's edge.
_TITLE_LENGTH = 48  # A title is cut to this many characters.


def schematic(design: Realization, assembly: Assembly) -> tuple[str, list[Glyph]]:
    """The text of the .kicad_sch file, and the symbols that it uses."""
    paper, panel, foot = _laid_out(design, assembly)
    board, sheet = design.board, panel.sheet
    ports = {"in", "out", *board.setup.inputs, *(net for connector in assembly.connectors for net in connector.nets)}
    named = {net for placed in board.placed for net in (*placed.inputs, *placed.outputs)}
    added = list(wiring.missing_flags(sheet, sorted(named | ports)))
    flags = [Flag(assembly.net(flag.net), flag.at) for flag in (*sheet.flags, *added)]
    ports -= {flag.net for flag in added}  # A port's label would hide the wire that it stands on.
    # KiCad would warn of a label that stands alone.
    ports -= {net for net, count in Counter(flag.net for flag in flags).items() if count == 1}
    instances = [instance(symbol, assembly) for symbol in sheet.symbols]
    wires = wiring.fitted(sheet, instances)
    instances += panel.instances
    labels = []
    for number, flag in enumerate(flags, 1):
        way = wiring.heading(flag.at, wires)
        if flag.net in wiring.POWER_NETS:
            instances.append(wiring.power_symbol(flag, way, number))
        else:
            labels.append(wiring.label(flag, way, flag.net in ports))
    if board.setup.differential_out:  # `out` is then only there to be plotted.
        labels += [node("no_connect", node("at", mm(*x.at)), uuid_of("open", x)) for x in flags if x.net == "out"]
    glyphs = list({x.glyph.name: x.glyph for x in instances}.values())
    title = plain(design.name.strip() or description(design))[:_TITLE_LENGTH]
    text = document(
        "kicad_sch",
        node("version", _FORMAT),
        GENERATOR,
        node("uuid", quoted(SHEET)),
        node("paper", paper),
        node("title_block", node("title", quoted(title))),
        node("lib_symbols", *(f"\n    {glyph.text(library.LIBRARY)}" for glyph in glyphs)),
        *wiring.wire_lines(wires, [pin for x in instances for pin in x.pins], {flag.at for flag in flags}),
        *labels,
        *(_text(text) for text in sheet.texts if text.style != "label"),
        _text(Text(sweep_directive(design.spec, board), (_MARGIN, foot), FONT), simulated=True),
        *(x.text(PROJECT, SHEET) for x in instances),
        node("sheet_instances", node("path", quoted("/"), node("page", quoted("1")))),
    )
    return text, glyphs


def _laid_out(design: Realization, assembly: Assembly) -> tuple[str, Panel, int]:
    """The paper, all that is on it, and the first free line."""
    for name, size in _PAPERS.items():
        wide, high = (math.floor(x / STEP_MM) for x in size)
        room = wide - 2 * _MARGIN
        drawing = stacked(design_rows(design, Style(FONT, room, powered=False)))
        whole = Panel(drawing) + support(assembly, drawing, room).moved(0, math.ceil(drawing.box.bottom) + GAP)
        notes = _notes(assembly, wide - _MARGIN - _TITLE_BLOCK)
        below = math.ceil(whole.sheet.box.bottom) + GAP + 1
        whole = (whole + Panel(notes.moved(0, below))).moved(_MARGIN, _MARGIN)
        box = whole.sheet.box
        foot = math.ceil(box.bottom) + 1
        if box.right <= wide - _MARGIN + 1 and below + _MARGIN - GAP <= high - _FOOT and foot <= high - _MARGIN:
            return quoted(name), whole, foot
    sides = (f"{(x + _FOOT) * STEP_MM:.0f}" for x in (box.right, foot))
    return " ".join((quoted("User"), *sides)), whole, foot


def _notes(assembly: Assembly, room: int) -> Sheet:
    notes = []
    if assembly.packages:
        notes.append("Place each bypass capacitor at its supply pin.")
    if not all(package.sold_as for package in assembly.packages):
        notes.append("The op-amp's package and pins are the usual ones: check them against the part that you buy.")
    remarks = {name: choice.note for name, choice in assembly.choices.items() if choice.note and choice.tolerance}
    for remark in dict.fromkeys(remarks.values()):
        notes.append(f"{', '.join(name for name in remarks if remarks[name] == remark)}: {remark}")
    notes.append("The sources, and any source or load resistor, are left off the board and the BOM.")
    return caption("Notes", notes, room, FONT)


def _text(text: Text, simulated: bool = False) -> str:
    """KiCad would pass on to the simulator any text that looks like a directive, unless it is told not to."""
    look = effects("" if text.align == "center" else text.align, text.size, bold=text.style == "title")
    place = at(text.at)
    return node("text", quoted(plain(text.text)), switch("exclude_from_sim", not simulated), place, look, uuid_of(text))
