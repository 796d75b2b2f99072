"""Which amplifiers share a package, and what each is then called.

A package takes the name of its first amplifier, so the netlist's XU3 is U3A and never U2A: no number means two things.
"""

import re
import string
from collections.abc import Iterator, Sequence
from dataclasses import replace

from spice.circuit import Amplifier, DifferentialAmplifier, Part
from synth.parts.pinouts import package_size


def alike(amplifiers: Sequence[Amplifier]) -> Iterator[tuple[list[Amplifier], bool]]:
    """Those that can share a package, and whether they are fully differential."""
    kinds: dict[tuple[str, bool], list[Amplifier]] = {}
    for amp in amplifiers:
        kinds.setdefault((amp.model.name, isinstance(amp, DifferentialAmplifier)), []).append(amp)
    return ((group, differential) for (_, differential), group in kinds.items())


def unit_name(first: Amplifier, place: int) -> str:
    """Of the amplifier so many places after the first of its package."""
    return first.name + string.ascii_uppercase[place]


def with_units(amplifiers: Sequence[Amplifier]) -> tuple[Amplifier, ...]:
    """Neighbours in the signal's path share a package."""
    units: dict[str, str] = {}
    for group, differential in alike(amplifiers):
        if (size := package_size(group[0].model, len(group), differential)) > 1:
            units |= {amp.name: unit_name(group[k - k % size], k % size) for k, amp in enumerate(group)}
    return tuple(replace(amp, unit=units.get(amp.name, "")) for amp in amplifiers)


def unit_lines(element: Part | Amplifier) -> list[str]:
    """The comment that goes before an amplifier which shares a package. Its instance keeps a plain number."""
    return [f"* {element.unit} is X{element.name}"] if isinstance(element, Amplifier) and element.unit else []


def read_units(netlist: str) -> dict[str, str]:
    """What those comments say: each unit, by its instance's name in lower case."""
    return {name.lower(): unit for unit, name in re.findall(r"(?m)^\* (U\d+[A-D]) is (XU\d+)\s*$", netlist)}
