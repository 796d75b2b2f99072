"""The summary's lines for a job that was asked by its converter, carrier or sensor. They show the working."""

import math

import numpy as np

from spice.values import format_value
from synth.analysis import levels
from synth.analysis.study import Study
from synth.requirements.base import decibels, squared
from synth.spec.approximation import mask
from synth.spec.converters import FUNDAMENTAL, hold_power, one_step_db, snr
from synth.spec.filter import hertz


def job_facts(design: Study) -> dict[str, str]:
    spec, found = design.spec, dict[str, str]()
    found |= _adc(design) if spec.adc else {}
    found |= _dac(design) if spec.dac else {}
    found |= _pwm(design) if spec.pwm else {}
    return found | (_sensor(design) if spec.current_in else {})


def _volts(x: float) -> str:
    return format_value(x, "V", 3)


def _rate(hz: float) -> str:
    return format_value(hz, "S/s")


def _adc(design: Study) -> dict[str, str]:
    spec, setup, (rate, bits, span) = design.spec, design.board.setup, design.spec.adc
    words = f"{bits:g} bits at {_rate(rate)}; one step is {_volts(span / 2**bits)}, {one_step_db(bits):.1f} dB below "
    words += f"the span of {span:g} V"
    if spec.kind == "lowpass" and spec.has_mask:
        words += f"; from {hertz(rate)} - {hertz(*spec.fpass)} = {hertz(rate - spec.fpass[0])} up, signals fold into "
        words += "the band"
    amplitude = dict(spec.limits)["amplitude"]
    reach, noise = amplitude * spec.gain, design.figures.noise
    centre = "differentially" if setup.differential_out else f"about {levels.volts(setup.bias)}"
    ratio = float(snr(spec, noise))
    return {
        "ADC": words,
        "Level": f"{format_value(amplitude, spec.input_unit, 3)} peak at the input gives {_volts(reach)} {centre}, "
        f"{20 * math.log10(2 * reach / span):.1f} dB of full scale",
        "SNR": f"{ratio:.1f} dB, or {(ratio - 1.76) / one_step_db(1):.1f} bits, with {_volts(noise)} of noise folded "
        f"in; the converter's steps alone leave {float(snr(spec, 0)):.1f} dB",
        "Trade-off": _one_opamp_fewer(design),
    }


def _one_opamp_fewer(design: Study) -> str:
    """What is left of the stop band with one op-amp fewer. A real pole can be passive, and so needs none."""
    spec, orders = design.spec, [s.section.order for s in design.stages if s.topology.opamps and s.section.order]
    if not (spec.has_mask and spec.kind == "lowpass" and design.target.prototype and orders[1:]):
        return ""
    order = design.order - (1 if 1 in orders or design.order % 2 == 0 else 2)
    if order not in mask.orders(spec) or (depth := mask.attenuation(spec, order)) >= spec.astop:
        return ""
    return (
        f"with one op-amp fewer, order {order} leaves aliases at best {depth:.0f} dB down, which is one "
        f"step of {depth / one_step_db(1):.1f} bits. If what lies above the band is {spec.astop - depth:.0f} dB below "
        "full scale, that is enough: lower astop"
    )


def _dac(design: Study) -> dict[str, str]:
    spec = design.spec
    droop, image = -decibels(hold_power(spec, np.array([spec.fpass[0], spec.dac - spec.fpass[0]])))
    f = np.linspace(spec.fmin, spec.fpass[0], 200)
    flat = np.ptp(decibels(squared(design.response(f)) * hold_power(spec, f)))
    return {
        "DAC": f"at {_rate(spec.dac)} the hold droops {droop:.2f} dB at {hertz(*spec.fpass)}, and takes {image:.1f} dB "
        f"off the first image, at {hertz(spec.dac - spec.fpass[0])}; the filter rises to offset the droop, and the two "
        f"together are flat within {flat:.2f} dB"
    }


def _pwm(design: Study) -> dict[str, str]:
    spec, (hz, height), limit = design.spec, design.spec.pwm, dict(design.spec.limits).get("max_ripple")
    words = f"0 V to {height:g} V at {hertz(hz)}"
    if limit:
        first = FUNDAMENTAL * height * spec.gain
        words += f"; at half duty its first harmonic would be {_volts(first)} peak to peak at the output, which "
        words += f"{20 * math.log10(first / limit):.1f} dB brings down to {_volts(limit)}"
    board, found = design.board, levels.input_range(design)
    rest, gain = float(design.probe.levels[-1]), float(design.response(spec.fmin).real)
    ends = max(found.low, 0.0), min(found.high, height)
    low, high = (
        f"{levels.volts(round(rest + gain * (x - board.setup.input_level), 3))} at {x / height:.1%}" for x in ends
    )
    limited = f"; beyond that, {found.limit} runs out of room" if ends != (0, height) else ""
    return {"PWM": words, "Duty": f"the mean follows it from {low} to {high}{limited}"}


def _sensor(design: Study) -> dict[str, str]:
    board, probe = design.board, design.probe
    words = f"a current, into a node held at {levels.volts(board.setup.bias)}"
    words += f", from a sensor of {format_value(board.setup.source_c, 'F')}" if board.setup.source_c else ""
    if margin := design.phase_margins.get(board.amplifiers[0].name):
        words += f"; {board.amplifiers[0].designator} has a phase margin of {margin:.0f} degrees"
    else:
        words += "; choose a real op-amp to see that it is stable"
    total, density = design.figures.noise / design.spec.gain, math.sqrt(float(probe.input_noise))
    noise = f"{format_value(total, 'A', 3)} rms, or {format_value(density, 'A/rtHz', 3)}, as a current at the input"
    return {"Sensor": words, "Referred": f"{noise}; the sensor's own shot noise is not counted"}
