"""Stages wired into one circuit, with designators, supplies, source and load; and its analytic response."""

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from spice.arrays import Array
from spice.circuit import (
    GROUND,
    PARTS,
    Amplifier,
    Capacitor,
    Circuit,
    CurrentSource,
    Part,
    Potentiometer,
    Resistor,
    Source,
    Weighted,
)
from spice.opamp import OpAmp
from spice.solving import sparse
from spice.solving.twoport import compile_two_port
from spice.values import format_value
from synth.circuit.parasitics import Parasitics
from synth.circuit.trimmer import Trimmer
from synth.circuit.units import with_units
from synth.spec.biasing import LEG, SHIFT, Coupler, Reference, idle_returns
from synth.spec.outputs import Mix
from synth.spec.setup import REFERENCE, Setup, nets
from synth.topologies.base import Stage, partnered
from synth.topologies.block import Block
from synth.topologies.differential import Mirrored
from synth.topologies.sizing.aids import BLOCKER, BLOCKER_TOLERANCE
from synth.topologies.sizing.recipe import MIRROR, Elements

INPUT = -1  # Among a stage's feeds, this is the board's own input.
Feeds = tuple[tuple[int, ...], ...]
Group = tuple[Part | Amplifier, ...]


@dataclass(frozen=True)
class Placed:
    """A stage as it stands in the circuit. Of a differential pair of nets, the positive one is first."""

    stage: Stage
    elements: Elements
    inputs: tuple[str, ...]
    outputs: tuple[str, ...]

    @property
    def input(self) -> str:
        return self.inputs[0]

    @property
    def output(self) -> str:
        return self.outputs[0]


class _Wiring(NamedTuple):
    coupling: tuple[Part, ...]
    placed: tuple[Placed, ...]
    output_rc: tuple[Part, ...]
    dividers: dict[Reference, Group]


@dataclass(frozen=True)
class Board:
    """A circuit, as stages that are wired into a graph between named ports.

    `feeds` gives, for each stage, the earlier stages that drive its inputs `in`, `in2` and so on. With none, the stages
    are a cascade. `taps` names the outputs, each with the stage that drives it. With none, the last stage drives the
    one output, `out`. `watched` is the sum of outputs that the main requirement is on, which a netlist shows as `out`.
    `references` and `coupler` set the DC levels. `tight` gives the parts that are bought to a closer tolerance.
    Each of the `trimmers` is the second of a pair of resistors in a stage.
    """

    stages: tuple[Stage, ...]
    setup: Setup
    feeds: Feeds = ()
    references: tuple[Reference, ...] = ()
    tight: tuple[tuple[str, float], ...] = ()
    coupler: Coupler | None = None
    taps: tuple[tuple[str, int], ...] = ()
    watched: Mix = (("out", 1.0),)
    trimmers: tuple[Trimmer, ...] = ()

    def feeds_of(self, k: int) -> tuple[int, ...]:
        return self.feeds[k] if self.feeds else (k - 1,)

    @property
    def is_cascade(self) -> bool:
        return not self.feeds

    @property
    def fork(self) -> tuple[int, int, int] | None:
        """Where two branches from one signal are summed: the first stage of each, and the summer."""
        summer = next((k for k, feeds in enumerate(self.feeds) if len(feeds) == 2), None)
        if summer is None or self.taps:
            return None
        second = self.feeds[summer][1] + 1
        return self.feeds[second][0] + 1, second, summer

    @property
    def outputs(self) -> dict[str, tuple[str, ...]]:
        """Each output's net by name, or its two nets if it is differential."""
        return {name: (f"out_{name}",) for name, _ in self.taps} or {"out": self.setup.outputs}

    def nets_of(self, mix: Mix) -> Weighted:
        """A sum of outputs as a sum of nets."""
        outputs = self.outputs
        return tuple((net, x * sign) for name, x in mix for net, sign in zip(outputs[name], (1, -1), strict=False))

    def path_to(self, k: int) -> list[int]:
        """The stages that the signal passes on its way to stage k's output, by each one's first input."""
        return [] if k == INPUT else [*self.path_to(self.feeds_of(k)[0]), k]

    def __post_init__(self) -> None:
        object.__setattr__(self, "stages", partnered(self.stages))

    @cached_property
    def _wired(self) -> _Wiring:
        setup, counters = (
            self.setup,
            {kind: map(f"{kind}{{}}".format, itertools.count(1)) for kind in (*PARTS, Amplifier.kind)},
        )

        def name(kind: str) -> str:
            return next(counters[kind])

        common = REFERENCE if setup.bias and not setup.grounded else GROUND
        supplied = {x.net: x.node for x in self.references}
        entries = setup.entries if setup.ports != "single-to-differential" else (*setup.entries, GROUND)
        # Not "ac": on a source's line, ngspice reads that as its keyword.
        signals = [nets("cpl", len(entries) > 1) if self.coupler else entries]
        coupling = tuple(self.coupler.elements(entries, signals[0], common, name)) if self.coupler else ()
        signals += [nets(f"s{k}", setup.differential_out) for k in range(1, len(self.stages))]
        signals.append(nets("drive", setup.differential_out) if setup.output_rc else setup.outputs)
        for output, k in self.taps:
            signals[k + 1] = self.outputs[output]
        placed = []
        for k, stage in enumerate(self.stages):
            (inputs, *further), outputs = (signals[j + 1] for j in self.feeds_of(k)), signals[k + 1]
            ports = dict(zip(("in", "in-"), inputs, strict=False)) | dict(zip(("out", "out-"), outputs, strict=False))
            ports |= {f"in{n}": net for n, (net, *_) in enumerate(further, 2)}
            ports |= {LEG: LEG} if k == 0 and LEG in supplied else {}
            own = supplied.get(SHIFT, common) if k < len(self.front) else common
            trimmers = {x.role: x for x in self.trimmers if x.stage == k + 1}
            pieces = {role: values[:1] if role in trimmers else values for role, values in stage.pieces.items()}
            elements = stage.topology.elements(
                pieces, setup.opamp, lambda x: name(x.element.kind), f"s{k + 1}", ports, own
            )
            elements = {**elements, **{x: _trimmed(elements[x], y, stage.pieces[x][1]) for x, y in trimmers.items()}}
            if any(reference.spared for reference in self.references):
                idle = idle_returns(stage.topology.branches(stage.pieces))
                elements = {role: _grounded(group) if role in idle else group for role, group in elements.items()}
            placed.append(Placed(stage, elements, inputs, outputs))
        output_rc: list[Part] = []
        if setup.output_rc:
            (ohms, farads), across = setup.output_rc, (*setup.outputs, GROUND)
            output_rc += [Resistor(name("R"), *ends, ohms) for ends in zip(signals[-1], setup.outputs, strict=True)]
            output_rc.append(Capacitor(name("C"), across[0], across[1], farads))
        dividers = {x: tuple(x.elements(setup, name)) for x in self.references if x.node != GROUND}
        return _Wiring(coupling, tuple(placed), tuple(output_rc), dividers)

    @property
    def front(self) -> tuple[Stage, ...]:
        """The first stage, and the next if that has the op-amp of both."""
        return self.stages[: 1 + self.stages[0].topology.shares_opamp]

    @property
    def placed(self) -> tuple[Placed, ...]:
        return self._wired.placed

    @property
    def coupling(self) -> tuple[Part, ...]:
        """What blocks the input's DC, if the first stage does not."""
        return self._wired.coupling

    @property
    def output_rc(self) -> tuple[Part, ...]:
        return self._wired.output_rc

    @property
    def dividers(self) -> dict[Reference, Group]:
        """Each reference's resistors, and any bypass and buffer."""
        return self._wired.dividers

    @property
    def reference_elements(self) -> Group:
        return sum(self.dividers.values(), ())

    @property
    def extras(self) -> dict[str, Group]:
        """What is no part of a stage, under its title."""
        groups: dict[str, Group] = {"Input coupling": self.coupling, "Output RC": self.output_rc}
        groups |= {reference.title(self.setup): group for reference, group in self.dividers.items()}
        return {title: group for title, group in groups.items() if group}

    @property
    def elements(self) -> list[Part | Amplifier]:
        """Everything to buy."""
        staged = (e for p in self.placed for group in p.elements.values() for e in group)
        return [*self.coupling, *staged, *self.output_rc, *self.reference_elements]

    def users(self, net: str) -> list[Part | Amplifier]:
        """What returns to this net, apart from the references themselves."""
        others = self.elements[: len(self.elements) - len(self.reference_elements)]
        return [e for e in others if net in ((e.a, e.b) if isinstance(e, Part) else (e.plus, e.minus, e.centre))]

    @property
    def is_supplied(self) -> bool:
        """True if its stages suit its ports, no net has two references, and what needs the usual one finds it."""
        held, setup = [reference.net for reference in self.references], self.setup
        kinds = [stage.topology.single if isinstance(stage.topology, Mirrored) else None for stage in self.stages]
        later = False if setup.differential_out else None
        if kinds != [setup.ports == "differential-to-single" or later, *[later] * (len(kinds) - 1)]:
            return False
        return len(set(held)) == len(held) and (REFERENCE in held or not self.users(REFERENCE))

    @cached_property
    def parts(self) -> tuple[Part, ...]:
        return tuple(e for e in self.elements if isinstance(e, Part))

    @cached_property
    def amplifiers(self) -> tuple[Amplifier, ...]:
        return with_units([e for e in self.elements if isinstance(e, Amplifier)])

    def as_built(self, group: Group) -> Group:
        """These elements, with each amplifier in its place in a package."""
        amplifiers = {amp.name: amp for amp in self.amplifiers}
        return tuple(amplifiers.get(e.name, e) for e in group)

    @property
    def tolerances(self) -> dict[str, float]:
        """By designator."""
        found = {part.name: self.setup.parts.tolerance(part.kind, part.value) for part in self.parts}
        blockers = (
            part for x in self.placed if x.stage.topology.is_aid(BLOCKER) for part in x.elements.get(BLOCKER, ())
        )
        loose = {x.name: BLOCKER_TOLERANCE for x in blockers if found[x.name]}
        return found | loose | dict(self.tight) | {trimmer.part: 0.0 for trimmer in self.trimmers}

    @property
    def bench(self) -> tuple[Part, ...]:
        """The source and load resistances, which are not parts of the filter."""
        load, loads = self.setup.load, self.outputs if self.taps and self.setup.load < math.inf else {}
        ends = replace(self.setup, load=math.inf).bench if self.taps else self.setup.bench
        return (*ends, *(Resistor(f"Rload_{name}", net, GROUND, load) for name, (net,) in loads.items()))

    @property
    def kinds(self) -> str:
        """The kinds of part that it is chosen from."""
        return "LC" if self.parasitics.hz else "RC"

    @cached_property
    def parasitics(self) -> Parasitics:
        """Only a ladder's are counted."""
        blocks = (stage.topology for stage in self.stages if isinstance(stage.topology, Block))
        return Parasitics(self.parts, self.setup, max((block.q_hz for block in blocks), default=0.0))

    @property
    def is_passive(self) -> bool:
        """True for a board that needs no supply."""
        return not self.amplifiers and not self.references

    @property
    def supplies(self) -> tuple[Source, ...]:
        low, high = self.setup.supply
        return () if self.is_passive else (Source("Vcc", "vcc", high), Source("Vee", "vee", low))

    @cached_property
    def circuit(self) -> Circuit:
        setup = self.setup
        shares = zip(setup.inputs, (0.5, -0.5) if setup.differential_in else (1,), strict=True)
        drives = [Source(f"V{net}", net, setup.input_level, share) for net, share in shares]
        drives = [CurrentSource("Iin", "in", 0.0, 1)] if setup.current_in else drives
        sources = (*drives, *self.supplies)
        return Circuit(self.parasitics.wired + self.bench, self.amplifiers, sources, self.nets_of(self.watched))

    @property
    def inverting(self) -> bool:
        """Of its first output."""
        last = self.taps[0][1] if self.taps else len(self.stages) - 1
        return sum(self.stages[k].inverting for k in self.path_to(last)) % 2 == 1

    @property
    def output_resistance(self) -> float:
        """That of the trim divider; feedback makes an op-amp's own negligible in the band."""
        last = self.stages[-1]
        return last.topology.output_resistance(last.values)

    def with_values(self, values: Mapping[str, float]) -> "Board":
        """The same wiring, with these values by designator for the stages' parts."""
        stages = []
        for placed in self.placed:
            fitted = {role: placed.elements.get(role) or placed.elements[role + MIRROR] for role in placed.stage.pieces}
            parts = {role: [e for e in group if isinstance(e, Part)] for role, group in fitted.items()}
            pieces = {role: tuple(values.get(p.name, p.value) for p in group) for role, group in parts.items()}
            stages.append(replace(placed.stage, pieces=pieces))
        return replace(self, stages=tuple(stages))

    def response(self, f: ArrayLike, values: Mapping[str, ArrayLike] | None = None, output: Mix | None = None) -> Array:
        """The complex gain at a list of frequencies, as [..., frequency].

        `values` overrides parts' values, and op-amps' gain-bandwidths, by designator: arrays give many boards at once.
        `output` is the outputs that are watched, if not the board's own `watched`.
        """
        circuit = self.circuit if output is None else replace(self.circuit, output=self.nets_of(output))
        return sparse.gain(circuit, np.asarray(f, float), values or {})

    def power(self, f: Array, values: Mapping[str, ArrayLike]) -> Array:
        """The squared gains of many boards, which are quicker to find than their complex ones."""
        return sparse.gain(self.circuit, f, values, as_power=True)

    def two_port(self, placed: Placed, values: Mapping[str, ArrayLike], model: OpAmp | None = None) -> Array:
        """One stage's polynomials, as `spice.solving.twoport` defines them, with a summer's second input grounded.

        Of a differential stage, they are those of the mean of its halves.
        """
        branches = placed.stage.topology.branches(placed.stage.pieces)
        grounded = tuple(branch.rewired({"in2": GROUND}) for branch in branches)
        compiled = compile_two_port(grounded, model or self.setup.opamp, self._varies_gbw(values))
        return compiled.polynomials(placed.stage.topology.halved(_by_role(placed.elements, values)))

    def _varies_gbw(self, values: Mapping[str, ArrayLike]) -> bool:
        return any(amp.name in values for amp in self.amplifiers)


def forked(count: int, fork: tuple[int, int, int] | None) -> Feeds:
    """The feeds of so many stages, of which [a:b] and [b:c] take the same input, and c sums them."""
    a, b, c = fork or (0, 0, 0)
    return tuple({b: (a - 1,), c: (c - 1, b - 1)}.get(k, (k - 1,)) for k in range(count)) if fork else ()


def _trimmed(group: Group, trimmer: Trimmer, setting: float) -> Group:
    """A resistor with this trimmer after it. The trimmer has a designator of its own, so no other part's changes."""
    (fixed,), joint = group, f"s{trimmer.stage}_{trimmer.role.lower()}_mid"
    assert isinstance(fixed, Resistor)
    label = f"of {format_value(trimmer.travel, 'Ω')}"
    return replace(fixed, b=joint), Potentiometer(
        trimmer.part, joint, fixed.b, setting, travel=trimmer.travel, label=label
    )


def _grounded(group: Group) -> Group:
    return tuple(replace(e, b=GROUND) if isinstance(e, Part) and e.b == REFERENCE else e for e in group)


def _by_role(elements: Elements, overrides: Mapping[str, ArrayLike]) -> dict[str, ArrayLike]:
    """Each role's ohms, farads or gain-bandwidth. The two parts of a pair add up."""
    return {
        role: sum(np.asarray(overrides.get(e.name, e.value if isinstance(e, Part) else e.model.gbw)) for e in group)
        for role, group in elements.items()
    }
