"""Each op-amp's own feedback loop, with every other loop closed."""

import math

import numpy as np

from spice.arrays import Array
from spice.circuit import Circuit
from spice.solving.adjoint import Network, Solution

LOOP_SPAN = (1e-4, 30.0)  # A loop gain is swept between these shares of the gain-bandwidth.
_POINTS = 220  # The sweep has this many points.
_AT_ONCE = 1000  # It is solved in one piece for each so many parts squared, which bounds the memory.


def loop_gains(solved: Solution, count: int, nudge: float = 0.0) -> Array:
    """For `count` op-amps as [..., frequency, op-amp], from what comes back of a volt in series with each + input.

    With `nudge` it is a batch, as `Solution.nudged` gives.
    """
    table, parts = solved.table, len(solved.powers)
    assert table is not None
    plus, amps = parts + 2 * np.arange(count), np.arange(count)
    across = table[..., plus, :] - table[..., plus + 1, :]
    returned = across[..., amps, amps - count]
    if nudge:
        paths = across[..., :parts].transpose(2, 0, 1) * table[:, :parts, -count:].swapaxes(0, 1)
        returned = returned + solved.feedback(nudge) * paths
    return -returned / (1 + returned + 1e-300)


def crossover_margins(loops: Array) -> Array:
    """Degrees as [..., op-amp], where each loop gain last falls through one; 180 if it never does."""
    above = np.abs(loops) > 1
    falls = above[..., :-1, :] & ~above[..., 1:, :]
    last = falls.shape[-2] - 1 - falls[..., ::-1, :].argmax(axis=-2, keepdims=True)
    before, after = (np.take_along_axis(loops, last + k, axis=-2)[..., 0, :] + 1e-300 for k in (0, 1))
    step = np.log(after / before)
    with np.errstate(all="ignore"):
        angle = np.angle(-before) - step.imag * np.log(np.abs(before)) / step.real
    return np.where(falls.any(axis=-2), np.degrees(np.abs(angle)), 180.0)


def phase_margins(circuit: Circuit, stray: float = 0.0) -> dict[str, float]:
    """Degrees by designator, with `stray` farads at each input. Op-amps of unlimited speed are left out."""
    speeds = {amp.name: amp.model.gbw for amp in circuit.amplifiers if amp.model.gbw < math.inf}
    if not speeds:
        return {}
    f = np.geomspace(LOOP_SPAN[0] * min(speeds.values()), LOOP_SPAN[1] * max(speeds.values()), _POINTS)
    network, pieces = Network(circuit, stray), np.array_split(f, min(1 + len(circuit.parts) ** 2 // _AT_ONCE, _POINTS))
    loops = [loop_gains(network.solve(some, table=True), len(circuit.amplifiers)) for some in pieces]
    margins = crossover_margins(np.vstack(loops))
    return {amp.name: float(x) for amp, x in zip(circuit.amplifiers, margins, strict=True) if amp.name in speeds}
