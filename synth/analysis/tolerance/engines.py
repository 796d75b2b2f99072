"""The responses of a batch of boards from ngspice, which `engine="ngspice"` takes in place of our own maths."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from spice.arrays import Array
from spice.circuit import kind_of
from spice.errors import SimulatorError
from synth.analysis.simulation import simulate
from synth.analysis.tolerance.grid import Sweep
from synth.circuit.board import Board
from synth.spec.outputs import Mix


def altered(
    board: Board, netlist: str, sweeps: Sequence[Sweep], values: Mapping[str, Array], wanted: Array, net: str = "out"
) -> Array:
    """The gains as [board, frequency], at those `wanted`, from one netlist that ngspice alters for each board."""
    settings = {  # The built-in model's gain-bandwidth is set by its one capacitor.
        f"c.x{name}.cpole" if kind_of(name) == "U" else name: 1 / (2 * math.pi * x) if kind_of(name) == "U" else x
        for name, x in values.items()
    }
    commands = [f"save {net}"]
    for row in zip(*settings.values(), strict=True):
        commands += [f"alter {name.lower()} = {x:.15e}" for name, x in zip(settings, row, strict=True)]
        commands += [f"ac lin {count} {low!r} {high!r}" for low, high, count in sweeps]
    runs = simulate(board, netlist, commands, ["frequency", net])
    f = np.concatenate([run["frequency"].real for run in runs[: len(sweeps)]])
    order = f.argsort()
    at = order[np.searchsorted(f[order], wanted * (1 - 1e-10)).clip(0, len(f) - 1)]
    if not np.allclose(f[at], wanted, rtol=1e-9, atol=0):
        raise SimulatorError("ngspice did not sweep the frequencies that were asked. Use engine='fast'.")
    return np.concatenate([run[net] for run in runs]).reshape(-1, len(f))[:, at]


def altered_outputs(board: Board, netlist: str, values: Mapping[str, Array], f: Array, mix: Mix) -> Array:
    """The same for a sum of named outputs, at any frequencies."""
    sweeps = [(hz, hz, 1) for hz in f.tolist()]
    return np.sum(
        [
            x * altered(board, netlist, sweeps, values, f, board.outputs[name][0] if board.taps else "out")
            for name, x in mix
        ],
        axis=0,
    )
