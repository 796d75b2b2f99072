"""What a board has besides the filter's own drawing: connectors, supply pins, bypassing, spare units and sources."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from spice.circuit import GROUND, Amplifier, Part, Source
from synth.circuit.assembly import Assembly, Connector, Package
from synth.circuit.netlist import bench_sources, converting_lines
from synth.output.kicad import library
from synth.output.kicad.instances import Instance, beside, off_board, order_fields, package_fields, width
from synth.output.kicad.syntax import FONT
from synth.topologies.drawing.geometry import Flag, Point, Sheet, Symbol, Text, wire

HEIGHT = 17  # A row of panels is this many grid steps high, and is drawn about y = 0.
_TITLE = -8
_GAP = 3


@dataclass(frozen=True)
class Panel:
    """A piece of the sheet from x = 0, with the symbols that only KiCad has."""

    sheet: Sheet
    instances: tuple[Instance, ...] = ()
    width: int = 0

    def moved(self, dx: int, dy: int) -> "Panel":
        return Panel(self.sheet.moved(dx, dy), tuple(x.moved(dx, dy) for x in self.instances), self.width)

    def __add__(self, other: "Panel") -> "Panel":
        return Panel(self.sheet + other.sheet, self.instances + other.instances, max(self.width, other.width))


def _lead(net: str, *corners: Point) -> Sheet:
    """A wire that ends in a net's name."""
    return wire(*corners) + Sheet(flags=(Flag(net, corners[-1]),))


def _titled(title: str, panels: Sequence[Panel]) -> list[Panel]:
    """With a title over the first."""
    words = Text(title, (0, _TITLE), FONT, style="title")
    return [panels[0] + Panel(Sheet(texts=(words,)), width=math.ceil(words.box.right)), *panels[1:]] if panels else []


def _connector(connector: Connector, driven: Sequence[str]) -> Panel:
    """The nets in `driven` get the flag that tells KiCad's rule check where power comes from."""
    count, x = len(connector.nets), 1 + library.HEADER_REACH
    top = 1 - count
    fields = {"Reference": connector.name, "Value": connector.purpose, "Footprint": connector.case.footprint}
    fields |= order_fields(connector.order)
    shown = {"Reference": (0.0, -2.3), "Value": (0.0, -1.5)}
    instances = [Instance(library.header(count), (1, top), fields, shown, simulated=False)]
    sheet = Sheet()
    for k, net in enumerate(connector.nets):
        y, inner = top + 2 * k, net == GROUND and k < count - 1
        sheet += _lead(net, (x, y), (x + 1, y), (x + (5 if inner else 3), y))
        if net in driven:
            flag = {"Reference": f"#FLG{k + 1:02}", "Value": "PWR_FLAG"}
            instances.append(Instance(library.POWER_FLAG, (x + 1, y), flag))
    return Panel(sheet, tuple(instances), x + 6)


def _supply(package: Package) -> Panel:
    """The package's supply pins, with a capacitor from each to ground."""
    fields, glyph = package_fields(package), library.amplifier(package.pinout)
    x = max(math.ceil(width(fields["Value"])) + 2, 4)
    right, reach = x + 5, library.AMPLIFIER_REACH
    y = 1.5 if package.pinout.enable else 0
    shown = {"Reference": (-1.4 - width(package.name + "A") / 2, y - 0.4)}
    shown["Value"] = (-1.4 - width(fields["Value"]) / 2, y + 0.4)
    sheet = _lead("vcc", (x, -reach), (x, -4), (x, -5)) + _lead("vee", (x, reach), (x, 4), (x, 5))
    if package.pinout.enable:
        sheet += wire((x - reach, 0), (x - reach, -4), (x, -4))
    sheet += wire((x, -4), (right, -4)) + wire((x, 4), (right, 4))
    if len(package.bypass) == 1:
        sheet += wire((right, -4), (right, -2)) + wire((right, 2), (right, 4))
    else:
        sheet += _lead(GROUND, (right, 0), (right - 2, 0))
    levels = (0,) if len(package.bypass) == 1 else (-2, 2)
    sheet += Sheet(tuple(Symbol(part, (right, y), True) for part, y in zip(package.bypass, levels, strict=True)))
    return Panel(sheet, (Instance(glyph, (x, 0), fields, shown, len(glyph.units)),), right + 3)


def _bulk(capacitor: Part) -> Panel:
    leads = _lead(capacitor.a, (1, -2), (1, -4)) + _lead(capacitor.b, (1, 2), (1, 4))
    return Panel(Sheet((Symbol(capacitor, (1, 0), True),)) + leads, width=4)


def _spare(amplifier: Amplifier) -> Panel:
    follower = wire((6, 1), (4, 1), (4, 4), (12, 4), (12, 0), (10, 0))
    return Panel(
        Sheet((Symbol(amplifier, (8, 0), True),)) + follower + _lead(amplifier.plus, (6, -1), (2, -1)), width=12
    )


def _source(source: Source) -> Panel:
    sheet = (
        Sheet((Symbol(source, (1, 0), True),)) + _lead(source.node, (1, -3), (1, -4)) + _lead(GROUND, (1, 3), (1, 4))
    )
    return Panel(sheet, width=7 if source.ac else 4)


def _controlled(name: str, plus: str, minus: str, from_plus: str, from_minus: str, gain: str) -> Panel:
    """One of the netlist's sources that turn `in` into differential inputs, and differential outputs into `out`."""
    x, reach = 8, library.SOURCE_REACH
    fields = {"Reference": off_board(name), "Value": f"gain {gain}"}
    fields |= {"Sim.Device": "E", "Sim.Pins": "1=+ 2=- 3=C+ 4=C-", "Sim.Params": f"gain={gain}"}
    sheet = _lead(plus, (x, -reach), (x, -4)) + _lead(minus, (x, reach), (x, 4))
    sheet += _lead(from_plus, (x - 3, -1), (x - 4, -1)) + _lead(from_minus, (x - 3, 1), (x - 4, 1))
    shown = beside(fields, ["Reference", "Value"], 1.4)
    return Panel(sheet, (Instance(library.CONTROLLED, (x, 0), fields, shown, built=False),), x + 5)


def support(assembly: Assembly, drawing: Sheet, limit: int) -> Panel:
    """All that the drawing lacks, from (0, 0) down, in rows no wider than `limit`."""
    connectors = [_connector(x, ()) for x in assembly.connectors[:-1]]
    connectors.append(_connector(assembly.connectors[-1], (*assembly.rails, GROUND)))
    sources = [x for x in bench_sources(assembly.board) if x.node in assembly.rails or x.node not in ("vcc", "vee")]
    converters = [_controlled(*line.split()) for line in converting_lines(assembly.board.setup)]
    drawn = {symbol.element.name for symbol in drawing.symbols}
    groups = [
        _titled("Connectors", connectors),
        _titled("Supply pins and bypassing", [*map(_supply, assembly.packages), *map(_bulk, assembly.bulk)]),
        _titled("Spare, tied off", [_spare(x) for p in assembly.packages for x in p.spares if x.name not in drawn]),
        _titled("For simulation only", [*map(_source, sources), *converters]),
    ]
    whole, x, y = Panel(Sheet()), 0, 1 - _TITLE
    for group in groups:
        if x and x + sum(panel.width + _GAP for panel in group) - _GAP > limit:
            x, y = 0, y + HEIGHT
        for panel in group:
            if x + panel.width > limit:
                x, y = 0, y + HEIGHT
            whole += panel.moved(x, y)
            x += panel.width + _GAP
    return whole
