"""A circuit that was not designed here: read, connected for a sweep, and put on the bench."""

import contextlib
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from spice import ngspice
from spice.arrays import Array
from spice.catalogue import lookup
from spice.circuit import GROUND, Circuit, Resistor
from spice.document import Document
from spice.errors import SpecError
from spice.opamp import IDEAL, OpAmp, unchecked
from spice.reading.hookup import Hookup
from spice.reading.netlist import Flat, read
from spice.recognising import NotPlainError, Recognised, recognise
from spice.schematics.block import Doubt, not_known, shown
from spice.schematics.drawn import Drawn
from spice.sockets import Socket, sockets
from spice.stand_ins import stand_ins
from spice.writer import bare_netlist, model_lines, model_name
from synth.analysis.boundary import matters, resting_levels
from synth.analysis.opening import Fixture as Fixture
from synth.analysis.opening import catalogued, opened, with_levels, without_idle_diodes
from synth.circuit.units import read_units
from synth.requirements.bench import Bench
from synth.spec.filter import Band


@dataclass(frozen=True, eq=False)
class Subject:
    """A netlist that is to be judged: connected for ngspice in `hookup`, and as linear elements in `flat`.

    `measured` has a note for each macromodel that a linear one stands for in `flat`. `parts` holds those models,
    and the ones that stood in for missing subcircuits, by the subcircuit's name.
    """

    fixture: Fixture
    hookup: Hookup
    flat: Flat
    notes: list[str]
    measured: list[str]
    parts: dict[str, OpAmp]
    stood_in: tuple[str, ...] = ()  # These subcircuits were missing, and have a built-in model.
    is_foreign: bool = True  # The gain of someone's netlist counts from its input node, whatever drives that.
    guesses_supply: bool = False  # This is true if the rails were fed at a default, with nothing to say their volts.
    caveats: tuple[str, ...] = ()  # These say what was assumed of it, in words that follow `PASS`.
    unjudged: tuple[str, ...] = ()  # These name what may bear on it, and is not simulated.
    units: Mapping[str, str] = field(default_factory=dict)  # These are its op-amps' places in their packages.

    @classmethod
    def of(cls, document: Document, fixture: Fixture) -> "Subject":
        (block, stood_in), measured, parts = opened(document, fixture), list[str](), dict[str, OpAmp]()
        hookup = block.hookup
        flat = hookup.netlist.flatten(stand_ins(measured, parts=parts))
        # No offset is measured on a macromodel: it holds one typical value, or none.
        models = {name: catalogued(name) or replace(part, assumed=("vos",)) for name, part in parts.items()}
        found = cls(
            fixture,
            hookup,
            flat,
            list(hookup.notes),
            measured,
            stood_in | models,
            tuple(stood_in),
            guesses_supply=block.guesses_supply,
            caveats=tuple(block.caveats),
            unjudged=tuple(block.unjudged),
            units=read_units(document.netlist),
        )
        if not document.drawn:
            return found
        return found._at_rest(block.guessed, document.drawn)._with_doubts(block.doubts, document.drawn)

    def _at_rest(self, guessed: Mapping[str, str], drawn: Drawn) -> "Subject":
        """With levels for the sources that are `guessed`, by net, and without the diodes that are then off."""
        supplies = {node for socket in self.opamps for node in (socket.amp.low, socket.amp.high)}
        free = {net: name for net, name in guessed.items() if net not in supplies}
        levels = resting_levels(self.flat, self.opamps, free, self.hookup.drive)
        notes, caveats = list(self.notes), list(self.caveats)
        for net, name in free.items():
            label, level = shown(net, drawn), f"{levels[name]:.3g} V"
            if name != self.hookup.drive:
                notes.append(f"{label} is made elsewhere, so it is held steady. `--set {label}=VOLTS` gives its level.")
                caveats.append(
                    f"with {label} held" + (f" at {level}" if self.opamps and not self.guesses_supply else "")
                )
            elif levels[name] and not self.guesses_supply:
                notes.append(f"The input is taken to rest at {level}. `--set {label}=VOLTS` gives its level.")
                caveats.append(f"with the input resting at {level}")
        hookup = with_levels(self.hookup, levels)
        flat = without_idle_diodes(replace(self.flat, levels=self.flat.levels | levels), hookup.netlist)
        return replace(self, hookup=hookup, flat=flat, notes=notes, caveats=tuple(caveats))

    def _with_doubts(self, doubts: Sequence[Doubt], drawn: Drawn) -> "Subject":
        real = [doubt for doubt in doubts if matters(doubt, self.flat, self.hookup)]
        if fatal := [doubt.what for doubt in real if doubt.is_fatal]:
            raise not_known(list(dict.fromkeys(fatal)), drawn)
        return replace(self, unjudged=(*self.unjudged, *(doubt.what for doubt in real)))

    @classmethod
    def designed(cls, text: str, model: OpAmp, differential: bool) -> "Subject":
        """A netlist in our own form, perhaps edited, whose op-amps were designed as this model."""
        netlist, measured = read(text), list[str]()
        flat = netlist.flatten(stand_ins(measured, model if "\n".join(model_lines(model)) in text else None))
        hookup = Hookup(netlist, "in", "out", True, (), "vin", ())
        parts = {model_name(model, differential).lower(): model}
        fixture, notes = Fixture(None, None, None, None, None), [*netlist.notes, *measured]
        return cls(fixture, hookup, flat, notes, [], parts, is_foreign=False, units=read_units(text))

    @cached_property
    def opamps(self) -> list[Socket]:
        return sockets(self.flat, self._part, self.units)

    @property
    def bare_amplifiers(self) -> list[str]:
        """The controlled sources that stand for op-amps, with no subcircuit around them."""
        within = ("ebench", *(f"{socket.instance.name}." for socket in self.opamps))
        return [e.name.upper() for e in self.flat.elements if e.kind == "E" and not e.name.startswith(within)]

    @property
    def watched(self) -> list[str]:
        """Every node but those within an op-amp."""
        within = tuple(f"{socket.instance.name}." for socket in self.opamps)
        nodes = {node for e in self.flat.elements for node in e.nodes if not node.startswith(within)}
        return sorted({*nodes, *self.hookup.netlist.nodes, *(x for s in self.opamps for x in s.instance.nodes)})

    def has_our_model(self, socket: Socket) -> bool:
        """True if the op-amp is a built-in linear model, so that the full one can take its place."""
        name = socket.instance.subckt.lower()
        return bool(socket.part and socket.is_linear and (name in self.stood_in or name.startswith(("opamp_", "fda_"))))

    @cached_property
    def recognised(self) -> Recognised:
        """Raises `NotPlainError` if the circuit is more than resistors, capacitors and op-amps."""
        return recognise(self.flat, self.hookup.input, self.hookup.output, self._part)

    def _part(self, subckt: str) -> OpAmp | None:
        """The part whose offset, noise and supply current a subcircuit has."""
        name = subckt.lower()
        if name in self.parts and not self.measured:
            return self.parts[name]
        own = re.fullmatch(r"(?:opamp|fda)_(\w+)", name)  # This is how `model_name` writes it.
        named = OpAmp.named(own[1]) if own and (own[1] == IDEAL.name or lookup(own[1])) else None
        if named and not named.is_ideal:
            return named
        return self.fixture.opamp or named or self.parts.get(name) or catalogued(name)

    @cached_property
    def levels(self) -> dict[str, float]:
        """The volts at each node at rest, from ngspice."""
        (run,) = ngspice.simulate(self.hookup.netlist.text, ["op"], self.watched, vendor_syntax=True)
        return {node: float(x[0]) for node, x in run.items()} | {GROUND: 0.0}

    @property
    def noise_notes(self) -> list[str]:
        """A warning, unless every op-amp is known to have its noise."""
        with contextlib.suppress(NotPlainError):
            if all(amp.model.voltage_noise for amp in self.recognised.circuit.amplifiers) and not (
                self.fixture.opamp or self.measured
            ):
                return []
        return ["The noise is that of the netlist's own models. An ideal op-amp adds none, nor do many macromodels."]

    @property
    def source(self) -> float:
        """The ohms ahead of the input that are not the filter's."""
        return sum(e.value for e in self.flat.elements if e.name in self.hookup.resistances)

    def bench(self, band: Band, resonances: tuple[tuple[float, float], ...]) -> "ForeignBench":
        circuit, hookup = Circuit(()), self.hookup
        with contextlib.suppress(NotPlainError):
            circuit = self.recognised.circuit
        ends: dict[str, Any] = {key: getattr(hookup, key) for key in ("drive", "input", "output", "taps")}
        return ForeignBench(hookup.netlist.text, band, circuit, self.source, resonances, True, **ends, subject=self)


@dataclass(frozen=True)
class ForeignBench(Bench):
    """It takes no name or pin order for granted. A figure that the netlist does not settle raises `SpecError`."""

    subject: Subject = field(kw_only=True)

    def _require_direct(self) -> None:
        """These figures count from the source, and the gain from the input."""
        if not self.subject.hookup.direct:
            raise SpecError(f"no voltage source drives node {self.input} itself")

    def zin(self) -> float:
        self._require_direct()
        return super().zin()

    def delays(self, bands: Sequence[Band]) -> tuple[Array, Array]:
        self._require_direct()
        return super().delays(bands)

    def step(self, *arguments: Any, **options: Any) -> tuple[Array, Array]:
        self._require_direct()
        return super().step(*arguments, **options)

    def opamps(self) -> int:
        return len(self.subject.recognised.circuit.amplifiers)

    def _require(self, figure: str, *names: str) -> None:
        """Of each op-amp, these figures must be known: those of an unnamed ideal one are not zero."""
        found = self.subject.recognised
        for amp in found.circuit.amplifiers:
            if amp.name in found.unnamed or any(x in amp.model.assumed and not getattr(amp.model, x) for x in names):
                raise SpecError(f"the {figure} of {amp.name.upper()} is not known: name the part with `opamp`")

    def offset(self) -> float:
        """On the circuit written again with linear op-amps, since a model's own offset is one typical value."""
        self._require("offset", "vos")
        amplifiers = tuple(
            replace(amp, name=f"u{k}", high=GROUND, low=GROUND, model=unchecked(amp.model, name=f"m{k}"))
            for k, amp in enumerate(self.circuit.amplifiers)
        )
        parts = tuple(replace(part, name=f"{part.kind}{k}") for k, part in enumerate(self.circuit.parts))
        text = bare_netlist(replace(self.circuit, parts=parts, amplifiers=amplifiers), "offset", self.output)
        return Bench(text, self.band, replace(self.circuit, amplifiers=amplifiers), output=self.output).offset()

    def current(self) -> float:
        """The op-amps' own, and what their outputs and the supplies source into resistors at ngspice's DC levels."""
        self._require("supply current", "quiescent")
        volts = {re.sub(r"^v\((.*)\)$", r"\1", name): x for name, x in self._at_rest.items()}
        opamps = self.subject.recognised.circuit.amplifiers
        feeds = [node for amp in opamps for node, _ in amp.outputs]
        sourced = dict.fromkeys([*feeds, *(s.node for s in self.circuit.sources if not s.ac)], 0.0)
        for part in self.circuit.parts:
            for here, there in ((part.a, part.b), (part.b, part.a)):
                if here in sourced and isinstance(part, Resistor):
                    sourced[here] += (volts[here] - volts[there]) / part.value
        return sum(amp.model.quiescent for amp in opamps) + sum(max(x, 0) for x in sourced.values())
