"""A board as it is built: amplifiers in packages, bypass capacitors, connectors, and what to buy for each part.

The bill of materials, the cost and the KiCad project all come from here, so they agree.
"""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

from spice.circuit import GROUND, Amplifier, Capacitor, Part
from spice.opamp import OpAmp
from synth.circuit.board import Board
from synth.circuit.units import alike, unit_name
from synth.parts.component import Order
from synth.parts.materials import Choice
from synth.parts.offer import BULK_FARADS, BYPASS_FARADS, Drawer
from synth.parts.packages import Case
from synth.parts.pinouts import Pinout, packaged, sold_as
from synth.spec.setup import REFERENCE

_PIN_PRICE = 0.01  # A header costs about so many US dollars a pin.


@dataclass(frozen=True)
class Package:
    """It takes the designator of its first amplifier, so that no designator means two different things."""

    pinout: Pinout
    amplifiers: tuple[Amplifier, ...]
    spares: tuple[Amplifier, ...]
    bypass: tuple[Capacitor, ...]
    order: Order
    stocked: bool

    @property
    def name(self) -> str:
        return self.amplifiers[0].name

    @property
    def model(self) -> OpAmp:
        return self.amplifiers[0].model

    @property
    def sold_as(self) -> str:
        """The catalogue's name for it, if that part is of this kind."""
        return sold_as(self.model) if self.model.differential == self.pinout.differential else ""


@dataclass(frozen=True)
class Connector:
    """A pin header, with the net on each pin."""

    name: str
    purpose: str
    nets: tuple[str, ...]

    @property
    def case(self) -> Case:
        footprint = f"Connector_PinHeader_2.54mm:PinHeader_1x{len(self.nets):02}_P2.54mm_Vertical"
        return Case(f"1 x {len(self.nets)}, pitch 2.54 mm", footprint)

    @property
    def order(self) -> Order:
        return Order("XFCN", f"PZ254V-11-{len(self.nets):02}P", price=_PIN_PRICE * len(self.nets))


@dataclass(frozen=True)
class Assembly:
    board: Board

    def net(self, node: str) -> str:
        """A node's net on the board, where a rail at 0 V is ground."""
        return GROUND if node == "vee" and not self.board.setup.supply[0] else node

    @cached_property
    def rails(self) -> tuple[str, ...]:
        """The supplies that something draws on, without ground."""
        used = {node for part in self.board.parts for node in (part.a, part.b)}
        return tuple(x for x in ("vcc", "vee") if self.net(x) != GROUND and (self.board.amplifiers or x in used))

    @cached_property
    def packages(self) -> tuple[Package, ...]:
        free = _free_names(self.board.parts)
        packages = []
        for amplifiers, differential in alike(self.board.amplifiers):
            pins, order, stocked = packaged(amplifiers[0].model, len(amplifiers), differential, self.board.setup.parts)
            for start in range(0, len(amplifiers), len(pins.units)):
                own = tuple(amplifiers[start : start + len(pins.units)])
                bypass = tuple(Capacitor(next(free), rail, GROUND, BYPASS_FARADS) for rail in self.rails)
                spares = tuple(self._spares(own[0], range(len(own), len(pins.units))))
                packages.append(Package(pins, own, spares, bypass, order, stocked))
        return tuple(packages)

    def _spares(self, first: Amplifier, places: range) -> Iterator[Amplifier]:
        """Followers, for the places of a package that are left over."""
        for unit in (unit_name(first, place) for place in places):
            yield replace(first, name=unit, unit=unit, plus=spare_input(self.board), minus="spare", out="spare")

    @property
    def bypass(self) -> tuple[Capacitor, ...]:
        return tuple(capacitor for package in self.packages for capacitor in package.bypass)

    @cached_property
    def bulk(self) -> tuple[Capacitor, ...]:
        """One for each rail, at the power connector. Its first end is the more positive, as an electrolytic's is."""
        free, levels = _free_names((*self.board.parts, *self.bypass)), self._levels
        ends = ((rail, GROUND) if levels[rail] > 0 else (GROUND, rail) for rail in self.rails)
        return tuple(Capacitor(next(free), *pair, BULK_FARADS) for pair in ends) if self.packages else ()

    @property
    def _levels(self) -> dict[str, float]:
        return dict(zip(("vee", "vcc"), self.board.setup.supply, strict=True))

    @cached_property
    def connectors(self) -> tuple[Connector, ...]:
        pins = {"Input": (*self.board.setup.entries, GROUND)}
        for name, nets in self.board.outputs.items():
            pins["Output" if name == "out" else f"Output {name}"] = (*nets, GROUND)
        if self.rails:
            pins["Power"] = (self.rails[0], GROUND, *self.rails[1:])
        return tuple(Connector(f"J{n}", purpose, nets) for n, (purpose, nets) in enumerate(pins.items(), 1))

    @cached_property
    def choices(self) -> dict[str, Choice]:
        """What to buy for each part, by designator. The bypass and bulk capacitors are among them."""
        board, tolerances, drawer = self.board, self.board.tolerances, Drawer(self.board.setup.parts)
        (low, high), level = board.setup.supply, board.setup.input_level
        span, rail = max(high, level) - min(low, 0, level), max(high, -low)
        steady = {x.name: abs(ref.level) for ref, group in board.dividers.items() for x in group if x.kind == "C"}
        found = {
            part.name: drawer.for_reference(part, steady[part.name])
            if part.name in steady
            else drawer.for_signal(part, tolerances[part.name], span)
            for part in board.parts
        }
        found |= {part.name: board.parasitics.demanding(found[part.name], part) for part in board.parts}
        return found | {part.name: drawer.for_supply(part, rail) for part in (*self.bypass, *self.bulk)}

    @cached_property
    def orders(self) -> dict[str, Order]:
        """The numbers and the price of everything that is soldered on, by its designator on the board."""
        found = {name: choice.order for name, choice in self.choices.items()}
        found |= {package.name: package.order for package in self.packages}
        return found | {connector.name: connector.order for connector in self.connectors}

    @property
    def cost(self) -> float:
        """US dollars for one board's parts."""
        return round(sum(order.price for order in self.orders.values()), 6)


def spare_input(board: Board) -> str:
    """A net that lies between the rails. With no reference, the output is the one such net that cannot be disturbed."""
    if not board.setup.single_supply:
        return GROUND
    return REFERENCE if any(reference.net == REFERENCE for reference in board.dividers) else board.setup.outputs[0]


def _free_names(parts: tuple[Part, ...]) -> Iterator[str]:
    """The designators of capacitors that these parts leave."""
    taken = {part.name for part in parts}
    return (name for name in map("C{}".format, itertools.count(1)) if name not in taken)
