"""Write a circuit as netlist lines that ngspice and LTspice read alike."""

import math
import re
import unicodedata

from spice.circuit import COMMON_MODE_LOOP, Amplifier, Circuit, DifferentialAmplifier, Part, Source
from spice.opamp import FOUR_KT, OpAmp
from spice.values import spice_number


def comment(text: str) -> str:
    """One ASCII comment line that stays a comment, whatever the text holds."""
    plain = unicodedata.normalize("NFKD", text.replace("Ω", "ohm").replace("µ", "u"))
    plain = "".join(c if " " <= c <= "~" else "?" for c in " ".join(plain.split()) if not unicodedata.combining(c))
    # ngspice joins the next line to one that ends in two backslashes, and takes `*#` for a command.
    return f"* {plain}".rstrip("\\ ")


def model_name(model: OpAmp, differential: bool = False) -> str:
    return ("fda_" if differential else "opamp_") + re.sub(r"[^A-Za-z0-9]", "_", model.name)[:40]


def model_lines(model: OpAmp, differential: bool = False) -> list[str]:
    """The op-amp as a subcircuit. Its resistances are controlled sources, so that they add no noise of their own."""
    if model.macromodel:
        return model.macromodel.lines(model_name(model))
    lines = [header_line(model, differential), *input_lines(model)]
    # One E source with a gain of 1e9 would cost ngspice nine digits, which shows at the bottom of a notch.
    driver = "noisy inn" if model.voltage_noise else "inp inn"
    for suffix, (constant, seconds) in zip(("", "2"), model.lags(), strict=False):
        node = f"x{suffix}"
        lines += [f"Ggain{suffix} 0 {node} {driver} 1", f"Gleak{suffix} {node} 0 {node} 0 {spice_number(constant)}"]
        if seconds:
            lines.append(f"Cpole{suffix} {node} 0 {spice_number(seconds)}")
        driver = f"{node} 0"
    return [*lines, *output_lines(model, node, differential, model.rout), ".ends"]


def header_line(model: OpAmp, differential: bool) -> str:
    return f".subckt {model_name(model, differential)} inp inn vp vn {'outp outn vocm' if differential else 'out'}"


def output_lines(model: OpAmp, node: str, differential: bool, rout: float) -> list[str]:
    """From the amplified voltage at `node` to the output pins, and the supply current."""
    lines = []
    if differential:
        lines += [f"Ep yp vocm {node} 0 0.5", f"En yn vocm {node} 0 -0.5"]
    for pin, inner in (("outp", "yp"), ("outn", "yn")) if differential else (("out", node),):
        weak = f"G{pin} 0 {pin} {inner} {pin} {spice_number(1 / (rout or 1))}"
        lines.append(weak if rout else f"E{pin} {pin} 0 {inner} 0 1")
    if differential and rout:
        siemens = spice_number((COMMON_MODE_LOOP - 1) / (2 * rout))
        lines += [f"Gcm{a}{b} 0 out{a} vocm out{b} {siemens}" for a in "pn" for b in "pn"]
    if model.quiescent:
        lines.append(f"Iq vp vn DC {spice_number(model.quiescent)}")
    return lines


def input_lines(model: OpAmp) -> list[str]:
    """Noise and capacitance. The voltage noise is that of a chain of resistors, all but the first bypassed."""
    lines = []
    if model.voltage_noise:
        nodes = ["vnoise", *(f"f{k}" for k in range(len(model.flicker))), "0"]
        lines += [f"Rvn vnoise {nodes[1]} {spice_number(model.voltage_noise**2 / FOUR_KT)}", "Evn noisy inp vnoise 0 1"]
        for (corner, level), a, b in zip(model.flicker, nodes[1:], nodes[2:], strict=False):
            ohms, farads = level / FOUR_KT, FOUR_KT / (2 * math.pi * corner * level)
            lines += [f"R{a} {a} {b} {spice_number(ohms)}", f"C{a} {a} {b} {spice_number(farads)}"]
    for pin in ("inp", "inn"):
        if model.current_noise:
            factor = model.current_noise / math.sqrt(FOUR_KT)
            lines += [f"Rin_{pin} n_{pin} 0 1", f"Gin_{pin} {pin} 0 n_{pin} 0 {spice_number(factor)}"]
        if model.cin:
            lines += [f"Cin_{pin} {pin} 0 {spice_number(model.cin)}"]
    return lines


def element_line(element: Part | Amplifier | Source, value: str | None = None) -> str:
    """The element's line. `value` replaces a part's number, for an expression."""
    if isinstance(element, Part):
        return f"{element.name} {element.a} {element.b} {value or spice_number(element.value)}"
    if isinstance(element, Source):
        ends = f"{element.node} 0" if element.holds_node else f"0 {element.node}"
        line = f"{element.name} {ends} DC {spice_number(element.dc)}"
        return f"{line} AC {element.ac:g}" if element.ac else line
    pins = [element.plus, element.minus, element.high, element.low, *dict(element.outputs)]
    if differential := isinstance(element, DifferentialAmplifier):
        pins.append(element.centre)
    return f"X{element.name} {' '.join(pins)} {model_name(element.model, differential)}"


def bare_netlist(circuit: Circuit, title: str, output: str | None = None) -> str:
    """The circuit with no analysis. Each op-amp's model needs a name of its own.

    If the circuit's output is the difference of two nodes, a source puts that on the node `output`.
    """
    lines = [*map(element_line, circuit.sources), *map(element_line, circuit.parts)]
    lines += map(element_line, circuit.amplifiers)
    lines += [line for amp in circuit.amplifiers for line in model_lines(amp.model, len(amp.outputs) > 1)]
    if output and circuit.output[1:]:
        (plus, gain), (minus, _) = circuit.output
        lines.append(f"Eout {output} 0 {plus} {minus} {gain!r}")
    return "\n".join([comment(title), *lines, ".end", ""])
