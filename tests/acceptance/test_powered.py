"""Requests whose curve is easy to meet with a board that would not work. Each figure is from plain ngspice."""

import re
from dataclasses import replace

import numpy as np
import pytest
from second_opinion import control, decibels, delay, scalars, table

from spice import ngspice
from synth import InfeasibleError, OpAmp, Parts, SpecError, design

MASK = dict(fpass="1k", fstop="4k", apass=1, astop=40)


def rests_at(found, values=None):
    board = found.board.with_values(values or {})
    return scalars(replace(found, board=board).to_netlist(model="full"), ["op", "print v(out)"])[0]


def test_boards_that_rest_at_a_rail_are_lost():
    asked = dict(MASK, opamp="MCP6002", supply=5, gain=300, min_yield="95%")
    with pytest.raises(InfeasibleError, match=r"rail|room to swing") as raised:
        design("lowpass", **asked)
    assert {"coupling": "ac"} in raised.value.cures
    assert rests_at(design("lowpass", **asked, coupling="ac")) == pytest.approx(2.5, abs=1.5)


def test_inputs_outside_their_range_are_refused():
    with pytest.raises(InfeasibleError, match="common-mode range"):
        design("lowpass", **MASK, opamp="TL072", supply=(-1, 12))


def test_an_opamp_with_no_room_to_swing_is_given_a_level_where_it_has():
    asked = dict(fpass="4k", fstop="1k", apass=1, astop=40, opamp="LM358", supply=3)
    with pytest.raises(InfeasibleError, match="no room to swing") as raised:
        design("highpass", **asked)
    found = design("highpass", **asked, **raised.value.cures[0])
    assert 0.3 < rests_at(found) < 1.2
    assert found.verify().max_input > 0.1


def test_each_name_has_its_own_rating():
    assert design("lowpass", order=2, fc="1k", opamp="LM2902").board.setup.supply == (-13, 13)
    with pytest.raises(SpecError, match="26 V"):
        design("lowpass", order=2, fc="1k", opamp="LM2902", supply=(-15, 15))


def test_a_design_that_leans_on_one_die_says_so():
    found = design("bandpass", f0="40k", q=10, opamp="TL072")
    newer = replace(found.board.setup.opamp, gbw=5.25e6, gbw_range=None)
    other = replace(found, board=replace(found.board, setup=replace(found.board.setup, opamp=newer)))
    moved = np.abs(decibels(other.to_netlist(), 38e3, 42e3) - decibels(found.to_netlist(), 38e3, 42e3)).max()
    assert moved < 0.5 or any("gain-bandwidth" in text for text in found.warnings)


def test_ideal_opamps_that_no_real_one_could_replace():
    asked = dict(fpass="30M", fstop="60M", apass=0.5, astop=40, response="chebyshev1", source=50, load=50)
    verdict = design("lowpass", **asked).verify()
    assert verdict.heading == "PASS, with ideal op-amps, and no real op-amp will do"
    assert "ladder" in str(verdict)


def test_ripple_and_astop_are_judged_and_the_yield_is_shown():
    asked = dict(order=8, fc=20e3, response="elliptic", ripple=0.1, astop=80, tol_db=0.1, opamp="OPA1612")
    found = design("lowpass", **asked, parts=Parts(c_tol="1%", r_tol="0.1%"))
    inside, outside = decibels(found.to_netlist(), 200, 20e3), decibels(found.to_netlist(), 28.5e3, 200e3)
    assert found.verify().passed == (np.ptp(inside) <= 0.2 and inside.max() - outside.max() >= 79.9)
    assert re.search(r"[Yy]ield\D+\d", str(found))


def test_gain_tol_is_honoured_without_a_mask():
    found = design("lowpass", order=2, fc="1k", gain=7.3, gain_tol=0.01, parts=Parts(resistors="E12"))
    off = abs(decibels(found.to_netlist(), 1, 2)[0] - 20 * np.log10(7.3))
    assert found.verify().passed == (off <= 0.01)


def test_the_flat_band_of_a_high_pass_has_its_gain():
    found = design("highpass", fpass=210, apass=3, fstop=151.4, astop=20, response="optimal", opamp="TL072", supply=12)
    assert abs(decibels(found.to_netlist(), 2000, 2100)).max() <= 0.5


def test_a_bessel_allpass_has_the_delay_that_the_manual_gives():
    found = design("allpass", response="bessel", order=2, fc=1591.5, norm="delay")
    assert delay(found.to_netlist(), 1, 100).mean() == pytest.approx(200e-6, rel=0.01)


@pytest.mark.parametrize(("opamp", "gain"), [("TL072", 10), ("LM358", 1), (OpAmp(gbw="5M", slew=2e4, dropout=2), 1)])
def test_the_largest_input_works_and_three_times_as_much_does_not(opamp, gain):
    found = design("lowpass", order=2, fc="20k", gain=gain, opamp=opamp, supply=(-12, 12))
    largest = found.verify().max_input

    def error(volts):
        driven = re.sub(r"(?m)^Vin .*", f"Vin in 0 SIN(0 {volts} 15k)", found.to_netlist(model="full"))
        t, v = table(control(driven, ["tran 0.5u 400u 200u", "print v(out)"])).T
        linear = volts * abs(found.response([15e3])[0])
        return abs(np.sqrt(2 * np.trapezoid((v - v.mean()) ** 2, t) / np.ptp(t)) / linear - 1)

    assert error(largest) < 0.05 < error(3 * largest)
    with pytest.raises(InfeasibleError):
        design("lowpass", order=2, fc="20k", gain=gain, opamp=opamp, supply=(-12, 12), amplitude=3 * largest)


def test_a_run_that_times_out_fails_what_was_asked_of_it(monkeypatch):
    def slow(netlist, *arguments, simulate=ngspice.simulate, **keywords):
        if "SIN(" in netlist:
            raise ngspice.TimedOutError("ngspice did not finish")
        return simulate(netlist, *arguments, **keywords)

    monkeypatch.setattr(ngspice, "simulate", slow)
    request = {"order": 1, "fc": "1k", "opamp": "TL072"}
    assert design("lowpass", **request).verify().heading == "PASS, but the real signal is not judged"
    verdict = design("lowpass", **request, amplitude=1).verify()
    assert verdict.heading == "FAIL" and "amplitude cannot be judged" in verdict.problems[0]
    assert not any("clips" in statement for statement in verdict.judged)


def test_a_shallow_stop_band_excuses_no_distortion():
    """Near its gain-bandwidth an op-amp has no loop gain, so it distorts well below its slew rate."""
    found = design("lowpass", fpass="1M", fstop="12M", apass=1, astop=6, gain=3, opamp="NE5532")
    netlist, size = found.to_netlist(model="full"), found.verify().max_input
    waves = []
    for volts in (size, size / 100):
        driven = netlist.replace("Vin in 0 DC 0 AC 1", f"Vin in 0 SIN(0 {volts} 3Meg)")
        t, v = table(control(driven, ["tran 5n 2u 0 5n", "print v(out)"])).T
        waves.append(np.interp(np.linspace(1e-6, 2e-6, 100), t, v - v[0]) / volts)
    assert np.std(waves[0] - waves[1]) < 0.06 * np.std(waves[1])


def test_a_small_sine_at_a_null_is_not_called_distorted():
    mask = dict(fpass=(3086, 25575), fstop=(6515, 8380), apass=2.069, astop=14, gain_tol=2, polarity="inverted")
    assert design("bandstop", **mask, response="auto", opamp="OPA350", amplitude=0.3134).verify().passed
