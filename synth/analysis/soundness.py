"""Warnings of what the gain curve does not show: the source's load, DC levels, phase margin, strays, and guesses."""

import math
from collections.abc import Iterator

import numpy as np

from spice.doubts import doubts
from spice.values import format_value
from synth.circuit.realization import Realization
from synth.requirements.base import decibels
from synth.requirements.probe import STRAY
from synth.topologies.sizing.aims import LEAST_ZIN
from synth.topologies.sizing.weights import POOR_PHASE_MARGIN

_FAR_REST = 0.5  # An output that may rest this share of the swing from its level brings a warning.
_GUESSES = {"gbw": "gain-bandwidth", "a0": "open-loop gain", "rout": "output resistance", "cin": "input capacitance"}
_WELL_OUT = 1.5
_MATTERS = 0.5  # Strays matter if they move the gain by this share of the pass band's allowance.
_SMALL_FARADS = 100e-12


def flaws(design: Realization) -> list[str]:
    if design.board.is_passive:
        return []
    found = [*_input(design), *_resting(design), *_ringing(design), *_strays(design), *_guesses(design)]
    found += _speed(design)
    return found + doubts(design.board.setup.opamp)


def _input(design: Realization) -> Iterator[str]:
    zin, setup = float(design.probe.zin), design.board.setup
    if zin >= LEAST_ZIN or "min_zin" in dict(design.spec.limits):
        return
    if setup.fixed or setup.parts.stock:
        why = "the fixed values set it" if setup.fixed else "the stock sets it"
    else:
        why = "the first stage needs low resistances for its gain, Q and frequency, and a buffer costs an op-amp"
    yield (
        f"The input impedance falls to {format_value(zin, 'Ω', 3)}: {why}. Drive it from an op-amp, or ask for "
        "min_zin='1k'."
    )


def _resting(design: Realization) -> Iterator[str]:
    board, probe = design.board, design.probe
    tolerances = np.array([board.tolerances.get(part.name, 0) for part in board.circuit.parts])
    offsets, divided = probe.offsets[:-1], probe.shifts(tolerances)[:-1]
    if not offsets.size or not board.setup.swing or (offsets + divided).max() <= _FAR_REST * board.setup.swing:
        return
    worst = int((offsets + divided).argmax())
    owners = [amp.designator for amp in board.amplifiers for _ in amp.outputs]
    cause, cure = "offsets move", "Choose an op-amp with less offset and bias current, or lower the gain at DC."
    if divided[worst] > offsets[worst]:
        cause = "the gain at DC amplifies the divider's tolerance, which with the offsets moves"
        cure = "Bias the source from the board's own reference, or use coupling='ac', or two supplies."
    yield (
        f"{owners[worst]} may rest near a rail: {cause} its output by up to "
        f"{format_value(offsets[worst] + divided[worst], 'V', 2)}, and it can swing "
        f"{format_value(board.setup.swing, 'V', 2)}. {cure}"
    )


def _ringing(design: Realization) -> Iterator[str]:
    margins = ((amp, design.phase_margins.get(amp.name, math.inf)) for amp in design.board.amplifiers)
    if poor := [f"{amp.designator} has {x:.0f} degrees" for amp, x in margins if x < POOR_PHASE_MARGIN]:
        yield (
            f"The phase margin is poor with a board's strays ({', '.join(poor)}), so it may ring or oscillate far "
            "above the band. Use smaller resistors, a few pF across the feedback resistor, or another op-amp."
        )


def _strays(design: Realization) -> Iterator[str]:
    board = design.board
    small = any(part.kind == "C" and part.value < _SMALL_FARADS for part in board.parts)
    if (small or not board.setup.opamp.is_ideal) and not design.misses and (misses := design.stray_misses):
        yield (
            f"With {format_value(STRAY, 'F')} of a board's stray capacitance at each op-amp input, {misses[0]}. Keep "
            "those tracks short and clear of ground, or use larger capacitors."
        )


def _speed(design: Realization) -> Iterator[str]:
    for gbw, miss in () if design.misses else design.speed_misses[-1:]:
        yield (
            f"The {design.board.setup.opamp.name} is also sold with a gain-bandwidth of {format_value(gbw, 'Hz', 3)}, "
            f"and with that {miss}. Choose a faster op-amp, so that its speed matters less."
        )


def _guesses(design: Realization) -> Iterator[str]:
    """A guessed figure matters if being well out would move the pass band, or miss the spec."""
    model, limits, found = design.board.setup.opamp, design.coarse, {}
    for key in (key for key in _GUESSES if key in model.assumed):
        wrong = getattr(model, key) * (_WELL_OUT if key in ("rout", "cin") else 1 / _WELL_OUT)
        usual, worse = design.power_with(), design.power_with(**{key: wrong})
        moved = np.abs(decibels(worse / usual))[: limits.passes].max()
        if moved > _MATTERS * design.spec.allowance or len(limits.misses(worse)) > len(limits.misses(usual)):
            found[key] = _GUESSES[key]
    if found:
        yield f"{model.assumption(found)}, and the response rests on that."
