"""`prefer="cost"`: design in each of the ways that may save money, and keep the cheapest board.

The price is that of the whole bill of materials. So an amplifier costs nothing if its package is there anyway.
"""

import contextlib
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

from spice.catalogue import entries
from spice.errors import SpecError
from spice.opamp import OpAmp
from synth.analysis.study import Study
from synth.circuit.assembly import Assembly
from synth.errors import InfeasibleError
from synth.search.request import chooses_opamp
from synth.synthesis.budget import Budget

Changes = dict[str, Any]  # These keywords of `design` stand in for the user's.
_PRICE_STEPS = (100e-9, 15e-9, 3.3e-9)  # Above each of these farads, a steady capacitor costs several times more.
_OPAMPS_TRIED = 4
_LEAST_YIELD = 0.01


def at_least_cost(design: Callable[[Changes], Study], keywords: Changes, budget: Budget) -> Study:
    """`design` takes the keywords of a request that has no preference for cost."""
    best = first = design(keywords | {"prefer": None})
    settled = keywords | {"prefer": None, "opamp": first.request.get("opamp")}
    for way in (*([_cheaper_opamps] if chooses_opamp(keywords) else []), _fewer_packages, _smaller_capacitors):
        for changes in [settled | x for x in way(best)]:
            with contextlib.suppress(InfeasibleError, SpecError):  # This way is closed to such a request.
                if not budget.is_spent and _is_better(found := design(changes), best, first):
                    best, settled = found, changes
    return _as_asked(best, first)


def _is_better(found: Study, best: Study, first: Study) -> bool:
    """With a mask, the boards that miss it are paid for too."""
    if found.misses or found.board.setup.supply != first.board.setup.supply or _cost(found) > _cost(first):
        return False
    if not found.spec.has_mask:
        return _cost(found) < _cost(best)
    return _cost(found) / max(found.build_yield, _LEAST_YIELD) < _cost(best) / max(best.build_yield, _LEAST_YIELD)


def _cost(design: Study) -> float:
    return Assembly(design.board).cost


def _cheaper_opamps(design: Study) -> Iterator[Changes]:
    """The parts that would make this very circuit cheapest, each in its best package."""
    board, (low, high) = design.board, design.board.setup.supply
    costs: dict[str, float] = {}
    for entry in entries().values():
        models = [x for x in map(OpAmp.named, entry.packages) if x.differential == board.setup.opamp.differential]
        rated = [x for x in models if x.supply_range and x.supply_range[0] <= high - low <= x.supply_range[1]]
        own = {x.name: Assembly(replace(board, setup=replace(board.setup, opamp=x))).cost for x in rated}
        costs |= dict(sorted(own.items(), key=lambda item: item[1])[:1])
    names = sorted((name for name in costs if costs[name] < _cost(design)), key=costs.__getitem__)
    return ({"opamp": name, "supply": (low, high)} for name in names[:_OPAMPS_TRIED])


def _fewer_packages(design: Study) -> Iterator[Changes]:
    yield {"prefer": "parts"}
    packages = Assembly(design.board).packages
    for kept in range(len(packages) - 1, 0, -1)[:2]:
        yield {"max_opamps": sum(len(package.amplifiers) for package in packages[:kept])}


def _smaller_capacitors(design: Study) -> Iterator[Changes]:
    board, parts = design.board, design.board.setup.parts
    largest = max((x.value for x in board.parts if x.kind == "C" and x not in board.reference_elements), default=0)
    for most in () if parts.stock else _PRICE_STEPS:
        if parts.c_range[0] < most < largest:
            yield {"parts": replace(parts, c_range=(parts.c_range[0], most))}


def _as_asked(best: Study, first: Study) -> Study:
    """Without the limits that were only a means of finding it."""
    setup, asked = best.board.setup, first.board.setup.parts
    parts = replace(setup.parts, c_range=asked.c_range, c_range_given=asked.c_range_given)
    request = {**first.request, "prefer": "cost"}
    if setup.opamp == first.board.setup.opamp:
        best = replace(best, opamp_reason=first.opamp_reason, runners_up=first.runners_up)
    else:
        request |= {"opamp": setup.opamp.name, "supply": setup.supply}
        best = replace(best, opamp_reason=f"the {setup.opamp.name} gives the cheapest board that was found")
    board = replace(best.board, setup=replace(setup, parts=parts))
    return replace(best, board=board, spec=replace(best.spec, limits=first.spec.limits), request=request)
