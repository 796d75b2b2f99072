"""Boards as they come off the bench, with every part somewhere within its tolerance."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy import special

from spice.arrays import Array
from spice.circuit import Circuit, kind_of
from spice.errors import SpecError, unknown
from spice.opamp import OpAmp
from spice.solving.adjoint import Network
from spice.solving.nodal import IDEAL_SPEED
from spice.solving.twoport import is_hurwitz, terminated
from synth.analysis.tolerance import drift
from synth.analysis.tolerance.adjusting import adjusted
from synth.circuit.board import Board, Placed
from synth.circuit.read_board import ReadBoard
from synth.parts.component import UNITS, parse_tolerance
from synth.requirements.base import ROUNDING_DB, worst
from synth.requirements.limits import Limits
from synth.requirements.operating import Operating
from synth.requirements.outputs import Respond
from synth.requirements.probe import Probe
from synth.requirements.times import Response
from synth.topologies.sizing.loaded import chained

Tolerances = Mapping[str, float | str]
_SCOUTS = 128  # If this many boards are stable with their errors doubled, the whole batch is taken to be.
_FAR_OFF = 3  # A board's DC levels are judged if errors of this many times its tolerances could take it to a rail.
_AT_A_RAIL = 0.01  # An output at a rail has no room, which is shown as this share of what it needs.
_POINTS = 600_000  # A batch has at most this many boards times frequencies, which bounds the memory.


def tolerances_of(board: Board, given: Tolerances | None) -> dict[str, float]:
    """Each part's tolerance by designator. `given` overrides the board's, for one part or for all `R` or all `C`."""
    found = board.tolerances
    if not isinstance(given, Mapping | None):
        raise SpecError(f"tolerances is {given!r}: give them by designator, like {{'C1': '1%', 'R': '0.1%'}}.")
    for name, text in sorted((given or {}).items(), key=lambda item: len(str(item[0]).strip())):
        if (key := str(name).strip().upper()) not in (*UNITS, *found):
            raise unknown("part", name, [*UNITS, *found])
        tolerance = parse_tolerance(text, f"the tolerance of {key}")
        found |= {part: tolerance for part in found if key in (part, kind_of(part))}
    return found


@dataclass(frozen=True)
class Sampler:
    """An endless row of boards. Board n has the same values however the row is cut into batches.

    `tolerances` is by designator; an op-amp's is that of its gain-bandwidth, which otherwise lies anywhere in the
    part's `gbw_range`. `normal` makes each three sigma. Any trimmers are set as the steps say.
    """

    board: Board
    tolerances: Mapping[str, float]
    seed: int
    normal: bool = False

    def values(self, boards: range, celsius: float = drift.ROOM) -> dict[str, Array]:
        """Ohms, farads and gain-bandwidths by designator, each as [board]."""
        nominal = {p.name: p.value for p in self.board.parts} | {a.name: a.model.gbw for a in self.board.amplifiers}
        offsets = dict(zip(nominal, self._offsets(np.random.PCG64(self.seed), boards, len(nominal)), strict=True))
        found = {
            name: value * np.maximum(1 + self.tolerances[name] * offsets[name], 1e-3)
            for name, value in nominal.items()
            if name in self.tolerances
        }
        names, sold = [amp.name for amp in self.board.amplifiers], self.board.setup.opamp.gbw_range
        if names and sold:  # A board's op-amps come from one lot, so they take one draw.
            speed = sold[0] * (sold[1] / sold[0]) ** ((1 + offsets[names[0]].clip(-1, 1)) / 2)
            found |= {name: speed for name in names if name not in found}
        if self.board.trimmers:
            found = adjusted(self.board, found, offsets)
        if celsius != drift.ROOM:
            slopes = drift.coefficients(self.board, self.tolerances)
            own = self._offsets(np.random.PCG64(self.seed).jumped(), boards, len(slopes))
            for (name, (usual, spread)), offset in zip(slopes.items(), own, strict=True):
                found[name] *= 1 + (usual + spread * offset) * (celsius - drift.ROOM)
        return found

    def _offsets(self, bits: np.random.PCG64, boards: range, count: int) -> Array:
        """As [count, board], in tolerances."""
        shares = np.random.Generator(bits.advance(boards.start * count)).random((len(boards), count)).T
        return special.ndtri(shares.clip(1e-17)) / 3 if self.normal else 2 * shares - 1


def batches(trials: int, points: int, most: int = 4096) -> list[range]:
    """The trials cut into batches that fit in memory, at this many frequencies a board."""
    size = min(1 + _POINTS // points, most)
    return [range(start, min(start + size, trials)) for start in range(0, trials, size)]


def pair_polynomials(
    board: Board, placed: Placed, values: Mapping[str, Array], model: OpAmp | None = None
) -> tuple[Array, Array]:
    """The numerator and denominator of a stage together with the one that it shares an op-amp with."""
    first, setup = board.placed.index(placed) - (not placed.stage.topology.shares_opamp), placed.stage.setup
    pole, host = (board.two_port(p, values, model) for p in board.placed[first : first + 2])
    return chained(pole, host, setup.source, setup.load)


def stable(board: Board, values: Mapping[str, Array], near_hz: float) -> Array:
    """For each board, true if no stage has a growing mode. An unstable one's AC response can look perfect.

    As in `nodal.poles`, an ideal op-amp is given one pole far above the band. The stages are taken one by one: their
    load on each other matters only to a board on the very edge of oscillating.
    """
    if isinstance(board, ReadBoard):
        return board.stable(values, near_hz)
    if max(map(np.size, values.values()), default=0) > 2 * _SCOUTS:
        scouts = {name: _further_off(x) if np.size(x) > _SCOUTS else x for name, x in values.items()}
        if stable(board, scouts, near_hz).all():
            return np.array(True)
    model, setup, found = board.setup.opamp, board.setup, np.array(True)
    model = replace(model, gbw=IDEAL_SPEED * near_hz) if model.gbw == math.inf else model
    for placed in board.placed:
        ends = setup.source if placed.input == "src" else 0.0, setup.load if placed.output == "out" else math.inf
        if not placed.stage.topology.opamps:  # Passive parts cannot oscillate by themselves.
            continue
        if not placed.stage.partner:
            found = found & is_hurwitz(terminated(board.two_port(placed, values, model), *ends)[1])
        else:  # A passive pole is taken with the stage that loads it.
            found = found & is_hurwitz(pair_polynomials(board, placed, values, model)[1])
    return found


def _further_off(values: Array) -> Array:
    """The first of these values, each twice as far from their mean."""
    return values[:_SCOUTS] ** 2 / values.mean() if np.isfinite(values[0]) else values[:_SCOUTS]


def resting_margin(board: Board, limits: Limits, values: Mapping[str, Array]) -> dict[str, Array]:
    """The margin `rest`, which is negative for a board that rests at a rail. It is left out where none could."""
    operating, slopes = _at_rest(limits, board.circuit)
    parts = board.circuit.parts
    reach = np.abs(slopes) @ [_FAR_OFF * board.tolerances.get(part.name, 0) for part in parts]
    if (reach < operating.room - operating.least_room).all():
        return {}
    errors = np.stack(np.broadcast_arrays(*(np.log(values.get(p.name, p.value) / p.value) for p in parts)), axis=-1)
    room = replace(operating, outputs=operating.outputs + errors @ slopes.T).room
    return {"rest": 20 * np.log10((room / operating.least_room).min(axis=-1).clip(_AT_A_RAIL))}


@lru_cache(maxsize=4)
def _at_rest(limits: Limits, circuit: Circuit) -> tuple[Operating, Array]:
    probe = Probe(Network(circuit), np.array([limits.spec.fmin]), (limits.spec.fmin,) * 2)
    return probe.operating, probe.level_slopes[:-1]


def judge(
    board: Board,
    limits: Limits,
    values: Mapping[str, Array],
    power: Array,
    response: Response | None = None,
    respond: Respond | None = None,
) -> tuple[dict[str, Array], Array]:
    """The margins of boards with these values and squared gains, and which of them are stable.

    `response` gives their complex gains for the limits in time, and `respond` for those on named outputs, if our own
    maths is not to.
    """
    figures = limits.figure_margins_over(board.circuit, board.setup.source, values)
    figures |= limits.output_margins(respond or (lambda f, mix: board.response(f, values, mix)))
    figures |= resting_margin(board, limits, values)
    figures |= limits.time_margins(response or (lambda f: board.response(f, values)))
    margins = limits.margins(power) | {name: np.broadcast_to(x, power.shape[:-1]) for name, x in figures.items()}
    return margins, np.broadcast_to(stable(board, values, limits.spec.centre), power.shape[:-1])


def passes(margins: dict[str, Array], steady: Array) -> Array:
    return steady & (worst(margins) >= -ROUNDING_DB)


def share_passing(sampler: Sampler, limits: Limits, trials: int) -> float:
    """The share of the sampler's first boards that are stable and meet the limits."""
    board, passed = sampler.board, 0
    for boards in batches(trials, len(limits.f)):
        values = sampler.values(boards)
        passed += int(passes(*judge(board, limits, values, board.power(limits.f, values))).sum())
    return passed / trials


def pass_rate(board: Board, limits: Limits, trials: int, seed: int) -> float:
    """The share of boards that meet the limits, with each part uniform within its tolerance."""
    return share_passing(Sampler(board, board.tolerances, seed), limits, trials)
