"""Choose a topology for one section."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from synth.errors import InfeasibleError, TopologyLimitError
from synth.requirements.base import decibels, squared
from synth.requirements.limits import Limits
from synth.spec.section import Section
from synth.spec.setup import Setup
from synth.synthesis.dc_gain import at_dc, blocking_corner
from synth.synthesis.options import Options
from synth.topologies import Topology
from synth.topologies.sizing import costs
from synth.topologies.sizing.candidates import Candidates, Effort

_CLOSE_DB = 0.1  # A gain this near to the wanted one needs no further stage.
_FREE_DB = 3  # The other stages make up this much gain with ease.
_LOWER_GAINS = (1, 3, 10, 100)  # The wanted gain is divided by each of these in turn.
_GAIN_SLIP = 0.03  # Within this many nepers, a stage is taken to give the gain that it was asked.
_GENTLE_Q = 2  # Below this Q, a low-pass or high-pass is not worth three op-amps.
_LEVEL_STEP = 4.0  # Levels are rounded to powers of this, so that one search serves several plans.
_LEAST_DRAWBACK = 0.1  # Every stage costs at least this much beyond its op-amps.


class Place(NamedTuple):
    """Where a stage stands: whether it is first, the peak gain ahead of it, and whether its DC reaches the output.

    With `blocks`, an amplifier there is to have no gain at DC, if the filter needs none.
    """

    first: bool = False
    level: float = 1.0
    passes_dc: bool = True
    blocks: bool = False


@dataclass(frozen=True, eq=False)
class Pick:
    """A topology with its candidates. The section's gain is the one that it gives, which may not be the one wanted."""

    topology: Topology
    section: Section
    setup: Setup
    found: Candidates
    droop: float  # This is the cost of what the op-amp does to the pass band, beyond what the parts can correct.
    leeway: float  # This is as in `Effort`.
    rivals: tuple["Pick", ...] = ()

    @property
    def cost(self) -> float:
        w = self.found.weights
        return (w.opamp * self.topology.opamps or w.divider) + _strain(self) + self.droop + float(self.found.cost.min())

    @property
    def cheapest(self) -> int:
        return int(self.found.cost.argmin())

    @property
    def at_dc(self) -> float:
        return at_dc(self.section, self.found.values)

    @property
    def inverting(self) -> bool:
        return bool(self.found.shape.take(0).sign < 0)


def _strain(pick: Pick) -> float:
    """A lone op-amp needs a gain of the order of Q^2 at f0. That counts against it even where it is taken as ideal."""
    return pick.found.weights.strain * (pick.section.q or 0) ** 2 * (pick.topology.opamps == 1)


class Chooser:
    """Runs each search once."""

    def __init__(self, options: Options, effort: Effort, limits: Limits) -> None:
        self.options, self.effort, self.limits = options, effort, limits
        self.corner = blocking_corner(limits)
        self._picks: dict[tuple[Topology, Section, Setup, Effort], Pick | None] = {}

    def topologies(self, section: Section) -> list[Topology]:
        options = self.options
        suited = [t for t in options.first_choice if t.suits(section)] or [
            t for t in options.fallback if t.suits(section)
        ]
        if options.divider and section.kind == "gain" and section.gain < 1:
            suited = [t for t in suited if not t.opamps] or suited
        if not suited:
            asked = (
                " or ".join(t.title for t in options.first_choice) if options.family == "own" else repr(options.family)
            )
            raise TopologyLimitError(
                f"topology {asked} has no circuit for this section ({section}). Use 'auto' or 'biquad'."
            )
        return sorted(suited, key=lambda topology: topology.opamps)

    def choose(
        self, section: Section, setup: Setup, place: Place, last_chance: bool, among: Sequence[Topology] = ()
    ) -> Pick:
        """The best pick. If this is the `last_chance` to set the filter's gain, missing it costs a further stage."""
        w, effort = self.effort.weights, self._effort_at(place)

        def cost(pick: Pick) -> float:
            short = 20 * math.log10(section.gain / pick.section.gain)
            if last_chance and abs(short) > _CLOSE_DB:
                trim = w.opamp if short > 0 else w.divider
                return pick.cost + min(w.gain_error * abs(short), trim if section.f0 else math.inf)
            return pick.cost + w.gain_moved * abs(short) + w.gain_short * max(short - _FREE_DB, 0)

        picks: list[Pick] = []
        topologies = among or self.topologies(section)
        for topology in topologies:
            if topology.opamps > 1 and not picks and self._one_opamp_would_do(section, setup):
                break
            if (
                not any(cost(pick) <= w.opamp * topology.opamps + _LEAST_DRAWBACK for pick in picks)
                or topology.opamps == 1
            ):
                picks += filter(None, [self._fit(topology, section, setup, effort)])
        if not picks:
            raise _refusal(topologies, section, setup)
        best, *rivals = sorted(picks, key=cost)
        return replace(best, rivals=tuple(rivals))

    def _effort_at(self, place: Place) -> Effort:
        """Gain ahead of a stage hides its noise, and a later stage that blocks DC hides its offset."""
        effort = replace(self.effort, corner=self.corner) if place.blocks else self.effort
        if not (aims := effort.aims):
            return effort
        level = _LEVEL_STEP ** round(math.log(max(place.level, 1e-9), _LEVEL_STEP))
        aims = replace(
            aims,
            noise_floor=aims.noise_floor * level**2,
            offset_floor=aims.offset_floor if place.passes_dc else aims.swing,
            least_zin=aims.least_zin if place.first else aims.least_load,
        )
        return replace(effort, aims=aims)

    def _one_opamp_would_do(self, section: Section, setup: Setup) -> bool:
        """Three op-amps are not spent only to keep a gentle low-pass or high-pass within the parts' ranges."""
        gentle = section.kind in ("lowpass", "highpass") and (section.q or 0) < _GENTLE_Q
        return self.options.automatic and gentle and not (setup.parts.stock or setup.fixed) and setup.opamp.is_ideal

    def _fit(self, topology: Topology, section: Section, setup: Setup, effort: Effort) -> Pick | None:
        """At the wanted gain, or failing that at a lower one."""
        section = _clamped(topology, section)
        lower = (_clamped(topology, section.with_gain(section.gain / x)) for x in _LOWER_GAINS)
        for trial in dict.fromkeys([*lower, _clamped(topology, section.with_gain(1))] if section.f0 else [section]):
            key = (topology, trial, setup, effort)
            if key not in self._picks:
                self._picks[key] = self._search(*key)
            if self._picks[key]:
                return self._picks[key]
        return None

    def _search(self, topology: Topology, section: Section, setup: Setup, effort: Effort) -> Pick | None:
        if (key := (topology, section, setup, effort)) not in effort.memo:
            effort.memo[key] = topology.search(section, setup, effort)
        if not (found := effort.memo[key]):
            return None
        gain = float(found.shape.take(0).gain)
        if topology.gain_range(section) is None or abs(math.log(gain / section.gain)) > _GAIN_SLIP:
            section = section.with_gain(gain)
        return Pick(topology, section, setup, found, self._droop(topology, setup, found), effort.leeway)

    def _droop(self, topology: Topology, setup: Setup, found: Candidates) -> float:
        if setup.opamp.is_ideal:
            return 0.0
        f, spec = self.limits.f[: self.limits.passes], self.limits.spec
        best = topology.shaping({role: column[0] for role, column in found.values.items()})
        ratio = topology.response(best, setup, f) / found.shape.take(0).response(f)
        return self.effort.weights.droop * float(np.ptp(decibels(squared(ratio)))) / spec.allowance


def _refusal(topologies: Sequence[Topology], section: Section, setup: Setup) -> InfeasibleError:
    """The first that the user can mend, or else the first. Each takes a search to find."""
    errors = []
    for topology in topologies:
        errors.append(topology.refusal(_clamped(topology, section), setup))
        if not isinstance(errors[-1], TopologyLimitError):
            return errors[-1]
    return errors[0]


def _clamped(topology: Topology, section: Section) -> Section:
    """The section at the nearest gain that the topology gives, rounded so that equal gains are seen to be equal."""
    low, high = topology.gain_range(section) or (1, 1)
    return section.with_gain(float(f"{min(max(section.gain, low), high):.11g}"))


def reason(pick: Pick, options: Options) -> str:
    """Why this topology, in a line."""
    section = pick.section
    if not section.f0:
        if section.gain != 1:
            return "sets the overall gain" + (", and leaves DC alone" if pick.at_dc < section.gain else "")
        return "sets the polarity" if pick.inverting else "isolates the source"
    if pick.topology in options.first_choice and not options.automatic and not pick.rivals:
        return "asked for"
    count = pick.topology.opamps
    own = f"{count} op-amp{'s' if count > 1 else ''}"
    if not pick.rivals:
        return f"{own}: no other circuit with so few was found for this section"
    rival = pick.rivals[0]
    (sensitive, awkward), (rival_sensitive, rival_awkward) = _drawbacks(pick), _drawbacks(rival)
    for_polarity = rival.cost < pick.cost and rival.inverting != pick.inverting and rival.section == section
    figures = rival.found.figures[0] - pick.found.figures[0]
    worse = {
        f"needs {rival.topology.opamps} op-amps": rival.topology.opamps - count,
        "is more sensitive to its parts": rival_sensitive - sensitive,
        "needs a wider spread of values": rival_awkward - awkward,
        "lands further from the section": pick.found.weights.miss * (rival.found.miss[0] - pick.found.miss[0]),
        "cannot give this gain": min(abs(math.log(rival.section.gain / section.gain)), 1),
        "has the other polarity": math.inf if for_polarity else 0,
        "is noisier, or loads what drives it more": figures,
        "would droop more with this op-amp": rival.droop - pick.droop,
        "would need far more op-amp gain at this Q": _strain(rival) - _strain(pick),
        "asks more of the op-amp or of what drives it": rival.found.drawback[0]
        - pick.found.drawback[0]
        - figures
        - (rival_sensitive + rival_awkward - sensitive - awkward),
    }
    if section.q:
        own += " for this Q"
    return f"{own}; the {rival.topology.title} {max(worse, key=worse.__getitem__)}"


def _drawbacks(pick: Pick) -> tuple[float, float]:
    w = pick.found.weights
    best = {role: column[:1] for role, column in pick.found.values.items()}
    sensitive = costs.sensitivity(pick.topology, best, pick.section, pick.setup.parts, w)
    return float(sensitive[0]), float((costs.penalty(best, w) + costs.variety(best, w))[0])
