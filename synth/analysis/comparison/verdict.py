"""The verdict on a built board."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np

from spice.arrays import Array
from spice.circuit import Circuit
from spice.errors import SpecError, unknown
from spice.solving import sparse
from spice.values import parse_value
from synth.analysis.comparison import diagnosis
from synth.analysis.comparison.estimation import GBW_REACH, Estimate, Estimator, Level
from synth.analysis.comparison.faults import faults
from synth.analysis.comparison.readings import Readings
from synth.analysis.comparison.suspects import ProbePoint, Suspect, probe_point, simulated, suspect
from synth.analysis.tolerance.sampling import Tolerances, tolerances_of
from synth.circuit.realization import Realization
from synth.requirements.base import decibels, squared
from synth.spec.filter import hertz
from synth.spec.tables.reading import read_table
from synth.spec.tables.table import Table

_MOST_SUSPECTS = 5
_MOST_FOR_SILENCE = 12  # A silent board gets a longer list, since all faults that cut the signal off look alike.
_ALIKE = 9.0  # The sweep cannot tell apart two faults whose costs are nearer than this.
_UNLIKELY = 60.0  # A fault that costs this much more than the likeliest is not listed.
_FLAT_DB = 3.0  # A circuit whose gain varies less than this shows its faults in its phase.
_BOARDS = 400  # The envelope is that of this many boards.


@dataclass(frozen=True, eq=False)
class BoardVerdict:
    """It is true if the sweep is that of a board whose parts are all within tolerance.

    `suspects` are the likeliest faults if it is not, of which the sweep cannot tell the first `alike` apart. `probe`
    says where to measure to tell those apart. `level_db` is what the instrument was found to add, and `floor_db` is its
    noise floor, or minus infinity. `judges_gain` is false if that level was left free.
    `nearest` is ngspice's gain, at `readings.f`, of the board that explains it best.
    """

    passed: bool
    suspects: list[Suspect]
    alike: int
    probe: ProbePoint | None
    level_db: float
    floor_db: float
    judges_gain: bool
    notes: list[str]
    table: Table = field(repr=False)
    readings: Readings = field(repr=False)
    nearest: Array = field(repr=False)
    circuit: Circuit = field(repr=False)
    tolerances: Mapping[str, float] = field(repr=False)

    def envelope(self, f: Array) -> tuple[Array, Array, Array]:
        """The gain in dB of the nominal board, and the least and the most of boards that are within tolerance."""
        rng, circuit = np.random.default_rng(0), self.circuit
        reach = {p.name: (p.value, self.tolerances[p.name]) for p in circuit.parts if p.name in self.tolerances}
        reach |= {amp.name: (amp.model.gbw, GBW_REACH / 2) for amp in circuit.amplifiers}
        values = {name: x * (1 + tol * rng.uniform(-2, 2, _BOARDS).clip(-1, 1)) for name, (x, tol) in reach.items()}
        boards = decibels(squared(sparse.gain(circuit, f, values)))
        return decibels(squared(sparse.gain(circuit, f, {}))), boards.min(axis=0), boards.max(axis=0)

    def as_data(self) -> dict[str, Any]:
        found = {
            name: getattr(self, name) for name in ("passed", "alike", "level_db", "floor_db", "judges_gain", "notes")
        }
        return found | {"suspects": list(map(asdict, self.suspects)), "probe": self.probe and asdict(self.probe)}

    def __bool__(self) -> bool:
        return self.passed

    def __str__(self) -> str:
        swept = f"{self.table.origin}, from {hertz(self.table.hz[0])} to {hertz(self.table.hz[-1])}"
        caveat = ", but its gain is not judged" if not self.judges_gain else ""
        said = f"IN ORDER{caveat}: parts within tolerance give" if self.passed else "NOT IN ORDER: no sound board gives"
        lines = [f"{said} {swept}"]
        for k, found in enumerate(self.suspects, 1):
            word = "confirmed" if found.confirmed else "not confirmed"
            lines.append(f"{k}. {found} ({word}: ngspice is {found.error_db:.2f} dB rms from the sweep)")
        if self.alike > 1:
            lines.append(f"The sweep cannot tell the first {self.alike} apart.")
        if self.probe:
            gains = ", ".join(f"{x:+.1f} dB for {k}" for k, x in enumerate(self.probe.gains, 1))
            where = f"{self.probe.place} (node {self.probe.node}) at {hertz(float(f'{self.probe.frequency:.3g}'))}"
            lines.append(f"Probe {where}. Its gain from the input is {gains}.")
        elif self.alike > 1:
            lines.append("Nor can any node's voltage: lift one end of each of those parts, and measure it.")
        return "\n  ".join([*lines, *self.notes])


def judge_board(
    design: Realization,
    measured: Any,
    *,
    column: str | int | None = None,
    level: float | str | None = None,
    output: str | None = None,
    tolerances: Tolerances | None = None,
    node_names: Mapping[str, str] | None = None,
) -> BoardVerdict:
    """`node_names` gives the circuit's nodes as the user knows them."""
    table, board = read_table(measured, column), design.board
    circuit, readings, reach = _watching(design, output), Readings.of(table), tolerances_of(board, tolerances)
    stated = _level(level, table)
    reach = {part.name: reach[part.name] for part in board.parts}
    with np.errstate(all="ignore"):
        nominal = sparse.gain(circuit, readings.f, {})
        is_allpass = np.ptp(decibels(squared(nominal))) < _FLAT_DB and np.ptp(np.unwrap(np.angle(nominal))) > 1
        estimator = Estimator(circuit, reach, readings, bool(is_allpass and readings.degrees.size))
        found = diagnosis.diagnose(estimator, list(faults(board.parts, board.amplifiers, reach)), stated)
        most = _MOST_FOR_SILENCE if readings.is_silent else _MOST_SUSPECTS
        listed = [x for x in found.suspects if x.cost < found.suspects[0].cost + _UNLIKELY][:most]
        tried = [(x, *suspect(estimator, x, diagnosis.most_misfit(estimator))) for x in listed]
        tried.sort(key=lambda row: not row[1].confirmed)
        alike = [x for x, shown, _ in tried if shown.confirmed and x.cost < tried[0][0].cost + _ALIKE]
        probe = probe_point(estimator, alike, node_names or {}) if alike[1:] else None
    best, nearest = (tried[0][0], tried[0][2]) if alike else (found.sound, simulated(estimator, found.sound.values))
    misfit = estimator.misfit(estimator.errors(nearest, best.level))  # This one is of ngspice's response.
    passed = found.in_order and misfit <= diagnosis.most_misfit(estimator)
    judges_gain = stated is not diagnosis.ANY_LEVEL and (bool(stated) or abs(best.level) < 2 * diagnosis.KNOWN_LEVEL)
    notes = [*table.notes, *_about_instrument(readings, best, found, judges_gain)]
    if is_allpass and not estimator.by_phase:
        notes.append("This circuit's faults show in its phase, and the sweep has none: measure that too.")
    if not (passed or alike):
        notes.append(
            "No single fault explains it. Check the supplies, that no op-amp's output rests at a rail, that the signal "
            "does not clip, and that the source and the load are as designed. Then sweep one stage at a time."
        )
    notes += _about_spec(design, readings, found.sound) if passed else []
    suspects = [shown for _, shown, _ in tried]
    return BoardVerdict(
        bool(passed),
        suspects,
        len(alike),
        probe,
        best.level,
        readings.floor,
        judges_gain,
        notes,
        table,
        readings,
        nearest,
        circuit,
        reach,
    )


def _watching(design: Realization, output: str | None) -> Circuit:
    if output is None and design.outputs[1:]:
        raise SpecError(f"this board has several outputs: say which was swept, like output={design.outputs[0]!r}.")
    if output is not None and output not in design.outputs:
        raise unknown("output", output, design.outputs)
    circuit = design.board.circuit
    return replace(circuit, output=design.board.nets_of(((output, 1.0),))) if output and design.outputs[1:] else circuit


def _level(given: float | str | None, table: Table) -> Level | None:
    if given is None:
        return diagnosis.ANY_LEVEL if table.is_level else None
    if str(given).strip().lower() == "free":
        return diagnosis.ANY_LEVEL
    if abs(db := parse_value(given, "dB", "level")) > 300:
        raise SpecError(f"level is {given!r}: give the decibels that the instrument adds, like -20, or 'free'.")
    return Level(db, diagnosis.KNOWN_LEVEL)


def _about_instrument(readings: Readings, best: Estimate, found: diagnosis.Diagnosis, judges_gain: bool) -> list[str]:
    floor = f", and its floor is at or below {readings.floor:.0f} dB" if readings.floor > -math.inf else ""
    notes = [f"The sweep's noise is {readings.noise:.2f} dB{floor}."]
    if readings.is_silent:
        notes.append("It holds nothing but noise: check the power and the leads before any part.")
    elif found.shape_fits:
        notes.append(
            f"Its shape is right, and only its level is {found.sound.level:+.1f} dB off. If the instrument or a probe "
            "does that, the board is in order: give that level, or level='free'."
        )
    elif not judges_gain:
        notes.append(
            f"A level of {best.level:+.1f} dB is put down to the instrument. If that is calibrated, give level=0."
        )
    return notes


def _about_spec(design: Realization, readings: Readings, sound: Estimate) -> list[str]:
    """A board may be built rightly and still miss its spec, and a sweep may be too short to show what matters."""
    limits, (low, high) = design.limits, readings.f[[0, -1]]
    if unswept := [f for f in (*design.spec.edges, *design.spec.band) if not low / 1.01 <= f <= high * 1.01]:
        return [f"The sweep does not reach {hertz(unswept[0])}, so a fault that shows only there would be missed."]
    if design.outputs[1:] or design.misses:
        return []
    misses = limits.misses(squared(design.board.response(limits.f, sound.values)))
    return [f"Its parts' tolerances take it out of spec all the same: {miss}." for miss in misses.values()]
