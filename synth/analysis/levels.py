"""DC levels: where a board rests, and what inputs it takes before an op-amp runs out of room."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from spice.circuit import GROUND
from spice.solving import nodal
from spice.solving.adjoint import Network
from spice.values import format_value
from synth.circuit.board import Board
from synth.circuit.realization import Realization
from synth.spec.setup import Setup

LONG_WAIT = 2.5  # A reference that takes more seconds than this to settle is slow.
_DC = 1e-12  # DC is solved at this many hertz. Zero would leave a node between two capacitors undetermined.
_BLOCKED = 1e-5  # A gain at DC below this counts as none.
_HIGH_VOLTS = 100  # Beyond this it is the parts' voltage ratings that limit an input, and not the op-amps.
_LEVEL_VOLTS = 0.01  # An output must rest within this many volts of its level.
_LEVEL_SHARE = 0.015  # It is allowed this share of the level besides.


class _Pin(NamedTuple):
    """An op-amp's node, and the voltages that it may take."""

    words: str
    node: str
    low: float
    high: float


@dataclass(frozen=True)
class InputRange:
    """The inputs, in volts, that keep every op-amp's inputs and output within their ranges at the worst offsets.

    `low` and `high` hold for a steady input, and are infinite if DC is blocked. `peak` is the largest sine of any
    frequency about the input's own level. `limit` is the pin that sets the first of those that applies. With
    differential inputs all are of their difference, and `common` is the range of their mean.
    """

    low: float
    high: float
    peak: float
    limit: str
    common: tuple[float, float] | None


def _at_dc(board: Board, drives: Mapping[str, float]) -> dict[str, float]:
    """Every node's voltage, with these volts from the sources by node."""
    sources = tuple(replace(source, ac=drives.get(source.node, 0)) for source in board.circuit.sources)
    found = nodal.voltages(replace(board.circuit, sources=sources), _DC)
    return {node: float(x[0].real) for node, x in found.items()} | {GROUND: 0.0}


def resting(board: Board) -> dict[str, float]:
    """Every node's nominal DC voltage."""
    return _at_dc(board, {source.node: source.dc for source in board.circuit.sources})


def allowance(setup: Setup) -> float:
    """How far from its level an output may rest, which rounding a divider's resistors needs."""
    return _LEVEL_VOLTS + _LEVEL_SHARE * max(abs(setup.bias), abs(setup.input_level) * (setup.ports != "single"))


def drift(board: Board) -> float:
    """The furthest that an op-amp's output rests from its level."""
    rest = resting(board)
    return max((abs(rest[node] - board.setup.bias) for amp in board.amplifiers for node, _ in amp.outputs), default=0)


def spread(board: Board) -> float:
    """How far the resistors' tolerances can move the output's DC level, or the difference of two outputs."""
    circuit = replace(board.circuit, sources=tuple(replace(s, ac=s.dc) for s in board.circuit.sources))
    slopes = Network(circuit).solve(np.array([_DC])).slopes[0, : len(board.parts)].real
    return float(np.abs(slopes) @ [board.tolerances[part.name] for part in board.parts])


def settling(board: Board) -> float:
    """The seconds that its references take to come within 1% after power comes on."""
    return math.log(100) * max((x.bypass / (1 / x.upper + 1 / x.lower) for x in board.dividers), default=0)


def _input_pins(board: Board) -> list[_Pin]:
    limits = board.setup.opamp.input_range(board.setup.supply)
    return [_Pin(f"{amp.designator}'s input", amp.plus, *limits) for amp in board.amplifiers]


def _pins(design: Realization) -> list[_Pin]:
    board = design.board
    low, high = board.setup.opamp.output_range(board.setup.supply)
    outputs = [(amp.designator, node) for amp in board.amplifiers for node, _ in amp.outputs]
    shifts = zip(outputs, map(float, design.probe.offsets), strict=False)
    return [*(_Pin(f"{name}'s output", node, low + x, high - x) for (name, node), x in shifts), *_input_pins(board)]


def _reach(pins: list[_Pin], rest: Mapping[str, float], slopes: Mapping[str, float]) -> tuple[float, float, str]:
    """How far a steady input can move down and up, and the pin that it meets first."""
    moving = [pin for pin in pins if abs(slopes[pin.node]) > _BLOCKED]
    ends = [[(x - rest[pin.node]) / slopes[pin.node] for x in (pin.low, pin.high)] for pin in moving]
    ends = [pair if slopes[pin.node] > 0 else pair[::-1] for pin, pair in zip(moving, ends, strict=True)]
    if not ends:
        return -math.inf, math.inf, ""
    down, up = np.array(ends).T
    return float(down.max()), float(up.min()), moving[int(np.minimum(-down, up).argmin())].words


def input_range(design: Realization) -> InputRange:
    board, setup, pins, rest = design.board, design.board.setup, _pins(design), resting(design.board)
    down, up, limit = _reach(pins, rest, _at_dc(board, {x.node: x.ac for x in board.circuit.sources}))
    swings = nodal.voltages(board.circuit, design.limits.survey[::3])
    peaks = [
        (max(min(pin.high - rest[pin.node], rest[pin.node] - pin.low), 0) / float(gain), pin.words)
        for pin in pins
        if pin.node != GROUND and (gain := np.abs(swings[pin.node]).max())
    ]
    peak, clips = min(peaks, default=(math.inf, ""))
    common = None
    if setup.differential_in:
        below, above, _ = _reach(pins, rest, _at_dc(board, dict.fromkeys(setup.inputs, 1)))
        common = setup.input_level + below, setup.input_level + above
    return InputRange(setup.drive_level + down, setup.drive_level + up, peak, limit or clips, common)


def volts(x: float, digits: int = 4) -> str:
    return f"{round(x, 6) + 0:.{digits}g} V"


def _span(low: float, high: float) -> str:
    """With as many digits as tell the two apart."""
    if min(-low, high) > _HIGH_VOLTS:
        return "anything within the parts' voltage ratings"
    digits = 3 + max(int(math.log10(max(abs(low), abs(high)) / (high - low or math.inf) + 1e-9)), 0)
    return f"{volts(low, digits)} to {volts(high, digits)}"


def statement(design: Realization) -> str:
    """What the input may be and where the output rests, in words."""
    board, setup, found = design.board, design.board.setup, input_range(design)
    what, rest = "a differential input" if setup.differential_in else "an input", resting(board)
    if setup.current_in:
        size = format_value(found.peak, "A", 3)
        return f"it takes a current of up to {size} either way; with none the output rests at {volts(rest['out'])}"
    if found.low >= found.high or not (found.peak or math.isfinite(found.low)):
        return f"{found.limit} may have no room for any signal, at the worst offsets"
    passes_dc = math.isfinite(found.low) and all(section.weights[0] for section in design.target.branches[0])
    any_level = min(-found.low, found.high) > _HIGH_VOLTS
    if any_level and (passes_dc or _HIGH_VOLTS < found.peak < math.inf):
        words = [f"it takes {what} as large as the parts' voltage ratings allow"]
    elif passes_dc:
        words = [f"it takes {what} from {_span(found.low, found.high)}, as far as {found.limit} allows"]
    else:
        size = f"of up to {format_value(found.peak, 'V', 3)} peak " if found.limit else ""
        steady = "any DC level" if any_level else f"a DC level of {_span(found.low, found.high)}"
        words = [f"it takes {what} {size}on {steady}"]
    if found.common and math.isfinite(found.common[0]):
        words.append(f"the common mode may be {_span(*found.common)}")
    level = volts(sum(rest[net] for net in setup.outputs) / len(setup.outputs))
    output = f"the outputs rest at {level}" if setup.differential_out else f"the output rests at {level}"
    if (moved := spread(board)) > _LEVEL_VOLTS / 10:
        output += f" ({'up to ' if setup.differential_out else '±'}{format_value(moved, 'V', 2)}"
        output += f"{' apart' if setup.differential_out else ''} with the resistors' tolerance)"
    if board.dividers or setup.input_level != setup.bias:
        moves = passes_dc and not setup.differential_in
        words.append(f"with the input biased at {volts(setup.input_level)} {output}" if moves else output)
    return "; ".join(words)


def asked_faults(board: Board, dc: Mapping[str, float]) -> list[str]:
    """Where these DC voltages miss the levels that the user asked for. A macromodel's offset is judged apart."""
    setup = board.setup
    if not setup.sets_levels:
        return []
    found = [
        f"{net} rests at {dc[net]:.4g} V, where it should be at {setup.bias:g} V"
        for net in setup.outputs
        if net in dc and not setup.opamp.macromodel and not abs(dc[net] - setup.bias) <= allowance(setup)
    ]
    return found[:1]
