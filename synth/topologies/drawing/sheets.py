"""Join blocks into rows, and rows into sheets and pages."""

import math
from collections.abc import Sequence

from synth.topologies.drawing.blocks import Block
from synth.topologies.drawing.geometry import Flag, Point, Sheet, wire
from synth.topologies.drawing.symbols import Style, terminal

GAP = 2  # This many grid steps lie between blocks, and between rows.
_PAGE = 112  # A page is this many grid steps high, which with a full row's width is the shape of A4 or Letter.


def chain(blocks: Sequence[Block], style: Style) -> Block:
    """Side by side under their titles, each output wired straight on to the next input."""
    sheet, titles, x = Sheet(), Sheet(), 0
    end: dict[str, Point] = {}
    for block in blocks:
        dy = 0
        for net, (port, level) in block.inputs.items():
            if net in end:
                dy = end[net][1] - level
                sheet += _link(net, end[net], (x + port, level + dy), style)
        sheet += block.sheet.moved(x, dy)
        titles += block.title.moved(x, 0)
        end = {net: (x + port, level + dy) for net, (port, level) in block.output.items()}
        x += block.width + GAP
    if titles.texts:
        sheet += titles.moved(0, math.floor(sheet.box.top - titles.box.bottom - 1))
    return Block(sheet, inputs=blocks[0].inputs, output=end)


def _link(net: str, start: Point, end: Point, style: Style) -> Sheet:
    """A level wire. For LTspice it bears the net's name, so that it can be probed as in the netlist."""
    if not style.powered:
        return wire(start, end)
    return wire(start, (end[0] - 1, end[1]), end) + Sheet(flags=(Flag(net, (end[0] - 1, end[1])),))


def finished(block: Block, style: Style) -> Sheet:
    """With its title, and a name on each end."""
    block = chain([block], style)
    sheet = block.sheet
    for ends, side in ((block.inputs, -1), (block.output, 1)):
        for net, (x, y) in ends.items():
            sheet += wire((x, y), (x + side, y)) + terminal(net, (side, 0), style).moved(x + side, y)
    return sheet


def stacked(sheets: Sequence[Sheet]) -> Sheet:
    """One under the other, from the origin."""
    whole, y = Sheet(), 0
    for sheet in sheets:
        box = sheet.box
        whole += sheet.moved(0, y - math.floor(box.top))
        y += math.ceil(box.bottom) - math.floor(box.top) + GAP
    return whole.moved(-math.floor(whole.box.left), 0)


def pages(rows: Sequence[Sheet]) -> list[Sheet]:
    """The rows, shared out among pages."""
    groups = [list(rows[:2])]
    for row in rows[2:]:
        if stacked([*groups[-1], row]).box.bottom > _PAGE:
            groups.append([])
        groups[-1].append(row)
    return [stacked(group) for group in groups]
