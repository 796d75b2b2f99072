"""Nodal analysis of a whole circuit as (G + sC)v = i: node voltages, natural frequencies and state space."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg

from spice.arrays import Array
from spice.circuit import Circuit
from spice.solving.stamping import Equations, edges

IDEAL_SPEED = 1e7  # For stability, an ideal op-amp has a gain-bandwidth of this many times the circuit's frequency.
_MATRIX_ENTRIES = 2_000_000  # This many are solved at one time, which bounds the memory.


def _matrices(circuit: Circuit, fastest: float = math.inf) -> tuple[Array, Array, Array]:
    """G, C and the drive. The unknowns are the nodes, then the parts' own, and then the op-amps' inner nodes.

    An inductor's own unknown is its current. An FDNR, whose admittance is D s^2, has s sqrt(D) times its voltage.
    An op-amp's first inner node is what its 1/A multiplies, and each further one has another factor of that applied.
    """
    equations, parts = Equations.of(circuit), edges(circuit)
    (count, _), size = equations.incidence.shape, equations.size
    orders, sizes = np.array([(part.order, part.value**part.power) for part in parts]).reshape(-1, 2).T
    if not np.isin(orders, (-1, 0, 1, 2)).all():
        raise NotImplementedError("The poles are found only for admittances that go as 1/s, 1, s or s^2.")
    extra = np.flatnonzero((orders == -1) | (orders == 2))
    lags = [amp.model.lags(min(amp.model.gbw, fastest)) for amp in circuit.amplifiers]
    total = count + len(extra) + sum(map(len, lags))
    g, c = np.zeros((2, 2, total, total))  # Each has the plain terms, and then those over A.
    g[:, :size, :count] = equations.currents * (sizes * (orders == 0)) @ equations.incidence.T + equations.voltages
    c[:, :size, :count] = equations.currents * (sizes * (orders == 1)) @ equations.incidence.T
    for own, edge in enumerate(extra, count):
        current, voltage = equations.currents[..., edge], equations.incidence[:, edge]
        if orders[edge] == -1:
            g[:, :size, own], g[0, own, :count], c[0, own, own] = current, voltage, -1 / sizes[edge]
        else:
            root = math.sqrt(sizes[edge])
            c[:, :size, own], c[0, own, :count], g[0, own, own] = root * current, root * voltage, -1
    inner = count + len(extra)
    for row, factors in zip(equations.laws, lags, strict=True):
        g[0, inner], c[0, inner] = g[1, row], c[1, row]
        for k, (constant, seconds) in enumerate(factors, 1):
            into = row if k == len(factors) else inner + 1
            g[0, inner, inner], g[0, into, inner], c[0, into, inner] = -1, constant, seconds
            inner += 1
    held, injected = equations.drives(circuit)
    g[0, range(size, count), range(size, count)] = 1
    return g[0], c[0], np.concatenate([injected, held, np.zeros(total - count)])[:, None]


def voltages(circuit: Circuit, f: ArrayLike) -> dict[str, Array]:
    """The AC voltage of every node, and that of the circuit's output as `out`."""
    (g, c, drive), nodes = _matrices(circuit), [*Equations.of(circuit).at][:-1]
    s, solved = 2j * np.pi * np.atleast_1d(np.asarray(f, float)), []
    for chunk in np.array_split(s, min(s.size, 1 + s.size * g.size // _MATRIX_ENTRIES)):
        y = g + chunk[:, None, None] * c
        scale = np.abs(y).max(axis=-1, keepdims=True)
        solved.append(np.linalg.solve(y / scale, drive / scale)[:, : len(nodes), 0])
    found = dict(zip(nodes, np.concatenate(solved).T, strict=True))
    return found | {"out": np.sum([x * found[node] for node, x in circuit.output], axis=0)}


def poles(circuit: Circuit, near_hz: float) -> Array:
    """The natural frequencies in rad/s, for a circuit that works around `near_hz`.

    An ideal op-amp is given one pole, far above that. Without it, swapping its inputs would change nothing.
    """
    fastest = max([IDEAL_SPEED * near_hz, *(a.model.gbw for a in circuit.amplifiers if a.model.gbw < math.inf)])
    g, c, _ = _matrices(circuit, fastest)
    w = 2 * np.pi * near_hz
    scale = (np.abs(g) + w * np.abs(c)).max(axis=1, keepdims=True)
    scale[scale == 0] = 1
    alpha, beta = linalg.eigvals(-g / scale, w * c / scale, homogeneous_eigvals=True)
    finite = np.abs(alpha) < np.abs(beta) * 100 * fastest / near_hz
    return w * alpha[finite] / beta[finite]


def unstable_poles(circuit: Circuit, near_hz: float) -> Array:
    """The natural frequencies that grow: none in a stable circuit."""
    found = poles(circuit, near_hz)
    return found[found.real > 1e-9 * (np.abs(found) + near_hz)]


def state_space(circuit: Circuit, node: str, near_hz: float) -> tuple[Array, Array, Array, float]:
    """A, B, C and D of x' = Ax + Bu, v = Cx + Du, from the AC sources to a node.

    With M = (G + aC)^-1 C, the nodal equations read (I + (s - a) M) v = b u. A sorted Schur form of M parts the modes
    from the constraints, which have the eigenvalue zero; modes a million times above `near_hz` count as instant too.
    Unlike a sum of residues, this holds for repeated poles.
    """
    (g, c, drive), a = _matrices(circuit), 2 * np.pi * near_hz
    scale = np.abs(g + a * c).max(axis=1, keepdims=True)
    solved = np.linalg.solve((g + a * c) / scale, np.hstack([a * c, drive]) / scale)
    t, basis, slow = linalg.schur(solved[:, :-1], sort=lambda re, im: math.hypot(re, im) > 1e-6)
    watched = ((node, 1.0),) if node in circuit.nodes else circuit.output
    b, out = basis.T @ solved[:, -1], np.sum([x * basis[Equations.of(circuit).at[net]] for net, x in watched], axis=0)
    coupling = linalg.solve_sylvester(t[:slow, :slow], -t[slow:, slow:], -t[:slow, slow:]) if slow else t[:0]
    inverse = a * np.linalg.inv(t[:slow, :slow])
    instant = np.linalg.solve(np.eye(len(t) - slow) - t[slow:, slow:], b[slow:])
    direct = float((out[:slow] @ coupling + out[slow:]) @ instant)
    return a * np.eye(slow) - inverse, inverse @ (b[:slow] - coupling @ b[slow:]), out[:slow], direct
