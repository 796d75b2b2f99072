import math
import re

import pytest

from spice import ngspice
from synth import InfeasibleError, OpAmp, Parts, design
from synth.analysis.headroom import analytic_headroom

THEDE = dict(fpass=(1820, 2772), fstop=(1320, 3272), apass=3, astop=18, topology="thede", edge="pass")


def test_the_thede_recipe_has_62_db_ahead_of_its_divider_and_says_so_without_ngspice(monkeypatch):
    with monkeypatch.context() as patch:
        patch.delattr(ngspice, "simulate")
        d = design("bandpass", **THEDE, parts=Parts.exact(), fixed={"C": "10n", "RA": "100k", "ROUT": "100k"})
        (warning,) = (w for w in d.warnings if "inner node" in w)
    assert re.search(r"U3B \(stage 4\) has 62\.3 dB", warning)
    found = d.headroom()
    assert found.limit.name == "U4" and found.limit.peak_gain == pytest.approx(1309.06, rel=0.001)
    assert found.max_input == pytest.approx(15 / 1309.06, rel=0.001)
    assert "inner node" in str(found)


@pytest.mark.parametrize(("supply", "swing"), [((-15, 15), 14), (5, 1.5), ((-3, 12), 2)])
def test_clipping_comes_at_the_resonant_peak(supply, swing):
    d = design("lowpass", f0="1k", q=5, gain=2, opamp=OpAmp(dropout=1), supply=supply, parts=Parts.exact())
    found = d.headroom()
    assert found.max_input == pytest.approx(swing / (2 * 5 / math.sqrt(1 - 1 / 100)), rel=0.001)
    assert found.limit.peak_frequency == pytest.approx(1000 * math.sqrt(1 - 1 / 50), rel=0.005)


def test_slewing_limits_a_high_pass_at_the_top_of_its_band():
    found = design(
        "highpass", order=2, fc="1k", fmax="100k", opamp=OpAmp(slew="0.5V/us"), parts=Parts.exact()
    ).headroom()
    assert found.max_input == pytest.approx(0.5e6 / (2 * math.pi * 100e3), rel=0.001)
    assert "slews at 100 kHz" in str(found)


def test_a_low_resistance_is_warned_of():
    d = design("lowpass", order=1, fc="1k", load=50)
    assert d.headroom().opamps[0].load == pytest.approx(50)
    assert any("too low a resistance (U1 50 Ω)" in w and "300 mA" in w for w in d.warnings)
    assert not design("lowpass", order=1, fc="1k", load="10k").warnings


def test_a_stages_own_resistors_count_as_a_load():
    d = design("lowpass", order=2, fc="10k", topology="sallen-key", fixed={"R": 100}, parts=Parts.exact())
    assert d.headroom().opamps[0].load == pytest.approx(100, rel=0.05)  # far above fc, it sinks the input's current
    assert any("too low a resistance" in w for w in d.warnings)


def test_a_supply_with_no_room_is_refused():
    with pytest.raises(InfeasibleError, match="no room to swing"):
        design("lowpass", order=1, fc="1k", opamp="LM358", supply=3)


def test_the_warnings_figures_are_those_of_ngspice(any_design):
    for got, simulated in zip(analytic_headroom(any_design).opamps, any_design.headroom().opamps, strict=True):
        assert (got.peak_gain, got.load) == pytest.approx((simulated.peak_gain, simulated.load), rel=0.02, abs=1e-4)


@pytest.mark.parametrize("name", ["lowpass", "highpass", "bandpass", "twin-t"])
def test_ordinary_designs_get_no_headroom_warning(named, name):
    assert named(name).headroom().warnings == []


def test_a_macromodel_is_swept_too(vendor_design):
    found = vendor_design.headroom()
    assert found.output_gain == pytest.approx(40, rel=0.06)
    assert found.max_input == pytest.approx(analytic_headroom(vendor_design).max_input, rel=0.01)


@pytest.mark.parametrize(
    ("assumed", "notes"),
    [
        (("rout",), ()),
        (("slew",), ("The X1's slew rate is assumed.",)),
        (("slew", "dropout"), ("The X1's output swing and slew rate are assumed.",)),
    ],
)
def test_the_figures_that_are_guesses_are_named(assumed, notes):
    assert design("lowpass", order=1, fc="1k", opamp=OpAmp(name="X1", assumed=assumed)).headroom().notes == notes
