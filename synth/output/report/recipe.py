"""The command, and the Python, that ask for a design again."""

import math
import numbers
import shlex
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import fields, is_dataclass
from typing import Any, NamedTuple

import numpy as np

from spice.opamp import OpAmp, is_listed
from synth.keywords import KEYWORDS, OF_DESIGN
from synth.output.saving import is_built_in
from synth.parts.series import Parts
from synth.spec.tables.table import Table

SAVED = "design.json"


class _NoFlagError(Exception):
    pass


class FromFile(NamedTuple):
    """Stands for a value in a script, as the call that reads it, such as `Parts.from_csv`."""

    method: str
    file: str
    options: Mapping[str, Any]


def _changed(value: Any) -> dict[str, Any]:
    """The keywords that make this dataclass; for parts and op-amps, only those that differ from the defaults."""
    plain = type(value)() if isinstance(value, Parts | OpAmp) else None
    given = {
        field.name: getattr(value, field.name)
        for field in fields(value)
        if field.init and field.name not in ("c_range_given", "last_resort")
    }
    return {name: x for name, x in given.items() if plain is None or x != getattr(plain, name)}


def _word(value: Any) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, numbers.Real):
        return repr(float(value)).removesuffix(".0")
    if isinstance(value, list | tuple | np.ndarray) and len(value):
        return ",".join(map(_word, value))
    raise _NoFlagError


def _flags(request: Mapping[str, Any]) -> Iterator[list[str]]:
    for key, value in request.items():
        flag = f"--{key.replace('_', '-')}"
        if isinstance(value, Parts):
            yield from _flags(_changed(value))
        elif isinstance(value, OpAmp) and is_listed(value):
            yield [flag, value.name]
        elif isinstance(value, OpAmp):
            figures = _changed(value) or {"name": value.name}
            if figures.keys() & {"supply_range", "assumed", "macromodel"} or not value.name.replace("-", "").isalnum():
                raise _NoFlagError
            yield [flag, ",".join(f"{name}={_word(x)}" for name, x in figures.items())]
        elif isinstance(value, Mapping):
            yield from ([flag, f"{name}={_word(x)}"] for name, x in value.items())
        elif key in KEYWORDS and KEYWORDS[key].value == "":
            yield from [[flag]] if value else []
        elif (word := _word(value)) != "inf" or key != "load":  # An open load is the default.
            yield [flag, word]


def flag_values(request: Mapping[str, Any]) -> tuple[dict[str, str], list[str]]:
    """By keyword, the text that its flag would take, or `on` for a switch; and the keywords that no flag can say."""
    found: dict[str, list[str]] = {}
    unsaid = []
    for key, value in request.items():
        try:
            for flag, *words in list(_flags({key: value})):
                found.setdefault(flag.removeprefix("--").replace("-", "_"), []).extend(words or ["on"])
        except _NoFlagError:
            unsaid.append(key)
    return {key: "; ".join(words) for key, words in found.items()}, unsaid


def _lines(pieces: Iterable[str], joint: str, width: int = 84) -> list[str]:
    """Pieces joined into lines, which never break within a piece."""
    lines: list[str] = []
    for piece in pieces:
        if lines and len(lines[-1] + joint + piece) <= width:
            lines[-1] += joint + piece
        else:
            lines.append(piece)
    return lines


def _is_plain(request: Mapping[str, Any]) -> bool:
    """Its keys are written as they are, so each must be a keyword."""
    return request.keys() <= {"kind", *OF_DESIGN}


def command(request: Mapping[str, Any]) -> str | None:
    """For a POSIX shell. None if the request holds what no flag can say, or what would not survive being pasted."""
    if "kind" not in request or not _is_plain(request):
        return None
    try:
        flags = [["synth", "design", request["kind"]], *_flags({k: x for k, x in request.items() if k != "kind"})]
    except _NoFlagError:
        return None
    pieces = [*map(shlex.join, flags), "-o out"]
    return " \\\n    ".join(_lines(pieces, " ")) if all(piece.isprintable() for piece in pieces) else None


def _literal(value: Any, imports: set[tuple[str, str]]) -> str:
    """Source text for a value. The names that it needs are added to `imports`."""
    if isinstance(value, FromFile):
        imports.add(("synth", value.method.partition(".")[0]))
        options = (f", {name}={_literal(x, imports)}" for name, x in value.options.items())
        return f"{value.method}({value.file!r}{''.join(options)})"
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if (isinstance(value, Parts) and value.stock) or (isinstance(value, OpAmp) and value.macromodel):
        imports.add(("synth", "load"))  # These came from files, and the saved design holds them whole.
        return f"load({SAVED!r}).board.setup.{type(value).__name__.lower()}"
    if isinstance(value, Table):
        imports.add(("synth", "load"))
        return f"load({SAVED!r}).spec.table.table"
    if is_dataclass(value):
        kind = value if isinstance(value, type) else type(value)
        home = "synth.topologies" if is_built_in(kind) else kind.__module__
        imports.add(("synth" if home.startswith(("synth.spec.", "synth.parts.", "spice.")) else home, kind.__name__))
        given = {} if value is kind else _changed(value)
        return f"{kind.__name__}({', '.join(f'{name}={_literal(x, imports)}' for name, x in given.items())})"
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{key!r}: {_literal(x, imports)}" for key, x in value.items()) + "}"
    if isinstance(value, list | tuple):
        return f"({', '.join(_literal(x, imports) for x in value)}{',' if len(value) == 1 else ''})"
    if isinstance(value, numbers.Real) and not isinstance(value, int):
        return repr(float(value)) if math.isfinite(value) else f"float('{value}')"
    return repr(value)


def python_call(request: Mapping[str, Any]) -> str:
    """A script that leaves the design in `d`. With no request to repeat, it opens the saved design."""
    if not request or not _is_plain(request):
        return script("load", [SAVED], {})
    kind = [request["kind"]] if "kind" in request else []
    return script("design", kind, {key: value for key, value in request.items() if key != "kind"})


def script(function: str, given: Iterable[Any], keywords: Mapping[str, Any], result: str = "d") -> str:
    """A call of one of synth's functions, after its imports."""
    imports, opening = {("synth", function)}, f"{result} = {function}("
    arguments = [_literal(value, imports) for value in given]
    arguments += [f"{key}={_literal(value, imports)}" for key, value in keywords.items()]
    homes = sorted({home for home, _ in imports})
    head = [f"from {home} import {', '.join(sorted(name for at, name in imports if at == home))}" for home in homes]
    return "\n".join([*head, "", opening + (",\n" + " " * len(opening)).join(_lines(arguments, ", ", 76)) + ")"])
