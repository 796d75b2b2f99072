"""The files: their formats, their titles, and users' text in them."""

import io
import os
import pickle
import re
import subprocess
import sys
from xml.etree import ElementTree

import matplotlib.pyplot as plt
import pytest
from drawing import readers
from drawing.subjects import built, check, paired, sheet_of, variants
from PIL import Image

from synth import OpAmp, SallenKeyLP, Section, SpecError, TowThomas
from synth.output.schematic import design_svg, page_svgs
from synth.output.schematic.ltspice import asc
from synth.topologies import Summer
from synth.topologies.drawing.render import figure

SVG = "{http://www.w3.org/2000/svg}"
NAMES = [
    "<script>alert(1)</script> & \"a\" 'b' ]]> $x$ $\\frac{$ 100%",
    "one\n.tran 1\r\nTEXT 0 0 Left 2 !.op\u2028!.op \x00\x1b\ud800 滤波器 Größe \\n.op\\",
    "W" * 200,
]


def words(svg):
    return [text.text for text in ElementTree.fromstring(svg).iter(f"{SVG}text")]


@pytest.fixture(scope="module")
def stage():
    return SallenKeyLP().realize(Section("lowpass", "1k", 2, gain=3))


def test_each_format_is_written_and_no_figure_is_left_open(stage, tmp_path):
    d, open_before = built(stage), plt.get_fignums()
    root = ElementTree.parse(d.schematic(tmp_path / "f.svg")).getroot()
    image = Image.open(io.BytesIO(d.schematic(str(tmp_path / "new" / "f.PNG")).read_bytes())).convert("LA")
    assert [2 * float(x) for x in root.get("viewBox").split()[2:]] == list(image.size)
    assert image.getextrema() == ((0, 255), (255, 255))  # black on white, and opaque
    assert d.schematic(tmp_path / "f.pdf").read_bytes().startswith(b"%PDF")
    assert plt.get_fignums() == open_before


def test_the_svg_holds_every_stroke_and_text_of_the_figure(stage):
    d = built(stage, supply=5)
    root, [ax] = ElementTree.fromstring(design_svg(d)), figure(sheet_of(d)).axes
    starts = [tuple(map(float, path.get("d").split()[1].split(","))) for path in root.iter(f"{SVG}path")]
    assert sorted((round(x / 9, 2), round(-y / 9, 2)) for x, y in starts) == sorted(
        tuple(line.get_xydata()[0].round(2)) for line in ax.lines
    )
    assert len(list(root.iter(f"{SVG}circle"))) == len(ax.patches)
    assert words(design_svg(d)) == [text.get_text() for text in ax.texts]
    assert not [element for element in root.iter() if "id" in element.attrib or element.tag.endswith("style")]


def test_another_process_draws_the_same_bytes_and_needs_no_matplotlib_for_the_asc(stage, tmp_path):
    script = """if True:
        import pathlib, pickle, sys
        d = pickle.loads(sys.stdin.buffer.read())
        pathlib.Path("f.asc").write_text(d.to_asc())
        assert not {"matplotlib", "schemdraw", "pydantic"} & set(sys.modules)
        [d.schematic(f"f.{kind}") for kind in ("svg", "png", "pdf")]
    """
    d, elsewhen = built(stage, supply=5), os.environ | {"PYTHONHASHSEED": "7", "SOURCE_DATE_EPOCH": "0"}
    subprocess.run([sys.executable, "-c", script], input=pickle.dumps(d), cwd=tmp_path, env=elsewhen, check=True)
    assert (tmp_path / "f.asc").read_text() == d.to_asc()
    for kind in ("svg", "png", "pdf"):
        assert (tmp_path / f"f.{kind}").read_bytes() == d.schematic(tmp_path / f"g.{kind}").read_bytes()


def test_a_tall_drawing_is_shared_among_pages(tmp_path):
    d = built(*[variants(TowThomas())[0]] * 4)
    pages = page_svgs(d)
    sizes = [[float(x) for x in ElementTree.fromstring(page).get("viewBox").split()[2:]] for page in pages]
    assert len(pages) > 1 and all(height < 1040 for _, height in sizes)
    assert [word for page in pages for word in words(page)] == words(design_svg(d))
    assert len(re.findall(rb"/Type /Page\b", d.schematic(tmp_path / "f.pdf").read_bytes())) == len(pages)


@pytest.mark.parametrize("path", ["f.jpg", "f", "", None, 3])
def test_another_kind_of_file_is_refused(stage, path):
    with pytest.raises(SpecError, match=r"\.svg, \.png or \.pdf"):
        built(stage).schematic(path)


def test_the_heading_gives_stages_supply_and_opamp(stage):
    said = " ".join(words(built(stage, supply=5, opamp="MCP6002")._repr_svg_()))
    for fact in ("Stage 1: Sallen-Key low-pass", stage.figures, "U1A to U1B: MCP6002", "vcc = +5 V", "biased at 2.5 V"):
        assert fact in said


def test_a_stage_draws_itself_with_the_names_of_its_roles(stage, tmp_path):
    assert {*stage.values, "U1", "in", "out"} <= set(words(stage._repr_svg_()))
    assert stage.schematic(tmp_path / "s.svg").read_text(encoding="utf-8") == stage._repr_svg_()
    assert {"RAa", "RAb", "C1a", "C1b"} <= set(words(paired(stage)._repr_svg_()))
    assert {"in", "in2", "out"} <= set(words(variants(Summer())[0]._repr_svg_()))


@pytest.mark.parametrize("name", NAMES, ids=range(len(NAMES)))
def test_a_name_stays_text(stage, name, tmp_path):
    d = built(stage, name=name, opamp=OpAmp(name=name))
    check(d)
    root = ElementTree.parse(d.schematic(tmp_path / "f.svg")).getroot()
    assert {element.tag.removeprefix(SVG) for element in root.iter()} == {"svg", "rect", "g", "path", "circle", "text"}
    visible = "".join(c for c in name if c.isprintable() and c != " ")
    assert "".join(text.text for text in root.iter(f"{SVG}text")).replace(" ", "").startswith(visible)
    assert d.schematic(tmp_path / "f.pdf").stat().st_size
    text = d.to_asc()
    assert text.isascii() and not re.search(r"(?m)^TEXT \S+ \S+ Left 2 ;.*\\", text)
    assert [line.split()[0] for line in readers.directives(text) if line[0] == "."] == [".ac", ".subckt", ".ends"]
    assert set(readers.directives(text)) <= set(d.to_netlist().splitlines())


def test_dollars_are_not_taken_for_mathematics(stage):
    [(text, box), *_] = readers.lettering(figure(sheet := sheet_of(built(stage, name=r"$\alpha\beta\gamma$"))))
    assert text.startswith(r"$\alpha") and box.width > 0.85 * (sheet.texts[0].box.right - sheet.texts[0].box.left)


def test_a_macromodel_goes_into_the_asc_whole(stage, tmp_path):
    model = ".subckt AMP p n vp vn o\nG1 0 x p n\n+ 1\nR1 x 0 100k\nC1 x 0 16n\nE1 y 0 x 0 1\nR2 y o 50\n.ends\n"
    (tmp_path / "amp.lib").write_text(model)
    d = built(stage, opamp=OpAmp.from_file(tmp_path / "amp.lib"))
    check(d)
    sweep, *lines = readers.directives(d.to_asc())
    assert sweep.startswith(".ac ") and "\n".join(lines) in d.to_netlist("ltspice")
    assert any(line.lower().startswith("r2 y o") for line in lines)


def test_a_backslash_in_a_model_starts_no_new_line(stage):
    assert asc(sheet_of(built(stage)), [[r"* C:\new", ".ends"]]).endswith("!* C:\\\\new\\n.ends\n")
