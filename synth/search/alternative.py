"""A better design than the one that was asked for, which a small change of the request would give."""

import math
from collections.abc import Iterator
from dataclasses import replace

from synth.analysis.advice import POOR_YIELD
from synth.analysis.study import Study
from synth.circuit.assembly import Assembly
from synth.errors import InfeasibleError, SpecError
from synth.output.summary import Offer
from synth.search.quieter import excess_noise_db
from synth.search.request import parse_request
from synth.search.solve import solve
from synth.spec.cures import Cure, applied
from synth.synthesis.ladder.starts import needs_tuning

_GOOD_YIELD = 0.9  # This yield is looked for.
_WORTH_OFFERING = 0.25  # A design is offered for its yield only if it gains this much.
_FURTHER_ORDERS = 2  # It may have this many more orders.
_TIGHT = 0.01  # It may have capacitors of this tolerance.
_QUIETER_DB = 6  # A design is offered for its noise only if it is this much quieter.
_YIELD_GIVEN_UP = 0.02  # It may have this much less yield.
_ORDINARY_LOAD = "1M"  # These are the ohms of an oscilloscope's input.
_MOST_OUTPUT_OHMS = 10e3  # An output of this resistance loses 1% of its gain into that load.


def offer(design: Study) -> Offer | None:
    """Each change is searched as a request of its own, so typing it gives this very design."""
    if not design.request or (design.spec.passive == "lc" and needs_tuning(design.spec, design.board.setup)):
        return None
    return _passive(design) or _surer(design) or _with_spare_half(design)


def _changed(design: Study, change: Cure, most_order: int | None = None) -> Offer | None:
    """`most_order` only cuts a fruitless search short."""
    asked = applied(design.request, change)
    keywords = {key: x for key, x in asked.items() if key != "kind"} | ({"max_order": most_order} if most_order else {})
    try:
        request = parse_request(asked.get("kind"), keywords)
        found = solve(request.spec, request.setup, replace(request.options, explains=False))
    except (InfeasibleError, SpecError):
        return None
    spec = replace(found.spec, max_order=design.spec.max_order) if most_order else found.spec
    return Offer(change, replace(found, spec=spec, name=design.name, request=asked))


def _passive(design: Study) -> Offer | None:
    """Resistors and capacitors alone, where they meet a request that left the circuit open. Most fail at a glance.

    With no load given, the output must be able to drive an ordinary one.
    """
    found = None if design.board.is_passive or "topology" in design.request else _changed(design, {"max_opamps": 0})
    if found and _drives_too_little(found.design):
        found = _changed(design, {"max_opamps": 0, "load": _ORDINARY_LOAD})
    return found if found and found.design.build_yield >= min(design.build_yield, _GOOD_YIELD) else None


def _drives_too_little(design: Study) -> bool:
    return design.board.setup.load == math.inf and design.output_resistance > _MOST_OUTPUT_OHMS


def _surer(design: Study) -> Offer | None:
    """For a design of which few boards would work."""
    if not design.spec.has_mask or design.build_yield >= POOR_YIELD:
        return None
    best, least = None, design.build_yield + _WORTH_OFFERING
    for found in filter(None, _for_yield(design)):
        if found.design.build_yield >= least:
            best, least = found, found.design.build_yield
            if least >= _GOOD_YIELD:
                break
    return best


def _for_yield(design: Study) -> Iterator[Offer | None]:
    parts, asked = design.board.setup.parts, design.request
    if "min_yield" not in asked and asked.get("response") not in ("auto", "optimal"):
        highest = design.order + _FURTHER_ORDERS
        yield _changed(design, {"min_yield": f"{_GOOD_YIELD:.0%}"}, min(design.spec.max_order or highest, highest))
    if parts.c_tol > _TIGHT and not parts.stock:
        yield _changed(design, {"c_tol": f"{_TIGHT:.0%}"})


def _with_spare_half(design: Study) -> Offer | None:
    """Op-amps come in pairs. The optimal response leaves one unused where it can, at a cost in noise or in parts."""
    board, asked = design.board, design.request
    if not (board.setup.opamp.voltage_noise and any(package.spares for package in Assembly(board).packages)):
        return None
    changes: list[Cure] = []
    if asked.get("response") == "optimal":
        changes.append({"response": "auto", "min_yield": asked.get("min_yield", "99%")})
    if "prefer" not in asked and excess_noise_db(design) > 2 * _QUIETER_DB:
        changes.append({"prefer": "noise"})
    for found in filter(None, (_changed(design, change) for change in changes)):
        other = found.design
        is_better = other.probe.noise * 10 ** (_QUIETER_DB / 20) < design.probe.noise
        is_better |= len(other.board.parts) < len(board.parts)
        fits = len(other.board.amplifiers) == len(board.amplifiers) + 1 and not other.misses
        if fits and is_better and other.build_yield > design.build_yield - _YIELD_GIVEN_UP:
            return found
    return None
