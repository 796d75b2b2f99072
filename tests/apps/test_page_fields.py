"""Mistakes in the fields, and the ways out of them, in Chromium."""

from pathlib import Path

import numpy as np
import pytest
from browsing import expect, middle
from served import LOWPASS

ROOT = Path(__file__).parents[2]
ONE_POLE = dict(kind="lowpass", order="1", fc="1k")
BAND = dict(kind="bandpass", order="1", fc="800 1250")
PWM = dict(kind="lowpass", pwm="20k 3.3", max_ripple="50m", max_settling="10ms", opamp="MCP6002", supply="5")
EASY = dict(kind="lowpass", fpass="1k", fstop="10k", apass="1", astop="25")


def press_cures(tab):
    """Press the first cure for as long as there is one. No request may come round again."""
    seen = [tab.request]
    while tab("body").get_attribute("data-state") == "error" and tab("#complaint .cure, #trouble .cure").count():
        tab("#complaint .cure, #trouble .cure").first.click()
        tab.settle(None)
        assert tab.request not in seen and len(seen) < 3
        seen.append(tab.request)
    return tab


@pytest.mark.parametrize(
    ("asked", "label", "changes"),
    [
        (ONE_POLE | {"gain": "-2"}, "Set Gain to 2 and Polarity to inverted", {"gain": "2", "polarity": "inverted"}),
        (dict(kind="crossover", fc="2k", order="2", response="optimal"), "Clear Response", {"response": None}),
        (PWM | {"coupling": "ac"}, "Clear Coupling", {"coupling": None}),
    ],
)
def test_a_cure_gives_a_design(tab, asked, label, changes):
    tab.open(asked, "error").button(label).click()
    assert tab.settle().request == {name: text for name, text in (asked | changes).items() if text}
    assert "PASS" in tab("#status").inner_text()


def test_the_cures_of_a_limit_on_overshoot_lead_to_a_design(tab):
    tab.open(EASY | {"max_overshoot": "1%"}, "error")
    assert "PASS" in press_cures(tab)("#status").inner_text()


def test_a_cure_is_no_example(tab):
    tab.open(dict(kind="peak", f0="3k", q="2", boost="6")).field("boost").fill("")
    expect(tab.complaint("boost")).to_contain_text("boost")
    assert press_cures(tab).request["f0"] == "3k"


@pytest.mark.parametrize(
    "asked",
    [
        dict(kind="lowpass", fpass="900k", fstop="9M", apass="1", astop="25", opamp="LM358"),
        ONE_POLE | {"gain": "2", "opamp": "AD8605", "supply": "12"},
    ],
)
def test_an_opamp_that_will_not_do_has_a_cure(tab, asked):
    expect(tab.open(asked, "error")("#complaint .cure").first).to_contain_text("Set Op-amp to")
    assert press_cures(tab)("#status").inner_text() == "ngspice: PASS"


def test_a_field_takes_what_its_error_says(tab):
    said = tab.open(ONE_POLE | {"output_rc": "50"}, "error").complaint("output_rc").inner_text()
    tab.field("output_rc").fill(example := said.split("like ")[1].strip().removesuffix("."))
    assert example == "20 2.7n" and "2.7 nF" in tab.settle()("#schematic").text_content()


def test_a_comma_in_a_number_is_a_question(tab):
    tab.open(ONE_POLE | {"supply": "3,3"}, "error")
    assert tab.complaint("supply").locator(".cure").all_inner_texts() == ["Set Supply to 3.3"]
    tab.field("supply").fill("2,5")
    tab.complaint("supply")
    tab.button("Set Supply to 2.5").click()
    assert tab.settle().request["supply"] == "2.5"
    tab.open(EASY | {"fpass": "1,000"}, "error").button("Set Pass edge to 1000").click()
    assert "pass 1 kHz" in tab.settle().fact("Spec")


def test_a_band_may_be_written_with_a_dash(tab):
    assert "800 Hz and 1.25 kHz" in tab.open(BAND | {"fc": "800-1250"}).fact("Spec")


def test_another_way_or_kind_has_the_users_values_or_a_whole_example(tab):
    mine = dict(kind="lowpass", fpass="10k", fstop="90k", apass="0.5", astop="30")
    tab.open(mine).button("Order and cutoff").click()
    expect(tab.field("fc")).to_have_value("10k")
    tab.button("Mask").click()
    assert tab.settle().request == mine
    for name in ("Anti-alias", "Order and cutoff", "Mask"):
        tab.button(name).click()
    assert tab.settle().request.items() >= LOWPASS.items()
    tab.button("ADC").click()
    expect(tab.field("adc")).to_have_value("100k 12 3.3")
    tab.button("ECG").click()
    tab.field("kind").select_option("bandstop")
    edges = [tab.field(name).input_value() for name in ("fpass", "fstop", "apass", "astop")]
    assert edges == ["300 3.3k", "850 1180", "2", "24"]
    tab.settle().field("kind").select_option("bandpass")
    expect(tab.field("fpass")).to_have_value("0.5 40")


def test_a_greyed_plot_cannot_overwrite_the_fields(tab):
    x, y = middle(tab.open(BAND).grip("fc, low").locator("rect"))
    tab.field("fc").fill("3k 2k")
    tab.complaint("fc")
    tab.page.mouse.move(x, y)
    tab.page.mouse.down()
    tab.page.mouse.move(x - 40, y, steps=3)
    tab.page.mouse.up()
    tab.grip("fc, low").press("ArrowLeft")
    assert tab.field("fc").input_value() == "3k 2k"


def test_an_error_stands_under_its_own_field(tab):
    for stops in ("15k 16k lots", "15k 16k", "100 200 40"):
        tab.open(EASY | {"stops": stops, "band": "10 1k"}, "error").complaint("stops")
    tab.open(ONE_POLE | {"gain": "2"}).upload(ROOT / "tests/checking/models/boyle.lib").settle()
    tab.open(tab.request | {"pins": "in+,in-"}, "error").complaint("pins")
    assert not tab.button("Give Order").count()


def test_an_arrow_key_moves_the_ripple_by_a_little(tab):
    tab.open(LOWPASS).grip("apass").press("ArrowUp")
    assert 0.85 < float(tab.field("apass").input_value()) < 1


def test_the_phase_has_no_jump_of_a_turn(server):
    asked = dict(kind="lowpass", order="3", fc="20k", response="elliptic", ripple="1", astop="40", opamp="LM358")
    for fields in (asked, dict(kind="lowpass", order="4", fc="100k", opamp="LM358")):
        curves = [line["y"] for line in server.job("result", fields)["phase"]["lines"] if not line["marker"]]
        assert len(curves) == 2 and np.abs(np.diff(curves)).max() < 190


def test_figures_and_margins_are_in_their_own_units(tab):
    tab.open(EASY | {"response": "bessel", "max_settling": "2ms", "max_opamps": "3"})
    assert tab("#figures div:has(dt:text-is('Noise')) .note").inner_text() == "1 Hz to 1 kHz"
    expect(tab("#judged tr:has-text('settling')")).to_contain_text("s to spare")
    expect(tab("#judged tr:has-text('opamps')")).to_contain_text("+2 to spare")


def test_the_advice_on_parts_is_whole_and_a_poor_yield_is_not_green(tab):
    tab.open(dict(kind="lowpass", order="8", fc="1k", response="chebyshev1", ripple="1", opamp="TL072"))
    advice, box = tab("#parts p"), tab("#parts").bounding_box()
    assert advice.inner_text().endswith("%.") and not tab("#parts .scrolls p").count()
    assert advice.bounding_box()["y"] + advice.bounding_box()["height"] <= box["y"] + box["height"]
    assert float(tab.figure("Yield").strip("%")) < 50
    assert (tab("#status").inner_text(), tab("#status").get_attribute("class")) == ("ngspice: PASS", "pill warn")
