"""What a topology must say about itself for its parts to be chosen."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import ClassVar

from spice.arrays import Array
from spice.circuit import (
    GROUND,
    PARTS,
    Amplifier,
    Branch,
    Capacitor,
    Circuit,
    Part,
    Source,
    element_type,
    kind_of,
)
from spice.opamp import OpAmp
from spice.solving.twoport import Branches, compile_two_port, evaluate, terminated
from synth.spec.section import Section
from synth.spec.setup import Setup
from synth.topologies.sizing.aids import BLOCKER
from synth.topologies.sizing.picker import Picker
from synth.topologies.sizing.shape import Shape, Values, measure

Elements = Mapping[str, tuple[Part | Amplifier, ...]]  # These are by role, with two parts for a pair.
Polynomials = tuple[Sequence[Values], Sequence[Values]]
MIRROR = "M"  # This letter follows the role of a part in the second half of a differential stage.


def parts_for(
    branch: Branch, pieces: tuple[float, ...], name: Callable[[Branch], str], prefix: str, a: str, b: str
) -> tuple[Part, ...]:
    """One part between these nodes, or two whose values add: resistors in series, and capacitors in parallel."""
    element, joint = branch.element, f"{prefix}_{branch.role.lower()}_mid"
    assert issubclass(element, Part)
    ends = [(a, joint), (joint, b)] if element.power < 0 and len(pieces) == 2 else [(a, b)] * 2
    return tuple(element(name(branch), *nodes, x) for nodes, x in zip(ends, pieces, strict=False))


def kinds_in(wiring: Mapping[str, str]) -> list[str]:
    """The kinds of part that a stage is sized from. Any stage may be given resistors and capacitors as aids."""
    return sorted({"R", "C", *map(kind_of, wiring)} - {Amplifier.kind})


def product(a: Sequence[Values], b: Sequence[Values]) -> list[Values]:
    """Of two polynomials."""
    return [sum(x * b[k - i] for i, x in enumerate(a) if 0 <= k - i < len(b)) for k in range(len(a) + len(b) - 1)]


class PartValues(dict[str, Values]):
    """Values by role. A part that is left out reads as what stands in its place: an open circuit, or a wire."""

    def __init__(self, values: Mapping[str, Values], shorts: Collection[str]) -> None:
        super().__init__(values)
        self._shorts = shorts

    def __missing__(self, role: str) -> float:
        return math.inf if (PARTS[kind_of(role)].power > 0) == (role in self._shorts) else 0.0


class Recipe(ABC):
    name: ClassVar[str]
    wiring: ClassVar[Mapping[str, str]]
    """Each part's two nodes, and each op-amp's + input, - input and output. `in`, `out` and `0` are the stage's own."""
    shorts: ClassVar[tuple[str, ...]] = ()
    """The parts that become a wire when `size` leaves them out. The others become open circuits."""
    groups: ClassVar[Mapping[str, tuple[str, ...]]] = {"R": ("R1", "R2"), "C": ("C1", "C2")}
    """The parts or knobs that `fixed={"R": ...}` and `fixed={"C": ...}` pin."""
    aids: ClassVar[tuple[str, ...]] = ()
    """The parts that `size` never picks, and that `wanted_aids` asks for where they are needed."""
    shares_opamp: ClassVar[bool] = False
    """True for a passive pole, which makes one circuit with the stage after it."""
    layout: ClassVar[str] = ""
    """The schematic, sketched in text; `drawing.sketch` has the rules. With none, it is drawn with named nets."""

    @property
    def sign(self) -> int:
        """-1 if the stage has the other polarity from its `wiring`, as a differential one may."""
        return 1

    def halved(self, values: Mapping[str, Values]) -> Mapping[str, Values]:
        """The values of `wiring`, given those of the parts. They differ only in a differential stage."""
        return values

    @property
    def legs(self) -> tuple[str, ...]:
        """The names of a differential stage's two inputs and then its outputs; none for any other."""
        return ()

    @property
    def title(self) -> str:
        """The name, with any variant."""
        return self.name

    @abstractmethod
    def transfer(self, v: Mapping[str, Values]) -> Polynomials:
        """H(s) with ideal op-amps, as numerator and denominator, highest power first.

        It is written apart from `wiring` on purpose: that ngspice agrees with it is the proof of both.
        """

    @abstractmethod
    def size(self, want: Shape, pick: Picker) -> None:
        """Pick every part, so as to give the wanted f0, Q and gain."""

    def wanted_aids(self, v: Mapping[str, Values], setup: Setup, corner: float) -> dict[str, Values]:
        """The least value of each aid that these parts need. Unless `corner` is zero, no gain is wanted below it."""
        return {}

    def is_aid(self, role: str) -> bool:
        return role.removesuffix(MIRROR) in self.aids

    def shaping(self, values: Mapping[str, Values]) -> dict[str, Values]:
        """The values without a blocker of DC, whose corner lies below the section and is not counted in its shape."""
        return {role: x for role, x in values.items() if role != BLOCKER or role not in self.aids}

    def gain_range(self, section: Section) -> tuple[float, float] | None:
        """The gains that it gives well for this section; None if its gain follows from the rest."""
        return 0.0, math.inf

    def pins(self, fixed: Mapping[str, float]) -> dict[str, float]:
        """The user's pinned values, by this topology's roles."""
        grouped = {role: fixed[group] for group, roles in self.groups.items() if group in fixed for role in roles}
        return grouped | {role: value for role, value in fixed.items() if role in self.wiring}

    def branches(self, roles: Collection[str]) -> Branches:
        """The wiring with only these parts fitted."""
        joined: dict[str, str] = {}
        for role in self.shorts:
            if role not in roles:
                kept, lost = sorted(self.wiring[role].split(), key=lambda node: node not in ("in", "out", GROUND))
                joined[lost] = kept
        fitted = ((role, nodes) for role, nodes in self.wiring.items() if role in roles or kind_of(role) == "U")
        return tuple(Branch(role, element_type(role), tuple(nodes.split())).rewired(joined) for role, nodes in fitted)

    def elements(
        self,
        pieces: Mapping[str, tuple[float, ...]],
        model: OpAmp,
        name: Callable[[Branch], str],
        prefix: str,
        ports: Mapping[str, str],
        common: str = GROUND,
    ) -> Elements:
        """The stage as it stands in a circuit, with its inner nodes under `prefix` and its ground at `common`.

        A capacitor passes no DC, so it returns to true ground and spares a mid-rail reference.
        """
        found: dict[str, tuple[Part | Amplifier, ...]] = {}
        for branch in self.branches(pieces):
            role, element, local = branch.role, branch.element, branch.nodes
            known = {**ports, GROUND: GROUND if element is Capacitor else common}
            a, b, *out = (known.get(node, f"{prefix}_{node}") for node in local)
            if element is Amplifier:
                found[role] = (Amplifier(name(branch), a, b, out[0], model),)
            else:
                found[role] = parts_for(branch, pieces[role], name, prefix, a, b)
        return found

    def circuit(self, roles: Collection[str], setup: Setup) -> Circuit:
        """The stage alone between its source and load. Its first parts are these roles, in this order."""
        ports = {"in": "src" if setup.source else "in", "in2": GROUND, "out": "out"}
        placed = self.elements(dict.fromkeys(roles, (1.0,)), setup.opamp, lambda branch: branch.role, "s", ports)
        parts = [e for role in roles for e in placed[role] if isinstance(e, Part)]
        amplifiers = tuple(e for group in placed.values() for e in group if isinstance(e, Amplifier))
        return Circuit((*parts, *setup.bench), amplifiers, (Source("Vin", "in", ac=1),))

    def ideal_shape(self, values: Mapping[str, Values], section: Section) -> Shape:
        """The shape that the closed form gives."""
        numerator, denominator = self.transfer(PartValues(self.shaping(values), self.shorts))
        return measure([*numerator[::-1], *[0] * (len(denominator) - len(numerator))], denominator[::-1], section)

    def polynomials(self, values: Mapping[str, Values], setup: Setup) -> tuple[Values, Values]:
        """The wiring's numerator and denominator, lowest power first, with the op-amp, source and load."""
        grounded = tuple(branch.rewired({"in2": GROUND}) for branch in self.branches(values))
        return terminated(compile_two_port(grounded, setup.opamp).polynomials(values), setup.source, setup.load)

    def response(self, values: Mapping[str, Values], setup: Setup, f: Array) -> Array:
        """The wiring's complex gain as [..., frequency], with the op-amp, source and load."""
        above, below = self.polynomials(values, setup)
        return evaluate(above, f) / evaluate(below, f)

    def is_disturbed(self, setup: Setup) -> bool:
        """True if the op-amp, source or load makes the circuit depart from its closed form."""
        return bool(setup.source) or (not setup.opamp.is_ideal if self.opamps else setup.load < math.inf)

    def shape(self, values: Mapping[str, Values], section: Section, setup: Setup) -> Shape:
        """The shape as built."""
        if self.is_disturbed(setup):
            return measure(*self.polynomials(self.shaping(values), setup), section)
        return self.ideal_shape(values, section)

    @property
    def opamps(self) -> int:
        return sum(kind_of(role) == "U" for role in self.wiring)
