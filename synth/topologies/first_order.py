"""First-order stages: buffered RC (with a gain K = 1 + RB/RA), inverting, and all-pass.

Their gain is a ratio of resistors and there is no Q to disturb, so they are the best place for a filter's gain.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from spice.opamp import OpAmp
from synth.requirements.probe import STRAY
from synth.spec.section import Section
from synth.spec.setup import Setup
from synth.topologies.base import Topology
from synth.topologies.gain import amplifier_gain, pick_amplifier
from synth.topologies.sizing.picker import Picker
from synth.topologies.sizing.recipe import Polynomials, product
from synth.topologies.sizing.shape import Shape, Values

_AMPLIFIER = {"RA": "m 0", "RB": "out m", "U1": "a m out"}
_CALM = 1.5  # Above this product of 2 pi GBW, RB and the input capacitance, an all-pass peaks.
_UNASKED_INVERSION = 0.3  # This cost keeps the lagging all-pass as the usual one. It is less than an inverter's.


@dataclass(frozen=True)
class FirstOrderLP(Topology):
    """A buffered RC low-pass, with gain, or with R2 across the capacitor to attenuate."""

    name = "first-order low-pass"
    builds = ("lowpass 1",)
    wiring = {"R1": "in a", "R2": "a 0", "C1": "a 0"} | _AMPLIFIER
    layout = r"""
        in--R1--+--------+--------|+\
                |        |        |U1>---+--out
                |        |      .-|-/    |
                |        |      |        |
                R2       C1     +--RB----'
                |        |      |
                |        |      RA
                |        |      |
                0        0      0
    """
    shorts = ("RB",)
    groups = {"R": ("R1",), "C": ("C1",)}

    def transfer(self, v: Mapping[str, Values]) -> Polynomials:
        return [amplifier_gain(v)], [v["R1"] * v["C1"], 1 + v["R1"] / v["R2"]]

    def admittance(self, v: Mapping[str, Values], s: Values, h: Values) -> Values:
        return (1 - h / amplifier_gain(v)) / v["R1"]

    def size(self, want: Shape, pick: Picker) -> None:
        g = want.w0 * pick.any("C1")
        if want.section.gain < 1 - 1e-9:
            pick.near("R2", 1 / (g - 1 / pick.near("R1", 1 / (g * want.gain))))
        else:
            pick.near("R1", 1 / g)
            pick_amplifier(pick, want.gain, want.section.gain)


@dataclass(frozen=True)
class FirstOrderHP(Topology):
    """A buffered RC high-pass, with gain, or with R2 in series with the capacitor to attenuate."""

    name = "first-order high-pass"
    builds = ("highpass 1",)
    wiring = {"R2": "in c", "C1": "c a", "R1": "a 0"} | _AMPLIFIER
    layout = r"""
        in--R2--C1--+--------|+\
                    |        |U1>---+--out
                    |      .-|-/    |
                    |      |        |
                    R1     +--RB----'
                    |      |
                    |      RA
                    |      |
                    0      0
    """
    shorts = ("RB", "R2")
    groups = {"R": ("R1",), "C": ("C1",)}

    def transfer(self, v: Mapping[str, Values]) -> Polynomials:
        return [amplifier_gain(v) * v["R1"] * v["C1"], 0], [(v["R1"] + v["R2"]) * v["C1"], 1]

    def admittance(self, v: Mapping[str, Values], s: Values, h: Values) -> Values:
        return h / amplifier_gain(v) / v["R1"]

    def size(self, want: Shape, pick: Picker) -> None:
        r = 1 / (want.w0 * pick.any("C1"))
        if want.section.gain < 1 - 1e-9:
            pick.near("R2", r - pick.near("R1", r * want.gain))
        else:
            pick.near("R1", r)
            pick_amplifier(pick, want.gain, want.section.gain)


@dataclass(frozen=True)
class InvertingFirstOrder(Topology):
    """An inverting low-pass, high-pass or shelf, of any gain. Only one of its capacitors is ever fitted."""

    name = "inverting first-order stage"
    builds = ("lowpass 1", "highpass 1", "general 1")
    limits = "A shelf's zero must lie in the left half-plane: split it into a shelf and an all-pass."
    wiring = {"R1": "in m", "R3": "in a", "C1": "a m", "R2": "m out", "R4": "m b", "C2": "b out", "U1": "0 m out"}
    layout = r"""
                          .--R4--C2---.
                          |           |
            .---R3---C1---+------R2---+
            |             |           |
        in--+------R1-----+-----|-\   |
                                |U1>--+--out
                          .-----|+/
                          |
                          0
    """
    shorts = ("R4",)
    groups = {"R": ("R1", "R3"), "C": ("C1", "C2")}

    def transfer(self, v: Mapping[str, Values]) -> Polynomials:
        direct = v["R2"] / v["R1"]
        if "C1" in v:
            return [-(direct * v["R3"] + v["R2"]) * v["C1"], -direct], [v["R3"] * v["C1"], 1]
        return [-direct * v["R4"] * v["C2"], -direct], [(v["R2"] + v["R4"]) * v["C2"], 1]

    def size(self, want: Shape, pick: Picker) -> None:
        low, _, high = want.section.weights
        pick.dislike(0.05 if high >= 0 else math.inf)  # It loads what drives it.
        if high > low:
            r2 = pick.near("R2", pick.near("R3", 1 / (want.w0 * pick.any("C1"))) * (want.high - want.low))
        else:
            total = 1 / (want.w0 * pick.any("C2"))
            r2 = pick.near("R2", total - (pick.near("R4", total * want.high / want.low) if high else 0))
        if low:
            pick.near("R1", r2 / want.low)


def calm_ohms(model: OpAmp) -> float:
    """The most that an all-pass's two equal resistors may be, if it is not to peak without CB."""
    return _CALM / (2 * math.pi * model.gbw * (model.cin + STRAY))


def _lag(v: Mapping[str, Values]) -> list[Values]:
    """The pole of RB with CB, if that is fitted."""
    return [v["RB"] * v["CB"], 1] if "CB" in v else [1]


@dataclass(frozen=True)
class FirstOrderAllpass(Topology):
    """Unit gain, with a phase that falls from 0 to -180 degrees through -90 at f0.

    With a fast op-amp, the capacitance at its input makes a peak far above the band, which grows along a chain of these
    stages. CB takes it out.
    """

    name = "first-order all-pass"
    builds = ("allpass 1",)
    wiring = {"R1": "in p", "C1": "p 0", "RA": "in m", "RB": "m out", "CB": "m out", "U1": "p m out"}
    layout = r"""
                     .-----CB----.
                     |           |
            .---RA---+-----RB----+
            |        |           |
            |        '-----|-\   |
            |              |U1>--+--out
        in--+---R1---+-----|+/
                     |
                     C1
                     |
                     0
    """
    groups = {"R": ("R1",), "C": ("C1",)}
    aids = held = ("CB",)

    def transfer(self, v: Mapping[str, Values]) -> Polynomials:
        return [_lag(v)[0] * ("CB" in v) - v["R1"] * v["C1"] * v["RB"] / v["RA"], 1], product(
            _lag(v), [v["R1"] * v["C1"], 1]
        )

    def wanted_aids(self, v: Mapping[str, Values], setup: Setup, corner: float) -> dict[str, Values]:
        peaks = setup.opamp.gbw < math.inf and np.any(v["RB"] > calm_ohms(setup.opamp))
        return {"CB": setup.opamp.cin + STRAY + 0 * v["RB"]} if peaks else {}

    def gain_range(self, section: Section) -> None:
        return None

    def size(self, want: Shape, pick: Picker) -> None:
        pick.near("R1", 1 / (want.w0 * pick.any("C1")))
        pick.ratio("RB", "RA", 1.0)


@dataclass(frozen=True)
class LeadingAllpass(FirstOrderAllpass):
    """The same with R1 and C1 exchanged, which inverts it: the phase falls from 180 to 0 degrees through +90 at f0."""

    name = "leading all-pass"
    wiring = {"C1": "in p", "R1": "p 0", "RA": "in m", "RB": "m out", "CB": "m out", "U1": "p m out"}
    layout = FirstOrderAllpass.layout.replace(" C1", " R1").replace("-R1-", "-C1-")

    def transfer(self, v: Mapping[str, Values]) -> Polynomials:
        above = [v["R1"] * v["C1"] * x for x in _lag(v)]
        return [*above, -v["RB"] / v["RA"]], product(_lag(v), [v["R1"] * v["C1"], 1])

    def size(self, want: Shape, pick: Picker) -> None:
        super().size(want, pick)
        pick.dislike(_UNASKED_INVERSION)
