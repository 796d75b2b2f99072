"""What kind of filter someone's circuit is, with its gain and its corners.

The kind is told with the op-amps made infinitely fast, since a real high-pass also falls off where they do. The gain
and the corners are ngspice's, on the circuit as it is.
"""

import contextlib
import math
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import optimize

from spice.arrays import Array
from spice.circuit import GROUND
from spice.errors import SpecError
from spice.linear import Element
from spice.solving.mna import System
from spice.solving.roots import zeros_and_poles
from synth.analysis.foreign import Subject
from synth.analysis.pole_matching import grouped
from synth.spec.filter import hertz

_LOWEST = 2e-3  # Poles and zeros are sought from this many hertz.
_HIGHEST = 2e10  # They are sought up to this many.
_BEYOND = 300  # The response is followed this many times beyond the outermost of them.
_STOPS = 0.1  # A band with under this share of the pass band's gain is a stop band.
_NOTCH = 0.3  # A dip to this share of the gain on both sides of it is a notch.
_FLAT = 1.06  # A gain that varies by less than this ratio, half a decibel, is flat.
_SETTLED = 0.02  # A high-pass has reached its flat band where it keeps within this share of its final gain.
_LEAST_GAIN = 1e-6  # Below this, no signal gets through.
_USABLE = 0.1  # Where poles are not known, an op-amp is taken to do its work up to this share of its gain-bandwidth.
_OWN = 0.5  # A pole above this share of an op-amp's gain-bandwidth is no part of the filter.
_UPSET = 3.0  # Op-amps that change the pass band by this factor are a part of the filter.
_PEAK_DB = 4  # No named response peaks by this many decibels.
_WIDE = 100  # A band-pass whose corners are this ratio apart has its gain in the middle, not at a ripple.
_BANDS = ("lowpass", "highpass", "bandpass", "bandstop")


@dataclass(frozen=True, eq=False)
class Character:
    """`kind` is a kind of `design`, or else `equaliser`. `gain` is in V/V, and `corners` are 3 dB below it, in Hz.

    `response` is ngspice's gain at `f`. `zeros` and `poles` are in rad/s, and leave out the op-amps' own. `shape` is
    the size of the gain that they give.
    """

    kind: str
    gain: float
    corners: tuple[float, ...]
    f: Array = field(repr=False)
    response: Array = field(repr=False)
    shape: Array = field(repr=False)
    zeros: Array = field(repr=False)
    poles: Array = field(repr=False)
    is_amplifier: bool = False  # This is true if nothing but the op-amps' speed limits its band.

    @property
    def caveats(self) -> list[str]:
        """With no spec a peak cannot be called a fault, but the heading must show it."""
        top = int(np.where(self.shape > _STOPS * self.gain, np.abs(self.response), 0).argmax())
        excess = 20 * math.log10(abs(self.response[top]) / self.gain)
        return [f"with a peak of {excess:.0f} dB at {hertz(float(f'{self.f[top]:.3g}'))}"] if excess > _PEAK_DB else []

    def at(self, f: Array) -> Array:
        """The size of ngspice's gain at other frequencies."""
        return np.exp(np.interp(np.log(f), np.log(self.f), np.log(np.abs(self.response) + 1e-300)))


def character_of(subject: Subject) -> Character:
    """Raises `SpecError` if no signal gets through, or if the gain is the same at every frequency."""
    zeros, poles = _roots(subject, _with_fast_opamps(subject), _top(subject, _OWN))
    if poles.size or subject.flat.others:
        found = _character(subject, zeros, poles)
        top = int(np.argmax(found.shape > found.shape.max() / _FLAT))
        if not poles.size or 1 / _UPSET < abs(found.response[top]) / found.shape[top] < _UPSET:
            return found
    # The op-amps' own poles are the only ones, or they change the pass band out of all likeness.
    zeros, real = _roots(subject, subject.flat.elements, _HIGHEST)
    reach = _UPSET * np.sort(np.abs(real))[: len(poles) + 1].max(initial=0)
    found = _character(subject, zeros[np.abs(zeros) < reach], real[np.abs(real) < reach])
    return replace(found, is_amplifier=not poles.size)


def built_poles(subject: Subject, found: Character) -> Array:
    """Where the filter's own poles lie with the real op-amps, in rad/s."""
    _, real = _roots(subject, subject.flat.elements, _HIGHEST)
    rows, _ = optimize.linear_sum_assignment(np.abs(np.log(real[:, None] / found.poles)))
    return real[np.isin(real, [*real[rows], *real[rows].conj()])]


def _character(subject: Subject, zeros: Array, poles: Array) -> Character:
    sizes = np.abs([*zeros, *poles]) / (2 * math.pi)
    span = (sizes.min() / _BEYOND, sizes.max() * _BEYOND) if poles.size else (100 * _LOWEST, _top(subject, _USABLE))
    f, response = _swept(subject, span, np.append(zeros, poles))
    ends = f"from {subject.hookup.input} to {subject.hookup.output}"
    if not np.abs(response).max() > _LEAST_GAIN:
        raise SpecError(f"no signal gets {ends}. Check those nodes, and any switch or jumper between them.")
    shape = _shape(f, response, zeros, poles) if poles.size else np.abs(response)
    kind = _kind(shape, bool((zeros.real > 0).any()))
    if kind == "flat":
        raise SpecError(
            f"there is no filter {ends}: the gain is {np.median(np.abs(response)):.4g} at every frequency. "
            "Name other nodes with `input` and `output`."
        )
    gain, corners = corners_of(kind, f, np.abs(response), shape)
    return Character(kind, gain, corners, f, response, shape, zeros, poles)


def corners_of(kind: str, f: Array, size: Array, shape: Array) -> tuple[float, tuple[float, ...]]:
    """The gain and the corners of one board of this kind, from the size of its response."""
    gain = _gain(kind, shape, size)
    corners = _corners(kind, f, size / gain, shape) if kind in _BANDS else ()
    if kind == "bandpass" and corners[1:] and corners[1] > _WIDE * corners[0]:
        gain = float(np.interp(math.sqrt(corners[0] * corners[1]), f, size))
        corners = _corners(kind, f, size / gain, shape)
    return gain, corners


def _top(subject: Subject, share: float) -> float:
    return min([_HIGHEST, *(share * socket.amp.model.gbw for socket in subject.opamps)])


def _roots(subject: Subject, elements: list[Element], top: float) -> tuple[Array, Array]:
    """The zeros and poles up to `top` hertz. There are none if the circuit is not linear."""
    with contextlib.suppress(np.linalg.LinAlgError):
        if not subject.flat.others:
            return zeros_and_poles(System(elements), subject.hookup.input, subject.hookup.output, _LOWEST, top)
    return np.zeros(0, complex), np.zeros(0, complex)


def _with_fast_opamps(subject: Subject) -> list[Element]:
    within = tuple(f"{socket.instance.name}." for socket in subject.opamps)
    elements = [e for e in subject.flat.elements if not e.name.startswith(within)]
    for amp in (socket.amp for socket in subject.opamps):
        for node, share in amp.outputs:
            nodes = (node, amp.centre, amp.plus, amp.minus)
            elements.append(Element("E", f"{amp.name}.{node}", nodes, share * amp.model.a0))
        # An input that only capacitors reach must not leave the equations singular.
        elements += [Element("R", f"{amp.name}.{pin}", (pin, GROUND), 1e15) for pin in (amp.plus, amp.minus)]
    return elements


def _swept(subject: Subject, span: tuple[float, float], roots: Array) -> tuple[Array, Array]:
    """The gain in ngspice, with fine steps across each peak and each null."""
    hookup, sharp = subject.hookup, tuple((root.f0, min(root.q, 300)) for root in grouped(roots) if root.q)
    f, found = subject.bench(span, sharp).spectra("ac", [hookup.input, hookup.output])
    if not {hookup.input, hookup.output} <= found.keys() or not np.abs(found[hookup.input]).all():
        raise SpecError(f"no signal reaches {hookup.input} and {hookup.output}. Check the nodes.")
    return f, found[hookup.output] / found[hookup.input]


def origin_zeros(f: Array, response: Array, zeros: Array, poles: Array) -> int:
    """How many zeros lie at DC, from the slope of a response a little below all of its other roots."""
    foot = np.abs([*zeros, *poles]).min() / (2 * math.pi) * np.array([0.1, 0.2])
    below, above = np.interp(np.log(foot), np.log(f), np.log2(np.abs(response) + 1e-300))
    return int(np.clip(round(above - below), -1, len(poles) - len(zeros)))


def _shape(f: Array, response: Array, zeros: Array, poles: Array) -> Array:
    """The size of the gain that these roots give, at the level of ngspice's where that is largest."""
    s = 2j * np.pi * f[:, None]
    logs = np.log(np.abs(s - zeros) + 1e-300).sum(axis=1) - np.log(np.abs(s - poles) + 1e-300).sum(axis=1)
    logs += origin_zeros(f, response, zeros, poles) * np.log(f)
    shape = np.exp(logs - logs.max())
    first = int(np.argmax(shape > _STOPS))  # The op-amps matter least at the foot of the pass band.
    return shape * abs(response[first]) / shape[first]


def _kind(shape: Array, turns_phase: bool) -> str:
    low, high, peak = shape[0], shape[-1], shape.max()
    sides = np.minimum(np.maximum.accumulate(shape), np.maximum.accumulate(shape[::-1])[::-1])
    if peak < _FLAT * shape.min():
        return "allpass" if turns_phase else "flat"
    if ((shape < _NOTCH * sides) & (sides > peak / 2)).any() and min(low, high) > _STOPS * peak:
        return "bandstop"
    if high < _STOPS * low and low > peak * _STOPS**2:
        return "lowpass" if shape[len(shape) // 20] < _FLAT * low else "bandpass"
    if low < _STOPS * high and high > peak * _STOPS**2:
        return "highpass" if shape[-len(shape) // 20] < _FLAT * high else "bandpass"
    return "bandpass" if max(low, high) < _STOPS * peak else "equaliser"


def _gain(kind: str, shape: Array, size: Array) -> float:
    """At DC, or in a high-pass's flat band as far as the op-amps reach it, or else at the peak."""
    if kind == "highpass":
        settled = np.flatnonzero(np.abs(np.log(shape / shape[-1])) > _SETTLED)[-1] + 1
        return float(shape[-1] * size[settled] / shape[settled])
    if kind in ("bandpass", "equaliser"):
        return float(size[shape > shape.max() * _STOPS].max())
    return float(size[0])


def _corners(kind: str, f: Array, level: Array, shape: Array) -> tuple[float, ...]:
    """The outermost crossings of half power, which a deep ripple does not confuse; or the two sides of a notch."""
    passing = np.flatnonzero((level >= math.sqrt(0.5)) & (shape > shape.max() * _STOPS**3))
    if kind == "bandstop":
        null = shape.argmin()
        steps = [*passing[passing < null][-1:], *(passing[passing > null][:1] - 1)]
    else:
        steps = [] if kind == "lowpass" else [*(passing[:1] - 1)]
        steps += [] if kind == "highpass" else [*passing[-1:]]

    def crossing(k: int) -> float:
        before, after = np.log(level[k : k + 2] * math.sqrt(2))
        return float(f[k] * (f[k + 1] / f[k]) ** np.clip(before / (before - after), 0, 1))

    return tuple(crossing(k) for k in steps if 0 <= k < len(f) - 1)
