"""The netlist of a board, for ngspice or LTspice, whole or as a subcircuit."""

import itertools
import math
import re
from collections.abc import Iterable
from dataclasses import replace

from spice.circuit import Amplifier, Part, Source
from spice.errors import SpecError
from spice.full_model import full_model_lines
from spice.values import spice_number
from spice.writer import comment, element_line, model_lines
from synth.circuit.board import Board
from synth.circuit.parasitics import LEAD_NOTE
from synth.circuit.units import unit_lines
from synth.keywords import choice
from synth.spec.filter import Spec
from synth.spec.parsing import whole_number
from synth.spec.setup import Setup


def sweep_directive(spec: Spec, board: Board) -> str:
    """An `.ac` line that is fine enough for the sharpest stage."""
    sharpness = [stage.section.q or 0 for stage in board.stages]
    sharpness += [2 / math.log(b / a) for a, b in itertools.pairwise(spec.edges) if spec.passive and a < b]
    points = min(max(100, round(20 * max(sharpness))), 2000)
    low, high = float(f"{spec.edges[0] / 100:.3g}"), float(f"{spec.fmax:.6g}")
    return f".ac dec {points} {spice_number(low)} {spice_number(high)}"


def bench_sources(board: Board) -> list[Source]:
    """`Vin`, the common mode of differential inputs, and the supplies."""
    setup = board.setup
    if setup.current_in:
        return list(board.circuit.sources)
    common = [Source("Vcm", "cm", setup.input_level)] if setup.differential_in else []
    return [Source("Vin", "in", setup.drive_level, 1), *common, *board.supplies]


def converting_lines(setup: Setup) -> list[str]:
    """What makes differential inputs of `in`, and `out` of differential outputs."""
    inputs = ["Ebenchp inp cm in 0 0.5", "Ebenchn inn cm in 0 -0.5"] if setup.differential_in else []
    return inputs + (["Ebenchout out 0 outp outn 1"] if setup.differential_out else [])


def summing_lines(board: Board) -> list[str]:
    """Of a board with several outputs: sources in series that make `out` of those that are watched."""
    terms = board.nets_of(board.watched) if board.taps else ()
    excess = board.setup.bias * (sum(x for _, x in terms) - 1) if terms else 0  # The sum rests where each output does.
    joints = ["out", *(f"sum{k}" for k in range(1, len(terms))), "sum0" if excess else "0"]
    level = [f"Vbenchsum 0 sum0 DC {excess:.9g}"] if excess else []
    return level + [f"Ebenchsum{k} {joints[k]} {joints[k + 1]} {net} 0 {x:g}" for k, (net, x) in enumerate(terms)]


def netlist(
    title: str,
    spec: Spec,
    board: Board,
    dialect: str = "ngspice",
    subckt: str | None = None,
    trials: int | None = None,
    kind: str = "linear",
) -> str:
    dialect = choice(dialect, "dialect", ("ngspice", "ltspice"))
    if subckt is not None and not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,29}", str(subckt)):
        raise SpecError(f"subckt is {subckt!r}: give a letter and then up to 29 letters, digits or underscores.")
    if trials is not None and (dialect != "ltspice" or subckt):
        raise SpecError("trials writes LTspice's mc() and .step: use it with dialect='ltspice', and with no subckt.")
    # A block's model has a name of its own, so that two blocks can be included side by side.
    model = replace(board.setup.opamp, name=f"{subckt}_{board.setup.opamp.name}") if subckt else board.setup.opamp

    wired = {part.name: part for part in board.parasitics.wired}

    def line(element: Part | Amplifier) -> str:
        if isinstance(element, Amplifier):
            return element_line(replace(element, model=model))
        tolerance = board.tolerances[element.name]
        element = wired[element.name]
        return element_line(element, f"{{mc({spice_number(element.value)},{tolerance:g})}}" if trials else None)

    def lines(group: Iterable[Part | Amplifier]) -> list[str]:
        return [text for element in board.as_built(tuple(group)) for text in (*unit_lines(element), line(element))]

    head = [comment(title), comment(f"Spec: {spec}")]
    head += [""] if board.is_passive else [comment(f"Op-amp: {board.setup.opamp}"), ""]
    body = []
    if board.coupling:
        body += [comment("Input coupling"), *lines(board.coupling), ""]
    for number, placed in enumerate(board.placed, 1):
        elements = (element for group in placed.elements.values() for element in group)
        body += [comment(f"Stage {number}, {placed.stage}"), *lines(elements), ""]
    if parasitics := board.parasitics.elements:
        notes = ["Parasitics, which are not parts."]
        if any(x.value < 0 for x in parasitics):
            notes.append(LEAD_NOTE)
        # Ohms are written with no prefix, since a reader may take the m of milliohms for mega.
        written = (element_line(x, f"{x.value:g}" if x.kind == "R" else None) for x in parasitics)
        body += [*map(comment, notes), *written, ""]
    if board.output_rc:
        body += [comment("Output RC"), *lines(board.output_rc), ""]
    for reference, group in board.dividers.items():
        body += [comment(f"{reference.title(board.setup)}: {reference.note}"), *lines(group), ""]
    lines_of = model_lines if choice(kind, "model", ("linear", "full")) == "linear" else full_model_lines
    setup, models = board.setup, [] if board.is_passive else lines_of(model, board.setup.differential_out)
    if subckt:
        outputs = (net for nets in board.outputs.values() for net in nets)
        pins = " ".join([*setup.entries, *outputs, *(supply.node for supply in board.supplies)])
        return "\n".join([*head, f".subckt {subckt} {pins}", *body, ".ends", "", *models, ""])
    bench = [
        *map(element_line, bench_sources(board)),
        *converting_lines(setup),
        *summing_lines(board),
        *map(element_line, board.bench),
        "",
    ]
    tail = ["", sweep_directive(spec, board), *_outputs(spec, board, dialect, trials), ".end", ""]
    return "\n".join([*head, *bench, *body, *models, *tail])


def _outputs(spec: Spec, board: Board, dialect: str, trials: int | None) -> list[str]:
    nets = ["out", *(board.outputs[name][0] for name, _ in board.taps)]
    if dialect == "ngspice":
        return [f".print ac vdb({net}) vp({net})" for net in nets]
    steps = [] if trials is None else [f".step param run 1 {whole_number(trials, 'trials', 100_000, least=2)} 1"]
    points = [(net, n, f) for net in nets for n, f in enumerate(spec.edges, 1)]
    return steps + [f".meas AC gain{n}{net[3:]} FIND mag(V({net})) AT {f:.6g}" for net, n, f in points]
