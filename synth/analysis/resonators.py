"""A ladder's resonators, and what tuning each of them on the bench does for its yield."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from spice.arrays import Array
from spice.circuit import GROUND, Capacitor, Inductor
from spice.values import format_value
from synth.analysis.tolerance.grid import Grid
from synth.analysis.tolerance.sampling import Sampler, batches, judge, passes
from synth.circuit.board import Board
from synth.circuit.realization import Realization

_BOARDS = 2000
_GOOD_YIELD = 0.9  # With this many boards passing as built, nothing need be tuned.
_WORTH_TUNING = 0.15  # Tuning is advised only if it brings this share of the boards in.


def resonators(board: Board) -> dict[str, tuple[str, ...]]:
    """Each inductor that resonates, with the capacitors that it does so with."""
    coils = [part for part in board.parts if isinstance(part, Inductor)]
    capacitors = [part for part in board.parts if isinstance(part, Capacitor)]
    found: dict[str, tuple[str, ...]] = {}
    for coil in coils:
        across = [x.name for x in capacitors if {x.a, x.b} == {coil.a, coil.b}]
        for node in {coil.a, coil.b} - {GROUND, *board.setup.entries, "out"} if not across else ():
            others = [x for x in board.parts if node in (x.a, x.b) and x is not coil]
            if all(x in capacitors and {x.a, x.b} == {others[0].a, others[0].b} for x in others):
                found[coil.name] = tuple(x.name for x in others)
        found |= {coil.name: tuple(across)} if across else {}
    taken = {name for names in found.values() for name in names}
    for coil in (coil for coil in coils if coil.b == GROUND and coil.name in found):
        found[coil.name] += tuple(x.name for x in capacitors if coil.a in (x.a, x.b) and x.name not in taken)
    return found


def tuned(board: Board, built: Mapping[str, Array], nominal: Mapping[str, Array | float]) -> dict[str, Array]:
    """The values of built boards, once each resonator's inductor has been set to give its nominal frequency."""
    return dict(built) | {
        coil: np.asarray(nominal[coil] * sum(nominal[x] for x in names) / sum(built[x] for x in names))
        for coil, names in resonators(board).items()
    }


def tuned_yield(design: Realization) -> float:
    board, limits = design.board, Grid.of(design.spec, design.target).limits
    sampler, nominal, passed = Sampler(board, board.tolerances, 0), {x.name: x.value for x in board.parts}, 0
    for boards in batches(_BOARDS, len(limits.f)):
        values = tuned(board, sampler.values(boards), nominal)
        passed += int(passes(*judge(board, limits, values, board.power(limits.f, values))).sum())
    return passed / _BOARDS


def tuning_advice(design: Realization, build_yield: float) -> list[str]:
    """Which parts must be tuned, where tolerance will not do and tuning will."""
    if build_yield >= _GOOD_YIELD or not (found := resonators(design.board)):
        return []
    if (share := tuned_yield(design)) < build_yield + _WORTH_TUNING:
        return []
    steps = [f"{coil} to {format_value(_resonance(design, coil, names), 'Hz', 4)}" for coil, names in found.items()]
    return [
        f"{', '.join(found)} must be tuned on each board: {build_yield:.1%} of boards pass as built, and {share:.1%} "
        f"once each resonator is on its frequency. Buy them as adjustable coils, and tune {'; '.join(steps)}. "
        "Short the other resonators while you set each, and then trim for the flattest pass band."
    ]


def _resonance(design: Realization, coil: str, names: Sequence[str]) -> float:
    """In Hz, with the strays. A capacitor that couples to the source or the load counts for less, by those ohms."""
    setup, parts = design.board.setup, {part.name: part for part in design.board.parts}
    strays = {part.name: part.value for part in design.board.parasitics.elements}
    own, w, ends = parts[coil], 2 * math.pi * design.spec.centre, {"src": setup.source, "out": setup.load}
    farads = strays.get(f"Cparasitic_{coil}", 0) + strays.get(f"Cparasitic_{own.a}", 0) * (own.b == GROUND)
    for part in (parts[name] for name in names):
        ohms = sum(ends.get(node, 0) for node in {part.a, part.b} - {own.a}) if own.b == GROUND else 0
        lead = design.board.parasitics.lead_henries(part)
        farads += part.value / (1 + (w * ohms * part.value) ** 2 - w * w * lead * part.value)
    return 1 / (2 * math.pi * math.sqrt(own.value * farads))
