"""Why a search failed, and what would cure it."""

import math
from bisect import bisect_left
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from spice.opamp import IDEAL, OpAmp
from spice.values import format_value, parse_value
from synth.analysis.study import Study
from synth.analysis.tolerance.grid import Grid
from synth.analysis.tolerance.sampling import pass_rate
from synth.errors import InfeasibleError, RangeError, TopologyLimitError
from synth.keywords import KEYWORDS
from synth.parts.component import UNITS, StockItem
from synth.requirements.figures import FigureLimit
from synth.search.bounds import better_opamps, ladder_instead
from synth.search.outcome import Outcome, overdrawn
from synth.search.queue import search
from synth.spec.cures import Cure, cured
from synth.spec.ends import with_ends
from synth.spec.filter import hertz
from synth.spec.setup import Setup
from synth.synthesis.budget import USUAL_WORK
from synth.synthesis.options import parse_options
from synth.synthesis.problem import Problem
from synth.topologies.sizing.candidates import Piece

Finding = tuple[str, list[Cure]]  # These are what stands in the way, and the changes that take it away.
_GBW_STEPS = [digit * 10.0**decade for decade in range(13) for digit in (1, 2, 5)]
# Tolerances of resistors and capacitors, from those that are cheap to buy to those that need measuring.
_GRADES = [(0.01, 0.05), (0.01, 0.02), (0.01, 0.01), (0.001, 0.01), (0.001, 0.005), (0.001, 0.002), (0.001, 0.001)]
_GRADES += [(x, x) for x in (5e-4, 2e-4, 1e-4, 1e-5)]
_SHORT_WORK = 70  # A search that only tests a cure has this budget.
_SHORT_ORDERS = 2  # It tries this many orders.
_MOST_LISTS = 4  # This many shopping lists are tried.
_MOST_DROPPED = 8  # This many of a list's parts are tried without.
_EASED = 1.25  # A limit that is offered as a cure has this much room over the nearest design's figure.
_YIELD_DOUBT = 9  # Four standard errors of a yield p, on the search's boards, are this times sqrt(p (1 - p)) percent.
_WIDE_OHMS = (10, 1e8)
_WIDE_FARADS = (1e-11, 1e-4)


def explain(best: Outcome) -> InfeasibleError:
    """The error for a search that found nothing better than this."""
    problem, design, error = best.job.problem, best.design, best.error
    if not design and isinstance(error, TopologyLimitError | RangeError):
        if not error.cures and (found := _setting_in_the_way(problem)):
            return cured(error, *found[1])
        return cured(error, *_other_opamp(problem)) if isinstance(error, RangeError) else error
    if design and error:
        return InfeasibleError(f"{error}\nChoose another op-amp, or ease the spec.", design)
    if design and best.met and problem.options.min_yield:
        return _yield_failure(design, problem.options.min_yield)
    if design and best.missed_limits and not best.shortfall[0]:
        return _limit_failure(problem, design, [x for x in design.limits.figures if x.name in best.missed_limits])
    cause = str(error or "no circuit was found.")
    if design:
        what = "this spec" if design.spec.limits else "this mask"
        nearest = f"In the nearest, of order {design.order}, {'; '.join(design.misses)}."
        cause = f"no circuit was found that meets {what}. {nearest}"
    reason, cures = obstacle(problem)
    return cured(InfeasibleError(f"{cause}\n{reason}", design), *cures)


def _limit_failure(problem: Problem, nearest: Study, missed: list[FigureLimit]) -> InfeasibleError:
    """The cure is the limits eased to the nearest design's figures. Without their pull the search may stop short of
    that design, so a trial must bear it out."""
    figures = {limit: float(limit.compute(nearest.probe)) for limit in missed}
    eased = {limit.keyword: limit.eased(figure, _EASED) for limit, figure in figures.items()}
    what = "with so few op-amps" if list(eased) == ["max_opamps"] else "within the limits"
    cause = (
        f"no circuit was found {what}. In the nearest, {'; '.join(nearest.misses)}.\n"
        f"You could {', or '.join(limit.cure for limit in missed)}."
    )
    error = InfeasibleError(cause, nearest)
    if not eased.keys() <= KEYWORDS.keys():
        return error
    limits = dict(problem.spec.limits) | {x.keyword: parse_value(eased[x.keyword], x.unit) for x in missed}
    trial = replace(problem, spec=replace(problem.spec, limits=tuple(limits.items())))
    is_sound = not problem.options.explains or _works(trial, trial.setup, work=USUAL_WORK)
    return cured(error, eased if is_sound else dict.fromkeys(eased))


def _yield_failure(best: Study, wanted: float) -> InfeasibleError:
    limits, parts = Grid.of(best.spec, best.target).limits, best.board.setup.parts
    cause = f"the best yield found is {best.build_yield:.1%} (order {best.order}); min_yield is {wanted:.1%}."
    percent = math.floor(
        100 * best.build_yield - 1 - _YIELD_DOUBT * math.sqrt(best.build_yield * (1 - best.build_yield))
    )
    lower: Cure = {"min_yield": f"{percent}%" if percent > 0 else None}
    if railed := best.railed:
        return cured(InfeasibleError(f"{cause}\n{railed}", best), {"coupling": "ac"}, lower)
    for r_tol, c_tol in ((min(r, parts.r_tol), min(c, parts.c_tol)) for r, c in _GRADES if not parts.stock):
        tighter = replace(best.board.setup, parts=replace(parts, r_tol=r_tol, c_tol=c_tol))
        if pass_rate(replace(best.board, setup=tighter), limits, 2000, seed=2) >= wanted + (1 - wanted) / 4:
            grades = {"r_tol": r_tol, "c_tol": c_tol}
            tight = {key: f"{100 * x:g}%" for key, x in grades.items() if x < getattr(parts, key)}
            return cured(InfeasibleError(f"{cause}\nParts of a tighter tolerance would reach it.", best), tight, lower)
    return cured(InfeasibleError(f"{cause}\nTighter parts would not reach it: ease the mask.", best), lower)


def _works(problem: Problem, setup: Setup, shopping: bool = False, work: float = _SHORT_WORK) -> Study | None:
    """A design that meets the spec with this other setup, if a short search finds one."""
    options, budget = replace(problem.options, min_yield=None), problem.budget.share(work, for_diagnosis=True)
    if budget.is_spent:
        return None
    found = search([Problem(problem.spec, setup, options, shopping, budget, trial=True)], _SHORT_ORDERS)
    return found.design if found.met else None


def obstacle(problem: Problem) -> Finding:
    """Find what stands in the way by taking it away and searching again, so that the cure is known to work."""
    setup, parts = problem.setup, problem.setup.parts
    if problem.options.explains:
        if parts.stock and (missing := _shopping_list(problem)):
            listed = (f"{n} x {format_value(value, UNITS[kind])}" for (kind, value), n in sorted(missing.items()))
            return f"The stock cannot meet the spec. It would if you buy {', '.join(listed)}.", []
        if finding := _setting_in_the_way(problem):
            return finding
        if not setup.opamp.is_ideal and (found := _works(problem, replace(setup, opamp=IDEAL))):
            return _opamp_needed(problem, found.min_gbw or problem.spec.fmax)
    rounded = parts.resistors != "exact"
    ideas = {
        "use finer series": rounded and not parts.stock,
        "allow pairs": rounded and not parts.pairs,
        "choose a faster op-amp": not setup.opamp.is_ideal,
        "ease the spec": True,
    }
    cut_short = "The search reached its limit of work, so a circuit may yet exist. " if problem.budget.is_spent else ""
    return f"{cut_short}You could {', or '.join(idea for idea, applies in ideas.items() if applies)}.", []


def _setting_in_the_way(problem: Problem) -> Finding | None:
    suspects = _suspects(problem) if problem.options.explains else ()
    return next((finding for finding, freed in suspects if _works(freed, freed.setup)), None)


def _other_opamp(problem: Problem) -> list[Cure]:
    spec, setup = problem.spec, problem.setup
    names = better_opamps(spec, setup)[:1] if problem.options.explains and not setup.opamp.is_ideal else []
    return [{"opamp": name} for name in names if _works(problem, replace(setup, opamp=OpAmp.named(name)))]


def _suspects(problem: Problem) -> Iterator[tuple[Finding, Problem]]:
    """Each thing that the user set and that may be the limit, and the problem without it."""
    setup, parts, options = problem.setup, problem.setup.parts, problem.options

    def without(cause: str, cure: Cure, freed: Setup) -> tuple[Finding, Problem]:
        return (cause, [cure]), replace(problem, setup=freed)

    if setup.output_rc:
        cause = "The output RC is the limit: its pole lies too low. Use a smaller R or C in output_rc."
        yield without(cause, {"output_rc": None}, replace(setup, output_rc=None))
    if setup.shifts and not problem.spec.is_timed:
        coupled = replace(problem, spec=with_ends(problem.spec, ac := replace(setup, coupling="ac")), setup=ac)
        yield ("The shift of level is the limit.", [{"coupling": "ac"}]), coupled
    if setup.fixed:
        yield without("The fixed values are the limit: free some of them.", {"fixed": None}, replace(setup, fixed=()))
    elif not options.automatic:
        usual = parse_options(problem.spec, setup, prefer=options.prefer)
        yield ("The topology is the limit.", [{"topology": None}]), replace(problem, options=usual)
    ohms, farads = ((min(ends), max(ends)) for ends in (parts.r_range + _WIDE_OHMS, parts.c_range + _WIDE_FARADS))
    if not parts.stock and (wider := replace(parts, r_range=ohms, c_range=farads)) != parts:
        typed = {"r_range": tuple(map(format_value, ohms)), "c_range": tuple(map(format_value, farads))}
        cause = "The parts' ranges are the limit."
        if setup.coupling == "ac":
            cause += " If it is the coupling capacitor that is too large, raise the foot of band."
        yield without(cause, typed, replace(setup, parts=wider))


def _opamp_needed(problem: Problem, uncorrected: float) -> Finding:
    """`uncorrected` is the gain-bandwidth that a design for ideal op-amps needs, which bounds the answer."""
    spec, setup, model = problem.spec, problem.setup, problem.setup.opamp

    def enough(gbw: float) -> bool:
        return bool(_works(problem, replace(setup, opamp=replace(model, gbw=gbw, gbw_range=None))))

    others = _other_opamp(problem)
    steps = [gbw for gbw in _GBW_STEPS if model.gbw < gbw < 10 * max(uncorrected, model.gbw)]
    if (least := bisect_left(steps, True, key=enough)) < len(steps):
        lower = ", or lower fmax" if spec.kind in ("highpass", "bandstop", "allpass") else ""
        cause = f"The op-amp is too slow: choose one with a gain-bandwidth of {hertz(steps[least])}{lower}."
        return cause, others or ladder_instead(spec, setup)
    cause = "The op-amp is the limit. Choose one with more gain and room to swing, and less output resistance."
    return cause, others


def _shopping_list(problem: Problem) -> Counter[Piece]:
    """Few parts that make the stock enough, or none if no such list is found."""

    def plus(bought: Counter[Piece]) -> Setup:
        stock = (*problem.setup.parts.stock, *(StockItem(*piece, count) for piece, count in bought.items()))
        return replace(problem.setup, parts=replace(problem.setup.parts, stock=stock))

    bought: Counter[Piece] = Counter()
    for _ in range(_MOST_LISTS):
        if not (found := _works(problem, plus(bought), shopping=True)):
            break
        bought += overdrawn(found.board)
        if _works(problem, plus(bought)):
            for piece in sorted(bought)[:_MOST_DROPPED]:
                fewer = Counter({other: count for other, count in bought.items() if other != piece})
                bought = fewer if fewer and _works(problem, plus(fewer)) else bought
            return bought
    return Counter()
