"""Passive RC filters: sections that load each other, with a divider folded into the first.

Such a ladder has only real poles. Each section starts at a higher impedance than the one before, so that it loads it
little, and the optimiser then moves every value with the source and the load in place.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product

import numpy as np
from scipy import special

from spice.errors import SpecError
from spice.solving import nodal
from synth.analysis.study import Study
from synth.errors import InfeasibleError, TopologyLimitError
from synth.optimize.rounding import refine
from synth.spec.approximation.target import Target, given_target
from synth.spec.cures import cured
from synth.spec.filter import Spec
from synth.spec.section import Section, kind_name
from synth.spec.setup import Setup
from synth.synthesis.options import Options
from synth.synthesis.passive import as_design, first_that_serves, search_yield, shelves_of, task_for, with_values
from synth.topologies.ladder import Arm, series, shunt

_MOST_SECTIONS = 4  # Each side of the pass band has at most this many, unless `max_order` allows more.
_STEPS = (10.0, 3.0)  # A section's impedance starts this many times above that of the one before.
_USUAL_OHMS = (1e3, 2e4)  # Where they can, the sections' resistances start within this range.
_USUAL_FARADS = 100e-9
_UNDIVIDED = 0.97  # A divider that would pass more than this share is left out.
_RINGS = 0.55  # A pair of poles with a higher Q than this is beyond resistors and capacitors.
_ACTIVE = {"topology": None, "max_opamps": None}

Corner = tuple[str, float]  # This is a section's kind, and its corner in Hz.


def design_rc(spec: Spec, setup: Setup, options: Options) -> Study:
    """The fewest sections that meet the spec."""
    _check(spec, setup)
    if not (plans := list(corner_plans(spec))):
        cause = "resistors and capacitors alone give only real poles, whose knee is too soft for this spec."
        raise cured(InfeasibleError(cause), _ACTIVE)
    try:
        return first_that_serves((_best(spec, setup, corners) for corners in plans), options, "a passive RC filter")
    except InfeasibleError as error:
        raise cured(error, _ACTIVE) from None


def _check(spec: Spec, setup: Setup) -> None:
    if spec.has_mask and spec.response not in ("butterworth", "auto", "optimal"):
        raise cured(SpecError("a passive RC filter takes its shape from the mask alone."), {"response": None})
    if spec.relax or spec.edge != "centre":
        cause = "a passive RC filter is centred in its mask, so it takes neither relax nor edge."
        raise cured(SpecError(cause), {"relax": None, "edge": None})
    most = 1 / (1 + setup.source / setup.load)
    if spec.gain > most * 10 ** (spec.gain_tol / 20):
        cause = f"with this source and load, a passive filter's gain is under {most:.3g}, and gain is {spec.gain:.4g}."
        raise cured(InfeasibleError(cause), {"gain": float(f"{0.8 * most:.2g}")}, _ACTIVE)


def corner_plans(spec: Spec) -> Iterator[list[Corner]]:
    """The sections that could meet the spec if they did not load each other, the fewest first. This is quick."""
    if not spec.has_mask:
        yield _asked_corners(spec)
        return
    if spec.kind == "bandstop":
        raise cured(TopologyLimitError("an RC ladder has no null, so it gives no band-stop."), _ACTIVE)
    sides = [("lowpass" if s > p else "highpass", p, s) for p, s in zip(spec.fpass, spec.fstop, strict=True)][::-1]
    counts = range(1, (spec.max_order or _MOST_SECTIONS) + 1)
    options = [[[(side[0], f)] * n for n in counts if (f := _corner(spec, *side, n))][:3] for side in sides]
    yield from sorted(([corner for side in plan for corner in side] for plan in product(*options)), key=len)


def _asked_corners(spec: Spec) -> list[Corner]:
    """Those of the target's own poles."""
    corners: list[Corner] = []
    for section in given_target(spec).sections:
        if section.kind not in ("lowpass", "highpass", "bandpass") or (section.q or 0) > _RINGS:
            cause = f"resistors and capacitors alone give only real poles, and cannot build this section ({section})."
            raise cured(TopologyLimitError(cause), _ACTIVE)
        assert section.f0
        apart = math.exp(math.acosh(max(0.5 / section.q, 1))) if section.q else 1.0
        kinds = ("highpass", "lowpass") if section.kind == "bandpass" else (section.kind,) * section.order
        corners += zip(kinds, (section.f0 / apart, section.f0 * apart), strict=False)
    return sorted(corners, key=lambda corner: (corner[0] != "lowpass", corner[1]))


def _corner(spec: Spec, kind: str, fpass: float, fstop: float, count: int) -> float | None:
    """The middle of the corners at which so many equal poles meet one side of the mask, if there are any."""

    def distance(decibels: float) -> float:
        return math.sqrt(math.expm1(decibels * math.log(10) / 10 / count))

    sign = 1 if kind == "lowpass" else -1
    nearest, furthest = fpass / distance(spec.apass) ** sign, fstop / distance(spec.astop) ** sign
    if kind == "lowpass" and (seconds := dict(spec.limits).get("max_settling")):
        nearest = max(nearest, special.gammainccinv(count, spec.settle_within) / (2 * math.pi * seconds))
    return math.sqrt(nearest * furthest) if (furthest / nearest) ** sign >= 1 else None


def _best(spec: Spec, setup: Setup, corners: Sequence[Corner]) -> Study:
    starts = [_start(spec, setup, corners, step) for step in _STEPS[: len(corners)]]
    found = [_described(with_values(x, refine(task_for(x, shelves_of(x)))), corners) for x in starts]
    if met := [design for design in found if not design.misses]:
        return max(met, key=lambda design: round(search_yield(design), 2)) if met[1:] else met[0]
    return min(found, key=lambda design: float(design.limits.shortfall(design.margins)))


def _start(spec: Spec, setup: Setup, corners: Sequence[Corner], step: float) -> Study:
    """Exact values that would give these corners if no section loaded another."""
    ohms = _resistances(spec, setup, corners, step)
    sections = [(kind, r, 1 / (2 * math.pi * f * r)) for (kind, f), r in zip(corners, ohms, strict=True)]
    through = sum(r for kind, r, _ in sections if kind == "lowpass")
    across = 1 / (1 / setup.load + sum(1 / r for kind, r, _ in sections if kind == "highpass") + 1e-30)
    share, least = spec.gain * (1 + through / across), setup.parts.r_range[0]
    arms: list[Arm] = []
    for kind, r, c in sections:
        if kind == "highpass":
            if not arms and (more := across * (1 / spec.gain - 1) - setup.source) > (1 - _UNDIVIDED) * across:
                arms.append(series("R", more))
            arms += [series("C", c * spec.gain if not through else c), shunt("R", r)]
        elif arms:
            arms += [series("R", r), shunt("C", c)]
        elif share < _UNDIVIDED:
            arms += [series("R", max(r / share - setup.source, least)), shunt("R", r / (1 - share)), shunt("C", c)]
        else:
            arms += [series("R", max(r - setup.source, least)), shunt("C", c)]
    divided = sum(arm.parts[0][0] == "R" for arm in arms) > len(corners)
    label = f"RC {kind_name(spec.kind).replace('custom', 'ladder')}{' with a divider' if divided else ''}"
    target = Target(len(corners), (tuple(Section(*corner) for corner in corners),), spec.gain)
    return _described(as_design(arms, label, spec, target, setup), corners)


def _resistances(spec: Spec, setup: Setup, corners: Sequence[Corner], step: float) -> list[float]:
    """Each section's: high enough for the source to drive, and low enough to drive the load."""
    fixed, steps = dict(setup.fixed), step ** np.arange(len(corners))
    if "C" in fixed or "R" in fixed:
        return [1 / (2 * math.pi * f * fixed["C"]) if "C" in fixed else fixed["R"] for _, f in corners]
    seconds, (low, high) = 1 / (2 * math.pi * corners[0][1]), _USUAL_OHMS
    first = min(max(min(seconds / _USUAL_FARADS, high / steps[-1]), low), seconds / setup.parts.c_range[0] / steps[-1])
    spare = max(10 ** (spec.gain_tol / 40) / spec.gain - 1, 1e-3)  # This much gain can be lost to source and load.
    first = max(first, seconds / setup.parts.c_range[1], dict(spec.limits).get("min_zin", 0) * spec.gain * 1.2)
    if corners[0][0] == "lowpass":
        first = min(max(first, 1.5 * setup.source * spec.gain), setup.load * spare / steps.sum())
    else:
        first = min(max(first, setup.source / spare), setup.load / steps[-1])
    return list(max(first, setup.parts.r_range[0]) * steps)


def _described(design: Study, corners: Sequence[Corner]) -> Study:
    """With the target that its spec gives, or else with the circuit's own poles as that."""
    spec = design.spec
    if not spec.has_mask:
        return replace(design, target=given_target(spec))
    poles = np.sort(np.abs(nodal.poles(design.board.circuit, spec.centre)))[: len(corners)] / (2 * math.pi)
    kinds = sorted(kind for kind, _ in corners)  # The high-pass sections have the lowest poles.
    sections = tuple(Section(kind, float(f)) for kind, f in zip(kinds, poles, strict=True))
    order = max(map(kinds.count, kinds))
    shaped = spec if spec.response == "optimal" else replace(spec, response="auto")
    return replace(design, spec=shaped, target=Target(order, (sections,), spec.gain))
