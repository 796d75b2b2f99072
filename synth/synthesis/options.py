"""Which circuits the user allows."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from spice.circuit import kind_of
from spice.errors import SpecError, unknown
from spice.values import parse_value
from synth.keywords import FAMILIES, choice, chosen
from synth.spec.audio import CARTRIDGE_OHMS
from synth.spec.cures import cured
from synth.spec.filter import Spec
from synth.spec.parsing import whole_number
from synth.spec.setup import Setup
from synth.topologies import TABLE, SallenKeyLP, Topology
from synth.topologies.phono import phono_stages

_MOST_TIGHT = 200


@dataclass(frozen=True)
class Options:
    family: str  # This is a name, or "own" for the user's Topology objects.
    first_choice: tuple[Topology, ...]
    fallback: tuple[Topology, ...]  # These build the sections that none of the first choice suits.
    divider: bool
    unity: bool  # This keeps Sallen-Key stages at unity gain, as the equal-resistor recipe does.
    min_yield: float | None
    prefer: str = "balanced"
    sharpest_first: bool = False
    runner_up: int = 0  # This many cheaper plans are passed over.
    max_tight: int | None = None
    trimmers: bool = False
    explains: bool = True  # A search that only serves another looks for no cause of failure.

    @property
    def halves(self) -> bool:
        return self.family == "wideband"

    @property
    def builds(self) -> set[str]:
        """The sections that the first choice builds, as in `Topology.builds`."""
        return {kind for topology in self.first_choice for kind in topology.builds}

    @property
    def as_written(self) -> bool:
        """True for a textbook's recipe, whose stages stay in their order, with the gain trimmed last."""
        return self.divider or self.unity

    @property
    def automatic(self) -> bool:
        return self.family in ("auto", "wideband")


def _family(name: str) -> tuple[Topology, ...]:
    return tuple(topology for topology, names in TABLE.items() if name in names)


def parse_options(
    spec: Spec,
    setup: Setup,
    topology: Any = None,
    trim: Any = None,
    min_yield: Any = None,
    prefer: Any = None,
    max_tight: Any = None,
    trimmers: Any = None,
) -> Options:
    if isinstance(topology, str | None):
        family = choice(topology or "auto", "topology", FAMILIES)
        first = _family("auto" if family == "wideband" else family)
        if (spec.curve, family, setup.ports) == ("riaa", "auto", "single"):  # It comes first, to load the cartridge.
            family, first = "phono", phono_stages(CARTRIDGE_OHMS, spec.gain)
        if "C" in dict(setup.fixed) and SallenKeyLP() in first:  # Equal capacitors leave only its gain to set Q.
            first += (SallenKeyLP(equal=True),)
    else:
        listed = topology if isinstance(topology, list | tuple) else [topology]
        family, first = "own", tuple(t() if isinstance(t, type) and issubclass(t, Topology) else t for t in listed)
        if not first or not all(isinstance(t, Topology) for t in first):
            raise SpecError(f"topology is {topology!r}: give one of {', '.join(FAMILIES)}, or Topology objects.")
    if family == "wideband" and (not spec.kind.startswith("band") or spec.sections):
        raise SpecError(
            "wideband is a low-pass with a high-pass: it needs a bandpass or bandstop, by mask or by order and fc."
        )
    rate = None if min_yield is None else parse_value(min_yield, "", "min_yield")
    if rate is not None and not 0 < rate <= 1:
        raise SpecError(f"min_yield is {min_yield!r}: give a share above 0 and up to 1, like 0.95 or '95%'.")
    if rate is not None and (not (spec.has_mask or spec.ways) or spec.relax):
        raise SpecError(
            "min_yield is the share of boards that meet a mask: give fpass, fstop, apass and astop, without relax."
        )
    if rate is not None and spec.edge != "centre":
        error = SpecError("min_yield clashes with edge, which leaves no room at the edge that it names.")
        raise cured(error, {"edge": None}, {"min_yield": None})
    trim = chosen(trim if isinstance(trim, np.ndarray) or trim else None, "trim")
    divider = trim == "divider" or family in ("thede", "sallen-key-equal")
    unity = family == "sallen-key" and "R" in dict(setup.fixed) and not spec.sections
    options = Options(family, first, _family("any"), divider, unity, rate, chosen(prefer, "prefer"))
    if max_tight is not None:
        options = replace(options, max_tight=whole_number(max_tight, "max_tight", _MOST_TIGHT, least=0))
    if options.max_tight and setup.parts.stock:
        raise cured(SpecError("max_tight buys parts, and stock allows only those that you have."), {"max_tight": None})
    if not isinstance(trimmers, bool | None):
        raise SpecError(f"trimmers is {trimmers!r}: give True or False.")
    if trimmers and setup.parts.stock:
        raise cured(SpecError("trimmers buys parts, and stock allows only those that you have."), {"trimmers": None})
    options = replace(options, trimmers=bool(trimmers))
    known = {
        name
        for t in (*first, *options.fallback)
        for name in (*t.groups, *t.wiring)
        if name not in t.wiring or kind_of(name) != "U"
    }
    for name, _ in () if spec.passive else setup.fixed:  # A passive board's roles are not known until it is chosen.
        if name not in known:
            raise unknown("part to fix", name, sorted(known))
    return options
