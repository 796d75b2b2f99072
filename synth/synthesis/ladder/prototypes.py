"""Low-pass ladders for 1 rad/s, by Darlington's insertion-loss method.

A lossless ladder reflects whatever it does not pass. With S21 = K N / D, its reflection is F / D, where
F(s) F(-s) = D(s) D(-s) - K^2 N(s) N(-s). That gives its input admittance, (D + F) / (D - F), from which the arms are
taken off one by one. See Saal and Ulbrich, "On the design of filters by synthesis", IRE Trans. CT-5, 1958.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from scipy import optimize

from spice.arrays import Array
from synth.spec.approximation.prototype import Prototype
from synth.topologies.ladder import Arm, series, shunt

_DUST = 1e-10  # A coefficient that is this small against the terms that made it is zero.
_MATCHED = 2e-4  # A peak that would pass within this share of all of the power passes all of it.
_ON_AXIS = 1e-3  # A root in s^2 this near to the negative axis is one of a double root there.
_LONG = 9  # From this order on, the values are corrected.
_NUDGE = 1e-7  # The correction's slopes are found by changing a value by this share.
_CLOSE = 2e-3  # A corrected ladder's gain must be within this share of the prototype's.
_DUAL = {"L": "C", "C": "L"}


def ladders(base: Prototype, source: float, load: float) -> Iterator[list[Arm]]:
    """Each form of ladder that gives this response between these ohms. One end may be a short or an open circuit."""
    if len(base.zeros) >= base.order:
        return
    for backward, near, far in ((False, source, load), (True, load, source)):
        if 0 < near < math.inf:
            ratio = far / near
            dual = backward if ratio == 1 else (ratio < 1) == bool(base.order % 2)
            if arms := shunt_first(base, (1 / ratio if ratio else math.inf) if dual else ratio):
                arms = [_scaled(_dual(arm) if dual else arm, near) for arm in arms]
                yield arms[::-1] if backward else arms


def matched_ratio(base: Prototype) -> float:
    """The lesser end's resistance over the greater's, at which the peaks of the response pass all of the power."""
    reflection = math.sqrt(max(1 - 10 ** (-float(base.loss(0)) / 10), 0))
    return (1 - reflection) / (1 + reflection) if reflection > _ON_AXIS / 10 else 1.0


def shunt_first(base: Prototype, load: float) -> list[Arm] | None:
    """From a source of 1 ohm. The load is no less than that for an odd order, and no more for an even one.

    None if the terminations are too nearly equal for the response, or if a part would be negative.
    """
    passed = 4 / (2 + load + 1 / load) if load else 0.0
    peak = passed * 10 ** (float(base.loss(0)) / 10)
    if peak > 1 + 10 * _MATCHED:
        return None
    peak = 1 if peak > 1 - _MATCHED else peak
    if base.response in ("butterworth", "chebyshev1") and base.order > 1:
        return [series("L", g) if k % 2 else shunt("C", g) for k, g in enumerate(_explicit(base, peak))]
    below = np.poly(base.poles).real
    reflected = _reflection(below, base.k * np.atleast_1d(np.poly(base.zeros).real), peak)
    top, bottom, arms = below + reflected, (below - reflected)[1:], list[Arm]()
    for null in _placed(np.sort(base.zeros.imag[base.zeros.imag > 0]).tolist(), base.order):
        if null < math.inf:  # Only so much capacitance is taken as leaves a zero of the admittance at the null.
            s, tank = 1j * null, np.array([1, 0, null**2])
            farads = complex(np.polyval(top, s) / np.polyval(bottom, s) / s).real
            top = np.polydiv(top - farads * np.append(bottom, 0), tank)[0]
            residue = complex(np.polyval(bottom, s) / np.polyval(top, s) / s).real
            bottom = np.polydiv(np.polysub(bottom, residue * np.append(top, 0)), tank)[0]
            arms += [shunt("C", farads), Arm(False, (("L", residue / null**2), ("C", 1 / residue)))]
            continue
        for arm, kind in ((shunt, "C"), (series, "L"))[: base.order - len(arms)]:
            value = top[0] / bottom[0]
            top, bottom = bottom, (top - value * np.append(bottom, 0))[2:]
            arms.append(arm(kind, value))
    if not all(0 < value < math.inf for arm in arms for _, value in arm.parts):
        return None
    return _corrected(arms, base, load) if base.order >= _LONG else arms


def _explicit(base: Prototype, peak: float) -> list[float]:
    """The values by Takahasi's formulas, which lose no digits at any order. `peak` is the most power that is passed.

    The poles lie on an ellipse, and the zeros of reflection on another with the same foci; a Butterworth's are circles.
    See Weinberg and Slepian, "Takahasi's results on Tchebycheff and Butterworth ladder networks", 1960.
    """
    order = base.order
    sines = np.sin(np.arange(1, 2 * order, 2) * math.pi / (2 * order))
    outer = float(-base.poles.real.min() / sines.max())  # This is the poles' minor semi-axis.
    focus, inner = 0.0, outer * (1 - peak) ** (0.5 / order)
    if base.response == "chebyshev1":
        focus = math.sqrt(base.poles.imag.max() ** 2 / (1 - sines[0] ** 2) - outer**2)
        inner = focus * math.sinh(
            math.asinh(math.sqrt(1 - peak) * math.sinh(order * math.asinh(outer / focus))) / order
        )
    values = [2 * sines[0] / (outer + inner)]
    for k in range(1, order):
        angle = k * math.pi / order
        coupling = outer**2 + inner**2 + 2 * outer * inner * math.cos(angle) + (focus * math.sin(angle)) ** 2
        values.append(4 * sines[k - 1] * sines[k] / coupling / values[-1])
    return values


def _corrected(arms: list[Arm], base: Prototype, load: float) -> list[Arm] | None:
    """Each arm that is taken off costs digits. Least squares on the response wins them back, where it can."""
    s = 1j * np.union1d(np.abs(base.poles), np.linspace(0.01, 3, 8 * base.order))
    wanted = np.prod(s[:, None] / base.poles - 1, axis=1) / np.prod(s[:, None] / base.zeros - 1, axis=1)

    def moved(steps: Array) -> list[Arm]:
        factors = iter(np.exp(steps))
        return [Arm(arm.shunt, tuple((kind, x * next(factors)) for kind, x in arm.parts)) for arm in arms]

    def errors(steps: Array) -> Array:
        volts, amperes = (load / (1 + load) if load < math.inf else 1) + 0 * s, 1 / (1 + load) + 0 * s
        for arm in reversed(moved(steps)):
            admittance = sum(s * x if kind == "C" else 1 / (s * x) for kind, x in arm.parts)
            volts, amperes = (
                (volts, amperes + volts * admittance) if arm.shunt else (volts + amperes / admittance, amperes)
            )
        return (wanted * (-1) ** base.order / (volts + amperes) - 1).view(float)

    def jacobian(steps: Array) -> Array:
        return (errors((steps[:, None] + _NUDGE * np.eye(len(steps)))[..., None]) - errors(steps)).T / _NUDGE

    start = np.zeros(sum(len(arm.parts) for arm in arms))
    found = optimize.least_squares(errors, start, jacobian, method="lm", max_nfev=400)
    return moved(found.x) if np.abs(found.fun).max() < _CLOSE else None


def _placed(nulls: Sequence[float], order: int) -> list[float]:
    """The null of each shunt arm and the series arm after it. Those nearest to the pass band go in the middle, which
    keeps the parts positive. The last is at infinity."""
    falling = [*[math.inf] * ((order - 1) // 2 - len(nulls)), *nulls[::-1]]
    return [*falling[::2], *falling[1::2][::-1], math.inf]


def _reflection(below: Array, above: Array, peak: float) -> Array:
    """F, with its roots in the right half of the plane or on the axis."""
    whole, size = _squared(below), np.convolve(np.abs(below), np.abs(below))[::2]
    rest = np.polysub(whole, peak * _squared(above))
    roots = np.roots(np.where(np.abs(rest) > _DUST * size, rest, 0)).astype(complex)
    on_axis = (roots.real < 0) & (np.abs(roots.imag) < _ON_AXIS * np.abs(roots)) & (peak == 1)
    doubled = np.sort(roots[on_axis].real)
    pairs = np.sqrt((doubled[::2] + doubled[1::2]) / 2 + 0j)
    return np.poly([*np.sqrt(roots[~on_axis]), *pairs, *-pairs]).real


def _squared(polynomial: Array) -> Array:
    """P(s) P(-s), as a polynomial in s^2."""
    signs = (-1.0) ** np.arange(len(polynomial))[::-1]
    return np.convolve(polynomial, polynomial * signs)[::2]


def _dual(arm: Arm) -> Arm:
    return Arm(not arm.shunt, tuple(sorted(((_DUAL[kind], x) for kind, x in arm.parts), reverse=True)))


def _scaled(arm: Arm, ohms: float) -> Arm:
    return Arm(arm.shunt, tuple((kind, x * ohms if kind == "L" else x / ohms) for kind, x in arm.parts))


def characteristic(order: int, nulls: int, stop: float) -> tuple[Array, Array]:
    """The frequencies of no reflection, and the nulls, of a generalised Chebyshev response, each with both signs.

    Its ripple is equal up to 1 rad/s, and its nulls lie beyond `stop`. The recursion is Cameron's (IEEE Trans. MTT-47,
    1999). An even order is warped so as to reflect nothing at DC, which lets it work between equal ends.
    """
    lowest = 0.0 if order % 2 else math.sin(math.pi / (2 * order)) ** 2
    zeros = math.sqrt(lowest + stop**2 * (1 - lowest)) / np.cos((np.arange(nulls) + 0.5) * math.pi / order)
    u: Array = np.ones(1)
    v: Array = np.zeros(1)
    for inverse in (*(1 / zeros), *(-1 / zeros), *[0.0] * (order - 2 * nulls)):
        line, root = [1, -inverse], math.sqrt(1 - inverse**2)
        u, v = (
            np.polyadd(np.polymul(u, line), root * np.polymul(v, [1, 0, -1])),
            np.polyadd(np.polymul(v, line), root * u),
        )
    matches, zeros = np.roots(u).real, np.append(zeros, -zeros)
    shift = float(np.abs(matches).min()) ** 2
    matches, zeros = (np.sign(w) * np.sqrt((w**2 - shift).clip(0) / (1 - shift)) for w in (matches, zeros))
    return np.where(np.abs(matches) > _ON_AXIS, matches, 0), zeros


def growth(matches: Array, zeros: Array, w: Array) -> Array:
    """The size of that characteristic function at these frequencies, over its size at the pass edge."""
    at = np.append(1.0, w)[:, None]
    size = np.abs(at - matches).prod(axis=1) / (np.abs(at - zeros).prod(axis=1) + 1e-300)
    return size[1:] / size[0]


def generalised(matches: Array, zeros: Array, ripple: float) -> Prototype:
    """The response with that characteristic function and this ripple in dB."""
    above, reflected = (np.atleast_1d(np.poly(1j * w).real) for w in (zeros, matches))
    scale = math.sqrt(10 ** (ripple / 10) - 1) * abs(np.polyval(above, 1j) / np.polyval(reflected, 1j))
    poles = -np.sqrt(np.roots(np.polyadd(_squared(above), _squared(scale * reflected))).astype(complex))
    return Prototype("optimal", len(matches), ripple, 0.0, 1j * zeros, poles, float(1 / scale))
