"""Limits that the real signal sets: a sine of the asked `amplitude`, and the edges and the mean of a square wave.

The verdict measures them while the circuit is powered, in `synth.analysis.powered`.
"""

from dataclasses import replace

import numpy as np

from spice.arrays import Array
from spice.values import format_value
from synth.requirements.figures import FigureLimit
from synth.requirements.operating import CAUSES, Operating
from synth.requirements.probe import Probe
from synth.spec.converters import DUTIES
from synth.spec.filter import Band, Spec

_LOGIC_VOLTS = 3.3  # With no `amplitude`, a square wave is taken to be this high, or to give this at the output.


class SignalLimit(FigureLimit):
    is_floor = True
    unit = ""  # It is that of the input, which the spec gives.

    def text(self, figure: float) -> str:
        return format_value(figure, self.spec.input_unit, 3)


class Amplitude(SignalLimit):
    keyword, title = "amplitude", "largest input"
    cure = "lower amplitude or the gain, widen the supply, or choose a faster or rail-to-rail op-amp"

    def compute(self, probe: Probe) -> Array:
        return probe.largest_inputs[..., swept_for_sines(probe.f, self.spec), :].min(axis=(0, -2, -1), initial=1e30)

    def statement(self, band: Band) -> str:
        return f"nothing clips, slews or runs out of current with {self.text(self.limit)} peak at any frequency"


class Edges(SignalLimit):
    """A filter with no pass edge smooths a square wave. An op-amp that slews on its edges shifts the mean."""

    title, cure = "largest step", "filter the input ahead of its gain, or choose a faster op-amp"

    def compute(self, probe: Probe) -> Array:
        return largest_step(probe.largest_inputs)

    def miss(self, figure: float) -> str:
        return edge_miss(figure, self.spec)

    def statement(self, band: Band) -> str:
        return f"no op-amp slews on the edges of a square wave of {self.text(self.limit)}"


class Duty(SignalLimit):
    """How far the duty can move either way from a half, before an op-amp runs out of room."""

    title, cure = "range of duty", "lower the gain, widen the supply, or choose a rail-to-rail op-amp"

    def compute(self, probe: Probe) -> Array:
        level = probe.network.circuit.sources[0].dc
        return duty_reach(self.spec, probe.operating, level, *(x[..., :1, :].real for x in probe.pin_signals))

    def text(self, figure: float) -> str:
        return f"{max(0.5 - figure, 0):.0%} to {min(0.5 + figure, 1):.0%}"

    def amount(self, size: float) -> str:
        return f"{size:.1%}"

    def spare(self, margin: float) -> float:
        return min(super().spare(margin), 0.5 - self.limit)

    def miss(self, figure: float) -> str:
        return f"an op-amp runs out of room beyond a duty of {self.text(figure)}, where {self.text(self.limit)} is due"

    def statement(self, band: Band) -> str:
        return f"room in each op-amp for a duty of {self.text(self.limit)}"


def duty_limit(spec: Spec) -> Duty:
    return Duty(spec, DUTIES[-1] - 0.5)


def duty_reach(spec: Spec, rest: Operating, level: float, inputs: Array, outputs: Array, currents: Array) -> Array:
    """`rest` is for an input of `level` volts. The arrays are as in `Operating.largest_inputs`, at DC alone."""
    volts = spec.pwm[1]
    at_input, at_output, drawn = ((volts / 2 - level) * x[..., 0, :] for x in (inputs, outputs, currents))
    half = replace(rest, inputs=rest.inputs + at_input, outputs=rest.outputs + at_output, drawn=rest.drawn + drawn)
    return half.largest_inputs(np.zeros(1), inputs, outputs, currents).min(axis=(0, -2, -1), initial=1e3) / volts


def swept_for_sines(f: Array, spec: Spec) -> Array:
    """Which of these frequencies a sine of the full amplitude may have."""
    return (f >= spec.fmin * 0.999) & (f <= max([spec.fmax, *spec.band]) * 1.001)


def largest_step(largest_inputs: Array) -> Array:
    """A step of one volt moves an output about as fast as a sine of one volt at the worst frequency does."""
    return largest_inputs[CAUSES.index("slews")].min(axis=(-2, -1), initial=1e30)


def square_wave(spec: Spec) -> float:
    """Its height from low to high."""
    if spec.pwm:
        return spec.pwm[1]
    return 2 * dict(spec.limits).get("amplitude", _LOGIC_VOLTS / 2 / max(spec.gain / _LOGIC_VOLTS, 1))


def edge_miss(step: float, spec: Spec) -> str:
    sizes = (format_value(x, spec.input_unit, 3) for x in (step, square_wave(spec)))
    return "an op-amp slews on edges above {}, and the square wave is {} high, so its mean comes out wrong".format(
        *sizes
    )


def signal_limits(spec: Spec) -> tuple[SignalLimit, ...]:
    if spec.passive:  # Nothing on such a board clips or slews.
        return ()
    sines = (Amplitude(spec, size) for keyword, size in spec.limits if keyword == Amplitude.keyword)
    edges = [Edges(spec, square_wave(spec))] if spec.is_smoother else []
    return (*sines, *edges, *([duty_limit(spec)] if spec.pwm else []))
