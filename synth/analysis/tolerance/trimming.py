"""Where no tolerance will do: which resistors to make trimmers, over what range, and what to adjust each for.

A stage is trimmed alone, at one frequency: a resonance for its phase and gain at f0, and a notch for its null. The
yield that is reported comes from doing just that to sampled boards, within the trimmers' travel.
"""

import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any, TypeVar

import numpy as np

from spice.arrays import Array
from synth.analysis.tolerance.adjusting import SETTING, Adjustable, Values
from synth.analysis.tolerance.grid import Grid, asked_null, depth_reference
from synth.analysis.tolerance.sampling import Sampler, judge, passes, share_passing
from synth.analysis.tolerance.tight import loose_parts
from synth.circuit.board import Board
from synth.circuit.realization import Realization
from synth.circuit.trimmer import TRAVEL_TOLERANCE, Trimmer
from synth.parts.series import series_values
from synth.requirements.base import decibels, squared
from synth.topologies.differential import Mirrored

_FAIR_YIELD = 0.9  # With every part tight, a yield below this calls for trimming.
_DEEP_DB = 40  # A notch that is less deep than this on one board in 20 calls for trimming.
_SHARP_Q = 3.0  # Below this Q, a resonance is not worth a trimmer.
_RESCUED = 0.8  # Trimmers are advised only if this share of boards then pass, or if they make an asked null deep.
_CHOOSING_BOARDS = 128  # Trimmers are chosen on this many boards.
_REPORTED_BOARDS = 1000  # The reported pass rate comes from this many boards that the choice did not use.
# Trimmers are sold in these ohms.
_POTS = [digit * 10.0**decade for decade in range(1, 7) for digit in (1, 2, 5)][:-1]
_SPARE = 1.15  # A trimmer's travel is this many times what the sample needs.
_FURTHEST = 2  # A resistor may be moved by this factor.
_COUPLED = 0.5  # This share of the error may be left after one turn at each of two trimmers.
_PER_NEPER = 0.02  # A neper of travel costs as much as this error in the stage's gain, as a share of its peak.
_PER_TRIMMER = 0.008  # Each trimmer costs as much as this error in the stage's gain.
_NULL_WEIGHT = 10  # An error at a null counts this many times.
_MOST_STAGES = 6  # Nobody would trim more stages than this by hand.
_WORTH_A_STAGE = 0.03  # Trimming a further stage must win this share of the boards.
_ROUNDING_PHASE = math.radians(0.4)  # A trimming frequency may be rounded as far as moves the phase by this much.
_NOT_FITTED = "No trimmer is fitted: this circuit needs none, or trimming its resonances and nulls would not rescue it."

_Design = TypeVar("_Design", bound=Realization)


@dataclass(frozen=True)
class Trimming:
    """`pass_rate` is that of trimmed boards, and `notch_depth` the decibels that 95% of them reach at an asked null."""

    trimmers: tuple[Trimmer, ...]
    pass_rate: float
    notch_depth: float | None
    goal: str

    @property
    def lines(self) -> list[str]:
        stages = [trimmer.stage for trimmer in self.trimmers]
        has_two = len({*stages}) < len(stages)
        turns = ["Where a stage has two, go from one to the other until neither helps."] if has_two else []
        depth = f", and 95% have a notch over {self.notch_depth:.0f} dB deep" if self.notch_depth else ""
        result = f"Once trimmed, {self.pass_rate:.1%} of boards {self.goal}{depth}."
        offer = [] if self.trimmers[0].part else ["To have them on the board, use trimmers=True."]
        return [*map(str, self.trimmers), *turns, result, *offer]

    def as_data(self) -> dict[str, Any]:
        return {key: x for key, x in asdict(self).items() if key != "goal"}

    def __str__(self) -> str:
        return "\n".join(self.lines)


@dataclass(frozen=True, eq=False)
class _Stage(Adjustable):
    """One whose trimmers are yet to be chosen."""

    def choices(self, own: Values) -> Iterator[tuple[str, ...]]:
        """Each resistor, and each two that upset each other so little that a person can set them by turns."""
        yield from itertools.combinations(own, 1)
        for pair in (itertools.combinations if self.nulled else itertools.permutations)(own, 2):
            slopes = self.slopes(own, pair)[0]
            (a, b), (c, d) = slopes.T @ slopes if self.nulled else slopes
            if abs(b * c) < _COUPLED * abs(a * d):
                yield pair

    def deviation(self, values: Mapping[str, Array]) -> float:
        """How far most boards' stages are from the nominal one, about its resonance and at any null."""
        stage = self.placed.stage
        f = np.append((stage.f0 or 0) * np.exp(np.linspace(-1, 1, 5) / max(stage.q or 1, 1)), self.at)
        nominal = np.abs(self.gain({}, f))
        off = np.abs(np.abs(self.gain(values, f)) - nominal) / (nominal.max() if self.nulled else nominal)
        off[:, -1] *= _NULL_WEIGHT if self.nulled else 1
        return float(np.quantile(off.max(axis=-1), 0.95))

    def trimmers(self, values: Values) -> list[Trimmer]:
        """The one or two resistors that mend it best, with the least travel; none if none helps."""
        singles = (x for x in self.board.parts if x.kind == "R" and (x,) in self.placed.elements.values())
        own = {part.name: np.array([part.value]) for part in singles}
        gain = self.gain({}, np.array([self.at]))[0]
        aims = [("null", 0.0)] * 2 if self.nulled else [("phase", np.angle(gain, deg=True)), ("gain", abs(gain))]
        least, best = self.deviation(values), list[Trimmer]()
        for names in self.choices(own):
            found = self.trimmed(values, {x: (own[x][0] / _FURTHEST, own[x][0] * _FURTHEST) for x in names})
            fitted = [self._trimmer(name, found[name], *aim) for name, aim in zip(names, aims, strict=False)]
            cost = self.deviation(_set_by_hand(found, fitted))
            cost += sum(_PER_TRIMMER + _PER_NEPER * np.ptp(np.log(found[name])) for name in names)
            if cost < least:
                least, best = cost, fitted
        return best

    def _trimmer(self, name: str, ohms: Array, adjust: str, aim: float) -> Trimmer:
        middle, half = (ohms.max() + ohms.min()) / 2, _SPARE * np.ptp(ohms) / 2 + ohms.std() / 2
        series = self.board.setup.parts.resistors.replace("exact", "E96")
        fixed = float(series_values(series, middle / 100, max(middle - half, middle / 50)).max(initial=0))
        needed = (middle + half - fixed) / (1 - TRAVEL_TOLERANCE)
        travel = float(next((x for x in _POTS if x >= needed), _POTS[-1]))
        number = self.board.placed.index(self.placed) + 1
        role = next(role for role, group in self.placed.elements.items() if group[0].name == name)
        return Trimmer(name, number, fixed, travel, adjust, self.at, float(aim), role)


def _set_by_hand(values: Values, trimmers: list[Trimmer]) -> Values:
    """These boards with each trimmer a little off its setting, as a hand would leave it."""
    rng = np.random.default_rng(0)
    return values | {
        x.name: values[x.name] + x.travel * SETTING * rng.uniform(-1, 1, len(values[x.name])) for x in trimmers
    }


def _stages(board: Board, null: float | None) -> list[_Stage]:
    found = []
    for placed in board.placed:
        f0, fz, q = placed.stage.f0, placed.stage.section.fz, placed.stage.section.q or 0
        if isinstance(placed.stage.topology, Mirrored):  # To trim one half would spoil the match of the two.
            continue
        if f0 and fz and (math.isclose(fz, null or 0, rel_tol=1e-3) or abs(math.log(fz / f0)) < 1 / (2 * q)):
            found.append(_Stage(board, placed, fz, nulled=True))
        elif f0 and q >= _SHARP_Q:
            rounded = (float(f"{f0:.{digits}g}") for digits in itertools.count(1))
            at = next(f for f in rounded if 2 * q * abs(f / f0 - 1) < _ROUNDING_PHASE)
            found.append(_Stage(board, placed, at, nulled=False))
    return found


def trimming(design: Realization, tolerances: Mapping[str, float], *, wanted: bool = False) -> Trimming | None:
    """The trimmers that the board has, or else those that would rescue it, if they are few enough to set by hand.

    Unless they are `wanted`, none are advised where tight parts will do.
    """
    board, null = design.board, asked_null(design.spec)
    if not board.trimmers and (not 0 < len(stages := _stages(board, null)) <= _MOST_STAGES or design.misses):
        return None
    limits = Grid.of(design.spec, design.target).limits

    def depth(values: Values) -> float:
        levels = decibels(squared(board.response([limits.f[depth_reference(limits)], null or 0], values)))
        return float(np.quantile(levels[:, 0] - levels[:, 1], 0.05))

    def rate(values: Values) -> float:
        return float(passes(*judge(board, limits, values, board.power(limits.f, values))).mean())

    if board.trimmers:
        many = Sampler(board, tolerances, 0).values(range(_REPORTED_BOARDS))
        return Trimming(board.trimmers, rate(many), depth(many) if null else None, design.spec.goal)
    untrimmed = Sampler(board, {**tolerances, **({} if wanted else loose_parts(board, tolerances))}, seed=0)
    shallow = bool(null) and depth(untrimmed.values(range(_REPORTED_BOARDS))) < _DEEP_DB
    if not shallow and share_passing(untrimmed, limits, _REPORTED_BOARDS) >= _FAIR_YIELD:
        return None
    few, many = (
        Sampler(board, tolerances, seed).values(range(n)) for seed, n in ((1, _CHOOSING_BOARDS), (0, _REPORTED_BOARDS))
    )
    best, found, trimmers = rate(many), None, list[Trimmer]()
    with np.errstate(all="ignore"):
        for stage in sorted(stages, key=lambda stage: -stage.deviation(few)):
            if not (own := stage.trimmers(few)):
                continue
            many = stage.trimmed(many, {x.name: (x.fixed, x.fixed + x.travel * (1 - TRAVEL_TOLERANCE)) for x in own})
            many, trimmers = _set_by_hand(many, own), trimmers + own
            if (share := rate(many)) > best + _WORTH_A_STAGE or (shallow and stage.nulled):
                ordered = tuple(sorted(trimmers, key=lambda trimmer: trimmer.stage))
                best, found = share, Trimming(ordered, share, depth(many) if null else None, design.spec.goal)
    is_rescued = found and (found.pass_rate >= _RESCUED or (shallow and (found.notch_depth or 0) >= _DEEP_DB))
    return found if is_rescued else None


def with_trimmers(design: _Design) -> _Design:
    """The design with the trimmers that rescue it as parts, each at its setting for nominal values; or with a note."""
    board = design.board
    if not (plan := trimming(design, board.tolerances, wanted=True)):
        return replace(design, notes=(*design.notes, _NOT_FITTED))
    nominal, stages = {part.name: np.array([part.value]) for part in board.parts}, list(board.stages)
    for number, group in itertools.groupby(plan.trimmers, lambda trimmer: trimmer.stage):
        own, stage = list(group), stages[number - 1]
        adjustable = Adjustable(board, board.placed[number - 1], own[0].frequency, own[0].adjust == "null")
        found = adjustable.trimmed(nominal, {x.name: (x.fixed + SETTING * x.travel, x.fixed + x.travel) for x in own})
        pieces = {x.role: (x.fixed, float(f"{found[x.name][0] - x.fixed:.4g}")) for x in own}
        stages[number - 1] = replace(stage, pieces={**stage.pieces, **pieces})
    fitted = tuple(replace(trimmer, part=f"RV{k}") for k, trimmer in enumerate(plan.trimmers, 1))
    return replace(design, board=replace(board, stages=tuple(stages), trimmers=fitted))
