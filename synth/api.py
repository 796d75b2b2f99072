"""The front door."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from spice.errors import SpecError, unknown
from spice.opamp import OpAmp
from synth.errors import InfeasibleError
from synth.result import Design
from synth.selection.options import parse_options
from synth.selection.solve import solve
from synth.spec.parsing import KEYWORDS, parse_spec
from synth.spec.parts import Parts
from synth.spec.section import Section
from synth.spec.setup import parse_setup
from synth.topologies import Topology

Value = float | str
Edges = Value | Sequence[Value]


def design(
    kind: str | None = None,
    *,
    fpass: Edges | None = None,
    fstop: Edges | None = None,
    apass: Value | None = None,
    astop: Value | None = None,
    order: int | None = None,
    fc: Edges | None = None,
    ripple: Value | None = None,
    norm: str | None = None,
    f0: Value | None = None,
    q: Value | None = None,
    bandwidth: Value | None = None,
    fz: Value | None = None,
    sections: Sequence[Section] | None = None,
    zpk: tuple[Any, Any, float] | None = None,
    response: str = "butterworth",
    gain: Value = 1,
    gain_tol: Value = 0.5,
    gain_at: str = "reference",
    polarity: str = "any",
    fmax: Value | None = None,
    tol_db: Value = 0.5,
    max_order: int | None = None,
    relax: bool = False,
    edge: str = "centre",
    topology: str | Topology | Sequence[Topology] = "auto",
    trim: str = "auto",
    min_yield: Value | None = None,
    parts: Parts | None = None,
    fixed: Mapping[str, Value] | None = None,
    opamp: str | OpAmp = "ideal",
    supply: Edges | None = None,
    source: Value = 0,
    load: Value | None = None,
    name: str = "",
    **misspelt: Any,
) -> Design:
    """Design a lowpass, highpass, bandpass, bandstop (or notch) or allpass filter in parts that one can buy.

    Ask by a mask (`fpass`, `fstop`, `apass`, `astop`), by `order` and `fc`, by `f0` with `q` or `bandwidth`, or with
    your own `sections` or `zpk`. Frequencies are in Hz; any value may be text such as `4k7`. See docs/specs.md.

    With a mask, the circuit meets it or `InfeasibleError` is raised. With none, it is the closest that was found.
    Nonsense raises `SpecError`.
    """
    given = dict(locals())
    del given["misspelt"]
    if misspelt:
        raise unknown("keyword", next(iter(misspelt)), given)
    if not isinstance(name, str) or len(name) > 200:
        raise SpecError("name must be text of up to 200 characters.")
    spec = parse_spec(kind, {key: given[key] for key in KEYWORDS})
    setup = parse_setup(parts, opamp, supply, source, load, fixed)
    defaults = design.__kwdefaults__ or {}
    request = {
        k: v for k, v in given.items() if v is not None and not (isinstance(v, Value | int) and v == defaults.get(k))
    }
    try:
        found = solve(spec, setup, parse_options(spec, setup, topology, trim, min_yield))
    except InfeasibleError as error:
        error.best = error.best and replace(error.best, name=name)
        raise
    return replace(found, name=name, request=request)
