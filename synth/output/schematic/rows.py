"""Wire the blocks into rows that fit a page. Where a net runs on to another row, both ends bear its name."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

from spice.circuit import Part
from synth.circuit.board import Board, Placed
from synth.output.schematic.bench import bench_blocks, supply_blocks
from synth.topologies.drawing.blocks import Block, mirrored_block, stage_block
from synth.topologies.drawing.geometry import Sheet, wire
from synth.topologies.drawing.mirrored import upper_first
from synth.topologies.drawing.sheets import GAP, chain, finished
from synth.topologies.drawing.symbols import Style
from synth.topologies.sizing.recipe import Elements


def board_rows(board: Board, style: Style) -> list[Sheet]:
    stages: list[Block] = []
    for number, p in enumerate(board.placed, 1):
        if len(p.inputs) == 1:
            stages.append(stage_block(p.stage, _labelled(p, board), (p.input, p.output), f"Stage {number}: ", style))
        else:
            inputs = list(stages[-1].output) if stages else upper_first(p.elements, p.inputs)
            stages.append(mirrored_block(p.stage, _labelled(p, board), inputs, f"Stage {number}: ", style))
    before, after = bench_blocks(
        board, list(stages[0].inputs) or [board.placed[0].input], list(stages[-1].output), style
    )
    runs = [[*before, *stages, *after]]
    if board.taps:
        runs = _branches(board, before, stages, after)
    elif board.fork:
        a, b, c = board.fork
        # The branches are wired up if that fits. If not, each starts a row, so that the net they share is named.
        runs = [[*before, *stages[:a]], [*stages[a:], *after]]
        if all(block.inputs for block in stages[a : c + 1]):
            fork = _forked(chain(stages[a:b], style), chain(stages[b:c], style), stages[c], style)
            if fork.width <= style.width:
                runs = [[*runs[0], fork, *stages[c + 1 :], *after]]
    rows = [row for run in runs for row in _wrapped(run, style.width)]
    sheets = [finished(chain(row, style), style) for row in rows]
    for supply in supply_blocks(board, style):
        extra = chain([supply], style).sheet
        x = math.ceil(sheets[-1].box.right) + 2 * GAP
        if x + extra.box.right <= style.width:
            sheets[-1] += extra.moved(x, round(sheets[-1].box.top - extra.box.top))
        else:
            sheets.append(extra)
    return sheets


def _branches(board: Board, before: list[Block], stages: list[Block], loads: list[Block]) -> list[list[Block]]:
    """A run of blocks for each branch of a tree. Where a net feeds several, each starts a row with its name."""
    feeders = [board.feeds_of(k)[0] for k in range(len(stages))]
    runs = [list(before)]
    for k, stage in enumerate(stages):
        if feeders[k] != k - 1 or feeders.count(k - 1) > 1:
            runs.append([])
        runs[-1] += [stage, *(load for load in loads if list(load.inputs) == list(stage.output))]
    return [run for run in runs if run]


def _labelled(placed: Placed, board: Board) -> Elements:
    """A tight part shows its tolerance, and an amplifier its unit."""
    labels = {name: f"{100 * share:g}%" for name, share in board.tight}
    built = {role: board.as_built(group) for role, group in placed.elements.items()}
    return {
        role: tuple(replace(e, label=labels[e.name]) if isinstance(e, Part) and e.name in labels else e for e in group)
        for role, group in built.items()
    }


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
        return joined(groups, lambda row, group: sum(block.width + GAP for block in row + group) <= limit)

    groups = joined([[block] for block in blocks], lambda row, group: row[-1].bench or row[-1].leads or group[0].bench)
    return min(map(fill, range(width + 1)), key=len)


def _forked(upper: Block, lower: Block, summer: Block, style: Style) -> Block:
    """Two branches, one above the other, from one input into the summer."""
    [(net, top_in)], [low_in] = upper.inputs.items(), lower.inputs.values()
    [top_out], [low_out] = upper.output.values(), lower.output.values()
    drop = math.ceil(upper.sheet.box.bottom - lower.sheet.box.top) + GAP
    low_in, low_out = (low_in[0], low_in[1] + drop), (low_out[0], low_out[1] + drop)
    right, split = max(upper.width, lower.width) + 1, (-GAP, top_in[1])
    summer = chain([summer], style)
    first, second = summer.inputs.values()
    dx, dy = right + GAP, (top_out[1] + low_out[1] - first[1] - second[1]) // 2
    sheet = upper.sheet + lower.sheet.moved(0, drop) + summer.sheet.moved(dx, dy)
    sheet += wire((-GAP - 1, top_in[1]), split, top_in) + wire(split, (-GAP, low_in[1]), low_in)
    for start, branch in ((top_out, upper), (low_out, lower)):
        [(x, y)] = (summer.inputs[name] for name in branch.output)
        sheet += wire(start, (right, start[1]), (right, y + dy), (x + dx, y + dy))
    output = {name: (x + dx + GAP + 1, y + dy) for name, (x, y) in summer.output.items()}
    return Block(sheet.moved(GAP + 1, 0), inputs={net: (0, top_in[1])}, output=output)
