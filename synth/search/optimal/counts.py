"""The sketches for each count of op-amps: the fullest that it can carry, and then the same with nulls taken away."""

import contextlib
from collections.abc import Generator, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from synth.parts.series import Parts
from synth.search.optimal import structures
from synth.search.optimal.prototypes import Sketch, sketch
from synth.search.optimal.structures import Sections
from synth.search.runner import Runner
from synth.spec.filter import MAX_ORDER
from synth.synthesis.budget import of_sketch
from synth.synthesis.problem import Problem

_FAIR = -0.3  # A prototype with this score is worth building.
_SAFE = 0.25  # This score is needed where a fuller prototype could stand in.
_HOPEFUL = -0.65  # This one is enough for a board so small that it is cheap to try.
_NEAR = -1.5  # From this score, a second kind of start might do.
_EVERY = 7  # Beyond this count of op-amps, only every second one is tried at first.
_FIRST_FEW = 4  # This many from the least are tried in any case.
_AHEAD = 3  # An executor is handed this many counts at a time.
_TIGHT = 0.01  # This is a tight capacitor's tolerance.


class Level(NamedTuple):
    """`worthy` are those worth building. `best` has the highest score, and `work` is what they all took."""

    opamps: int
    worthy: list[Sketch]
    best: Sketch | None
    work: float


def goal_of(problem: Problem) -> float:
    assert problem.options.min_yield
    return problem.options.min_yield


def modelled_parts(problem: Problem, count: int) -> Parts:
    """With `max_tight`, all of the capacitors are taken to be somewhat tighter."""
    parts = problem.setup.parts
    loose = max(1 - (problem.options.max_tight or 0) / (2 * count), 0)
    return replace(parts, c_tol=max(loose * parts.c_tol, min(_TIGHT, parts.c_tol))) if loose < 1 else parts


def levels(problem: Problem, runner: Runner) -> Generator[Level, None, None]:
    """By rising count. One that was stepped over is taken after all, if the next has a worthy sketch."""
    most = int(dict(problem.spec.limits).get("max_opamps", MAX_ORDER))
    counts = [count for count in range(1, min(most, MAX_ORDER) + 1) if any(_orders(problem, count))]
    dense = max(_EVERY, counts[0] + _FIRST_FEW) if counts else 0
    planned = [count for count in counts if count <= dense or (count - dense) % 2 == 0 or count == counts[-1]]
    with contextlib.closing(runner.map(partial(level, problem), planned, _AHEAD)) as found:
        for each in found:
            if each.worthy and each.opamps - 1 in set(counts) - set(planned):
                yield level(problem, each.opamps - 1)
            yield each


def _orders(problem: Problem, count: int) -> list[int]:
    """Those within reach that this many op-amps can carry, with passive poles where they help."""
    spec = problem.spec
    if spec.kind == "bandstop":
        orders = [count]
    elif spec.kind == "bandpass":
        orders = [count] if count % 2 else [count, count + 1]
    else:
        orders = [2 * count + 1, 2 * count] if count > 1 else [3, 2, 1]
    return [order for order in orders if structures.within_reach(spec, order)]


def level(problem: Problem, count: int) -> Level:
    spec, options, tried = problem.spec, problem.options, list[Sketch]()
    if problem.setup.differential_out:  # no such stage has a null
        options = replace(options, first_choice=tuple(t for t in options.first_choice if "notch 2" not in t.builds))

    def sketched(starts: list[Sections]) -> Sketch:
        tried.append(sketch(spec, modelled_parts(problem, count), goal_of(problem), starts))
        return tried[-1]

    def thinned(top: Sketch) -> Iterator[Sketch]:
        while less := structures.without_a_null(spec, top.sections, options):
            before, top = top, sketched([less])
            if top.score < min(_SAFE, before.score):
                return
            yield top

    worthy: list[Sketch] = []
    for order in _orders(problem, count):
        starts = structures.starts(spec, options, order)
        if spec.kind == "bandpass" and order > count:
            if count > _FIRST_FEW and tried and not _NEAR < max(x.score for x in tried) < _SAFE:
                continue
            starts = [*filter(None, map(structures.with_real_poles, starts))]
        if not starts:
            continue
        top = sketched(starts)
        found = [top, *(thinned(top) if top.score > _NEAR else ())]
        worthy += [each for each in found if each.score > (_FAIR if count > _FIRST_FEW else _HOPEFUL) and each.met]
        if not worthy and len(spec.fpass) == 1 and not spec.is_timed:  # a lower order can do no better
            break
    best = max(tried, key=lambda each: (each.met, each.score), default=None)
    return Level(count, worthy, best, sum(of_sketch(len(each.sections), spec.is_timed) for each in tried))
