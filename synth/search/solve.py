"""From a spec to a design, or to an error that gives the cause and the cure."""

import contextlib
import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from synth.analysis.study import Study
from synth.errors import InfeasibleError
from synth.keywords import RESPONSES
from synth.search.attempt import build, first_job
from synth.search.bounds import refusal
from synth.search.diagnosis import explain, obstacle
from synth.search.following import follow
from synth.search.moves import meet_edge
from synth.search.networks import solve_network
from synth.search.optimal.candidates import climb
from synth.search.outcome import Outcome, rank
from synth.search.queue import orders, pursue, search
from synth.search.runner import Runner
from synth.spec.approximation import mask
from synth.spec.cures import advice, with_cures
from synth.spec.filter import Spec
from synth.spec.setup import Setup
from synth.synthesis import placement
from synth.synthesis.ladder import design_ladder
from synth.synthesis.options import Options
from synth.synthesis.problem import Problem
from synth.synthesis.rc import design_rc

_AUTO_TIMED: tuple[str, ...] = ("bessel", "butterworth", "linkwitz-riley", "equiripple-0.05", "equiripple-0.5")
_AUTO_TIMED += ("gaussian-12db", "gaussian-6db", "chebyshev1", "chebyshev2", "elliptic")
_AIM = 0.99  # The optimal response aims at this yield, where none is asked.
_BOUGHT = 2  # An op-amp counts as this many parts, since it needs a bypass capacitor too.
_PREFERRED: dict[str, Callable[[Study], Any]] = {  # Each preference is for less of its figure.
    "noise": lambda design: design.figures.noise,
    "power": lambda design: (design.figures.current, design.figures.opamps),
    "parts": lambda design: (design.figures.parts + _BOUGHT * design.figures.opamps, design.figures.opamps),
    "yield": lambda design: -design.build_yield,
}
_WORK_RELAXED = 200  # Each try of `relax` may do this much work.
_RELAXED = (1, 0.99, 0.96, 0.9, 0.75, 0.5)  # `relax` tries these shares of what the highest order attenuates.
_NEAREST = 0.97  # The nearest miss in an error is built to this share of it.


def solve(spec: Spec, setup: Setup, options: Options, runner: Runner | None = None) -> Study:
    runner = runner or Runner()
    problem = Problem(spec, setup, options, budget=runner.budget.share())
    if spec.ways:
        return solve_network(spec, setup, options)
    if spec.passive:
        return (design_ladder if spec.passive == "lc" else design_rc)(spec, setup, options)
    if spec.table and not spec.sections:
        return follow(problem)
    return _cascade(problem, runner)


def _cascade(problem: Problem, runner: Runner) -> Study:
    if error := refusal(problem.spec, problem.setup):
        raise error
    found = _preferred(problem, runner) if problem.options.prefer in _PREFERRED else _solved(problem, runner)
    return replace(found, record=tuple(problem.record))


def _preferred(problem: Problem, runner: Runner) -> Study:
    """A preference is a change of weights, which can lead the search astray. So the usual design is found first."""
    options = problem.options

    def rivals() -> list[Study]:
        if not problem.budget.is_spent:
            problem.note(f"The search starts again with the weights for {options.prefer}.")
            with contextlib.suppress(InfeasibleError):
                return [_solved(replace(problem, options=replace(options, explains=False)).afresh(), runner)]
        return []

    try:
        usual = _solved(replace(problem, options=replace(options, prefer="balanced")), runner)
    except InfeasibleError:
        if not (found := rivals()):
            raise
        return found[0]
    best = min([*rivals(), usual], key=lambda design: (bool(design.misses), _PREFERRED[options.prefer](design)))
    problem.note(f"The {'first' if best is usual else 'second'} search wins on {options.prefer}.")
    return best


def _solved(problem: Problem, runner: Runner) -> Study:
    spec, options = problem.spec, problem.options
    if spec.response == "optimal":
        return _optimal(problem, runner)
    names = placement.contenders(spec, _responses(spec), options.halves) if spec.has_mask else [spec.response]
    named = [replace(problem, spec=replace(spec, response=name)).afresh() for name in names]
    named = [x for x in named if _can_build(x)] or named
    if spec.has_mask and not any(map(orders, named)):
        return _beyond_max_order(named[0])
    best = search([x for x in named if not spec.has_mask or orders(x)])
    if best.design and _will_do(best):
        return best.design
    if best.design and not spec.is_strict and _keeps_polarity(best.design):
        reason, cures = obstacle(problem)
        return replace(best.design, notes=(f"{reason} {advice(cures)}".strip(),))
    error = explain(best)
    if named[1:] and not best.met:  # The cures were tried on one response, which a search of all might not get to.
        with_cures(error, [cure | {"response": best.job.problem.spec.response} for cure in error.cures])
    raise error


def _can_build(problem: Problem) -> bool:
    """False if the response has nulls, and the topologies that are allowed have none."""
    nulls = problem.spec.response in ("chebyshev2", "elliptic") and problem.spec.kind != "bandstop"
    return not nulls or ("notch 2" in problem.options.builds and not problem.setup.differential_out)


def _will_do(best: Outcome) -> bool:
    """The search holds out for a little more than `min_yield`. With nothing better, just that is enough."""
    wanted = best.job.problem.options.min_yield
    if not (best.design and best.met and wanted):
        return best.met
    is_near = best.satisfies or best.rate >= wanted
    return (is_near and best.reports_it) or best.design.build_yield >= wanted


def _keeps_polarity(found: Study) -> bool:
    """Op-amps that are far too slow can lag by half a turn, whichever way the stages are wired."""
    return not found.limits.polarity_misses(found.response(found.limits.f))


def _optimal(problem: Problem, runner: Runner) -> Study:
    spec, asked = problem.spec, problem.options.min_yield
    aimed = replace(problem, options=replace(problem.options, min_yield=asked or _AIM))
    named = replace(spec, response="auto")
    if spec.is_timed and not asked:  # Yield is not to be bought with a higher order than a named response needs.
        aimed = replace(aimed, spec=replace(spec, max_order=_named_order(named) or spec.max_order))
    best = None if problem.options.halves else climb(aimed, runner)
    if best and best.design and best.met:
        if asked and not _will_do(best):
            raise explain(best)
        found = replace(best.design, spec=spec)
        reached = _will_do(best)
    elif best and problem.budget.is_spent:
        raise explain(best)
    else:  # Some circuits take only a named response's sections, and that search knows more rescues.
        try:
            found = _solved(replace(problem.afresh(), spec=named), runner)
        except InfeasibleError as error:
            raise explain(best) if best and best.design and not error.best else error from None
        note = f"No optimal shape was found for this circuit, so this one is {RESPONSES[found.spec.response]}."
        return replace(found, notes=(*found.notes, note if asked else f"{note} For yield, ask for min_yield."))
    return found if reached else replace(found, notes=(*found.notes, _short_of_aim(found, aimed.spec)))


def _named_order(spec: Spec) -> int | None:
    """The least that any named response needs."""
    with contextlib.suppress(InfeasibleError):
        return placement.least_order(replace(spec, response=placement.contenders(spec, _AUTO_TIMED, False)[0]), False)
    return None


def _short_of_aim(found: Study, searched: Spec) -> str:
    capped = searched.max_order != found.spec.max_order
    cure = (
        f"Ask for min_yield='{_AIM:.0%}' to allow a higher order" if capped else "Use tighter parts, or ease the spec"
    )
    where = f" at order {searched.max_order}, which a named response needs" if capped else ""
    return f"A yield of {_AIM:.0%} is out of reach{where}: the best design found has {found.build_yield:.1%}. {cure}."


def _responses(spec: Spec) -> tuple[str, ...]:
    if spec.response != "auto":
        return (spec.response,)
    return _AUTO_TIMED if spec.is_timed else mask.CLASSICAL


def _beyond_max_order(problem: Problem) -> Study:
    """With `relax`, the best that the highest order gives. Otherwise that is the nearest miss in the error."""
    spec, options = problem.spec, problem.options
    (order, reach), shares = mask.furthest(spec, options.halves), _RELAXED if spec.relax else (_NEAREST,)
    for share in shares:
        eased = replace(spec, astop=spec.apass + share * (reach - spec.apass), edge="pass")
        job = first_job(
            replace(problem, spec=eased, options=replace(options, min_yield=None)).afresh(_WORK_RELAXED), order
        )
        if spec.relax and share == shares[-1]:
            best = pursue(job)
        else:
            best = meet_edge(Outcome(job)) or rank(
                Outcome(job), build(replace(job, setup=problem.setup, for_yield=False))
            )
        if spec.relax and best.design and best.met:
            built = math.floor(100 * (eased.astop + best.design.margins["attenuation"]) + 0.01) / 100
            note = f"relax: order {order} gives {built:.2f} dB of attenuation, where {spec.astop:.4g} dB was asked."
            return replace(best.design, spec=replace(spec, astop=min(built, spec.astop)), notes=(note,))
    if spec.relax:
        raise explain(best)
    zeros = "notch 2" in options.builds and options.family != "twin-t"
    error = mask.order_error(spec, spec.fstop, options.halves, zeros=zeros)
    error.best = best.design and replace(best.design, spec=spec)
    raise error
