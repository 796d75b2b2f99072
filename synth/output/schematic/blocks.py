"""The pieces of a schematic, each with its title: stages, source and load, the mid-rail reference, the supplies."""

import math
import textwrap
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from spice.circuit import GROUND, Amplifier, Part
from spice.geometry import Element, Point, Sheet, Text
from synth.board import REFERENCE, Board, Placed
from synth.output.schematic.sketch import Sketch
from synth.output.schematic.spacing import arrange
from synth.output.schematic.symbols import Style

_MID_RAIL = r"""
    vcc
    |
    R1
    |
    +---------+-------|+\
    |         |       |U1>--+--ref
    |         |     .-|-/   |
    |         |     |       |
    |         |     '-------'
    R2        C1
    |         |
    vee       0
"""


@dataclass(frozen=True)
class Block:
    """A sheet that starts at x = 0. Its inputs end bare at its left edge, and its output at its right."""

    sheet: Sheet
    title: Sheet = field(default_factory=Sheet)
    inputs: Mapping[str, Point] = field(default_factory=dict)
    output: Mapping[str, Point] = field(default_factory=dict)  # one net, or none
    bench: bool = False  # a source or a load

    @cached_property
    def width(self) -> int:
        return math.ceil((self.sheet + self.title).box.right)


def caption(title: str, notes: Sequence[str], width: float, size: float, title_size: float | None = None) -> Sheet:
    """A title over some notes, wrapped to about this width, from (0, 0) down."""
    texts, y = [], 0.0
    for number, paragraph in enumerate((title, *notes)):
        height = size if number else title_size or size
        printable = "".join(c if c.isprintable() or c == "\xa0" else " " for c in paragraph)
        whole = Text(printable, (0, 0), height, style="note" if number else "title")
        count = max(int(len(printable) * width / max(whole.box.right, 1)), 1)
        for line in textwrap.wrap(printable, count, break_on_hyphens=False):
            texts.append(Text(line.replace("\xa0", " "), (0, y + height / 2), height, style=whole.style))
            y += 1.4 * height
    return Sheet(texts=tuple(texts))


def _block(
    sketch: Sketch,
    elements: Mapping[str, Sequence[Element]],
    style: Style,
    title: Sequence[str] = ("",),
    inputs: Sequence[str] = (),
    output: Sequence[str] = (),
) -> Block:
    sheet, ends = arrange(sketch, elements, (*inputs, *output), style)
    dx = -math.floor(sheet.box.left)
    words = caption(title[0], title[1:], max(sheet.box.right + dx - 1, 21 * style.font), style.font)
    left, right = ({net: (ends[net][0] + dx, ends[net][1]) for net in nets} for nets in (inputs, output))
    return Block(sheet.moved(dx, 0), words, left, right)


def _nodes(group: Sequence[Part | Amplifier]) -> tuple[str, ...]:
    """The nodes of an op-amp, or the outer two of a part or a pair."""
    first, last = group[0], group[-1]
    if isinstance(first, Amplifier):
        return first.plus, first.minus, first.out
    # A summer that stands alone has its second input on no net.
    return first.a or "in2", (last.b if isinstance(last, Part) else first.b) or "in2"


def stage_block(placed: Placed, heading: str, style: Style) -> Block:
    """The stage as its topology's layout has it; or with named nets, if there is no layout that shows its wiring."""
    stage, topology = placed.stage, placed.stage.topology
    title = f"{heading}{topology.title}"
    titles = [title[0].upper() + title[1:], ", ".join(x.replace(" ", "\xa0") for x in stage.figures.split(", "))]
    nodes = {role: _nodes(group) for role, group in placed.elements.items()}
    names = {x: y for role, *own in topology.branches(stage.pieces) for x, y in zip(own, nodes[role], strict=True)}
    inputs = [names["in2"], placed.input] if "in2" in names else [placed.input]
    if topology.layout:
        sketch = Sketch.read(topology.layout).fit(nodes, topology.shorts)
        sketch.name_nets(names, {role: REFERENCE for role, ends in nodes.items() if REFERENCE in ends})
        starts = sketch.match(nodes, (*inputs, placed.output, GROUND, REFERENCE))
        if starts is not None and sketch.runs(inputs, placed.output):
            backward = {role for role, node in starts.items() if role[0] == "R" and node != nodes[role][0]}
            elements = {role: group[::-1] if role in backward else group for role, group in placed.elements.items()}
            return _block(sketch, elements, style, titles, inputs, [placed.output])
        warnings.warn(
            f"the layout of the {topology.title} does not show its wiring, so it is drawn with named nets. "
            "Mend the layout, or set layout = ''.",
            stacklevel=1,
        )
    return _plain(placed, titles, style)


def _plain(placed: Placed, title: Sequence[str], style: Style) -> Block:
    """Each part on its own between the names of its nets, three abreast."""
    names: dict[str, str] = {}
    cells, elements = [], {}
    for k, group in enumerate(placed.elements.values()):
        role, ends = f"{group[0].name[0]}{k:03}", _nodes(group)
        a, b, *out = own = [f"n{len(names) + n:03}" for n in range(len(ends))]
        names |= zip(own, ends, strict=True)
        elements[role] = group
        cells.append([f"{a}-|+\\", f"     |{role}>-{out[0]}", f"{b}-|-/"] if out else ["", f"{a}-{role}-{b}", ""])
    bands = (zip(*cells[k : k + 3], strict=True) for k in range(0, len(cells), 3))
    sketch = Sketch.read("\n".join("".join(f"{text:20}" for text in line) for band in bands for line in band))
    sketch.name_nets(names, {})
    return _block(sketch, elements, style, title)


def _to_ground(element: Element, net: str, style: Style, title: Sequence[str] = ("",)) -> Block:
    """A load or a source, hung from a wire that runs on to the right."""
    sketch = Sketch.read("a-+-b\n  |\n  X\n  |\n  0" if isinstance(element, Part) else ".-b\n|\nX\n|\n0")
    block = _block(sketch, {"X": [element]}, style, title, "a" if isinstance(element, Part) else "", "b")
    return Block(
        block.sheet, block.title, {net: block.inputs["a"]} if block.inputs else {}, {net: block.output["b"]}, True
    )


def bench_blocks(board: Board, style: Style) -> tuple[list[Block], list[Block]]:
    """What comes before the filter, and what comes after it."""
    before = [_to_ground(board.circuit.sources[0], "in", style)] if style.powered else []
    after = []
    for part in board.bench:
        if part.b == GROUND:
            after.append(_to_ground(part, part.a, style, ["Load"]))
        else:
            sketch = Sketch.read(f"{part.a}-X-{part.b}")
            before.append(replace(_block(sketch, {"X": [part]}, style, ["Source"], [part.a], [part.b]), bench=True))
    return before, after


def supply_blocks(board: Board, style: Style) -> list[Block]:
    blocks = []
    if board.reference:
        elements = {role: [e] for role, e in zip(("R1", "R2", "C1", "U1"), board.reference_elements, strict=True)}
        title = ["Mid-rail reference", f"ref is {board.setup.bias:g} V"]
        blocks.append(_block(Sketch.read(_MID_RAIL), elements, style, title))
    for source in board.circuit.sources[1:] if style.powered else ():
        blocks.append(_block(Sketch.read(f"{source.node}\n|\nX\n|\n0"), {"X": [source]}, style))
    return blocks
