"""Write a circuit as netlist lines that ngspice and LTspice read alike."""

import math
import re
import unicodedata

from spice.circuit import Amplifier, Part, Source
from spice.opamp import OpAmp
from spice.values import spice_number

_FOUR_KT = 4 * 1.380649e-23 * 300.15  # at the simulators' default of 27 degrees C


def comment(text: str) -> str:
    """One ASCII comment line that stays a comment, whatever the text holds."""
    plain = unicodedata.normalize("NFKD", text.replace("Ω", "ohm").replace("µ", "u"))
    plain = "".join(c if " " <= c <= "~" else "?" for c in " ".join(plain.split()) if not unicodedata.combining(c))
    # ngspice joins the next line to one that ends in two backslashes, and takes `*#` for a command.
    return f"* {plain}".rstrip("\\ ")


def model_name(model: OpAmp) -> str:
    return "opamp_" + re.sub(r"[^A-Za-z0-9]", "_", model.name)[:40]


def model_lines(model: OpAmp) -> list[str]:
    """The op-amp as a subcircuit. Its resistances are controlled sources, so that they add no noise of their own."""
    if model.macromodel:
        return model.macromodel.lines(model_name(model))
    lines, plus = [f".subckt {model_name(model)} inp inn vp vn out"], "inp"
    if model.voltage_noise:
        plus = "noisy"
        lines += [f"Rvn vnoise 0 {spice_number(model.voltage_noise**2 / _FOUR_KT)}", "Evn noisy inp vnoise 0 1"]
    for pin in ("inp", "inn"):
        if model.current_noise:
            factor = model.current_noise / math.sqrt(_FOUR_KT)
            lines += [f"Rin_{pin} n_{pin} 0 1", f"Gin_{pin} {pin} 0 n_{pin} 0 {spice_number(factor)}"]
        if model.cin:
            lines += [f"Cin_{pin} {pin} 0 {spice_number(model.cin)}"]
    # One E source with a gain of 1e9 would cost ngspice nine digits, which shows at the bottom of a notch.
    lines += [f"Ggain 0 x {plus} inn 1", f"Gleak x 0 x 0 {spice_number(1 / model.a0)}"]
    if model.gbw < math.inf:
        lines += [f"Cpole x 0 {spice_number(1 / (2 * math.pi * model.gbw))}"]
    lines += [f"Gout 0 out x out {spice_number(1 / model.rout)}" if model.rout else "Eout out 0 x 0 1"]
    return [*lines, ".ends"]


def element_line(element: Part | Amplifier | Source, value: str | None = None) -> str:
    """The element's line. `value` replaces a part's number, for an expression."""
    if isinstance(element, Part):
        return f"{element.name} {element.a} {element.b} {value or spice_number(element.value)}"
    if isinstance(element, Source):
        return f"{element.name} {element.node} 0 DC {spice_number(element.dc)}" + f" AC {element.ac:g}" * bool(
            element.ac
        )
    pins = (element.plus, element.minus, element.high, element.low, element.out)
    return f"X{element.name} {' '.join(pins)} {model_name(element.model)}"
