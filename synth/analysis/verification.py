"""The verdict: run a netlist in ngspice, and judge what comes back."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from spice import ngspice, nodal
from spice.circuit import Circuit
from spice.errors import NetlistRefusedError
from spice.nodal import Array
from spice.reader import read_circuit
from synth.analysis.limits import FINE, Limits, reference_frequency, spans, squared
from synth.approximation.target import Target
from synth.board import Board
from synth.spec.filter import Spec, hertz
from synth.spec.setup import Setup

AGREEMENT_DB = 0.01
AGREEMENT_DEGREES = 0.1
AGREEMENT_DEPTH = 1e-5  # 100 dB below the pass band


@dataclass(frozen=True, eq=False)
class Verification:
    """What ngspice found. It is true only if it passed.

    `margins` is the simulated response's room to spare in dB against each limit. `max_error_db` and
    `max_error_degrees` are its distance from the analytic response. `response` is its gain at `frequencies`.
    """

    problems: list[str]
    margins: dict[str, float] = field(default_factory=dict)
    max_error_db: float = math.nan
    max_error_degrees: float = math.nan
    frequencies: Array = field(default_factory=lambda: np.zeros(0), repr=False)
    response: Array = field(default_factory=lambda: np.zeros(0), repr=False)
    notes: list[str] = field(default_factory=list)

    @property
    def passed(self) -> bool:
        return not self.problems

    def __bool__(self) -> bool:
        return self.passed

    def __str__(self) -> str:
        lines = [f"ngspice: {'PASS' if self.passed else 'FAIL'}", *self.problems, *self.notes]
        if self.margins:
            lines.append("simulated margins: " + ", ".join(f"{k} {x:+.3f} dB" for k, x in self.margins.items()))
        if not math.isnan(self.max_error_db):
            lines.append(
                "largest difference from the analytic response: "
                f"{self.max_error_db:.1e} dB, {self.max_error_degrees:.1e} degrees"
            )
        return "\n  ".join(lines)


@dataclass(frozen=True, eq=False)
class Sweep:
    """Node voltages from ngspice: `ac` at the frequencies `f`, which begin with those of `limits`; and `dc`."""

    limits: Limits
    f: Array
    ac: dict[str, Array]
    dc: dict[str, float]

    def power(self, node: str) -> Array:
        """The squared gain at the limits' frequencies."""
        return squared(self.ac[node][: len(self.limits.f)])

    def rising(self, node: str) -> tuple[Array, Array]:
        f, index = np.unique(self.f, return_index=True)
        return f, self.ac[node][index]


def sweep(
    netlist: str, spec: Spec, target: Target | None, nodes: Sequence[str], *, vendor_syntax: bool = False
) -> Sweep:
    """Sweep every band of the spec, with its edges exactly, and then all that lies between."""
    passes, stops = spans(spec, target)
    at = reference_frequency(spec, target)
    near = [
        f0 * np.exp(np.array([-1, 1]) / max(s.q or 1, 1)) for s in (target.sections if target else ()) if (f0 := s.f0)
    ]
    commands = [f"ac lin 1 {at!r} {at!r}"]
    commands += [f"ac lin {FINE + 1} {float(a)!r} {float(b)!r}" for a, b in (*passes, *stops, *near)]
    commands += [f"ac dec 50 {spec.fmin!r} {spec.fmax!r}", "op"]
    *runs, dc = ngspice.simulate(netlist, commands, ["frequency", *nodes], vendor_syntax=vendor_syntax)
    ac = {name: np.concatenate([run[name] for run in runs]) for name in runs[0]}
    f, sizes = ac.pop("frequency").real, np.cumsum([len(run["frequency"]) for run in runs])
    limits = Limits(spec, target, f[: sizes[len(passes) + len(stops)]], int(sizes[len(passes)]))
    return Sweep(limits, f, ac, {name: float(x[0]) for name, x in dc.items()})


def instability(circuit: Circuit, spec: Spec) -> list[str]:
    """The problem, if the circuit has a growing mode. An AC sweep looks perfect all the same."""
    growing = nodal.unstable_poles(circuit, spec.centre)
    if not growing.size:
        return []
    pole = complex(growing[np.abs(growing).argmin()])
    how = f"oscillate at {hertz(abs(pole.imag) / (2 * math.pi))}" if pole.imag else "latch to a rail"
    return [f"the circuit is unstable: it would {how}. Look for swapped op-amp inputs, or too much positive feedback"]


def verify(netlist: str, spec: Spec, target: Target, board: Board) -> Verification:
    """Judge the netlist as the board's: agreement with the analytic response, the spec, stability, and DC levels."""
    nodes = sorted({placed.output for placed in board.placed} | {amp.out for amp in board.amplifiers})
    try:
        found = sweep(netlist, spec, target, nodes)
    except NetlistRefusedError as error:
        return Verification([str(error)])
    if "out" not in found.ac:
        return Verification(["the netlist has no node `out`"])
    f, simulated = found.rising("out")
    error_db, error_degrees, at = _difference(simulated, board.response(f))
    problems = []
    if not (error_db <= AGREEMENT_DB and error_degrees <= AGREEMENT_DEGREES):
        problems.append(
            f"ngspice differs from the analytic response by {error_db:.3f} dB and {error_degrees:.2f} degrees, "
            f"worst at {hertz(f[at])}{_first_to_differ(found, board)}"
        )
    problems += _closed_form_faults(board, f[:: len(f) // 60 + 1])
    problems += found.limits.misses(found.power("out"))
    problems += _stability(read_circuit(netlist, board.setup.opamp), spec, board)
    problems += _bias_faults(found.dc, board)
    margins = {name: float(x) for name, x in found.limits.margins(found.power("out")).items()}
    return Verification(problems, margins, error_db, error_degrees, f, simulated)


def _difference(got: Array, expected: Array) -> tuple[float, float, int]:
    """The largest differences in dB and degrees, wherever either is loud enough to count, and the worst point."""
    loud = np.fmax(np.abs(got), np.abs(expected)) >= AGREEMENT_DEPTH * np.abs(expected).max()
    ratio = np.where(loud, np.nan_to_num(got / (expected + 1e-300)) + 1e-300, 1)
    db, degrees = np.abs(20 * np.log10(np.abs(ratio))), np.abs(np.angle(ratio, deg=True))
    return (
        float(db.max()),
        float(degrees.max()),
        int(np.maximum(db / AGREEMENT_DB, degrees / AGREEMENT_DEGREES).argmax()),
    )


def _agree(got: Array, expected: Array) -> bool:
    db, degrees, _ = _difference(got, expected)
    return db <= AGREEMENT_DB and degrees <= AGREEMENT_DEGREES


def _first_to_differ(found: Sweep, board: Board) -> str:
    expected = nodal.voltages(board.circuit, found.f)
    for number, placed in enumerate(board.placed, 1):
        if placed.output not in found.ac or not _agree(found.ac[placed.output], expected[placed.output]):
            return f"; it begins in stage {number} ({placed.stage.topology.title})"
    return ""


def _closed_form_faults(board: Board, f: Array) -> list[str]:
    """The analytic response comes from the wiring, as the netlist does. This ties both to the closed form."""
    faults = []
    for number, stage in enumerate(board.stages, 1):
        wired, closed = replace(stage, setup=Setup()).response(f), stage.closed_form(f)
        if not np.abs(wired - closed).max() <= 1e-3 * np.abs(closed).max() * max(1, (stage.section.q or 0) / 100) ** 2:
            faults.append(f"the wiring of stage {number} ({stage.topology.title}) does not give its closed-form H(s)")
    return faults


def _stability(circuit: Circuit, spec: Spec, board: Board) -> list[str]:
    if not (problems := instability(circuit, spec)):
        return []
    changed = {part.name for part in circuit.parts if part not in board.parts}
    changed |= {amp.name for amp in circuit.amplifiers if amp not in board.amplifiers}
    stages = [n for n, p in enumerate(board.placed, 1) if changed & {e.name for g in p.elements.values() for e in g}]
    return [problems[0] + (f"; stage {stages[0]} is not as designed" if stages else "")]


def _bias_faults(dc: dict[str, float], board: Board) -> list[str]:
    (low, high), rest = board.setup.supply, board.setup.bias
    off = [amp for amp in board.amplifiers if not abs(dc.get(amp.out, rest) - rest) <= 0.05 * (high - low)]
    return [f"{amp.name}'s output rests at {dc[amp.out]:.3g} V, where it should be at {rest:.3g} V" for amp in off[:1]]
