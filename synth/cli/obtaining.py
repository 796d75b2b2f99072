"""From a subcommand's first word and its flags to a design."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from spice.errors import SpecError, unknown
from spice.opamp import OpAmp
from spice.text import read_text
from synth.api import design
from synth.cli.flags import CIRCUIT_SUFFIXES, assignments
from synth.cli.specfile import FIGURES, MODEL, PARTS, is_model_file, read_spec
from synth.cli.waiting import progress_bar
from synth.keywords import KEYWORDS
from synth.parts.series import Parts
from synth.result import Design

_UNDONE_BY = {
    "opamp": MODEL,
    "exact": ("resistors", "capacitors", "r_tol", "c_tol", "stock"),
    "stock": ("exact",),
    "q": ("bandwidth",),
    "bandwidth": ("q",),
}


def obtain(what: str, flags: dict[str, Any]) -> Design:
    """The design for a kind and flags, for a spec file with flags that override it, or in a saved file."""
    if (request := asked(what, flags)) is not None:
        with progress_bar("designing") as advance:
            return design(**request, progress=advance)
    if flags:
        listed = ", ".join(KEYWORDS[key].flag for key in flags)
        raise SpecError(f"{what} is a saved design, whose parts are chosen: leave out {listed}, or design it again.")
    from synth.loading import load

    return load(what)


def asked(what: str, flags: dict[str, Any]) -> dict[str, Any] | None:
    """The arguments of `design`, or None if `what` is a saved design."""
    if not any(mark in what for mark in "./\\"):
        return {"kind": what or None, **keywords(flags)}
    suffix = Path(what).suffix.lower()
    if suffix in CIRCUIT_SUFFIXES:
        raise SpecError(
            f"{what} is a netlist or a schematic: give a spec (.toml) or a saved design (.json), or use `synth check`."
        )
    if suffix == ".toml" or (suffix != ".json" and not read_text(what).lstrip().startswith("{")):
        return keywords(_overridden(read_spec(what), flags))
    return None


def _overridden(written: dict[str, Any], flags: dict[str, Any]) -> dict[str, Any]:
    """A flag replaces its own key in the file, and the keys that would undo it."""
    dropped = {key for flag in flags for key in _UNDONE_BY.get(flag, ())}
    merged = {key: value for key, value in written.items() if key not in dropped} | flags
    if "fixed" in flags:
        pins = written.get("fixed", {}) | _pins(flags["fixed"])
        merged["fixed"] = {name.upper(): value for name, value in pins.items()}
    return merged


def keywords(flags: dict[str, Any]) -> dict[str, Any]:
    """The flags as keywords of `design`."""
    found = {key: value for key, value in flags.items() if key not in (*PARTS, *MODEL)}
    if options := {key: flags[key] for key in PARTS if key in flags}:
        found["parts"] = _parts(**options)
    if isinstance(flags.get("fixed"), list):
        found["fixed"] = _pins(flags["fixed"])
    opamp, model = flags.get("opamp"), {key: flags[key] for key in MODEL if key in flags}
    if is_model_file(opamp) or (model and isinstance(opamp, str) and Path(opamp).is_file()):
        found["opamp"] = OpAmp.from_file(flags["opamp"], **model)
    elif model:
        raise SpecError(f"{next(iter(model))} describes an op-amp's model file: name the file, as in --opamp part.lib.")
    elif isinstance(opamp, str) and "=" in opamp:
        figures = assignments([opamp], "--opamp gbw=1M,rout=50")
        known = [name for name in FIGURES if not name.endswith("_range")]
        if stray := [name for name in figures if name not in known]:
            raise unknown("op-amp figure", stray[0], known)
        found["opamp"] = OpAmp(**figures)
    return found


def _parts(exact: bool = False, stock: str | Path | None = None, **options: Any) -> Parts:
    if exact and stock:
        raise SpecError("exact allows any value, and stock only those listed: leave one out.")
    if stock:
        return Parts.from_csv(stock, **options)
    return Parts.exact(**options) if exact else Parts(**options)


def _pins(texts: Iterable[str]) -> dict[str, Any]:
    return assignments(texts, "--fixed C=10n")
