"""Open a saved design. Nothing is searched for, and nothing that the file names is imported or run."""

import json
import math
import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import fields, replace
from typing import Any

import numpy as np

from spice.circuit import kind_of
from spice.errors import SpecError
from spice.macromodel import Macromodel
from spice.opamp import OpAmp
from spice.text import printable, read_text
from spice.values import listed
from synth.circuit.board import INPUT, Board, forked
from synth.circuit.trimmer import Trimmer
from synth.keywords import NETWORKS, RESPONSES
from synth.output import schema
from synth.output.saving import is_built_in, wiring
from synth.parts.component import StockItem
from synth.parts.series import Parts
from synth.requirements.figures import LIMITS
from synth.result import Design
from synth.search.request import parse_request
from synth.spec.approximation.prototype import Prototype
from synth.spec.approximation.target import Target
from synth.spec.biasing import Coupler, Reference
from synth.spec.converters import JOBS, job_values
from synth.spec.filter import MAX_ORDER, TIME_LIMITS, Spec
from synth.spec.limits import parse_band, with_stops
from synth.spec.outputs import OutputPhase, Way
from synth.spec.parsing import parse_spec
from synth.spec.passive import OF_LADDERS
from synth.spec.section import Section
from synth.spec.setup import Setup, parse_setup
from synth.spec.tables.curve import TableCurve
from synth.spec.tables.table import MOST_POINTS, Table
from synth.topologies import Stage, Topology
from synth.topologies.block import Block

MAX_STAGES = 100
_EDITED = "This design's file was edited after it was saved, so its parts may not be those that were chosen."


class _UndefinedError(SpecError):
    """The file is sound, and needs a class that this process lacks."""


class _Undefined(str):
    """The name of a topology that a request offered, and that this process lacks."""


def load(path: str | os.PathLike[str]) -> Design:
    """The design that `save` wrote, with the same parts. A damaged or newer file raises `SpecError`."""
    data = _parse(path)
    saved = data.pop("checksum", None)
    try:
        with np.errstate(all="ignore"):
            design = _design(schema.read(schema.AnyFormat, _printable(data)))
            if intact := saved == schema.checksum(data):
                _check_request(design.request, design.board.setup)
    except _UndefinedError as error:
        raise SpecError(f"{path} {error}") from None
    except (ValueError, ArithmeticError, LookupError, TypeError, AttributeError, RecursionError) as error:
        cause = str(error).rstrip(".") if isinstance(error, SpecError) else "its entries do not make a circuit"
        raise SpecError(f"{path} is damaged: {cause}. Restore it from a copy, or design it again.") from error
    if saved is None:
        return replace(design, notes=tuple(dict.fromkeys([*design.notes, _EDITED])), request={})
    if not intact:
        raise SpecError(
            f"{path} is damaged: it has changed since it was saved. Restore it from a copy or, if you edited it on "
            'purpose, set its "checksum" to null.'
        )
    return design


def _parse(path: str | os.PathLike[str]) -> dict[str, Any]:
    text = read_text(path)
    try:
        data = json.loads(text, object_pairs_hook=_object)
    except (ValueError, RecursionError) as error:
        raise SpecError(f"{path} is damaged, or is no saved design: it is not valid JSON ({error!s:.100}).") from None
    if not isinstance(data, dict) or data.get("file") != schema.MARK:
        raise SpecError(f"{path} is not a saved design. Write one with Design.save, or with `synth design -o FOLDER`.")
    if type(version := data.get("format")) is int and version > schema.FORMAT:
        raise SpecError(
            f"{path} is in format {version}, which is newer than this release reads (format {schema.FORMAT}). "
            "Upgrade synth-filters."
        )
    return data


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(found := dict(pairs)) < len(pairs):
        raise ValueError("an object has the same key twice")
    return found


def _printable(data: Any) -> Any:
    """The same data, with all of its text `printable`."""
    match data:
        case str():
            return printable(data)
        case list():
            return [_printable(item) for item in data]
        case dict():
            return {_printable(key): _printable(item) for key, item in data.items()}
    return data


def _require(condition: object, problem: str) -> None:
    if not condition:
        raise SpecError(problem)


def _design(data: dict[str, Any]) -> Design:
    _require(0 < len(data["stages"]) <= MAX_STAGES, f"it must have from 1 to {MAX_STAGES} stages")
    setup = _setup(data["setup"])
    stages = tuple(_stage(stage, setup, number) for number, stage in enumerate(data["stages"], 1))
    references = [Reference.mid_rail(setup, *data["reference"])] if data["reference"] else []
    references += [Reference(**reference) for reference in data["references"]]
    coupler = data["coupler"] and Coupler(**data["coupler"])
    _require(sorted(set(data["fork"] or ())) == list(data["fork"] or ()), "its feeds do not match its stages")
    feeds, tight = data["feeds"] or forked(len(stages), data["fork"]), tuple(data["tight"].items())
    board = Board(stages, setup, feeds, tuple(references), tight, coupler, data["taps"], data["watched"])
    spec = _spec(data["spec"])
    board = _with_trimmers(board, tuple(Trimmer(**trimmer) for trimmer in data["trimmers"]))
    request = {key: _given(value, setup) for key, value in data["request"].items() if key != "curve"}
    request |= {"curve": spec.table.table} if spec.table and "curve" in data["request"] else {}
    design = Design(spec, _target(data["target"]), board, data["name"], data["notes"], request)
    design = replace(design, opamp_reason=data["opamp_reason"], runners_up=tuple(data["runners_up"]))
    _check_board(board, design.target)
    _require(all(map(math.isfinite, design.margins.values())), "its circuit has no finite response")
    return design


def _with_trimmers(board: Board, trimmers: tuple[Trimmer, ...]) -> Board:
    for number, x in enumerate(trimmers, 1):
        pieces = board.stages[x.stage - 1].pieces.get(x.role, ()) if 0 < x.stage <= len(board.stages) else ()
        fits = len(pieces) == 2 and pieces[0] == x.fixed and pieces[1] <= x.travel and kind_of(x.role) == "R"
        _require(fits and x.part == f"RV{number}", f"its trimmer {number} does not match its stage")
        _require(x.adjust in ("null", "phase", "gain"), f"its trimmer {number} is adjusted for nothing that is known")
    board = replace(board, trimmers=trimmers)
    names = [tuple(part.name for part in board.placed[x.stage - 1].elements[x.role]) for x in trimmers]
    _require(names == [(x.name, x.part) for x in trimmers], "its trimmers are not named as its parts are")
    return board


def _check_request(request: Mapping[str, Any], setup: Setup) -> None:
    """A checksum proves nothing of who wrote a file, and the report prints the request as code. So it must be one
    that `design` would take."""
    keywords = dict(request)
    if str(keywords.get("opamp")).strip().lower() == setup.opamp.name.lower():
        keywords["opamp"] = setup.opamp  # The catalogue's figures may have changed since.
    if any(isinstance(item, _Undefined) for item in listed(keywords.get("topology"))):
        _require(
            all(isinstance(x, _Undefined | Topology) for x in listed(keywords.pop("topology"))),
            "its topologies are mixed",
        )
        keywords.pop("fixed", None)  # It may name their parts.
    try:
        if keywords:
            parse_request(keywords.pop("kind", None), keywords)
    except SpecError as error:
        raise SpecError(f"its request is not one that design takes ({str(error).rstrip('.'):.200})") from None


def _check_limits(spec: Spec) -> None:
    for key, limit in spec.limits:
        _require(key in (*LIMITS, *TIME_LIMITS, *OF_LADDERS, "amplitude"), f"{key!r:.40} is not a limit")
        _require(1e-30 <= limit <= 1e30 and not (key == "max_opamps" and limit % 1), f"its {key} is {limit:g}")
    _require(len(spec.band) in (0, 2), "its band must have two ends")
    if spec.band:
        parse_band(spec.band)
    with_stops(spec, spec.stops)


def _sections(saved: tuple[dict[str, Any], ...]) -> tuple[Section, ...]:
    _require(len(saved) <= 2 * MAX_ORDER, "it has too many sections")
    return tuple(map(_section, saved))


def _section(data: dict[str, Any]) -> Section:
    low, _, high = data["weights"]
    _require(data["kind"] != "notch" or low * high > 0, "a notch in it has no null")
    return Section(**data)


def _spec(data: dict[str, Any]) -> Spec:
    spec = replace(Spec(**data), sections=_sections(data["sections"]), limits=tuple(data["limits"].items()))
    paths = (Way(**x | {k: _sections(x[k]) for k in ("sections", "equaliser", "delay_line")}) for x in data["ways"])
    spec = replace(spec, ways=tuple(paths), phases=tuple(OutputPhase(**x) for x in data["phases"]))
    spec = replace(spec, table=data["table"] and _table(data["table"]))
    _require(not spec.table or (spec.band and spec.kind == "custom"), "its table needs a band and sections")
    ways = [spec.fpass or spec.fstop, spec.fc or spec.order, spec.sections]
    _require(sum(map(bool, ways)) == 1, "its spec must have just one of a mask, an order and cutoff, or sections")
    _require(bool(spec.ways) == (spec.kind in NETWORKS), "its ways do not match its kind")
    _require(spec.band or not (spec.ways or spec.delay), "it has no band")
    compared = {name for phase in spec.phases for name in (phase.first, phase.second)}
    _require(compared == {way.name for way in spec.ways}, "its phases do not match its ways")
    if not spec.sections and not spec.ways:  # The edges must suit the kind.
        mask = {"fpass": spec.fpass, "fstop": spec.fstop, "apass": 1, "astop": 2}
        parse_spec(spec.kind, {"order": spec.order, "fc": spec.fc} if ways[1] else mask)
    _require(spec.fmax > spec.edges[-1], "its fmax lies below an edge")
    for job in filter(data.get, JOBS):
        job_values(job, data[job])
    _check_limits(spec)
    return spec


def _table(data: dict[str, Any]) -> TableCurve:
    table = Table(**data["table"])
    _require(2 <= len(table.hz) == len(table.db) == len(data["wanted"]) <= MOST_POINTS, "its table is not whole")
    _require((np.diff(np.log(table.hz)) > 0).all(), "its table's frequencies do not rise")
    fields: dict[str, Any] = data | {"table": table}
    return TableCurve(**fields)


def _target(data: dict[str, Any]) -> Target:
    counts = [len(data["weights"])] if data["weights"] else [1, 2]
    _require(len(data["branches"]) in counts and all(data["branches"]), "its target must have one or two branches")
    if base := data["prototype"]:
        _require(base["response"] in RESPONSES, f"its target has the unknown response {base['response']!r:.40}")
        roots = {key: np.array([complex(**root) for root in base[key]], complex) for key in ("zeros", "poles")}
        base = Prototype(**base | roots)
    return replace(Target(**data), branches=tuple(map(_sections, data["branches"])), prototype=base)


def _setup(data: dict[str, Any]) -> Setup:
    rows = {key: [StockItem(**item) for item in data["parts"][key]] for key in ("stock", "others")}
    parts = Parts(**data["parts"] | rows)
    model = data["opamp"]["macromodel"]
    opamp = OpAmp(**data["opamp"] | {"macromodel": model and Macromodel(**model)})
    return parse_setup(**data | {"parts": parts, "opamp": opamp})


def _stage(data: dict[str, Any], setup: Setup, number: int) -> Stage:
    topology, parts = _topology(data["topology"]), data["parts"]
    where = f"stage {number} ({topology.title})"
    _require(
        all(re.fullmatch(r"[A-Z]\w*( [\w-]+){2,3}", " ".join(x), re.ASCII) for x in topology.wiring.items())
        or not isinstance(topology, Block),
        f"{where} has a part or a node whose name is not plain",
    )
    for role in sorted({*parts, *data["wiring"]}):
        _require(role in topology.wiring, f"{where} has no place for {role!r:.20}")
        count = len(parts.get(role, ()))
        _require(
            role not in parts if kind_of(role) == "U" else count in (1, 2), f"{where} has {count} values for {role}"
        )
    _require(wiring(topology, parts) == data["wiring"], f"{where} is not wired as its topology is")
    pieces = {role: parts[role] for role in topology.wiring if role in parts}
    own = replace(setup, source=data["source"], load=data["load"])
    stage = Stage(topology, _section(data["section"]), pieces, own, data["reason"])
    _require(topology.suits(stage.section), f"{where} cannot build its section")
    figures = (stage.f0, stage.q, stage.fz, stage.gain)
    _require(all(x is None or (x and math.isfinite(x)) for x in figures), f"{where} lacks a part that it needs")
    return stage


def _check_board(board: Board, target: Target) -> None:
    inputs = [1 + any("in2" in nodes.split() for nodes in stage.topology.wiring.values()) for stage in board.stages]
    feeds = [board.feeds_of(k) for k in range(len(inputs))] if len(board.feeds) in (0, len(inputs)) else []
    ordered = all(INPUT <= j < k for k, own in enumerate(feeds) for j in own)
    _require(ordered and list(map(len, feeds)) == inputs, "its feeds do not match its stages")
    ends = [k for _, k in board.taps] or [len(feeds) - 1]
    used = {*ends, *(j for own in feeds for j in own)} - {INPUT}
    named = len(board.outputs) == len(set(ends)) == len(ends) and {x for x, _ in board.watched} <= board.outputs.keys()
    _require(named and used == set(range(len(feeds))), "its outputs do not match its stages")
    if not board.taps:  # With several outputs, the target is that of their sum.
        _require(len(target.branches) == max(inputs), "its feeds do not match its target")
        built = sum(x.topology.order if isinstance(x.topology, Block) else x.section.order for x in board.stages)
        wanted = sum(section.order for section in target.sections)
        _require(
            0 <= wanted - built <= bool(board.setup.output_rc),
            f"its stages have {built} poles, and its target has {wanted}",
        )
    for name, _ in board.tight:
        _require(any(part.name == name for part in board.parts), f"it has no part {name!r:.20} to buy tighter")
    _require(board.is_supplied, "its mid-rail reference does not match its supply and stages")


def _subclasses(kind: Any) -> Iterator[type[Topology]]:
    for child in kind.__subclasses__():
        yield child
        yield from _subclasses(child)


def _topology(data: dict[str, Any]) -> Topology:
    """Of several classes with one name, as a notebook leaves them, the last that was defined."""
    name = data["name"]
    kinds = [k for k in _subclasses(Topology) if k.__name__ == name and is_built_in(k) == data["built_in"]]
    if not kinds or not hasattr(kinds[-1], "wiring"):
        cure = "Upgrade synth-filters." if data["built_in"] else "Define or import that class before you call load."
        raise _UndefinedError(f"uses the topology {name!r:.60}, which is not defined here. {cure}")
    defaults = {field.name: field.default for field in fields(kinds[-1])}
    given = {key: _given(value, Setup()) for key, value in data["fields"].items()}
    for key, value in given.items():
        fits = key in defaults and (not data["built_in"] or type(value) is type(defaults[key]))
        _require(fits, f"{name} takes no {key:.40} = {value!r:.40}")
    return kinds[-1](**given)


def _given(data: Any, setup: Setup) -> Any:
    """A keyword of `design`, or a topology's field."""
    match data:
        case list():
            return tuple(_given(item, setup) for item in data)
        case {"float": "inf" | "-inf" | "nan" as text}:
            return float(text)
        case {"complex": [real, imag]}:
            return complex(real, imag)
        case {"setup": "parts" | "opamp" as key}:
            return getattr(setup, key)
        case {"section": section}:
            return _section(schema.read(schema.Section, section, "$.request.sections"))
        case {"topology": topology}:
            try:
                return _topology(schema.read(schema.Topology, topology, "$.request.topology"))
            except _UndefinedError:  # It was on offer, and the circuit can do without it.
                return _Undefined(topology["name"])
        case {"table": dict(table)}:
            return {key: _given(item, setup) for key, item in table.items()}
    _require(not isinstance(data, dict), f"{data!r:.40} is not part of the format")
    return data
