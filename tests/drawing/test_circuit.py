"""The drawing and the .asc are the circuit of the netlist, and no label touches anything."""

import re
from dataclasses import dataclass, replace

import pytest
from drawing import readers
from drawing.subjects import built, check, check_asc, check_sheet, paired, sheet_of, variants

from synth import BainterNotch, MFBLowpass, SallenKeyHP, SallenKeyLP, Section, TowThomas, TwinTNotch, design
from synth.output.schematic.sheets import design_rows
from synth.topologies import TABLE, Divider, InvertingGain, NonInvertingGain, Summer
from synth.topologies.drawing.geometry import wire

BENCH = {"supply": 5, "source": 600, "load": "10k", "opamp": "MCP6002"}


def named_nets(d):
    return {flag.net for flag in sheet_of(d).flags} - {"0"}


@pytest.mark.parametrize("topology", TABLE, ids=lambda topology: topology.title)
def test_every_variant_of_every_topology(topology):
    stages = variants(topology)
    for stage in stages:
        check(built(stage))
    assert named_nets(built(stages[0])) == {"in", "out"}, "it should be drawn with wires"
    check(built(paired(max(stages, key=lambda stage: len(stage.pieces))), **BENCH))


def test_the_variants_fit_every_part():
    for kind in {type(topology) for topology in TABLE}:
        fitted = {role for t in TABLE if type(t) is kind for stage in variants(t) for role in stage.pieces}
        assert fitted == {role for role in kind.wiring if role[0] != "U"} - {"RIN", *kind.aids}, kind  # see below


@pytest.mark.parametrize(
    "asked",
    [
        {"kind": "lowpass", "order": 5, "fc": "1k", "response": "elliptic", "ripple": 1, "astop": 40},
        {"kind": "bandpass", "order": 2, "fc": (900, 1100), "topology": "thede", "load": "100k"},
        {"kind": "bandstop", "order": 2, "fc": (100, "10k"), "topology": "wideband", "polarity": "normal", **BENCH},
        {"kind": "riaa"},
        {"kind": "riaa", "gain": 30, **BENCH},
        {"kind": "a-weighting", "supply": 5},
        {"kind": "highpass", "order": 2, "fc": 100, "topology": "mfb", "opamp": "TL072"},
    ],
    ids=lambda asked: asked["kind"],
)
def test_whole_designs(asked):
    check(design(**asked))


def test_a_long_cascade_wraps_into_rows_that_fit():
    stages = [variants(t)[-1] for t in (TowThomas(), SallenKeyLP(), MFBLowpass(), BainterNotch(), TwinTNotch())]
    d = built(*stages, variants(Divider())[0], **BENCH)
    check(d)
    rows = design_rows(d)[1:]
    assert len(d.board.amplifiers) > 8 and 2 < len(rows) <= len(d.stages)
    assert max(row.box.right - row.box.left for row in rows) < 86  # at 6.5 points a step, the width of Letter


@pytest.mark.parametrize(("length", "buffered"), [(1, 1), (3, 1), (3, 0)])
def test_parallel_branches_are_wired_if_they_fit_and_named_if_not(length, buffered):
    head = [variants(NonInvertingGain())[0]] * buffered
    low, high = [variants(SallenKeyLP())[0]] * length, [variants(SallenKeyHP())[0]] * length
    fork = (buffered, buffered + length, buffered + 2 * length)
    d = built(*head, *low, *high, variants(Summer())[0], variants(InvertingGain())[0], fork=fork, source=50)
    check(d)
    assert (len(named_nets(d)) <= 4) == (length == 1)


@dataclass(frozen=True)
class Unsketched(SallenKeyLP):
    layout = ""


@pytest.mark.parametrize("setup", [{}, BENCH], ids=["bare", "bench"])
def test_a_topology_with_no_layout_is_drawn_with_named_nets(setup):
    own = Unsketched().realize(Section("lowpass", "1k", 2, gain=3))
    d = built(own, variants(MFBLowpass())[0], paired(own), **setup)
    check(d)
    assert {"s1_a", "s3_b"} <= named_nets(d)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("|+\\", "|-\\"),
        ("R1--+--R2", "R2--+--R1"),
        ("+--RB----'", "+--RB--- '"),
        ("--out", "--in "),
        ("in--R1", "a---R1"),
        ("0      0      0", "0      x      0"),
        ("C1", "C7"),
        ("U1", "U2"),
        (SallenKeyLP.layout, "not a sketch"),
        (SallenKeyLP.layout, "|U1>"),
        (SallenKeyLP.layout, "  "),
    ],
    ids=range(11),
)
def test_a_layout_that_is_not_the_wiring_is_never_drawn(old, new):
    assert old in SallenKeyLP.layout
    wrong = type("Wrong", (SallenKeyLP,), {"layout": SallenKeyLP.layout.replace(old, new)})
    d = built(replace(variants(SallenKeyLP())[1], topology=wrong()))
    with pytest.warns(UserWarning, match="does not show its wiring"):
        check_asc(d.to_asc(), d.to_netlist())


def test_the_asc_simulates_to_the_designs_response():
    d = design("bandstop", f0=60, q=5, topology="twin-t", **BENCH)
    found, numbers = readers.read_asc(d.to_asc()), {}
    lines = ["* from the schematic"]
    for name, nodes in found.nodes.items():
        nets = [x if isinstance(x, str) else numbers.setdefault(x, f"n{len(numbers)}") for x in nodes]
        lines.append(" ".join(["X" * (name[0] == "U") + name, *nets, str(found.values[name])]))
    verdict = d.verify("\n".join([*lines, *readers.directives(d.to_asc()), ".end", ""]))
    assert verdict.max_error_db < 0.01
    assert [x for x in readers.directives(d.to_asc()) if x.startswith(".ac")] == re.findall(r"\.ac .*", d.to_netlist())


@pytest.fixture(scope="module")
def sound():
    check(d := built(variants(SallenKeyLP())[0]))
    return d


def _with_symbol(sheet, name, change):
    return replace(sheet, symbols=tuple(change(s) if s.element.name == name else s for s in sheet.symbols))


def _with_texts(sheet, changes):
    return replace(sheet, texts=tuple(replace(t, **changes.get(t.text, {})) for t in sheet.texts))


def _at(sheet, text):
    return next(t.at for t in sheet.texts if t.text == text)


DRAWING_FAULTS = {
    "inputs swapped": (lambda s: _with_symbol(s, "U1", lambda u: replace(u, upright=not u.upright)), "nets differ"),
    "parts swapped": (lambda s: _with_texts(s, {"R1": {"text": "R2"}, "R2": {"text": "R1"}}), "nets differ"),
    "wrong value": (lambda s: _with_texts(s, {s.texts[4].text: {"text": "1.23 kΩ"}}), "value of R1"),
    "wire missing": (lambda s: replace(s, wires=s.wires[1:]), "dangles"),
    "stub": (lambda s: s + wire(s.flags[-1].at, (s.flags[-1].at[0], 99)), "dangles"),
    "label on a label": (lambda s: _with_texts(s, {s.texts[0].text: {"at": s.texts[1].at}}), "collide"),
    "label on a wire": (lambda s: _with_texts(s, {"out": {"align": "right"}}), "collide"),
    "label on a part": (lambda s: _with_texts(s, {"R1": {"at": (_at(s, "R1")[0], _at(s, "R1")[1] + 0.6)}}), "collide"),
}


@pytest.mark.parametrize("fault", DRAWING_FAULTS)
def test_a_faulty_drawing_is_caught(sound, fault):
    spoil, complaint = DRAWING_FAULTS[fault]
    with pytest.raises(AssertionError, match=complaint):
        check_sheet(spoil(sheet_of(sound)), sound.to_netlist())


@pytest.mark.parametrize(
    ("pattern", "new", "complaint"),
    [
        (r"(opamp2 \d+) (\d+) M180", lambda m: f"{m[1]} {int(m[2]) - 128} R0", "nets differ"),
        (r"(FLAG \d+ \d+) vcc", r"\1 vee", "nets differ"),
        (r"WIRE .*\n", "", "dangles"),
        ("R270", "R90", "dangles"),
        ("AC 1", "AC 0", "value of Vin"),
    ],
)
def test_a_faulty_asc_is_caught(sound, pattern, new, complaint):
    with pytest.raises(AssertionError, match=complaint):
        check_asc(re.sub(pattern, new, sound.to_asc(), count=1), sound.to_netlist())
