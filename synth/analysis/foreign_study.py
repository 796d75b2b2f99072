"""The analyses of a design, on a circuit that was not designed here."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import optimize

from spice.arrays import Array
from spice.circuit import GROUND, Amplifier, Circuit, DifferentialAmplifier, Source
from spice.errors import SpecError
from spice.opamp import unchecked
from spice.recognising import NotPlainError
from spice.solving import nodal
from synth.analysis import powered, transient
from synth.analysis.character import Character, character_of
from synth.analysis.foreign import Subject
from synth.analysis.headroom import Headroom, Level
from synth.analysis.met_spec import own_zpk
from synth.analysis.noise import Noise, noise_band, noise_of
from synth.analysis.pole_matching import grouped
from synth.analysis.simulation import sweep
from synth.analysis.study import Study
from synth.analysis.tolerance.sampling import Tolerances
from synth.analysis.tolerance.sensitivity import Sensitivities
from synth.analysis.tolerance.spread import MonteCarlo
from synth.analysis.verification import MACROMODEL
from synth.circuit.read_board import STEP, ReadBoard
from synth.requirements.bands import band_of
from synth.requirements.bench import Bench
from synth.spec.approximation.target import Target, given_target
from synth.spec.filter import Spec
from synth.spec.parsing import parse_spec
from synth.spec.setup import Setup

_DOUBLE = 0.3  # Two real poles within this many nepers of each other count as a double pole.
_FAR_RAIL = 1e6  # An op-amp whose supply is not known is given rails at so many volts, which it never meets.


class _ReadStudy(Study):
    """A study whose netlist is that of the circuit as it was read."""

    def to_netlist(self, *_: Any, **__: Any) -> str:
        assert isinstance(self.board, ReadBoard)
        return self.board.netlist


@dataclass(frozen=True, eq=False, repr=False)
class CheckedCircuit:
    """A checked circuit, with the analyses that a design has. They take the same arguments, and give the same results.

    `noise` and `headroom` take any circuit. The others need a linear one, of passive parts and op-amps.
    """

    _subject: Subject
    spec: Spec
    _target: Target | None  # A mask has none.
    _known: Character | None = None

    def monte_carlo(self, trials: int = 10_000, seed: int = 0, **options: Any) -> MonteCarlo:
        """Resistors are taken at 1% and other parts at 5%, unless `tolerances` says otherwise."""
        return self._study.monte_carlo(trials, seed, **options)

    def sensitivities(self, *, tolerances: Tolerances | None = None) -> Sensitivities:
        """A part's `f0` and `q` are those of the pole that it moves most."""
        found, board = self._study.sensitivities(tolerances=tolerances), self._study.board
        assert isinstance(board, ReadBoard)
        own, nominal = self.character.poles, nodal.poles(board.circuit, self.spec.centre)
        nudged = zip(board.parts, board.nudged_poles(self.spec.centre), strict=True)
        slopes = {part.name: _pole_slopes(own, nominal, moved) for part, moved in nudged}
        rows = (replace(row, f0=slopes[row.name][0], q=slopes[row.name][1]) for row in found.parts)
        return replace(found, parts=tuple(rows))

    def step(self, *, within: float | str = 0.02) -> transient.Step:
        return replace(self._study, target=self._own_target).step(within=within)

    def impulse(self) -> transient.Impulse:
        return replace(self._study, target=self._own_target).impulse()

    def noise(self, band: Sequence[float | str] | None = None) -> Noise:
        return noise_of(replace(self._bench, band=noise_band(band, self.spec)), tuple(self._subject.noise_notes))

    def headroom(self) -> Headroom:
        subject, hookup = self._subject, self._subject.hookup
        found = sweep(
            hookup.netlist.text, self.spec, self._target, subject.watched, source=hookup.input, vendor_syntax=True
        )
        gaps = powered.Findings()
        opamps = powered.powered_opamps(subject, found, gaps)
        if gaps.problems or "switching on" in gaps.unjudged:
            raise SpecError(f"the headroom cannot be found. {' '.join([*gaps.problems, *gaps.notes])}")
        ours = [socket for socket in opamps if subject.has_our_model(socket)]
        rooms = powered.at_rest(subject, self._bench, found, opamps, ours).room.clip(0)
        f, ac = found.f[found.in_range], {node: x[found.in_range] for node, x in found.ac.items()}
        pins = [(socket, node) for socket in opamps for node, _ in socket.amp.outputs]
        loudest, levels = max((float(np.abs(ac[node]).max()) for _, node in pins), default=0), []
        for number, ((socket, node), room) in enumerate(zip(pins, rooms, strict=True), 1):
            gain = np.abs(ac[node]) + 1e-30
            rate, slew = 2 * np.pi * f * gain, socket.amp.model.slew / len(socket.amp.outputs)
            drawn = np.abs(powered.output_current(subject, socket, node, ac, 2j * np.pi * f)).max() + 1e-30
            peak = float(gain.max()), float(f[gain.argmax()]), float(room / gain.max())
            slewing = float(slew / rate.max()), float(f[rate.argmax()])
            levels.append(Level(socket.name, number, *peak, *slewing, float(loudest / drawn)))
        return Headroom(tuple(levels), float(min(rooms, default=0)), float(np.abs(ac[hookup.output]).max()))

    @property
    def linear(self) -> tuple[Study, dict[str, str]]:
        """The circuit as a design has it, and the file's own name for each of its nodes."""
        pairs = zip(self._study.board.circuit.parts, self._subject.recognised.circuit.parts, strict=True)
        return self._study, {x: y for ours, theirs in pairs for x, y in ((ours.a, theirs.a), (ours.b, theirs.b))}

    @cached_property
    def character(self) -> Character:
        return self._known or character_of(self._subject)

    @cached_property
    def _bench(self) -> Bench:
        sharp = tuple((pole.f0, pole.q) for pole in grouped(self.character.poles) if pole.q)
        return self._subject.bench(band_of(self.spec, self._target), sharp)

    @cached_property
    def _own_target(self) -> Target:
        """The circuit's own poles and zeros, which say where its sweeps and time steps must be fine."""
        return given_target(parse_spec(None, {"zpk": own_zpk(self.character)}))

    @cached_property
    def _study(self) -> Study:
        try:
            board = ReadBoard((), Setup(), read=_in_our_form(self._subject))
        except NotPlainError as error:
            raise SpecError(f"this analysis needs a linear circuit of passive parts and op-amps: {error}.") from None
        found, spec = self.character, self.spec
        shown = np.flatnonzero((found.f >= spec.fmin) & (found.f <= spec.fmax))[::5]
        with np.errstate(all="ignore"):
            if not (found.poles.size and MACROMODEL.holds(board.response(found.f[shown]), found.response[shown])):
                raise SpecError("this analysis needs a linear circuit, and ngspice does not find this one to be so.")
        return _ReadStudy(spec, self._target or self._own_target, board)

    def __repr__(self) -> str:
        return f"<CheckedCircuit: {self.spec}>"


def _pole_slopes(own: Array, before: Array, after: Array) -> tuple[float, float]:
    """d ln f0 and d ln Q, for a nudge of one part. `own` tells the filter's poles from the op-amps'."""

    def nearest(roots: Array, wanted: Array) -> Array:
        return roots[optimize.linear_sum_assignment(np.abs(roots[:, None] / wanted - 1))[0]]

    before = nearest(before, own)
    real = [pole.f0 for pole in grouped(before) if not pole.q]
    doubles = int((np.diff(np.log(real)) < _DOUBLE).sum())  # Such a pole may split either way, so it counts as a pair.
    old, new = (grouped(roots, (len(before) - len(real)) // 2 + doubles) for roots in (before, nearest(after, before)))
    moves = [(math.log(b.f0 / a.f0), math.log((b.q or 1) / (a.q or 1))) for a, b in zip(old, new, strict=False)]
    f0, q = max(moves, key=lambda move: math.hypot(*move), default=(0.0, 0.0))
    return f0 / math.log1p(STEP), q / math.log1p(STEP)


def _in_our_form(subject: Subject) -> Circuit:
    """The recognised circuit under the names that our own netlists have, with each op-amp between its rails."""
    circuit, hookup = subject.recognised.circuit, subject.hookup
    nodes = {node: f"n{k}" for k, node in enumerate(circuit.nodes, 1)}
    nodes |= {GROUND: GROUND, hookup.input: "in", hookup.output: "out"}
    levels = subject.levels
    sources = [Source(f"V{nodes[s.node]}", nodes[s.node], s.dc, s.ac) for s in circuit.sources]
    sockets = {socket.amp.name: socket for socket in subject.opamps if socket.has_rails}
    amplifiers = list[Amplifier]()
    for k, amp in enumerate(circuit.amplifiers):
        socket, rails = sockets.get(amp.name), [-_FAR_RAIL, _FAR_RAIL]
        if socket and socket.part and not subject.guesses_supply:
            rails = [levels.get(socket.amp.low, rails[0]), levels.get(socket.amp.high, rails[1])]
        sources += [Source(f"V{side}{k}", f"{side}{k}", x) for side, x in zip(("low", "high"), rails, strict=True)]
        pins = ["plus", "minus", "out", *(("out_minus", "vocm") if isinstance(amp, DifferentialAmplifier) else ())]
        wired: dict[str, Any] = {pin: nodes[getattr(amp, pin)] for pin in pins}
        name, model = _designator(re.sub(r"^x(?=[a-z])", "", amp.name), "U"), unchecked(amp.model, name=f"m{k}")
        amplifiers.append(replace(amp, name=name, low=f"low{k}", high=f"high{k}", model=model, **wired))
    parts = (replace(p, name=_designator(p.name, p.kind), a=nodes[p.a], b=nodes[p.b]) for p in circuit.parts)
    return Circuit(tuple(parts), tuple(amplifiers), tuple(sources), tuple((nodes[x], w) for x, w in circuit.output))


def _designator(name: str, letter: str) -> str:
    """A part within a subcircuit, such as `x1.r2`, becomes `R2_X1`."""
    name = re.sub(r"\W", "_", "_".join(name.upper().split(".")[::-1]))
    return name if name.startswith(letter) else f"{letter}_{name}"
