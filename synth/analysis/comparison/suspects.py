"""A fault as it is reported: in words, confirmed in ngspice, and with the place to probe if others look the same."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from spice import ngspice
from spice.arrays import Array
from spice.circuit import GROUND, Circuit, Part
from spice.errors import NetlistRefusedError
from spice.opamp import unchecked
from spice.solving import sparse
from spice.text import few
from spice.values import format_value
from spice.writer import bare_netlist
from synth.analysis.comparison.estimation import Estimate, Estimator
from synth.parts.kinds import KINDS
from synth.parts.series import series_values
from synth.requirements.base import decibels, squared

_TELLS_DB = 2.0  # Two faults are told apart at a node where they differ by this much.
_FAINT_DB = 40  # A node is not probed where it lies this far below the output's peak.


@dataclass(frozen=True)
class Suspect:
    """`name` is a designator, and `value` is what seems to be fitted there: ohms, farads, henries or an op-amp's
    gain-bandwidth. An open or a short is zero or infinite. `changes` has every part that the fault takes in.

    `cause` is decade, neighbour, value, exchanged, open, short or slower. `error_db` is the rms distance from the sweep
    to ngspice's run of a board with this fault, and `confirmed` is true if the sweep's noise accounts for that.
    """

    name: str
    value: float
    cause: str
    changes: Mapping[str, float]
    error_db: float
    confirmed: bool
    words: str = field(repr=False)

    def __str__(self) -> str:
        return self.words


@dataclass(frozen=True)
class ProbePoint:
    """Where to measure next. `gains` has the dB from the input to `node` that each suspect would give."""

    node: str
    place: str
    frequency: float
    gains: tuple[float, ...]


def simulated(estimator: Estimator, values: Mapping[str, float]) -> Array:
    """The gain at the readings' frequencies, from ngspice, of the board with these values."""
    circuit, f = estimator.circuit.with_values(dict(values)), estimator.readings.f.tolist()
    amplifiers = tuple(
        replace(amp, model=unchecked(amp.model, name=f"m{k}", gbw=values[amp.name], macromodel=None))
        for k, amp in enumerate(circuit.amplifiers)
    )
    text, nodes = bare_netlist(replace(circuit, amplifiers=amplifiers), "a suspect"), [*dict(circuit.output)]
    runs = ngspice.simulate(text, [f"ac lin 1 {x!r} {x!r}" for x in f], nodes)
    return np.array([sum(weight * run[node][0] for node, weight in circuit.output) for run in runs])


def suspect(estimator: Estimator, found: Estimate, most_misfit: float) -> tuple[Suspect, Array]:
    """With its gain from ngspice. A board that ngspice cannot solve is not confirmed."""
    try:
        gain = simulated(estimator, found.values)
    except NetlistRefusedError:
        gain = np.full(len(estimator.readings.f), np.nan, complex)
    errors, sigma = estimator.errors(gain, found.level), estimator.readings.sigma
    error_db = float(np.sqrt((errors[: len(sigma)] ** 2).sum() / (sigma**-2).sum()))
    cause, changes, words = _described(found, estimator.circuit)
    name, value = next(iter(changes.items()))
    return Suspect(name, value, cause, changes, error_db, bool(estimator.misfit(errors) <= most_misfit), words), gain


def _described(found: Estimate, circuit: Circuit) -> tuple[str, dict[str, float], str]:
    """The cause, the values that seem to be fitted, and both in words."""
    cause, changes = found.fault.cause, dict(found.fault.values)
    if cause == "slower":
        gbw = float(f"{min(found.values[name] for name in changes):.2g}")
        names = [amp.designator for amp in circuit.amplifiers if amp.name in changes]
        who = f"{few(names)} {'are slower op-amps' if len(changes) > 1 else 'is a slower op-amp'}"
        return cause, dict.fromkeys(changes, gbw), f"{who}, with a gain-bandwidth of about {format_value(gbw, 'Hz')}"
    part, *other = (next(p for p in circuit.parts if p.name == name) for name in changes)
    if other:
        return cause, changes, f"{part.name} ({_shown(part)}) and {other[0].name} ({_shown(other[0])}) are exchanged"
    if cause in ("open", "short"):
        how = "open: missing, or not soldered" if cause == "open" else "shorted"
        return cause, {part.name: math.inf if changes[part.name] > part.value else 0.0}, f"{part.name} is {how}"
    value = changes[part.name]
    if found.fault.spread:
        value = found.values[part.name]
        standard = series_values(KINDS[part.kind].finest, value / 1.2, value * 1.2)
        value = float(standard[np.abs(np.log(standard / value)).argmin()])
        cause = "neighbour" if abs(math.log(value / part.value)) < 0.3 else "value"
    about = "about " if found.fault.spread else ""
    why = {"decade": ": a wrong decade", "neighbour": ": a neighbouring value"}.get(cause, "")
    words = f"{part.name} is {about}{format_value(value, part.unit)} in place of {_shown(part)}{why}"
    return cause, {part.name: value}, words


def _shown(part: Part) -> str:
    return format_value(part.value, part.unit)


def probe_point(estimator: Estimator, alike: Sequence[Estimate], names: Mapping[str, str]) -> ProbePoint | None:
    """The node and frequency that tell the most pairs of these faults apart, or None if none does.

    `names` gives the nodes as the user knows them. An op-amp's output is preferred, since a probe does not load it.
    """
    circuit, f = estimator.circuit, estimator.readings.f
    values = {name: [found.values[name] for found in alike] for name in estimator.nominal}
    faint = decibels(squared(sparse.gain(circuit, f, values))).max() - _FAINT_DB
    driven = {node: amp.designator for amp in circuit.amplifiers for node, _ in amp.outputs}
    held = {GROUND, *(source.node for source in circuit.sources if source.holds_node), *dict(circuit.output)}
    best, point = 0.0, None
    # Each pair that is told apart counts one. A wider gap, a driven node and a strong signal add a little.
    for node in (node for node in circuit.nodes if node not in held):
        db = decibels(squared(sparse.gain(replace(circuit, output=((node, 1.0),)), f, values)))
        apart = np.array([np.abs(a - b) for a, b in itertools.combinations(np.fmax(db, faint), 2)])
        worth = ((apart > _TELLS_DB) * (1 + np.minimum(apart, 20) / 200)).sum(axis=0) * (1.15 if node in driven else 1)
        worth *= 1 + (db.max(axis=0) - faint).clip(0, _FAINT_DB) / 1000
        if worth[at := int(worth.argmax())] > best:
            joined = few([part.name for part in circuit.parts if node in (part.a, part.b)], 4)
            place = f"the output of {driven[node]}" if node in driven else f"the junction of {joined}"
            best, point = worth[at], ProbePoint(names.get(node, node), place, float(f[at]), tuple(db[:, at].tolist()))
    return point
