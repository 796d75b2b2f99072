"""From a subcommand's first word and its flags to a design."""

import inspect
from collections.abc import Iterable
from typing import Annotated, Any

import typer

from spice.errors import SpecError, unknown
from spice.opamp import OpAmp
from synth.api import design
from synth.result import Design
from synth.spec.parts import Parts

What = Annotated[str, typer.Argument(metavar="KIND", help="lowpass, highpass, bandpass, bandstop, notch or allpass.")]
_PARTS = ("resistors", "capacitors", "r_tol", "c_tol", "r_range", "c_range", "pairs")


def obtain(what: str, flags: dict[str, Any]) -> Design:
    return design(what, **keywords(flags))


def keywords(flags: dict[str, Any]) -> dict[str, Any]:
    """The flags as keywords of `design`."""
    found = {key: value for key, value in flags.items() if key not in (*_PARTS, "exact")}
    if (options := {key: flags[key] for key in _PARTS if key in flags}) or "exact" in flags:
        found["parts"] = Parts.exact(**options) if "exact" in flags else Parts(**options)
    if "fixed" in flags:
        found["fixed"] = _assignments(flags["fixed"], "--fixed C=10n")
    if "=" in flags.get("opamp", ""):
        figures = _assignments([flags["opamp"]], "--opamp gbw=1M,rout=50")
        known = [name for name in inspect.signature(OpAmp).parameters if name not in ("supply_range", "assumed")]
        if stray := [name for name in figures if name not in known]:
            raise unknown("op-amp figure", stray[0], known)
        found["opamp"] = OpAmp(**figures)
    return found


def _assignments(texts: Iterable[str], example: str) -> dict[str, Any]:
    items = [item.partition("=") for text in texts for item in text.split(",")]
    for name, sign, _ in items:
        if not sign:
            raise SpecError(f"{name!r} has no value: write it like {example}.")
    return {name.strip(): value for name, _, value in items}
