"""Hold a delivered netlist to each limit of its request, with plain `ngspice -b` and none of the search's maths.

From the design it takes only what was promised: the bands, the op-amp's errors and, with no mask, the target.
"""

import re
import runpy
from collections.abc import Iterator
from pathlib import Path
from types import SimpleNamespace

import numpy as np

from synth.requirements.bands import bands

plain = SimpleNamespace(**runpy.run_path(str(Path(__file__).parents[1] / "tests" / "second_opinion.py")))
SLACK_DB, SLACK = 0.01, 1.02  # for the printed digits and another grid
# Where no DC method converges, ngspice switches the circuit on in time. Its own 10 us is too short for it to settle.
SWITCH_ON = "optran 1 1 1 10m 50 0"


def curve_faults(d, asked: dict, netlist: str) -> Iterator[str]:
    spec, (passes, stops) = d.spec, bands(d.spec, d.target)
    if not spec.has_mask:
        for low, high in passes:
            f, h = plain.response(netlist, f"dec 60 {low} {high}" if high > 2 * low else f"lin 60 {low} {high}")
            off = np.abs(20 * np.log10(np.abs(h / d.target.response(f))))[f <= high].max()
            if off > asked.get("tol_db", 0.5) + SLACK_DB:
                yield f"{off:.3f} dB off the target"
        return
    inside = np.concatenate([plain.decibels(netlist, *band) for band in passes])
    if np.ptp(inside) > asked["apass"] + SLACK_DB:
        yield f"ripple {np.ptp(inside):.3f} dB"
    for low, high, depth in [*((*band, spec.astop) for band in stops), *asked.get("stops", ())]:
        if (down := inside.max() - plain.decibels(netlist, low, high).max()) < depth - SLACK_DB:
            yield f"only {down:.2f} dB down from {low:g} Hz"
    gain, tolerance = 20 * np.log10(asked.get("gain", 1)), asked.get("gain_tol", 0.5) + SLACK_DB
    if asked.get("topology") == "lc":
        matched = 10 * np.log10(asked["load"] / asked["source"] / 4)
        if (loss := matched - inside.min()) > asked.get("max_loss", np.inf) + SLACK_DB:
            yield f"a loss of {loss:.2f} dB"
        return
    if spec.kind == "highpass":  # Its gain is the one that it levels off at, which may be above its band.
        inside = np.append(inside, plain.decibels(netlist, spec.fmax, 10 * spec.fmax))
    if not inside.min() - tolerance <= gain <= inside.max() + tolerance:
        yield f"a gain of {inside.min():.2f} to {inside.max():.2f} dB"


def job_faults(asked: dict, netlist: str) -> Iterator[str]:
    """The same for a job, whose limits are worked out here from the request alone."""

    def swept(low: float, high: float, node: str = "out") -> tuple[np.ndarray, np.ndarray]:
        rows = plain.table(plain.control(netlist, [f"ac dec 100 {low} {high}", f"print vr({node}) vi({node})"]))
        return rows[rows[:, 0] <= high * 1.000001, 0], (rows[:, 1] + 1j * rows[:, 2])[rows[:, 0] <= high * 1.000001]

    def levels(low: float, high: float) -> np.ndarray:
        f, h = swept(low, high)
        return 20 * np.log10(np.abs(h * np.sinc(f / asked.get("dac", np.inf))) + 1e-30)

    if "adc" in asked or "dac" in asked:
        rate, astop = (asked["dac"], asked["astop"]) if "dac" in asked else (asked["adc"][0], 6.02 * asked["adc"][1])
        inside, outside = levels(asked["fpass"] / 100, asked["fpass"]), levels(rate - asked["fpass"], 3 * rate)
        off = max(np.ptp(inside) - 0.5, astop - inside.max() + outside.max())
        if "min_snr" in asked:
            _, bits, span = asked["adc"]
            noise = np.hypot(plain.noise(netlist, asked["fpass"] / 100, 10 * rate), span / 2**bits / 12**0.5)
            off = max(off, asked["min_snr"] - 20 * np.log10(span / 8**0.5 / noise))
    elif "pwm" in asked:  # A square wave's fundamental is 4 / pi of its height, and a triangle's 8 / pi^2.
        hz, volts = asked["pwm"]
        ripple = levels(hz, 2 * hz)[0] + 20 * np.log10(volts / asked["max_ripple"])
        off = max(ripple, abs(levels(hz / 1e7, hz / 1e6)[0] - 20 * np.log10(asked.get("gain", 1))) - 0.2)
    elif asked["kind"] == "crossover":
        (_, whole), (_, high) = swept(20, 2e4), swept(20, 2e4, "out_high")
        high_gain = asked.get("ways", {"high": {"gain": 1}})["high"]["gain"]  # Its loudspeaker undoes this.
        off = np.abs(20 * np.log10(np.abs(whole + high * (1 / high_gain - 1)))).max() - 0.5
    elif asked["kind"] == "quadrature":
        lead = np.angle(swept(*asked["band"], "out_i")[1] / swept(*asked["band"], "out_q")[1], deg=True)
        off = np.abs(lead - 90).max() - asked["tol_deg"]
    elif "delay" in asked:
        off = np.abs(plain.delay(netlist, *asked["band"]) / asked["delay"] - 1).max() - 0.05
    else:
        hz, db = asked["curve"]
        errors = np.array([levels(f, 2 * f)[0] for f in hz]) + np.multiply(db, 1 if asked["invert"] else -1)
        off = (np.ptp(errors) / 2 if asked["invert"] else np.abs(errors).max()) - asked["tol_db"]
    if off > SLACK_DB:
        yield f"the job is missed by {off:.3f}"


def powered_faults(d, asked: dict) -> Iterator[str]:
    """With the supplies on, op-amps that can fail must rest off their rails, and follow the linear ones on a sine."""
    linear, full, size = d.to_netlist(), d.to_netlist(model="full"), asked.get("amplitude", d.verify().max_input)
    outputs = [line.split()[5] for line in linear.splitlines() if line.startswith("XU")]
    if not outputs or d.board.setup.opamp.is_ideal:
        return
    high, low, *levels = plain.scalars(
        full, [SWITCH_ON, "op", *(f"print v({node})" for node in ("vcc", "vee", *outputs))]
    )
    least, most = d.board.setup.opamp.output_range((low, high))
    if "pwm" not in asked and not all(least + 1e-3 < level < most - 1e-3 for level in levels):
        yield f"outputs rest at {levels} V"
    if "pwm" in asked or not size:
        return
    f, h = plain.response(linear, f"dec 10 {d.spec.edges[0] / 10} {d.spec.fmax}")
    hz = f[np.abs(h) > 0.7 * np.abs(h).max()][-1]  # The op-amps work hardest at the top of the pass band.
    waves, times = [], np.linspace(3 / hz, 4 / hz, 40)
    for netlist in (linear, full):
        driven = re.sub(r"(?m)^([VI]in \S+ \S+ DC (\S+)).*", rf"\1 SIN(\2 {size} {hz})", netlist)
        t, v = plain.table(
            plain.control(driven, [SWITCH_ON, f"tran {0.02 / hz} {4 / hz} 0 {0.02 / hz}", "print v(out)"])
        ).T
        waves.append(np.interp(times, t, v))
    if (spoilt := np.std(waves[1] - waves[0]) / np.std(waves[0])) > 0.1:
        yield f"a sine of {size:.3g} at {hz:.4g} Hz is {spoilt:.0%} off"


def measured(d, asked: dict, netlist: str) -> Iterator[tuple[str, float]]:
    """Each figure that has a limit."""
    band, model = d.figures.band, d.board.setup.opamp
    if "max_noise" in asked:
        yield "max_noise", plain.noise(netlist, *band)
    if "min_zin" in asked and "ports" not in asked:
        yield "min_zin", plain.input_impedance(netlist, *band, asked.get("source", 0))
    if "max_offset" in asked:
        yield "max_offset", plain.offsets(netlist, model.vos, model.ib, model.ios)["out"]
    if "max_current" in asked:
        yield "max_current", -plain.scalars(netlist, ["op", "print i(vcc)"])[0]
    if "max_opamps" in asked:
        yield "max_opamps", netlist.count("\nXU")
    if "max_delay_ripple" in asked:
        yield "max_delay_ripple", np.ptp(plain.delay(netlist, *band))
    if {"max_overshoot", "max_settling"} & asked.keys():
        seconds = 3 * asked.get("max_settling", 0) or 20 / d.spec.edges[0]
        step = plain.step(netlist, seconds, asked.get("settle_within", 0.02))
        yield from zip(("max_overshoot", "max_settling"), step, strict=True)


def faults(d, asked: dict, second_simulator: bool = False) -> list[str]:
    netlist = d.to_netlist()
    is_job = asked.keys() & {"adc", "dac", "pwm", "delay", "curve"} or asked["kind"] in ("crossover", "quadrature")
    found = [*(job_faults(asked, netlist) if is_job else curve_faults(d, asked, netlist)), *powered_faults(d, asked)]
    for key, figure in measured(d, asked, netlist):
        if key in asked and (figure * SLACK < asked[key] if key == "min_zin" else figure > asked[key] * SLACK):
            found.append(f"{figure:.4g}, where {key} is {asked[key]:.4g}")
    if "output_bias" in asked and abs(plain.scalars(netlist, ["op", "print v(out)"])[0] - asked["output_bias"]) > 0.05:
        found.append("the output is not at output_bias")
    if second_simulator:
        f, h = plain.in_gnucap(netlist, d.spec.edges[0] / 10, d.spec.fmax)
        if np.abs(h - d.response(f)).max() > 1e-3 * np.abs(h).max():
            found.append("gnucap gives another response")
    return found
