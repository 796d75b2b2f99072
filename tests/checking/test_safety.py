"""A netlist is data, and of bounded size. The only command tried is one that makes a file in the test's own folder."""

import subprocess

import pytest

from spice.macromodel import Macromodel
from synth import OpAmp, SpecError, design

CIRCUIT = "* filter\nV1 in 0 AC 1\nR1 in a 10k\nR2 a b 10k\nC1 a out 22n\nC2 b 0 10n\nE1 out 0 b out 1e9\n"
MODEL = ".subckt amp p m vp vn o\nG1 0 o p m 1\nR1 o 0 100k\nC1 o 0 100n\n{}\n.ends\n"
COMMANDS = [
    ".control\necho ran > {}\n.endc",
    "  .CONTROL\necho ran > {}\n  .ENDC",
    "*# echo ran > {}",
    " \t*#echo ran > {}",
    ".controls\necho ran > {}\n.endcontrol",
]


@pytest.mark.parametrize("commands", COMMANDS[::2])
def test_plain_ngspice_would_run_them(tmp_path, commands):
    (tmp_path / "a.cir").write_text(f"{CIRCUIT}{commands.format('marker')}\n.op\n.end\n")
    subprocess.run(["ngspice", "-b", "a.cir"], cwd=tmp_path, capture_output=True, check=False)
    assert (tmp_path / "marker").exists()


@pytest.mark.parametrize("commands", COMMANDS)
def test_commands_are_skipped_and_that_is_said(run, tmp_path, commands):
    commands = commands.format(tmp_path / "marker")
    (tmp_path / "more.inc").write_text(commands)
    (tmp_path / "amp.lib").write_text(MODEL.format(commands))
    own = design("lowpass", order=1, fc="1k")
    edited = own.to_netlist().replace(".end\n", f"{commands}\n.end\n")
    for found in (run(CIRCUIT + commands), run(CIRCUIT + ".include more.inc"), own.verify(edited)):
        assert found.passed
        assert "skipped" in found.notes[0]
    assert "echo" not in OpAmp.from_file(tmp_path / "amp.lib", supply_range=(5, 30)).macromodel.text
    assert not (tmp_path / "marker").exists()


@pytest.mark.parametrize(
    "line",
    [
        *(commands.format("marker") for commands in COMMANDS),
        ".include other.lib",
        ".lib other.lib typical",
        "* remark\r*# echo ran",
        "* remark\x0c.control",
        "* remark \\\\",
        "A1 %v(o) source\n.model source filesource(file=marker)",
        "D1 p m d\n.model d numd",
        "* remark \\\\ ",
        "E# echo ran VALUE={1}",
        ".options rawfile=marker",
        "R2 o 0 `date`",
        ".ends\nR2 out 0 1\n.subckt rest a",
    ],
)
def test_a_macromodel_from_anywhere_holds_only_its_circuit(line):
    assert Macromodel(MODEL.format("* remark"), "amp")
    with pytest.raises(SpecError):
        Macromodel(MODEL.format(line), "amp")


@pytest.mark.parametrize("lines", ["A1 %v(x) source\n.model source filesource(file=marker)", "D1 a 0 d\n.model d numd"])
def test_devices_that_use_files_are_refused(run, lines):
    with pytest.raises(SpecError, match=r"line [89]"):
        run(CIRCUIT + lines)


def levels(template, count):
    return "\n".join(template.format(k=k, j=k + 1) for k in range(count))


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        pytest.param("* padding\n" * 1_000_001, "10 MB", id="size"),
        pytest.param("R3 a 0 {" + "1+" * 10_000 + "1}", "20,000 characters", id="line"),
        pytest.param(".include board.cir", "includes itself", id="include cycle"),
        pytest.param("X1 a s\n.subckt s p\nX1 p s\n.ends", "contains itself", id="subcircuit cycle"),
        pytest.param(
            "X1 a s0\n.subckt s30 p\nR1 p 0 1\n.ends\n" + levels(".subckt s{k} p\nX1 p s{j}\nX2 p s{j}\n.ends", 30),
            "50,000 elements",
            id="doubling subcircuits",
        ),
        pytest.param(
            "X1 a s0\n.subckt s99 p\nR1 p 0 1\n.ends\n" + levels(".subckt s{k} p\nX1 p s{j}\n.ends", 99),
            "40 subcircuits deep",
            id="deep subcircuits",
        ),
        pytest.param(".param x={y} y={x}\nR3 a 0 {x}", "defined by itself", id="parameter cycle"),
        pytest.param("R3 a 0 {9**9**9**9}", "no finite value", id="tower"),
        pytest.param("R3 a 0 {p0}\n" + levels(".param p{k}={{p{j}+1}}", 3000), "too deeply", id="deep parameters"),
        pytest.param(".func f(x) {f(x)}\nB1 x 0 V=f(V(a))", "call themselves", id="function cycle"),
        pytest.param(
            "B1 x 0 V=f0(V(a))\n.func f40(x) {x}\n" + levels(".func f{k}(x) {{f{j}(x)+f{j}(x)}}", 40),
            "200,000 characters",
            id="doubling functions",
        ),
        pytest.param(".func f(x) {x+x}\nB1 x 0 V=" + "f(" * 40 + "1" + ")" * 40, "200,000", id="doubling arguments"),
        pytest.param(
            ".subckt s p\nR1 p 0 {" + "max(1,2)*" * 200 + "1}\n.ends\n" + levels("X{k} a s", 1000),
            "500,000 steps",
            id="arithmetic",
        ),
    ],
)
def test_past_a_limit_the_refusal_is_clear(run, lines, message):
    with pytest.raises(SpecError, match=message):
        run(CIRCUIT + lines)


@pytest.mark.parametrize(("depth", "copies"), [(25, 1), (15, 2)])
def test_includes_are_limited_in_depth_and_number(run, tmp_path, depth, copies):
    for k in range(depth + 1):
        (tmp_path / f"{k}.inc").write_text(f".include {k + 1}.inc\n" * copies * (k < depth))
    with pytest.raises(SpecError, match="1,000 includes, nested 20 deep"):
        run(CIRCUIT + ".include 0.inc")
