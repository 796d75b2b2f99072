"""Jobs asked as they arrive: an ADC, a DAC, a PWM carrier and a sensor's current. ngspice measures each one here."""

import math
import re

import numpy as np
import pytest

from spice import ngspice
from synth import InfeasibleError, SpecError, check, design, load
from synth.cli import main
from synth.output.summary import summary
from synth.spec.cures import applied

ADC = dict(adc=("500k", 16, 4.096), fpass="100k", response="chebyshev1", opamp="OPA350", supply=5)
DAC = dict(dac="100k", fpass="25k", apass=0.3, astop=40, response="chebyshev1", opamp="NE5532")
CONTROL = dict(pwm=("20k", 3.3), max_ripple="5m", max_settling="10ms", gain=3.03, response="bessel")
DIODE = dict(order=1, fc="10k", ports="current", source_c="70p", gain="1M")


def run(netlist, command, *names):
    (found,) = ngspice.simulate(netlist, [command], list(names))
    return [found[name] for name in names]


def gain_db(d, low, high):
    f, out = run(d.to_netlist(), f"ac lin 2001 {low} {high}", "frequency", "out")
    return f.real, 20 * np.log10(np.abs(out))


def noise(netlist, source, low, high):
    (found,) = ngspice.simulate(netlist, [f"noise v(out) {source} dec 60 {low} {high} 1"], None)
    return math.sqrt(np.trapezoid(found["onoise_spectrum"].real ** 2, found["frequency"].real))


def driven(d, wave, step, start, end):
    netlist = re.sub(r"(?m)^([VI]in \S+ \S+) .*", rf"\1 {wave}", d.to_netlist(model="full"))
    return run(netlist, f"tran {step} {end} {start} {step}", "time", "out")


def smoothed(d, hz, volts, duty, seconds):
    """The mean and the ripple, so long after a carrier with edges of 10 ns is switched on."""
    pulse = f"PULSE(0 {volts} 0 10n 10n {duty / hz - 10e-9} {1 / hz})"
    time, out = driven(d, pulse, 1 / hz / 30, seconds, seconds + 2 / hz)
    return np.trapezoid(out, time) / np.ptp(time), np.ptp(out)


def written(tmp_path, netlist):
    path = tmp_path / "board.cir"
    path.write_text(netlist)
    return path


@pytest.fixture(scope="module")
def sar():
    return design("lowpass", **ADC)


@pytest.fixture(scope="module")
def dac():
    return design("lowpass", **DAC)


@pytest.fixture(scope="module")
def control():
    return design("lowpass", **CONTROL, opamp="LM358", supply=12)


@pytest.fixture(scope="module")
def diode():
    return design("lowpass", **DIODE, opamp="AD8605", supply=5, amplitude="2u")


def test_aliases_of_a_16_bit_converter_are_one_step_down(sar):
    assert gain_db(sar, 100, 100e3)[1].max() - gain_db(sar, 400e3, 4e6)[1].max() >= 96.3
    words = " ".join(summary(sar).split())
    assert "500 kHz - 100 kHz = 400 kHz" in words
    assert "with one op-amp fewer, order 5" in words


def test_snr_counts_all_the_noise_that_folds_in(sar):
    folded = noise(sar.to_netlist(), "vin", 100, 100e6)
    assert folded > 1.5 * noise(sar.to_netlist(), "vin", 100, 100e3)
    assert sar.figures.noise == pytest.approx(folded, rel=0.03)
    steps = 4.096 / 2**16 / math.sqrt(12)
    assert sar.figures.snr == pytest.approx(20 * math.log10(2.048 / math.sqrt(2) / math.hypot(folded, steps)), abs=0.3)


def test_the_signal_stays_within_the_converters_span(sar):
    _, out = driven(sar, "SIN(2.048 1.8 10k)", 1e-6, 2e-4, 3e-4)
    assert 0 < out.min() < 0.35
    assert 3.75 < out.max() < 4.096


def test_check_holds_a_netlist_to_min_snr(sar, tmp_path):
    path, job = written(tmp_path, sar.to_netlist()), dict(adc=ADC["adc"], fpass="100k")
    assert check(path, **job, min_snr=sar.figures.snr - 1).passed
    assert "SNR" in check(path, **job, min_snr=sar.figures.snr + 1).problems[0]


def test_a_dacs_filter_is_flat_with_the_hold_on_two_opamps(dac):
    (f, passed), (images, stopped) = gain_db(dac, 10, 25e3), gain_db(dac, 75e3, 740e3)
    held = passed + 20 * np.log10(np.sinc(f / 100e3))
    assert np.ptp(held) <= 0.3
    assert passed[-1] - passed[0] > 0.6
    assert held.max() - (stopped + 20 * np.log10(np.abs(np.sinc(images / 100e3)))).max() >= 40
    assert dac.figures.opamps <= 2
    assert dac.verify().passed


def test_a_filter_that_is_flat_by_itself_fails_behind_a_dac(tmp_path):
    flat = design("lowpass", order=2, fc="100k")
    found = check(
        written(tmp_path, flat.to_netlist()), dac="100k", fpass="25k", apass=0.3, astop=10, response="butterworth"
    )
    assert re.match(r"with the DAC's hold, the pass band varies by 0\.9", found.problems[0])


@pytest.mark.parametrize("duty", [0.1, 0.5, 0.9])
def test_a_control_voltage_on_one_supply_follows_the_duty(control, duty):
    mean, ripple = smoothed(control, 20e3, 3.3, duty, 12e-3)
    assert mean == pytest.approx(10 * duty, abs=0.23 * duty + control.figures.offset)
    assert ripple <= 5e-3
    assert control.figures.opamps == 1


def test_the_spikes_that_feed_through_are_not_underrated():
    made = design("lowpass", pwm=("20k", 3.3), max_ripple="2m", max_settling="10m", supply=5, opamp="MCP6002")
    verdict = made.verify()
    assert verdict.passed and 0 <= verdict.margins["pwm_ripple"] - made.margins["pwm_ripple"] < 0.5


def test_the_verdict_gives_the_ripple_and_the_reach(control):
    verdict = control.verify()
    assert verdict.passed
    assert verdict.figures["pwm_ripple"] == pytest.approx(smoothed(control, 20e3, 3.3, 0.5, 12e-3)[1], rel=0.05)
    assert verdict.margins["pwm_ripple"] == pytest.approx(control.margins["pwm_ripple"], abs=0.5)
    assert 0 < verdict.figures["lowest_output"] < 0.1


def test_gain_ahead_of_the_filter_fails_on_the_real_square_wave(tmp_path):
    lines = ["raw carrier", "Vin in 0 DC 0 AC 1", "Vcc vcc 0 12", "Vee vee 0 -12", "XU1 in m vcc vee a TL074"]
    lines += ["R1 m 0 10k", "R2 a m 20.3k", "R3 a out 10k", "C1 out 0 1n", ".end"]
    found = check(written(tmp_path, "\n".join(lines)), pwm=("1M", 3.3), max_ripple=0.3, gain=3.03)
    assert any("at a duty of 10% the mean is" in problem for problem in found.problems)


def test_the_edges_of_a_slow_carrier_count_as_ripple(tmp_path):
    """They pass a Sallen-Key stage through the op-amp's output resistance: 2 x 5 V x 300 ohm / 10 kohm."""
    leaky = design("lowpass", order=2, fc=10, fixed={"R": "10k"}, topology="sallen-key", opamp="MCP6002", supply=5)
    found = check(written(tmp_path, leaky.to_netlist()), pwm=(490, 5), max_ripple="10m", response="butterworth")
    assert not found.passed
    assert found.figures["pwm_ripple"] == pytest.approx(0.3, rel=0.15)


def test_24_volts_of_pwm_reach_a_converter_through_two_resistors_and_a_capacitor():
    d = design(pwm=("15.6k", 24), max_ripple="50m", max_settling="10ms", gain=3.3 / 24, max_opamps=0)
    assert sorted(part.kind for part in d.board.parts) == ["C", "R", "R"]
    mean, ripple = smoothed(d, 15.6e3, 24, 0.5, 20e-3)
    assert mean == pytest.approx(1.65, rel=0.03)
    assert ripple <= 50e-3
    verdict = d.verify()
    assert verdict.passed
    assert verdict.figures["lowest_output"] == pytest.approx(0, abs=1e-6)


def test_a_fast_carrier_is_filtered_before_it_is_amplified():
    asked = dict(fstop="1M", astop=60, max_settling="100us", gain=3.03, polarity="normal")
    d = design("lowpass", **asked, supply=(-12, 12), opamp="TL074")
    assert smoothed(d, 1e6, 3.3, 0.1, 100e-6)[0] == pytest.approx(1.0, abs=0.05)


def test_a_carriers_edges_do_not_feed_through():
    d = design("lowpass", fstop="20k", astop=72, max_settling="5ms", settle_within="0.1%", supply=3.3, opamp="TLV9002")
    assert smoothed(d, 20e3, 3.3, 0.5, 10e-3)[1] < 1.1e-3


def test_a_photodiode_stage_has_its_gain_and_corner_and_does_not_ring(diode):
    netlist = diode.to_netlist()
    assert re.search(r"(?m)^Iin 0 in ", netlist)
    assert re.search(r"(?m)^Csource in 0 70p", netlist)
    f, level = gain_db(diode, 10, 10e3)
    assert np.abs(level - 120 + 10 * np.log10(1 + (f / 10e3) ** 2)).max() <= 0.5
    _, out = driven(diode, "PWL(0 0 10n 2u)", 0.2e-6, 0, 200e-6)
    assert out[0] == pytest.approx(2.5, abs=0.01)
    assert out[-1] == pytest.approx(0.5, abs=0.12)
    assert out.min() > out[-1] - 0.005
    assert diode.verify().passed


def test_a_large_sensor_moves_gain_to_later_stages_and_adds_noise():
    d = design("lowpass", order=2, fc="100k", ports="current", source_c="200p", gain="1M", opamp="TL072")
    verdict, netlist = d.verify(), d.to_netlist()
    assert verdict.passed
    assert verdict.figures["sensor_phase_margin"] > 55
    assert d.figures.noise == pytest.approx(noise(netlist, "iin", *d.figures.band), rel=0.03)
    assert d.figures.noise > 1.5 * noise(netlist.replace("in 0 200p", "in 0 1p"), "iin", *d.figures.band)
    assert "A/rtHz" in str(d)


def test_check_finds_a_photodiode_stage_that_rings(diode, tmp_path):
    assert check(written(tmp_path, diode.to_netlist()), "lowpass", **DIODE).passed
    bare = re.sub(r"(?m)^C1 .*\n", "", diode.to_netlist())
    assert any("peaks" in problem for problem in check(written(tmp_path, bare), "lowpass", **DIODE).problems)


def test_a_current_input_is_drawn_for_ltspice_with_its_direction(diode, tmp_path):
    path = tmp_path / "board.asc"
    path.write_text(diode.to_asc())
    assert check(path, "lowpass", **DIODE, polarity="inverted").passed


def test_a_current_beyond_the_swing_is_refused():
    with pytest.raises(InfeasibleError, match="must swing 10 V"):
        design("lowpass", **DIODE, opamp="AD8605", supply=5, amplitude="10u")


@pytest.mark.parametrize("job", ["sar", "dac", "control", "diode"])
def test_each_job_is_saved_and_built_in_monte_carlo(job, request, tmp_path):
    d = request.getfixturevalue(job)
    again = load(d.save(tmp_path / "design.json"))
    assert (again.spec, again.to_netlist()) == (d.spec, d.to_netlist())
    ours, theirs = (again.monte_carlo(3, engine=engine).margins for engine in ("fast", "ngspice"))
    for name, margins in theirs.items():
        assert ours[name] == pytest.approx(margins, abs=0.05)


def test_flags_and_spec_files(tmp_path, capsys):
    spec = tmp_path / "diode.toml"
    spec.write_text('kind = "lowpass"\norder = 1\nfc = "1k"\nports = "current"\nsource_c = "70p"\ngain = "1M"\n')
    assert main(["design", str(spec), "--adc", "100k", "12", "3.3", "--min-snr", "60"]) == 0
    assert "12 bits at 100 kS/s" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("asked", "words"),
    [
        (dict(adc=("500k", 16)), "the sample rate, the bits and the span"),
        (dict(adc=("500k", 4.096, 16), fpass="1k"), "whole number"),
        (dict(adc=("500k", 16, 4)), "needs fpass"),
        (dict(adc=("500k", 16, 4), fpass="250k"), "only below 250 kHz"),
        (dict(adc=("500k", 16, 10), fpass="1k", supply=5, opamp="OPA350"), "the span of 10 V"),
        (dict(dac="48k", order=2, fc="20k"), "goes with a mask"),
        (dict(pwm=("20k", 3.3), max_settling="1ms"), "needs max_ripple"),
        (dict(pwm=("20k", 3.3), max_ripple=5), "Check the units"),
        (dict(pwm=("20k", 3.3), max_ripple="5m", supply=12, opamp="TL072"), "reaches only 1.5 V"),
        (DIODE | dict(source_c=70), "prefix"),
    ],
)
def test_nonsense_is_refused(asked, words):
    with pytest.raises(SpecError, match=words):
        design("lowpass", **asked)


@pytest.mark.parametrize(
    "asked",
    [
        dict(order=1, fc="1k", min_snr=60),
        dict(order=1, fc="1k", max_ripple="1m"),
        dict(order=1, fc="1k", source_c="10p"),
        dict(order=1, fc="1k", adc=("100k", 8, 3.3), min_snr=60),
        dict(order=1, fc="1k", adc=("100k", 8, 3.3), amplitude=5),
        dict(order=1, fc="1k", pwm=("100k", 3.3), coupling="ac"),
        DIODE | dict(source=50),
        DIODE | dict(min_zin="1k"),
    ],
)
def test_the_cure_of_a_clash_gives_a_design(asked):
    with pytest.raises(SpecError) as caught:
        design("lowpass", **asked)
    assert design("lowpass", **applied(asked, caught.value.cures[0])).verify().passed
