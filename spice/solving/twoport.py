"""A small circuit as polynomials in s, for evaluating thousands of sets of values at once.

The nodal determinant is expanded once for each wiring, with every admittance as a symbol. Between a source
impedance Zs and a load admittance Yl the circuit's gain is then

    N / (D + Zs*Ds + Yl*Dl + Zs*Yl*Dsl)

and each polynomial's coefficients are one matrix product away from the part values.
"""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from spice.arrays import Array
from spice.circuit import GROUND, Amplifier, Branch, Part
from spice.opamp import OpAmp

# A sum of products of symbols: {one bit for each symbol in the product: coefficient}. No symbol appears squared in a
# nodal determinant, so such products are dropped as they arise; they would cancel in the end.
_Sum = dict[int, int]
_Rows = dict[str, dict[str, _Sum]]
_Symbols = list[tuple[str, str]]  # Each bit stands for one symbol, given as (what, whose).
_PRODUCTS = 60_000  # This many products are made at a time, which stay in the processor's cache.
_SOURCE = 1  # This is the bit of the symbol Ys.
_LOAD = 2  # This is the bit of the symbol Yl.
_GAIN = "out voltage"  # This is an extra row. No node's name has a space.
Branches = tuple[Branch, ...]


def _add_product(total: _Sum, left: _Sum, right: _Sum, sign: int) -> None:
    for a, x in left.items():
        for b, y in right.items():
            if not a & b:
                total[a | b] = total.get(a | b, 0) + sign * x * y


def _determinant(rows: list[dict[int, _Sum]]) -> _Sum:
    minors: dict[int, _Sum] = {0: {0: 1}}  # These are keyed by the set of columns that the rows so far have used.
    for row in rows:
        grown: dict[int, _Sum] = defaultdict(dict)
        for used, minor in minors.items():
            for column, entry in row.items():
                if not used >> column & 1:
                    _add_product(grown[used | 1 << column], minor, entry, (-1) ** (used >> column).bit_count())
        minors = {used: {k: x for k, x in minor.items() if x} for used, minor in grown.items()}
    return next(iter(minors.values()), {})


def _nodal_rows(branches: Branches, has_rout: bool, has_cin: bool) -> tuple[_Symbols, _Rows]:
    """The nodal matrix by node names, with an admittance Ys at `in` and Yl at `out`."""
    amps = [b for b in branches if b.element is Amplifier]
    edges = [(("Ys", ""), "in", GROUND), (("Yl", ""), "out", GROUND)]
    if any(issubclass(b.element, Part) and b.element.order < 0 for b in branches):
        raise NotImplementedError("A stage's polynomials are found only for admittances with no 1/s in them.")
    edges += [(("part", b.role), b.nodes[0], b.nodes[1]) for b in branches if b not in amps]
    edges += [(("cin", amp.role), node, GROUND) for amp in amps for node in amp.nodes[:2] if has_cin]
    symbols = [symbol for symbol, _, _ in edges]
    rows: _Rows = defaultdict(lambda: defaultdict(lambda: defaultdict(int)))
    for bit, (_, a, b) in enumerate(edges):
        for i, j in ((a, b), (b, a)):
            rows[i][i][1 << bit] += 1
            rows[i][j][1 << bit] -= 1
    for amp in amps:  # (out + rout * current leaving out) / A = v+ - v-
        name, (plus, minus, out) = amp.role, amp.nodes
        lag, rout = 1 << len(symbols), 2 << len(symbols)
        symbols += [("1/A", name), ("rout", name)]
        currents = rows.pop(out, {})
        for node, entry in currents.items() if has_rout else ():
            rows[out][node].update({key | lag | rout: x for key, x in entry.items()})
        rows[out][out][lag] += 1
        rows[out][plus][0] -= 1
        rows[out][minus][0] += 1
    return symbols, rows


def _minor(rows: _Rows, across: Sequence[str], down: Sequence[str]) -> _Sum:
    return _determinant([{k: rows[i][j] for k, j in enumerate(down) if j in rows[i]} for i in across])


def _having(total: _Sum, ends: int) -> _Sum:
    """The terms that hold just these of Ys and Yl, without them."""
    return {key ^ ends: x for key, x in total.items() if key & (_SOURCE | _LOAD) == ends}


@lru_cache(maxsize=512)
def _expand(branches: Branches, has_rout: bool, has_cin: bool) -> tuple[_Symbols, list[_Sum]]:
    """N, D, Ds, Dl and Dsl between the nodes `in` and `out`."""
    symbols, rows = _nodal_rows(branches, has_rout, has_cin)
    nodes = sorted({node for b in branches for node in b.nodes} - {GROUND})
    rows[_GAIN]["out"] = {0: 1}
    numerator = _minor(rows, [_GAIN if node == "in" else node for node in nodes], nodes)
    whole = _minor(rows, nodes, nodes)
    return symbols, [numerator, *(_having(whole, ends) for ends in (_SOURCE, 0, _SOURCE | _LOAD, _LOAD))]


@dataclass(frozen=True)
class Compiled:
    """The polynomials of one wiring with one op-amp model, ready for values."""

    names: tuple[str, ...]  # The variables are the parts, and then any op-amps whose gain-bandwidth varies.
    direct: frozenset[str]  # These enter as they are, and the others as their reciprocals.
    # Each variable has two lists of products: those that end in it, and the same ones without it.
    steps: tuple[tuple[slice, Array], ...]
    weights: Array  # [polynomial, power of s, product]

    def polynomials(self, values: Mapping[str, ArrayLike]) -> Array:
        """As [polynomial, power of s, ...], with the shape of the values last."""
        shape = np.broadcast_shapes(*(np.shape(values[name]) for name in self.names))
        columns = [np.broadcast_to(np.asarray(values[name], float), shape).ravel() for name in self.names]
        weights, count = self.weights.reshape(-1, self.weights.shape[-1]), math.prod(shape)
        flat, step = np.empty((len(weights), count)), 1 + _PRODUCTS // weights.shape[1]
        for start in range(0, count, step):
            products = np.empty((weights.shape[1], min(step, count - start)))
            products[0] = 1
            for name, column, (new, old) in zip(self.names, columns, self.steps, strict=True):
                value = column[start : start + step]
                np.multiply(products[old], value if name in self.direct else 1 / value, out=products[new])
            flat[:, start : start + step] = weights @ products
        return flat.reshape(*self.weights.shape[:2], *shape)


@lru_cache(maxsize=512)
def compile_two_port(branches: Branches, model: OpAmp, vary_gbw: bool = False) -> Compiled:
    """N, D, Ds, Dl and Dsl. With `vary_gbw`, each op-amp's gain-bandwidth in Hz is a value to give under its name."""
    return _compile(branches, model, vary_gbw, *_expand(branches, model.rout > 0, model.cin > 0))


def _compile(branches: Branches, model: OpAmp, vary_gbw: bool, symbols: _Symbols, sums: list[_Sum]) -> Compiled:
    names = [b.role for b in branches if b.element is not Amplifier]
    names += [b.role for b in branches if b.element is Amplifier and vary_gbw]
    bit = {name: 1 << i for i, name in enumerate(names)}
    orders = {b.role: b.element.order for b in branches if issubclass(b.element, Part)}
    choices: list[list[tuple[int, int, float]]] = []  # Each symbol is a sum of (variables, power of s, factor).
    for what, whose in symbols:
        choices.append(
            {
                "part": [(bit.get(whose, 0), orders.get(whose, 0), 1.0)],
                "cin": [(0, 1, model.cin)],
                "rout": [(0, 0, model.rout)],
                "1/A": _lag_terms(model, bit.get(whose, 0)),
            }.get(what, [(0, 0, 1.0)])
        )
    polynomial, power, variables, factor = _multiplied_out(sums, choices)
    used, which = np.unique(variables, return_inverse=True)
    # Every product is a shorter one times its highest variable, so list the shorter ones too.
    masks = np.unique(used[:, None] & ((1 << np.arange(len(names) + 1)) - 1))
    weights = np.zeros((len(sums), 1 + power.max(), len(masks)))
    np.add.at(weights, (polynomial, power, masks.searchsorted(used)[which]), factor)
    ending = [slice(*masks.searchsorted([1 << i, 2 << i])) for i in range(len(names))]
    steps = tuple((new, masks.searchsorted(masks[new] ^ 1 << i)) for i, new in enumerate(ending))
    return Compiled(
        tuple(names),
        frozenset(b.role for b in branches if issubclass(b.element, Part) and b.element.power > 0),
        steps,
        weights,
    )


def _multiplied_out(sums: list[_Sum], choices: list[list[tuple[int, int, float]]]) -> tuple[Array, Array, Array, Array]:
    """Each symbol replaced by its sum. Of every term that results: the polynomial, power of s, variables and factor."""
    polynomial = np.repeat(np.arange(len(sums)), [len(total) for total in sums])
    key = np.array([key for total in sums for key in total], np.int64)
    factor = np.array([count for total in sums for count in total.values()], float)
    variables, power = np.zeros_like(key), np.zeros_like(key)
    for i, options in enumerate(choices):
        choice = key >> i & 1  # This is 0 where the term lacks this symbol. Its options count from 1.
        if len(options) != 1:
            copies = np.where(choice, len(options), 1)
            polynomial, key, factor, variables, power, first = (
                x.repeat(copies) for x in (polynomial, key, factor, variables, power, copies.cumsum() - copies - choice)
            )
            choice = np.arange(len(key)) - first
        more, higher, times = (np.array(column)[choice] for column in zip((0, 0, 1.0), *options, strict=True))
        variables, power, factor = variables | more, power + higher, factor * times
    return polynomial, power, variables, factor


def _lag_terms(model: OpAmp, variable: int) -> list[tuple[int, int, float]]:
    """1/A as (variables, power of s, factor). `variable` is the bit of the gain-bandwidth, if that varies."""
    terms = [(0, 0, 1.0)]
    for constant, seconds in model.lags(1.0 if variable else None):
        terms = [t for m, p, x in terms for t in ((m, p, x * constant), (m | variable, p + 1, x * seconds)) if t[2]]
        variable = 0
    return terms


def terminated(polynomials: Array, source: float, load: float) -> tuple[Array, Array]:
    """The numerator and denominator between a source resistance and a load resistance."""
    n, d, ds, dl, dsl = polynomials
    return n, d + source * ds + (dl + source * dsl) / load


def evaluate(coefficients: Array, f: Array) -> Array:
    """A polynomial given as [power of s, ...] at the frequencies `f`, as [..., frequency]."""
    powers = (2j * np.pi * f) ** np.arange(len(coefficients))[:, None]
    flat = coefficients.reshape(len(coefficients), -1).T @ powers.view(float)
    return flat.view(complex).reshape(*coefficients.shape[1:], len(f))


def is_hurwitz(coefficients: Array) -> Array:
    """True where a polynomial, given as [power of s, ...], has all its roots in the left half plane: Routh's test."""
    rows = list(coefficients[::-1])
    while len(rows) > 1 and not rows[0].any():
        del rows[0]
    upper, lower, stable = rows[::2], rows[1::2], np.ones(coefficients.shape[1:], bool)
    with np.errstate(all="ignore"):
        while lower:
            ratio = upper[0] / lower[0]
            stable &= (ratio > 0) & (ratio < np.inf)
            upper, lower = lower, [x - ratio * y for x, y in zip(upper[1:], [*lower[1:], 0], strict=False)]
    return stable
