"""KiCad's own judgement of a project: its rule check, its netlist for the board, and its SPICE export."""

import csv
import io
import os
import re
import shutil
import subprocess
from collections import defaultdict
from functools import cache
from pathlib import Path
from xml.etree import ElementTree

import pytest
from drawing.readers import designators

from spice.values import parse_value
from synth import check
from synth.checking import CHECKED

SHARE = Path(shutil.which("kicad-cli") or "").resolve().parent.parent / "share" / "kicad"
SUPPLIES = {"dual": dict(opamp="TL072", supply=(-12, 12)), "single": dict(opamp="MCP6004", supply=5)}
# From the datasheets: each unit's in+, in- and outputs; then V+ and V-.
PINS = {
    "single": (["3 2 6"], "7", "4"),
    "dual": (["3 2 1", "5 6 7"], "8", "4"),
    "quad": (["3 2 1", "5 6 7", "10 9 8", "12 13 14"], "4", "11"),
    "fully differential": (["8 1 4 5 2"], "3", "6"),
}


def kicad(project, command, name):
    """Runs kicad-cli with the settings of a fresh install, and gives the file that it wrote."""
    settings = project.parent / "settings"
    (settings / _version()).mkdir(parents=True, exist_ok=True)
    for table in ("fp-lib-table", "sym-lib-table"):
        shutil.copy(SHARE / "template" / table, settings / _version())
    line = ["kicad-cli", "sch", *command.split(), "-o", name, project.with_suffix(".kicad_sch").name]
    environment = os.environ | {"KICAD_CONFIG_HOME": str(settings)}
    done = subprocess.run(line, cwd=project.parent, env=environment, capture_output=True, text=True, timeout=120)
    assert (project.parent / name).exists(), done.stdout + done.stderr
    return project.parent / name


@cache
def _version():
    version = subprocess.run(["kicad-cli", "version"], capture_output=True, text=True, check=True).stdout
    return f"{version.split('.')[0]}.0"


def assert_clean(project):
    """Warnings count too: they cover footprints that do not exist, and labels that lead nowhere."""
    report = kicad(project, "erc --severity-all", "erc.rpt").read_text()
    assert "Errors 0  Warnings 0" in report, report


def assert_board_is_the_netlist(project, found):
    """Pin for pin, by each amplifier's unit; and the board holds what the BOM orders."""
    root = ElementTree.parse(kicad(project, "export netlist --format kicadxml", "board.xml")).getroot()
    parts = {x.get("ref"): x for x in root.iter("comp") if x.find("property[@name='exclude_from_board']") is None}
    net = {(x.get("ref"), x.get("pin")): n.get("name") for n in root.iter("net") for x in n if x.get("ref") in parts}
    lines = re.sub(r"(?ms)^\.subckt.*?^\.ends", "", found.to_netlist())
    called = designators(lines)
    nodes = {called.get(name, name): rest.split()[:-1] for name, rest in re.findall(r"(?m)^X?([RCU]\d+) (.*)", lines)}
    if not found.board.setup.supply[0]:
        nodes = {name: ["0" if x == "vee" else x for x in ends] for name, ends in nodes.items()}
    drawn, ordered, bypassed = {}, set(), []
    for row in csv.DictReader(io.StringIO(found.to_bom())):
        for name in row["Designators"].split(", "):
            if row["Part"] == "op-amp":
                package, letter = re.fullmatch(r"(U\d+)([A-D]?)", name).groups()
                units, *rails = PINS[row["Type"]]
                plus, minus, *outputs = units["ABCD".index(letter)].split()
                drawn[name] = [net[package, pin] for pin in (plus, minus, *rails, *outputs)]
                name = package
            elif row["Part"] != "connector":
                value = parse_value(row["Value"], "Ω" if row["Part"] == "resistor" else "F")
                assert parse_value(parts[name].findtext("value")) == pytest.approx(value, rel=1e-9, abs=0)
                assert parts[name].findtext("fields/field[@name='Tolerance']") == row["Tolerance"]
                ends = [net[name, "1"], net[name, "2"]]
                drawn |= {name: ends} if name in nodes else {}
                bypassed += [] if name in nodes else [(set(ends), value > 1e-6)]
            ordered.add(name)
    assert ordered == set(parts)
    assert all(part.findtext("footprint") for part in parts.values())
    joined, wanted = _nets(drawn), _nets(nodes)
    assert sorted(joined.values()) == sorted(wanted.values())
    rails = {node.upper() for node in ("vcc", "vee") if node in wanted}
    assert all(joined[rail] == wanted[rail.lower()] for rail in rails)
    assert joined.get("GND") == wanted.get("0")
    for rail in rails:
        assert bypassed.count(({rail, "GND"}, False)) == sum(name[0] == "U" for name in parts)
        assert bypassed.count(({rail, "GND"}, True)) == 1  # This is the rail's bulk capacitor.
    on = {name: [net[pin] for pin in sorted(net) if pin[0] == name] for name in parts if name[0] == "J"}
    first = "src" if found.board.setup.source else "in"
    for name, port in (("J1", first), ("J2", "out")):
        expected = [wanted[x] for x in (port, f"{port}p", f"{port}n") if x in wanted]
        assert [joined[x] for x in on[name] if x != "GND"] == expected
        assert "GND" in on[name]
    assert set(on.get("J3", ["GND"])) == {"GND", *rails}


def _nets(nodes):
    """What each net joins. A resistor's or a capacitor's two ends are alike."""
    found = defaultdict(list)
    for name, ends in sorted(nodes.items()):
        for k, node in enumerate(ends):
            found[node].append((name, k if name[0] == "U" else 0))
    return dict(found)


def assert_passes(project, asked):
    exported = kicad(project, "export netlist --format spice", "back.cir")
    verdict = check(exported, **{key: x for key, x in asked.items() if key in ("kind", *CHECKED)})
    assert verdict.passed, str(verdict)
    assert verdict.stable
    return exported.read_text()
