"""Tight parts only where they pay: the few that raise the yield most, one at a time."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import TypeVar

import numpy as np
from scipy import special

from spice.arrays import Array
from spice.circuit import PARTS
from synth.analysis.tolerance.grid import Grid
from synth.analysis.tolerance.sampling import Sampler, judge, share_passing
from synth.circuit.board import Board
from synth.circuit.realization import Realization
from synth.parts.kinds import KINDS
from synth.requirements.limits import Limits

MOST_TIGHT = 8  # Unless the user says otherwise, at most this many parts are bought tight.
ENOUGH = 0.995  # No more are bought once this share of boards pass.
_WORTH_A_PART = 0.005  # A tight part must win this share of the boards, or a tenth of those that fail if that is less.
_RANKING_BOARDS = 400  # The parts are ranked on this many boards.
_REPORTED_BOARDS = 4000  # The reported pass rates come from this many boards that the ranking did not use.
_SHORT_LIST = 5  # This many parts are tried afresh at each step.
_SOFTNESS = 0.25  # A board goes from failing to passing over this share of a margin's spread.
_LEAST_SPREAD = 1e-4  # A margin is taken to spread by at least this many decibels.

_Design = TypeVar("_Design", bound=Realization)


def loose_parts(board: Board, tolerances: Mapping[str, float]) -> dict[str, float]:
    """The parts that could be bought tighter, and to what. A bypass capacitor cannot."""
    bypasses = {part.name for part in board.reference_elements if part.kind == "C"}
    return {
        part.name: KINDS[part.kind].tight
        for part in board.parts
        if tolerances[part.name] > KINDS[part.kind].tight and part.name not in bypasses
        if KINDS[part.kind].tight_span[0] <= part.value <= KINDS[part.kind].tight_span[1]
    }


def by_worth(board: Board, limits: Limits, tolerances: Mapping[str, float]) -> Iterator[tuple[str, float]]:
    """Those parts, each the one that helps most once those before it are tight.

    A soft count of the boards that pass tells them apart even where no single part brings one more board in.
    """

    def margins(tighter: Mapping[str, float]) -> Array:
        values = Sampler(board, {**tolerances, **tighter}, seed=1).values(range(_RANKING_BOARDS))
        return np.array([*judge(board, limits, values, board.power(limits.f, values))[0].values()])

    def odds(tighter: Mapping[str, float]) -> float:
        least = np.nan_to_num(margins(tighter) / scale, nan=-np.inf).min(axis=0)
        return float(np.logaddexp.reduce(special.log_expit(least)) - np.logaddexp.reduce(special.log_expit(-least)))

    loose, chosen = loose_parts(board, tolerances), dict[str, float]()
    gains = dict.fromkeys(loose, np.inf)
    while gains:
        scale = _SOFTNESS * np.maximum(margins(chosen).std(axis=1, keepdims=True), _LEAST_SPREAD)
        tried, before = sorted(gains, key=lambda name: -gains[name])[: _SHORT_LIST if chosen else None], odds(chosen)
        gains |= {name: odds(chosen | {name: loose[name]}) - before for name in tried}
        best = max(tried, key=lambda name: gains[name])
        chosen[best] = loose[best]
        del gains[best]
        yield best, loose[best]


def upgrades(
    board: Board, limits: Limits, tolerances: Mapping[str, float], most: int, enough: float = ENOUGH, seed: int = 0
) -> tuple[dict[str, float], list[float]]:
    """The parts worth buying tighter, in order; and the pass rates with none, one, two and so on of them.

    The rates are from boards that played no part in the order.
    """
    chosen, ranked = dict[str, float](), by_worth(board, limits, tolerances)
    rates = [share_passing(Sampler(board, tolerances, seed), limits, _REPORTED_BOARDS)]
    while len(chosen) < most and rates[-1] < enough and (part := next(ranked, None)):
        chosen[part[0]] = part[1]
        rates.append(share_passing(Sampler(board, {**tolerances, **chosen}, seed), limits, _REPORTED_BOARDS))
    price = min(_WORTH_A_PART, (1 - max(rates)) / 10)
    count = len(chosen) if rates[-1] >= enough else int(np.argmax(rates - price * np.arange(len(rates))))
    return dict([*chosen.items()][:count]), rates[: count + 1]


def tightened(design: _Design, most: int) -> list[_Design]:
    """The same values with one part bought tighter, then two, and so on, for as long as that pays."""
    board = design.board
    if board.setup.parts.stock:
        return []
    chosen, rates = upgrades(board, Grid.of(design.spec, design.target).limits, board.tolerances, most)
    counts = (k for k in range(1, len(rates)) if rates[k] > max(rates[:k]))
    boards = (replace(board, tight=(*board.tight, *[*chosen.items()][:k])) for k in counts)
    return [replace(design, board=tighter, request={}) for tighter in boards]


def tight_parts(board: Board) -> str:
    """Such as `C1, C3 at 1%; R2 at 0.1%; other resistors 1% and capacitors 5%`; empty with none."""
    names, parts = {p.name: k for k, p in enumerate(board.parts)}, board.setup.parts
    groups: dict[float, list[str]] = {}
    for name, share in sorted(board.tight, key=lambda item: (-item[1], names.get(item[0], 0))):
        groups.setdefault(share, []).append(name)
    listed = [f"{', '.join(group)} at {100 * share:g}%" for share, group in groups.items()]
    rest = "other " + " and ".join(f"{PARTS[x].noun}s {100 * parts.tolerance(x):g}%" for x in board.kinds)
    return "; ".join([*listed, rest]) if listed else ""
