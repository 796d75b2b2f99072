"""The bodies that resistors, capacitors and inductors come in, and their footprints in KiCad's standard library."""

import re
from typing import NamedTuple

from synth.parts.kinds import KINDS

THROUGH_HOLE = "through-hole"
SURFACE_MOUNT = "surface-mount"
CHIPS = {  # Each size in inches has another name in millimetres.
    "0201": "0603",
    "0402": "1005",
    "0603": "1608",
    "0805": "2012",
    "1206": "3216",
    "1210": "3225",
    "1812": "4532",
}
_CHIP = re.compile(rf"(?<![\d.])({'|'.join(CHIPS)})(?!\d| ?(?:metric|ω|ohm|[pn][fh]))", re.IGNORECASE)
_LEADED = re.compile(
    r"(?<![a-z])(?:tht?|pth|through[- ]?hole|axial|radial|dis[ck]|box|p?dip)(?![a-z])|插件", re.IGNORECASE
)
_PITCH = re.compile(r"(?<![a-z])(?:pitch|p) ?=? ?(\d{1,2}(?:\.\d+)?) ?mm", re.IGNORECASE)
_SMALL_BOX = "FKS2_FKP2_MKS2_MKP2"
_BOX_SERIES = {5: _SMALL_BOX, 10: "FKS3_FKP3_MKS4", 15: "FKS3_FKP3"}  # These are KiCad's names for them, by pitch.
_WIDE_BOXES = {7.5: (10.3, 7.2), 10: (13, 8), 15: (18, 11), 22.5: (26.5, 10.5), 27.5: (31.5, 17), 37.5: (41.5, 24)}
_MOST_CHIP_HENRIES = 470e-6


class Case(NamedTuple):
    """A package, and its footprint."""

    name: str
    footprint: str

    @property
    def mounting(self) -> str:
        return THROUGH_HOLE if re.match(r"\w+_(THT|DIP):", self.footprint) else SURFACE_MOUNT

    @property
    def size(self) -> str:
        """That of a chip. Empty for any other part."""
        return self.name.removeprefix("SMD ") if self.name.startswith("SMD ") else ""


CORE = Case("radial 12 mm, pitch 5 mm", "Inductor_THT:L_Radial_D12.0mm_P5.00mm_Fastron_11P")


def chip(kind: str, size: str) -> Case:
    return Case(f"SMD {size}", f"{KINDS[kind].chip}_{size}_{CHIPS[size]}Metric")


def axial(kind: str) -> Case:
    return Case("axial", KINDS[kind].axial)


def box(length: float, width: float, pitch: float) -> Case:
    """A film capacitor. Its sizes are in millimetres."""
    series = "" if (length, width) == (7.2, 6) else f"_{_BOX_SERIES.get(int(pitch), 'MKS4')}"
    footprint = f"Capacitor_THT:C_Rect_L{length:.1f}mm_W{width:.1f}mm_P{pitch:.2f}mm{series}"
    return Case(f"box {length:g} x {width:g} mm, pitch {pitch:g} mm", footprint)


def radial(pitch: float) -> Case:
    """A ceramic capacitor with wires."""
    body = "D5.1mm_W3.2mm" if pitch == 5 else "D5.0mm_W2.5mm"
    return Case(f"radial, pitch {pitch:g} mm", f"Capacitor_THT:C_Disc_{body}_P{pitch:.2f}mm")


def can(diameter: float, pitch: float, prefix: str = "CP", height: str = "") -> Case:
    """An electrolytic capacitor."""
    footprint = f"Capacitor_THT:{prefix}_Radial_D{diameter:.1f}mm_{height}P{pitch:.2f}mm"
    return Case(f"radial {diameter:g} mm, pitch {pitch:g} mm", footprint)


def coil(henries: float, leaded: bool) -> Case:
    """An inductor of no known series. The larger it is, the larger its core."""
    if henries > _MOST_CHIP_HENRIES:
        return CORE
    return axial("L") if leaded else chip("L", "1210" if henries >= 1e-6 else "0805")


def chip_size(text: str) -> str:
    """The size that these words name, as in `R_0603_1608Metric`. Empty if they name none."""
    return match[1] if (match := _CHIP.search(text)) else ""


def leaded_words(text: str) -> str:
    """Those of these words that say that a part has wires, and how far apart. Empty if none does."""
    return " ".join(match[0] for match in (_LEADED.search(text), _PITCH.search(text)) if match)


def described(kind: str, text: str) -> Case | None:
    """The case that a parts list names, or one that is wide enough to stand for it. None if the words do not tell."""
    if size := chip_size(text):
        return chip(kind, size)
    if not leaded_words(text):
        return None
    if kind == "R" or "axial" in text.lower():
        return axial(kind)
    if kind != "C" or not (match := _PITCH.search(text)):
        return None
    pitch = round(float(match[1]) / 2.5) * 2.5  # A pitch of 5.08 mm fits the holes for 5 mm.
    if pitch in _WIDE_BOXES:
        return box(*_WIDE_BOXES[pitch], pitch)
    return {2.5: radial(2.5), 5: box(7.2, 7.2, 5)}.get(pitch)
