"""The gain of any circuit for many sets of values at once, by sparse Gaussian elimination of its nodal equations.

Each entry of the matrix is an array over frequencies and boards, so the work grows only with the circuit's length.
Passive nodes go first, and then the op-amps' outputs, whose own feedback keeps every pivot away from zero.
"""

import math
from collections.abc import Mapping
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from spice.arrays import Array
from spice.circuit import Circuit, Weighted
from spice.solving import thinning
from spice.solving.stamping import Equations, edges

_TRACE_OHMS = 1e-7
_POINTS = 4096  # This many boards times frequencies are solved at a time, which stay in the processor's cache.
_DC = 1e-30  # This stands for zero hertz, at which a node between two capacitors has no equation.


class _Plan(NamedTuple):
    """How to solve one wiring. The drive is a last column of its matrix, and the gain a last row.

    `weights` is [term, edge], with a last column for constants. `entries` lists the terms of each entry of the matrix:
    whether each is over A, its power of s, and its row of `weights`. Each of the `steps` is a pivot, with the other
    columns of its row and the rows that it is taken out of. `across` is [edge, column].
    """

    weights: Array
    entries: dict[tuple[int, int], list[tuple[bool, int, int]]]
    steps: list[tuple[int, list[int], list[int]]]
    across: Array


class Solver:
    """One circuit, ready for any values. Those are [part, board], and `s` broadcasts against [board].

    `speeds` holds each op-amp's gain-bandwidth, as an array over the boards or as None for its own.
    """

    def __init__(self, circuit: Circuit) -> None:
        self._circuit, self._equations, self._edges = circuit, Equations.of(circuit), edges(circuit)
        held, injected = self._equations.drives(circuit)
        orders = tuple(edge.order if edge.value else None for edge in self._edges)
        self._plan = _planned(self._equations, circuit.output, tuple(held), tuple(injected), orders)
        self._powers = np.array([part.power for part in circuit.parts])[:, None]
        self._fixed = np.array([*(edge.value for edge in self._edges[len(circuit.parts) :]), 1.0])
        # Toward DC an inductor's admittance would swamp all else, so each is given a trace of resistance.
        self._least_s = _TRACE_OHMS / max((abs(part.value) for part in circuit.parts if part.order < 0), default=1)

    def gain(self, s: Array, values: Array, speeds: list[Any], *, paired: bool = False) -> tuple[Array, Any]:
        """The gain and, if `paired`, its denominator."""
        if values.shape[1] > 1:  # numpy multiplies by a whole array twice as fast as by a column.
            s = s + np.zeros(values.shape[1], complex)
        matrix, below = self._matrix(s, values, self._lags(s, speeds)), 1.0
        for pivot, columns, rows in self._plan.steps:
            below = below * matrix[pivot, pivot] if paired else below
            _eliminate(matrix, pivot, columns, rows)
            for j in columns:
                del matrix[pivot, j]
        return matrix.get((len(self._plan.steps),) * 2, 0), below

    def slopes(self, s: Array, values: Array, speeds: list[Any]) -> tuple[Array, Array]:
        """The gain, and d gain / d ln value as [part, ...], by the adjoint method."""
        lags, steps, count = self._lags(s, speeds), self._plan.steps, len(values)
        matrix, size = self._matrix(s, values, lags), len(steps)
        factors = [_eliminate(matrix, *step) for step in steps]
        shape = np.broadcast_shapes(np.shape(s), values.shape[1:])
        nodes, adjoint = np.zeros((2, size + 1, *shape), complex)
        nodes[size] = adjoint[size] = 1
        for (pivot, columns, rows), (scale, shares) in zip(steps[::-1], factors[::-1], strict=True):
            nodes[pivot] = scale * sum(matrix[pivot, j] * nodes[j] for j in columns)
            adjoint[pivot] = sum(share * adjoint[i] for i, share in zip(rows, shares, strict=True))
        plain, lagged = self._equations.currents[..., :count]
        back = np.tensordot(plain.T, adjoint[:size], 1)
        if lags:
            back += np.tensordot(lagged[[*lags]].T, np.array([adjoint[row] * lag for row, lag in lags.items()]), 1)
        back *= np.tensordot(self._plan.across[:count], nodes, 1)
        for k, part in enumerate(self._circuit.parts):
            back[k] *= part.power * part.admittance(s, values[k])
        return matrix.get((size, size), 0) + np.zeros(shape), back

    def _lags(self, s: Array, speeds: list[Any]) -> dict[int, Array]:
        """Each op-amp's 1/A by its row. Those of one model and one speed share theirs."""
        known: dict[tuple[int, int], Array] = {}
        found = {}
        for row, amp, speed in zip(self._equations.laws, self._circuit.amplifiers, speeds, strict=True):
            if (key := (id(amp.model), id(speed))) not in known:
                (constant, seconds), *further = amp.model.lags(speed)
                known[key] = (constant + seconds * s) * math.prod(a + b * s for a, b in further)
            found[row] = known[key]
        return found

    def _matrix(self, s: Array, values: Array, lags: dict[int, Array]) -> dict[tuple[int, int], Any]:
        count, weights = len(values), self._plan.weights
        sizes = weights[:, :count] @ np.where(self._powers > 0, values, 1 / values)
        sizes = (sizes + (weights[:, count:] @ self._fixed)[:, None]).astype(complex)
        factors: dict[tuple[int, int], Any] = {}
        matrix = {}
        for at, terms in self._plan.entries.items():
            entry = None
            for over_gain, order, k in terms:
                term = sizes[k]
                if order or over_gain:
                    if (key := (id(lags[at[0]]) if over_gain else 0, order)) not in factors:
                        power = s**order if order >= 0 else 1 / (s + self._least_s)
                        factors[key] = power * lags[at[0]] if over_gain else power
                    term = term * factors[key]
                entry = term if entry is None else entry + term
            matrix[at] = entry
        return matrix


def _eliminate(matrix: dict[tuple[int, int], Any], pivot: int, columns: list[int], rows: list[int]) -> tuple[Any, Any]:
    """Take the pivot's row out of these rows. It gives minus the pivot's reciprocal, and each row's share."""
    scale = -1 / matrix.pop((pivot, pivot))
    shares = [matrix.pop((i, pivot)) * scale for i in rows]
    for i, share in zip(rows, shares, strict=True):
        for j in columns:
            added = share * matrix[pivot, j]
            matrix[i, j] = matrix[i, j] + added if (i, j) in matrix else added
    return scale, shares


def laplace(f: Array) -> Array:
    """The complex frequencies of these hertz."""
    return 2j * np.pi * np.where(f == 0, _DC, f)


def gain(circuit: Circuit, f: Array, values: Mapping[str, ArrayLike], *, as_power: bool = False) -> Array:
    """As [..., frequency]. `values` overrides parts' values and op-amps' gain-bandwidths by name.

    With `as_power` it is the squared magnitude, which takes less work for many boards.
    """
    shape, solver = np.broadcast_shapes(*(np.shape(x) for x in values.values())), Solver(circuit)
    table = np.empty((len(circuit.parts), *shape))
    for k, part in enumerate(circuit.parts):
        table[k] = values.get(part.name, part.value)
    boards, given = math.prod(shape), [values.get(amp.name) for amp in circuit.amplifiers]
    table, thin = table.reshape(-1, boards), thinning.is_worthwhile(boards, len(f))

    def solve(rows: Array, at: Array) -> Array:
        found, step = np.empty((1 + thin, len(rows), len(at)), complex), 1 + _POINTS // max(len(at), 1)
        for start in range(0, len(rows), step):
            some = rows[start : start + step]
            speeds = {id(x): x if x is None else np.broadcast_to(x, shape).reshape(-1)[some] for x in given}
            solved = solver.gain(laplace(f[at])[:, None], table[:, some], [speeds[id(x)] for x in given], paired=thin)
            for side, x in zip(found, solved, strict=False):
                side[start : start + step].T[...] = x
        return found

    found = (thinning.thinned if thin else thinning.in_full)(solve, boards, len(f), as_power)
    return found.reshape(*shape, len(f))


@lru_cache(maxsize=256)
def _planned(
    equations: Equations,
    output: Weighted,
    held: tuple[float, ...],
    injected: tuple[float, ...],
    orders: tuple[int | None, ...],
) -> _Plan:
    """`orders` holds each edge's power of s, or None if it has no admittance at all."""
    size = equations.size
    merged = np.eye(size + len(held), size + 1)  # The nodes that sources hold become the one column of the drive.
    merged[size:, size] = held
    across, constants = equations.incidence.T @ merged, equations.voltages @ merged
    constants[0, :, size] -= injected
    filled = (np.abs(equations.currents) @ np.abs(across) + np.abs(constants)).any(axis=0)
    of_order = {order: np.array([x == order for x in (*orders, 0)]) for order in sorted({0, *orders} - {None})}  # type: ignore[type-var]
    weights: list[Array] = []
    entries: dict[tuple[int, int], list[tuple[bool, int, int]]] = {}

    def add(i: int, j: int, over_gain: bool, row: Array) -> None:
        for order, own in of_order.items():
            if (row * own).any():
                entries.setdefault((i, j), []).append((over_gain, order or 0, len(weights)))
                weights.append(row * own)

    for i, j in np.argwhere(filled).tolist():
        for side in (0, 1):
            add(i, j, bool(side), np.append(equations.currents[side, i] * across[:, j], constants[side, i, j]))
    for j, weight in enumerate(equations.weights(output) @ merged):
        add(size, j, False, np.append(np.zeros(len(orders)), weight))
    rows = {i: {j for k, j in entries if k == i} for i in range(size + 1)}
    # A differential amplifier's second row has no 1/A, and goes after the passive nodes.
    passive = sorted(set(range(size)) - {*equations.laws}, key=lambda i: (equations.voltages[0, i].any(), len(rows[i])))
    steps = []
    for pivot in (*passive, *equations.laws):
        others = rows.pop(pivot) - {pivot}
        steps.append((pivot, sorted(others), [i for i, row in rows.items() if pivot in row]))
        for i in steps[-1][2]:
            rows[i] = (rows[i] | others) - {pivot}
    return _Plan(np.array(weights), entries, steps, across)
