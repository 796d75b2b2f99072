"""A design as JSON that holds the chosen parts, so that opening it needs no search."""

import json
import math
import os
import textwrap
from collections.abc import Collection, Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from spice.errors import SpecError
from spice.opamp import OpAmp
from spice.text import MAX_FILE_BYTES
from synth.circuit.realization import Realization
from synth.files import write_whole
from synth.parts.series import Parts
from synth.spec.section import Section
from synth.spec.tables.table import Table
from synth.topologies import Stage, Topology

_WIDTH = 110
_LONG_LIST = 12  # A list of more numbers than this has several of them on each line.


def save(design: Realization, path: str | os.PathLike[str]) -> Path:
    return write_whole(path, dumps(design))


def dumps(design: Realization) -> str:
    """The text of a saved design. It is ASCII, and the same for the same design."""
    from synth.output import schema

    board = design.board
    whole = {"file": schema.MARK, "format": schema.FORMAT, "stages": [*map(_stage, board.stages)]}
    whole |= {key: getattr(design, key) for key in ("name", "notes", "opamp_reason", "runners_up", "spec", "target")}
    whole |= {
        key: getattr(board, key)
        for key in ("feeds", "taps", "watched", "references", "coupler", "tight", "trimmers", "setup")
    }
    data = schema.write(schema.Design, whole | {"request": {key: _plain(x) for key, x in design.request.items()}})
    text = _layout(data | {"checksum": schema.checksum(data)}, "") + "\n"
    if len(text) > MAX_FILE_BYTES:
        raise SpecError(f"the design is over the limit of {MAX_FILE_BYTES // 10**6} MB. Use a smaller model or stock.")
    return text


def is_built_in(kind: type) -> bool:
    return kind.__module__.startswith("synth.topologies.")


def wiring(topology: Topology, roles: Collection[str]) -> dict[str, str]:
    """The nodes of each fitted part and op-amp."""
    return {branch.role: " ".join(branch.nodes) for branch in topology.branches(roles)}


def _stage(stage: Stage) -> dict[str, Any]:
    return {
        "topology": _topology(stage.topology),
        "parts": {role: stage.pieces[role] for role in stage.topology.wiring if role in stage.pieces},
        "wiring": wiring(stage.topology, stage.pieces),
        "section": stage.section,
        "source": stage.setup.source,
        "load": stage.setup.load,
        "reason": stage.reason,
    }


def _topology(topology: Topology) -> dict[str, Any]:
    own = {field.name: _plain(getattr(topology, field.name)) for field in fields(topology) if field.init}
    return {"name": type(topology).__name__, "built_in": is_built_in(type(topology)), "fields": own}


def _plain(value: Any) -> Any:
    """A keyword of `design`, or a topology's field. What JSON has no word for is an object whose one key says what."""
    match value:
        case np.ndarray() | np.generic():
            return _plain(value.tolist())
        case float() if not math.isfinite(value):
            return {"float": str(value)}
        case None | str() | int() | float():
            return value
        case complex():
            return {"complex": [value.real, value.imag]}
        case Parts() | OpAmp():
            return {"setup": "parts" if isinstance(value, Parts) else "opamp"}
        case Table():
            return {"spec": "table"}
        case Section():
            from synth.output import schema

            return {"section": schema.write(schema.Section, value)}
        case Topology():
            return {"topology": _topology(value)}
        case type() if issubclass(value, Topology):
            return _plain(value())
        case Mapping():
            return {"table": {str(key): _plain(item) for key, item in value.items()}}
        case Collection():
            return [_plain(item) for item in value]
        case _ if hasattr(value, "__float__"):
            return _plain(float(value))
    raise SpecError(f"{value!r:.80} cannot be saved: give a topology only numbers, text and tuples as its fields.")


def _layout(data: Any, indent: str) -> str:
    """JSON with each object or list on one line where it fits."""
    flat, inner = json.dumps(data, allow_nan=False), indent + "  "
    if len(indent + flat) <= _WIDTH or not isinstance(data, dict | list):
        return flat
    if isinstance(data, list) and len(data) > _LONG_LIST and all(isinstance(item, float) for item in data):
        lines = [
            textwrap.fill(flat[1:-1], _WIDTH, initial_indent=inner, subsequent_indent=inner, break_on_hyphens=False)
        ]
    elif isinstance(data, list):
        lines = [inner + _layout(item, inner) for item in data]
    else:
        lines = [f"{inner}{json.dumps(key)}: {_layout(item, inner)}" for key, item in data.items()]
    return "\n".join([flat[0], ",\n".join(lines), indent + flat[-1]])
