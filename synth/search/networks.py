"""The search for a board with several outputs: the first tree of stages that meets the spec."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from spice.errors import SpecError
from spice.solving import nodal
from synth.analysis.study import Study
from synth.analysis.tolerance.sampling import pass_rate
from synth.analysis.tolerance.tight import loose_parts
from synth.errors import InfeasibleError, RangeError
from synth.optimize.swapping import swapped
from synth.requirements.limits import Limits
from synth.search.outcome import overdrawn
from synth.spec import quadrature
from synth.spec.approximation.target import given_target
from synth.spec.cures import cured
from synth.spec.filter import MAX_ORDER, Spec
from synth.spec.outputs import cascade
from synth.spec.section import Section
from synth.spec.setup import Setup
from synth.synthesis.coupling import coupled
from synth.synthesis.options import Options
from synth.synthesis.problem import Problem
from synth.synthesis.reference import BUFFERED, referenced
from synth.synthesis.ways import Planner

_SLIGHT_SOURCE = 0.01  # A source resistance below this share of the input impedance needs no buffer.
_FURTHER_ORDERS = 2  # A quadrature network may take so many more sections, where rounding spoils the least order.
_MORE_TIGHT = 3  # The quick test of a yield takes this many times the tight parts that are allowed.
_BOARDS = 1000  # It is counted on this many boards.
_DOUBT = 0.03  # That count may be this much too low.


def solve_network(spec: Spec, setup: Setup, options: Options) -> Study:
    _check(spec, setup, options)
    tried: list[Study] = []
    for found in _designs(Problem(spec, setup, options)):
        if options.max_tight and not found.misses and _could_reach(found, options):
            tighter = [found, *found.tightened(options.max_tight)]
            found = next((x for x in tighter if x.build_yield >= (options.min_yield or 1)), tighter[-1])
        if not _flaws(found, options):
            return found
        tried.append(found)
        if found.board.tight and found.build_yield < (options.min_yield or 0):  # No other tree is much less sensitive.
            break
    best = min(tried, key=lambda x: (bool(x.faults), float(x.limits.shortfall(x.margins)), _lost(x)))
    error = RangeError if best.faults else InfeasibleError
    raise error(f"no circuit was found for this {spec.kind} network: {_flaws(best, options)[0]}. {_advice(best)}", best)


def _could_reach(found: Study, options: Options) -> bool:
    """False if the asked yield is missed even with far more tight parts than are allowed, taken by their effect alone.

    Choosing the best of them takes much longer.
    """
    board, limits, loose = found.board, found.coarse, loose_parts(found.board, found.board.tolerances)
    if not (options.min_yield and loose):
        return True
    each = dict(zip(loose, np.eye(len(loose), 1 + len(loose), 1), strict=True))  # Board 0 is the nominal one.
    values = {p.name: p.value * (1 + board.tolerances[p.name] * each[p.name]) for p in board.parts if p.name in loose}
    margins = limits.output_margins(lambda f, mix: board.response(f, values, mix)).values()
    effects = dict(zip(loose, np.sum([(x[1:] - x[0]) ** 2 for x in margins], axis=0), strict=True))
    chosen = sorted(loose, key=lambda name: -effects[name])[: _MORE_TIGHT * (options.max_tight or 0)]
    tighter = replace(board, tight=tuple((name, loose[name]) for name in chosen))
    return pass_rate(tighter, limits, _BOARDS, 0) >= options.min_yield - _DOUBT


def _lost(found: Study) -> float:
    """The share of boards that fail. It is not worth counting where the nominal one does."""
    return 1.0 if found.misses else 1 - found.build_yield


def _check(spec: Spec, setup: Setup, options: Options) -> None:
    if spec.passive:
        error = SpecError(f"a {spec.kind} network is built with op-amps.")
        raise cured(error, {"topology": None, "max_opamps": None})
    refused = {"ports": setup.ports != "single", "output_rc": setup.output_rc}
    for key, is_asked in (
        refused | {"trim": options.divider and options.automatic, "trimmers": options.trimmers}
    ).items():
        if is_asked:
            raise cured(SpecError(f"{key} is for a filter with one output."), {key: None})


def _designs(problem: Problem) -> Iterator[Study]:
    """In the order of preference. A quadrature network is tried again with its op-amps' lag allowed for, and then at
    the next order."""
    spec = problem.spec
    if spec.kind == "crossover":
        yield from _with_and_without_buffer(problem)
        return
    least = spec.order or 2
    for order in range(least, min(least + _FURTHER_ORDERS, MAX_ORDER) + 1):
        others = _with_and_without_buffer(replace(problem, spec=quadrature.of_order(spec, order)))
        yield (first := next(others))
        yield next(_with_and_without_buffer(replace(problem, spec=_predistorted(first))))
        yield from others


def _predistorted(found: Study) -> Spec:
    f, board, beyond = found.limits.outputs[0].f, found.board, []
    for name, k in board.taps:
        poles = (Section("allpass", stage.f0) for n in board.path_to(k) if (stage := board.stages[n]).f0)
        beyond.append(found.response(f, name) / cascade(poles, f))
    return quadrature.predistorted(found.spec, f, np.angle((beyond[0] / beyond[1]) ** 2) / 2)


def _with_and_without_buffer(problem: Problem) -> Iterator[Study]:
    """The input buffer comes first where something stands in series with the input."""
    planner, setup, loaded = Planner(problem), problem.setup, []
    if not setup.shifts:
        bare = _finished(planner, False)
        if setup.coupling == "ac" or setup.source > _SLIGHT_SOURCE * float(bare.probe.zin):
            loaded.append(bare)
        else:
            yield bare
    yield _finished(planner, True)
    yield from loaded


def _finished(planner: Planner, buffered: bool) -> Study:
    """The tree with its parts matched, and with any coupling and reference, which all the ways share."""
    problem = planner.problem
    target = given_target(problem.spec)
    limits = Limits.of(problem.spec, target, 4)
    with np.errstate(all="ignore"):
        tree = planner.tree(problem.spec.ways, buffered)
        board = swapped(tree.board(problem), [(x.found, x.row) for x in tree.stages], limits)
    if problem.setup.needs_biasing:
        board = referenced(coupled(board, limits, False), BUFFERED, False)
    return Study(problem.spec, target, board)


def _flaws(found: Study, options: Options) -> list[str]:
    """Why this design will not do; nothing, if it will."""
    if nodal.unstable_poles(found.board.circuit, found.spec.centre).size:
        return [f"it is unstable with this op-amp, {found.board.setup.opamp}"]
    if flaws := found.faults or found.misses:
        return flaws
    if overdrawn(found.board):
        return ["the stock has too few of the values that would do"]
    if options.min_yield and found.build_yield < options.min_yield:
        return [f"{found.build_yield:.1%} of boards meet it, where {options.min_yield:.1%} must"]
    return found.verify().problems if found.board.setup.opamp.macromodel else []


def _advice(best: Study) -> str:
    if best.faults:
        return "Change the supply, the gain or the op-amp."
    if any(best.margins[limit.name] < 0 for limit in best.limits.figures):
        return "Ease that limit, or choose another op-amp."
    if best.misses:
        return "Widen tol_db or tol_deg, or use a finer series of parts or a faster op-amp."
    return "Use tighter parts or more of them, or widen tol_db or tol_deg."
