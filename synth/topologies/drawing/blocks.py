"""The pieces of a schematic, each with its title."""

import math
import textwrap
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Protocol

from spice.circuit import GROUND, Amplifier, Part, Resistor
from synth.spec.biasing import LEG, SHIFT
from synth.spec.setup import REFERENCE
from synth.topologies.drawing import mirrored
from synth.topologies.drawing.geometry import Element, Point, Sheet, Text, wire
from synth.topologies.drawing.sketch import Sketch
from synth.topologies.drawing.spacing import arrange
from synth.topologies.drawing.symbols import Style
from synth.topologies.sizing.recipe import MIRROR, Elements, Recipe

_TITLE = 21  # A title is wrapped to no less than this width, in font sizes.
_NARROW_TITLE = 11  # A passive pole's title may be this narrow.
_LEAD_IN = 2  # This is the room for the wires that bring two inputs in from the rails.


class Drawn(Protocol):
    """What is drawn of a `Stage`."""

    @property
    def topology(self) -> Recipe: ...
    @property
    def pieces(self) -> Mapping[str, tuple[float, ...]]: ...
    @property
    def figures(self) -> str: ...


@dataclass(frozen=True)
class Block:
    """A sheet that starts at x = 0. Its inputs end bare at its left edge, and its output at its right."""

    sheet: Sheet
    title: Sheet = field(default_factory=Sheet)
    inputs: Mapping[str, Point] = field(default_factory=dict)
    output: Mapping[str, Point] = field(default_factory=dict)  # This holds one net, a differential pair, or none.
    bench: bool = False  # This marks a source or a load.
    leads: bool = False  # This marks a passive pole, which is one circuit with the next block.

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


def block(
    sketch: Sketch,
    elements: Mapping[str, Sequence[Element]],
    style: Style,
    title: Sequence[str] = ("",),
    inputs: Sequence[str] = (),
    output: Sequence[str] = (),
    leads: bool = False,
) -> Block:
    sheet, ends = arrange(sketch, elements, (*inputs, *output), style)
    dx = -math.floor(sheet.box.left)
    left, right = ({net: (ends[net][0] + dx, ends[net][1]) for net in nets} for nets in (inputs, output))
    return titled((sheet.moved(dx, 0), left, right), title, style, leads)


def titled(drawn: mirrored.Drawn, title: Sequence[str], style: Style, leads: bool = False) -> Block:
    sheet, inputs, outputs = drawn
    least = (_NARROW_TITLE if leads else _TITLE) * style.font
    words = caption(title[0], title[1:], max(sheet.box.right - 1, least), style.font)
    return Block(sheet, words, inputs, outputs, leads=leads)


def _nodes(group: Sequence[Part | Amplifier]) -> tuple[str, ...]:
    """The nodes of an op-amp, or the outer two of a part or a pair."""
    first, last = group[0], group[-1]
    if isinstance(first, Amplifier):
        return first.plus, first.minus, first.out
    return first.a, last.b if isinstance(last, Part) else first.b


def _titles(stage: Drawn, heading: str) -> list[str]:
    title = f"{heading}{stage.topology.title}"
    return [title[0].upper() + title[1:], ", ".join(x.replace(" ", "\xa0") for x in stage.figures.split(", "))]


def mirrored_block(stage: Drawn, elements: Elements, inputs: Sequence[str], heading: str, style: Style) -> Block:
    """A differential stage, with the first of these two nets on top."""
    if stage.topology.layout:
        return _buffered_block(stage, elements, heading, style)
    return titled(mirrored.stage(stage.topology.wiring, elements, inputs, style), _titles(stage, heading), style)


def _buffered_block(stage: Drawn, elements: Elements, heading: str, style: Style) -> Block:
    """An instrumentation amplifier, from a layout of both halves. A divider may stand in for its leg."""
    nodes, shorts = {role: _nodes(group) for role, group in elements.items()}, (*stage.topology.shorts, "R2")
    sketch = Sketch.read(stage.topology.layout).fit(nodes, (*shorts, *(role + MIRROR for role in shorts)))
    *inputs, output, common = nodes["U2"][0], nodes["U2M"][0], nodes["U1"][2], nodes.get("R2M", (LEG,))[-1]
    sketch.name_nets({"in": inputs[0], "in2": inputs[1], "out": output}, dict.fromkeys(nodes, common))
    starts = sketch.match(nodes, (*inputs, output, common))
    assert starts is not None
    drawn = block(sketch, _oriented(elements, starts), style, [""], inputs, [output])
    (x, axis), sheet = drawn.output[output], drawn.sheet.moved(_LEAD_IN, 0)
    rails = {net: (0, axis + side * mirrored.RAIL) for net, side in zip(inputs, (-1, 1), strict=True)}
    for net, (start, y) in drawn.inputs.items():  # Other blocks meet it on the rails.
        sheet += wire(rails[net], (1, rails[net][1]), (1, y), (start + _LEAD_IN, y))
    return titled((sheet, rails, {output: (x + _LEAD_IN, axis)}), _titles(stage, heading), style)


def _oriented(elements: Elements, starts: Mapping[str, str]) -> Elements:
    """With each pair of resistors in the order in which it is drawn."""
    backward = {
        role for role, net in starts.items() if isinstance(first := elements[role][0], Resistor) and first.a != net
    }
    return {role: group[::-1] if role in backward else group for role, group in elements.items()}


def stage_block(stage: Drawn, elements: Elements, ports: tuple[str, str], heading: str, style: Style) -> Block:
    """The stage as its topology's layout has it; or with named nets, if there is no layout that shows its wiring."""
    topology, (first, last) = stage.topology, ports
    titles = _titles(stage, heading)
    nodes = {role: _nodes(group) for role, group in elements.items()}
    names = {x: y for b in topology.branches(stage.pieces) for x, y in zip(b.nodes, nodes[b.role], strict=True)}
    inputs = [names["in2"], first] if "in2" in names else [first]
    if topology.layout:
        sketch = Sketch.read(topology.layout).fit(nodes, topology.shorts)
        sketch.name_nets(
            names, {role: net for role, ends in nodes.items() for net in ends if net in (REFERENCE, SHIFT)}
        )
        starts = sketch.match(nodes, (*inputs, last, GROUND, REFERENCE, SHIFT))
        if starts is not None and sketch.runs(inputs, last):
            return block(sketch, _oriented(elements, starts), style, titles, inputs, [last], topology.shares_opamp)
        warnings.warn(
            f"the layout of the {topology.title} does not show its wiring, so it is drawn with named nets. "
            "Mend the layout, or set layout = ''.",
            stacklevel=1,
        )
    return _plain(elements, titles, style)


def _plain(placed: Elements, title: Sequence[str], style: Style) -> Block:
    """Each part on its own between the names of its nets, three abreast."""
    names: dict[str, str] = {}
    cells, elements = [], {}
    for k, group in enumerate(placed.values()):
        role, ends = f"{group[0].kind}{k:03}", _nodes(group)
        a, b, *out = own = [f"n{len(names) + n:03}" for n in range(len(ends))]
        names |= zip(own, ends, strict=True)
        elements[role] = group
        cells.append([f"{a}-|+\\", f"     |{role}>-{out[0]}", f"{b}-|-/"] if out else ["", f"{a}-{role}-{b}", ""])
    bands = (zip(*cells[k : k + 3], strict=True) for k in range(0, len(cells), 3))
    sketch = Sketch.read("\n".join("".join(f"{text:20}" for text in line) for band in bands for line in band))
    sketch.name_nets(names, {})
    return block(sketch, elements, style, title)
