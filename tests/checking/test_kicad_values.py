"""KiCad sheets of one resistor, with a stand-in for kicad-cli. tests/apps has the real one."""

from contextlib import suppress
from pathlib import Path
from unittest.mock import patch

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from spice.reading.netlist import read
from spice.schematics import kicad_cli
from spice.schematics.kicad import read_kicad
from synth import SpecError

SEEDED = settings(derandomize=True, database=None, deadline=None, max_examples=60)
SHEET = """(kicad_sch (uuid "top") (lib_symbols (symbol "Device:R" (property "Description" "Resistor")))
  (symbol (lib_id "Device:R") (unit 1) (dnp no) (uuid "u1") (property "Reference" "R1") (property "Value" "{0}")
    (instances (project "a" (path "/top" (reference "R1") (unit 1))))))"""
NETS = """<export><components><comp ref="R1"><value>{0}</value><tstamps>u1</tstamps></comp></components><nets>
<net name="/in"><node ref="R1" pin="1"/></net><net name="GND"><node ref="R1" pin="2"/></net></nets></export>"""


def drawn(value, sheet=None):
    def run(program, root, form, path):
        return NETS.format(value) if form == "kicadxml" else ".title a\n.end\n"

    with patch.object(kicad_cli, "installed", lambda: "kicad-cli"), patch.object(kicad_cli, "_run", run):
        return read_kicad(SHEET.format(value) if sheet is None else sheet, Path("a.kicad_sch"), (-15, 15))


def ohms(found):
    return [element.value for element in read("\n".join(found.lines)).flatten().elements]


@SEEDED
@given(
    st.integers(1, 999),
    st.integers(1, 9),
    st.sampled_from([("R", 1), ("k", 1e3), ("K", 1e3), ("M", 1e6)]),
    st.sampled_from(["{0}{2}{1}", "{0}.{1}{2}", "{0},{1}{2}"]),
    st.sampled_from(["", " 1%", "/0.25W", " 0805", " 100ppm thin film", "_1%"]),
)
def test_a_value_is_read_and_replaced_whatever_follows_it(whole, tenths, prefix, form, rating):
    found = drawn(form.format(whole, tenths, prefix[0]) + rating)
    assert ohms(found) == pytest.approx([(whole + tenths / 10) * prefix[1]])
    assert found.rewrite({"R1": "22k"}) == SHEET.format("22k" + rating)


@pytest.mark.parametrize("value", ["470", "470 1%", "470 1/4W", "470 0805", "470 ohm", "0.47 k", "470R 125mW"])
def test_a_bare_number_is_ohms(value):
    assert ohms(drawn(value)) == [470]


@pytest.mark.parametrize(
    "value", ["10 000", "4,700", "4 k7", "4_7k", "10 kilo", "2 x 10k", "10k x2", "10k // 22k", "10k + 1k", "10k DNP"]
)
def test_a_value_that_says_more_than_its_first_number_is_not_guessed(value):
    assert [*drawn(value).strangers] == [f"R1 (Device:R, {value})"]


@settings(SEEDED, max_examples=100)
@given(st.floats(0, 1), st.integers(0, 12), st.sampled_from([*'()" \\\n', ") (", " (a)", " (symbol (a))", ""]))
def test_a_mangled_sheet_gives_its_part_or_our_own_error(place, length, piece):
    text = SHEET.format("10k")
    at = int(place * len(text))
    with suppress(SpecError):
        assert ohms(drawn("10k", text[:at] + piece + text[at + length :])) == [1e4]


def test_a_symbol_with_no_name_in_the_library_is_passed_over():
    assert ohms(drawn("10k", SHEET.format("10k").replace('(symbol "Device:R"', "(symbol"))) == [1e4]


@pytest.mark.parametrize("letter", "rcl")
def test_a_new_value_replaces_the_simulated_one_too(letter):
    sheet = SHEET.format("10u").replace("(instances", f'(property "Sim.Params" "{letter}=10u") (instances')
    assert drawn("10u", sheet).rewrite({"R1": "22u"}) == sheet.replace("10u", "22u")
