"""LC ladders that work with real inductors.

`prototypes` and `transforms` give the textbook's exact values, and `starts` lists those worth trying. Each start is
then optimised with its losses and strays in place, and rounded.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from spice.errors import SpecError
from synth.analysis.resonators import resonators, tuned_yield
from synth.analysis.study import Study
from synth.errors import InfeasibleError, TopologyLimitError
from synth.keywords import RESPONSES
from synth.optimize.circuit import CircuitObjective
from synth.optimize.coarse import overdraws
from synth.optimize.objective import Task, Work
from synth.optimize.rounding import optimum, rounded, stepped
from synth.parts.series import Parts
from synth.requirements.base import decibels, squared
from synth.spec.approximation import mask
from synth.spec.cures import cured
from synth.spec.filter import Spec
from synth.spec.passive import KINDS_OF_LADDERS, OF_ACTIVE_BOARDS, as_passive
from synth.spec.setup import Setup
from synth.synthesis.ladder.prototypes import ladders, matched_ratio
from synth.synthesis.ladder.starts import MOST_ORDER, Start, needs_tuning, shapes, starts
from synth.synthesis.options import Options
from synth.synthesis.passive import (
    as_design,
    first_that_serves,
    search_yield,
    shelf_for,
    shelves_of,
    task_for,
    with_values,
)

Ties = tuple[tuple[str, ...], ...]
_MOST_STARTS = 10
_FAR_SHORT = -3.0  # Where exact values score less than this, no search among standard ones will meet the spec.
_WORK = 4e8  # All the starts together may take this much work, which is some seconds' worth.
_RESERVE = 0.55  # This share of it is spent on further starts only once some ladder has met the spec.
_FOR_SYMMETRY = 0.01  # Equal parts are worth this much yield, about the error of its count.
_ONCE_TUNED = 0.8  # A ladder that must be tuned is given more parts, if that brings its yield up to this.
_FURTHER_LOSS = 0.7  # With no `max_loss`, flattening the pass band may cost this many more decibels than its ripple.
_USUAL_OHMS = 50


def design_ladder(spec: Spec, setup: Setup, options: Options) -> Study:
    """The ladder of the fewest parts that meets the spec."""
    if not (found := starts(spec, setup)):
        raise _refusal(spec, setup)
    is_tuned = needs_tuning(spec, setup) and not options.min_yield
    rate_of = tuned_yield if is_tuned else search_yield

    def designs() -> Iterator[Study]:
        work, reserve = Work(_WORK), _RESERVE * _WORK
        for start in found[:_MOST_STARTS]:
            yield (design := _finished(start, spec, setup, is_tuned, work))
            reserve = reserve if design.misses else 0
            if work.left < reserve:
                return

    try:
        return first_that_serves(designs(), options, "an LC ladder", rate_of, _ONCE_TUNED * is_tuned)
    except InfeasibleError as error:
        if error.best and not spec.is_strict:
            return error.best
        hint = "Inductors of a higher Q, as in Parts(l_q=100), and tighter parts give more room."
        raise InfeasibleError(f"{error} {hint}", error.best) from None


def _finished(start: Start, spec: Spec, setup: Setup, is_tuned: bool, work: Work) -> Study:
    """The start in standard values. With exact, lossless parts, the textbook's values need no more.

    Parts that are equal in a named response's textbook ladder stay so, unless that costs yield.
    """
    if start.target.prototype:
        spec = replace(spec, response=start.target.prototype.response)
    design, parts = as_design(start.arms, start.label, spec, start.target, setup), setup.parts
    is_textbook = parts.inductors == parts.capacitors == "exact" and not (parts.l_q or parts.stock or setup.fixed)
    if is_textbook and spec.response != "optimal" and not design.misses:
        return design
    if not (ties := _equals(design) if start.target.prototype else ()):
        return _optimised(design, start, is_tuned, work)

    def standing(found: Study) -> float:
        if found.misses or overdraws(parts, found.board.parts):
            return -1 - float(found.limits.shortfall(found.margins))
        return tuned_yield(found) if is_tuned else search_yield(found)

    if (
        tied := standing(symmetric := _optimised(design, start, is_tuned, work, ties))
    ) + _FOR_SYMMETRY >= 1 or work.left < 0:
        return symmetric
    free = _optimised(design, start, is_tuned, work)
    return free if standing(free) > tied + _FOR_SYMMETRY else symmetric


def _equals(design: Study) -> Ties:
    """The groups of free parts that have one value."""
    groups, free = defaultdict[str, list[str]](list), shelves_of(design)
    for part in (part for part in design.board.parts if part.name in free):
        groups[f"{part.kind} {part.value:.4g}"].append(part.name)
    return tuple(tuple(names) for names in groups.values() if names[1:])


def _optimised(exact: Study, start: Start, is_tuned: bool, work: Work, ties: Ties = ()) -> Study:
    design, parts = replace(exact, spec=_with_loss_held(exact)), exact.board.setup.parts
    held = "L" if start.is_coupled and start.paired else ()  # Such resonators keep one inductor, a standard one.
    # The skirts of coupled resonators lean to one side of the prototype's. With no mask, a limit holds their band.
    keep_shape = bool(start.target.prototype) and (exact.spec.has_mask or not start.is_coupled)

    def task(design: Study, any_value: Sequence[str] = (), ties: Ties = ()) -> Task:
        shelves = {name: x for name, x in shelves_of(design).items() if not name.startswith(held)}
        shelves |= dict.fromkeys(any_value, shelf_for(replace(parts, capacitors="exact", stock=()), "C", "lc"))
        tuned, ties = resonators(design.board) if is_tuned else {}, tuple(x for x in ties if x[0] in shelves)
        return replace(task_for(design, shelves), ties=ties, keep_shape=keep_shape, tuned=tuned, work=work)

    fine = [names[0] for names in resonators(design.board).values()] if not parts.pairs else list(shelves_of(design))
    fine = [name for name in fine if start.paired and name in shelves_of(design) and name.startswith("C")]
    if (first := task(design, fine, ties)).shelves:
        objective = CircuitObjective(first)
        x = optimum(objective, objective.start)
        has_hope = objective.focus(x).score > _FAR_SHORT
        design = _split(with_values(design, rounded(objective, x, steps=has_hope)), fine)
        if has_hope:  # The circuit as it now stands has any pairs, its own strays, and their peaks in its grid.
            design = with_values(design, stepped(task(design, ties=_equals(design) if ties else ())))
    design = replace(design, spec=exact.spec)
    return design if exact.spec.has_mask else _levelled(design)


def _with_loss_held(design: Study) -> Spec:
    """A mask is measured from the pass band's own peak, so a search could meet it by throwing power away."""
    spec, limits = design.spec, design.coarse
    if "max_loss" in dict(spec.limits):
        return spec
    level = decibels(squared(design.response(limits.f[: limits.passes])) / spec.gain**2)
    most = -float(max(level.min(), level.max() - 6)) + spec.allowance + _FURTHER_LOSS
    return replace(spec, limits=(*spec.limits, ("max_loss", max(most, _FURTHER_LOSS))))


def _split(design: Study, names: list[str]) -> Study:
    """Each of these capacitors as the one or two standard ones that come nearest to its value."""
    (stage,), shelf = design.stages, shelf_for(replace(design.board.setup.parts, pairs=True), "C", "lc")
    pieces = dict(stage.pieces)
    for name in names:
        (wanted,) = pieces[name]
        options = np.append(shelf.around(wanted, 0), shelf.extra(wanted))
        pieces[name] = shelf.pieces(float(options[np.nanargmin(np.abs(options - wanted))]))
    return replace(design, board=replace(design.board, stages=(replace(stage, pieces=pieces),)))


def _levelled(design: Study) -> Study:
    """With its target lowered by the loss that it has, since only its shape is judged."""
    limits = design.limits
    ratio = squared(design.response(limits.f[: limits.passes])) / limits.wanted
    return replace(design, target=replace(design.target, gain=design.target.gain * (ratio.max() * ratio.min()) ** 0.25))


def _refusal(spec: Spec, setup: Setup) -> InfeasibleError:
    """Why there is no ladder to start from."""
    name, bases = RESPONSES[spec.response], [base for base, _ in shapes(spec, setup)]
    freer: list[dict[str, Any]] = [{"response": "optimal"}] if spec.has_mask and spec.response != "optimal" else []
    if not bases:
        most = min(spec.max_order or MOST_ORDER, MOST_ORDER)
        cause = f"no {name} ladder of order {most} or less meets this mask. Widen the transition band, or ease astop."
        steepest = mask.least_order(replace(spec, response="elliptic"))
        return cured(InfeasibleError(cause), *(freer if steepest and steepest < most else []))
    if any(next(ladders(base, setup.source, setup.load), None) for base in bases):
        return InfeasibleError(
            "between this source and load, a ladder needs values that are not sold, or that the stock lacks. Choose "
            "another source and load, or a wider band, or op-amps."
        )
    base, odd = bases[0], {"order": bases[0].order + 1}
    if base.order % 2 == 0 and len(base.zeros) == base.order:
        cause = f"at an even order the {name} response never falls to nothing, and every ladder's does."
        return cured(TopologyLimitError(cause), *(freer or [odd]))
    if matched_ratio(base) < 1:
        load = float(f"{setup.source * matched_ratio(base) * 0.9995:.4g}")
        cause = f"at order {base.order} the {name} response has a loss at DC, which needs unequal source and load."
        return cured(TopologyLimitError(cause), *(freer or [*[odd] * bool(base.ripple), {"load": load}]))
    cause = f"this {name} ladder needs a negative part. Lower its order{', or raise astop' if base.astop else ''}."
    return cured(TopologyLimitError(cause), *freer)


def would_serve(spec: Spec, setup: Setup) -> dict[str, Any] | None:
    """The changes of keywords that ask for a ladder in place of op-amps, if one is likely to do. It is quick."""
    if spec.passive or spec.kind not in KINDS_OF_LADDERS or spec.gain > 1 or setup.sets_levels or setup.output_rc:
        return None
    ohms = setup.source or (setup.load if setup.load < math.inf else _USUAL_OHMS)
    changes: dict[str, Any] = {"topology": "lc", "opamp": None, "supply": None}
    changes |= {"gain": None} if spec.gain != 1 else {}
    changes |= {"source": ohms} if not setup.source else {}
    changes |= {"load": ohms} if setup.load == math.inf else {}
    changes |= {"response": "optimal"} if spec.has_mask and spec.response != "optimal" else {}
    ends = Setup(Parts(), source=ohms, load=changes.get("load", setup.load))
    try:
        asked = as_passive(replace(spec, response=changes.get("response", spec.response)), "lc", ends)
        fits = not dict(spec.limits).keys() & {*OF_ACTIVE_BOARDS, "min_zin"} and bool(starts(asked, ends))
    except (SpecError, InfeasibleError):
        return None
    return changes if fits else None
