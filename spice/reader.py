"""Read the circuit back from a netlist in the form that `spice.writer` gives."""

from spice.circuit import Amplifier, Circuit, Part, Source
from spice.opamp import OpAmp
from spice.values import parse_value


def read_circuit(netlist: str, model: OpAmp) -> Circuit:
    """The top-level resistors, capacitors, sources and op-amps, each op-amp taken to be `model`."""
    parts, amplifiers, sources, depth = [], [], [], 0
    for words in (line.split() for line in netlist.splitlines()[1:] if line.strip()):
        name = words[0]
        depth += (name.lower() == ".subckt") - (name.lower() == ".ends")
        if depth:
            continue
        if name[0] in "RC":
            parts.append(Part(name, words[1], words[2], parse_value(words[3], name=name)))
        elif name[0] == "X":
            amplifiers.append(Amplifier(name[1:], words[1], words[2], words[5], model))
        elif name[0] == "V":
            sources.append(Source(name, words[1], ac=float("AC" in words)))
    return Circuit(tuple(parts), tuple(amplifiers), tuple(sources))
