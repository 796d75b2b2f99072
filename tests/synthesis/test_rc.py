"""Passive RC filters, measured in ngspice."""

import math
import re

import pytest

from synth import InfeasibleError, SpecError, design, load
from synth.output.folder import write_folder
from synth.spec.cures import applied

SMOOTHING = {"fstop": "15.6k", "astop": 40, "max_settling": "10ms", "gain": 3.3 / 24}


def test_a_divider_is_folded_into_one_section():
    found = design("lowpass", **SMOOTHING, max_opamps=0)
    r1, r2, c1 = (part.value for part in found.board.parts)
    seconds = r1 * r2 / (r1 + r2) * c1
    assert r2 / (r1 + r2) == pytest.approx(3.3 / 24, rel=0.02)
    verdict = found.verify()
    assert verdict.heading == "PASS"
    assert verdict.figures["settling"] == pytest.approx(seconds * math.log(50), rel=0.01)


@pytest.mark.parametrize(
    ("kind", "asked", "parts"),
    [
        ("lowpass", {"fstop": "20k", "astop": 72, "max_settling": "20ms", "source": 50, "load": "1M"}, 4),
        ("highpass", {"fpass": "1k", "fstop": 10, "apass": 1, "astop": 50, "gain": 0.5, "source": 600}, 5),
        ("bandpass", {"fpass": (100, "1k"), "fstop": (2, "50k"), "apass": 1, "astop": 20}, 4),
        ("lowpass", {"order": 1, "fc": "1k", "load": "100k", "fixed": {"C": "100n"}}, 2),
    ],
)
def test_sections_that_load_each_other_meet_the_spec(kind, asked, parts):
    found = design(kind, **asked, topology="rc")
    assert found.verify().passed
    assert (found.figures.opamps, found.figures.parts) == (0, parts)


@pytest.mark.parametrize(
    "asked",
    [
        {"order": 2, "fc": "1k"},
        {"order": 1, "fc": "1k", "gain": 2},
        {"order": 1, "fc": "1k", "supply": 5},
        {"fpass": "1k", "fstop": "4k", "apass": 1, "astop": 40},
    ],
)
def test_what_it_cannot_do_is_refused_with_a_cure(asked):
    with pytest.raises((SpecError, InfeasibleError)) as error:
        design("lowpass", **asked, topology="rc")
    assert design("lowpass", **applied(asked | {"topology": "rc"}, error.value.cures[0])).verify().passed


def test_the_summary_offers_it_only_where_it_serves():
    active = design("lowpass", **SMOOTHING, supply=3.3, opamp="MCP6002")
    assert "--max-opamps 0" in active.summary(flags=True)
    assert active.alternative.board == design("lowpass", **SMOOTHING, max_opamps=0, load="1M").board
    assert "max_opamps=0" not in str(design("lowpass", order=1, fc="1k", gain=2))


def test_an_offered_output_can_drive_an_oscilloscope():
    offered = design("lowpass", pwm=("20k", 3.3), max_ripple="2m", max_settling="50m").alternative
    assert offered.board.is_passive and offered.output_resistance < 1e6 * (10 ** (0.2 / 20) - 1)


def test_no_file_speaks_of_opamps_or_supplies(tmp_path):
    found = design("lowpass", **SMOOTHING, topology="rc")
    for path in write_folder(found, tmp_path, found.verify()):
        if path.suffix not in (".png", ".json"):
            text = re.sub(r'base64,[^"]*', "", path.read_text())
            assert not re.search(r"(?i)op-?amp|vcc|supply|bypass", text), path.name
    assert load(tmp_path / "design.json").to_netlist() == found.to_netlist()
