"""Stock files, as people type them and spreadsheets save them; and designs made from them."""

import re
from collections import Counter

import pytest

from synth import InfeasibleError, Parts, SpecError, design
from synth.spec.stock import read_stock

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
    for words in ("J1 (line 3)", "R4 marked DNP (line 5)", "R5, a wire", "RV1 (line 7)", "U1 (line 8)", "'Footprint'"):
        assert words in str(found)
    left_out = []
    read_stock(tmp_path / "parts.csv", left_out.append)
    assert len(left_out) == 6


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
        ("100\n10k", "line 1"),
        ("Resistors: 10k, 22k\n1n", "line 1"),
        ("type;value\nR;4.700k", "two ways"),
        ("type,value,unit\nR,4.7,kiloohm", "line 2"),
        ("Typ;Wert;Toleranz\nR;10k;5", "line 1"),
        ("type,value,quantitiy\nR,10k,1", "Did you mean 'quantity'"),
        ("value,qty,value,qty\n10k,1,1n,2", "more than one value column"),
        ("type,value\nL,10u", "no resistor or capacitor"),
        ("", "no resistor or capacitor"),
        (b"PK\3\4\x14\0\6\0 a workbook", "as CSV"),
        pytest.param("10k\n" * 20_001, "limit of 20,000 lines", id="lines"),
        pytest.param("".join(f"{n}R\n" for n in range(1, 2002)), "limit of 2,000", id="values"),
        pytest.param(b"1" * 10_000_001, "limit of 10 MB", id="bytes"),
    ],
)
def test_a_file_that_cannot_be_used(parts, content, words):
    with pytest.raises(SpecError, match=words):
        parts(content)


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
