"""What a design asks for can be ordered: makers' numbers, what is on offer, the user's own parts, and the price."""

import csv
import io
from dataclasses import replace

import pytest

from spice.catalogue import entries
from spice.circuit import PARTS
from synth import Parts, SpecError, design, load
from synth.cli import main
from synth.parts.materials import signal_part
from synth.parts.pinouts import offers
from synth.parts.series import series_values
from synth.parts.sold import lines
from synth.topologies.sizing.shelf import shelf

LOWPASS = {"kind": "lowpass", "order": 2, "fc": "1k", "opamp": "TL072"}
HEADER = "LCSC Part,MFR.Part,Manufacturer,Package,Description,Price,Stock\n"
RESISTORS = "".join(
    f"C{100 + k},RES-{k},Acme,0603,{ohms:g}Ω 75V Thick Film Resistor ±1%,0.002,5000\n"
    for k, ohms in enumerate(series_values("E24", 100, 910e3))
)
SUPPLIES = (
    "C1,BYP-16,Acme Elec,0402,100nF 16V X7R ±10% MLCC,0.001,900\n"
    "C2,BYP-50,Acme Elec,0805,100nF 50V X7R ±10% MLCC,0.005,900\n"
    "C3,BULK,Acme Elec,1206,10uF 50V X5R ±10% MLCC,0.07,900\n"
    "C4,TL072IPWR,Acme,TSSOP-8,JFET Amplifiers,0.31,900\n"
)
STEADY = "C5,NP0-2N2,Acme,0603,2.2nF 50V C0G ±5% MLCC,0.03,900\nC6,NP0-1N,Acme,0603,1nF 50V C0G ±5% MLCC,0.02,900\n"
DRIFTING = "C7,X-22N,Acme,0402,22nF 50V X7R ±10% MLCC,0.001,900\nC8,X-10N,Acme,0402,10nF 50V X7R ±10% MLCC,0.001,900\n"


def bom(found, *kinds):
    return [row for row in csv.DictReader(io.StringIO(found.to_bom())) if not kinds or row["Part"] in kinds]


@pytest.fixture
def stock(tmp_path):
    def read(text, **options):
        (tmp_path / "stock.csv").write_text(text, encoding="utf-8")
        return Parts.from_csv(tmp_path / "stock.csv", **options)

    return read


@pytest.mark.parametrize(
    ("kind", "value", "number"),
    [  # Each is as a distributor lists it.
        ("R", 10.7e3, "RC0805FR-0710K7L"),
        ("R", 10e3, "RT0805BRD0710KL"),
        ("R", 1.5e3, "0805W8F1501T5E"),
        ("R", 180e3, "CRCW0805180KFKEA"),
        ("R", 22, "CRCW060322R0FKEA"),
        ("R", 10, "ERJ6ENF10R0V"),
        ("R", 1e6, "RC0603FR-071ML"),
        ("C", 10e-9, "C0805C103J5GACTU"),
        ("C", 4.7e-12, "CC0603BRNPO9BN4R7"),
        ("C", 1e-6, "C241J105J2SC000"),
        ("C", 100e-6, "ECA-1HM101"),
        ("L", 2.7e-9, "AHW2012C-2N7JTF"),
        ("L", 12e-9, "LQW18AN12NJ00D"),
        ("L", 470e-9, "LQW18ANR47J00D"),
        ("L", 1e-6, "NLV32T-1R0J-EF"),
        ("L", 220e-6, "NLV32T-221J-EF"),
    ],
)
def test_numbers_follow_the_makers_rules(kind, value, number):
    assert number in {line.order(value).mpn for line in lines(kind)}


@pytest.mark.parametrize("options", [{}, {"c_tol": "2%", "r_tol": "0.1%"}, {"c_tol": "1%"}, {"size": "0603"}])
def test_every_value_on_offer_is_stocked_as_asked(options):
    parts = Parts(**options)
    for kind in "RC":
        for value in shelf(parts, kind).values:
            choice = signal_part(PARTS[kind]("X1", "a", "b", value), parts.tolerance(kind), 36, parts)
            assert choice.stocked and choice.order.mpn and choice.order.price, value
            assert choice.tolerance <= parts.tolerance(kind) and parts.fits(choice.case), value


def test_the_defaults_keep_their_whole_series_and_a_close_tolerance_has_no_film():
    assert (len(shelf(Parts(), "R").values), len(shelf(Parts(), "C").values)) == (4 * 96 + 1, 4 * 12 + 1)
    assert shelf(Parts(c_tol="1%"), "C").values.max() == 100e-9
    assert shelf(Parts(), "L").values.max() == 0.1


def test_a_scarce_value_is_a_last_resort_with_a_warning():
    found = design("lowpass", order=1, fc=2, parts=Parts(c_tol="1%", r_range=("10k", "100k"), c_range=("1n", "1u")))
    assert not found.misses
    assert any("hard to buy (C1)" in warning for warning in found.warnings)


def test_an_ordering_number_fixes_the_pins():
    assert all(offers(name) for entry in entries().values() for name in entry.packages)
    pins = {offer.order.mpn: offer.pinout.units for name in ("LMV321", "MCP6001") for offer in offers(name)}
    assert pins == {"LMV321IDBVR": ((1, 3, 4),), "MCP6001T-I/OT": ((3, 4, 1),)}


def test_through_hole_means_every_part():
    found = design(**LOWPASS, parts=Parts(mounting="through-hole"))
    assert {row["Package"].split()[0].strip(",") for row in bom(found)} <= {"axial", "radial", "box", "DIP-8", "1"}
    assert all(row["MPN"] for row in bom(found))
    other = design(**LOWPASS | {"opamp": "TLV9062"}, parts=Parts(mounting="through-hole"))
    assert any("not sold as through-hole (U1)" in warning for warning in other.warnings)


def test_the_flags_ask_for_a_size_and_a_dielectric(tmp_path):
    assert main(f"design lowpass --order 2 --fc 1k --size 1206 --dielectrics PPS -o {tmp_path}".split()) == 0
    found = load(tmp_path / "design.json")
    assert {row["Package"] for row in bom(found, "resistor", "capacitor")} == {"SMD 1206"}
    assert {row["Type"] for row in bom(found, "capacitor")} == {"PPS film"}


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"size": "0806"}, "0805"),
        ({"dielectrics": "paper"}, "dielectric"),
        ({"size": "0603", "mounting": "through-hole"}, "leave out size or mounting"),
        ({"size": "0603", "dielectrics": "PP"}, "no capacitor within c_range is sold as 0603, PP"),
    ],
)
def test_wishes_that_no_part_meets_are_refused(options, words):
    with pytest.raises(SpecError, match=words):
        design(**LOWPASS, parts=Parts(**options))


def test_the_stocks_own_parts_reach_the_bom_kicad_and_the_saved_design(stock, tmp_path):
    found = design(**LOWPASS, parts=stock(HEADER + RESISTORS + SUPPLIES + STEADY + DRIFTING))
    rows = [row for row in bom(found) if row["Part"] != "connector"]
    assert all(row["Supplier part"] and row["Manufacturer"].startswith("Acme") for row in rows)
    assert {row["MPN"] for row in bom(found, "capacitor")} <= {"NP0-2N2", "NP0-1N"}
    assert [(row["Supplier part"], row["Package"], row["Price"]) for row in rows[-3:]] == [
        ("C2", "SMD 0805", "0.005"),
        ("C3", "SMD 1206", "0.07"),
        ("C4", "TSSOP-8", "0.31"),
    ]
    assert found.figures.cost == pytest.approx(sum(int(row["Quantity"]) * float(row["Price"]) for row in bom(found)))
    assert f"${found.figures.cost:.2f}" in str(found)
    sheet = found.to_kicad(tmp_path / "board").with_suffix(".kicad_sch").read_text(encoding="utf-8")
    assert "R_0603_1608Metric" in sheet and "R_0805" not in sheet and "TL072IPWR" in sheet
    assert load(found.save(tmp_path / "design.json")).to_bom() == found.to_bom()


def test_x7r_sets_a_frequency_only_if_it_must_and_then_drifts(stock):
    found = design("lowpass", order=1, fc="1k", parts=stock(HEADER + RESISTORS + DRIFTING))
    assert [(row["Type"], row["Package"]) for row in bom(found, "capacitor")] == [("X7R ceramic", "SMD 0402")]
    assert any("X7R sets a frequency (C1)" in warning for warning in found.warnings)
    run = found.monte_carlo(200, temperature=125)
    assert max(abs(run.values(k, 125)["C1"] / run.values(k)["C1"] - 1) for k in range(200)) == pytest.approx(0.15, 0.05)


@pytest.mark.parametrize("rating", ["10V", "6V3"])
def test_a_capacitor_under_its_rating_is_not_used(stock, rating):
    with pytest.raises(SpecError, match="no capacitor in the stock is rated for the supply"):
        design(**LOWPASS, parts=stock(HEADER + RESISTORS + STEADY.replace("50V", rating)))


def test_of_a_suppliers_many_rows_for_one_value_the_best_is_taken(stock):
    worse = "C9,LOOSE,Acme,0805,1nF 50V C0G ±10% MLCC,0.001,900\nC10,DEAR,Acme,0603,1nF 50V C0G ±5% MLCC,0.9,900\n"
    found = design("lowpass", order=1, fc="10k", fixed={"C": "1n"}, parts=stock(HEADER + RESISTORS + worse + STEADY))
    assert [(row["MPN"], row["Tolerance"]) for row in bom(found, "capacitor")] == [("NP0-1N", "5%")]


def test_a_ladder_takes_the_stocks_inductors(stock):
    coil = 'C11,COIL,Acme,1008,"160uH ±5% 2Ω Inductors (SMD)",0.2,90\n'
    parts = stock(HEADER + coil + "C12,CAP,Acme,0805,33nF 50V C0G ±5% MLCC,0.1,900\n")
    found = design("lowpass", topology="lc", order=3, fc="100k", source=50, load=50, parts=parts)
    assert [(row["Supplier part"], row["Value"]) for row in bom(found, "inductor")] == [("C11", "160 uH")]


@pytest.mark.parametrize("heading", ["LCSC Part", "LCSC Part #", "Supplier Part Number", "Part Number", "MPN"])
def test_part_numbers_are_no_designators(stock, heading):
    found = stock(f"{heading},Description\nC425,RES 10k 1% 0603\nC17,RES 4k7 1% 0603\nR12,CAP 10nF C0G\n").stock
    assert [(x.kind, x.quantity, x.mpn or x.supplier_part) for x in found] == [
        ("R", None, "C425"),
        ("R", None, "C17"),
        ("C", None, "R12"),
    ]


def test_a_lists_words_stay_text_on_the_bom(stock):
    rows = '=1+1,@SUM(A1);x,+µ 放,0603,"16kΩ Resistor",1.5 €,9\n' + STEADY
    (row,) = bom(design("lowpass", order=1, fc="10k", parts=stock(HEADER + rows)), "resistor")
    assert (row["Supplier part"], row["MPN"], row["Manufacturer"]) == ("1+1", "SUM(A1) x", "")
    assert float(row["Price"]) < 0.1  # A price in euros is not taken for one in dollars.


def test_prefer_cost_gives_a_cheaper_board_to_the_same_request():
    mask = {"fpass": 300, "fstop": "3k", "apass": 1, "astop": 30, "opamp": "TL072"}
    usual, cheap = (design("lowpass", **mask, prefer=prefer) for prefer in (None, "cost"))
    assert cheap.figures.cost < usual.figures.cost
    assert cheap.verify().passed
    assert (cheap.spec, cheap.board.setup, cheap.request["prefer"]) == (usual.spec, usual.board.setup, "cost")


def test_the_second_amplifier_of_a_dual_costs_nothing():
    one, two = (design(**LOWPASS | {"order": order}) for order in (2, 4))
    assert (one.figures.opamps, two.figures.opamps) == (1, 2)
    active = ("op-amp", "bypass capacitor")
    assert [(x["Quantity"], x["Price"]) for x in bom(one, *active)] == [
        (x["Quantity"], x["Price"]) for x in bom(two, *active)
    ]


def test_a_tight_part_that_is_scarce_is_named():
    found = design("lowpass", order=1, fc=100, fixed={"C": "470n"})
    tight = replace(found, board=replace(found.board, tight=(("C1", 0.01),)))
    assert [any("seldom stocked" in warning for warning in x.warnings) for x in (found, tight)] == [False, True]
