"""Which parts of a board may change, and the values that each can take."""

import contextlib
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from spice.circuit import GROUND, Circuit, Part, is_parasitic
from spice.document import Document
from spice.errors import SpecError, unknown
from spice.reading.cards import Card
from spice.solving.adjoint import Network
from synth.analysis.foreign import Subject
from synth.analysis.terminations import given_ends
from synth.checking import Question
from synth.parts.kinds import KINDS
from synth.parts.offer import shortage, with_inductors
from synth.parts.series import LADDER_FARADS, Parts
from synth.requirements.probe import Probe
from synth.topologies.sizing.shelf import Shelf, shelf

_REACH = 3  # A part near or beyond the end of a default range may go this many times further.
# These names are the source's, the load's and LTspice's parasitics.
_BENCH = re.compile(r"r_?(source[pn]?|src|load|l)|[rcl]_\w+_(rser|lser|rpar|cpar)")
_BIAS = 0.02  # A part sets a DC level if a neper of it moves an op-amp's output by this share of the supply.
_ALIKE_HZ = 1e3  # Parts that mirror each other are found by the gain's slopes at this frequency, with typical values.
_MATCH = 1e-3  # Two parts mirror each other if their slopes agree to this share.
_MOST_PARTS = 150


@dataclass(frozen=True, eq=False)
class Freedom:
    """The parts in one of the `groups` change together, or not at all. `notes` says what is held, and why."""

    circuit: Circuit
    parts: Parts
    groups: list[tuple[str, ...]]
    shelves: dict[str, Shelf]
    cards: dict[str, Card]
    notes: list[str]
    cure: str

    @classmethod
    def of(
        cls, document: Document, subject: Subject, parts: Parts, keep: str | Iterable[str], question: Question
    ) -> "Freedom":
        """A ladder's resistors are its ends and its losses, so they stay."""
        if parts.pairs:
            raise SpecError("pairs needs two places for one value, and a board has one: leave it out.")
        circuit, cards, notes = subject.recognised.circuit, subject.flat.cards, list[str]()
        own = [part for part in circuit.parts if cards[part.name].first[0] in "rcl" and part.name != "r_open"]
        own = [part for part in own if not is_parasitic(part.name) and not (question.is_ladder and part.kind == "R")]
        if question.is_ladder:
            parts = with_inductors(parts if parts.c_range_given else replace(parts, c_range=LADDER_FARADS))
            notes.append("each inductor keeps the loss and the capacitance that the netlist gives it")
        if len(own) > _MOST_PARTS:
            raise SpecError(
                f"this circuit has {len(own)} parts, and up to {_MOST_PARTS} are retuned. Give the filter alone."
            )
        kept = _kept(keep, [part.name for part in own])
        alone, together = _biasing(circuit)
        ends = given_ends(subject, question.ends)
        held = {
            "is the source's or the load's": {
                p.name for p in own if p.name in ends or _BENCH.fullmatch(cards[p.name].first)
            },
            "is written in another file": {p.name for p in own if not document.holds(cards[p.name])},
            "sets a DC level": alone,
            "has no real value": {p.name for p in own if p.value < 0},
        }
        for why, names in held.items():
            if names := names - kept:
                notes.append(f"left alone, since each {why}: {', '.join(sorted(names)).upper()}")
                kept |= names
        sharing: dict[object, list[Part]] = defaultdict(list)  # A subcircuit that is placed twice has one card.
        together |= _mirrored(circuit)
        for part in own:
            sharing[together.get(part.name, cards[part.name])].append(part)
        groups, shelves = [], dict[str, Shelf]()
        for first, *rest in sharing.values():
            names, values = {first.name, *(part.name for part in rest)}, _shelf(parts, first)
            if not names & kept and values.values.size and all(part.value == first.value for part in rest):
                groups.append(tuple(sorted(names)))
                shelves |= dict.fromkeys(names, values)
        if _is_differential(circuit):
            notes.append("the two halves' equal parts change together, and common-mode rejection is not judged")
        advice = "Keep fewer parts, ease" if keep else "Ease"
        return cls(
            circuit, parts, groups, shelves, cards, notes, f"{advice} the spec, or use `design` for a new board."
        )

    def in_stock(self, values: Mapping[str, float]) -> bool:
        """True if there are enough parts for these new values."""
        return not shortage(self.parts, (x for x in self.circuit.with_values(dict(values)).parts if x.name in values))


def _kept(keep: str | Iterable[str], names: list[str]) -> set[str]:
    """`R1` also names PSpice's `R_R1`, and that part in each subcircuit."""
    given = re.split(r"[\s,]+", keep) if isinstance(keep, str) else keep
    if not isinstance(given, Iterable):
        raise SpecError(f"keep is {keep!r}: give the parts' names, like ['C1', 'C2'].")
    kept = set()
    for word in filter(None, (str(word).strip() for word in given)):
        found = [name for name in names if re.fullmatch(rf"(.*\.)?([rcl]_)?{re.escape(word.lower())}", name)]
        if not found:
            raise unknown("part to keep", word, (name.upper() for name in names))
        kept |= {word.lower()} & {*found} or {*found}
    return kept


def _shelf(parts: Parts, part: Part) -> Shelf:
    """A range that was left at its default stretches to hold the values near the part's own."""
    key, (low, high) = f"{part.kind.lower()}_range", parts.range(part.kind)
    if hasattr(parts, key) and (low, high) == KINDS[part.kind].usual and not (part.kind == "C" and parts.c_range_given):
        near = np.clip([abs(part.value) / _REACH, abs(part.value) * _REACH], *KINDS[part.kind].sold)
        parts = replace(parts, **{key: (float(min(low, near[0])), float(max(high, near[1])))})  # type: ignore[arg-type]
    return shelf(parts, part.kind)


def _is_differential(circuit: Circuit) -> bool:
    return any(amp.outputs[1:] for amp in circuit.amplifiers)


def _mirrored(circuit: Circuit) -> dict[str, object]:
    """The equal parts that face each other in a differential circuit. With one value for all, they act alike."""
    if not _is_differential(circuit):
        return {}
    network = Network(circuit)
    solved = network.solve(np.array([_ALIKE_HZ]), np.array([KINDS[part.kind].typical for part in circuit.parts]))
    slopes, found = solved.slopes[0] / solved.gain[0], dict[str, object]()
    for (a, first), (b, second) in combinations(zip(circuit.parts, slopes, strict=True), 2):
        if a.value == b.value and abs(first - second) < _MATCH * abs(first) and not {a.a, a.b} & {b.a, b.b} - {GROUND}:
            found[b.name] = found.setdefault(a.name, a.name)
    return found


def _biasing(circuit: Circuit) -> tuple[set[str], dict[str, object]]:
    """The parts that set the op-amps' DC levels: those that must stay, and equal pairs that may change together.

    A gain resistor moves a level too, where the input has one. So a part counts only if it does so with none as well.
    """
    supply = max((abs(source.dc) for source in circuit.sources if not source.ac), default=0.0)
    with contextlib.suppress(np.linalg.LinAlgError):
        if supply and circuit.amplifiers:
            still = replace(circuit, sources=tuple(replace(s, dc=0.0) if s.ac else s for s in circuit.sources))
            probes = [Probe(Network(c), np.ones(1), (1, 1), sloped=True) for c in (circuit, still)]
            outputs = range(len(probes[0].network.outputs))
            slopes = np.array([[p.slopes(lambda x, k=k: x.levels[..., k]) for k in outputs] for p in probes])  # type: ignore[misc]
            moving = np.flatnonzero(np.abs(slopes).max(axis=1).min(axis=0) > _BIAS * supply)
            together: dict[str, object] = {}
            for k in moving:
                twins = [j for j in moving if circuit.parts[j].value == circuit.parts[k].value]
                if np.abs(slopes[..., twins].sum(axis=-1)).max() < _BIAS * supply:
                    together[circuit.parts[k].name] = circuit.parts[k].value
            return {circuit.parts[k].name for k in moving} - {*together}, together
    return set(), {}
