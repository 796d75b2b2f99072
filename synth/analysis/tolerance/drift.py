"""How the parts move with temperature, by the material that the bill of materials gives for each."""

import re
from collections.abc import Mapping
from typing import Any

from spice.circuit import Potentiometer
from spice.errors import SpecError
from spice.values import listed, parse_value
from synth.circuit.assembly import Assembly
from synth.circuit.board import Board

ROOM = 25.0  # A part has its marked value and tolerance at this many degrees Celsius.
_RANGE = (-65.0, 175.0)
# In ppm for each degree: the usual coefficient, and how far a part's own may lie from that.
PPM = {
    "thin film": (0, 50),
    "metal film": (0, 100),
    "thick film": (0, 100),
    "carbon film": (-350, 350),
    "25-turn cermet": (0, 100),
    "wire-wound": (75, 75),
    "high-Q coil": (75, 75),
    "C0G (NP0) ceramic": (0, 30),
    "PP film": (-250, 100),
    "PPS film": (0, 100),
    "PET film": (400, 200),
    "film": (100, 500),  # A parts list may not say which film.
    "X7R ceramic": (0, 1500),  # This is 15% at 125 degrees.
    "X8R ceramic": (0, 1200),
    "X5R ceramic": (0, 2500),  # This is 15% at 85 degrees.
    "X5S ceramic": (0, 3700),
    "X6S ceramic": (0, 2800),
    "X6T ceramic": (0, 4100),
    "X7S ceramic": (0, 2200),
    "X7T ceramic": (0, 3300),
    "bipolar electrolytic": (2000, 1000),
    "aluminium electrolytic": (2000, 1000),
}
_PRECISION = 0.001  # A fixed resistor of this tolerance or tighter is a precision part.
_PRECISION_PPM = (0, 25)  # A precision resistor has these coefficients, whatever its material.


def coefficients(board: Board, tolerances: Mapping[str, float]) -> dict[str, tuple[float, float]]:
    """By designator, as shares for each degree: the usual coefficient, and its spread."""
    found, choices = {}, Assembly(board).choices
    for part in board.parts:
        precise = part.kind == "R" and not isinstance(part, Potentiometer) and tolerances[part.name] <= _PRECISION
        usual, spread = _PRECISION_PPM if precise else PPM[choices[part.name].material]
        found[part.name] = usual * 1e-6, spread * 1e-6
    return found


def parse_temperatures(given: Any) -> tuple[float, ...]:
    """One, or the two ends of a range, in degrees Celsius; none for None."""
    if given is None:
        return ()
    items = given.split(",") if isinstance(given, str) else listed(given)
    bare = (re.sub(r"\s*°?\s*C\s*$", "", x) if isinstance(x, str) else x for x in items)
    found = tuple(sorted({parse_value(x, "", "temperature") for x in bare}))
    if not (0 < len(items) <= 2 and _RANGE[0] <= found[0] and found[-1] <= _RANGE[1]):
        raise SpecError(
            f"temperature is {given!r}: give one, or the ends of a range like (-40, 85), in degrees Celsius from "
            f"{_RANGE[0]:g} to {_RANGE[1]:g}."
        )
    return found
