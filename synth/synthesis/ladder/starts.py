"""The textbook ladders that a search starts from, in exact values and the fewest parts first."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from synth.parts import strays
from synth.spec.approximation import mask
from synth.spec.approximation.prototype import Prototype
from synth.spec.approximation.target import Target, given_target, make_target
from synth.spec.filter import Spec
from synth.spec.section import kind_name
from synth.spec.setup import Setup
from synth.synthesis.ladder.prototypes import characteristic, generalised, growth, ladders
from synth.synthesis.ladder.transforms import coupled, transformed
from synth.synthesis.passive import shelf_for
from synth.topologies.ladder import Arm, shunt

MOST_ORDER = 15
_AUTO_TIMED = ("bessel", "butterworth", "equiripple-0.5", "gaussian-6db", "chebyshev1")
_FURTHER_ORDERS = 4  # So many orders above the least are tried.
_DRIFT = 0.6  # An edge of a built ladder is allowed to move by this share of the parts' tolerance.
_ALWAYS_COUPLED = 0.15  # Below this fractional bandwidth, the plain transform gives values that cannot be built.
_EVER_COUPLED = 0.4
_REACTANCE = 60.0  # A coupled resonator's inductor has about this many ohms, where nothing else sets it.
_LEAST_COUPLING = 2.5e-12  # A smaller capacitor is not sold to a close tolerance, and the strays rival it.
_BEYOND_RANGE = 1.5  # A start may have a value this many times outside the range that is sold.
_TUNED_WIDTH = 8  # With no mask, a band that is narrower than this many tolerances must be tuned.


@dataclass(frozen=True)
class Start:
    """In a `paired` one, a resonator's capacitor may be two in parallel, which sets its frequency closely."""

    arms: list[Arm]
    label: str
    target: Target
    is_coupled: bool = False
    paired: bool = False

    def count(self, kind: str) -> int:
        return sum(own == kind for arm in self.arms for own, _ in arm.parts)

    @property
    def size(self) -> tuple[int, int]:
        return self.count("C") + self.count("L") * (1 + self.paired), self.count("L")


def tolerance(setup: Setup) -> float:
    return (setup.parts.c_tol + setup.parts.l_tol) / 2


def eased(spec: Spec, share: float) -> Spec | None:
    """The mask that a nominal board must meet, if its edges are to move by this share. None if that closes a gap."""
    moves = [(1 + share) ** (1 if s > p else -1) for p, s in zip(spec.fpass, spec.fstop, strict=True)]
    if any(abs(math.log(s / p)) <= 2.1 * math.log1p(share) for p, s in zip(spec.fpass, spec.fstop, strict=True)):
        return None
    fpass, fstop = np.multiply(spec.fpass, moves), np.divide(spec.fstop, moves)
    return replace(spec, fpass=tuple(fpass.tolist()), fstop=tuple(fstop.tolist()))


def needs_tuning(spec: Spec, setup: Setup) -> bool:
    """True for a band so narrow that its tolerances would cost it several orders, or all of its room."""
    if not spec.kind.startswith("band"):
        return False
    if not spec.has_mask:
        return math.log(spec.fc[1] / spec.fc[0]) < _TUNED_WIDTH * tolerance(setup)
    plain = replace(spec, response="chebyshev1")
    roomy = eased(plain, _DRIFT * tolerance(setup))
    return not roomy or (mask.least_order(roomy) or math.inf) > (mask.least_order(plain) or 0) + 2


def starts(spec: Spec, setup: Setup) -> list[Start]:
    found = [start for base, cutoff in shapes(spec, setup) for start in _built(spec, setup, base, cutoff)]
    narrow = [x for x in found if x.is_coupled and math.log(x.target.cutoff[1] / x.target.cutoff[0]) < _ALWAYS_COUPLED]
    return sorted([x for x in found if x.is_coupled] if narrow else found, key=lambda start: start.size)


def shapes(spec: Spec, setup: Setup) -> Iterator[tuple[Prototype, tuple[float, ...]]]:
    """The prototypes that could meet the spec, each with its cutoff."""
    if not spec.has_mask:
        target = given_target(spec)
        assert target.prototype
        yield target.prototype, target.cutoff
        return
    if depth := dict(spec.limits).get("min_return_loss"):  # What is not passed is reflected.
        spec = replace(spec, apass=min(spec.apass, -10 * math.log10(1 - 10 ** (-depth / 10))))
    most = min(spec.max_order or MOST_ORDER, MOST_ORDER)
    if spec.response == "optimal":
        drift = 0 if needs_tuning(spec, setup) else _DRIFT * tolerance(setup)
        yield from list(_free_shapes(eased(spec, drift), most)) or _free_shapes(spec, most)
    named = {"auto": _AUTO_TIMED if spec.is_timed else mask.CLASSICAL, "optimal": _AUTO_TIMED * spec.is_timed}
    for response in named.get(spec.response, (spec.response,)):
        asked = replace(spec, response=response)
        least = mask.least_order(asked) or most + 1
        for order in range(least, min(least + _FURTHER_ORDERS, most) + 1, mask.orders(asked).step):
            fit = mask.fit(asked, order, centred=float(spec.edge == "centre"))
            yield fit.prototype(response, order), fit.cutoff


def _free_shapes(spec: Spec | None, most: int) -> Iterator[tuple[Prototype, tuple[float, ...]]]:
    """Equal ripple with any number of nulls. Most of the spare attenuation is spent on a flatter pass band."""
    if not spec:
        return
    ratio, met = mask.selectivity(spec), 0
    cutoff = mask.fit(replace(spec, response="chebyshev1", edge="pass"), 1, centred=0).cutoff
    allowed, needed = (math.sqrt(10 ** (decibels / 10) - 1) for decibels in (spec.apass, spec.astop))
    for order in range(1, most + 1):
        spares = []
        for nulls in range((order + 1) // 2):
            matches, zeros = characteristic(order, nulls, ratio)
            spares.append(allowed * growth(matches, zeros, ratio * np.geomspace(1, 10, 200)).min() / needed)
            if spares[-1] >= 1:
                ripple = 10 * math.log10(1 + (allowed / min(spares[-1] ** 0.7, 8)) ** 2)
                yield generalised(matches, zeros, ripple), cutoff
        if (met := met + (max(spares) >= 1)) > _FURTHER_ORDERS + 1:
            return


def _built(spec: Spec, setup: Setup, base: Prototype, cutoff: tuple[float, ...]) -> Iterator[Start]:
    """The ladders that give one shape with parts that are sold."""
    is_exact, width = setup.parts.inductors == "exact", math.log(cutoff[-1] / cutoff[0])
    found: list[Start] = []
    if spec.kind == "bandpass" and width < _EVER_COUPLED and not is_exact and (arms := _coupled(setup, base, cutoff)):
        target = make_target(replace(spec, gain_at="peak"), base, cutoff)
        found += [Start(arms, f"LC band-pass of {base.order} coupled resonator{'s' * (base.order > 1)}", target, True)]
    if not found or width >= _ALWAYS_COUPLED:
        target = make_target(replace(spec, gain=1 / (1 + setup.source / setup.load)), base, cutoff)
        forms = (transformed(arms, spec.kind, cutoff) for arms in ladders(base, setup.source, setup.load))
        plain = [Start(arms, _label(spec, arms), target) for arms in forms if not all(arm.shunt for arm in arms)]
        found += sorted(plain, key=lambda start: (round(_beyond(start, setup), 1), start.count("L")))[:1]
    for start in found:
        if spec.response == "optimal":
            start = replace(start, target=replace(start.target, prototype=None))
        if is_exact or _beyond(start, setup) == 0:
            yield start
            if setup.parts.capacitors != "exact" and (spec.kind.startswith("band") or setup.parts.pairs):
                yield replace(start, paired=True)


def _label(spec: Spec, arms: list[Arm]) -> str:
    form = {(True, True): ", pi form", (False, False): ", tee form"}.get((arms[0].shunt, arms[-1].shunt), "")
    return f"LC {kind_name(spec.kind)} ladder{form}"


def _beyond(start: Start, setup: Setup) -> float:
    """How far its worst value lies outside what can be had, in nepers. Exact parts can be had in any value."""
    if setup.parts.inductors == "exact":
        return 0.0
    shelves = ((shelf_for(setup.parts, kind, "lc"), x) for arm in start.arms for kind, x in arm.parts)
    return max(0.0, *(math.log(max(shelf.low / x, x / (shelf.high or x)) / _BEYOND_RANGE) for shelf, x in shelves))


def _coupled(setup: Setup, base: Prototype, cutoff: tuple[float, ...]) -> list[Arm] | None:
    """With a standard inductor, and with the strays taken out of each resonator's capacitor."""
    if not setup.source or setup.load == math.inf:
        return None
    w, width = 2 * math.pi * math.sqrt(cutoff[0] * cutoff[1]), math.log(cutoff[1] / cutoff[0])
    ohms = max(min(_REACTANCE, width / (w * _LEAST_COUPLING)), 3 * width * max(setup.source, setup.load))
    shelf = shelf_for(setup.parts, "L", "lc")
    henries = dict(setup.fixed).get("L") or float(shelf.around(ohms / w, 0)[0])
    if not henries > 0 or not (arms := coupled(base, cutoff, (setup.source, setup.load), henries)):
        return None
    stray = float(strays.own_farads(henries)) + 4 * strays.PAD_FARADS
    for k, arm in enumerate(arms):
        kind, value = arm.parts[0]
        if arm.shunt and kind == "C":
            if value <= stray:
                return None
            arms[k] = shunt("C", 1 / (1 / (value - stray) + w * w * strays.LEAD_HENRIES))
    return arms
