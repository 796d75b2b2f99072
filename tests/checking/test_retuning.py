"""`retune`. What it returns is held against formulas from the handbook, and against a fresh `check` of the file."""

import json
import math

import eseries
import pytest

from synth import InfeasibleError, Parts, SpecError, check, retune
from synth.cli import main

BUTTERWORTH = dict(order=2, fc="1k")
BOARD = """* Sallen-Key low-pass
.param small=10n
V1 in 0 AC 1
R1   in a\t10.7k ; by the connector
R2 a b 10.7 kOhm
C1 a out
+ {c1}
C2 b 0 {{small}}
XU1 out b out opamp Aol=100K GBW=10Meg
.ac dec 10 1 1Meg
.end
"""
MENDED = BOARD.format(c1="22n").replace("10.7 kOhm", "10.7k")  # Plain ngspice would read that as 10.7 ohms.


@pytest.fixture
def file(tmp_path):
    def file(text):
        (tmp_path / "board.cir").write_text(text)
        return tmp_path / "board.cir"

    return file


def equal_part_stage(k, f0, q, source, out):
    """A Sallen-Key high-pass whose gain of 3 - 1/Q sets its Q."""
    r, rb = 1 / (2 * math.pi * f0 * 1e-8), 1e4 * (2 - 1 / q)
    parts = f"C{k}1 {source} a{k} 10n|C{k}2 a{k} b{k} 10n|R{k}1 a{k} {out} {r:.0f}|R{k}2 b{k} 0 {r:.0f}"
    return f"{parts}|RA{k} m{k} 0 10k|RB{k} {out} m{k} {rb:.0f}|E{k} {out} 0 b{k} m{k} 1e7|".replace("|", "\n")


def test_one_wrong_part_is_put_right_and_no_other_text_changes(file):
    found = retune(file(BOARD.format(c1="220nF")), "lowpass", **BUTTERWORTH)
    assert [(c.name, c.old, c.new) for c in found.changes] == [("C1", 220e-9, 22e-9)]
    assert found.to_netlist() == MENDED
    assert found.verify().passed
    assert "C1         220n        22n" in str(found)


def test_a_board_that_passes_is_left_alone(file):
    assert retune(file(BOARD.format(c1="22n")), "lowpass", **BUTTERWORTH).changes == ()


def test_kept_parts_stay_and_the_rest_come_from_the_series_asked_for(file):
    found = retune(file(BOARD.format(c1="47n")), "lowpass", **BUTTERWORTH, keep="c1, R2", parts=Parts("E24"))
    values = {"R1": 10.7e3, "C2": 10e-9} | {change.name: change.new for change in found.changes}
    assert values.keys() == {"R1", "C2"}
    assert values["R1"] == pytest.approx(eseries.find_nearest(eseries.E24, values["R1"]))
    for f in (100, 500, 700, 1000):
        s = 2j * math.pi * f
        loss = abs(
            1 + s * values["C2"] * (values["R1"] + 10.7e3) + s * s * values["R1"] * 10.7e3 * 47e-9 * values["C2"]
        )
        assert abs(20 * math.log10(loss / math.hypot(1, (f / 1000) ** 2))) < 0.5
    assert check(file(found.to_netlist()), "lowpass", **BUTTERWORTH)


def test_the_wrong_stage_is_mended_and_not_the_right_one_bent(file):
    stages = equal_part_stage(1, 2770, 1.3066, "in", "mid") + equal_part_stage(2, 2334, 0.64, "mid", "out")
    found = retune(file(f"* two stages\n{stages}"), "highpass", order=4, fc=2770, gain=2.57)
    assert 1 <= len(found.changes) <= 3
    assert {change.name for change in found.changes} <= {"C21", "C22", "R21", "R22", "RA2", "RB2"}


def test_an_oscillator_with_the_right_gain_curve_is_made_stable(file):
    path = file(f"* mirrored poles\n{equal_part_stage(1, 1000, -2, 'in', 'out')}")
    assert check(path, "highpass", f0="1k", q=2, gain=2.5).stable is False
    found = retune(path, "highpass", f0="1k", q=2, gain=2.5)
    assert [(change.name[:2] in ("RA", "RB")) for change in found.changes] == [True]
    assert found.verify().stable


def test_an_all_pass_is_tuned_by_its_phase(file):
    text = "* all-pass\nR1 in m 10k\nR2 m out 10k\nR3 in p 4.7k\nC1 p 0 10n\nE1 out 0 p m 1e6\n"
    (change,) = retune(file(text), "allpass", order=1, fc="1k", keep=["C1"]).changes
    assert (change.name, change.new) == ("R3", pytest.approx(1 / (2 * math.pi * 1e3 * 10e-9), rel=0.02))


def test_a_limit_on_a_figure_is_met_too(file):
    text = "* RC\nR1 in out 1.58k\nC1 out 0 100n\n"
    values = {c.name: c.new for c in retune(file(text), "lowpass", order=1, fc="1k", min_zin="50k").changes}
    assert math.hypot(values["R1"], 1 / (2 * math.pi * 1e3 * values["C1"])) > 50e3
    assert 1 / (2 * math.pi * values["R1"] * values["C1"]) == pytest.approx(1e3, rel=0.1)


def test_a_bias_divider_keeps_its_ratio_and_the_load_stays(file):
    text = "* one supply\nVcc vcc 0 9\nC1 in p 10n\nR1 vcc p 100k\nR2 p 0 100k\nE1 out 0 p out 1e6\nRload out 0 10k\n"
    found = retune(file(text), "highpass", order=1, fc="1k", keep="C1")
    assert {c.name: c.new for c in found.changes} == {"R1": 31.6e3, "R2": 31.6e3}
    assert "RLOAD" in found.notes[0]
    with pytest.raises(InfeasibleError, match="sets a DC level: R1, R2"):
        retune(file(text.replace("p 0 100k", "p 0 47k")), "highpass", order=1, fc="1k", keep="C1")


def test_a_subcircuit_that_is_placed_twice_changes_in_both_places(file):
    text = "* twice\nX1 in a rc\nX2 a out rc\n.subckt rc i o\nR1 i p 1k\nC1 p 0 10n\nE1 o 0 p 0 1\n.ends\n"
    found = retune(file(text), "lowpass", f0="1k", q=0.5, keep="C1")
    assert {c.name: c.new for c in found.changes} == {"X1.R1": 15.8e3, "X2.R1": 15.8e3}


def test_where_the_wiring_cannot_do_it_the_nearest_is_given(file):
    path, mask = file(BOARD.format(c1="100n")), dict(fpass="1k", fstop="2k", apass=1, astop=40)
    with pytest.raises(InfeasibleError, match="attenuation misses") as caught:
        retune(path, "lowpass", **mask)
    before, after = check(path, "lowpass", **mask).margins, caught.value.best.verify().margins
    assert before["ripple"] < -10 and after["ripple"] > -1
    assert after["attenuation"] + 40 > 10  # a Chebyshev of order 2, the steepest there is, gives 11.4 dB


def test_no_value_mends_swapped_inputs(file):
    with pytest.raises(InfeasibleError, match="swapped op-amp inputs"):
        retune(file(BOARD.format(c1="22n").replace("out b out", "b out out")), "lowpass", **BUTTERWORTH)


@pytest.mark.parametrize(
    ("extra", "keywords", "message"),
    [
        ("", {"keep": "C7"}, "unknown part to keep 'C7'"),
        ("", {"keep": 3}, "give the parts' names"),
        ("", {"parts": Parts(pairs=True)}, "a board has one"),
        ("", {"ports": "current"}, "a voltage input"),
        ("G1 b 0 b 0 1n\n", {}, "G1 is not a resistor"),
    ],
)
def test_bad_input_is_refused(file, extra, keywords, message):
    with pytest.raises(SpecError, match=message):
        retune(file(BOARD.format(c1="22n").replace(".ac", f"{extra}.ac")), "lowpass", **BUTTERWORTH, **keywords)


def test_the_command_writes_a_file_only_if_the_spec_is_met(file, tmp_path, capsys):
    line = ["retune", str(file(BOARD.format(c1="220n"))), "lowpass", "--order", "2", "--fc", "1k", "--json"]
    assert main([*line, "--keep", "R1,R2", "--keep", "C1,C2", "-o", str(tmp_path / "new.cir")]) == 1
    assert not json.loads(capsys.readouterr().out)["verification"]["passed"]
    assert not (tmp_path / "new.cir").exists()
    assert main([*line, "-o", str(tmp_path / "new.cir")]) == 0
    assert json.loads(capsys.readouterr().out)["changes"] == [{"name": "C1", "old": 220e-9, "new": 22e-9}]
    assert (tmp_path / "new.cir").read_text() == MENDED
