"""The sparse solver against the dense one, on wirings that the polynomials do not cover."""

import numpy as np
import pytest
from second_opinion import one_by_one

from spice import ngspice
from spice.circuit import (
    Amplifier,
    Branch,
    Capacitor,
    Circuit,
    CurrentSource,
    DifferentialAmplifier,
    Inductor,
    Part,
    Resistor,
    Source,
    element_type,
)
from spice.errors import SpecError
from spice.opamp import IDEAL, OpAmp
from spice.solving import nodal, sparse, twoport
from spice.solving.adjoint import Network
from spice.writer import element_line, model_lines


@pytest.mark.parametrize("model", [IDEAL, OpAmp(gbw="1M", a0=1e4, rout=200, cin="5p", pole2="3M")], ids=str)
def test_unmatched_halves_into_a_difference_amplifier(model):
    ohms = {"inp p": 1e3, "inn m": 1.2e3, "p yn": 2e3, "m yp": 3e3, "yp a": 5e3, "yn b": 4e3, "a out": 9e3, "b 0": 7e3}
    parts = [Resistor(f"R{k}", *nodes.split(), x) for k, (nodes, x) in enumerate(ohms.items())]
    parts += [Capacitor("C1", "p", "yn", 1e-9), Capacitor("C2", "cm", "0", 1e-8), Resistor("R9", "inp", "cm", 1e4)]
    first = DifferentialAmplifier("U1", "p", "m", "yp", model, out_minus="yn", vocm="cm")
    sources = Source("V1", "inp", ac=0.7), Source("V2", "inn", ac=-0.3)
    circuit, f = Circuit(tuple(parts), (first, Amplifier("U2", "b", "a", "out", model)), sources), np.geomspace(1, 1e7)
    values = {"R1": np.array([[900.0], [1300.0]]), "C1": np.array([1e-9, 2e-9, 3e-9])}
    assert sparse.gain(circuit, f, values) == pytest.approx(one_by_one(circuit, f, values), rel=1e-6)
    assert sparse.gain(circuit, f, {}) == pytest.approx(Network(circuit).solve(f).gain, rel=1e-6)


def ladder():
    """A current into a lossy tank, and then a follower with an RC behind it."""
    parts = [Resistor("R1", "in", "0", 1e3), Capacitor("C1", "in", "0", 1e-9), Inductor("L1", "in", "a", 1e-3)]
    parts += [Resistor("R2", "a", "0", 30), Resistor("R3", "b", "out", 100), Capacitor("C2", "out", "0", 2e-9)]
    follower = Amplifier("U1", "in", "b", "b", OpAmp(gbw=3e6, a0=1e5, rout=50, cin=2e-12, pole2=6e6), "0", "0")
    return Circuit(tuple(parts), (follower,), (CurrentSource("Iin", "in", ac=1),))


def test_every_solver_takes_an_inductor_and_a_current_as_ngspice_does():
    circuit, f = ladder(), np.linspace(1e4, 1e6, 7)
    lines = map(element_line, (*circuit.parts, *circuit.amplifiers, *circuit.sources))
    netlist = "\n".join(["* tank", *lines, *model_lines(circuit.amplifiers[0].model), ".end"])
    expected = ngspice.simulate(netlist, ["ac lin 7 1e4 1e6"])[0]["out"]
    for found in (sparse.gain(circuit, f, {}), nodal.voltages(circuit, f)["out"], Network(circuit).solve(f).gain):
        assert found == pytest.approx(expected, rel=1e-6)


class Fdnr(Part):
    kind = "D"
    power = 1
    order = 2


def test_every_solver_takes_an_admittance_that_goes_as_s_squared():
    """A resistor into a capacitor and an FDNR gives 1 / (RD s^2 + RC s + 1)."""
    r, c, d, f = 1e3, 1e-9, 4e-15, np.geomspace(1e3, 1e6, 7)
    parts = Resistor("R1", "in", "out", r), Capacitor("C1", "out", "0", c), Fdnr("D1", "out", "0", d)
    circuit, denominator = Circuit(parts, (), (Source("Vin", "in", ac=1),)), [r * d, r * c, 1]
    for found in (sparse.gain(circuit, f, {}), nodal.voltages(circuit, f)["out"], Network(circuit).solve(f).gain):
        assert found == pytest.approx(1 / np.polyval(denominator, 2j * np.pi * f))
    assert sorted(nodal.poles(circuit, 1e5), key=np.imag) == pytest.approx(sorted(np.roots(denominator), key=np.imag))
    compiled = twoport.compile_two_port(tuple(Branch(x.name, type(x), (x.a, x.b)) for x in parts), IDEAL)
    above, below = twoport.terminated(compiled.polynomials({x.name: x.value for x in parts}), 0, np.inf)
    assert below[::-1] / above[0] == pytest.approx(denominator, rel=1e-9, abs=0)


def test_slopes_are_those_of_the_gain():
    circuit, f = ladder(), np.geomspace(1e4, 1e6, 5)
    values = np.array([[part.value] for part in circuit.parts])
    slopes = sparse.Solver(circuit).slopes(sparse.laplace(f), values, [None])[1]
    gain = nodal.voltages(circuit, f)["out"]
    for part, slope in zip(circuit.parts, slopes, strict=True):
        moved = nodal.voltages(circuit.with_values({part.name: part.value * (1 + 1e-6)}), f)["out"]
        assert slope == pytest.approx((moved - gain) / 1e-6, rel=1e-3, abs=1e-3)


def test_an_unknown_element_is_refused():
    with pytest.raises(SpecError, match="no kind of element"):
        element_type("Q1")
