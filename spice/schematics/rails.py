"""A board's rails, which have no source on its sheets: which nets they are, and the volts that the sheets give them."""

import re
from collections.abc import Collection, Sequence

from spice.pins import role_of
from spice.schematics.drawn import RAIL, Drawn, Remark
from spice.schematics.kicad_symbols import Component, value_of
from spice.values import parse_value

_GROUND = re.compile(r"([adp]_?)?gnd_?(a|d|ref|pwr|s|\d|iso|analog)?|earth|0v?", re.IGNORECASE)
_VOLTS = re.compile(
    r"(?P<head>[adp]?v(?:cc|dd|ee|ss|ref|a|d)?|[pn]|ref)?_?(?P<sign>[-+])?(?P<whole>\d{1,3})(?:[.p](?P<part>\d+))?"
    r"(?:v(?P<tenths>\d*)|(?<=[-+]\d)|(?<=[-+]\d\d))(?P<tail>[-+]|[a-z_][\w.-]*)?",
    re.IGNORECASE,
)
_PLAIN_TAIL = re.compile(r"[-+]?|_?([adpnf]|dc|ana(log)?|dig|filt\w*|iso|ref|pos|neg|audio|clean)", re.IGNORECASE)
_NEGATIVE = re.compile(r"v?ee|v?ss|_?n(eg)?|-", re.IGNORECASE)
_REGULATOR = re.compile(
    r"(?:LM?|MC|[uµ]A|KA)?7([89])[LM]?(\d\d)(?:\D.*)?|.*\d{3}.*[-_](\d\d?)[.V](\d)V?", re.IGNORECASE
)
_FEED_OHMS = 220  # A rail that is fed through no more than this has the level of its feed.


def is_ground(net: str) -> bool:
    return bool(_GROUND.fullmatch(net.rpartition("/")[2]))


def virtual_grounds(parts: Sequence[Component]) -> set[str]:
    """Where there are several grounds, one that an op-amp drives, or that a divider lifts, is a reference."""
    grounds = {net for one in parts for net in one.nets.values() if is_ground(net)}
    driven = grounds & {one.nets[unit["out"]] for one in parts for unit in one.units.values()}
    links = [{*one.nets.values()} for one in parts if one.letters == "R" and not _is_feed(one)]
    lifted = {a for link in links for a in link & grounds for b in link - grounds if named_volts(b, True) or role_of(b)}
    pins = {one.nets.get(unit.get("v-", "")) for one in parts for unit in one.units.values()}
    driven |= {net for net in lifted - pins if any(net in link and link <= grounds and len(link) > 1 for link in links)}
    return driven if grounds - driven else set()


def named_volts(net: str, is_power: bool) -> float | None:
    """As in `+3.3VA`, `VCC_5V`, `3V3` and `12V_NEG`. On a mere label, `5V_SENSE` is a signal."""
    match = _VOLTS.fullmatch(net.rpartition("/")[2])
    if not match or not (is_power or _PLAIN_TAIL.fullmatch(match["tail"] or "")):
        return None
    negative = any(_NEGATIVE.fullmatch(match[key] or "") for key in ("head", "sign", "tail"))
    return float(f"{'-' if negative else ''}{match['whole']}.{match['part'] or match['tenths'] or 0}")


def feed(
    drawn: Drawn,
    parts: Sequence[Component],
    power: Collection[str],
    driven: Collection[str],
    supply: tuple[float, float],
) -> None:
    """Add a source to each rail that is not `driven`. `power` holds the nets of power symbols."""
    nets = {net for one in parts for net in one.nets.values()} - {*driven}
    pins = {net: role for x in drawn.triangles.values() for net, role in zip(x.rails, ("v+", "v-"), strict=False)}
    roles = {net: role for net, role in pins.items() if net not in driven and _leads_on(net, parts)}
    roles |= {net: role for net in nets if (role := role_of(net.removeprefix("/")) or "") in ("v+", "v-")}
    roles = {net: role for net, role in roles.items() if net in pins or not net.startswith("/")}
    levels = {net: x for net in nets if (x := named_volts(net, net in power or net in pins)) is not None}
    levels = {net: x for net, x in _regulated(parts).items() if net in roles or (net in power and net in nets)} | levels
    links = [{*one.nets.values()} for one in parts if _is_feed(one)]
    for _ in range(3):  # A fuse, a diode and a bead may lie in a row.
        levels |= {
            a: levels[b] for link in links for a in link - levels.keys() for b in link & levels.keys() if a in roles
        }
    for number, net in enumerate(sorted(levels.keys() | roles.keys()), 1):
        if net not in levels:
            drawn.unnamed_rails.append(net)
        volts = levels.get(net, supply[1] if roles.get(net) == "v+" else supply[0])
        drawn.add(f"{RAIL}{number} {net} 0 DC {volts:g}")
        how = "as the sheet says" if net in levels else "from `supply`"
        drawn.remarks.append(Remark((net,), f"The rail {net} has no source, and is fed at {volts:g} V, {how}."))


def _leads_on(net: str, parts: Sequence[Component]) -> bool:
    """False for a supply pin that is wired to nothing but a capacitor, and so is not powered."""
    others = (one for one in parts if net in one.nets.values() and not one.units and one.letters != "C")
    return not re.match("(unconnected|Net)-", net) or any(others)


def _regulated(parts: Sequence[Component]) -> dict[str, float]:
    """The output of each fixed regulator, such as a 7812 or an AMS1117-3.3."""
    levels = dict[str, float]()
    for one in parts:
        if "Regulator" in one.kind and (match := _REGULATOR.fullmatch(one.value)):
            volts = int(match[2]) * (1 if match[1] == "8" else -1) if match[1] else float(f"{match[3]}.{match[4]}")
            levels |= {one.nets[pin]: volts for pin, (name, _) in one.pins.items() if re.fullmatch("V?O(UT)?", name)}
    return levels


def _is_feed(one: Component) -> bool:
    if one.letters == "R" and (value := value_of(one.value, "R")) and "{" not in value:
        return parse_value(value) <= _FEED_OHMS
    return len(one.nets) == 2 and one.letters in ("L", "FB", "F", "NT")
