"""Read an equaliser's preset, as AutoEq, Equalizer APO and REW write it, into the table of its analog response."""

import math
import re
from collections.abc import Sequence

import numpy as np

from spice.errors import SpecError
from synth.spec.section import Section
from synth.spec.tables import cells
from synth.spec.tables.table import Table

MOST_FILTERS = 100
_AUDIO = (20.0, 20e3)
_POINTS = 960  # That is 96 to the octave.
_FLAGS = re.IGNORECASE | re.MULTILINE
_PRESET = re.compile(r'^[ \t"]*(filter[ \t,;]*\d*[ \t]*:[\s,;]*(on|off)\b|graphiceq[ \t]*:)', _FLAGS)
_FILTER = re.compile(r"filter ?\d* ?: ?(on|off)\b ?(\w*)(.*)", _FLAGS)
_VALUE = r"([-+]?[.,]?\d[\d.,]*)"
_SETTING = re.compile(rf" (fc|gain|q|bw oct) {_VALUE} ?(khz|hz|db)?", _FLAGS)
_UNFOLLOWED = re.compile(
    r"(include|convolution|copy|if|eval|graphiceq) ?:|channel ?: ?(?!all)\w|filter ?\d* ?:", _FLAGS
)
_STRAY = re.compile(r"\bon \w+ fc \d|preamp ?:", _FLAGS)
_KINDS = {
    **dict.fromkeys(("PK", "PEQ", "MODAL"), "peak"),
    **dict.fromkeys(("LS", "LSC", "LSQ"), "lowshelf"),
    **dict.fromkeys(("HS", "HSC", "HSQ"), "highshelf"),
    **dict.fromkeys(("LP", "LPQ"), "lowpass"),
    **dict.fromkeys(("HP", "HPQ"), "highpass"),
}


def is_preset(text: str) -> bool:
    return bool(_PRESET.search(text))


def read_preset(lines: Sequence[str], origin: str) -> Table:
    """A spreadsheet may have put quotes around a line, or separators between its words."""
    plain = [" ".join(re.sub(r'[";]|,(?!\d)|(?<!\d),', " ", line.partition("#")[0]).split()) for line in lines]
    used = [line for line in plain if re.match(r"(filter ?\d*|preamp|graphiceq) ?:", line, _FLAGS)]
    mark = cells.decimal_mark(cell for line in used for cell in re.findall(_VALUE, line))
    if sum(map(bool, map(_FILTER.match, used))) > MOST_FILTERS:
        raise SpecError(f"it has over {MOST_FILTERS} filters, which is the limit.")
    graphic = next((k for k, line in enumerate(plain, 1) if line.lower().startswith("graphiceq")), None)
    hz, db = np.geomspace(*_AUDIO, _POINTS), np.zeros(_POINTS)
    if graphic:
        values = [cells.number(cell, mark, graphic) for cell in plain[graphic - 1].partition(":")[2].split()]
        points = Table.of(values[::2], values[1::2], f"line {graphic}")
        hz, db = np.array(points.hz), np.array(points.db)
    for k, line in enumerate(plain, 1):
        if line.lower().startswith("preamp"):
            db += cells.number(line[len("preamp") :].strip(": "), mark, k)
        elif match := _FILTER.match(line):
            if match[1].lower() == "on" and match[2].lower() != "none":
                db += 20 * np.log10(np.abs(_section(match[2].upper(), match[3], mark, k).response(hz)))
        elif (_UNFOLLOWED.match(line) or _STRAY.search(line)) and k != graphic:
            raise SpecError(f"line {k} is {line!r:.60}, which cannot be followed. Keep the filters of one channel.")
    return Table.of(hz, db, origin)


def _section(name: str, settings: str, mark: str, line: int) -> Section:
    """Fc is the middle of a peak or of a shelf's slope, as in Bristow-Johnson's Audio EQ Cookbook."""
    if name not in _KINDS or _SETTING.sub("", settings).strip():
        raise SpecError(
            f"line {line} has the filter {name + settings!r:.60}. The kinds that are read are {', '.join(_KINDS)}, "
            "with Fc, Gain, and Q or BW Oct."
        )
    given = {key.lower(): cells.number(x + unit, mark, line) for key, x, unit in _SETTING.findall(settings)}
    kind = _KINDS[name]
    if 0 < given.get("bw oct", 0) < 20:
        given["q"] = 0.5 / math.sinh(given["bw oct"] * math.log(2) / 2)
    needed = ["fc"] if kind.endswith("pass") else ["fc", "gain", "q"] if kind == "peak" else ["fc", "gain"]
    if missing := [key.capitalize() for key in needed if key not in given]:
        raise SpecError(f"line {line} has no {' and no '.join(missing)}: add it.")
    try:
        if kind.endswith("pass"):
            return Section(kind, given["fc"], given.get("q", math.sqrt(0.5)))
        if abs(given["gain"]) < 0.01:
            return Section("gain")
        return Section(kind, given["fc"], given.get("q", math.sqrt(0.5)), boost=given["gain"])
    except SpecError as error:
        raise SpecError(f"line {line}: {error}") from None
