"""What an engineer would have chosen, where the spec leaves a choice."""

import runpy
from pathlib import Path

import pytest
from second_opinion import input_impedance, noise

from synth import Parts, design
from synth.cli import main

MASK = dict(kind="lowpass", fpass=461, fstop=1570, apass=1, astop=21, gain=10, opamp="OPA1612", parts=Parts(c_tol="2%"))
QUALITY = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "quality.py"))


@pytest.fixture(scope="module")
def usual():
    return design(**MASK, response="optimal")


def hiss(found):
    return noise(found.to_netlist(), *found.figures.band)


def test_a_preference_does_not_make_its_own_figure_worse(usual):
    assert hiss(design(**MASK, response="optimal", prefer="noise")) <= hiss(usual)
    assert len(design(**MASK, response="optimal", prefer="parts").board.parts) <= len(usual.board.parts)


def test_the_spare_half_of_a_package_is_offered(usual):
    assert (len(usual.board.amplifiers), len(usual.alternative.board.amplifiers)) == (1, 2)
    assert hiss(usual.alternative) < hiss(usual) / 2
    assert "A better design" in str(usual)


def test_the_optimiser_keeps_to_the_values_on_sale():
    """No 2% capacitor above 100 nF is stocked, and less noise lies that way."""
    mask = dict(fpass=(120, 318), fstop=(24.5, 1556), apass=0.5, astop=40)
    found = design("bandpass", **mask, gain=5, prefer="noise", parts=Parts(c_tol="2%"))
    assert max(part.value for part in found.board.parts if part.kind == "C") == 100e-9
    assert "a miss" not in next(line for line in found.record if "optimise all values" in line)


def test_a_woofers_low_pass_has_no_bulky_capacitors():
    found = design("lowpass", order=4, fc=300, response="linkwitz-riley", opamp="NE5532")
    assert max(part.value for part in found.board.parts if part.kind == "C") <= 100e-9
    assert input_impedance(found.to_netlist(), 20, 20e3) > 5e3
    assert found.stages[0].values == found.stages[1].values


def test_explain_tells_what_was_tried(capsys):
    main(
        [
            "design",
            "lowpass",
            "--fpass",
            "1k",
            "--fstop",
            "4k",
            "--apass",
            "1",
            "--astop",
            "40",
            "--response",
            "auto",
            "--explain",
        ]
    )
    printed = capsys.readouterr().out
    assert "build gives" in printed
    assert "; kept" in printed


def test_a_sample_of_the_table_of_quality_is_no_worse():
    before = QUALITY["table"]()[::25]
    now = [QUALITY["result"](int(row["row"])) for row in before]
    assert all(row["parts"] for row in now)
    for name, slack in (("opamps", 1), ("parts", 1.05)):
        assert sum(row[name] for row in now) <= slack * sum(row[name] for row in before)
    assert sum(row["yield"] for row in now) >= 0.97 * sum(row["yield"] for row in before)
