"""From a KiCad schematic to a netlist.

A symbol with simulation fields has the line that KiCad's own SPICE export gives it. Most boards have none, so
resistors, capacitors and inductors are taken by their values, op-amps by their pins, and rails by their names.
"""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path

from spice.catalogue import named_in
from spice.errors import SpecError
from spice.pins import ROLES
from spice.schematics import rails
from spice.schematics.drawn import Drawn, Pin, Remark, Triangle, node_of
from spice.schematics.kicad_cli import BUILT_IN, export
from spice.schematics.kicad_labels import add_labels, power_nets
from spice.schematics.kicad_parts import add_part
from spice.schematics.kicad_symbols import NUMBER, UNITS, Component, components, value_of, value_within
from spice.schematics.sexpr import edited, parse
from spice.text import printable

_CURE = "Give each a simulation model or a plain value. `--set R1=10k` does that too, and `--set Q1=open` drops one."
_CONNECTOR = re.compile(r"J|P|CN|CON|JACK")
_NO_CIRCUIT = re.compile(r"TP|H|MH|FID|LOGO")  # These designators are those of test points and holes.
_NOT_FITTED = re.compile(r"DN[PFIM]|N[/.]?[CFPM]\.?|open|not? ?(fit|fitted|pop|mount|mounted)", re.IGNORECASE)
_PART_NUMBER = re.compile(r"[A-Za-z]{2,}-?\d{2,}|\d{4}")
_PINS: dict[str, Pin] = {"input": "input", "output": "output", "power_out": "output", "tri_state": "output"}
_COIL_OHMS = "1m"  # An inductor is given this loss, so that it cannot short a source at DC.


def read_kicad(text: str, path: Path, supply: tuple[float, float], settings: Mapping[str, object] = {}) -> Drawn:
    """`supply` feeds the rails that have no source, and whose volts the sheets do not give.

    `settings` gives a potentiometer's travel, a switch's position or a part's value, by its lower-case designator.
    """
    found = export(text, path)
    drawn = Drawn(partial(_rewritten, text), _CURE, notes=found.notes, has_models=False)
    parts = list(components(found))
    virtual = rails.virtual_grounds(parts)
    nodes = {x: "0" if rails.is_ground(x) and x not in virtual else x for one in parts for x in one.nets.values()}
    parts = [replace(one, nets={pin: nodes[net] for pin, net in one.nets.items()}) for one in parts]
    drawn.aliases.update({f"{one.name}.{pin}".lower(): net for one in parts for pin, net in one.nets.items()})
    add_labels(drawn, found.sheets, nodes)
    power = power_nets(found.sheets) & {*nodes.values()}
    drawn.leads.update(dict.fromkeys(power, "input"))
    exported = found.spice.split("\n")[1:]
    lines = {words[0].lower(): line for line in exported if (words := line.split())}
    on_root, driven = [symbol.field("Reference") for symbol in found.sheets[0].all("symbol")], {"0"}
    is_simulation = any(one.letters in ("V", "I") and _exported_line(one, lines) for one in parts)
    for one in parts:
        setting, designator = settings.get(one.name.lower()), one.name if on_root.count(one.name) == 1 else None
        line = _exported_line(one, lines) if setting is None else None
        if why := _why_left_out(one, setting):
            drawn.settled.add(one.name.lower())
            drawn.remarks.append(Remark(tuple(one.nets.values()), f"{one.name} is {why}, and is left out."))
        elif line and one.symbol.word("exclude_from_sim") != "yes" and (is_simulation or not _is_placeholder(one)):
            drawn.add(" ".join(nodes.get(node_of(word), word) for word in line.split()), designator)
            if line[0].upper() == "V":
                driven.update(one.nets.values())
            if _is_placeholder(one) and line[0].upper() in "DQJM":
                note = f"{one.name} has no model of its own, so it has the simulator's default one."
                drawn.remarks.append(Remark(tuple(one.nets.values()), note, f"with a default model for {one.name}"))
            if len(one.units) == 1:
                drawn.triangles[line.split()[0].lower()] = _triangle(one, *one.units.values())
        elif one.nets and not _NO_CIRCUIT.fullmatch(one.letters):
            _add_unmodelled(drawn, one, setting, designator)
    driven |= {triangle.output for triangle in drawn.triangles.values()}
    rails.feed(drawn, parts, power, driven, supply)
    drawn.lines.extend(_directives(exported, parts))
    return drawn


def _why_left_out(one: Component, setting: object) -> str:
    if setting is not None:
        return "set open" if str(setting).strip().lower() == "open" else ""
    if one.symbol.word("dnp") == "yes" or (one.letters in UNITS and _NOT_FITTED.fullmatch(one.value.strip())):
        return "not fitted"
    excluded = one.symbol.word("exclude_from_sim") == "yes" or one.symbol.field("Sim.Enable") == "0"
    is_known = one.units or re.search("Jumper|NetTie|Conn", one.kind)  # KiCad's library excludes these by itself.
    return "excluded from simulation" if excluded and not is_known else ""


def _is_placeholder(one: Component) -> bool:
    """KiCad's library gives diodes, transistors and more a kind of device, which is no model of the part.

    It is taken only on a sheet that was drawn to be simulated, and so has a source.
    """
    is_modelled = any(one.symbol.field(key) for key in ("Sim.Library", "Sim.Params", "Spice_Model"))
    return not is_modelled and one.letters not in ("V", "I") and not one.kind.startswith("Simulation_SPICE:")


def _add_unmodelled(drawn: Drawn, one: Component, setting: object, designator: str | None) -> None:
    if setting is not None and not one.units:
        drawn.settled.add(one.name.lower())
    if one.units:
        _add_opamps(drawn, one)
    elif add_part(drawn, one, setting):
        return
    elif _CONNECTOR.fullmatch(one.letters) or one.kind.startswith("Connector"):
        drawn.leads.update({net: drawn.leads.get(net, "other") for net in one.nets.values()})
    elif value := _passive_value(one, setting):
        if setting is None and not value_of(one.value, one.letters):
            drawn.remarks.append(Remark(tuple(one.nets.values()), printable(f"{one.name} is taken as {value}.")))
        loss = f" Rser={_COIL_OHMS}" if one.letters == "L" else ""
        drawn.add(f"{one.name} {' '.join(one.nets.values())} {value}{loss}", designator if setting is None else None)
    elif setting is not None:
        raise SpecError(f"{one.name} cannot be set to {setting!r}. A resistor, capacitor or inductor takes a value.")
    else:
        is_small = len(one.nets) <= 3 and one.letters not in ("U", "IC")
        pins: dict[str, Pin] = {
            net: "part" if is_small else _PINS.get(one.pins[pin][1], "other") for pin, net in one.nets.items()
        }
        drawn.strangers[printable(f"{one.name} ({one.kind}, {one.value})")] = pins


def _passive_value(one: Component, setting: object) -> str | None:
    is_passive = one.letters in UNITS and len(one.nets) == 2
    text = one.value if setting is None else str(setting)
    return (value_of(text, one.letters) or value_within(text, one.letters)) if is_passive else None


def _exported_line(one: Component, lines: Mapping[str, str]) -> str | None:
    """KiCad puts its model's letter before a designator that begins with another."""
    names = (one.name.lower(), *(letter + one.name.lower() for letter in "xvirclefghbdqjmsk"))
    line = next((lines[name] for name in names if name in lines), "")
    modelled = any(one.symbol.field(key) for key in ("Sim.Device", "Sim.Library", "Spice_Primitive"))
    return line if (modelled or one.letters in ("V", "I")) and len(line.split()) > 2 else None


def _directives(exported: list[str], components: list[Component]) -> Iterator[str]:
    """What KiCad writes ahead of the symbols: its includes, and the SPICE text on the sheets."""
    names = {one.name.lower() for one in components}
    inside = 0
    for line in exported:
        first = line.lower().partition(" ")[0]
        inside += (first == ".subckt") - (first == ".ends")
        if inside or not (first in names or first[1:] in names or first.partition(".__")[0] in names):
            yield line


def _triangle(one: Component, unit: Mapping[str, str]) -> Triangle:
    """A supply pin that is on no sheet here has a rail of its own."""
    plus, minus, high, low, out = (
        one.nets[unit[role]] if role in unit else f"{one.name}_{role.upper()}" for role in ROLES
    )
    return Triangle((plus, minus), out, (high, low))


def _add_opamps(drawn: Drawn, one: Component) -> None:
    """Its value names the part, unless that is a nickname such as `buffer`, and then its symbol does."""
    generic = one.symbol.field("Sim.Name") == BUILT_IN and one.kind.startswith("Simulation_SPICE:")
    is_nickname = not _PART_NUMBER.search(one.value) and _PART_NUMBER.search(one.shape)
    name = one.shape if is_nickname else one.value
    part = named_in(name) or named_in(re.sub(r"^([A-Z]+\d+)[A-Z].*", r"\1", name))
    name = part[0] if part and not name.upper().startswith(part[0].upper()) else name
    model = BUILT_IN if generic else re.sub(r"[^\w.-]", "_", name, flags=re.ASCII) or "unnamed"
    drawn.roles[model.lower()] = ROLES
    for letter, unit in one.units.items():
        drawn.triangles[f"x{one.name}{letter}".lower()] = triangle = _triangle(one, unit)
        given = one.symbol.field("Sim.Params") if generic else ""
        drawn.add(f"X{one.name}{letter} {' '.join(triangle.inputs + triangle.rails)} {triangle.output} {model} {given}")


def _rewritten(text: str, values: Mapping[str, str]) -> str:
    edits = []
    for symbol in parse(text, "the schematic").all("symbol"):
        if value := values.get(symbol.field("Reference")):
            shown, given = symbol.field("Value"), symbol.field("Sim.Params")
            if "${" not in shown:
                rest = shown[match.end() :] if (match := NUMBER.match(shown)) else ""
                edits.append(symbol.properties["Value"].set(value + rest))
            if given:
                new = re.sub(r'(?i)\b(r|c|l|model)=("[^"]*"|\S+)', rf"\g<1>={value}", given)
                edits.append(symbol.properties["Sim.Params"].set(new))
            if "Spice_Model" in symbol.properties:
                edits.append(symbol.properties["Spice_Model"].set(value))
    return edited(text, edits)
