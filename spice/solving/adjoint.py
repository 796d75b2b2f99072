"""One solve that gives a circuit's gain, and what every part, noise source and offset does to its output.

The nodal matrix is factored once at each frequency. It gives the response to the input, and its transpose (the
adjoint circuit) gives the output's response to a current through any part or a voltage at any op-amp's input.
"""

import copy
import math
from dataclasses import dataclass

import numpy as np

from spice.arrays import Array
from spice.circuit import Circuit
from spice.solving.factored import Dense, Sparse, times
from spice.solving.stamping import Equations

_LARGE = 16  # From this many nodes, a sparse solve is the quicker.


@dataclass(frozen=True, eq=False)
class Solution:
    """Every array is [..., frequency, *]. The edges are the parts, and then each op-amp's + and - input to ground.

    The probes are the voltages across the edges, at each op-amp output, and last the circuit's output. The causes are
    an ampere through each edge, and then a volt in series with each op-amp's + input.
    """

    powers: Array  # This holds each part's `Part.power`.
    admittances: Array  # [edge]
    voltages: Array  # [probe]
    transfers: Array  # This is [watched probe, cause]. The output is watched, and at rest the op-amps' too.
    table: Array | None = None  # This is [probe, cause], if it was asked for.

    @property
    def gain(self) -> Array:
        return self.voltages[..., -1]

    @property
    def _steps(self) -> Array:
        """d admittance / d ln value."""
        return self.powers * self.admittances[..., : len(self.powers)]

    @property
    def slopes(self) -> Array:
        """d gain / d ln value, as [..., frequency, part]."""
        count = len(self.powers)
        return self._steps * self.voltages[..., :count] * self.transfers[..., -1, :count]

    def _change(self, step: float) -> Array:
        return (self.admittances[:, : len(self.powers)] * np.expm1(self.powers * step)).T

    def feedback(self, step: float) -> Array:
        """The current that each part adds for a volt across it, once larger by `step`, as [part, frequency, 1]."""
        assert self.table is not None
        each, change = np.arange(len(self.powers)), self._change(step)
        return (change / (1 - change * self.table[:, each, each].T))[..., None]

    def nudged(self, step: float) -> "Solution":
        """One circuit with each part in turn larger by `step` in log value, as a batch. It needs no further solve."""
        assert self.table is not None
        each = np.arange(len(self.powers))
        columns = np.moveaxis(self.table[..., each], -1, 0) * self.feedback(step)
        admittances = np.repeat(self.admittances[None], len(each), axis=0)
        admittances[each, :, each] += self._change(step)
        voltages = self.voltages + columns * self.voltages[:, each].T[..., None]
        rows = np.moveaxis(self.table[:, each], 1, 0)[:, :, None]
        transfers = self.transfers + columns[..., -self.transfers.shape[-2] :, None] * rows
        return Solution(self.powers, admittances, voltages, transfers)


class Network:
    """A circuit's wiring, ready to be solved for any values. `stray` farads are added to each op-amp input."""

    def __init__(self, circuit: Circuit, stray: float = 0.0) -> None:
        self.circuit, amplifiers = circuit, circuit.amplifiers
        self._equations = equations = Equations.of(circuit)
        self._incidence, self._rows, self._currents = equations.incidence, equations.laws, equations.currents
        self.outputs = [node for amp in amplifiers for node, _ in amp.outputs]
        watched = [*(((node, 1.0),) for node in self.outputs), circuit.output]
        self._probes = np.vstack([self._incidence.T, *map(equations.weights, watched)])
        self.values = np.array([part.value for part in circuit.parts])
        self.powers = np.array([part.power for part in circuit.parts], int)
        self._cin = np.repeat([amp.model.cin + stray for amp in amplifiers], 2)
        self._orders = np.array([part.order for part in circuit.parts] + [1] * len(self._cin), int)
        self._terms_of_s = np.union1d([0, 1], self._orders).astype(int)  # These are the powers of s in the matrix.
        # What each cause adds to each row, and then to each op-amp's row through its 1/A.
        edged = np.vstack([self._currents[0], self._currents[1, self._rows]])
        self._causes = np.vstack([-edged.T, np.eye(len(edged))[self._rows]])

    def strayed(self, stray: float) -> "Network":
        """The same, with this many more farads at each op-amp input."""
        other = copy.copy(self)
        other._cin = self._cin + stray
        return other

    def leaving(self, solution: Solution, nodes: list[str]) -> Array:
        """The current that the parts draw from each of these nodes, as [..., frequency, node]."""
        signs = self._incidence[[self._equations.at[node] for node in nodes]]
        edges = np.flatnonzero(signs.any(axis=0))
        return np.tensordot(solution.admittances[..., edges] * solution.voltages[..., edges], signs[:, edges], (-1, 1))

    def solve(self, f: Array, values: Array | None = None, *, at_rest: bool = False, table: bool = False) -> Solution:
        """At frequencies in Hz, for the parts' values as [..., part].

        `at_rest` drives it with the sources' DC levels, and watches every op-amp's output.
        """
        values, s, size = self.values if values is None else values, 2j * np.pi * f, self._equations.size
        cin = np.broadcast_to(self._cin, (*values.shape[:-1], len(self._cin)))
        y = np.concatenate([values**self.powers, cin], axis=-1).reshape(-1, len(self._orders))
        lag = np.zeros((size, len(f)), complex)
        for amp, row in zip(self.circuit.amplifiers, self._rows, strict=True):
            lag[row] = math.prod(a + b * s for a, b in amp.model.lags())
        by_order = s ** self._terms_of_s[:, None]
        terms, factors = (
            self._terms(y),
            np.hstack([np.broadcast_to(by_order, (size, *by_order.shape)), lag[:, None] * by_order]),
        )
        matrix = (Dense if table or size < _LARGE else Sparse)(terms[:, :size], factors)
        (drive, injected), probes = self._equations.drives(self.circuit, at_rest=at_rest), self._probes[:, :size]
        nodes = matrix.solve(injected[:, None, None] - np.einsum("isbk,s->ibk", terms[:, size:], drive) @ factors)
        voltages = times(probes, nodes) + (self._probes[:, size:] @ drive)[:, None, None]
        watched, lags = 1 + (len(self.outputs) if at_rest else 0), lag[self._rows, None]

        rows = matrix.rows(probes[0 if table else -watched :])
        transfers = times(self._causes, np.concatenate([rows, rows[..., self._rows, :, :] * lags], axis=-3))
        admittances = y.T[..., None] * by_order[self._terms_of_s.searchsorted(self._orders), None]

        def shaped(x: Array) -> Array:
            return np.moveaxis(x, (-2, -1), (0, 1)).reshape(*values.shape[:-1], len(f), *x.shape[:-2])

        whole = shaped(transfers) if table else None
        return Solution(self.powers, shaped(admittances), shaped(voltages), shaped(transfers[-watched:]), whole)

    def _terms(self, y: Array) -> Array:
        """The matrix as [row, node, board, term]. Its terms weigh each power of s, and then each of those over A."""
        size, count = self._equations.voltages.shape[1:]
        kinds = y * (self._orders == self._terms_of_s[:, None])[:, None]
        terms = (self._currents[:, None, :, None] * kinds[:, None]).reshape(-1, y.shape[-1]) @ self._incidence.T
        terms = terms.reshape(2, len(kinds), size, len(y), count)
        terms[:, self._terms_of_s.searchsorted(0)] += self._equations.voltages[:, :, None]
        return terms.reshape(2 * len(kinds), size, len(y), count).transpose(1, 3, 2, 0).copy()
