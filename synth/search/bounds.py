"""Refuse by reasoning: what no circuit could give with this setup. In doubt, a bound lets the search try."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from spice.catalogue import entries
from spice.circuit import PARTS
from spice.opamp import FOUR_KT, OpAmp
from spice.values import format_value
from synth.errors import InfeasibleError, RangeError
from synth.parts.offer import shortage
from synth.requirements.limits import Limits
from synth.requirements.operating import volts
from synth.spec.approximation import mask
from synth.spec.approximation.target import given_target, make_target
from synth.spec.cures import Cure, cured
from synth.spec.filter import Spec, hertz
from synth.spec.setup import Setup
from synth.synthesis.ladder import would_serve

Refusal = tuple[str, list[Cure]]  # These are the cause, and the cures other than a change of op-amp.
_LEAST_ROOM = 0.02  # With fewer volts than this either way, no signal fits.
_SLACK = 0.6  # A bound that is only an estimate refuses at this share of itself.
_EASY_SPEED = 50  # An op-amp that is offered as a cure has this many times the edge, times the gain, in gain-bandwidth.
_SHARES = {"max_noise": 4, "max_current": 4}  # One op-amp of a whole board may use a quarter of these limits.
_AMPLE = 1.5  # A limit that is offered as a cure is this many times what seems to be needed.


def refusal(spec: Spec, setup: Setup) -> InfeasibleError | None:
    """The error for the first bound that the request breaks, if any."""
    for bound in _bounds(spec):
        for cause, cures in bound(spec, setup):
            parts = [{"opamp": name} for name in better_opamps(spec, setup)[:1]]
            parts = parts or (ladder_instead(spec, setup) if bound is _speed else [])
            return cured((RangeError if bound is _levels else InfeasibleError)(cause), *cures, *parts)
    return None


def is_possible(spec: Spec, setup: Setup) -> bool:
    return not any(True for bound in _bounds(spec) for _ in bound(spec, setup))


def ladder_instead(spec: Spec, setup: Setup) -> list[Cure]:
    return [changes] if (changes := would_serve(spec, setup)) else []


def better_opamps(spec: Spec, setup: Setup) -> list[str]:
    """The catalogue's other parts that take this supply and break no bound: the cheapest first of those fast enough."""
    total, found = setup.supply[1] - setup.supply[0], []
    spec = replace(spec, limits=tuple((key, x / _SHARES.get(key, 1)) for key, x in spec.limits))
    for name, entry in entries().items():
        model = OpAmp.named(name)
        least, most = model.supply_range or (0, math.inf)
        fits = least <= total <= most and model.differential == setup.differential_out and name != setup.opamp.name
        if fits and is_possible(spec, replace(setup, opamp=model)):
            short = max(_EASY_SPEED * _top(spec) * math.sqrt(max(spec.gain, 1)) / model.gbw, 1)
            found.append((short, entry.price + bool(entry.caution), -model.gbw, name))
    return [name for short, *_, name in sorted(found) if short < _EASY_SPEED / 5]


def _figure(value: float) -> str:
    """A value to two digits, as a user would type it."""
    return format_value(value, digits=2)


def _top(spec: Spec) -> float:
    """The highest edge up to which the filter must have gain."""
    return max(spec.fpass or spec.fc or spec.edges)


def _levels(spec: Spec, setup: Setup) -> Iterator[Refusal]:
    model, rest = setup.opamp, setup.bias
    outputs, inputs = model.output_range(setup.supply), model.input_range(setup.supply)
    low, high = max(outputs[0], inputs[0]), min(outputs[1], inputs[1])
    middle = round((low + high) / 2, 2)
    level = {"output_bias": middle} | ({} if setup.coupling == "ac" or spec.blocks_dc else {"input_bias": middle})
    cures = [level] if high - low > 10 * _LEAST_ROOM else []
    if setup.ports == "single" and not setup.shifts and not inputs[0] <= rest <= inputs[1]:
        span = f"only {volts(inputs[0])} to {volts(inputs[1])}" if inputs[0] < inputs[1] else "no voltage at all"
        yield (
            f"the inputs rest at {volts(rest)}, and on this supply the {model.name}'s common-mode range is {span}.",
            cures,
        )
    if setup.swing < _LEAST_ROOM / 2:
        reach = f"only {volts(outputs[0])} to {volts(outputs[1])}" if outputs[0] < outputs[1] else "no voltage at all"
        yield (
            f"the outputs have no room to swing: they rest at {volts(rest)}, and the {model.name} reaches {reach}.",
            cures,
        )


def _speed(spec: Spec, setup: Setup) -> Iterator[Refusal]:
    model, top = setup.opamp, _top(spec)
    slow = f"the {model.name} is too slow: its gain-bandwidth is {hertz(model.gbw)}, so it has no gain to spare"
    if spec.is_strict and top > _SLACK * model.gbw:
        yield f"{slow} at {hertz(top)}.", []
    if spec.has_mask and spec.kind in ("highpass", "bandstop") and _SLACK * spec.fmax > model.gbw:
        lower = [{"fmax": _figure(2 * spec.edges[-1])}] if 2 * spec.edges[-1] < _SLACK * model.gbw else []
        yield f"{slow} at {hertz(spec.fmax)}, where the pass band ends.", lower


def _signal(spec: Spec, setup: Setup) -> Iterator[Refusal]:
    amplitude, model = dict(spec.limits).get("amplitude", 0), setup.opamp
    if not amplitude or spec.sections:
        return
    out = amplitude * spec.gain * 10 ** (-max(spec.gain_tol, spec.tol_db) / 20)
    room, top = setup.swing * len(setup.outputs), _top(spec)
    slewed = model.slew / (2 * math.pi * top) / 10 ** (-max(spec.apass, 3) / 20)
    lower = [{"amplitude": _figure(_SLACK * min(room, _SLACK * slewed) / spec.gain)}]
    if out > room:
        needed = volts(amplitude * spec.gain)
        yield f"the output must swing {needed} either way, and it has room for {volts(room)}.", lower
    if out > slewed and not setup.output_rc:
        yield f"the {model.name} slews at {hertz(top)} with more than {volts(slewed)} peak at its output.", lower


def _settling(spec: Spec, setup: Setup) -> Iterator[Refusal]:
    """No pulse is shorter for its stop band than the Dolph-Chebyshev window, which lasts acosh(1/level) / (pi f)."""
    limit = dict(spec.limits).get("max_settling", math.inf)
    if not (spec.has_mask and spec.kind == "lowpass"):
        return
    level = min(10 ** (-spec.astop / 20) + 2 * spec.settle_within, 1)
    if limit < (least := _SLACK * math.acosh(1 / level) / (math.pi * spec.fstop[0])):
        cause = (
            f"no filter that is {spec.astop:.4g} dB down at {hertz(spec.fstop[0])} settles within "
            f"{format_value(limit, 's', 3)}: each takes well over {format_value(least, 's', 2)}."
        )
        yield cause, [{"max_settling": _figure(_AMPLE * (_butterworth_settling(spec) or 4 * least))}]


def _butterworth_settling(spec: Spec) -> float | None:
    named = replace(spec, response="butterworth")
    if spec.free_edge or not (order := mask.least_order(named, False)) or order not in mask.orders(named):
        return None
    fit = mask.fit(named, order)
    target = make_target(named, fit.prototype(named.response, order), fit.cutoff)
    return next(float(x.of(target.response)) for x in Limits.of(named, target, 2).times if x.keyword == "max_settling")


def _noise(spec: Spec, setup: Setup) -> Iterator[Refusal]:
    """The first op-amp's own voltage noise, and the source's, pass through the whole of the filter's gain."""
    limit, model = dict(spec.limits).get("max_noise", math.inf), setup.opamp
    if limit == math.inf or spec.input_unit != "V" or spec.free_edge:
        return
    target = None if spec.has_mask else given_target(spec)
    f = np.geomspace(*Limits.of(spec, target, 2).band, 400)
    gain = np.abs(target.response(f)) if target else sum((a <= f) * (f <= b) for a, b in spec.bands[0]) * spec.gain
    own = math.sqrt(np.trapezoid((model.noise_power(f) + FOUR_KT * setup.source) * gain**2, f))
    if limit < _SLACK * own * 10 ** (-spec.apass / 20):
        cause = f"the {model.name} and the source alone give {format_value(own, 'V', 2)} of noise at this gain"
        yield f"{cause}, where max_noise is {format_value(limit, 'V', 3)}.", [{"max_noise": None}]


def _current(spec: Spec, setup: Setup) -> Iterator[Refusal]:
    limit, model = dict(spec.limits).get("max_current", math.inf), setup.opamp
    if limit < model.quiescent:
        drawn, most = (format_value(x, "A", 3) for x in (model.quiescent, limit))
        yield (
            f"one {model.name} alone has a supply current of {drawn}, where max_current is {most}.",
            [{"max_current": None}],
        )


def _stock(spec: Spec, setup: Setup) -> Iterator[Refusal]:
    needed = [PARTS[kind]("", "", "", x) for kind, x in zip("RC", setup.output_rc or (), strict=False)]
    if lacking := [format_value(value, PARTS[kind].unit) for kind, value in shortage(setup.parts, needed)]:
        yield (
            f"output_rc needs {' and '.join(lacking)}, which the stock lacks. Buy that, or give values that it has.",
            [{"output_rc": None}],
        )


def _bounds(spec: Spec) -> tuple[Callable[[Spec, Setup], Iterator[Refusal]], ...]:
    """They are for a cascade of op-amp stages whose response is known."""
    if spec.passive or spec.ways or (spec.table and not spec.sections):
        return ()
    return _levels, _speed, _signal, _settling, _noise, _current, _stock
