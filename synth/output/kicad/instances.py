"""Library symbols as they stand on the sheet, each with its fields."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from spice.circuit import Amplifier, Part, Potentiometer, Resistor, Source
from spice.values import format_value, spice_number
from synth.circuit.assembly import Assembly, Package
from synth.output.kicad import library, models
from synth.output.kicad.library import Glyph
from synth.output.kicad.syntax import FONT, Spot, at, effects, node, plain, quoted, switch, uuid_of
from synth.parts.component import Order
from synth.topologies.drawing.geometry import Symbol, Text

_LINE = 0.8  # Lines of lettering are this many grid steps apart.
_LONGEST_NAME = 16


@dataclass(frozen=True)
class Instance:
    """`shown` gives the middle of each field that is lettered, from the symbol's centre. y points down.

    A symbol that is `turned` lies with its first pin on the left. `mirror` then multiplies x and y.
    """

    glyph: Glyph
    at: Spot
    fields: Mapping[str, str]
    shown: Mapping[str, Spot] = field(default_factory=dict)
    unit: int = 1
    turned: bool = False
    mirror: tuple[int, int] = (1, 1)
    built: bool = True
    simulated: bool = True

    @property
    def pins(self) -> list[Spot]:
        places = dict.fromkeys(pin.at for pin in self.glyph.units[self.unit - 1].pins)  # Stacked pins count once.
        spots = ((-y, -x) if self.turned else (x, -y) for x, y in places)
        return [(self.at[0] + x * self.mirror[0], self.at[1] + y * self.mirror[1]) for x, y in spots]

    def moved(self, dx: float, dy: float) -> "Instance":
        return replace(self, at=(self.at[0] + dx, self.at[1] + dy))

    def text(self, project: str, sheet: str) -> str:
        reference, (x, y) = self.fields["Reference"], self.at
        angle = 90 if self.turned else 180 if self.mirror == (-1, -1) else 0
        axis = {(1, -1): "x", (-1, 1): "y"}.get(self.mirror)

        def lettered(name: str, text: str) -> str:
            dx, dy = self.shown.get(name, (0, 0))
            place = at((x + dx, y + dy), 90 if self.turned else 0)
            return node("property", quoted(name), quoted(plain(text)), place, effects(hidden=name not in self.shown))

        unit = node("unit", str(self.unit))
        path = node("path", quoted(f"/{sheet}"), node("reference", quoted(reference)), unit)
        return node(
            "symbol",
            node("lib_id", quoted(f"{library.LIBRARY}:{self.glyph.name}")),
            at(self.at, angle),
            node("mirror", axis) if axis else "",
            unit,
            switch("exclude_from_sim", not self.simulated),
            switch("in_bom", self.built),
            switch("on_board", self.built),
            uuid_of(reference, self.unit),
            *(lettered(name, text) for name, text in self.fields.items()),
            *(
                node("pin", quoted(str(pin.number)), uuid_of(reference, self.unit, pin.number))
                for pin in self.glyph.units[self.unit - 1].pins
            ),
            node("instances", node("project", quoted(project), path)),
        )


def width(text: str) -> float:
    return Text(text, (0, 0), FONT).box.right


def beside(fields: Mapping[str, str], names: list[str], x: float) -> dict[str, Spot]:
    """These fields one under the other, from `x` to the right."""
    top = -_LINE * (len(names) - 1) / 2
    return {name: (x + width(fields[name]) / 2, top + _LINE * k) for k, name in enumerate(names)}


def instance(symbol: Symbol, assembly: Assembly) -> Instance:
    """A symbol of the drawing. Its pins are in the drawing's order."""
    element = symbol.element
    if isinstance(element, Part):
        return _part(symbol, element, assembly)
    if isinstance(element, Source):
        return _source(symbol, element)
    return _amplifier(symbol, element, assembly)


def off_board(name: str) -> str:
    """KiCad takes a designator with no number for one that is yet to be given."""
    return name if name[-1].isdigit() else f"{name}1"


def _part(symbol: Symbol, part: Part, assembly: Assembly) -> Instance:
    """KiCad simulates a part from its Value, so a change to that is a change to both."""
    choice = assembly.choices.get(part.name)
    glyph = library.PARTS[part.kind]
    fields = {"Reference": off_board(part.name), "Value": format_value(part.value, digits=6)}
    if choice:
        glyph = library.POLARISED if choice.polarised else glyph
        fields |= {"Footprint": choice.case.footprint, "Tolerance": choice.percent, "Type": choice.material}
        fields |= {"Voltage": f"{choice.volts:g} V"} if choice.volts else {}
        fields |= order_fields(choice.order)
        fields |= {"Note": choice.note} if choice.note else {}
    if isinstance(part, Potentiometer):  # Its Value is what to buy, and it is simulated at its setting.
        glyph, setting = library.TRIMMER, f"r={spice_number(part.value)}"
        fields |= {"Value": format_value(part.travel), "Sim.Device": "R", "Sim.Pins": "1=+ 3=-", "Sim.Params": setting}
    names = ["Reference", "Value", *(["Tolerance"] if choice and choice.tolerance else [])]
    if symbol.upright:
        shown = beside(fields, names, 0.7 if isinstance(part, Resistor) else 1)
    else:
        y = 1 if isinstance(part, Resistor) else 1.3
        shown = {"Reference": (0.0, -y), "Value": (0.0, y)}
        if "Tolerance" in names:
            shown["Value"] = (-width(f" {fields['Tolerance']}") / 2, y)
            shown["Tolerance"] = (width(f"{fields['Value']} ") / 2, y)
    return Instance(glyph, symbol.at, fields, shown, turned=not symbol.upright, built=bool(choice))


def _source(symbol: Symbol, source: Source) -> Instance:
    fields = {
        "Reference": off_board(source.name),
        "Value": f"{source.dc:g} V" + (f", AC {source.ac:g}" if source.ac else ""),
        "Sim.Device": "V",
        "Sim.Type": "DC",
        "Sim.Pins": "1=+ 2=-",
        "Sim.Params": f"dc={spice_number(source.dc)}" + (f" ac={source.ac:g}" if source.ac else ""),
    }
    if not source.holds_node:  # SPICE's current leaves a source by its - end, which is drawn on top.
        fields |= {"Value": fields["Value"].replace("V", "A"), "Sim.Device": "I", "Sim.Pins": "1=- 2=+"}
    glyph = library.SOURCE if source.holds_node else library.CURRENT_SOURCE
    return Instance(glyph, symbol.at, fields, beside(fields, ["Reference", "Value"], 1.4), built=False)


def order_fields(order: Order) -> dict[str, str]:
    fields = {"Manufacturer": order.maker, "MPN": order.mpn, "Supplier part": order.supplier_part}
    return {name: text for name, text in fields.items() if text}


def package_fields(package: Package) -> dict[str, str]:
    return {
        "Reference": package.name,
        "Value": package.sold_as or package.model.name.strip()[:_LONGEST_NAME] or "op-amp",
        "Footprint": package.pinout.case.footprint,
        **order_fields(package.order),
        "Sim.Device": "SUBCKT",
        "Sim.Library": models.FILE,
        "Sim.Name": models.subckt(package),
        "Sim.Pins": " ".join(f"{number}={name}" for number, name in models.pin_names(package).items()),
    }


def _amplifier(symbol: Symbol, amplifier: Amplifier, assembly: Assembly) -> Instance:
    package, unit = next(
        (package, number)
        for package in assembly.packages
        for number, own in enumerate((*package.amplifiers, *package.spares), 1)
        if own.name == amplifier.name
    )
    fields, facing = package_fields(package), symbol.facing
    shown = {"Reference": (1.1 * facing, -1.5), "Value": (0.7 * facing, 2.1)}
    if symbol.is_differential:
        shown = {"Reference": (4.9, -0.5), "Value": (4.4 + width(fields["Value"]) / 2, 0.5)}
    mirror = (facing, 1 if symbol.upright else -1)
    return Instance(library.amplifier(package.pinout), symbol.at, fields, shown, unit, mirror=mirror)
