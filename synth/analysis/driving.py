"""The op-amp that drives the output RC: whether its loop stays stable with that load."""

import math
import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from spice.circuit import Amplifier
from spice.errors import SpecError
from spice.solving.loops import LOOP_SPAN, crossover_margins, phase_margins
from spice.values import format_value
from synth.circuit.board import Board
from synth.requirements.bench import Bench

LEAST_DEGREES = 20.0  # With less phase margin than this, a real part may oscillate.
_SOUND_DEGREES = 45.0  # With less than this, it rings.
_PER_DECADE = 40  # ngspice sweeps the loop gain at this many points in a decade.
_LARGER = (1.5, 2, 3, 5, 10, 20, 50, 100)  # The resistor is tried at these multiples of its value.


def driver(board: Board) -> Amplifier | None:
    """None with no output RC, or with an op-amp of unlimited speed."""
    if not board.setup.output_rc or board.setup.opamp.gbw == math.inf:
        return None
    return next((amp for amp in board.amplifiers if amp.out == board.placed[-1].output), None)


def margin(board: Board) -> float | None:
    """Its phase margin in degrees."""
    return phase_margins(board.circuit)[amp.name] if (amp := driver(board)) else None


def simulated_margin(amp: Amplifier, bench: Bench) -> float:
    """From what comes back to its inputs of a volt in series with one of them, in ngspice."""
    netlist = re.sub(r"(?im)^([vi]in\s.*?)\bac\s+\S+", r"\1", bench.netlist)
    if not (card := re.search(rf"(?im)^(x{amp.name})\s+(\S+)\s+(\S+)", netlist)):
        raise SpecError(f"it has no {amp.name}")
    name, plus, minus = (word.lower() for word in card.groups())
    netlist = netlist.replace(
        card[0], f"Vloop loop {plus} DC 0 AC 1\nEloop error 0 loop {minus} 1\n{name} loop {minus}"
    )
    low, high = (x * amp.model.gbw for x in LOOP_SPAN)
    (run,) = bench.run([f"ac dec {_PER_DECADE} {low!r} {high!r}"], ["error"], netlist)
    return float(crossover_margins((1 / run["error"] - 1)[:, np.newaxis])[0])


def _cure(board: Board) -> str:
    """The first larger resistor that would do, with the pole left where it is."""
    assert board.setup.output_rc
    ohms, farads = board.setup.output_rc
    for factor in _LARGER:
        trial = replace(board, setup=replace(board.setup, output_rc=(ohms * factor, farads / factor)))
        if (margin(trial) or 0) >= _SOUND_DEGREES:
            rc = ", ".join(f"'{format_value(x, digits=2)}'" for x in (ohms * factor, farads / factor))
            return f"Choose an op-amp with less output resistance or, if the converter allows, output_rc=({rc})"
    return "Choose an op-amp with less output resistance"


def fault(board: Board, degrees: float | None, least: float = LEAST_DEGREES) -> Iterator[str]:
    if (amp := driver(board)) and degrees is not None and not degrees >= least:
        harm = "may oscillate" if degrees < LEAST_DEGREES else "will ring each time that the converter samples"
        cause = f"{amp.designator} has a phase margin of {degrees:.0f} degrees into the output RC, and {harm}"
        yield f"{cause}. {_cure(board)}"


def warnings(board: Board) -> list[str]:
    return [f"{text}." for text in fault(board, margin(board), _SOUND_DEGREES)]


def statement(board: Board) -> str:
    """The output RC, and how its driver fares."""
    assert board.setup.output_rc
    (ohms, farads), legs = board.setup.output_rc, len(board.setup.outputs)
    pole = format_value(1 / (2 * math.pi * legs * ohms * farads), "Hz", 3)
    words = f"through {format_value(ohms, 'Ω')}{' in each leg' if legs > 1 else ''} into {format_value(farads, 'F')}"
    words += f", whose pole at {pole} is part of the response"
    if amp := driver(board):
        return f"{words}; {amp.designator} drives them with a phase margin of {margin(board):.0f} degrees"
    return f"{words}; choose a real op-amp to see that it is stable with them"
