"""The gains of many boards at many frequencies, from solving most of the boards at only a few.

Whatever the values, a gain's numerator and denominator are polynomials of one degree. So each lies in a linear space
of few dimensions, which some boards that are solved in full reveal, and a few frequencies then fix a point in it. More
frequencies are taken than that needs, and a board for which they do not agree is solved in full too.
"""

from collections.abc import Callable

import numpy as np
from scipy import linalg

from spice.arrays import Array

_IN_FULL = 48  # This many boards are solved in full. Unless that exceeds the degree, the rest are too.
_LEAST_BOARDS = 300  # With fewer boards than this, nothing is saved.
_LEAST_FREQUENCIES = 80  # Nor is it with fewer frequencies than this.
_POINTS = 8192  # The gains are made this many at a time, which stay in the processor's cache.
_TO_CHECK = 4  # This many further frequencies are solved, as a check.
_RANK = 1e-13  # A direction below this share of the largest is left out of the basis.
_AGREE = 1e-10  # The check must agree to this share of a polynomial's usual size at each frequency.

Solver = Callable[[Array, Array], Array]
"""From indices of boards and of frequencies to the gain and its denominator, as [2, board, frequency]."""


def is_worthwhile(boards: int, frequencies: int) -> bool:
    return boards >= _LEAST_BOARDS and frequencies >= _LEAST_FREQUENCIES


def in_full(solve: Solver, boards: int, frequencies: int, as_power: bool = False) -> Array:
    """The gains as [board, frequency], or their squared magnitudes."""
    return _finished(solve(np.arange(boards), np.arange(frequencies))[0], as_power)


def thinned(solve: Solver, boards: int, frequencies: int, as_power: bool = False) -> Array:
    """The same, with far fewer solved."""
    rows, columns = np.arange(boards), np.arange(frequencies)
    known = _polynomials(solve(np.linspace(0, boards - 1, _IN_FULL).astype(int), columns))
    sizes = np.abs(known).mean(axis=1, keepdims=True)
    if not (np.isfinite(sizes).all() and sizes.all()):
        return in_full(solve, boards, frequencies, as_power)
    bases = [_basis(x.view(float)) for x in np.ascontiguousarray(known / sizes)]
    if any(len(basis) == _IN_FULL for basis in bases):
        return in_full(solve, boards, frequencies, as_power)
    few = np.unique([k // 2 for basis in bases for k in linalg.qr(basis, mode="r", pivoting=True)[1][: len(basis)]])
    few = np.union1d(few, np.linspace(0, frequencies - 1, _TO_CHECK).astype(int))
    found, doubtful = [], np.zeros(boards, bool)
    for basis, size, sampled in zip(bases, sizes, _polynomials(solve(rows, few)), strict=True):
        at_few = np.ascontiguousarray(basis.view(complex)[:, few]).view(float)
        given = np.ascontiguousarray(sampled / size[:, few]).view(float)
        weights = given @ np.linalg.pinv(at_few)
        doubtful |= ~(np.abs(weights @ at_few - given).max(axis=1) < _AGREE)
        scaled = basis.view(complex) * (size / sizes[1])  # The squares of the polynomials themselves could overflow.
        found.append((weights, np.array([scaled.real, scaled.imag]) if as_power else scaled.view(float)))
    gain, step = np.empty((boards, frequencies), float if as_power else complex), 1 + _POINTS // frequencies
    for start in range(0, boards, step):
        sides = (weights[start : start + step] @ basis for weights, basis in found)
        above, below = (np.add(*np.square(x, out=x)) if as_power else x.view(complex) for x in sides)
        np.divide(above, below, out=gain[start : start + step])
    gain[doubtful] = _finished(solve(rows[doubtful], columns)[0], as_power)
    return gain


def _finished(gain: Array, as_power: bool) -> Array:
    return gain.real**2 + gain.imag**2 if as_power else gain


def _polynomials(solved: Array) -> Array:
    solved[0] *= solved[1]
    return solved


def _basis(rows: Array) -> Array:
    """Orthonormal rows that span these."""
    q, r, _ = linalg.qr(rows.T, mode="economic", pivoting=True)
    return np.ascontiguousarray(q[:, np.abs(np.diag(r)) > _RANK * abs(r[0, 0])].T)
