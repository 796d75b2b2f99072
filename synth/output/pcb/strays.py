"""The capacitance between a board's nets, from its pads and tracks, by the method of moments.

The top copper is cut into patches of even charge, on a slab of FR-4 over the ground plane. The slab's Green's function
is a series of images (Silvester, Proc. IEE 115, 1968). The top pour and the parts' own bodies are left out.
"""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from spice.arrays import Array
from synth.output.pcb.components import GND
from synth.output.pcb.copper import Copper
from synth.output.pcb.document import PLANE_GAP, THICKNESS
from synth.output.pcb.footprints import Pad
from synth.output.pcb.geometry import Box
from synth.output.pcb.maze import VIA

_EPSILON_0 = 8.854e-15  # This is in farads a millimetre.
_FR4 = 4.5  # This is the laminate's relative permittivity.
_IMAGES = 40  # The series of images is cut off after this many.
_PATCH = 1.0  # No patch is longer than this many millimetres.
_LEAST = 1e-15  # Smaller capacitances are dropped.


class _Patch(NamedTuple):
    net: str
    x: float
    y: float
    length: float
    width: float
    heading: float = 0.0


def strays(pads: Sequence[tuple[str, Pad]], copper: Copper, nodes: Mapping[str, str]) -> dict[tuple[str, str], float]:
    """Farads between each pair of nodes, largest first. A net with no entry in `nodes` counts as ground."""
    patches = list(_patches(pads, copper))
    names = sorted({nodes.get(patch.net, "0") for patch in patches} - {"0"})
    members = np.array([[nodes.get(patch.net) == name for name in names] for patch in patches], float)
    maxwell = members.T @ np.linalg.solve(_potentials(patches), members)
    found = defaultdict(float, {(name, "0"): float(row.sum()) for name, row in zip(names, maxwell, strict=True)})
    for a, b in itertools.combinations(range(len(names)), 2):
        found[names[a], names[b]] = -float(maxwell[a, b])
    for net, farads in _in_the_plane(pads, copper):
        if net in nodes:
            found[nodes[net], "0"] += farads
    return {ends: x for ends, x in sorted(found.items(), key=lambda item: -item[1]) if x >= _LEAST}


def _patches(pads: Sequence[tuple[str, Pad]], copper: Copper) -> Iterator[_Patch]:
    lands = [(net, pad.box) for net, pad in pads if pad.number]
    lands += [(via.net, Box.about(via.at, VIA, VIA)) for via in copper.vias if via.net != GND]
    covered = defaultdict(list)
    for net, box in lands:
        covered[net].append(box.grown(0.15))
        columns, rows = (math.ceil(side / _PATCH) for side in (box.width, box.height))
        length, width = box.width / columns, box.height / rows
        for column, row in itertools.product(range(columns), range(rows)):
            yield _Patch(net, box.left + (column + 0.5) * length, box.top + (row + 0.5) * width, length, width)
    for track in (x for x in copper.tracks if not x.bottom):
        count = math.ceil(track.length / _PATCH)
        heading = math.atan2(track.end[1] - track.start[1], track.end[0] - track.start[0])
        for x, y in np.linspace(track.start, track.end, 2 * count + 1)[1::2].tolist():
            if not any(box.meets(Box(x, y, x, y)) for box in covered[track.net]):
                yield _Patch(track.net, x, y, track.length / count, track.width, heading)


def _potentials(patches: Sequence[_Patch]) -> Array:
    """The volts on each patch from a coulomb on each."""
    x, y, a, b, heading = np.array([patch[1:] for patch in patches]).T
    # This is the mean of 1/r between two points of a rectangle with sides a and b.
    own = (
        2 * (np.arcsinh(b / a) / b + np.arcsinh(a / b) / a) + 2 * (a**3 + b**3 - np.hypot(a, b) ** 3) / 3 / (a * b) ** 2
    )
    reflection, order = (_FR4 - 1) / (_FR4 + 1), np.arange(1, _IMAGES + 1)[:, None]
    r = np.append(0, np.geomspace(0.01, 1000, 4000))
    images = (1 + reflection) * ((-reflection) ** (order - 1) / np.hypot(r, 2 * order * THICKNESS)).sum(axis=0)
    matrix = np.empty((len(x), len(x)))
    for k in range(len(x)):
        distance, bearing = np.hypot(x - x[k], y - y[k]), np.arctan2(y - y[k], x - x[k])
        # Between two patches, that mean is expanded to the second order in their sizes.
        spread = _spread(a, b, bearing - heading) + _spread(a[k], b[k], bearing - heading[k])
        apart = np.maximum(distance, np.maximum(a, a[k]) / 2)
        # Patches that overlap, at a junction, act on each other less than on themselves.
        direct = np.minimum((1 + spread / apart**2) / apart, 0.7 * np.minimum(own, own[k]))
        direct[k] = own[k]
        matrix[k] = (direct - np.interp(distance, r, images)) / (2 * math.pi * _EPSILON_0 * (1 + _FR4))
    return matrix


def _spread(length: Array, width: Array, angle: Array) -> Array:
    """A rectangle's quadrupole moment for a unit charge, as seen at this angle from its length."""
    along = np.cos(angle) ** 2
    return (3 * (length**2 * along + width**2 * (1 - along)) - length**2 - width**2) / 24


def _in_the_plane(pads: Sequence[tuple[str, Pad]], copper: Copper) -> Iterator[tuple[str, float]]:
    """Copper on the bottom lies in a slot of the plane. Each edge is half of a coplanar waveguide (Wen, 1969)."""
    from scipy.special import ellipk

    def edge(width: float) -> float:
        modulus = width / (width + 2 * PLANE_GAP)
        return float(_EPSILON_0 * (1 + _FR4) * ellipk(modulus**2) / ellipk(1 - modulus**2))

    yield from ((x.net, 2 * x.length * edge(x.width)) for x in copper.tracks if x.bottom)
    yield from ((x.net, math.pi * VIA * edge(VIA)) for x in copper.vias)
    yield from ((net, math.pi * pad.box.width * edge(pad.box.width)) for net, pad in pads if pad.through)
