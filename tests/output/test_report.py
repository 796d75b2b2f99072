"""The report and the folder, read as their user would read them."""

import base64
import csv
import io
import re
import shlex
from dataclasses import replace
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from drawing.readers import designators
from matplotlib import image, pyplot
from scipy import signal

from spice import ngspice
from synth import Design, Parts, SpecError, cli, design, load
from synth.output import report
from synth.output.folder import write_folder
from synth.output.report.exhibits import Exhibits

NAME = "=1+1 <script>alert(1)</script> \"q\" 'r' $x^$ & {{7*7}}\n.end\r\nSYMBOL 滤"
KICAD = ["filter.kicad_pro", "filter.kicad_sch", "filter.kicad_sym", "filter.lib", "sym-lib-table"]
FILES = ["filter.cir", "filter.ltspice.cir", "filter.asc", "bom.csv", "design.json", "schematic.svg", "response.png"]


def words(element):
    return " ".join("".join(element.itertext()).split())


def by_id(page, name):
    return page.find(f".//*[@id='{name}']")


def banner(page):
    return words(by_id(page, "verdict")[0])


@pytest.fixture
def no_plots(monkeypatch):
    """Drawing takes most of a report's time."""
    monkeypatch.setattr(Exhibits, "plot", lambda *_, **__: None)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    out = tmp_path_factory.mktemp("folder") / "out"
    flags = "design lowpass --fpass 1k --fstop 4k --apass 1 --astop 20 --opamp TL072 --c-tol 10% --load 400"
    assert cli.main([*flags.split(), "--name", "Ann's filter", "-o", str(out)]) == 0
    return out


@pytest.fixture(scope="module")
def page(folder, parse):
    return parse((folder / "report.html").read_text(encoding="utf-8"))


def test_the_folder_holds_every_file(folder):
    assert sorted(path.name for path in folder.iterdir()) == sorted(
        [*FILES, *KICAD, "report.html", ".synth-written.json"]
    )
    assert load(folder / "design.json").to_netlist() == (folder / "filter.cir").read_text()
    assert image.imread(folder / "response.png").std() > 0.05
    assert (folder / "report.html").stat().st_size < 400_000


def test_the_verdict_margins_and_yield_come_first(folder, page):
    sections = [section.get("id") for section in page.iter("section")]
    assert sections == ["verdict", "schematic", "plots", "stages", "parts", "warnings", "working", "files", "reproduce"]
    assert banner(page).startswith("PASS")
    found = load(folder / "design.json")
    shown = {words(row[0]).lower(): float(words(row[3])[:-3]) for row in by_id(page, "margins").find("tbody")}
    assert list(shown.values()) == pytest.approx(list(found.verify().margins.values()), abs=6e-4)
    assert re.search(r"[\d.]+%", words(by_id(page, "yield")))[0] == re.search(r"Yield +(\S+)", str(found))[1]
    assert [words(item) for item in by_id(page, "warnings").iter("li")] == found.warnings != []


def test_it_shows_every_plot_and_part(folder, page):
    plots = words(by_id(page, "plots"))
    for title in "Magnitude,Pass band,envelope,Phase,Group delay,Poles,one by one,Step,Impulse,noise".split(","):  # noqa: SIM905
        assert title in plots
    netlist = (folder / "filter.cir").read_text()
    for name in (*re.findall(r"(?m)^([RC]\d+) ", netlist), *designators(netlist).values()):
        assert all(name in words(by_id(page, section)) for section in ("schematic", "stages", "parts"))


def test_it_needs_nothing_outside_itself(folder, page):
    ids = [element.get("id") for element in page.iter() if element.get("id")]
    assert len(ids) == len(set(ids))
    links = [x for element in page.iter() for key, x in element.items() if key.endswith(("href", "src"))]
    links += re.findall(r"url\((.*?)\)", (folder / "report.html").read_text(encoding="utf-8"))
    assert {link for link in links if not link.startswith("data:")} <= {f"#{name}" for name in ids}
    assert not {"script", "link", "iframe", "img"} & {element.tag for element in page.iter()}


def test_the_downloads_are_the_folders_files(folder, page):
    held = {a.get("download"): base64.b64decode(a.get("href").split(",")[1]) for a in by_id(page, "files").iter("a")}
    assert held == {name: (folder / name).read_bytes() for name in FILES[:5]}


def test_the_printed_command_makes_the_same_files(folder, page, tmp_path, monkeypatch):
    """Whatever the user's matplotlib settings are; and it leaves those, and pyplot, as they were."""
    monkeypatch.chdir(tmp_path)
    with matplotlib.rc_context({"axes.facecolor": "black", "font.size": 30, "svg.fonttype": "path"}):
        before = dict(matplotlib.rcParams.copy()), pyplot.get_fignums()
        assert cli.main(shlex.split(by_id(page, "command").text.replace("\\\n", ""))[1:]) == 0
        assert (dict(matplotlib.rcParams.copy()), pyplot.get_fignums()) == before
    for name in (*FILES, "report.html"):
        assert (tmp_path / "out" / name).read_bytes() == (folder / name).read_bytes(), name
    assert f"ngspice {ngspice.version()}" in words(by_id(page, "reproduce"))


@pytest.mark.usefixtures("no_plots")
def test_a_failed_design_says_so_at_the_top(made, parse, tmp_path):
    page = parse(made("failed").report(tmp_path / "r.html").read_text(encoding="utf-8"))
    assert page.find(".//title").text.startswith("FAIL")
    assert re.match(r"FAIL .* attenuation misses by", banner(page))
    assert "PASS" not in words(page.find("body"))
    assert "falls short" in words(by_id(page, "working"))
    assert "misses its spec" in banner(parse(report.report_html(made("failed"), None, {"filter.cir": ""})))


@pytest.mark.usefixtures("no_plots")
@pytest.mark.parametrize(("tolerance", "poor"), [("0.1%", False), ("20%", True)])
def test_a_pass_with_a_poor_yield_says_so_at_the_top(parse, tmp_path, tolerance, poor):
    found = design("lowpass", order=1, fc="1k", parts=Parts.exact(c_tol=tolerance))
    top = banner(parse(found.report(tmp_path / "r.html").read_text(encoding="utf-8")))
    assert top.startswith("PASS")
    assert ("of built boards" in top) == poor


@pytest.mark.usefixtures("no_plots")
def test_an_unstable_circuit_still_gets_its_report(parse, tmp_path):
    found = design("lowpass", f0="1k", q=2, topology="sallen-key-equal")
    stage = found.stages[0]
    wild = replace(stage, pieces={**stage.pieces, "RB": (3 * stage.values["RA"],)})
    found = replace(found, board=replace(found.board, stages=(wild, *found.stages[1:])))
    with np.errstate(invalid="ignore"):  # a negative Q has no logarithm
        page = parse(found.report(tmp_path / "r.html").read_text(encoding="utf-8"))
    assert re.match(r"FAIL .* unstable", banner(page))
    assert "The step response is left out" in words(by_id(page, "plots"))


@pytest.mark.usefixtures("no_plots")
def test_with_no_ngspice_it_is_written_and_not_verified(made, parse, tmp_path, monkeypatch):
    found = made("lowpass")
    monkeypatch.setenv("NGSPICE_LIBRARY_PATH", str(tmp_path / "absent.so"))
    page = parse(found.report(str(tmp_path / "r.html")).read_text(encoding="utf-8"))
    assert re.match(r"NOT VERIFIED .* Install it", banner(page))
    assert "Simulated" not in words(by_id(page, "margins"))


def test_a_name_stays_text_in_every_file(made, parse, tmp_path, monkeypatch):
    """With no verdict, too: then nothing is simulated."""
    plain = made("highpass")
    found = replace(plain, name=NAME, request={**plain.request, "name": NAME})
    with monkeypatch.context() as patch:
        patch.setattr(ngspice._pool, "borrow", None)
        written = write_folder(found, tmp_path, None)
    assert [path.name for path in written] == [*FILES, *KICAD, "report.html"]
    text = {path.name: path.read_bytes().decode(errors="replace") for path in written}

    for name, dialect in (("filter.cir", "ngspice"), ("filter.ltspice.cir", "ltspice")):
        title, *rest = text[name].splitlines()
        assert title.startswith("* =1+1 <script>")
        assert rest == plain.to_netlist(dialect).splitlines()[1:]
    assert found.verify(text["filter.cir"]).passed
    assert all(re.match(r"TEXT \S+ \S+ \w+ \d ;", x) for x in text["filter.asc"].splitlines() if "1+1" in x)
    assert not re.search(r"(?m)^(\.end|SYMBOL [^\w\\])|\\n\.end\\n", text["filter.asc"].replace("\\n.ends", ""))
    assert not any(cell.startswith("=") for row in csv.reader(io.StringIO(text["bom.csv"])) for cell in row)
    assert load(tmp_path / "design.json").name == NAME

    page = parse(text["report.html"])
    for tree in (page, ElementTree.fromstring(text["schematic.svg"])):
        assert not any(element.tag.endswith("script") for element in tree.iter())
        assert "=1+1 <script>alert(1)</script> \"q\" 'r' $x^$ & {{7*7}}" in words(tree)
    assert words(page.find(".//h1")) == " ".join(NAME.split())
    assert repr(NAME) in by_id(page, "python").text
    assert banner(page).startswith("NOT VERIFIED")
    assert "not simulated" in words(by_id(page, "plots"))
    assert "Step response" not in words(by_id(page, "plots"))


@pytest.mark.usefixtures("no_plots")
def test_the_folder_takes_the_verdict_that_it_is_given(made, parse, tmp_path, monkeypatch):
    verdict = replace(made("notch").verify(), problems=["a problem of the test's own"])
    monkeypatch.setattr(Design, "verify", None)
    page = parse(write_folder(made("notch"), tmp_path, verdict)[-1].read_text(encoding="utf-8"))
    assert re.match(r"FAIL .* a problem of the test's own", banner(page))


def test_nothing_is_written_unless_all_can_be_made(made, tmp_path, monkeypatch):
    def fail(*_, **__):
        raise MemoryError

    (tmp_path / "filter.cir").write_text("before")
    monkeypatch.setattr(report, "report_html", fail)
    with pytest.raises(MemoryError):
        write_folder(made("slow"), tmp_path, None)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("filter.cir", "before")]


@pytest.mark.usefixtures("no_plots")
def test_a_bad_path_is_explained(made, tmp_path):
    with pytest.raises(SpecError, match="give a file name"):
        made("fast").report(None)
    with pytest.raises(SpecError, match="cannot write"):
        made("fast").report(tmp_path)


def evaluate(text, **variables):
    """The value of a formula as it is printed."""
    text = text.replace("s²", "s**2").replace("p²", "p**2").replace("×10", "e")
    text = text.translate(str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻−\u00a0×", "0123456789--**"))
    return eval(text, variables)


def fractions(element, **variables):
    found = element.findall(".//span[@class='fraction']")
    return [evaluate(above.text, **variables) / evaluate(below.text, **variables) for above, below in found]


@pytest.fixture
def working(no_plots, parse):
    return lambda found: by_id(parse(report.report_html(found, None, {"filter.cir": ""})), "working")


def test_the_printed_h_of_s_is_the_target(any_design, working):
    shown, f = working(any_design), any_design.spec.centre * np.array([0.1, 0.7, 1.2, 9])
    factors = {f"H{k}": h for k, h in enumerate(fractions(by_id(shown, "sections"), s=2j * np.pi * f), 1)}
    whole = re.sub(r"(?<=\d) H", "*H", words(by_id(shown, "whole")).partition("=")[2].strip())
    assert evaluate(whole, **factors) == pytest.approx(any_design.target.response(f), rel=1e-3)
    assert ("The band is wide" in words(shown)) == (any_design.request.get("topology") == "wideband")


@pytest.mark.parametrize(
    ("name", "order_of", "edges"),
    [
        ("lowpass", signal.cheb1ord, (1e3, 4e3, 1, 30)),
        ("highpass", signal.ellipord, (2e3, 500, 1, 25)),
        ("bandpass", signal.buttord, ((950, 1050), (700, 1300), 3, 20)),
        ("bandstop", signal.buttord, ((30, 100), (55, 65), 2, 20)),
        ("failed", signal.buttord, (1e3, 2e3, 1, 60)),
    ],
)
def test_the_printed_order_is_scipys(made, working, name, order_of, edges):
    bound = float(by_id(working(made(name)), "bound").text)
    assert np.ceil(bound) == order_of(*edges, analog=True)[0]


def test_the_printed_prototype_is_the_tables(working):
    shown = working(design("lowpass", order=4, fc="1k"))
    assert sorted(re.findall(r"p² \+ (\d\.\d\d\d)\d* p \+ 1\b", words(by_id(shown, "prototype")))) == ["0.765", "1.847"]
    assert "s2π × 1 kHz" in words(shown)


def test_a_relaxed_mask_shows_the_attenuation_that_it_settled_for(working):
    found = design("highpass", fpass=2772, fstop=2272, apass=3, astop=18, max_order=4, relax=True, parts=Parts.exact())
    settled = re.search(r"held to max_order, 4\. .* against ([\d.]+) dB", words(working(found)))
    assert float(settled[1]) == pytest.approx(7.699, abs=0.02)
