"""Stock files, as people type them and spreadsheets save them; and designs made from them."""

import re
from collections import Counter
from contextlib import suppress

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from synth import InfeasibleError, Parts, SpecError, design
from synth.parts.kinds import KINDS
from synth.parts.stock import read_stock

PLAIN = "type,value,quantity,tolerance\nR,4.7k,10,1%\nR,470,,\nC,2.2µ,3,2.5%\n"
HELD = [("R", 4700, 10, 0.01), ("R", 470, None, None), ("C", 2.2e-6, 3, 0.025)]
MASK = {"fpass": "1k", "fstop": "4k", "apass": 1, "astop": 30}
RESISTORS = ["100", "220", "470", "1k", "2.2k", "3.3k", "4.7k", "6.8k", "10k", "15k", "22k", "47k", "68k", "100k"]
CAPACITORS = ["470p", "1n", "2.2n", "4.7n", "10n", "22n", "47n", "100n", "1u"]


@pytest.fixture
def parts(tmp_path):
    def read(content, **options):
        (tmp_path / "parts.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        return Parts.from_csv(tmp_path / "parts.csv", **options)

    return read


def held(parts):
    return [(item.kind, item.value, item.quantity, item.tolerance) for item in parts.stock]


SAVED = {
    "plain": PLAIN,
    "marked": PLAIN.encode("utf-8-sig"),
    "utf-16 with tabs": PLAIN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "windows-1252": PLAIN.encode("cp1252"),
    "decimal commas": PLAIN.replace(",", ";").replace(".", ","),
    "separator line": "sep=;\n" + PLAIN.replace(",", ";"),
    "title and gaps": "Drawer 2, May 2024,,\n,,,\n" + PLAIN.replace("\n", "\n\n,,,\n"),
    "capitals": PLAIN.replace("µ", "u").upper(),
    "padded": PLAIN.replace(",", " , "),
    "comments": "# value, in stock\n" + PLAIN + '# a 5" drawer\n',
    "two files joined": PLAIN.replace("C,", "type,value,quantity,tolerance\nC,"),
    "no header": PLAIN.split("\n", 1)[1],
    "other words": 'Tol (%),Qty on hand,Value,Kind\n1,10 pcs,"4,7k",Resistor\n,,470R,res\n±2.5,3.0,2u2,film capacitor',
    "numbers": "type,value,quantity,tolerance\nR,4.700E+03,1E+01,0.01\nR,470,,\nC,0.0000022,3,0.025\n",
    "unit column": "value,unit,quantity,tolerance\n4.7,kΩ,10,1\n470,ohm,,\n2.2,µF,3,2.5\n",
}


@pytest.mark.parametrize("form", SAVED)
def test_every_way_to_save_a_table_reads_alike(parts, form):
    found = parts(SAVED[form])
    assert held(found) == HELD
    assert not found.left_out


@pytest.mark.parametrize(
    "text",
    [
        "4k7\n470R\n1M\n10n\n2.2µF",
        "4.7k, 470Ω, 1Meg\n10nF,2u2",
        "4,7k\n470 ohm\n1 M\n10 n\n2,2 uF",
        "4,7k;470R;1M\n10n 2.2u",
        "Resistors\n4.7k\n470R\n1M\n\nCapacitors:\n10n\n2.2u",
        "Value\n4,7k\n470R\n1M\n10n\n2,2u",
    ],
)
def test_a_bare_list(parts, text):
    assert [row[:2] for row in held(parts(text))] == [("R", 4700), ("R", 470), ("R", 1e6), ("C", 1e-8), ("C", 2.2e-6)]


@pytest.mark.parametrize(
    ("kind", "text", "value", "tolerance"),
    [
        ("R", "10k 1% 1/4W", 1e4, 0.01),
        ("R", "10k_0603", 1e4, None),
        ("R", "10k +/-5%", 1e4, 0.05),
        ("R", "4 700", 4700, None),
        ("R", "100 0603", 100, None),
        ("R", "1,000,000", 1e6, None),
        ("R", "4.700,5", 4700.5, None),
        ("R", "4.990k", 4990, None),
        ("R", "4.7 kOhm", 4700, None),
        ("R", "220mΩ", 0.22, None),
        ("C", "100nF/50V X7R 10%", 1e-7, 0.1),
        ("C", "0,047u", 4.7e-8, None),
        ("C", "1mF", 1e-3, None),
    ],
)
def test_a_value_with_its_ratings(parts, kind, text, value, tolerance):
    assert held(parts(f'type,value\n{kind},"{text}"')) == [(kind, value, None, tolerance)]


def test_a_unit_in_the_header(parts):
    assert held(parts("Value (nF)\n100\n4,7\n1u")) == [("C", x, None, None) for x in (1e-7, 4.7e-9, 1e-6)]


def test_a_kicad_bom_names_what_it_leaves_out(parts, tmp_path):
    found = parts(
        '"Reference","Value","Footprint","Qty","DNP"\n"C1,C2","100nF","C_0603","2",""\n"J1","Conn_01x02","","1",""\n'
        '"R1-R3","4k7","R_0603","3",""\n"R4","330","R_0603","1","DNP"\n"R5","0R","R_0603","1",""\n'
        '"RV1","10k","Trimmer","1",""\n"U1","TL072","SOIC-8","1",""\n'
    )
    assert held(found) == [("C", 1e-7, 2, None), ("R", 4700, 3, None)]
    for words in ("J1 (line 3)", "R4 marked DNP (line 5)", "R5, a wire", "RV1 (line 7)", "U1 (line 8)"):
        assert words in str(found)
    left_out = []
    read_stock(tmp_path / "parts.csv", left_out.append)
    assert len(left_out) == 5


@pytest.mark.parametrize(
    "text",
    [
        '"Id";"Designator";"Footprint";"Quantity";"Designation"\n1;"R1,R2,R7";"R_0603";3;"10k"\n',
        'Comment,Designator,Footprint\n10k,"R1-R2, R7",R_0603\n',
        '"Source:","a.sch"\n"Component Count:","3"\n\n"Individual Components:"\n"Item","Qty","Reference(s)","Value"\n'
        '"","","R1","10k"\n\n"Collated Components:"\n"Item","Qty","Reference(s)","Value"\n"1","3","R1, R2, R7","10k"\n',
    ],
)
def test_other_layouts_of_a_bom(parts, text):
    assert held(parts(text)) == [("R", 1e4, 3, None)]


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("R,1.234", "two ways"),
        ('R,"1,234"', "two ways"),
        ('C,"2,200uF"', "two ways"),
        ("R,1m", "two ways"),
        ("C,1m", "two ways"),
        ("C,100", "no prefix"),
        ("C,0.01", "no prefix"),
        ("R,10k,1.000", "two ways"),
        ("R,10k,1,0.1", "two ways"),
        ("R,4,7k", "quantity"),
        ("R,10k,-1", "quantity"),
        ("R,10k,2.5", "quantity"),
        ("R,10k,1,100%", "tolerance"),
        ("R,10k,1,1%,3", "more cells"),
        ("R,10k x5", "10k x5"),
        ("R,10k or 22k", "more than one value"),
        ("R,10 kilo", "kilo"),
        ("R,10 MOHM 1W shunt", "two ways"),
        ("R,0805", "package"),
        ("R,10nF", "10nF"),
        ("R,10n", "prefix"),
        ("R,-10k", "-10k"),
        ("R,", "no value"),
        ("Resitor,10k", "Resitor"),
        ("#REF!,10k", "#REF!"),
        ('R,"10k\nR,1k', "quote"),
    ],
)
def test_a_row_in_doubt_is_refused_with_its_line(parts, row, words):
    with pytest.raises(SpecError, match=f"line 5: .*{words}"):
        parts(PLAIN + row)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("10k\n100\nbanana\n1n", "line 2: '100' is not plainly.*\n  line 3: 'banana'"),
        ("100\n220", "line 1"),
        ("10k,25", "line 1: '25' is not plainly"),
        ("type;value\nR;4.700k", "two ways"),
        ("type,value,unit\nR,4.7,kiloohm", "line 2"),
        ("Qty,Ref,MPN\n2,R1,RNCP0603FTD1K00\n1,C1,GRM188", "no value column.* 'Qty', 'Ref', 'MPN'. Name one"),
        ("Shelf,Order code\nA2,3548K11\nB4,9235K143", "no value column"),
        ("Reference,Value\nR1,banana 7\nC1,100\nR2,1k", "line 2: .*\n  line 3: .*no prefix"),
        ("Reference,Value\nC1,10u tantalum", "no resistor or capacitor for a filter, only C1, an electrolytic"),
        (b"\xd0\xcf\x11\xe0\0\1 an old workbook", "as CSV, or as .xlsx"),
        ("type,value,quantitiy\nR,10k,1", "Did you mean 'quantity'"),
        ("value,qty,value,qty\n10k,1,1n,2", "more than one value column"),
        ("type,value\nL,10u", "no resistor or capacitor"),
        ("", "no resistor or capacitor"),
        (b"PK\3\4\x14\0\6\0 a workbook", "as CSV"),
        pytest.param("10k\n" * 200_001, "limit of 200,000 lines", id="lines"),
        pytest.param("".join(f"{n}R\n" for n in range(1, 10_002)), "limit of 10,000", id="values"),
        pytest.param(b"1" * 20_001, "lines of 20,000 characters", id="width"),
    ],
)
def test_a_file_that_cannot_be_used(parts, content, words):
    with pytest.raises(SpecError, match=words):
        parts(content)


@pytest.mark.parametrize(
    ("words", "part"),
    [
        ("RES SMD 4.7K OHM 1% 1/8W 0805", ("R", 4700, 0.01)),
        ("RES 1M OHM 5% 1/4W AXIAL", ("R", 1e6, 0.05)),
        ("Thick Film Resistors - SMD 1/10watt 49.9Kohms .1% 25ppm", ("R", 49900, 0.001)),
        ("Resistor 1206 470 Ohm", ("R", 470, None)),
        ("resistor 0603,10k", ("R", 1e4, None)),
        ("RES-2k2-0402", ("R", 2200, None)),
        ("470E carbon resistor for the LED", ("R", 470, None)),
        ("Widerstand 4,7 kΩ ±0,5 %", ("R", 4700, 0.005)),
        ("100kΩ ±1% 100mW", ("R", 1e5, 0.01)),
        ("CAP CER 470PF 50V C0G/NP0 0805", ("C", 4.7e-10, None)),
        ("CAP CER 0.1UF 50V X7R 0603", ("C", 1e-7, 0.1)),
        ("Murata Electronics ceramic capacitor, 100 nF x 50 V, 5% Tol, 15% TC", ("C", 1e-7, 0.05)),
        (".047uF Unpolarized capacitor", ("C", 4.7e-8, None)),
        ("5pF ±0.25pF 50V", ("C", 5e-12, 0.05)),
        ("22uF MKP film cap", ("C", 22e-6, None)),
        ("FIXED IND 47UH 2.6A 86 MOHM SMD", None),
        ("FERRITE BEAD 600 OHM 0603", None),
        ("CRYSTAL 16MHZ 18PF SMD", None),
        ("8 ohm speaker", None),
        ("LED with 330 ohm resistor", None),
        ("RES ARRAY 4 RES 10K OHM 1206", None),
        ("TRIMMER 10K OHM 0.5W", None),
        ("Resistor kit 10R to 1M", None),
        ("Resistor 4 700 ohm", None),
        ("Resistor 10-30Mohm", None),
        ("CAP ALUM 4.7UF 20% 50V RADIAL", None),
        ("CAP TANT 1UF 10% 35V", None),
        ("CAP CER 1UF 16V Y5V", None),
        ("Capacitor 470uF 25V", None),
        ("1N4148", None),
    ],
)
def test_a_value_within_a_description(parts, words, part):
    found = parts(f'Index,Qty,Part Number,Description\n1,"1,200",311-1.00KCRCT-ND,"{words}"\n2,5,X,RES 1K OHM\n')
    assert held(found)[:-1] == ([(*part[:2], 1200, pytest.approx(part[2]))] if part else [])
    assert any("line 2" in note for note in found.left_out) == (part is None)


@pytest.mark.parametrize(
    "text",
    [
        "resistance,tolerance,power,count\n4700,1,1/4 W,2",
        "Resistance_kOhm,Tol,Qty\n4.7,F,2",
        "Typ;Wert;Toleranz;Menge\nR;4,7k;1;2",
        "Part,Value/Part#,Qty,Notes\nResistor,4k7 1%,2,or 10k at 5%",
        "Reference;Value;Tolerance\nR1 R2;'4k7;'1%",
        '"Qty";"Value";"Device";"Parts";"Description"\n"2";"4k7 1% MF";"R-EU_0207";"R1, R2";"RESISTOR, European"',
        'Comment,Description,Designator\nERJ-3EKF4701V,RES SMD 4.7K OHM 1%,"R1, R2"',
        'Comment,Description,Designator\n4k7 1%,RES SMD 10K OHM 5%,"R1, R2"',
        "ID\tName\tDesignator\tFootprint\n1\t4700 1%\tR1,R2\tR0603\n2\tNE555\tU1\tSO8\n3\t0R\tR3\tR0603\n4\t0R\tR4\t",
        "Articol,Pret,Quantitiy,Furnizor\nRezistori 4.7 kΩ 1%,3,2,X\nPlaca,105,1,X",
        "Type,Resistance,Capacitance,Tolerance,Qty\nResistor,4.7k,,1%,2",
        "| Ref | Value |\n|---|---|\n| R1, R2 | 4k7 1% |",
        'Ref,Value,Qty,Footprint\n"R1,R2",4k7 1%,2,"0.1" pitch"\nR3,R,1,\nR4,NC,1,\nR5,10k NTC,1,',
    ],
)
def test_other_headings(parts, text):
    assert held(parts(text)) == [("R", 4700, 2, 0.01)]


def test_whole_tolerances_show_that_their_column_is_in_percent(parts):
    found = parts("Details,Values\nresistance,tolerance,qty\n4700,5,1.200E+03\n49.9,0.1,1.200")
    assert held(found) == [("R", 4700, 1200, 0.05), ("R", 49.9, 1200, 0.001)]


def test_a_bare_number_among_resistors_is_ohms_with_a_note(parts):
    found = parts("100k\n680\n4.7k")
    assert [row[:2] for row in held(found)] == [("R", 1e5), ("R", 680), ("R", 4700)]
    assert "680 (line 2), taken as ohms" in str(found)
    assert [row[:2] for row in held(parts("Resistors\n680\nCapacitors\n1n"))] == [("R", 680), ("C", 1e-9)]


def test_a_list_with_no_header_may_count_its_values(parts):
    assert held(parts("10k,25\n1n,5")) == [("R", 1e4, 25, None), ("C", 1e-9, 5, None)]


def test_a_bom_names_first_the_rows_that_it_cannot_read(parts):
    others = "".join(f"U{n},TL072,DIP\n" for n in range(20))
    found = parts(
        f"Reference,Value,Footprint\n{others}C1,0.1,C_0603\nC2,1u,CP_Radial\nR1,10k,R_0603\nR2,4,7k,R\nR3,1k,R"
    )
    assert [row[:2] for row in held(found)] == [("R", 1e4), ("R", 1e3)]
    assert re.search(r"file: line 22 \(.*no prefix.*line 25 \(it has more cells", str(found))
    assert "C2, an electrolytic (line 23)" in found.left_out


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Lab stock, as counted in May"])
    sheets = {
        "Resistors": [["Drawer 2"], [], ["Value", "Qty", "Tolerance"], [4700, 1200, 0.1], [1.234, 3, 0.001], [2.2, 1]],
        "Film": [["Capacitance (nF)", "Stock"], [4.7, 10]],
        "Inductors": [["Value", "Qty"], ["10u", 4]],
        "Old": [["Value"], ["1k"]],
    }
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book["Old"].sheet_state = "hidden"
    for cell, form in (("C4", "0%"), ("C5", "0.0%"), ("A6", '0.0" k"')):
        book["Resistors"][cell].number_format = form
    book["Resistors"]["A900000"].number_format = "0.0"
    book.save(tmp_path / "stock.xlsx")
    found = Parts.from_csv(tmp_path / "stock.xlsx")
    assert held(found) == [
        ("R", 4700, 1200, 0.1),
        ("R", 1.234, 3, 0.001),
        ("R", 2200, 1, None),
        ("C", 4.7e-9, 10, None),
    ]
    assert "10u (sheet 'Inductors', row 2), which only a ladder uses" in found.left_out


@st.composite
def written_parts(draw):
    """A part from its digits, and one of the ways in which people write it."""
    kind, digits = draw(st.sampled_from("RC")), draw(st.sampled_from(["10", "15", "47", "82", "499", "105"]))
    prefix, power = draw(st.sampled_from([("", 0), ("k", 3), ("M", 6)] if kind == "R" else [("p", -12), ("n", -9)]))
    point = draw(st.integers(1, len(digits)))
    whole, rest = digits[:point], digits[point:]
    number = whole + (draw(st.sampled_from(".,")) + rest if rest else "")
    unit = draw(st.sampled_from(["Ω", "ohm", "Ohms"] if kind == "R" else ["F", "f"]))
    text = draw(st.sampled_from([number + prefix + unit, f"{number} {prefix}{unit}", whole + (prefix or "R") + rest]))
    ratings = st.lists(st.sampled_from(["0805", "1206", "SMD", "50V", "1/4W", "100ppm", "film", "Vishay"]), max_size=3)
    words = [{"R": "Resistor", "C": "CAP"}[kind], *draw(ratings), text, *draw(ratings)]
    return (
        kind,
        float(f"{whole}.{rest}e{power}"),
        draw(st.integers(1, 5000)),
        draw(st.sampled_from([" ", ", "])).join(words),
    )


@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(
    st.lists(written_parts(), min_size=1, max_size=4),
    st.sampled_from(",;\t"),
    st.sampled_from(["Value", "Description"]),
)
def test_whatever_is_written_is_read_back(tmp_path_factory, rows, mark, heading):
    path = tmp_path_factory.getbasetemp() / "written.csv"
    lines = [f'{count}{mark}"{text}"' for _, _, count, text in rows]
    path.write_text("\n".join([f"Qty{mark}{heading}", *lines]), encoding="utf-8")
    assert held(Parts.from_csv(path)) == [(kind, value, count, None) for kind, value, count, _ in rows]


@settings(max_examples=12, derandomize=True, deadline=None, database=None)
@given(st.lists(written_parts(), min_size=1, max_size=4), st.booleans(), st.integers(0, 3), st.floats(0, 1))
def test_a_workbook_is_read_back_and_a_damaged_one_is_never_misread(tmp_path_factory, rows, numeric, gap, place):
    path, book = tmp_path_factory.getbasetemp() / "written.xlsx", openpyxl.Workbook()
    lines = [[kind, value if numeric else text, count] for kind, value, count, text in rows]
    for line in [*[[]] * gap, ["Type", "Value" if numeric else "Description", "Qty"], *lines]:
        book.active.append(line)
    book.save(path)
    expected = [(kind, value, count, None) for kind, value, count, _ in rows]
    assert held(Parts.from_csv(path)) == expected
    data = bytearray(path.read_bytes())
    data[int(place * (len(data) - 1))] ^= 0x55
    path.write_bytes(data)
    with suppress(SpecError):
        assert held(Parts.from_csv(path)) == expected


PIECES = [
    "Value",
    "Qty",
    "Description",
    "Ref",
    "Tolerance",
    "R",
    "C1",
    "cap",
    "10",
    "4.7",
    "k",
    "nF",
    "Ω",
    "%",
    "0",
    "e9",
]


@settings(max_examples=200, derandomize=True, deadline=None, database=None)
@given(st.lists(st.sampled_from([*PIECES, *",,,;\t\n\n\n \"'-.±(²"]), max_size=30).map("".join))
def test_any_text_gives_real_parts_or_a_clear_error(tmp_path_factory, text):
    path = tmp_path_factory.getbasetemp() / "any.csv"
    path.write_text(text, encoding="utf-8")
    try:
        stock = Parts.from_csv(path).stock
    except SpecError as error:
        assert "any.csv" in str(error)
    else:
        assert stock
        assert all(KINDS[x.kind].is_real(x.value) and 0 <= (x.tolerance or 0) < 1 for x in stock)


def drawer(resistors, capacitors):
    rows = [f"R,{r},{resistors},2%" for r in RESISTORS] + [f"C,{c},{capacitors}," for c in CAPACITORS]
    return "\n".join(["type,value,quantity,tolerance", *rows, ""])


@pytest.mark.parametrize(("each", "pairs", "supply"), [(1, False, None), (3, False, 5), (2, True, None)])
def test_a_design_keeps_within_the_drawer(parts, each, pairs, supply):
    stock = parts(drawer(each, each), pairs=pairs, c_tol="3%")
    found = design("lowpass", **MASK, parts=stock, supply=supply)
    used = Counter((part.kind, part.value) for part in found.board.parts)
    assert used <= Counter({row[:2]: each for row in held(stock)})
    assert {(name[0], x) for name, x in found.board.tolerances.items()} == {("R", 0.02), ("C", 0.03)}
    assert found.verify().passed


def test_buying_what_the_error_names_is_enough(parts):
    with pytest.raises(InfeasibleError, match="buy") as error:
        design("lowpass", **MASK, parts=parts(drawer(5, 0)))
    listed = re.findall(r"(\d+) x ([\d.]+ \w?[FΩ])", str(error.value))
    bought = "".join(f",{value},{count},\n" for count, value in listed)
    assert design("lowpass", **MASK, parts=parts(drawer(5, 0) + bought)).verify().passed


def test_our_own_bom_is_a_stock(parts):
    first = design("lowpass", order=3, fc="1k")
    listed = Counter({row[:2]: row[2] for row in held(parts(first.to_bom()))})
    assert listed == Counter((part.kind, part.value) for part in first.board.parts)
