"""Lines for a board's parts that have no model: potentiometers, switches, jumpers, links, packs and diodes.

Each function adds a symbol's lines and returns True, or returns False if the symbol is not of its kind. A line's name
starts with `R_`, which marks a resistor that is not bought by its value. `setting` is what the user said of the part.
"""

import re
from collections.abc import Sequence

from spice.errors import SpecError
from spice.schematics.drawn import Drawn, Remark
from spice.schematics.kicad_symbols import Component, value_of, value_within
from spice.values import parse_value

_CLOSED = 1e-3  # A closed contact has so many ohms.
_POT = re.compile(r"pot|trim|variable", re.IGNORECASE)
_TAPER = re.compile(r"^[ABCW][ -]?(?=\d)|(?<=[kKM])[ -]?[ABCW]$")
_LINK = re.compile(r"ferrite|bead|fuse|net.?tie", re.IGNORECASE)
# For each symbol, the common pin of each pole, and then the pin of each throw. The first throw is as it is drawn.
_THROWS = {
    r"(SW_\w*[SD]PDT|(Solder)?Jumper_3)\w*": ("2 1 3", "5 4 6"),
    r"SW_[SD]P3T\w*": ("3 1 2 4", "7 5 6 8"),
}
# The anode and the cathode of each diode in a pair. The names of their pins in KiCad's library are not all right.
_PAIRS = {
    r"BAV1?99.*|BAT54S.*|BAS[47]0-04.*|MMBD7000.*|D_.*Dual_Series_AKC.*": ("13", "32"),
    r"BAV70.*|BAT54C.*|BAS[47]0-05.*|D_.*Dual_CommonCathode_AAK.*": ("13", "23"),
    r"BAW56.*|BAT54A.*|BAS[47]0-06.*|D_.*Dual_CommonAnode_KKA.*": ("31", "32"),
}
# A diode's saturation current, in amperes, sets its knee. The first pattern that its name holds gives it.
_SATURATION = {"LED": 1e-30, r"Schottky|BAT|BAS[47]0|1N5[78]|SS\d": 1e-11, "": 1e-14}


def add_part(drawn: Drawn, one: Component, setting: object) -> bool:
    return any(add(drawn, one, setting) for add in (_potentiometer, _switch, _link, _feedthrough, _pack, _diode))


def _resistor(drawn: Drawn, one: Component, a: str, b: str, ohms: float = _CLOSED) -> None:
    if {a, b} <= one.nets.keys() and one.nets[a] != one.nets[b]:
        drawn.add(f"R_{one.name}_{a}{b} {one.nets[a]} {one.nets[b]} {max(ohms, _CLOSED):.9g}")


def _remark(drawn: Drawn, one: Component, note: str, caveat: str = "", unjudged: str = "") -> bool:
    drawn.remarks.append(Remark(tuple(one.nets.values()), note, caveat, unjudged))
    return True


def _potentiometer(drawn: Drawn, one: Component, setting: object) -> bool:
    pins = sorted(one.nets.keys() - {"MP"})
    if one.letters in ("C", "L") or not (_POT.search(one.shape) or one.letters in ("RV", "VR", "POT")):
        return False
    value = value_of(_TAPER.sub("", one.value.strip()), "R")
    value = value or value_within(re.sub(r".*-(?=[ABCW]\d+[kKM]$)", "", one.value), "R")  # A part number ends with it.
    gangs = pins[:3], pins[3:]
    if (
        not value
        or "{" in value
        or "varistor" in one.shape.lower()
        or "".join(pins) not in ("12", "123", "456", "123456")
    ):
        return False
    share = 0.5 if setting is None else parse_value(setting, "", one.name)
    if not 0 <= share <= 1:
        raise SpecError(f"{one.name} is set to {setting!r}: give the share of its track from pin 1, like 30%.")
    ohms = parse_value(value)
    for first, wiper, *last in filter(None, gangs):
        _resistor(drawn, one, first, wiper, share * ohms)
        _resistor(drawn, one, wiper, "".join(last), (1 - share) * ohms)
    other = f" `--set {one.name}=30%` moves it." if setting is None else ""
    return _remark(drawn, one, f"{one.name}'s wiper is taken at {share:.0%} of its {value} track.{other}")


def _switch(drawn: Drawn, one: Component, setting: object) -> bool:
    if not (re.match(r"SW_|(Solder)?Jumper", one.shape) or (one.letters in ("SW", "JP", "SJ") and len(one.nets) == 2)):
        return False
    poles = next((poles for name, poles in _THROWS.items() if re.fullmatch(name, one.shape)), ())
    positions: dict[str, Sequence[Sequence[str]]] = {"open": []}
    if poles:
        throws = [pole.split() for pole in poles]
        positions |= {throws[0][k]: [(pins[0], pins[k]) for pins in throws] for k in range(1, len(throws[0]))}
        positions |= {"closed": [("2", "1"), ("2", "3")]} if "Jumper" in one.shape else {}
    elif len(one.nets) == 2 or one.shape.startswith("SW_DPST"):
        positions["closed"] = [[*one.nets][k : k + 2] for k in range(0, len(one.nets) - 1, 2)]
    else:
        return False
    is_jumper, bridged = not one.shape.startswith("SW") and one.letters != "SW", re.search("Bridged|_NC", one.shape)
    as_drawn = "closed" if bridged and (not poles or "123" in one.shape) else "1" if poles else "open"
    as_drawn = "open" if is_jumper and not bridged else as_drawn
    position = as_drawn if setting is None else str(setting).strip().lower()
    if position not in positions:
        raise SpecError(f"{one.name} is set to {setting!r}: choose from {', '.join(positions)}.")
    for a, b in positions[position]:
        _resistor(drawn, one, a, b)
    state = f"at pin {position}" if position.isdigit() else position
    others = "|".join(other for other in positions if other != position)
    note = f"{one.name} is taken {state}." + (f" `--set {one.name}={others}` changes that." if setting is None else "")
    return _remark(drawn, one, note, f"with {one.name} {state}" if setting is None and not bridged else "")


def _link(drawn: Drawn, one: Component, _: object) -> bool:
    if not (_LINK.search(one.shape) or one.letters in ("FB", "NT") or "@" in one.value) or len(one.nets) != 2:
        return False
    if one.letters == "L" and re.fullmatch(r"[\d.]+ ?[nuµμm]H.*", one.value):
        return False
    _resistor(drawn, one, *one.nets)  # type: ignore[arg-type]
    return _remark(drawn, one, f"{one.name} is taken as a wire, which a bead or a fuse is at low frequencies.")


def _feedthrough(drawn: Drawn, one: Component, _: object) -> bool:
    """A filter against interference, with a capacitor from its line to its middle pin."""
    is_one = re.match(r"C_Feedthrough|(EMI_)?Filter_(EMI_)?(LCL|C)$", one.shape) and [*one.nets] == ["1", "2", "3"]
    if not (is_one and (value := value_of(one.value, "C"))):
        return False
    _resistor(drawn, one, "1", "3")
    drawn.add(f"C_{one.name}_32 {one.nets['3']} {one.nets['2']} {value}")
    return _remark(drawn, one, f"{one.name} is taken as a wire with {value}F to its middle pin.")


def _pack(drawn: Drawn, one: Component, _: object) -> bool:
    """Separate resistors in one package, whose pins face each other."""
    if not ((match := re.match(r"R_Pack(\d\d)(_Split)?$", one.shape)) and (value := value_of(one.value, "R"))):
        return False
    for k in range(1, int(match[1]) + 1):
        if all(ends := [one.nets.get(str(pin), "") for pin in (k, 2 * int(match[1]) + 1 - k)]):
            drawn.add(f"{one.name}_{k} {' '.join(ends)} {value}")
    return True


def _diode(drawn: Drawn, one: Component, _: object) -> bool:
    """A plain junction, with a breakdown if its value names one. A suppressor that works both ways is left open."""
    about, by_name = f"{one.shape} {one.value}", {name.upper(): pin for pin, (name, _) in one.pins.items()}
    named = (pairs for name, pairs in _PAIRS.items() if re.fullmatch(name, one.shape) and len(one.nets) == 3)
    pairs: Sequence[Sequence[str]] = next(named, [(by_name["A"], by_name["K"])] if by_name.keys() == {"A", "K"} else [])
    is_suppressor = re.search("TVS|ESD|Power_Protection", one.kind) or by_name.keys() == {"A1", "A2"}
    if "Photo" in about or "Capacitance" in about or not (pairs or is_suppressor):
        return False
    if not pairs:
        drawn.strangers[f"{one.name} ({one.value})"] = dict.fromkeys(one.nets.values(), "input")
        return True
    model = next(f"is={amperes:g}" for name, amperes in _SATURATION.items() if re.search(name, about))
    if volts := re.search(r"(?i)(\d+(?:\.\d)?) ?V(\d?)(?!\d)", one.value) if re.search("Zener|BZ", about) else None:
        model += f" bv={volts[1]}{'.' + volts[2] if volts[2] and '.' not in volts[1] else ''}"
    for anode, cathode in pairs:
        drawn.add(f"D_{one.name}_{anode}{cathode} {one.nets[anode]} {one.nets[cathode]} junction_{one.name}")
    drawn.add(f".model junction_{one.name} D({model})")
    breaks = re.search("Zener|BZ|TVS|1N47|SM[AB]J", about) and not volts
    note = f"{one.name} is taken as a plain junction, with no capacitance or leakage."
    return _remark(drawn, one, note, unjudged=f"the breakdown of {one.name}" if breaks else "")
