"""What makes one set of parts better than another. `weights` says what each drawback costs."""

import math
from collections.abc import Mapping

import numpy as np

from spice.arrays import Array
from spice.circuit import kind_of
from synth.parts.kinds import KINDS
from synth.parts.series import Parts
from synth.spec.section import Section
from synth.topologies.sizing.recipe import Recipe
from synth.topologies.sizing.shape import Shape
from synth.topologies.sizing.weights import Weights

_FREE_SPREAD = 2  # A stage's values may span this many decades before the spread counts as wide.
_BLUNT_Q = 5  # Above this Q, an error in frequency counts for more than one in Q.
_STRAY_TERM = 0.2  # This weighs an unwanted band-pass term against an error in f0.
_GAIN_WEIGHT = 0.12  # An error in gain weighs little, since another stage can make up a small one.
_GAIN_SQUARED_WEIGHT = 20  # Its square weighs much, since none can make up a large one.


def penalty(values: Mapping[str, Array], weights: Weights) -> Array:
    """The cost of values outside their preferred range and of wide spreads, for each set of parts."""
    cost: Array = np.zeros(1)
    for kind, (favourite, low, high, below, above) in (("R", weights.resistors), ("C", weights.capacitors)):
        if same_kind := [x for role, x in values.items() if kind_of(role) == kind]:
            decades = np.log10(same_kind)
            outside = below * (math.log10(low) - decades).clip(0) + above * (decades - math.log10(high)).clip(0)
            outside += weights.film * (kind == "C") * (decades > math.log10(high) + 0.01)
            spread = np.ptp(decades, axis=0)
            cost = (
                cost + outside.sum(axis=0) + weights.off_centre * np.abs(decades.mean(axis=0) - math.log10(favourite))
            )
            cost = cost + weights.spread * spread + weights.wide_spread * (spread - _FREE_SPREAD).clip(0)
    return cost


def variety(values: Mapping[str, Array], weights: Weights) -> Array:
    """The cost of each further line on the bill of materials."""
    return weights.line * (np.diff(np.log(np.sort(list(values.values()), axis=0)), axis=0) > 1e-9).sum(axis=0)


def miss(got: Shape, wanted: Shape, counts_gain: bool) -> Array:
    """How far a shape is from the wanted one, as a fraction. Infinite where the circuit is no such section at all."""
    w0, q, gain, zero, stray = got.errors(wanted)
    sharp = max(1, (wanted.section.q or 1) / _BLUNT_Q)
    total = np.sqrt(sharp**2 * (w0**2 + zero**2) + q**2) + _STRAY_TERM * np.abs(stray)
    return np.nan_to_num(
        total + (_GAIN_WEIGHT * np.abs(gain) + _GAIN_SQUARED_WEIGHT * gain**2) * counts_gain, nan=np.inf, posinf=np.inf
    )


def deviations(parts: Parts) -> dict[str, float]:
    """The standard deviation of each kind of part. Parts with no tolerance are judged as the default ones are."""
    parts = parts if parts.r_tol or parts.c_tol else Parts()
    return {kind: parts.tolerance(kind) / math.sqrt(3) for kind in KINDS}


# The ideal form of a stage that leans on its op-amp may have a Q below zero, which gives NaN.
@np.errstate(all="ignore")
def spreads(recipe: Recipe, values: Mapping[str, Array], section: Section, parts: Parts) -> list[Array]:
    """The standard deviations of `Shape.errors` that the parts' tolerances cause, to first order."""
    step = 1e-6
    nudges = 1 + step * np.eye(len(values), len(values) + 1)
    shape = recipe.ideal_shape({role: x * nudges[i, :, None] for i, (role, x) in enumerate(values.items())}, section)
    of_kind = deviations(parts)
    sigma = np.array([of_kind[kind_of(role)] for role in values])[:, None] / step
    grids = np.broadcast_arrays(*shape.errors(Shape.of(section)), np.zeros((len(values) + 1, 1)))[:-1]
    return [np.sqrt((((error[:-1] - error[-1]) * sigma) ** 2).sum(axis=0)) for error in grids]


def sensitivity(recipe: Recipe, values: Mapping[str, Array], section: Section, parts: Parts, weights: Weights) -> Array:
    """The cost of the spread in response, beyond what the capacitors' tolerance does to any circuit's f0."""
    w0, q, gain, zero, stray = spreads(recipe, values, section, parts)
    sharp, least = 2 * (section.q or 0.5), deviations(parts)["C"] / math.sqrt(section.order) if section.order else 0
    total = np.sqrt(sharp**2 * np.maximum(w0, zero) ** 2 + q**2 + 4 * gain**2 + stray**2)
    return np.nan_to_num(weights.sensitivity * (total - sharp * least).clip(0) + weights.q_spread * q, nan=np.inf)
