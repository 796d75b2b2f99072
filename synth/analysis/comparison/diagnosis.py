"""Whether a board is in order, and which faults best explain its sweep if it is not."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from synth.analysis.comparison.estimation import Estimate, Estimator, Level
from synth.analysis.comparison.faults import Fault

SOUND = Fault("sound")
KNOWN_LEVEL = 0.3  # An instrument's gain is right to this many decibels, as a standard deviation.
ANY_LEVEL = Level(0.0, 200.0)
_SLACK = 8.0  # A board is plainly sound if tolerances this many times wider explain it no better.
_NO_BETTER = 8.0  # A fit counts as better only if it lowers the chi-square by more than this.
_CONVINCING = 18.0  # A fault is believed if it costs this much less than a sound board, which is odds of 8,000 to one.
_UNCALIBRATED = 12.0  # This is the cost of supposing that an instrument's level is off, where nothing says so.
_WORST_FIT = 3.0  # A board that explains a sweep leaves no more than this chi-square for each reading.
_NEARER = 0.7  # Where nothing explains a sweep, a fault is listed if it leaves less than this share of the misfit.
_NEIGHBOUR_DB = 2.1  # The next value of E12 changes a gain by up to this much.
_SCREENED = 32  # This many faults are given a first few steps.
_FITTED = 12  # This many faults are fitted to the end.


@dataclass(frozen=True, eq=False)
class Diagnosis:
    """`sound` is the nearest board with no fault, and `suspects` are the likeliest faults, if it is not in order.

    `shape_fits` is true if a sound board would explain the sweep at some other level.
    """

    sound: Estimate
    in_order: bool
    suspects: Sequence[Estimate] = ()
    shape_fits: bool = False


def most_misfit(estimator: Estimator) -> float:
    """The largest chi-square of a board that explains the sweep."""
    return _WORST_FIT * estimator.count


def _explains(estimator: Estimator, misfit: float) -> bool:
    return misfit <= most_misfit(estimator)


def diagnose(estimator: Estimator, faults: Sequence[Fault], level: Level | None) -> Diagnosis:
    """With no `level`, the instrument is thought to be calibrated, unless the sweep is better explained otherwise."""
    if estimator.readings.is_silent and level in (None, ANY_LEVEL):  # At a free level, any board gives only noise.
        level = Level(0.0, KNOWN_LEVEL)
    levels = {level: 0.0} if level else {Level(0.0, KNOWN_LEVEL): 0.0, ANY_LEVEL: _UNCALIBRATED}
    first, *others = (_with_cost(estimator.fitted([SOUND], x, 15)[0], cost) for x, cost in levels.items())
    loose = estimator.fitted([SOUND], next(iter(levels)), 15, _SLACK)[0]
    if _explains(estimator, first.misfit) and first.misfit < loose.misfit + _NO_BETTER:
        return Diagnosis(first, True)
    found: list[Estimate] = []
    for at, cost in levels.items():
        if not (found and _explains(estimator, 2 * found[0].misfit)):
            found += (_with_cost(x, cost) for x in _likeliest(estimator, faults, at))
            found.sort(key=lambda x: x.cost)
    sound = min([first, *others], key=lambda x: x.cost)
    better = [x for x in found if x.cost < sound.cost - _CONVINCING and x.misfit < sound.misfit - _NO_BETTER]
    if not _explains(estimator, sound.misfit):
        return Diagnosis(sound, False, _distinct([x for x in better if x.misfit < _NEARER * sound.misfit]))
    if better:
        return Diagnosis(sound, False, _distinct([x for x in found if x.cost < sound.cost]))
    # A wrong gain looks just like a wrong level. If a common fault gives that very gain, the board is not called sound.
    if sound is not first and abs(sound.level) > 4 * KNOWN_LEVEL:
        calibrated = [x for x in found if abs(x.level) < 3 * KNOWN_LEVEL and x.cost < sound.cost]
        near = abs(sound.level) < _NEIGHBOUR_DB
        if any(not x.fault.spread or near for x in calibrated):
            return Diagnosis(sound, False, _distinct(calibrated), shape_fits=True)
    return Diagnosis(sound, True)


def _with_cost(found: Estimate, cost: float) -> Estimate:
    return replace(found, cost=found.cost + cost)


def _likeliest(estimator: Estimator, faults: Sequence[Fault], level: Level) -> list[Estimate]:
    if not faults:
        return []
    best: dict[object, Fault] = {}
    for k in np.argsort(estimator.screened(faults, level), kind="stable"):
        best.setdefault((*faults[k].values, faults[k].cause), faults[k])
    tried = estimator.fitted(list(best.values())[:_SCREENED], level, 3)
    kept = sorted(tried, key=lambda found: found.cost)[:_FITTED]
    return estimator.fitted([found.fault for found in kept], level, 14)


def _distinct(found: Sequence[Estimate]) -> list[Estimate]:
    """The likeliest fault of each part, or of each pair of parts."""
    best: dict[tuple[str, ...], Estimate] = {}
    for estimate in found:
        if math.isfinite(estimate.cost):
            best.setdefault(tuple(estimate.fault.values), estimate)
    return list(best.values())
