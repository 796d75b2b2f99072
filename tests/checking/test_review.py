"""A review with no spec, and the analyses of a design on someone's netlist. Expected values are closed forms."""

import json
import math
import shlex

import pytest

from synth import SpecError, check
from synth.cli import main

RAILS = "Vp vcc 0 12\nVn vee 0 -12\nV1 in 0 AC 1\n"
SALLEN_KEY = RAILS + "R1 in a 11.3k\nR2 a b 11.3k\nC1 a out 20n\nC2 b 0 10n\nXU1 b out vcc vee out TL072"
F0 = 1 / (2 * math.pi * 11.3e3 * math.sqrt(20e-9 * 10e-9))
RC = 1 / (2 * math.pi * 10e3 * 10e-9)
GOLDEN = (1 + math.sqrt(5)) / 2


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "board.cir").write_text(f"* board\n{text}\n")
        return str(tmp_path / "board.cir")

    return save


@pytest.mark.parametrize(
    ("text", "kind", "gain", "corners"),
    [
        (SALLEN_KEY, "lowpass", 1, [F0]),
        (RAILS + "C1 in b 10n\nR1 b 0 10k\nR2 out m 9k\nR3 m 0 1k\nXU1 b m vcc vee out TL072", "highpass", 10, [RC]),
        ("L1 in a 1\nC1 a out 10n\nR1 out 0 10k", "bandpass", 1, [RC / GOLDEN, RC * GOLDEN]),
        ("R1 in out 10k\nL1 out a 1\nC1 a 0 10n", "bandstop", 1, [RC / GOLDEN, RC * GOLDEN]),
        (RAILS + "R1 in b 10k\nC1 b 0 10n\nR2 in m 10k\nR3 m out 10k\nXU1 b m vcc vee out TL072", "allpass", 1, []),
        ("R1 in out 10k\nR2 out a 10k\nC1 a 0 10n", "equaliser", 1, []),
    ],
)
def test_it_says_what_the_circuit_is_and_gives_a_spec_that_it_meets(saved, text, kind, gain, corners):
    found = check(saved(text))
    assert (found.passed, found.kind) == (True, kind)
    assert (found.gain, *found.corners) == pytest.approx((gain, *corners), rel=3e-3)
    assert check(saved(text), **found.spec).passed
    assert not check(saved(text.replace("10n", "22n")), **found.spec).passed


def test_the_figures_of_an_rc(saved):
    found = check(saved("R1 in out 10k\nC1 out 0 10n"))
    figures = found.appraisal
    assert figures.noise == pytest.approx(math.sqrt(4 * 1.38e-23 * 300 * 10e3 * RC * math.pi / 4), rel=0.01)
    assert figures.zin == pytest.approx(10e3 * math.sqrt(2), rel=0.01)
    assert figures.corner_ranges[0] == pytest.approx((RC / 1.049, RC / 0.951), rel=0.01)
    assert str(found.nearest).startswith("Butterworth of order 1")


def test_a_peak_is_in_the_heading(saved):
    assert check(saved(SALLEN_KEY.replace("20n", "4u"))).heading.startswith("PASS, with a peak of 20 dB at 70.")


def test_parts_named_as_pspice_names_them_have_tolerances(saved):
    low, high = check(saved("R_R1 in out 10k\nC_C1 out 0 10n")).appraisal.corner_ranges[0]
    assert high / low == pytest.approx(1.1, abs=0.02)


def test_a_bessel_is_named(saved):
    assert check(saved(SALLEN_KEY.replace("20n", "13.3n"))).nearest.keywords["response"] == "bessel"


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("b out vcc", "out b vcc", "unstable"),
        ("vcc vee out", "vee vcc out", "wrong way"),
        ("R2 a b 11.3k", "C9 a b 1u", "DC path"),
    ],
)
def test_a_dead_board_fails_and_has_no_yield(saved, old, new, cause):
    path = saved(SALLEN_KEY.replace(old, new))
    assert cause in " ".join(check(path).problems)
    assert main(["yield", path]) == 1


def test_limits_are_judged_with_no_spec(saved):
    assert check(saved(SALLEN_KEY), amplitude=1).passed
    assert not check(saved(SALLEN_KEY), amplitude=13).passed
    no_rails = SALLEN_KEY.replace("XU1 b out vcc vee out TL072", "E1 out 0 b out 1e6")
    assert check(saved(no_rails)).passed
    assert "amplitude cannot be judged" in check(saved(no_rails), amplitude=1).problems[0]
    assert not check(saved(SALLEN_KEY), gain=2).passed


def test_a_divider_is_no_filter(saved):
    with pytest.raises(SpecError, match=r"no filter .* 0\.5 at every"):
        check(saved("R1 in out 1k\nR2 out 0 1k"))


def test_the_last_line_can_be_pasted(saved, capsys):
    path = saved(SALLEN_KEY.replace("20n", "68n").replace("R1 in a", "C3 in c 1u\nR3 c 0 100k\nR1 c a"))
    assert main(["check", path]) == 0
    assert main(["check", path, *shlex.split(capsys.readouterr().out.rpartition(": ")[2])]) == 0


def test_each_analysis_takes_a_netlist(saved, capsys):
    def run(command, *words):
        assert main([command, saved(SALLEN_KEY), *words, "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    assert run("step")["overshoot"] == pytest.approx(math.exp(-math.pi), rel=0.02)
    assert 9 < run("headroom")["max_input"] < 12
    assert set(run("noise")["contributors"]) == {"R1", "R2", "U1"}
    slopes = {part["name"]: [part["f0"], part["q"]] for part in run("sensitivity")["parts"][:2]}
    assert slopes == {"C1": pytest.approx([-0.5, 0.5], abs=0.01), "C2": pytest.approx([-0.5, -0.5], abs=0.01)}
    assert run("yield", "lowpass", "--order", "2", "--fc", "2k", "--trials", "50")["pass_rate"] == 0
    fast, slow = (run("yield", "--tol", "C=20%", "--trials", "60", "--engine", x) for x in ("fast", "ngspice"))
    assert 0 < fast["pass_rate"] == slow["pass_rate"] < 1


def test_boards_that_would_oscillate_are_counted(saved):
    """An equal-part Sallen-Key oscillates from a gain of 3. At 2.99, close to half of the boards are beyond that."""
    text = RAILS + "R1 in a 10k\nR2 a b 10k\nC1 a out 10n\nC2 b 0 10n\nR3 out m 19.9k\nR4 m 0 10k\nE1 out 0 b m 1e6"
    assert 0.35 < check(saved(text)).circuit.monte_carlo(400).failures["stability"] < 0.55


def test_the_report_keeps_a_name_as_text(saved, tmp_path):
    path = tmp_path / "<b>.cir"
    path.write_text(f"* board\n{SALLEN_KEY}\n")
    assert main(["report", str(path), "-o", str(tmp_path / "a.html")]) == 0
    page = (tmp_path / "a.html").read_text()
    assert "&lt;b&gt;.cir" in page
    assert page.count("<svg") == 4
    assert "Left out" not in page
