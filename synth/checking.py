"""Check a circuit that was not designed here against a spec, or review it with none."""

import contextlib
import math
import os
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np

from spice.arrays import Array
from spice.document import Document
from spice.errors import NetlistRefusedError, SpecError, unknown
from spice.library import located
from spice.linear import Element
from spice.opamp import OpAmp
from spice.solving.mna import System
from spice.values import format_value
from synth.analysis.character import built_poles, character_of
from synth.analysis.foreign import Fixture, Subject
from synth.analysis.foreign_study import CheckedCircuit
from synth.analysis.job_fixture import driven_for
from synth.analysis.listing import subject_of
from synth.analysis.met_spec import Nearest, as_typed, met_spec, nearest_named
from synth.analysis.pole_matching import Mismatch, Pole, grouped, mismatches, nearest_target
from synth.analysis.powered import wiring_faults
from synth.analysis.review import Appraisal, appraised
from synth.analysis.terminations import terminated
from synth.analysis.verdict import Verification, judge
from synth.analysis.verification import EXACT, MACROMODEL
from synth.keywords import FAMILIES, OF_SPEC, RESPONSES, choice, chosen
from synth.output.comparison import Comparison, compare
from synth.requirements.bands import band_of
from synth.requirements.limits import Limits
from synth.spec.approximation import mask
from synth.spec.approximation.target import Target, given_target
from synth.spec.ends import with_ends
from synth.spec.filter import Spec, hertz
from synth.spec.parsing import parse_spec
from synth.spec.passive import OF_LADDERS, as_passive, passive_keywords
from synth.spec.section import kind_name
from synth.spec.setup import Setup, parse_setup

# An edge that is met exactly is missed by this much once the values are written to six or seven digits.
_SLACK_DB = 0.001
CHECKED = (*OF_SPEC, "coupling", "ports", "source_c", "source", "load")
# A check that is given none of these keywords, and no kind, is a review.
_OF_SHAPE = {"fpass", "fstop", "fc", "f0", "order", "sections", "zpk", "curve", "pwm", "ports"}
_MOST_PEAKS = 50  # At most this many resonances are swept finely.
_RELAXED = 0.9  # With `relax`, real parts must give this share of the order's attenuation.


@dataclass(frozen=True, eq=False)
class Check(Verification):
    """A `Verification` of someone's netlist, whose analytic response is that of the circuit as it was read.

    `stable` is None where that cannot be judged. `poles` are those that shape the response. If that misses the spec,
    `off` holds the ones that differ from the target's.
    """

    stable: bool | None = None
    poles: list[Pole] = field(default_factory=list)
    off: list[Mismatch] = field(default_factory=list)
    _circuit: CheckedCircuit | None = field(default=None, kw_only=True, repr=False)

    @property
    def circuit(self) -> CheckedCircuit:
        """It has `monte_carlo`, `sensitivities`, `noise`, `headroom` and `step`, as a design does."""
        if not self._circuit:
            raise SpecError(f"this circuit does not work, so it cannot be analysed: {'; '.join(self.problems)}.")
        return self._circuit

    def compare(self, measured: Any, **options: Any) -> Comparison:
        """Hold a built board's sweep against this circuit, as `Design.compare` does."""
        study, names = self.circuit.linear
        return compare(study, measured, node_names=names, **options)

    @property
    def facts(self) -> list[str]:
        """What it is, in lines for people."""
        return [f"poles: {'; '.join(map(str, self.poles))}"] if self.poles else []

    def as_data(self) -> dict[str, Any]:
        poles = {"poles": list(map(asdict, self.poles)), "off": list(map(asdict, self.off))}
        return super().as_data() | {"stable": self.stable} | poles

    def __str__(self) -> str:
        return "\n  ".join([super().__str__(), *self.facts])


@dataclass(frozen=True, eq=False, kw_only=True)
class Review(Check):
    """A `Check` with no spec. It passes if the circuit works when it is switched on.

    `gain` is in V/V, and `corners` are the hertz at which it is 3 dB less. `spec` holds the keywords of a spec that the
    circuit meets, for `check` or `design`. `kind` is None for a circuit that ngspice cannot sweep.
    """

    kind: str | None = None
    gain: float = math.nan
    corners: tuple[float, ...] = ()
    nearest: Nearest | None = None
    appraisal: Appraisal = field(default_factory=Appraisal)
    spec: dict[str, Any] = field(default_factory=dict)

    @property
    def facts(self) -> list[str]:
        if not self.kind:
            return []
        gain = f"gain {self.gain:.4g} ({round(20 * math.log10(self.gain), 2) + 0:+.2f} dB)"
        corners = f", 3 dB down at {hertz(*self.corners)}" if self.corners else ""
        lines = [f"kind: {kind_name(self.kind)}, {gain}{corners}", *super().facts]
        if self.nearest:
            lines.append(f"nearest named response: {self.nearest}")
        if self._circuit:
            largest = f"{format_value(self.max_input, 'V', 3)} peak" if self.max_input else "not judged"
            lines += [f"largest input: {largest}", *self.appraisal.lines]
        return [*lines, f"{'spec that it meets' if self._circuit else 'spec of its sweep'}: {as_typed(self.spec)}"]

    def as_data(self) -> dict[str, Any]:
        found = {"kind": self.kind, "gain": self.gain, "corners": self.corners, **asdict(self.appraisal)}
        spec = self.spec.copy()
        if "zpk" in spec:
            *sides, k = spec["zpk"]
            zeros, poles = ([[root.real, root.imag] for root in side] for side in sides)
            spec["zpk"] = {"zeros": zeros, "poles": poles, "k": k}
        return super().as_data() | found | {"nearest": self.nearest and asdict(self.nearest), "spec": spec}


def check(
    path: str | os.PathLike[str],
    kind: str | None = None,
    *,
    input: str | None = None,
    output: str | None = None,
    subckt: str | None = None,
    supply: Any = None,
    opamp: str | OpAmp | None = None,
    settings: Mapping[str, Any] | None = None,
    topology: str = "auto",
    **keywords: Any,
) -> Check:
    """Run a netlist file in ngspice and judge it against a spec, given in the keywords of `design`.

    With no spec, the result is a `Review`, which says what the circuit is and whether it works.

    `topology="lc"` judges a ladder by its losses, and not by a gain. `source` and `load` are added where it lacks them.

    For a crossover, `output` names a node for each way, the lowest first, with commas between them.

    `input` and `output` name the nodes, if they are not `in` and `out`. `subckt` checks one subcircuit by itself, on
    `supply`. `opamp` stands in for op-amp models that the file lacks. `settings` gives, by name, the volts of a net
    that is made elsewhere, the place of a potentiometer or a switch, or a parameter. `topology="wideband"` makes the
    target a low-pass with a high-pass. A file that cannot be read raises `SpecError`. See docs/checking.md.
    """
    own, given = check.__kwdefaults__ or (), {key: x for key, x in keywords.items() if x is not None}
    _refuse_unknown(keywords, own)
    question = Question.of(kind, keywords, topology, own) if kind is not None or given.keys() & _OF_SHAPE else None
    fixture = parse_fixture(input, output, subckt, supply, opamp, settings)
    if question:
        ways = tuple(way.name for way in question.spec.ways)
        fixture = replace(fixture, is_current=question.spec.current_in, ways=ways)
    subject = subject_of(Document.open(path, fixture.rails, fixture.settings), fixture)
    return question.judge(subject) if question else _review(subject, given, topology)


def _refuse_unknown(keywords: Iterable[str], others: Iterable[str]) -> None:
    if stray := [key for key in keywords if key not in CHECKED]:
        raise unknown("keyword", stray[0], (*CHECKED, *others))


def _review(subject: Subject, given: Mapping[str, Any], topology: str) -> Review:
    """The verdict against the spec that the circuit meets, with any limits that were `given`."""
    if faults := wiring_faults(subject):
        return Review(faults, notes=subject.notes)
    try:
        found = character_of(subject)
    except NetlistRefusedError as error:
        return Review([located(error, subject.hookup.netlist.top)], notes=subject.notes)
    nearest = nearest_named(found)
    spec = met_spec(found, nearest)
    keywords = {key: x for key, x in spec.items() if key != "kind"} | dict(given)
    verdict = Question.of(spec["kind"], keywords, topology, ()).judge(subject)
    circuit = verdict._circuit and replace(verdict._circuit, _known=found)
    notes = list(verdict.notes)
    if circuit and "noise" not in verdict.figures:
        notes += subject.noise_notes
    if found.is_amplifier:
        notes.append("Nothing but the op-amps' own speed limits its band.")
    poles = grouped(built_poles(subject, found)) if verdict.poles else []
    caveats = [*found.caveats, *verdict.caveats]
    return Review(
        **vars(replace(verdict, notes=notes, _circuit=circuit, poles=poles, caveats=caveats)),
        kind=found.kind,
        gain=found.gain,
        corners=found.corners,
        nearest=nearest,
        appraisal=appraised(circuit) if circuit else Appraisal(),
        spec=spec,
    )


def parse_fixture(
    input: str | None, output: str | None, subckt: str | None, supply: Any, opamp: Any, settings: Any = None
) -> Fixture:
    setup = parse_setup(opamp=opamp, supply=supply)
    if not isinstance(settings, Mapping | None):
        raise SpecError(f"settings is {settings!r}: give values by name, like {{'VREF': 2.5, 'RV1': '30%'}}.")
    given = (None if supply is None else setup.supply, None if opamp is None else setup.opamp)
    return Fixture(
        input, output, subckt, *given, {str(name).strip().lower(): x for name, x in (settings or {}).items()}
    )


@dataclass(frozen=True)
class Question:
    """What a circuit is held to. With `halves`, the target is a low-pass with a high-pass."""

    spec: Spec
    halves: bool
    notes: tuple[str, ...]
    source_c: float = 0.0
    ends: Setup = field(default_factory=Setup)
    is_ladder: bool = False

    @classmethod
    def of(cls, kind: str | None, keywords: Mapping[str, Any], topology: str, others: Iterable[str]) -> "Question":
        """`others` are the caller's own keywords, for the error."""
        _refuse_unknown(keywords, others)
        ends = parse_setup(**{key: keywords.get(key) for key in ("ports", "source_c", "source", "load")})
        spec, notes = parse_spec(kind, {key: keywords.get(key) for key in OF_SPEC}, ends.current_in), list[str]()
        spec = with_ends(spec, Setup(coupling=chosen(keywords.get("coupling"), "coupling")))
        halves = choice(topology, "topology", FAMILIES) == "wideband" and len(spec.fpass or spec.fc) == 2
        if ends.differential_in or ends.differential_out:
            notes.append("`ports` was not used: the gain is taken between the two nodes `input` and `output`.")
        if spec.band and not (spec.limits or spec.coupled or spec.ways or spec.delay) and spec.kind != "custom":
            notes.append("`band` was not used: it says where limits such as `max_noise` and `min_zin` hold.")
        if is_ladder := choice(topology, "topology", FAMILIES) == "lc" or bool(dict(spec.limits).keys() & OF_LADDERS):
            passive_keywords(keywords, "lc")
        spec = _relaxed(spec, halves, notes) if spec.relax else spec
        return cls(spec, halves, tuple(notes), ends.source_c, ends, is_ladder)

    def between_ends(self, subject: Subject) -> tuple["Question", Subject]:
        """The circuit with the source and the load that were given. A ladder's level follows from those that it has."""
        if not (self.is_ladder or self.ends.bench):
            return self, subject
        subject, ends = terminated(subject, self.ends)
        return replace(self, spec=as_passive(self.spec, "lc", ends)) if self.is_ladder else self, subject

    def judge(self, subject: Subject) -> Check:
        question, subject = self.between_ends(subject)
        subject = driven_for(subject, question.spec, self.source_c)
        try:
            return _judge(replace(subject, notes=[*subject.notes, *self.notes]), question.spec, self.halves)
        except NetlistRefusedError as error:
            return Check([located(error, subject.hookup.netlist.top)], notes=[*subject.notes, *self.notes])


def _relaxed(spec: Spec, halves: bool, notes: list[str]) -> Spec:
    order, reach = mask.furthest(replace(spec, response=spec.response.replace("auto", "elliptic")), halves)
    if reach >= spec.astop:
        return spec
    enough = spec.apass + _RELAXED * (reach - spec.apass)
    notes.append(f"relax: order {order} can give {reach:.2f} dB, and {enough:.2f} dB is taken as enough.")
    return replace(spec, astop=enough)


def _judge(subject: Subject, spec: Spec, halves: bool) -> Check:
    """The verdict, with the circuit's poles and what they say of a miss."""
    target, hookup = None if spec.has_mask else given_target(spec, halves=halves), subject.hookup
    system, roots = solved(subject, spec)
    resonances = tuple((pole.f0, pole.q) for pole in grouped(roots)[:_MOST_PEAKS] if pole.q)
    sharp = [(f0 / (1 + 2 / q), f0 * (1 + 2 / q)) for f0, q in resonances if q > 3]
    bench = subject.bench(band_of(spec, target), resonances)
    evidence = judge(subject, spec, target, bench, slack=_SLACK_DB, closely=sharp)
    verdict, found, stable = evidence.verdict, evidence.sweep, evidence.stable
    if not found:
        return Check(**vars(verdict))
    problems, notes, off = list(verdict.problems), list(verdict.notes), list[Mismatch]()
    if system:  # Its poles count only if ngspice has read the same circuit.
        f, response = verdict.frequencies, verdict.response
        some = np.unique([*range(0, len(f), len(f) // 150 + 1), np.abs(response).argmax()])
        expected = system.gain(2j * np.pi * f[some], hookup.input, hookup.output)
        limit = MACROMODEL if subject.measured else EXACT
        db, degrees, _ = limit.difference(response[some], expected)
        verdict = replace(verdict, max_error_db=db, max_error_degrees=degrees)
        if not limit.holds(response[some], expected):
            apart = f"ngspice is {db:.3g} dB and {degrees:.3g} degrees from the linear circuit that was read"
            if subject.measured or subject.flat.clipping:
                notes.append(f"Stability cannot be judged: {apart}. An op-amp may be saturated or near its bandwidth.")
                verdict = replace(verdict, caveats=[*verdict.caveats, "but stability is not judged"])
            else:
                problems.append(f"{apart}. Write its values as plain numbers")
            roots, stable = roots[:0], None if stable else stable
    if target and system and stable is not None and (short := _too_few_poles(roots, target, spec)):
        problems.append(short)
    limits, gain = found.limits, found.ac[hookup.output]
    misshapen = _misshapen(limits, found.power(hookup.output)) or limits.phase_misses(gain)
    if roots.size and spec.response != "optimal" and misshapen:
        target = target or nearest_target(roots, spec, halves)
        off = mismatches(roots, target, spec)
        notes += _about(target, spec, halves, off)
    notes += subject.measured + (subject.noise_notes if "noise" in verdict.figures else [])
    verdict = replace(verdict, problems=[*problems, *map(str, off)], notes=notes)
    circuit = CheckedCircuit(subject, spec, target if not spec.has_mask else None) if evidence.works else None
    return Check(**vars(verdict), stable=stable, poles=grouped(roots), off=off, _circuit=circuit)


def solved(subject: Subject, spec: Spec) -> tuple[System | None, Array]:
    """The linear circuit, and the poles of its gain: not those that a zero cancels, or off the signal's path."""
    flat, hookup = subject.flat, subject.hookup
    with contextlib.suppress(np.linalg.LinAlgError):
        if not flat.others:
            system, w = System(flat.elements), 2 * math.pi * spec.centre
            held = system if hookup.direct else System([*flat.elements, Element("V", "", (hookup.input, "0"))])
            roots = held.poles(w, 10 * spec.fmax / spec.centre)
            roots = roots[np.abs(roots) > 2 * math.pi * spec.fmin]
            # The gain is taken at two distances from each pole. It rises steeply towards one that shapes the response.
            step = 1j * np.maximum(np.abs(roots.real), 1e-6 * np.abs(roots)) * np.sign(roots.imag + 1e-300)
            close, further = (np.abs(system.gain(roots + x * step, hookup.input, hookup.output)) for x in (0.001, 0.03))
            return system, roots[close > 12 * further]  # The ratio is 30 for a pole with no zero near it.
    return None, np.zeros(0, complex)


def _too_few_poles(roots: Array, target: Target, spec: Spec) -> str:
    """A pass band can look right with poles missing, since it is the stop band that they make."""
    hz = np.abs(target.poles) / (2 * math.pi)
    wanted = int(((hz > 10 * spec.fmin) & (hz < spec.fmax)).sum())
    may_cancel = spec.kind == "custom" or spec.ways or spec.delay  # Such sections may have zeros on their poles.
    if len(roots) >= wanted or may_cancel:
        return ""
    return f"the response has {len(roots)} pole{'' if len(roots) == 1 else 's'}, where the target has {wanted}"


def _misshapen(limits: Limits, power: Array) -> bool:
    """True if no change of gain would bring the response within the spec."""
    if limits.target and not limits.spec.has_mask:
        ratio = power[: limits.passes] / limits.wanted + 1e-37
        return bool(limits.misses(power / math.sqrt(ratio.max() * ratio.min()), _SLACK_DB))
    return bool(limits.misses(power, _SLACK_DB).keys() - {"gain", "loss"})


def _about(target: Target, spec: Spec, halves: bool, off: list[Mismatch]) -> list[str]:
    """What the poles were held against, and what to make of it."""
    notes = []
    if spec.has_mask and target.prototype:
        named = replace(spec, response=target.prototype.response)
        notes.append(
            f"The target is the {RESPONSES[named.response]} of order {target.order}; `response` names another."
        )
        if (reach := mask.attenuation(named, target.order, halves)) < spec.astop:
            least = mask.least_order(named, halves)
            need = f"this mask needs order {least}" if least else "no order meets this mask"
            return [*notes, f"That order reaches {reach:.2f} dB at best: {need}."]
    return notes if off else [*notes, "No pole is far off. Small errors add up, or else the zeros are at fault."]
