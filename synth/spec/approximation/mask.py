"""Fit a prototype to a mask: the order it takes, and where its cutoff and ripple can lie."""

import math
from dataclasses import dataclass, replace

from scipy import special

from synth.errors import InfeasibleError
from synth.keywords import RESPONSES
from synth.spec.approximation.prototype import Prototype, prototype
from synth.spec.cures import Cure, cured
from synth.spec.filter import MAX_ORDER, Spec, hertz

# A formula gives the order of these responses. `response="auto"` tries them in this order.
CLASSICAL = ("elliptic", "chebyshev1", "butterworth", "chebyshev2")


def _log_epsilon(decibels: float) -> float:
    """ln e, where the loss is 10 log10(1 + e^2)."""
    return math.log(math.expm1(decibels * math.log(10) / 10)) / 2


def _decibels(log_epsilon: float) -> float:
    return 10 * math.log1p(math.exp(2 * min(log_epsilon, 300))) / math.log(10)


@dataclass(frozen=True)
class Fit:
    """A prototype's free figures. `ripple` and `astop` are each ln e of the loss, which is the scale they trade on."""

    cutoff: tuple[float, ...]
    ripple: float
    astop: float

    def prototype(self, response: str, order: int) -> Prototype:
        return prototype(response, order, _decibels(self.ripple), _decibels(self.astop))


def _sides(spec: Spec) -> list[float]:
    return [max(p / s, s / p) for p, s in zip(spec.fpass, spec.fstop, strict=True)]


def _band(spec: Spec) -> tuple[float, float]:
    """The centre and the pass width of the geometrically symmetric mask that asks least while covering this one."""
    if spec.kind == "bandpass":
        return spec.centre, spec.fpass[1] - spec.fpass[0]
    centre = math.sqrt(math.prod(spec.fstop))
    return centre, min(abs(f - centre**2 / f) for f in spec.fpass)


def selectivity(spec: Spec, halves: bool = False) -> float:
    """The prototype's stop edge over its pass edge."""
    if halves or len(spec.fpass) == 1:
        return min(_sides(spec))
    centre, width = _band(spec)
    stop_width = min(abs(f - centre**2 / f) for f in spec.fstop)
    return stop_width / width if spec.kind == "bandpass" else width / stop_width


def _reach(response: str, order: int, ratio: float) -> float:
    """ln(stop e / pass e) that a classical response spans across this selectivity."""
    if response == "butterworth":
        return order * math.log(ratio)
    if response != "elliptic":
        x = order * math.acosh(ratio)
        return x + math.log1p(math.exp(-2 * x)) - math.log(2)
    # The degree equation, through the nome: q1 = q^n and k1 = (theta2(q1) / theta3(q1))^2.
    log_q = -order * math.pi * special.ellipkm1(ratio**-2) / special.ellipk(ratio**-2)
    theta2 = 2 * sum(math.exp(log_q * m * (m + 1)) for m in range(30))
    theta3 = 1 + 2 * sum(math.exp(log_q * m * m) for m in range(1, 30))
    return -log_q / 2 - 2 * math.log(theta2 / theta3)


def attenuation(spec: Spec, order: int, halves: bool = False) -> float:
    """The most that this order can give at the stop edge, with the pass band just met."""
    ratio = selectivity(spec, halves)
    if spec.response not in CLASSICAL:
        base = prototype(spec.response, order)
        return float(base.loss(base.edge(spec.apass) * ratio))
    return _decibels(_log_epsilon(spec.apass) + _reach(spec.response, order, ratio))


def orders(spec: Spec) -> range:
    """The orders that the response exists in, up to the spec's limit."""
    step = 2 if spec.response == "linkwitz-riley" else 1
    return range(step, (spec.max_order or MAX_ORDER) + 1, step)


def least_order(spec: Spec, halves: bool = False) -> int | None:
    """The least order that meets the mask, whatever `max_order` is; None if it is beyond all reason."""
    step = orders(spec).step
    most = 999 if spec.response in CLASSICAL else MAX_ORDER
    return next((n for n in range(step, most + 1, step) if attenuation(spec, n, halves) >= spec.astop - 1e-9), None)


def furthest(spec: Spec, halves: bool = False) -> tuple[int, float]:
    """The allowed order that attenuates most, and how much. For a Bessel it is not always the highest."""
    return max(((n, attenuation(spec, n, halves)) for n in orders(spec)), key=lambda pair: pair[1])


def order_error(spec: Spec, fstop: tuple[float, ...], halves: bool, *, zeros: bool) -> InfeasibleError:
    """No allowed order meets the mask. `fstop` gives the stop edges, and `zeros` whether nulls can be built."""
    least, (order, reach), name = least_order(spec, halves), furthest(spec, halves), RESPONSES[spec.response]
    need = f"this mask needs {'an' if name[0] == 'e' else 'a'} {name} of order {least}"
    limit = "max_order" if spec.max_order else "the highest order built"
    steepest = replace(spec, response="elliptic")
    cures: list[Cure] = [{"max_order": least}] if least and least <= MAX_ORDER else []
    if zeros and least_order(steepest, halves) in orders(steepest):
        cures.append({"response": "elliptic"})
    if spec.max_order and not spec.dac:
        cures.append({"relax": True})
    cause = (
        f"{need if least else f'no {name} filter meets this mask'}, and {limit} is {spec.max_order or MAX_ORDER}.\n"
        f"Order {order} reaches {reach:.2f} dB at {hertz(*fstop)}; you asked for {spec.astop:.4g} dB. "
        "A wider transition band needs a lower order."
    )
    return cured(InfeasibleError(cause), *cures)


def fit(spec: Spec, order: int, halves: bool = False, centred: float = 1.0) -> Fit:
    """Place the prototype: with the spec's `edge` met exactly at `centred` = 0, with the spare room shared out at 1."""
    ripple, astop = _log_epsilon(spec.apass), _log_epsilon(spec.astop)
    if spec.response in ("chebyshev1", "chebyshev2", "elliptic"):
        spare = max(_reach(spec.response, order, selectivity(spec, halves)) - (astop - ripple), 0) * centred
        ripple, astop = ripple - min(spare / 3, 2), astop + min(spare / 3, 2)
    base = Fit((), ripple, astop).prototype(spec.response, order)
    passes, stops = base.edge(spec.apass), base.edge(spec.astop)
    toward_stop = 1 - centred / 2 if spec.edge == "stop" else centred / 2

    def stretch(ratio: float) -> float:
        """The prototype's 1 rad/s, as a multiple of the mask's pass edge."""
        return (ratio * passes / stops) ** toward_stop / passes

    if halves or len(spec.fpass) == 1:
        edges = zip(spec.fpass, spec.fstop, _sides(spec), strict=True)
        return Fit(tuple(p * stretch(ratio) ** (1 if s > p else -1) for p, s, ratio in edges), ripple, astop)
    centre, width = _band(spec)
    half = math.asinh(width * stretch(selectivity(spec)) ** (1 if spec.kind == "bandpass" else -1) / (2 * centre))
    return Fit((centre * math.exp(-half), centre * math.exp(half)), ripple, astop)
