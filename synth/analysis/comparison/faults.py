"""The single faults that a built board may have."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from spice.circuit import Amplifier, Part
from synth.parts.series import series_values

_GONE = 1e7  # An open or a short is modelled as a value that is off by this factor.
_NEARLY_GONE = 1e5  # One that leaks, or has a resistance of its own, is off by about this.
_SLOWER = (3, 10, 30, 100, 300)  # A wrong op-amp is first guessed to be slower by each of these factors.
_IDEAL_GBW = 30e6  # An op-amp with no stated speed is slowed from this gain-bandwidth in Hz.


@dataclass(frozen=True)
class Fault:
    """`values` are the ohms, farads, henries or gain-bandwidths that it changes, by designator.

    `odds` is how often it happens, against a part that is a decade off. With a `spread`, the values are only a first
    guess, and may lie that many nepers from the right ones.
    """

    cause: str
    values: Mapping[str, float] = field(default_factory=dict)
    odds: float = 1.0
    spread: float = 0.0


def faults(parts: Sequence[Part], amplifiers: Sequence[Amplifier], tolerances: Mapping[str, float]) -> Iterator[Fault]:
    for part in parts:
        name, value = part.name, part.value
        yield from (Fault("decade", {name: value * factor}) for factor in (0.1, 10))
        yield from (Fault("decade", {name: value * factor}, 0.1) for factor in (1e-3, 1e-2, 1e2, 1e3))
        yield Fault("open", {name: value / _GONE**part.power})
        yield Fault("short", {name: value * _GONE**part.power}, 0.7)
        yield Fault("open", {name: value / _NEARLY_GONE**part.power}, 0.5, 2.5)
        yield Fault("short", {name: value * _NEARLY_GONE**part.power}, 0.5, 2.5)
        is_coarse = tolerances[name] > 0.015
        if is_coarse:
            others = series_values("E12", value / 1.3, value * 1.3)
            yield from (Fault("neighbour", {name: float(x)}) for x in others if abs(math.log(x / value)) > 0.09)
        yield from (Fault("neighbour", {name: value * x}, 0.5 if is_coarse else 2, 0.25) for x in (0.85, 1.18))
        yield from (Fault("value", {name: value * x}, 0.5, 1.2) for x in (0.25, 0.55, 1.8, 4))
    for a, b in itertools.combinations(parts, 2):
        if a.kind == b.kind and abs(math.log(a.value / b.value)) > tolerances[a.name] + tolerances[b.name]:
            yield Fault("exchanged", {a.name: b.value, b.name: a.value}, 6 / len(parts))
    groups = [[amp] for amp in amplifiers]
    if len(amplifiers) > 1:  # The wrong part may be fitted throughout.
        groups.append(list(amplifiers))
    for group, factor in itertools.product(groups, _SLOWER):
        speeds = {amp.name: (amp.model.gbw if amp.model.gbw < math.inf else _IDEAL_GBW) / factor for amp in group}
        yield Fault("slower", speeds, 2, 2.5)
