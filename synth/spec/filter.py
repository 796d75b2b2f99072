"""The response that is asked for, apart from how it is built."""

import math
from dataclasses import dataclass

from spice.values import format_value
from synth.spec.audio import curve_words
from synth.spec.outputs import OutputPhase, Way
from synth.spec.section import Section, kind_name
from synth.spec.tables.curve import TableCurve

MAX_ORDER = 24
Band = tuple[float, float]
# Among a spec's limits, this is the key of a `max_delay_ripple` that was given in percent.
DELAY_SHARE = "max_delay_share"
_DELAY_WITHIN = 0.05
TIME_LIMITS = ("max_overshoot", "max_settling", "max_delay_ripple", DELAY_SHARE, "max_ripple")


def hertz(*edges: float) -> str:
    """One frequency, or the two edges of a band, in prose."""
    return " and ".join(format_value(f, "Hz") for f in edges)


@dataclass(frozen=True)
class Spec:
    """A mask (`fpass`, `fstop`), an order and cutoff (`fc`), or `sections`. `synth.spec.parsing` makes one."""

    kind: str
    fmax: float
    response: str = "butterworth"
    fpass: tuple[float, ...] = ()
    fstop: tuple[float, ...] = ()
    apass: float = 0.0  # With an order and a cutoff, this is the ripple.
    astop: float = 0.0
    order: int | None = None
    fc: tuple[float, ...] = ()
    norm: str = "magnitude"
    sections: tuple[Section, ...] = ()
    gain: float = 1.0
    gain_tol: float = 0.5
    gain_at: str = "reference"
    polarity: str = "any"
    tol_db: float = 0.5
    max_order: int | None = None
    relax: bool = False
    edge: str = "centre"
    band: tuple[float, ...] = ()  # These are the frequencies that matter, if they are not the pass band.
    limits: tuple[tuple[str, float], ...] = ()  # These are the hard limits on the figures, by keyword.
    stops: tuple[tuple[float, float, float], ...] = ()  # Each further stop band is its two ends and its decibels.
    fc_at: str = "natural"
    settle_within: float = 0.02
    free_edge: bool = False  # This marks a low-pass with no pass edge. `fpass` then only says where DC ends.
    coupled: bool = False  # If true, a capacitor blocks DC, and the pass band starts at the foot of `band`.
    ways: tuple[Way, ...] = ()  # These and `phases` are asked of a board that has several outputs.
    phases: tuple[OutputPhase, ...] = ()
    delay: float = 0.0  # This is the group delay that an all-pass holds over `band`, if one was asked.
    curve: str = ""  # This is the name that `sections` were asked by, if any.
    table: TableCurve | None = None  # The circuit is judged against this, and `sections` are then only fitted to it.
    adc: tuple[float, ...] = ()  # This is the rate, the bits and the span of a converter that follows.
    dac: float = 0.0  # This is the rate of a converter that comes before.
    pwm: tuple[float, ...] = ()  # This is the frequency and the height of a carrier.
    current_in: bool = False  # If the input is a current, then `gain` is in V/A and `amplitude` in amperes.
    passive: str = ""  # This names the passive topology that was asked for, if any.

    @property
    def has_mask(self) -> bool:
        return bool(self.fpass)

    @property
    def is_strict(self) -> bool:
        """True if a circuit that misses is refused. With no mask and no limit, the closest one is given."""
        return self.has_mask or bool(self.ways or self.delay or self.limits or self.stops)

    @property
    def is_timed(self) -> bool:
        return any(keyword in TIME_LIMITS for keyword, _ in self.limits)

    @property
    def is_smoother(self) -> bool:
        """True if its input is a square wave, whose edges count."""
        return self.free_edge or bool(self.pwm)

    @property
    def picks_response(self) -> bool:
        """True if `response` defaults to auto, since the request is a job and not a shape."""
        return self.has_mask and (self.is_smoother or bool(self.adc or self.dac))

    @property
    def input_unit(self) -> str:
        return "A" if self.current_in else "V"

    @property
    def delay_within(self) -> float:
        """The share by which `delay` may be missed."""
        limits = dict(self.limits)
        return limits.get(DELAY_SHARE) or limits.get("max_delay_ripple", 0) / self.delay or _DELAY_WITHIN

    @property
    def blocks_dc(self) -> bool:
        return self.kind in ("highpass", "bandpass")

    @property
    def allowance(self) -> float:
        """The decibels that the pass band may vary by, or lie off the target."""
        return self.apass if self.has_mask else self.tol_db

    @property
    def goal(self) -> str:
        """What a board must do to pass, to follow `boards that`."""
        curve = "meet the mask" if self.has_mask else f"keep within {self.tol_db:.4g} dB of the target"
        curve = "hold every gain and phase" if self.ways else f"hold the delay and {curve}" if self.delay else curve
        return f"{curve} and hold the limits" if self.limits or self.stops else curve

    @property
    def edges(self) -> list[float]:
        """Every frequency that the spec names, in rising order."""
        if self.table and not self.sections:
            return list(self.band or self.table.band(()))
        return sorted([*self.fpass, *self.fstop, *self.fc, *(f for s in self.sections for f in (s.f0, s.fz) if f)])

    @property
    def fmin(self) -> float:
        """Where the lowest band starts: low enough to stand for DC."""
        if self.coupled and self.band and self.band[0] < self.edges[0]:
            return self.band[0]
        return min([self.edges[0] / 1000, *self.band[:1]])

    @property
    def centre(self) -> float:
        """The geometric centre of the pass edges, of the cutoffs, or of the sections."""
        edges = self.edges if self.free_edge else self.fpass or self.fc or self.edges
        return math.sqrt(edges[0] * edges[-1])

    @property
    def bands(self) -> tuple[list[Band], list[Band]]:
        """The mask's pass bands and stop bands."""
        p, s, low, high = self.fpass, self.fstop, self.fmin, self.fmax
        return {
            "lowpass": ([(low, p[0])], [(s[0], high)]),
            "highpass": ([(p[0], high)], [(low, s[0])]),
            "bandpass": ([(p[0], p[-1])], [(low, s[0]), (s[-1], high)]),
            "bandstop": ([(low, p[0]), (p[-1], high)], [(s[0], s[-1])]),
        }[self.kind]

    def __str__(self) -> str:
        further = (f", {db:.4g} dB down at {' to '.join(map(hertz, sorted({a, b})))}" for a, b, db in self.stops)
        return self._main() + "".join(further)

    def _main(self) -> str:
        size = format_value(self.gain, "V/A") if self.current_in else f"{self.gain:.4g}"
        gain = f"{'peak ' if self.gain_at == 'peak' else ''}gain {size}"
        gain = "as an LC ladder" if self.passive == "lc" else gain
        if self.table:
            return f"{self.table} within {self.tol_db:.4g} dB from {hertz(self.band[0])} to {hertz(self.band[1])}"
        if self.kind == "crossover":
            return f"crossover, order {self.order}, at {hertz(*self.fc)}, {gain}"
        if self.kind == "quadrature":
            return f"90 degrees within {self.phases[0].tol_deg:.3g} between {hertz(*self.band)}, {gain}"
        if self.delay:
            return f"all-pass, delay {format_value(self.delay, 's')} between {hertz(*self.band)}, {gain}"
        if self.curve:
            return curve_words(self.curve, self.sections, self.gain)
        if self.sections:
            return (
                str(self.sections[0].with_gain(self.gain))
                if len(self.sections) == 1
                else f"{len(self.sections)} sections"
            )
        if self.has_mask:
            passes = f"pass {hertz(*self.fpass)} within {self.apass:.4g} dB"
            passes = "pass DC" if self.free_edge else passes
            return f"{kind_name(self.kind)}, {passes}, stop {hertz(*self.fstop)} by {self.astop:.4g} dB, {gain}"
        cutoff = "-3 dB at" if self.fc_at == "3dB" else "cutoff"
        levels = f", ripple {self.apass:.4g} dB" if self.apass else ""
        levels += f", stop band {self.astop:.4g} dB down" if self.astop else ""
        return f"{kind_name(self.kind)}, order {self.order}, {cutoff} {hertz(*self.fc)}{levels}, {gain}"
