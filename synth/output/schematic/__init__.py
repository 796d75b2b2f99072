"""A design's schematic, as a picture and for LTspice: its stages and `bench` in `rows`, under a heading (`sheets`)."""

from spice.circuit import Part
from spice.writer import element_line, model_lines
from synth.circuit.netlist import converting_lines, summing_lines, sweep_directive
from synth.circuit.realization import Realization
from synth.output.schematic.ltspice import asc
from synth.output.schematic.sheets import design_rows
from synth.topologies.drawing import pictures
from synth.topologies.drawing.geometry import Flag, Sheet
from synth.topologies.drawing.sheets import pages, stacked
from synth.topologies.drawing.symbols import LTSPICE


def design_svg(design: Realization) -> str:
    """One <svg> element, which shrinks to fit when it stands in an HTML page."""
    return pictures.svg(design_rows(design))


def page_svgs(design: Realization) -> list[str]:
    """The same drawing in pieces that each fit a printed page."""
    return [pictures.svg([page]) for page in pages(design_rows(design))]


def asc_text(design: Realization) -> str:
    """The LTspice schematic, with its sources, its op-amp model and its sweep."""
    setup, sweep = design.board.setup, sweep_directive(design.spec, design.board)
    models = [] if design.board.is_passive else model_lines(setup.opamp, setup.differential_out)
    directives = [converting_lines(setup) + summing_lines(design.board), [sweep], models]
    sheet, parasitics = stacked(design_rows(design, LTSPICE)), design.board.parasitics
    if not parasitics.hz:
        return asc(sheet, directives)
    # The pads are directives, so each of their nets needs its name. A ladder's parts have their first end left or top.
    pins = {symbol.element.a: symbol.pins[0] for symbol in sheet.symbols if isinstance(symbol.element, Part)}
    unnamed = {pad.a for pad in parasitics.of_nodes} - {flag.net for flag in sheet.flags}
    sheet += Sheet(flags=tuple(Flag(net, pins[net]) for net in sorted(unnamed)))
    return asc(sheet, [*directives, list(map(element_line, parasitics.of_nodes))], parasitics.ltspice_options)
