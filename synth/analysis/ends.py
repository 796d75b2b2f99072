"""What is verified of a board's ends in ngspice, and what its builder should know of them."""

import math
from collections.abc import Iterator, Mapping

from spice.catalogue import lookup
from spice.errors import NetlistRefusedError, SpecError
from synth.analysis import driving, levels
from synth.analysis.simulation import Findings
from synth.circuit.board import Board
from synth.circuit.realization import Realization
from synth.requirements.bench import Bench
from synth.requirements.operating import SENSOR_PHASE_MARGIN
from synth.spec.biasing import LEG
from synth.spec.converters import one_step_db, snr

_LOST_BITS = 1.5  # A filter whose noise costs an ADC more bits than this gets a warning.


def verify(board: Board, dc: Mapping[str, float], bench: Bench) -> Findings:
    """The levels that were asked for, given ngspice's operating point; and the phase margin into an output RC."""
    setup, found = board.setup, Findings(levels.asked_faults(board, dc), [], {})
    if setup.sets_levels and (missing := [net for net in setup.outputs if net not in dc]):
        found.problems.append(f"the netlist has no node `{missing[0]}`")
    elif setup.sets_levels:
        found.figures["output_bias"] = sum(dc[net] for net in setup.outputs) / len(setup.outputs)
        if not setup.opamp.macromodel:  # A macromodel has an offset of its own, so its level is only reported.
            within = levels.volts(levels.allowance(setup), 2)
            found.judged.append(f"{' and '.join(setup.outputs)} at rest at {setup.bias:g} V within {within}")
    if amp := driving.driver(board):
        found.judged.append(
            f"a phase margin of {driving.LEAST_DEGREES:g} degrees or more in {amp.designator}, into the RC"
        )
        try:
            found.figures["phase_margin"] = degrees = driving.simulated_margin(amp, bench)
            found.problems.extend(driving.fault(board, degrees))
        except (SpecError, NetlistRefusedError, KeyError) as error:
            found.problems.append(f"the phase margin cannot be measured on this netlist ({error})")
    if setup.current_in and setup.opamp.gbw < math.inf:
        amp = board.amplifiers[0]
        found.judged.append(
            f"a phase margin of {SENSOR_PHASE_MARGIN:g} degrees or more in {amp.designator}, with source_c"
        )
        try:
            found.figures["sensor_phase_margin"] = degrees = driving.simulated_margin(amp, bench)
            if not degrees >= SENSOR_PHASE_MARGIN:
                found.problems.append(
                    f"{amp.designator} has a phase margin of {degrees:.0f} degrees with the sensor's capacitance, so "
                    "it rings. Raise its feedback capacitor"
                )
        except (SpecError, NetlistRefusedError, KeyError) as error:
            found.problems.append(f"the phase margin cannot be measured on this netlist ({error})")
    return found


def warnings(design: Realization) -> list[str]:
    return [*driving.warnings(design.board), *_pitfalls(design.board), *_lost_bits(design)]


def _lost_bits(design: Realization) -> Iterator[str]:
    spec = design.spec
    if not spec.adc or "min_snr" in dict(spec.limits):
        return
    lost = float(snr(spec, 0) - snr(spec, design.probe.noise)) / one_step_db(1)
    if lost > _LOST_BITS:
        rc = (
            ""
            if design.board.setup.output_rc
            else "Add the converter's RC with output_rc, to keep out the widest of it. "
        )
        yield (
            f"The filter's own noise costs the converter {lost:.1f} of its {spec.adc[1]:g} bits. {rc}"
            "Ask for min_snr, or choose a quieter op-amp."
        )


def _pitfalls(board: Board) -> Iterator[str]:
    setup, model = board.setup, board.setup.opamp
    if setup.differential_out and lookup(model.name) and not model.differential:
        yield (
            f"The {model.name} has one output, so its figures only stand for a fully differential amplifier. Buy one "
            "that is as good, or design with one, such as opamp='THS4551'."
        )
    if (seconds := levels.settling(board)) > levels.LONG_WAIT:
        yield f"After power comes on, the reference takes {seconds:.0f} s to settle through its divider."
    if any(reference.net == LEG and reference.level for reference in board.dividers):
        yield (
            "The balancing leg is a divider on the supply with no bypass, so the supply's noise reaches the output. "
            "Feed it from a quiet supply, such as the converter's reference."
        )
