"""Many nodal matrices of one wiring, factored once and then solved from either side.

Boards and frequencies are the last two axes of every array, so that each product is a large one of real matrices. A
matrix is given as `terms` [row, node, board, term] times `factors` [row, term, frequency].
"""

import numpy as np
from scipy.sparse import csc_array
from scipy.sparse.linalg import splu

from spice.arrays import Array


def times(weights: Array, x: Array) -> Array:
    """A real matrix times the complex [..., column, board, frequency]."""
    flat = np.ascontiguousarray(x).reshape(*x.shape[:-2], -1).view(float)
    return (weights @ flat).view(complex).reshape(*x.shape[:-3], len(weights), *x.shape[-2:])


def _scale(terms: Array, factors: Array) -> Array:
    """What brings each row near to unit size."""
    return 1 / (np.abs(terms).max(axis=1) @ np.abs(factors))


class Dense:
    def __init__(self, terms: Array, factors: Array) -> None:
        size, scale = len(terms), _scale(terms, factors)
        matrix = (terms.reshape(size, -1, len(factors[0])) @ factors.view(float)).view(complex)
        matrix = matrix.reshape(size, *scale.shape)
        matrix *= scale[:, None]
        inverse = np.linalg.inv(matrix.transpose(2, 3, 0, 1)).transpose(2, 3, 0, 1)
        self._inverse = np.multiply(inverse, scale, order="C")

    def solve(self, right: Array) -> Array:
        return np.einsum("ijbf,jbf->ibf", self._inverse, right)

    def rows(self, weights: Array) -> Array:
        """These real rows times the inverse."""
        size, *shape = self._inverse.shape
        return times(weights, self._inverse.reshape(size, -1, shape[-1])).reshape(-1, *shape)


class Sparse:
    """For large circuits: each board at each frequency is a block of one sparse matrix."""

    def __init__(self, terms: Array, factors: Array) -> None:
        self._scale = scale = _scale(terms, factors)
        i, j = np.nonzero(terms.any(axis=(2, 3)))
        entries, starts = (terms[i, j] @ factors[i]) * scale[i], np.arange(0, scale.size, len(terms))
        at = tuple((k[:, None] + starts).ravel() for k in (i, j))
        try:
            self._factors = splu(csc_array((entries.ravel(), at), 2 * (scale.size,)), relax=1, panel_size=1)
        except RuntimeError as error:
            raise np.linalg.LinAlgError(error) from None

    def solve(self, right: Array, *, transposed: bool = False) -> Array:
        scale, size = self._scale, len(self._scale)
        flat = (right if transposed else right * scale).reshape(size, -1).T.ravel()
        found = self._factors.solve(flat, "T" if transposed else "N").reshape(-1, size).T.reshape(scale.shape)
        return found * scale if transposed else found

    def rows(self, weights: Array) -> Array:
        spread = np.ones(self._scale.shape, complex)
        return np.array([self.solve(row[:, None, None] * spread, transposed=True) for row in weights])
