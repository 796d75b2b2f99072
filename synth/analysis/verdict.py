"""The one verdict, which `design`, `verify`, `check`, `retune` and the page all give. It rests on ngspice alone."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from spice.arrays import Array
from spice.errors import NetlistRefusedError, SingularError, SpecError
from spice.opamp import catalogue
from spice.text import few
from synth.analysis import powered
from synth.analysis.foreign import Subject
from synth.analysis.simulation import Sweep, sweep
from synth.analysis.stability import hidden_faults
from synth.analysis.terminations import has_ideal_inductors
from synth.requirements.base import ROUNDING_DB, squared
from synth.requirements.bench import Bench
from synth.requirements.signal import SignalLimit
from synth.spec.approximation.target import Target
from synth.spec.filter import Band, Spec, hertz

_LOOP_GAIN = 10  # An op-amp needs at least this many times a pole's f0 times its Q in gain-bandwidth.


@dataclass(frozen=True, eq=False)
class Verification:
    """What ngspice found. It is true only if it passed.

    `margins` is the simulated response's room to spare in dB against each limit, and `margin_texts` the same in each
    limit's own unit. `max_error_db` and `max_error_degrees` are its distance from the analytic response. `response` is
    its gain at `frequencies`.
    `judged` states each requirement that was held, and `figures` has ngspice's value of each figure with a limit.
    `caveats` says what keeps a pass from being a plain one, and `max_input` is the largest sine that was shown to work.
    """

    problems: list[str]
    margins: dict[str, float] = field(default_factory=dict)
    max_error_db: float = math.nan
    max_error_degrees: float = math.nan
    frequencies: Array = field(default_factory=lambda: np.zeros(0), repr=False)
    response: Array = field(default_factory=lambda: np.zeros(0), repr=False)
    notes: list[str] = field(default_factory=list)
    judged: list[str] = field(default_factory=list, kw_only=True)
    figures: dict[str, float] = field(default_factory=dict, kw_only=True)
    caveats: list[str] = field(default_factory=list, kw_only=True)
    max_input: float | None = field(default=None, kw_only=True)
    margin_texts: dict[str, str] = field(default_factory=dict, kw_only=True, repr=False)

    @property
    def passed(self) -> bool:
        return not self.problems

    @property
    def heading(self) -> str:
        """`PASS` with any caveats, or `FAIL`."""
        return ", ".join(["PASS", *self.caveats]) if self.passed else "FAIL"

    def as_data(self) -> dict[str, Any]:
        names = ("passed", "caveats", "problems", "notes", "judged", "margins", "figures", "max_input", "max_error_db")
        return {name: getattr(self, name) for name in names}

    def __bool__(self) -> bool:
        return self.passed

    def __str__(self) -> str:
        lines = [f"ngspice: {self.heading}", *self.problems, *self.notes]
        lines += [f"judged: {statement}" for statement in self.judged]
        if self.margin_texts:
            lines.append(f"simulated margins: {listed(self.margin_texts)}")
        if self.max_error_db >= 0.001:
            lines.append(
                "largest difference from the analytic response: "
                f"{self.max_error_db:.3f} dB, {self.max_error_degrees:.2f} degrees"
            )
        return "\n  ".join(lines)


def listed(texts: Mapping[str, str]) -> str:
    """Margins on one line, each after its name."""
    return ", ".join(f"{name.replace('_', ' ')} {text}" for name, text in texts.items())


@dataclass(frozen=True, eq=False)
class Evidence:
    """A verdict with the sweep that it rests on, if there was one. `stable` is None where the poles are not known."""

    verdict: Verification
    sweep: Sweep | None = None
    stable: bool | None = None
    works: bool = False  # This is true if it is stable and rests within its limits, whatever its curve.


def judge(
    subject: Subject,
    spec: Spec,
    target: Target | None,
    bench: Bench,
    *,
    slack: float = ROUNDING_DB,
    closely: Sequence[Band] = (),
) -> Evidence:
    """Sweep the circuit, measure each limited figure, and power it up. `slack` is the miss in dB that is let pass."""
    problems, notes, hookup = powered.wiring_faults(subject), list(subject.notes), subject.hookup
    if problems:
        return Evidence(Verification(problems, notes=notes))
    bench = replace(bench, ohms=spec.gain) if spec.current_in else bench
    try:
        ends = {"source": hookup.input if subject.is_foreign else None, "vendor_syntax": bench.vendor_syntax}
        found = sweep(bench.netlist, spec, target, subject.watched, closely=closely, **ends)  # type: ignore[arg-type]
    except SingularError as error:
        return Evidence(Verification([f"{error}. Every node needs a DC path to ground, which is node 0"], notes=notes))
    if hookup.output not in found.ac:
        raise SpecError(f"ngspice gives no signal at {hookup.output}. Check the nodes.")
    limits, gain, power = found.limits, found.ac[hookup.output], found.power(hookup.output)
    faults, unstable, unknown = hidden_faults(subject.flat, spec)
    live = powered.Findings() if unstable else powered.power_up(subject, bench, found, spec, unknown is None)
    problems = [*faults, *live.problems, *limits.misses(power, slack).values(), *limits.phase_misses(gain)]
    problems += [*limits.polarity_misses(gain), *limits.peak_misses(found.f, squared(gain))]
    margins = {name: float(x) for name, x in limits.margins(power).items()}
    if limits.outputs:
        margins |= {name: float(x) for name, x in limits.output_margins(bench.gains).items()}
        problems += limits.output_misses(margins)
    works = not faults and (not live.problems or bool(live.figures))  # It has figures only once it has been driven.
    figures = live.figures
    for limit in limits.figures:
        try:
            if not isinstance(limit, SignalLimit):
                figures[limit.name] = figures.get(limit.name) or limit.simulate(bench)
                if not limit.margin(figures[limit.name]) >= -ROUNDING_DB:
                    problems.append(limit.miss(figures[limit.name]))
        except (SpecError, NetlistRefusedError, KeyError) as error:
            problems.append(f"the {limit.title} cannot be measured on this netlist ({error})")
        margins |= {limit.name: float(limit.margin(figures[limit.name]))} if limit.name in figures else {}
    judged = [
        *map(str, (*limits.curves, *limits.outputs)),
        *(x.statement(limits.band) for x in limits.figures if x.name in figures),
    ]
    if spec.polarity != "any":
        judged.append(f"{spec.polarity} polarity")
    judged += [limits.peak_statement, *live.judged]
    if unknown:
        notes.append(f"Stability cannot be judged: {unknown}.")
    notes += live.notes
    caveats = [
        *_ideal(subject, bench, notes),
        *(["with ideal inductors"] if has_ideal_inductors(subject) else []),
        *subject.caveats,
    ]
    caveats += _gaps([*(["stability"] if unknown else []), *live.unjudged, *subject.unjudged])
    f, response = found.rising(hookup.output)
    verdict = Verification(
        problems,
        margins,
        frequencies=f,
        response=response,
        notes=notes,
        judged=judged,
        figures=figures,
        caveats=caveats,
        max_input=live.max_input,
        margin_texts=limits.margin_texts(margins),
    )
    return Evidence(verdict, found, False if unstable or live.unstable else None if unknown else True, works)


def _gaps(unjudged: list[str]) -> list[str]:
    """The caveat that names what could not be judged."""
    *others, last = list(dict.fromkeys(unjudged)) or [""]
    if others:
        return [f"but {', '.join(others)} and {last} are not judged"]
    return [f"but {last} is not judged"] if last else []


def _ideal(subject: Subject, bench: Bench, notes: list[str]) -> list[str]:
    """The caveat for op-amps of unlimited speed, and whether any real one could take their place."""
    ideal = [socket.name for socket in subject.opamps if socket.amp.model.gbw == math.inf] + subject.bare_amplifiers
    if not ideal:
        return []
    needed = _LOOP_GAIN * max((f0 * max(q, 1) for f0, q in bench.resonances), default=0)
    fastest = max(part.gbw for part in catalogue() if part.gbw < math.inf)
    if needed <= fastest:
        return ["with ideal op-amps"]
    notes.append(
        f"{few(ideal)} would need a gain-bandwidth of {hertz(float(f'{needed:.2g}'))} or more, and the fastest part in "
        f"the catalogue has {hertz(fastest)}. Build this filter as a passive ladder, with topology='lc'."
    )
    return ["with ideal op-amps", "and no real op-amp will do"]
