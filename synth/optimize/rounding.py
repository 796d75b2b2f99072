"""The one rounding: capacitors and inductors first, then resistors to make up for them, then steps of one or two."""

import math
from collections.abc import Iterator
from itertools import combinations, product

import numpy as np

from spice.arrays import Array
from synth.optimize.circuit import ENOUGH, CircuitObjective
from synth.optimize.coarse import CoarseObjective
from synth.optimize.descent import descend
from synth.optimize.objective import Task

_ROUNDS = 4  # The descent is run at most this many times, each with a fresh focus.
_STEPS = 7  # Each run takes at most this many steps.
_REFITTING_STEPS = 5  # This many refit the resistors to a set of capacitors.
_SETTLED = 0.12  # A round that changes the cost by less than this is the last.
_HOPE = 4  # The score is hoped to rise by at most this many times a round's gain.
_HOPELESS = -0.3  # Below this score, the yield that was asked is out of reach.
_CONDITION = 1e10  # The metric is kept from being stiffer than this many times along one move than along another.
_BEAM = 200  # This many partial roundings are kept in hand.
_REACTIVE_SETS = 2  # This many roundings of the capacitors are refitted.
_RESISTOR_SETS = 8  # This many roundings of the resistors are tried on the objective itself.
_MOVES = 8  # So are this many steps to neighbouring values.
_STEPPINGS = 5  # Those steps are taken at most this many times.
_COARSE_STEPPINGS = 12  # Among coarse values, they are taken this many times.
_SCATTERED = 250  # Each time, this many steps of several variables at once are drawn.


def refine(task: Task) -> dict[str, float]:
    """Standard values for the task's free parts, by name. The caller judges whether they are better than before."""
    if not task.shelves:
        return {}
    objective = CircuitObjective(task)
    return rounded(objective, optimum(objective, objective.start))


def optimum(objective: CircuitObjective, x: Array, rounds: int = _ROUNDS) -> Array:
    """The best exact values near these. The objective is left in focus there."""
    with np.errstate(all="ignore"):
        best = objective.focus(x)
        least, kept = objective.cost(x), x
        for turn in range(rounds):
            x = descend(objective, x, _STEPS)[1]
            now, before = objective.focus(x), best
            gained = least - objective.cost(x)
            if gained > -_SETTLED:
                best, least, kept = now, least - gained, x
            foreseen = best.score + _HOPE * max(now.score - before.score, _SETTLED)
            if turn and (not gained > _SETTLED or (objective.goal and foreseen < _HOPELESS)):
                break
            task = objective.task
            if task.work.left < 0 or (best.score > ENOUGH and not (task.aims or task.limits.figures)):
                break
        if kept is not x:
            objective.focus(kept)
    return kept


def rounded(objective: CircuitObjective, x: Array, steps: bool = True) -> dict[str, float]:
    """The standard values that do best near to these exact ones, by name. Without `steps`, the first guess."""
    standard = np.array([not shelf.exact for shelf in objective.shelves])
    reactive = standard & objective.is_reactive
    with np.errstate(all="ignore"):
        if reactive.any():
            count = _RESISTOR_SETS if reactive.all() else _REACTIVE_SETS
            sets = _roundings(objective, x, reactive, ~reactive)[:count]
            refitted = (descend(objective, y, _REFITTING_STEPS, ~reactive) for y in sets)
            x = min(refitted, key=lambda found: np.nan_to_num(found[0], nan=math.inf))[1]
        if (standard & ~reactive).any():
            x = min(_roundings(objective, x, standard & ~reactive, ~standard)[:_RESISTOR_SETS], key=objective.cost)
    return _by_name(objective, _stepped(objective, x) if steps else x)


def stepped(task: Task) -> dict[str, float]:
    """The standard values that are reached by steps alone from the circuit's own, which must be standard."""
    objective = CircuitObjective(task)
    return _by_name(objective, _stepped(objective, objective.start))


def _stepped(objective: CircuitObjective, x: Array) -> Array:
    """Move to the best of the neighbouring sets of values, for as long as that helps."""
    movable = np.flatnonzero([not shelf.exact for shelf in objective.shelves])
    is_coarse, random = objective.task.coarse, np.random.default_rng(1)
    with np.errstate(all="ignore"):
        judge = CoarseObjective(objective.task, x) if is_coarse else objective
        for _ in range((_COARSE_STEPPINGS if is_coarse else _STEPPINGS) if movable.size else 0):
            if isinstance(judge, CoarseObjective):
                near = list(judge.likeliest(_around(objective, x, movable, random), x))
            else:
                near = list(_foretold(objective, x, movable))
            cost = judge.cost(x)
            least, y = min(((judge.cost(y), y) for y in near), key=lambda trial: trial[0], default=(cost, x))
            if not least < cost - 1e-6:
                break
            x = y
            if objective.task.work.left < 0:
                break
    return x


def _by_name(objective: CircuitObjective, x: Array) -> dict[str, float]:
    values = (
        float(value if shelf.exact else shelf.around(value, 0)[0])
        for shelf, value in zip(objective.shelves, np.exp(x), strict=True)
    )
    return {name: value for group, value in zip(objective.groups, values, strict=True) for name in group}


def _roundings(objective: CircuitObjective, x: Array, chosen: Array, following: Array) -> Array:
    """Ways to round the `chosen` variables, the least harmful first, with those `following` moved to make up for it.

    It is a beam search for the nearest point of a lattice by the objective's metric, after Babai: each variable is
    rounded about the value that best makes up for those before it.
    """
    order = np.append(np.flatnonzero(chosen), np.flatnonzero(following))
    curvatures, axes = np.linalg.eigh(np.nan_to_num(objective.metric(x)[1][np.ix_(order, order)], posinf=0, neginf=0))
    factor = np.linalg.cholesky(axes / curvatures.clip(max(curvatures.max(), 1) / _CONDITION) @ axes.T)
    beam, harm = x[None].copy(), np.zeros(1)
    for k, variable in enumerate(order[: chosen.sum()]):
        shelf = objective.shelves[variable]
        options = np.log(shelf.around(np.exp(beam[:, variable]).clip(*shelf.values[[0, -1]]), 2))
        errors = (options - beam[:, variable]) / factor[k, k]
        total = np.nan_to_num(harm + errors**2, nan=np.inf).ravel()
        kept = np.argsort(total, kind="stable")[: min(_BEAM, np.isfinite(total).sum())]
        beam, harm = beam[kept % len(beam)], total[kept]
        beam[:, order] += errors.ravel()[kept, None] * factor[:, k]
    return beam


def _foretold(objective: CircuitObjective, x: Array, movable: Array) -> Iterator[Array]:
    """The steps of one or two variables to a neighbouring value that the metric says are best."""
    variables, (gradient, metric) = np.repeat(movable, 2), objective.metric(x)
    near = [objective.shelves[k].around(np.exp(x[k] + 1e-9), 2)[[0, 2]] for k in movable]
    moves = np.log(np.concatenate(near)) - x[variables]
    alone = gradient[variables] * moves + metric[variables, variables] * moves**2 / 2
    change = alone + alone[:, None] + metric[np.ix_(variables, variables)] * np.outer(moves, moves)
    change[variables >= variables[:, None]] = np.inf
    np.fill_diagonal(change, alone)
    for at in np.argsort(np.nan_to_num(change, nan=np.inf), axis=None)[:_MOVES]:
        pair, y = list(divmod(at, len(moves))), x.copy()
        if np.isfinite(change.flat[at]):
            y[variables[pair]] += moves[pair]
            yield y


def _around(objective: CircuitObjective, x: Array, movable: Array, random: np.random.Generator) -> Array:
    """Where steps are too long for the metric to judge, all those of one variable or two, and some of several."""
    each = np.eye(len(movable), dtype=int)
    pairs = [a * first + b * second for first, second in combinations(each, 2) for a, b in product((-1, 1), repeat=2)]
    scattered = random.choice([-1, 0, 0, 1], (_SCATTERED, len(movable)))
    moves = np.unique([*each, *-each, *2 * each, *-2 * each, *pairs, *scattered], axis=0)
    near = np.log([objective.shelves[k].around(np.exp(x[k] + 1e-9), 3)[:-1] for k in movable])
    points = np.tile(x, (len(moves), 1))
    points[:, movable] = near[np.arange(len(movable)), 2 + moves]
    return points[np.isfinite(points).all(axis=1) & moves.any(axis=1)]
