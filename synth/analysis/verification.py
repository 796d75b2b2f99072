"""Verify a design: the verdict on its netlist, and the proof that the netlist is the circuit that was designed."""

from dataclasses import dataclass, replace

import numpy as np

from spice import ngspice
from spice.arrays import Array
from spice.errors import NetlistRefusedError, SpecError
from spice.reading.netlist import Netlist
from spice.solving import nodal
from spice.values import format_value
from spice.writer import element_line
from synth.analysis import ends
from synth.analysis.foreign import Subject
from synth.analysis.simulation import Sweep
from synth.analysis.verdict import Verification, judge
from synth.circuit.board import Board
from synth.circuit.realization import Realization
from synth.spec.filter import hertz
from synth.spec.setup import Setup
from synth.topologies.block import Block

_LEVEL_SHARE = 0.05  # An output may rest this share of the supply away from its level.


@dataclass(frozen=True)
class Agreement:
    """How near two responses must be, wherever either is within `depth_db` of the pass band."""

    db: float
    degrees: float
    depth_db: float

    def difference(self, got: Array, expected: Array) -> tuple[float, float, int]:
        """The largest differences in dB and degrees, and the worst point."""
        loud = np.fmax(np.abs(got), np.abs(expected)) >= 10 ** (-self.depth_db / 20) * np.abs(expected).max()
        with np.errstate(all="ignore"):
            ratio = np.where(loud, np.nan_to_num((got + 1e-300) / (expected + 1e-300)) + 1e-300, 1)
            db, degrees = np.abs(20 * np.log10(np.abs(ratio))), np.abs(np.angle(ratio, deg=True))
        return float(db.max()), float(degrees.max()), int(np.maximum(db / self.db, degrees / self.degrees).argmax())

    def holds(self, got: Array, expected: Array) -> bool:
        db, degrees, _ = self.difference(got, expected)
        return db <= self.db and degrees <= self.degrees

    def __str__(self) -> str:
        return f"{self.db:g} dB and {self.degrees:g} degrees, down to {self.depth_db:g} dB below the pass band"


EXACT = Agreement(0.01, 0.1, 100)
# A macromodel agrees less well, since the analytic response has only one of its many poles.
MACROMODEL = Agreement(0.5, 5, 30)


def verify(netlist: str, design: Realization, *, with_strays: bool = False) -> Verification:
    """The verdict on the netlist, and whether it is this design: its response, its closed forms and its DC levels.

    A netlist `with_strays` has a board's capacitances, which the analytic response lacks, so the two need not agree.
    """
    board, model = design.board, design.board.setup.opamp
    if not isinstance(netlist, str):
        raise SpecError("netlist must be the text of a netlist. For a file, use `check`.")
    subject = None
    try:
        subject = Subject.designed(netlist, model, board.setup.differential_out)
        circuit = subject.hookup.netlist
        if "out" not in circuit.nodes:
            return Verification(["the netlist has no node `out`"], notes=subject.notes)
        bench = replace(design.bench(circuit.text), vendor_syntax=bool(model.macromodel) or not circuit.original)
        evidence = judge(subject, design.spec, design.target, bench)
    except (SpecError, NetlistRefusedError) as error:
        return Verification([str(error)])
    except ngspice.TimedOutError as error:
        if subject and subject.hookup.netlist.original:  # On a plain netlist, this is the simulator's failure.
            raise
        return Verification([str(error)])
    verdict, found = evidence.verdict, evidence.sweep
    if not found:
        return verdict
    f, simulated = verdict.frequencies, verdict.response
    limit, expected = MACROMODEL if model.macromodel else EXACT, board.response(f)
    error_db, error_degrees, at = limit.difference(simulated, expected)
    problems = []
    if not with_strays and not limit.holds(simulated, expected):
        problems.append(
            f"ngspice differs from the analytic response by {error_db:.3f} dB and {error_degrees:.2f} degrees, "
            f"worst at {hertz(f[at])}{_first_to_differ(found, board, limit)}"
        )
    problems += [*_closed_form_faults(board, f[:: len(f) // 60 + 1]), *verdict.problems]
    if evidence.stable is None:
        problems.append("the circuit's stability cannot be judged")
    if not evidence.stable and (stage := _edited_stage(circuit, board)):
        problems = [f"{x}; stage {stage} is not as designed" if "stab" in x else x for x in problems]
    problems += _bias_faults(found.dc, board)
    faults, held, measured = ends.verify(board, found.dc, bench)
    return replace(
        verdict,
        problems=problems + faults,
        max_error_db=error_db,
        max_error_degrees=error_degrees,
        notes=verdict.notes + _macromodel_notes(found.dc, board),
        judged=verdict.judged + held,
        figures=verdict.figures | measured,
    )


def _first_to_differ(found: Sweep, board: Board, limit: Agreement) -> str:
    expected = nodal.voltages(board.circuit, found.f[found.in_range])
    for number, placed in enumerate(board.placed, 1):
        simulated = found.ac.get(placed.output)
        if simulated is None or not limit.holds(simulated[found.in_range], expected[placed.output]):
            return f"; it begins in stage {number} ({placed.stage.topology.title})"
    return ""


def _closed_form_faults(board: Board, f: Array) -> list[str]:
    """The analytic response comes from the wiring, as the netlist does. This ties both to the closed form."""
    faults = []
    for number, stage in enumerate(board.stages, 1):
        if isinstance(stage.topology, Block):
            continue
        wired, closed = replace(stage, setup=Setup()).response(f), stage.closed_form(f)
        if not np.abs(wired - closed).max() <= 1e-3 * np.abs(closed).max() * max(1, (stage.section.q or 0) / 100) ** 2:
            faults.append(f"the wiring of stage {number} ({stage.topology.title}) does not give its closed-form H(s)")
    return faults


def _edited_stage(circuit: Netlist, board: Board) -> int | None:
    """The number of the first stage whose lines are not those that were written."""
    lines = {card.text.lower() for card in circuit.top.elements}
    for number, placed in enumerate(board.placed, 1):
        if any(element_line(e).lower() not in lines for group in placed.elements.values() for e in group):
            return number
    return None


def _bias_faults(dc: dict[str, float], board: Board) -> list[str]:
    """A built-in model has no offset, so each output rests near the level that it was designed for."""
    setup, (low, high), found = board.setup, board.setup.supply, []
    for amp in board.amplifiers:
        rest = setup.input_level if amp.plus in setup.entries else setup.bias  # An input's buffer follows its level.
        if not abs(dc.get(amp.out, rest) - rest) <= _LEVEL_SHARE * (high - low):
            found.append(f"{amp.designator}'s output rests at {dc[amp.out]:.3g} V, where it should be at {rest:.3g} V")
    return [] if board.setup.opamp.macromodel or board.setup.grounded else found[:1]


def _macromodel_notes(dc: dict[str, float], board: Board) -> list[str]:
    (low, high), model = board.setup.supply, board.setup.opamp
    if not model.macromodel:
        return []
    offset = format_value(dc["out"] - board.setup.bias, "V", 2)
    notes = [
        f"The {model.name} macromodel was run, so agreement is held to {MACROMODEL}. The output's offset is {offset}."
    ]
    if "supply_range" in model.assumed:
        notes.append(f"Few models enforce their supply limits: check that the real part takes {high - low:g} V in all.")
    return notes
