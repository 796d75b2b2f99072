"""The amplifiers that a board's packages hold beyond those it uses, and how they are tied off."""

from spice.circuit import GROUND
from synth.circuit.assembly import Assembly
from synth.circuit.board import Board
from synth.topologies.drawing.blocks import Block, block
from synth.topologies.drawing.sketch import Sketch
from synth.topologies.drawing.symbols import Style

_FOLLOWER = r"""
    net---|+\
          |U1>--.
        .-|-/   |
        |       |
        '-------'
"""
_GROUNDED = r"""
    .-----|+\
    |     |U1>--.
    |   .-|-/   |
    |   |       |
    0   '-------'
"""


def spare_blocks(board: Board, style: Style) -> list[Block]:
    """Each as a follower. They are in no netlist. Only a part that was asked for by name has a known package."""
    blocks = []
    for spare in (spare for package in Assembly(board).packages if package.sold_as for spare in package.spares):
        sketch = Sketch.read(_GROUNDED if spare.plus == GROUND else _FOLLOWER)
        sketch.name_nets({"net": spare.plus}, {})
        blocks.append(block(sketch, {"U1": [spare]}, style, ["Spare, tied off"]))
    return blocks
