"""From a spec to a design, or to an error that gives the cause and the cure."""

import math
from contextlib import suppress
from dataclasses import replace

from spice.opamp import IDEAL
from spice.values import format_value
from synth.analysis.limits import Limits, squared
from synth.analysis.sampling import pass_rate
from synth.approximation import mask
from synth.errors import InfeasibleError, TopologyLimitError
from synth.result import Design
from synth.selection.options import Options
from synth.selection.search import Search, meets, overdrawn
from synth.spec.filter import Spec, hertz
from synth.spec.parts import UNITS
from synth.spec.setup import Setup

_FURTHER = 3  # orders tried above the least; `min_yield` may go further
_AUTO = ("elliptic", "chebyshev1", "butterworth", "chebyshev2")


def solve(spec: Spec, setup: Setup, options: Options) -> Design:
    if spec.has_mask and spec.response == "auto":
        return _fewest_opamps(spec, setup, options)
    if spec.has_mask and not _orders(spec, options):
        return _beyond_max_order(spec, setup, options)
    search = Search(spec, setup, options)
    if found := _run(search):
        advice = None if meets(found) else _cure(search)
        return replace(found, notes=(advice,)) if advice else found
    raise _failure(search)


def _orders(spec: Spec, options: Options) -> range:
    least, allowed = mask.least_order(spec, options.halves), mask.orders(spec)
    further = (_FURTHER * 3 if options.min_yield else _FURTHER) * allowed.step
    return range(least, min(least + further + 1, allowed.stop), allowed.step) if least else range(0)


def _run(search: Search, most: int | None = None) -> Design | None:
    if not search.spec.has_mask:
        return search.closest()
    orders = _orders(search.spec, search.options)[:most]
    return search.yielding(orders, search.options.min_yield) if search.options.min_yield else search.meeting(orders)


def _fewest_opamps(spec: Spec, setup: Setup, options: Options) -> Design:
    """The response that needs the fewest op-amps and, among equals, has the most room against its spread."""
    found: list[Design] = []
    searches = [Search(replace(spec, response=name), setup, options) for name in _AUTO]
    for search in searches:
        if orders := _orders(search.spec, options):
            sections = orders[0] if spec.kind.startswith("band") else (orders[0] + 1) // 2
            if all(sections + setup.single_supply <= len(d.board.amplifiers) for d in found):
                found += filter(None, [_run(search)])
    if not found:
        return solve(searches[0].spec, setup, options)
    return min(found, key=lambda d: (len(d.board.amplifiers), -round(d.build_yield, 2), -min(d.margins.values())))


def _beyond_max_order(spec: Spec, setup: Setup, options: Options) -> Design:
    """With `relax`, the best that the highest order gives. Otherwise that is the nearest miss in the error."""
    order, reach = mask.furthest(spec, options.halves)
    search = Search(replace(spec, astop=reach, edge="pass"), setup, replace(options, min_yield=None))
    best = search.relaxed(order, (1, 0.99, 0.96, 0.9, 0.75, 0.5) if spec.relax else (0.97,))
    if spec.relax and best:
        built = math.floor(100 * (best.spec.astop + best.margins["attenuation"]) + 0.01) / 100
        note = f"relax: order {order} gives {built:.2f} dB of attenuation, where {spec.astop:.4g} dB was asked."
        return replace(best, spec=replace(spec, astop=min(built, spec.astop)), notes=(note,))
    if spec.relax:
        raise _failure(search)
    message, nearest = (
        mask.order_message(spec, mask.least_order(spec, options.halves), order, reach),
        best or search.best,
    )
    raise InfeasibleError(message, nearest and replace(nearest, spec=spec))


def _failure(search: Search) -> InfeasibleError:
    best, wanted = search.best, search.options.min_yield
    if best and wanted and meets(best):
        return InfeasibleError(_yield_failure(best, wanted), best)
    if isinstance(search.error, TopologyLimitError) and not best:
        return search.error
    if best:
        limits = Limits.of(best.spec, best.target)
        miss = "; ".join(limits.misses(squared(best.response(limits.f)))) or "it has no room to spare"
        cause = f"no circuit was found that meets this mask. In the nearest, of order {best.order}, {miss}."
    else:
        cause = str(search.error)
    return InfeasibleError(cause if "Widen" in cause else f"{cause}\n{_cure(search)}", best)


def _yield_failure(best: Design, wanted: float) -> str:
    limits, parts = Limits.coarse(best.spec, best.target, best.order), best.board.setup.parts
    scales = (0.8, 0.6, 0.5, 0.4, 0.3, 0.2, 0.1, 0.05, 0.02, 0.01, 0.001)
    scale = next((x for x in scales if pass_rate(best.board, limits, 2000, 2, x) >= (1 + wanted) / 2), 0)
    return (
        f"the best yield found is {best.build_yield:.1%}, at order {best.order}, and min_yield is {wanted:.1%}.\n"
        f"That circuit would reach it with a tolerance of {100 * scale * parts.r_tol:.2g}% on the resistors and "
        f"{100 * scale * parts.c_tol:.2g}% on the capacitors. Tighten those, ease the mask, or lower min_yield."
    )


def _cure(search: Search) -> str:
    """Find what stands in the way by taking it away and searching again, so that the cure is known to work."""
    spec, setup, parts = search.spec, search.setup, search.setup.parts

    def works(other: Setup, options: Options = search.options, shopping: bool = False) -> Design | None:
        with suppress(InfeasibleError):
            found = _run(Search(spec, other, replace(options, min_yield=None), shopping), most=2)
            return found if found and meets(found) else None
        return None

    if parts.stock and (found := works(setup, shopping=True)) and (missing := overdrawn(found.board)):
        listed = (f"{count} x {format_value(value, UNITS[kind])}" for (kind, value), count in sorted(missing.items()))
        return f"The stock cannot meet the spec. It would if you buy {', '.join(listed)}."
    if not setup.opamp.is_ideal and (found := works(replace(setup, opamp=IDEAL))):
        gbw = 1.5 * max(found.min_gbw or 0, setup.opamp.gbw)
        for needed in (float(f"{x * gbw:.2g}") for x in (1, 4) if gbw < math.inf):
            if works(replace(setup, opamp=replace(setup.opamp, gbw=needed))):
                lower = ", or lower fmax" * (spec.kind in ("highpass", "bandstop", "allpass"))
                return f"The op-amp is too slow: choose one with a gain-bandwidth of {hertz(needed)}{lower}."
        return (
            f"The op-amp is the limit. Choose one with more gain, less output resistance, and a gain-bandwidth well "
            f"above {hertz(found.min_gbw or spec.fmax)}."
        )
    if setup.fixed and works(replace(setup, fixed=())):
        return "The fixed values are the limit: free some of them, or allow Parts(pairs=True)."
    if not parts.stock and works(replace(setup, parts=replace(parts, r_range=(10, 1e8), c_range=(1e-11, 1e-4)))):
        return (
            "The parts' ranges are the limit: widen them, as with Parts(r_range=(10, '100M'), c_range=('10p', '100u'))."
        )
    finer = "Use finer series, or Parts(pairs=True); " * (parts.resistors != "exact")
    other = "try topology='auto'; " * (not search.options.automatic)
    advice = f"{finer}{other}or ease the spec." if finer or other else "Ease the spec."
    return advice[0].upper() + advice[1:]
