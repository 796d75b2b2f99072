"""A placed and routed two-layer board, which KiCad has checked and ngspice has judged with its stray capacitance.

`layout` makes the board: `components` are put into groups (`grouping`), placed (`placement`, `floorplan`), routed
(`maze`, `routing`, `copper`) and written (`document`). `strays`, `fab` and `pictures` are made from it.
"""

import tempfile
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from spice.circuit import Capacitor
from spice.errors import SpecError
from spice.values import format_value
from spice.writer import comment, element_line
from synth.analysis.verdict import Verification, listed
from synth.analysis.verification import verify
from synth.circuit.assembly import Assembly
from synth.circuit.realization import Realization, description
from synth.files import is_edited, read_bytes
from synth.output.bom import bom_rows
from synth.output.kicad import project_files
from synth.output.kicad.sheet import PROJECT
from synth.output.pcb import fab
from synth.output.pcb.layout import BOARD, LIBRARY_TABLE, Layout, lay_out
from synth.output.pcb.pictures import pictures
from synth.output.pcb.programs import KiCad
from synth.output.pcb.strays import strays
from synth.spec.filter import hertz

NETLIST = f"{PROJECT}.strays.cir"
MERGED = (LIBRARY_TABLE,)  # It is written with what the folder already had in it.
_RULES = f"{PROJECT}.kicad_dru"


@dataclass(frozen=True, eq=False)
class Pcb:
    """A board. It is true only if it is fully routed, keeps KiCad's rules, and meets the spec with its strays.

    `path` is its .kicad_pcb file, and `size` its width and height in millimetres. `faults` names the open nets, or what
    KiCad's rule check found. `strays` has the farads between pairs of the netlist's nodes. `verdict` is ngspice's on
    the netlist with those, or None if ngspice was not run. `pictures` has SVG text for the `top` and the `bottom`.
    """

    path: Path
    size: tuple[float, float]
    faults: list[str]
    strays: Mapping[tuple[str, str], float] = field(repr=False)
    verdict: Verification | None = field(repr=False)
    pictures: Mapping[str, str] = field(repr=False)

    @property
    def passed(self) -> bool:
        return not self.faults and bool(self.verdict)

    @property
    def problems(self) -> list[str]:
        simulated = [] if self.verdict is None else self.verdict.problems
        return [*self.faults, *(f"with the copper's stray capacitance, {problem}" for problem in simulated)]

    @property
    def heading(self) -> str:
        return "FAIL" if self.problems else "NOT VERIFIED" if self.verdict is None else self.verdict.heading

    def as_data(self) -> dict[str, Any]:
        verification = None if self.verdict is None else self.verdict.as_data()
        return {"passed": self.passed, "problems": self.problems, "size": self.size, "verification": verification}

    def __bool__(self) -> bool:
        return self.passed

    def __fspath__(self) -> str:
        return str(self.path)

    def __str__(self) -> str:
        lines = [f"board: {self.heading}", *self.problems, f"{self.size[0]:.1f} x {self.size[1]:.1f} mm, two layers"]
        if not self.faults:
            lines.append("KiCad's DRC: no error or warning, nothing unconnected, no difference from the schematic")
            (a, b), most = next(iter(self.strays.items()))
            lines.append(f"stray capacitance: at most {format_value(most, 'F', 2)}, between the nodes {a} and {b}")
        if self.verdict is not None and self.verdict.margins:
            lines.append(f"simulated margins with the strays: {listed(self.verdict.margin_texts)}")
        return "\n  ".join(lines)


def check_ready(folder: Path) -> KiCad:
    """Raise an error if KiCad is missing, or if the folder holds a board that is someone's own work."""
    if is_edited(folder, BOARD):
        raise SpecError(
            f"{folder / BOARD} has been edited, so nothing was written. "
            "Choose another folder, or move that file away to have the board laid out afresh."
        )
    return KiCad.find()


def make_pcb(design: Realization, folder: Path, simulate: bool = True) -> tuple[Pcb, dict[str, str | bytes]]:
    """The board, and the files that it adds to the KiCad project in this folder. Nothing is written there yet."""
    kicad = check_ready(folder)
    project = project_files(design, folder) | {LIBRARY_TABLE: read_bytes(folder / LIBRARY_TABLE)}
    project |= {_RULES: rules} if (rules := read_bytes(folder / _RULES)) else {}
    with tempfile.TemporaryDirectory(prefix="synth-") as name:
        scratch = Path(name)
        for file, content in project.items():
            (scratch / file).write_bytes(content.encode(errors="replace") if isinstance(content, str) else content)
        layout = lay_out(kicad, scratch, Assembly(design.board), _title(design))
        files: dict[str, str | bytes] = {file: (scratch / file).read_bytes() for file in (BOARD, LIBRARY_TABLE)}
        size = round(layout.plan.outline.width, 2), round(layout.plan.outline.height, 2)
        pcb = Pcb(folder / BOARD, size, layout.faults, {}, None, pictures(kicad, scratch))
        if layout.faults:
            return pcb, files
        files |= fab.fab_files(kicad, scratch, layout.plan, bom_rows(design.board))
    found = _strays(design, layout)
    files[NETLIST] = netlist = _with_strays(design.to_netlist(), found)
    return replace(pcb, strays=found, verdict=verify(netlist, design, with_strays=True) if simulate else None), files


def remove_stale(folder: Path) -> None:
    """A new design, or a board that failed, must not lie beside an earlier one's fabrication files."""
    for name in (*fab.FILES, NETLIST):
        if not is_edited(folder, name):
            (folder / name).unlink(missing_ok=True)


def _title(design: Realization) -> str:
    spec = design.spec
    centre = [x.f0 for x in spec.sections if x.f0 and len(spec.sections) == 1]
    edges = " to ".join(map(hertz, spec.fc or spec.fpass or centre))
    plain = spec.free_edge or spec.curve or not edges
    return design.name.strip() or description(design) + ("" if plain else f", {edges}")


def _strays(design: Realization, layout: Layout) -> dict[tuple[str, str], float]:
    """The supplies and the spare amplifiers carry no signal, so they count as ground."""
    schematic, live = layout.schematic, set(design.board.circuit.nodes)
    nodes = {net: node for net, node in schematic.nodes.items() if node in live and schematic.weight(net)}
    return strays([pad for pose in layout.plan.poses for pad in pose.pads], layout.copper, nodes)


def _with_strays(netlist: str, found: Mapping[tuple[str, str], float]) -> str:
    capacitors = (Capacitor(f"Cstray{n}", *ends, float(f"{x:.3g}")) for n, (ends, x) in enumerate(found.items(), 1))
    lines = [comment("The board's stray capacitance, estimated from its copper"), *map(element_line, capacitors)]
    circuit, directive, rest = netlist.rpartition("\n.ac ")
    return "\n".join([circuit, *lines, directive + rest])
