"""Monte Carlo: build many boards from parts within tolerance, and judge each."""

import contextlib
import math
from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial, reduce
from numbers import Integral
from typing import Any

import numpy as np

from spice.arrays import Array
from spice.errors import SpecError
from spice.solving.twoport import terminated
from synth.analysis.tolerance import drift, engines
from synth.analysis.tolerance.grid import Grid, asked_null, depth_reference
from synth.analysis.tolerance.sampling import Sampler, Tolerances, batches, judge, pair_polynomials, tolerances_of
from synth.analysis.tolerance.spread import MonteCarlo, Spread
from synth.circuit.board import Board, Placed
from synth.circuit.realization import Realization
from synth.executors import check_executor_and_progress, in_order
from synth.keywords import choice
from synth.parts.component import parse_tolerance
from synth.requirements.base import decibels, squared
from synth.spec.parsing import whole_number
from synth.topologies.block import Block
from synth.topologies.sizing.shape import measure

MOST_TRIALS = {"fast": 10_000_000, "ngspice": 1_000_000}
MOST_POINTS = 10_000
_KEPT = 200  # The whole response is kept for this many boards.
_IN_FLIGHT = 256  # An executor holds this many batches at a time: enough for a cluster, and a bound on the memory.
_SWEEPS = 500  # An ngspice batch has this many sweeps, so that progress shows and Ctrl-C acts at once.


def stage_figures(board: Board, placed: Placed, values: Mapping[str, Array]) -> dict[str, Array]:
    """A stage's `f0`, `q`, `fz` and `gain`, as far as it has them, on each board."""
    section, setup = placed.stage.section, placed.stage.setup
    if isinstance(placed.stage.topology, Block):
        return {}
    with np.errstate(all="ignore"):
        if placed.stage.partner:
            shape = placed.stage.share_of(*pair_polynomials(board, placed, values))
        else:
            shaping = replace(placed.stage, pieces=placed.stage.topology.shaping(placed.stage.pieces))
            above, below = terminated(board.two_port(replace(placed, stage=shaping), values), setup.source, setup.load)
            terms = 1 + np.flatnonzero(below.reshape(len(below), -1).any(axis=1))[-1]
            shape = measure(list(above[:terms]), list(below[:terms]), section)
        f0 = shape.w0 / (2 * math.pi)
        figures = {"f0": f0, "q": shape.q, "fz": section.fz and f0 * np.sqrt(np.abs(shape.low / shape.high))}
        return {name: x for name, x in figures.items() if getattr(section, name)} | {"gain": shape.gain}


@dataclass(frozen=True, eq=False)
class _Batch:
    margins: dict[str, Array]
    stable: Array
    least: Array  # This and the next are squared gains, by frequency.
    most: Array
    kept: Array
    depth: Array
    stages: list[dict[str, Spread]]

    def with_worse(self, other: "_Batch") -> "_Batch":
        """The same boards under both conditions."""
        return _Batch(
            {name: np.minimum(x, other.margins[name]) for name, x in self.margins.items()},
            self.stable & other.stable,
            np.minimum(self.least, other.least),
            np.maximum(self.most, other.most),
            other.kept,
            np.minimum(self.depth, other.depth),
            [{name: a[name] + b[name] for name in a} for a, b in zip(self.stages, other.stages, strict=True)],
        )


@dataclass(frozen=True, eq=False)
class _Work:
    """Call it with a range of boards. It can be pickled, and so sent to another process. No netlist means `fast`."""

    sampler: Sampler
    grid: Grid
    netlist: str | None
    temperatures: tuple[float, ...]

    def __call__(self, boards: range) -> _Batch:
        return reduce(_Batch.with_worse, (self._at(boards, x) for x in self.temperatures or (drift.ROOM,)))

    def _at(self, boards: range, celsius: float) -> _Batch:
        board, grid, values = self.sampler.board, self.grid, self.sampler.values(boards, celsius)
        if self.netlist:
            power = squared(engines.altered(board, self.netlist, grid.sweeps, values, grid.f))
            timed = partial(engines.altered, board, self.netlist, grid.timed, values)
        else:
            power, timed = board.power(grid.f, values), None
        respond = partial(engines.altered_outputs, board, self.netlist, values) if self.netlist else None
        margins, stable = judge(board, grid.limits, values, power[:, : len(grid.limits.f)], timed, respond)
        figures = (stage_figures(board, placed, values) for placed in board.placed)
        return _Batch(
            margins,
            stable,
            power.min(axis=0),
            power.max(axis=0),
            power[: max(_KEPT - boards.start, 0)].copy(),
            decibels(power[:, depth_reference(grid.limits)]) - decibels(power[:, -1]),
            [{name: Spread.of(np.where(stable, x, np.nan)) for name, x in stage.items()} for stage in figures],
        )


def monte_carlo(
    design: Realization,
    trials: int,
    seed: int,
    engine: str,
    distribution: str,
    tolerances: Tolerances | None,
    gbw_tol: float | str,
    points: int | None,
    executor: Executor | None,
    progress: Callable[[int, int], object] | None,
    temperature: Any,
) -> MonteCarlo:
    engine, board = choice(engine, "engine", MOST_TRIALS), design.board
    trials = whole_number(trials, "trials", MOST_TRIALS[engine])
    if not isinstance(seed, Integral) or isinstance(seed, bool) or seed < 0:
        raise SpecError(f"seed is {seed!r}: give a whole number, zero or more.")
    check_executor_and_progress(executor, progress)
    normal = choice(distribution, "distribution", ("uniform", "normal")) == "normal"
    sampler = Sampler(board, tolerances_of(board, tolerances) | _gbw_spread(board, gbw_tol, engine), int(seed), normal)
    grid = Grid.of(design.spec, design.target, 0 if points is None else whole_number(points, "points", MOST_POINTS))
    work = _Work(
        sampler, grid, design.to_netlist() if engine == "ngspice" else None, drift.parse_temperatures(temperature)
    )
    cut = (
        batches(trials, len(grid.f), 1 + _SWEEPS // len(grid.sweeps)) if work.netlist else batches(trials, len(grid.f))
    )

    margins, stable = dict[str, Array](), np.empty(trials, bool)
    null = asked_null(design.spec)
    depth = np.empty(trials) if null else None
    least, most, kept = np.full(len(grid.f), np.inf), np.zeros(len(grid.f)), []
    stages: list[dict[str, Spread]] = [{} for _ in board.stages]
    with contextlib.closing(in_order(work, cut, executor, _IN_FLIGHT)) as results:
        for boards, batch in zip(cut, results, strict=True):
            rows = slice(boards.start, boards.stop)
            for name, x in batch.margins.items():
                margins.setdefault(name, np.empty(trials))[rows] = x
            stable[rows], least, most = batch.stable, np.minimum(least, batch.least), np.maximum(most, batch.most)
            if depth is not None:
                depth[rows] = batch.depth
            kept += list(batch.kept)
            for total, new in zip(stages, batch.stages, strict=True):
                total |= {name: total[name] + spread if name in total else spread for name, spread in new.items()}
            if progress:
                progress(boards.stop, trials)
    lower, upper, responses = (decibels(np.asarray(x)[..., grid.rising]) for x in (least, most, kept))
    found = (margins, stable, grid.f[grid.rising], lower, upper, responses, tuple(stages), null, depth)
    return MonteCarlo(engine, *found, _limits=design.limits, _sampler=sampler, temperatures=work.temperatures)


def _gbw_spread(board: Board, given: float | str, engine: str) -> dict[str, float]:
    model = board.setup.opamp
    if not (tolerance := parse_tolerance(given, "gbw_tol")):
        return {}
    if model.gbw == math.inf:
        raise SpecError("gbw_tol needs an op-amp with a finite gain-bandwidth: design with one, like opamp='TL072'.")
    if model.macromodel and engine == "ngspice":
        raise SpecError(
            "ngspice cannot vary the gain-bandwidth of a vendor's macromodel. Leave gbw_tol out, or use engine='fast'."
        )
    return dict.fromkeys((amp.name for amp in board.amplifiers), tolerance)
