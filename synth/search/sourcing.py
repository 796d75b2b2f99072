"""Design from the parts that are commonly sold, and turn to the last resorts only if nothing else will do."""

import contextlib
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from spice.errors import SpecError
from synth.analysis.study import Study
from synth.errors import InfeasibleError
from synth.parts.offer import narrowed, with_inductors
from synth.parts.series import Parts
from synth.search.request import Request
from synth.synthesis.budget import Budget
from synth.topologies.sizing.shelf import shelf


def from_common_parts(design: Callable[[Parts], Study], request: Request, budget: Budget) -> Study:
    """The design from the common parts. If that misses, `Parts.last_resort` may put more values on offer."""
    given, is_ladder = request.setup.parts, request.spec.passive == "lc"
    volts = max(map(abs, request.setup.supply))
    whole = with_inductors(given) if is_ladder and given.others else given
    common, last = narrowed(whole, volts), narrowed(replace(whole, last_resort=True), volts)
    _check(given, last)
    alike = (np.array_equal(shelf(common, x).values, shelf(last, x).values) for x in ("LC" if is_ladder else "RC"))
    if all(alike) and len(common.stock) == len(last.stock):
        return design(common)
    try:
        first = design(common)
    except InfeasibleError as error:
        if budget.is_spent or (error.best and not error.best.misses):  # More values do not mend a poor yield.
            raise
        try:
            return design(last)
        except InfeasibleError as again:
            raise (error if error.best else again) from None
    if first.misses and not budget.is_spent:
        with contextlib.suppress(InfeasibleError):
            return min(first, design(last), key=lambda found: bool(found.misses))
    return first


def _check(given: Parts, last: Parts) -> None:
    """Refuse wishes that leave nothing to design with."""
    for kind, noun in (("R", "resistor"), ("C", "capacitor")):
        if given.stock:
            if any(x.kind == kind for x in given.stock) and not any(x.kind == kind for x in last.stock):
                wishes = f" is {given.wishes} and" if given.wishes else ""
                raise SpecError(f"no {noun} in the stock{wishes} is rated for the supply. Add some, or ask for less.")
        elif not shelf(last, kind).values.size:
            raise SpecError(
                f"no {noun} within {kind.lower()}_range is sold as {given.wishes}. Widen the range, or leave out size, "
                "mounting or dielectrics."
            )
