"""What stands around the stages in a schematic: source and load, the references, spare op-amps, the supplies."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace

from spice.circuit import Part
from synth.circuit.board import Board
from synth.circuit.netlist import bench_sources
from synth.output.schematic.spares import spare_blocks
from synth.spec.biasing import rails
from synth.topologies.drawing.blocks import Block, block, caption, titled
from synth.topologies.drawing.geometry import Element
from synth.topologies.drawing.mirrored import ladder
from synth.topologies.drawing.sketch import Sketch
from synth.topologies.drawing.symbols import Style

_DIVIDER = r"""
    top
    |
    R1
    |
    +---------+-------|+\
    |         |       |U1>--+--net
    |         |     .-|-/   |
    |         |     |       |
    |         |     '-------'
    R2        C1
    |         |
    bottom    0
"""
_BARE_DIVIDER = r"""
    top
    |
    R1
    |
    +---------+---net
    |         |
    R2        C1
    |         |
    bottom    0
"""


def _to_ground(element: Element, net: str, style: Style, title: Sequence[str] = ("",)) -> Block:
    """A load or a source, hung from a wire that runs on to the right."""
    sketch = Sketch.read("a-+-b\n  |\n  X\n  |\n  0" if isinstance(element, Part) else ".-b\n|\nX\n|\n0")
    hung = block(sketch, {"X": [element]}, style, title, "a" if isinstance(element, Part) else "", "b")
    return Block(hung.sheet, hung.title, {net: hung.inputs["a"]} if hung.inputs else {}, {net: hung.output["b"]}, True)


def _between(parts: Sequence[Part], nets: Sequence[str], title: str, style: Style) -> Block:
    """A part in each of these nets, the upper first, and any part from there to ground or across the two."""
    if len(nets) == 2:
        drawn = titled(ladder([[part] for part in parts], nets, style), [title], style)
    else:
        first, last = parts[0], parts[-1]
        sketch = Sketch.read("a--X--+--b\n      |\n      Y\n      |\n      c")
        elements = {role: [part] for role, part in zip("XY", parts, strict=False)}
        sketch.fit(elements, ()).name_nets({"a": first.a, "b": first.b, "c": last.b}, {})
        drawn = block(sketch, elements, style, [title], [first.a], [first.b])
    return replace(drawn, title=caption(title, [], drawn.sheet.box.right + 30, style.font), bench=True)


def bench_blocks(
    board: Board, inputs: Sequence[str], outputs: Sequence[str], style: Style
) -> tuple[list[Block], list[Block]]:
    """What comes before the stages, which have these nets at their ends, and what comes after them."""
    setup, before, after = board.setup, list[Block](), list[Block]()
    sources = [part for part in board.bench if part.a in setup.inputs]
    if setup.current_in:
        before += [_to_ground(part, "in", style, ["Sensor"]) for part in sources]
    for title, parts in () if setup.current_in else (("Coupling", board.coupling), ("Source", sources)):
        feeding = {part.b: part.a for part in parts}
        if parts:
            before.insert(0, _between(parts, [feeding[net] for net in inputs], title, style))
            inputs = list(before[0].inputs)
    if style.powered and not setup.differential_in:
        before.insert(0, _to_ground(bench_sources(board)[0], "in", style))
    if board.output_rc:
        after.append(_between(board.output_rc, outputs or [board.placed[-1].output], "Output RC", style))
        outputs = list(after[0].output)
    for load in (part for part in board.bench if part not in sources):
        across = setup.differential_out
        after.append(_between([load], outputs, "Load", style) if across else _to_ground(load, load.a, style, ["Load"]))
    return before, after


def supply_blocks(board: Board, style: Style) -> list[Block]:
    blocks = []
    for reference, group in board.dividers.items():
        (top, _), (bottom, _) = rails(board.setup, reference.level)
        fitted = (reference.upper < math.inf, reference.lower < math.inf, reference.bypass, reference.buffered)
        roles = itertools.compress(("R1", "R2", "C1", "U1"), fitted)
        elements = {role: [e] for role, e in zip(roles, board.as_built(group), strict=True)}
        sketch = Sketch.read(_DIVIDER if reference.buffered else _BARE_DIVIDER).fit(elements, ())
        sketch.name_nets({"top": top, "bottom": bottom, "net": reference.net}, {})
        title = [reference.title(board.setup), reference.note]
        blocks.append(block(sketch, elements, style, title))
    blocks += [] if style.powered else spare_blocks(board, style)
    for source in bench_sources(board)[0 if board.setup.differential_in else 1 :] if style.powered else ():
        blocks.append(block(Sketch.read(f"{source.node}\n|\nX\n|\n0"), {"X": [source]}, style))
    return blocks
