"""What cannot be done is refused with no search, and a cure that is offered works."""

import pytest

from synth import InfeasibleError, Parts, SpecError, design
from synth.parts.component import StockItem
from synth.search import attempt, solve
from synth.search.answering import answer
from synth.search.runner import Runner
from synth.spec.cures import applied
from synth.synthesis.budget import Budget

MASK = dict(kind="lowpass", fpass="1k", fstop="4k", apass=1, astop=40)
FAST = dict(kind="lowpass", fpass="10M", fstop="20M", apass=1, astop=60)
DRAWER = Parts(stock=[StockItem("R", 100), StockItem("R", 1e4), StockItem("C", 1e-8)])
IMPOSSIBLE = [
    (FAST | dict(opamp="LM358"), "too slow"),
    (FAST | dict(opamp="LM358", response="optimal"), "too slow"),
    (MASK | dict(max_settling="10us", response="optimal"), "settles"),
    (MASK | dict(opamp="TL072", max_noise="10n"), "noise"),
    (MASK | dict(opamp="NE5532", max_current="1m"), "supply current"),
    (MASK | dict(opamp="MCP6002", supply=5, amplitude=4), "must swing"),
    (MASK | dict(opamp="TL072", supply=(-1, 12)), "common-mode"),
    (dict(kind="lowpass", order=1, fc=1591, output_rc=(100, "1n"), parts=DRAWER), "needs 1 nF"),
]
CURABLE = [
    *(asked for asked, _ in IMPOSSIBLE[2:]),
    MASK | dict(gain=-2),
    MASK | dict(max_order=2),
    MASK | dict(max_opamps=1, response="bessel", fstop="8k"),
    MASK | dict(max_overshoot="1%"),
    MASK | dict(opamp="MCP6002", supply=(-15, 15)),
    MASK | dict(opamp="THS4551"),
    MASK | dict(min_yield="99%", edge="pass"),
    MASK | dict(min_yield="99%", max_order=4, parts=Parts(c_tol="10%")),
    MASK | dict(opamp="TL072", max_offset="1m"),
    dict(kind="lowpass", fstop="20k", astop=60, max_settling="5m", coupling="ac"),
    dict(kind="lowpass", order=2, fc="1k", response="optimal"),
    dict(kind="lowpass", order=3, fc="1k", response="linkwitz-riley"),
]


@pytest.mark.parametrize(("asked", "cause"), IMPOSSIBLE)
def test_no_search_is_made_for_the_impossible(asked, cause, monkeypatch):
    monkeypatch.delattr(solve, "_solved")
    with pytest.raises(InfeasibleError, match=cause):
        design(**asked)


@pytest.mark.parametrize("asked", CURABLE)
def test_each_cure_gives_a_design(asked):
    with pytest.raises((SpecError, InfeasibleError)) as raised:
        design(**asked)
    assert raised.value.cures
    for cure in raised.value.cures:
        assert applied(asked, cure) != asked
        assert design(**applied(asked, cure)).verify()


def test_a_preference_scarce_parts_and_the_diagnosis_all_draw_on_one_budget(monkeypatch):
    plans = []
    monkeypatch.setattr(attempt, "planned", lambda *given, plan=attempt.planned: plans.append(1) or plan(*given))
    hopeless = dict(fpass="1k", fstop="1.3k", apass=0.01, astop=40, response="chebyshev1", prefer="noise")
    hopeless |= dict(parts=Parts("E3", "E3", c_tol="2%"))
    with pytest.raises(InfeasibleError, match="limit of work") as raised:
        answer("lowpass", hopeless, Runner(budget=Budget(own=30, kept=20)))
    assert raised.value.best.misses and len(plans) == 2  # One is the search's, and one the diagnosis's.


def test_a_setting_that_the_request_has_is_no_cure():
    with pytest.raises(SpecError) as raised:
        design(**MASK, ports="differential", trim="divider", topology="auto")
    assert all(applied(MASK | {"trim": "divider"}, cure)["trim"] != "divider" for cure in raised.value.cures)
    with pytest.raises(SpecError) as raised:
        design("bandpass", f0="1k")
    assert raised.value.cures == ()
