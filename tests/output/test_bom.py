"""The bill of materials orders what the netlist holds, and a spreadsheet reads it as it is written."""

import csv
import io
import re
from dataclasses import replace

import pytest
from drawing.readers import designators

from spice.circuit import Capacitor, Resistor
from spice.opamp import catalogue
from spice.values import parse_value
from synth import OpAmp, Parts, design
from synth.parts.materials import signal_part


def rows(found):
    return list(csv.DictReader(io.StringIO(found.to_bom())))


def with_opamp(found, model):
    return replace(found, board=replace(found.board, setup=replace(found.board.setup, opamp=model)))


def test_it_holds_each_part_of_the_netlist_once(any_design):
    netlist = any_design.to_netlist()
    wanted = {name: parse_value(value) for name, value in re.findall(r"(?m)^([RC]\d+) \S+ \S+ (\S+)$", netlist)}
    passives = [row for row in rows(any_design) if row["Part"] in ("resistor", "capacitor")]
    listed = [(name, row) for row in passives for name in row["Designators"].split(", ")]
    values = {name: parse_value(row["Value"], "Ω" if row["Part"] == "resistor" else "F") for name, row in listed}
    assert values == pytest.approx(wanted, rel=1e-5, abs=0)
    assert len(listed) == len(wanted)
    assert all(int(row["Quantity"]) == len(row["Designators"].split(", ")) for row in passives)
    assert len({(row["Value"], row["Type"], row["Tolerance"]) for row in passives}) == len(passives)
    assert rows(any_design)[-1]["Designators"].split(", ") == list(designators(netlist).values())
    names = [name for row in rows(any_design) for name in row["Designators"].split(", ")]
    assert len(names) == len(set(names))
    assert all(row["Package"] for row in rows(any_design))


@pytest.mark.parametrize(("name", "rails"), [("lowpass", 2), ("highpass", 1)])
def test_each_supply_pin_has_its_bypass_capacitor(made, name, rails):
    (bypass,) = (row for row in rows(made(name)) if row["Part"] == "bypass capacitor")
    assert int(bypass["Quantity"]) == rails * int(rows(made(name))[-1]["Quantity"])
    assert (bypass["Value"], bypass["Tolerance"], bypass["Type"]) == ("100 nF", "10%", "X7R ceramic")


def test_a_tight_part_has_its_own_line(made):
    found = made("wide")
    tight = replace(found, board=replace(found.board, tight=(("C1", 0.01), ("R2", 0.001))))
    tolerances = {row["Designators"]: row["Tolerance"] for row in rows(tight)}
    assert (tolerances["C1"], tolerances["R2"]) == ("1%", "0.1%")
    assert list(tolerances.values()).count("0.1%") == 1


@pytest.mark.parametrize(
    ("kind", "value", "asked", "material", "tolerance", "case", "note"),
    [
        (Resistor, 4.7e3, 0.05, "thick film", 0.01, "0805", ""),  # it costs no more than one of 5%
        (Resistor, 4.99e3, 0.001, "thin film", 0.001, "0805", ""),
        (Resistor, 5.05e3, 0.01, "thin film", 0.005, "0805", "Seldom"),  # E192 is not made at 1%
        (Resistor, 10e6, 0.001, "thick film", 0.01, "0805", "select to 0.1%"),
        (Resistor, 1234.5, 0.01, "thin film", 0.01, "0805", "nearest is 1.24 kohm (+0.45%)"),
        (Capacitor, 4.7e-12, 0.05, "C0G", 0.05, "0603", "0.1 pF"),
        (Capacitor, 10e-9, 0.03, "C0G", 0.01, "1206", ""),
        (Capacitor, 10e-9, 0.001, "C0G", 0.01, "0805", "select to 0.1%"),
        (Capacitor, 47e-9, 0.01, "C0G", 0.01, "1206", ""),
        (Capacitor, 1e-6, 0.01, "PP", 0.01, "box", "Seldom"),
        (Capacitor, 4.7e-6, 0.05, "PET", 0.05, "pitch 15 mm", ""),
        (Capacitor, 4.7e-6, 0.02, "PP", 0.02, "box", "Seldom"),
        (Capacitor, 47e-6, 0.01, "PET", 0.05, "box", "select to 1%"),
        (Capacitor, 470e-6, 0.05, "bipolar", 0.2, "radial", "select to 5%"),
    ],
)
def test_what_it_asks_for_is_sold(kind, value, asked, material, tolerance, case, note):
    choice = signal_part(kind("X1", "a", "b", value), asked, 30, Parts())
    assert material in choice.material
    assert choice.tolerance == tolerance
    assert case in choice.case.name
    assert note in choice.note if note else not choice.note
    assert choice.volts >= 50 if kind is Capacitor else not choice.volts


def test_equal_values_share_a_line():
    found = design("highpass", order=4, fc="1k", topology="sallen-key-equal", fixed={"C": "10n"})
    (capacitors,) = (list(row.values()) for row in rows(found) if row["Part"] == "capacitor")
    assert capacitors[:7] == ["C1, C2, C3, C4", "4", "capacitor", "10 nF", "5%", "C0G (NP0) ceramic", ""]


def test_only_the_reference_may_have_a_poor_dielectric(made):
    found = made("highpass")
    found = replace(found, board=replace(found.board, setup=replace(found.board.setup, parts=Parts(c_tol="1%"))))
    (bypass,) = re.findall(r"(?m)^(C\d+) (?:mid|ref) 0 ", found.to_netlist())
    capacitors = [row for row in rows(found) if row["Part"] == "capacitor"]
    assert [row["Designators"] for row in capacitors if row["Tolerance"] != "1%"] == [bypass]
    assert [row["Designators"] for row in capacitors if not re.match("C0G|PP", row["Type"])] == [bypass]
    large = design("lowpass", order=1, fc=10, fixed={"C": "1u"})
    assert rows(large)[1]["Type"] == "PET film"


@pytest.mark.parametrize(
    ("name", "packages", "kind", "names", "note"),
    [
        ("TL072", "2", "dual", "U1A, U1B, U3A", "Other packages: 3 x single TL071 or 1 x quad TL074. 1 spare (U3B)"),
        ("OP07C", "3", "single", "U1, U2, U3", "3 amplifiers."),
        ("TL074", "1", "quad", "U1A, U1B, U1C", "1 spare (U1D)"),
        ("ideal", "2", "dual", "U1A, U1B, U3A", "check them against the part"),
    ],
)
def test_op_amps_are_counted_in_packages(made, name, packages, kind, names, note):
    whole = made("order 20")
    three = replace(whole, board=replace(whole.board, stages=whole.stages[:3]))
    row = rows(with_opamp(three, OpAmp.named(name)))[-1]
    assert (row["Designators"], row["Quantity"], row["Type"]) == (names, packages, kind)
    assert note in row["Notes"]


def test_the_package_of_every_catalogue_part_is_known(made):
    names = [model.name for model in catalogue()[1:] if not model.differential]
    assert [rows(with_opamp(made("notch"), OpAmp.named(name)))[-1]["Value"] for name in names] == names


@pytest.mark.parametrize("name", ["=1+1", "@SUM(A1)", "741", "1-2", "MAR1", 'a"b,\r\n=c;=d\t=e', "µA741 放大器"])
def test_no_cell_is_a_formula_a_date_or_a_stray_number(made, name):
    text = with_opamp(made("notch"), OpAmp(name=name)).to_bom()
    assert text.isascii()
    assert not set(text) & set(";\t\r")
    table = list(csv.reader(io.StringIO(text)))
    assert {len(row) for row in table} == {13}
    assert len(table) == text.count("\n")
    for names, quantity, part, value, tolerance, kind, *others in table[1:]:
        assert re.fullmatch(r"[\d.]+ [a-zM]?(ohm|F)|\d pins|modelled as .*", value)
        assert re.fullmatch(r"([\d.]+%)?", tolerance)
        assert quantity.isdigit()
        assert all(cell[0].isalnum() for cell in (names, part, kind, *others) if cell)
