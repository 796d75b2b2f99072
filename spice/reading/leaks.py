"""A node that only capacitors touch gets a level by itself in PSpice and LTspice. ngspice finds none."""

import re
from collections.abc import Sequence

from spice.reading.cards import Card, split

LEAK_OHMS = "1T"  # So many ohms to ground give a node a DC level, and do not load it.


def leaks(pins: Sequence[str], elements: Sequence[Card]) -> list[Card]:
    """A resistor to ground for each such node inside a subcircuit. Nothing reads its level, so no fault is hidden."""
    others = " ".join([*pins, "0 gnd", *(card.text for card in elements if card.first[0] != "c")])
    held = set(re.split(r"[ (),={}]+", others.lower()))
    ends = {node: card for card in elements if card.first[0] == "c" for node in split(card.text.lower())[1:3]}
    return [Card(f"R_leak_{node} {node} 0 {LEAK_OHMS}", card.where) for node, card in ends.items() if node not in held]
