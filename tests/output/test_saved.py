"""A saved design opens as the same circuit, or not at all."""

import json
import math
import sys
from dataclasses import dataclass, fields
from pathlib import Path

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from spice.macromodel import Macromodel
from spice.values import parse_value
from synth import InfeasibleError, MFBLowpass, OpAmp, Parts, SallenKeyLP, Section, SpecError, Stage, design, load
from synth.circuit.board import Board
from synth.output import schema
from synth.output.saving import dumps
from synth.parts.component import StockItem
from synth.result import Design
from synth.spec.approximation.prototype import Prototype
from synth.spec.approximation.target import Target
from synth.spec.filter import Spec
from synth.spec.setup import Setup

FORMAT_1 = Path(__file__).parents[1] / "released" / "format1"
MASK = {"fpass": "1k", "fstop": "4k", "apass": 1, "astop": 30}


def assert_reopens(first, folder):
    again = load(first.save(folder / "design.json"))
    assert again.to_netlist() == first.to_netlist()
    assert str(again) == str(first)
    assert (again.spec, again.board.setup, again.notes) == (first.spec, first.board.setup, first.notes)
    assert dumps(again) == dumps(first)
    return again


@pytest.mark.parametrize("path", sorted(FORMAT_1.glob("*.json")), ids=lambda path: path.stem)
def test_format_1_opens_with_its_parts(path, tmp_path):
    """Beside each file are the part lines of its netlist when it was saved. Neither may ever be written again."""
    found = load(path)
    lines = {line.split()[0]: line.split()[1:] for line in found.to_netlist().split(".subckt")[0].splitlines() if line}
    expected = [line.split() for line in path.with_suffix(".parts").read_text().splitlines()]
    assert {name for name in lines if name[0] in "RCX"} == {name for name, *_ in expected}
    for name, *nodes, value in expected:
        assert lines[name][:-1] == nodes
        assert name[0] == "X" or parse_value(lines[name][-1]) == parse_value(value)
    assert found.verify().passed
    assert_reopens(found, tmp_path)


@pytest.mark.parametrize("name", ["crossover", "ladder"])
def test_format_3_opens_whole(name):
    """Release 0.3.0 saved these, and beside each are the part lines of its netlist. Never write them again."""
    path = Path(__file__).with_name("format3") / f"{name}.json"
    found, saved = load(path), json.loads(path.read_text())
    lines = found.to_netlist().split(".subckt")[0].splitlines()
    parts = [line for line in lines if line.startswith(("R", "C", "L", "X")) and "parasitic" not in line]
    assert parts == path.with_suffix(".parts").read_text().splitlines()
    del saved["format"], saved["checksum"]
    assert holds(json.loads(dumps(found)), saved)
    assert found.verify().passed


def holds(new, old):
    """True if the new data has all of the old. A later format may have more keys."""
    if isinstance(old, dict):
        return all(holds(new[key], item) for key, item in old.items())
    return len(new) == len(old) and all(map(holds, new, old)) if isinstance(old, list) else new == old


@settings(derandomize=True, database=None, deadline=None, max_examples=12, phases=[Phase.generate])
@given(
    kind=st.sampled_from(["lowpass", "highpass", "bandpass", "bandstop"]),
    order=st.integers(1, 3),
    fc=st.floats(50, 5e3),
    gain=st.floats(0.5, 4),
    response=st.sampled_from(["butterworth", "bessel"]),
    parts=st.sampled_from([Parts(), Parts.exact(), Parts("E24", "E6", pairs=True)]),
    opamp=st.sampled_from(["ideal", "TL072"]),
    bench=st.sampled_from([{}, {"supply": 12}, {"source": 50, "load": "10k"}]),
    name=st.text(max_size=8),
)
def test_save_then_load_gives_the_same_netlist(tmp_path_factory, kind, fc, bench, **keywords):
    found = design(kind, fc=(fc, 2 * fc) if kind.startswith("band") else fc, **bench, **keywords)
    assert assert_reopens(found, tmp_path_factory.mktemp("saved")).request == found.request


@pytest.mark.parametrize(
    "keywords",
    [
        {"kind": "bandstop", "order": 2, "fc": np.array([100, 1e4]), "topology": "wideband", "supply": 5},
        {"kind": "lowpass", **MASK, "max_order": np.int64(2), "relax": True, "load": math.inf, "fixed": {"C2": "1n"}},
        {"kind": "lowpass", **MASK, "topology": [MFBLowpass, SallenKeyLP(equal=True)]},
        {"zpk": (np.array([]), np.array([-3e3 + 4e3j, -3e3 - 4e3j]), 2.5e7)},
        {"sections": [Section("notch", 60, 2, fz=70), Section("allpass", "1k"), Section("gain", gain=2)]},
    ],
)
def test_the_request_comes_back_fit_to_design_again(tmp_path, keywords):
    try:
        found = design(**keywords)
    except InfeasibleError as error:  # the nearest miss can be saved too
        assert_reopens(error.best, tmp_path)
    else:
        assert design(**assert_reopens(found, tmp_path).request).to_netlist() == found.to_netlist()


def test_the_format_holds_every_field():
    """A field that is added to one of these would be lost in a save."""
    remade = {
        Design: {"board", "record"},  # The record tells of the search, and is no part of the design.
        Stage: {"pieces", "setup", "partner"},  # The board pairs them again.
    }
    for kind in (Design, Board, Stage, Spec, Target, Prototype, Section, Setup, OpAmp, Macromodel, Parts, StockItem):
        entry = schema.Design if kind is Board else getattr(schema, kind.__name__)
        assert {field.name for field in fields(kind)} - remade.get(kind, set()) <= set(entry.model_fields), kind


def edited(folder, name, where, value, **top):
    """A fixture with one entry changed, or taken out for `...`."""
    data = inner = json.loads((FORMAT_1 / f"{name}.json").read_text()) | top
    *steps, last = (int(key) if key.isdigit() else key for key in where.split("."))
    for key in steps:
        inner = inner[key]
    if value is ...:
        del inner[last]
    else:
        inner[last] = value
    (folder / "edited.json").write_text(json.dumps(data))
    return folder / "edited.json"


@pytest.mark.parametrize(
    ("name", "where", "value", "words"),
    [
        ("lowpass", "format", 4, "format 4, which is newer.*Upgrade"),
        ("lowpass", "format", "1", "format is '1'"),
        ("lowpass", "file", ..., "not a saved design"),
        ("lowpass", "spec.fmax", ..., "spec.fmax is missing"),
        ("lowpass", "spec.fmin", 1, "not part of the format"),
        ("lowpass", "spec.fstop", [10], "fpass < fstop"),
        ("lowpass", "stages", [], "1 to 100 stages"),
        ("lowpass", "stages.0", ..., "2 poles, and its target has 3"),
        ("lowpass", "stages.1.parts.R1", ..., "stage 2 .* 0 values for R1"),
        ("lowpass", "stages.1.parts.R1", [1, 2, 3], "3 values for R1"),
        ("lowpass", "stages.1.parts.R1", [-1000], r"\$.stages\[1\].parts.R1\[0\] is -1000, .* at least 1e-30. Restore"),
        ("lowpass", "stages.1.parts.R1", [math.nan], "is nan"),
        ("lowpass", "stages.1.parts.R1", [True], "is True"),
        ("lowpass", "stages.1.parts.R99", [1000], "no place for 'R99'"),
        ("lowpass", "stages.1.wiring.U1", "out b out", "not wired as"),
        ("lowpass", "stages.1.topology.fields.equal", "no", "takes no equal"),
        ("lowpass", "stages.1.topology.name", "Future", "'Future', which is not defined here. Upgrade"),
        ("lowpass", "feeds", [[-1], [0, 0]], "feeds"),
        ("fork", "fork", None, "feeds"),
        ("fork", "fork", [1, 1, 2], "feeds"),
        ("fork", "taps", [["low", 0]], "outputs"),
        ("fork", "reference", None, "mid-rail"),
        ("stock", "setup.parts.stock.0.quantity", -1, "quantity is -1"),
        ("macromodel", "setup.opamp.macromodel.text", ".control\necho hello\n.endc", "not plain circuit text"),
    ],
)
def test_damage_is_named_even_with_no_checksum(tmp_path, name, where, value, words):
    with pytest.raises(SpecError, match=words):
        load(edited(tmp_path, name, where, value, checksum=None))


def test_a_changed_value_never_passes_quietly(tmp_path):
    with pytest.raises(SpecError, match="changed since it was saved"):
        load(edited(tmp_path, "lowpass", "stages.0.parts.R1", [1e6]))
    found = load(edited(tmp_path, "lowpass", "stages.0.parts.R1", [1e6], checksum=None))
    assert found.stages[0].values["R1"] == 1e6
    assert "edited" in found.warnings[0]
    assert not found.verify().passed


def test_reformatting_is_no_damage(tmp_path):
    text = json.dumps(json.loads((FORMAT_1 / "stock.json").read_text()), indent=4, sort_keys=True)
    (tmp_path / "a.json").write_text(text.replace("000.0,", "000,"), encoding="utf-16", newline="\r\n")
    assert load(tmp_path / "a.json").to_netlist() == load(FORMAT_1 / "stock.json").to_netlist()


@pytest.mark.parametrize("text", ["", "[]", '{"file": "synth design"', '{"a": 1, "a": 2}', "[" * 100_000], ids=len)
def test_what_is_no_design(tmp_path, text):
    (tmp_path / "a.json").write_text(text)
    with pytest.raises(SpecError, match="saved design"):
        load(tmp_path / "a.json")


def test_a_topology_of_ones_own_loads_once_it_is_defined(tmp_path, monkeypatch):
    @dataclass(frozen=True)
    class HouseStyle(SallenKeyLP):
        shelves: tuple[str, ...] = ()

    found = design("lowpass", order=2, fc="1k", topology=HouseStyle(shelves=("a", "b")))
    assert assert_reopens(found, tmp_path).stages[0].topology == HouseStyle(shelves=("a", "b"))
    (tmp_path / "elsewhere.py").write_text("")
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "a.json").write_text(dumps(found).replace("HouseStyle", "elsewhere.Style"))
    with pytest.raises(SpecError, match=r"'elsewhere\.Style', which is not defined here\. Define or import"):
        load(tmp_path / "a.json")
    assert "elsewhere" not in sys.modules
