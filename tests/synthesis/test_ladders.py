"""LC ladders, against published values, scipy's prototypes, scikit-rf and ngspice."""

import math
import re
from unittest import mock

import numpy as np
import pytest
import skrf
from scipy import signal, special

from spice import ngspice
from synth import InfeasibleError, Parts, SpecError, check, design, load, retune
from synth.search.request import parse_request
from synth.spec.cures import applied
from synth.synthesis import ladder
from synth.synthesis.ladder import would_serve

ENDS = {"topology": "lc", "source": 50, "load": 50}
MASK = {"fpass": "30M", "fstop": "60M", "apass": 0.5, "astop": 40}
SAAL_RIPPLE = -10 * math.log10(1 - 0.2**2)


def textbook(kind="lowpass", **asked):
    return design(kind, **ENDS | asked, parts=Parts.exact())


def simulated(netlist, low, high, *nodes):
    (run,) = ngspice.simulate(netlist, [f"ac lin 41 {low} {high}"], ["frequency", *nodes])
    return run["frequency"].real, *(run[node] for node in nodes)


@pytest.fixture(scope="module")
def built():
    return design("lowpass", **MASK, **ENDS, response="optimal", parts=Parts(l_q=40))


def saal_attenuation():
    """That of the third order whose stop band starts at 1 / sin(21 degrees), by the degree equation."""
    m = math.sin(math.radians(21)) ** 2
    nome = math.exp(-math.pi * special.ellipkm1(m) / special.ellipk(m))
    return 10 * math.log10(1 + (10 ** (SAAL_RIPPLE / 10) - 1) / (16 * nome**3))


@pytest.mark.parametrize(
    ("asked", "values"),
    [
        ({"order": 5}, [0.6180, 1.6180, 2.0000, 1.6180, 0.6180]),
        ({"order": 5, "response": "chebyshev1", "ripple": 0.1}, [1.1468, 1.3712, 1.9750, 1.3712, 1.1468]),
        ({"order": 3, "response": "elliptic", "ripple": SAAL_RIPPLE}, [1.121, 1.059, 0.09247, 1.121]),
    ],
    ids=["Butterworth", "Chebyshev", "Saal and Ulbrich"],
)
def test_the_published_values(asked, values):
    depth = {"astop": saal_attenuation()} if asked["order"] == 3 else {}
    found = textbook(**asked, **depth, fc="1 rad/s", source=1, load=1)
    assert [part.value for part in found.board.parts] == pytest.approx(values, rel=5e-4)
    assert found.board.parts[0].kind == "C"


@pytest.mark.parametrize(
    ("response", "levels", "prototype"),
    [
        ("butterworth", {}, signal.buttap),
        ("bessel", {}, lambda n: signal.besselap(n, "mag")),
        ("chebyshev1", {"ripple": 0.1}, lambda n: signal.cheb1ap(n, 0.1)),
        ("chebyshev2", {"astop": 90}, lambda n: signal.cheb2ap(n, 90)),
        ("elliptic", {"ripple": 0.1, "astop": 80}, lambda n: signal.ellipap(n, 0.1, 80)),
    ],
)
def test_the_response_is_scipys_up_to_order_11(response, levels, prototype):
    ends = [(50, 50), (50, 200), (300, 50), (0, 50), (50, math.inf)]
    w = np.geomspace(0.02, 3, 60)
    for order in range(1, 12, 2 if "astop" in levels else 1):
        source, ohms = ends[(order + 1) % len(ends)] if order % 2 == 0 or order < 7 else ends[0]
        source, ohms = (50, 100) if "ripple" in levels and order % 2 == 0 and source == ohms else (source, ohms)
        found = textbook(order=order, fc="1M", response=response, **levels, source=source, load=ohms)
        wanted = signal.freqs_zpk(*prototype(order), np.append(0, w))[1]
        wanted = wanted[1:] / wanted[0] / (1 + source / ohms)
        assert found.response(1e6 * w) == pytest.approx(wanted, rel=1e-4, abs=1e-8), order


@pytest.mark.parametrize(("source", "ohms"), [(50, 50), (50, 200), (0, 50)])
def test_the_highest_orders_are_scipys_too(source, ohms):
    w, chebyshev = np.geomspace(0.02, 3, 60), {"response": "chebyshev1", "ripple": 0.1}
    for asked, prototype in (({"order": 20}, signal.buttap(20)), ({"order": 19} | chebyshev, signal.cheb1ap(19, 0.1))):
        found = textbook(**asked, fc="1M", source=source, load=ohms)
        wanted = signal.freqs_zpk(*prototype, w)[1] / (1 + source / ohms)
        assert found.response(1e6 * w) == pytest.approx(wanted, rel=1e-4, abs=1e-8)


def test_a_butterworth_between_equal_ends_is_symmetric_in_standard_values():
    values = [part.value for part in design("lowpass", order=5, fc="10M", **ENDS).board.parts]
    assert values == values[::-1]


def test_a_ladder_keeps_within_the_stock(tmp_path):
    (path := tmp_path / "stock.csv").write_text("type,value,quantity\nC,330p,1\nC,270p,1\nC,390p,1\nL,1.5u,1\n")
    found = design("lowpass", order=3, fc="10M", **ENDS, parts=Parts.from_csv(path))
    assert len({part.value for part in found.board.parts}) == 3
    assert not found.misses


@pytest.mark.parametrize(("kind", "fc"), [("highpass", 1e6), ("bandpass", (1e6, 2e6)), ("bandstop", (1e6, 2e6))])
def test_each_kind_is_scipys_in_ngspice(kind, fc):
    found = textbook(kind, order=5, fc=fc, response="elliptic", ripple=0.1, astop=50)
    f, gain = simulated(found.to_netlist(), 2e5, 4e6, "out")
    wanted = signal.freqs_zpk(*signal.ellip(5, 0.1, 50, fc, kind, analog=True, output="zpk"), f)[1]
    assert 2 * gain == pytest.approx(wanted, abs=1e-4)
    assert found.verify().heading == "PASS, with ideal inductors"
    assert sum(part.kind == "L" for part in found.board.parts) == (2 if kind == "highpass" else 7)


@pytest.mark.parametrize(
    ("kind", "asked", "q", "most"),
    [
        ("lowpass", {"fpass": "7.3M", "fstop": "14M", "apass": 0.5, "astop": 43}, 80, 9),
        ("highpass", {"fpass": "3.5M", "fstop": "1.7M", "apass": 1, "astop": 50}, 40, 7),
    ],
)
def test_the_optimal_response_reaches_its_yield_with_few_parts(kind, asked, q, most):
    found = design(kind, **asked, **ENDS, response="optimal", parts=Parts(l_q=q))
    assert found.verify().heading == "PASS"
    assert found.build_yield >= 0.99
    assert found.figures.parts <= most


def test_the_netlist_has_the_losses_and_no_line_of_them_is_a_part(built):
    lines = {words[0]: words for line in built.to_netlist().splitlines() if (words := line.split())}
    coils = [part for part in built.board.parts if part.kind == "L"]
    assert [name for name in lines if name[0] == "L"] == [coil.name for coil in coils]
    for coil in coils:
        assert float(lines[f"Rparasitic_{coil.name}"][3]) == pytest.approx(2 * math.pi * 30e6 * coil.value / 40, 1e-3)
    assert built.figures.parts <= 7
    assert built.monte_carlo(30, engine="ngspice").pass_rate == 1
    assert built.step().final == pytest.approx(abs(simulated(built.to_netlist(), 1, 2, "out")[1][0]), rel=1e-4)
    assert all(map(math.isfinite, built.noise().contributors.values()))


def test_a_shunt_capacitor_resonates_with_a_nanohenry(built):
    farads = built.board.parts[0].value
    hz = 1 / (2 * math.pi * math.sqrt(1e-9 * farads))
    f, volts = simulated(built.to_netlist(), 0.8 * hz, 1.2 * hz, "src")
    assert f[np.abs(volts).argmin()] == pytest.approx(hz, rel=0.011)


@pytest.mark.parametrize("ohms", [50, 75])
def test_scikit_rf_reads_the_touchstone_file_and_it_agrees_with_ngspice(built, ohms, tmp_path):
    found = built if ohms == 50 else design("highpass", order=3, fc="30M", **ENDS | {"load": ohms})
    (tmp_path / "filter.s2p").write_text(found.to_touchstone())
    network = skrf.Network(str(tmp_path / "filter.s2p"))[::9]
    runs = ngspice.simulate(found.to_netlist(), [f"ac lin 1 {f} {f}" for f in network.f], ["src", "out"])
    entry, output = np.array([(run["src"][0], run["out"][0]) for run in runs]).T
    assert network.z0[0].real.tolist() == [50, ohms]
    assert network.s[:, 1, 0] == pytest.approx(2 * output * math.sqrt(50 / ohms), abs=1e-6)
    assert network.s[:, 0, 0] == pytest.approx(2 * entry - 1, abs=1e-6)
    assert network.is_reciprocal(1e-6)


def test_the_losses_are_figures_and_limits(built, tmp_path):
    (path := tmp_path / "filter.cir").write_text(built.to_netlist())
    _, entry, output = simulated(built.to_netlist(), 3e4, 30e6, "src", "out")
    loss, reflected = -20 * np.log10([np.abs(2 * output).min(), np.abs(2 * entry - 1).max()])
    assert (built.figures.insertion_loss, built.figures.return_loss) == pytest.approx((loss, reflected), abs=0.03)
    assert check(path, "lowpass", **MASK, max_loss=loss + 0.05, min_return_loss=reflected - 0.1).heading == "PASS"
    missed = check(path, "lowpass", **MASK, max_loss=loss - 0.05, min_return_loss=reflected + 0.1).problems
    assert [re.search(r"(insertion|return) loss", problem)[1] for problem in missed] == ["insertion", "return"]


def test_it_is_saved_and_drawn_with_its_parasitics(built, tmp_path):
    assert load(built.save(tmp_path / "design.json")).to_netlist() == built.to_netlist()
    (path := tmp_path / "filter.asc").write_text(built.to_asc())
    assert check(path, "lowpass", **MASK, **ENDS).margins["ripple"] == pytest.approx(built.margins["ripple"], abs=0.01)
    (path := tmp_path / "block.cir").write_text(built.to_netlist(subckt="LP"))
    assert check(path, "lowpass", **MASK, **ENDS, subckt="LP", input="src").margins == pytest.approx(
        built.margins, abs=1e-3
    )
    assert "needs a Q of 40 or more at 30 MHz" in built.to_bom()


def test_retune_mends_a_wrong_inductor_between_the_ends_that_are_given(tmp_path):
    text = "* bare\nV1 in 0 AC 1\nC1 in 0 120p\nL1 in a 330nH\nC2 a 0 180p\nL2 a out 680n\nC3 a out 22p\nC4 out 0 82p\n"
    (path := tmp_path / "bare.cir").write_text(text)
    assert not check(path, "lowpass", **MASK, **ENDS).passed
    found = retune(path, "lowpass", **MASK, **ENDS)
    assert [change.name for change in found.changes] == ["L2"]
    assert found.verify().heading == "PASS, with ideal inductors"


@pytest.mark.parametrize("topology", ["lc", "auto"])
def test_retune_leaves_the_given_source_and_load_alone(tmp_path, topology):
    text = "* ladder\nV1 in 0 AC 1\nR1 in a 50\nC1 a 0 330p\nL1 a out 1.6u\nC2 out 0 330p\nR2 out 0 50\n"
    (path := tmp_path / "ladder.cir").write_text(text)
    asked = {"fpass": "12M", "fstop": "60M", "apass": 0.5, "astop": 45, **ENDS, "topology": topology}
    with pytest.raises(InfeasibleError) as refusal:
        retune(path, "lowpass", keep=["C1", "C2"], **asked)
    assert {change.name for change in refusal.value.best.changes} <= {"L1"}


@pytest.mark.parametrize(
    "asked",
    [
        {"source": None, "load": None},
        {"gain": 2},
        {"opamp": "TL072"},
        {"topology": None, "max_loss": 1},
        {"load": None, "min_return_loss": 10},
        {"order": 4, "response": "chebyshev1", "ripple": 0.5},
        {"order": 4, "response": "elliptic", "ripple": 0.5, "astop": 40},
    ],
)
def test_each_cure_of_a_refusal_works(asked):
    asked = {"order": 3, "fc": "100k", "parts": Parts.exact()} | ENDS | asked
    with pytest.raises((SpecError, InfeasibleError)) as error:
        design("lowpass", **asked)
    assert error.value.cures
    for cure in error.value.cures:
        design("lowpass", **applied(asked, cure))


def test_it_says_when_a_ladder_would_serve():
    def changes(**asked):
        request = parse_request("lowpass", asked)
        return would_serve(request.spec, request.setup)

    asked = {"order": 3, "fc": "30M", "opamp": "LM358", "supply": 12}
    assert design("lowpass", **applied(asked, changes(**asked))).verify().heading == "PASS"
    assert changes(**asked, gain=10) is None
    assert changes(fpass=1, fstop=2, apass=1, astop=40) is None


def test_a_hopeless_mask_is_refused_within_its_work(monkeypatch):
    monkeypatch.setattr(ladder, "_WORK", 1)
    monkeypatch.setattr(ladder, "_finished", counted := mock.Mock(wraps=ladder._finished))
    with pytest.raises(InfeasibleError, match="higher Q"):
        design("lowpass", fpass="10M", fstop="20M", apass=0.05, astop=30, **ENDS, max_loss=0.01)
    assert len({call.args[0].size for call in counted.call_args_list}) == 1


def test_a_ladder_whose_traps_resonate_with_no_loss_has_a_summary():
    asked = dict(fpass=2698e3, fstop=932274, apass=1, astop=43, response="elliptic", source=600, load=600)
    found = design("highpass", topology="lc", **asked)
    assert found.output_resistance == 0 and "LC high-pass" in str(found)
