"""The summary leads with what decides, and leaves out what tells nothing."""

import re
from dataclasses import replace

import pytest

from synth import Parts, check, design
from synth.output.summary import as_data, facts


@pytest.fixture(scope="module")
def three_opamps():
    return design("lowpass", order=6, fc="1k", opamp="TL072", max_overshoot="30%")


def test_it_leads_with_what_decides(three_opamps):
    labels = re.findall(r"(?m)^  (\S+)", str(three_opamps))
    assert labels[:10] == [
        "Result",
        "Spec",
        "Margins",
        "Limits",
        "Yield",
        "Op-amps",
        "Parts",
        "Cost",
        "Noise",
        "Supply",
    ]
    assert "meets the spec" in str(three_opamps)


def test_a_miss_is_the_first_line(three_opamps):
    stricter = replace(three_opamps, spec=replace(three_opamps.spec, tol_db=1e-4))
    assert str(stricter).splitlines()[1].split()[:2] == ["Result", "MISSES"]


def test_a_limit_is_in_its_own_unit(three_opamps):
    """A sixth-order Butterworth overshoots by 14.25% (Zverev)."""
    found = facts(three_opamps)
    assert "overshoot" not in found["Margins"]
    assert float(re.fullmatch(r"overshoot (\S+)% \(at most 30%\)", found["Limits"])[1]) == pytest.approx(14.25, abs=0.5)


def test_a_margin_is_printed_in_its_own_unit():
    """A second-order Butterworth overshoots by 4.32%, and last leaves 2% at 5.96 / w0, which is 949 us here."""
    limits = {"max_overshoot": "10%", "max_settling": "1.5m", "max_opamps": 3, "max_current": "5m", "amplitude": 2}
    found = design("lowpass", order=2, fc="1k", opamp="TL072", **limits)
    verdict = found.verify()
    for text in (str(verdict), str(found.sensitivities()), str(found.monte_carlo(20))):
        assert float(re.search(r"overshoot (?:margin:? )?\+(\S+)%", text)[1]) == pytest.approx(5.68, abs=2)
        assert float(re.search(r"settling (?:margin:? )?\+(\S+) us", text)[1]) == pytest.approx(551, abs=70)
    assert (verdict.margin_texts["opamps"], verdict.margin_texts["current"]) == ("+2", "+3.6 mA")
    assert verdict.margin_texts["amplitude"] == "+10 V"  # The inputs reach to within 3 V of each rail.
    assert verdict.margins["opamps"] == pytest.approx(9.54, abs=0.01)


def test_an_amplifier_has_one_name(three_opamps, tmp_path):
    """The netlist's instances alone are numbered, as released programs expect."""
    found, netlist = three_opamps, three_opamps.to_netlist()
    assert re.findall(r"(?m)^\* (\w+) is (\w+)\n\2 ", netlist) == [("U1A", "XU1"), ("U1B", "XU2"), ("U3A", "XU3")]
    sheet = found.to_kicad(tmp_path).with_suffix(".kicad_sch").read_text(encoding="utf-8")
    assert set(re.findall(r'"Reference" "(U\d+)"', sheet)) == {"U1", "U3"}
    (tmp_path / "filter.cir").write_text(netlist)
    drawn = found.schematic(tmp_path / "filter.svg").read_text(encoding="utf-8")
    verdicts = found.verify(), check(tmp_path / "filter.cir")
    for shown in (found, drawn, found.to_asc(), found.to_bom(), found.headroom(), found.noise(), *verdicts):
        names = set(re.findall(r"\bU\d+[A-D]?\b", str(shown)))
        assert names and names <= {"U1A", "U1B", "U3A", "U3B"}, shown


def test_figures_that_tell_nothing_are_left_out():
    found = facts(design("lowpass", order=2, fc=10))
    assert not {"Peak gain", "Least GBW", "Output"} & set(found)
    assert "voltage ratings" in facts(design("bandpass", f0="1k", q=2, gain=0.01))["Supply"]
    found = facts(design("lowpass", f0="100k", q=2))
    assert {"Peak gain", "Least GBW"} <= set(found)


def test_unused_stock_is_counted_and_not_listed(tmp_path):
    others = "".join(f"J{n},Conn_01x02\n" for n in range(20))
    (tmp_path / "stock.csv").write_text(f"Reference,Value\n{others}R1,15.8k\nC1,10n\n")
    found = design("lowpass", order=1, fc="1k", parts=Parts.from_csv(tmp_path / "stock.csv"))
    assert "20 rows left out" in facts(found)["Parts"] and "J1" not in str(found)
    assert len(as_data(found)["left_out"]) == 20


def test_a_photodiode_amplifier_in_its_own_words():
    found = design("lowpass", order=1, fc="50k", ports="current", gain="1M", source_c="20p", opamp="TL072")
    assert found.stages[0].topology.name == "transimpedance stage"
    assert "input virtual ground" in str(found.figures) and "gain 1 MV/A" in facts(found)["Spec"]
    assert min(part.value for part in found.board.parts) < 5e-12 and not found.warnings


def test_a_poor_yield_is_in_the_first_line():
    loose = design("lowpass", order=2, fc="1k", tol_db=0.2)
    assert loose.build_yield < 0.8 and f"only {loose.build_yield:.0%} of built boards" in str(loose).splitlines()[1]


def test_a_passive_output_says_what_load_it_needs():
    found = design("lowpass", order=1, fc="1k", topology="rc", fixed={"R": "10k"}, tol_db=1)
    assert facts(found)["Output"] == "resistance of 10 kΩ, which needs a load of 1 MΩ or more"
    assert found.stages[0].topology.name == "RC low-pass"
