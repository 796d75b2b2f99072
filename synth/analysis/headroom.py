"""How large a sine the board takes before an op-amp clips or slews, and how hard each must drive."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from spice.arrays import Array
from spice.circuit import GROUND, Amplifier
from spice.solving import nodal
from spice.values import format_value
from synth.analysis.simulation import sweep
from synth.circuit.board import Board
from synth.circuit.realization import Realization
from synth.spec.filter import hertz

INNER_DB = 6.5  # An op-amp that peaks this far above the output takes over half of the output's swing away.
LEAST_LOAD = 500.0  # This is in ohms. The strongest common op-amps are specified into 600.


@dataclass(frozen=True)
class Level:
    """One op-amp's output, for a sine at the worst frequency. Inputs are peak volts; `stage` is None for the reference.

    `load` is the resistance that would draw its peak current from the largest swing on the board. Its offset
    takes from its swing.
    """

    name: str
    stage: int | None
    peak_gain: float
    peak_frequency: float
    clip_input: float
    slew_input: float
    slew_frequency: float
    load: float
    unit: str = field(default="", kw_only=True)

    @property
    def designator(self) -> str:
        return self.unit or self.name

    @property
    def peak_db(self) -> float:
        return 20 * math.log10(self.peak_gain + 1e-15)

    @property
    def max_input(self) -> float:
        return min(self.clip_input, self.slew_input)


@dataclass(frozen=True, repr=False)
class Headroom:
    """`swing` is how far an output can go from its resting level, and `output_gain` the filter's own peak gain."""

    opamps: tuple[Level, ...]
    swing: float
    output_gain: float
    notes: tuple[str, ...] = ()
    _unit: str = "V"  # This is the unit of the input.

    @property
    def limit(self) -> Level:
        """The op-amp that clips or slews first."""
        return min(self.opamps, key=lambda level: level.max_input)

    @property
    def max_input(self) -> float:
        """The largest sine, in peak volts, that makes no op-amp clip or slew at any frequency up to `fmax`."""
        return min((level.max_input for level in self.opamps), default=math.inf)

    @property
    def warnings(self) -> list[str]:
        return list(self._warnings()) if self.opamps else []

    def _warnings(self) -> Iterator[str]:
        top = max(self.opamps, key=lambda level: level.peak_gain)
        if not self.swing:
            yield "On this supply the op-amps' outputs have no room to swing. Raise it, or use a rail-to-rail op-amp."
        elif (excess := top.peak_db - 20 * math.log10(self.output_gain)) > INNER_DB:
            yield (
                f"An inner node limits the headroom: {top.designator} (stage {top.stage}) has {top.peak_db:.1f} dB of "
                f"gain at {hertz(top.peak_frequency)}, {excess:.1f} dB above the output's peak, and clips at an input "
                f"of {_volts(top.clip_input, self._unit)} peak. Keep the input below that, or try another topology."
            )
        if heavy := [level for level in self.opamps if level.load < LEAST_LOAD]:
            loads = ", ".join(f"{level.designator} {format_value(level.load, 'Ω', 3)}" for level in heavy)
            current = self.swing / min(level.load for level in heavy)
            yield (
                f"An op-amp must drive too low a resistance ({loads}): that is {format_value(current, 'A', 2)} at full "
                "swing, and many limit or distort well before. Use larger resistors, a lighter load or small signals."
            )

    def as_data(self) -> dict[str, Any]:
        found = {name: getattr(self, name) for name in ("max_input", "swing", "output_gain", "warnings", "notes")}
        return found | {"limit": self.limit.name if self.opamps else None, "opamps": list(map(vars, self.opamps))}

    def __str__(self) -> str:
        if not self.opamps:
            return "The circuit has no op-amp, so nothing clips."
        first = self.limit
        slews = first.slew_input < first.clip_input
        how = f"slews at {hertz(first.slew_frequency)}" if slews else f"clips at {hertz(first.peak_frequency)}"
        lines = [
            f"Largest input: {_volts(self.max_input, self._unit)} peak, above which {first.designator} {how}",
            f"each output can swing {_volts(self.swing)} either way",
            f"{'op-amp':<8}{'stage':<7}{'peak gain':>10}{'at':>12}{'clips from':>12}{'slews from':>12}{'load':>11}",
        ]
        for x in self.opamps:
            inputs = (_volts(size, self._unit) for size in (x.clip_input, x.slew_input))
            row = [hertz(x.peak_frequency), *inputs] if x.stage else ["-"] * 3
            gain = f"{round(x.peak_db, 2) + 0:+.2f} dB" if x.stage else "-"
            load = format_value(x.load, "ohm", 3) if x.load < 1e9 else "open"
            cells = "".join(f"{text:>12}" for text in row)
            lines.append(f"{x.designator:<8}{x.stage or 'ref':<7}{gain:>10}{cells}{load:>11}")
        return "\n  ".join([*lines, *self.warnings, *self.notes])

    def __repr__(self) -> str:
        return f"<Headroom: inputs up to {_volts(self.max_input, self._unit)} peak>"


def _volts(x: float, unit: str = "V") -> str:
    return format_value(x, unit, 3) if x < math.inf else "never"


def simulated_headroom(design: Realization) -> Headroom:
    board = design.board
    vendor = bool(board.setup.opamp.macromodel)
    found = sweep(
        design.to_netlist(), design.spec, design.target, sorted({"out", *board.circuit.nodes}), vendor_syntax=vendor
    )
    return _from_voltages(design, found.f[found.in_range], {node: x[found.in_range] for node, x in found.ac.items()})


def analytic_headroom(design: Realization) -> Headroom:
    """The same figures from nodal analysis, for where ngspice may be missing."""
    f = design.target.frequencies(design.spec.fmin, design.spec.fmax)
    f = np.append(f[:-1:3], f[-1])
    return _from_voltages(design, f, nodal.voltages(design.board.circuit, f))


def _from_voltages(design: Realization, f: Array, voltages: Mapping[str, Array]) -> Headroom:
    board, shifts = design.board, dict(zip(design.probe.network.outputs, design.probe.offsets, strict=False))
    model, swing = board.setup.opamp, board.setup.swing
    stages = {e.name: n for n, p in enumerate(board.placed, 1) for group in p.elements.values() for e in group}
    loudest = max((float(np.abs(voltages[amp.out]).max()) for amp in board.amplifiers), default=0)
    levels = []
    for amp in board.amplifiers:
        # With two outputs, this is their difference.
        gain = np.abs(sum(np.sign(share) * voltages[node] for node, share in amp.outputs))
        rate = 2 * np.pi * f * gain
        peak, steepest = float(gain.max()), float(rate.max())
        current = float(np.abs(_current(board, amp, f, voltages)).max())
        at, slews_at = float(f[gain.argmax()]), float(f[rate.argmax()])
        limits = _ratio(max(swing - float(shifts[amp.out]), 0) * len(amp.outputs), peak), _ratio(model.slew, steepest)
        load = _ratio(loudest, current)
        levels.append(Level(amp.name, stages.get(amp.name), peak, at, *limits, slews_at, load, unit=amp.unit))
    assumed = model.assumption({"dropout": "output swing", "slew": "slew rate"})
    notes = (f"{assumed}.",) if assumed else ()
    return Headroom(tuple(levels), swing, float(np.abs(voltages["out"]).max()), notes, design.spec.input_unit)


def _ratio(above: float, below: float) -> float:
    return above / below if below > 1e-15 else math.inf


def _current(board: Board, amp: Amplifier, f: Array, voltages: Mapping[str, Array]) -> Array:
    """What the parts on an op-amp's output draw from it, for each volt of input."""
    total = np.zeros(len(f), complex)
    for part in (part for part in board.circuit.parts if amp.out in (part.a, part.b)):
        other = part.b if part.a == amp.out else part.a
        admittance = part.admittance(2j * np.pi * f)
        total += admittance * (voltages[amp.out] - (0 if other == GROUND else voltages[other]))
    return total
