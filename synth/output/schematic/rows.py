"""Wire the blocks into rows that fit a page. Where a net runs on to another row, both ends bear its name."""

import math
from collections.abc import Callable, Sequence

from spice.geometry import Flag, Point, Sheet, wire
from synth.board import Board
from synth.output.schematic.blocks import Block, bench_blocks, stage_block, supply_blocks
from synth.output.schematic.symbols import Style, terminal

_GAP = 2  # between blocks, and between rows


def board_rows(board: Board, style: Style) -> list[Sheet]:
    stages = [stage_block(placed, f"Stage {number}: ", style) for number, placed in enumerate(board.placed, 1)]
    before, after = bench_blocks(board, style)
    runs = [[*before, *stages, *after]]
    if board.fork:
        a, b, c = board.fork
        # The branches are wired up if that fits. If not, each starts a row, so that the net they share is named.
        runs = [[*before, *stages[:a]], [*stages[a:], *after]]
        if all(block.inputs for block in stages[a : c + 1]):
            fork = _forked(_chain(stages[a:b], style), _chain(stages[b:c], style), stages[c], style)
            if fork.width <= style.width:
                runs = [[*runs[0], fork, *stages[c + 1 :], *after]]
    rows = [row for run in runs for row in _wrapped(run, style.width)]
    sheets = [finished(_chain(row, style), style) for row in rows]
    if supplies := supply_blocks(board, style):
        extra = _chain(supplies, style).sheet
        x = math.ceil(sheets[-1].box.right) + 3 * _GAP
        if x + extra.box.right <= style.width:
            sheets[-1] += extra.moved(x, round(sheets[-1].box.top - extra.box.top))
        else:
            sheets.append(extra)
    return sheets


def _wrapped(blocks: Sequence[Block], width: int) -> list[list[Block]]:
    """As few rows as will do, and as even as they can be. A source or a load stays beside its stage."""

    def joined(
        groups: Sequence[list[Block]], may_join: Callable[[list[Block], list[Block]], bool]
    ) -> list[list[Block]]:
        rows = list(groups[:1])
        for group in groups[1:]:
            if group[0].inputs and list(group[0].inputs) == list(rows[-1][-1].output) and may_join(rows[-1], group):
                rows[-1] = rows[-1] + group
            else:
                rows.append(group)
        return rows

    def fill(limit: int) -> list[list[Block]]:
        return joined(groups, lambda row, group: sum(block.width + _GAP for block in row + group) <= limit)

    groups = joined([[block] for block in blocks], lambda row, group: row[-1].bench or group[0].bench)
    return min(map(fill, range(width + 1)), key=len)


def _chain(blocks: Sequence[Block], style: Style) -> Block:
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
        x += block.width + _GAP
    if titles.texts:
        sheet += titles.moved(0, math.floor(sheet.box.top - titles.box.bottom - 1))
    return Block(sheet, inputs=blocks[0].inputs, output=end)


def _link(net: str, start: Point, end: Point, style: Style) -> Sheet:
    """A level wire. For LTspice it bears the net's name, so that it can be probed as in the netlist."""
    if not style.powered:
        return wire(start, end)
    return wire(start, (end[0] - 1, end[1]), end) + Sheet(flags=(Flag(net, (end[0] - 1, end[1])),))


def _forked(upper: Block, lower: Block, summer: Block, style: Style) -> Block:
    """Two branches, one above the other, from one input into the summer."""
    [(net, top_in)], [low_in] = upper.inputs.items(), lower.inputs.values()
    [top_out], [low_out] = upper.output.values(), lower.output.values()
    drop = math.ceil(upper.sheet.box.bottom - lower.sheet.box.top) + _GAP
    low_in, low_out = (low_in[0], low_in[1] + drop), (low_out[0], low_out[1] + drop)
    right, split = max(upper.width, lower.width) + 1, (-_GAP, top_in[1])
    summer = _chain([summer], style)
    first, second = summer.inputs.values()
    dx, dy = right + _GAP, (top_out[1] + low_out[1] - first[1] - second[1]) // 2
    sheet = upper.sheet + lower.sheet.moved(0, drop) + summer.sheet.moved(dx, dy)
    sheet += wire((-_GAP - 1, top_in[1]), split, top_in) + wire(split, (-_GAP, low_in[1]), low_in)
    for start, branch in ((top_out, upper), (low_out, lower)):
        [(x, y)] = (summer.inputs[name] for name in branch.output)
        sheet += wire(start, (right, start[1]), (right, y + dy), (x + dx, y + dy))
    output = {name: (x + dx + _GAP + 1, y + dy) for name, (x, y) in summer.output.items()}
    return Block(sheet.moved(_GAP + 1, 0), inputs={net: (0, top_in[1])}, output=output)


def finished(block: Block, style: Style) -> Sheet:
    """With its title, and a name on each end."""
    block = _chain([block], style)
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
        y += math.ceil(box.bottom) - math.floor(box.top) + _GAP
    return whole.moved(-math.floor(whole.box.left), 0)
