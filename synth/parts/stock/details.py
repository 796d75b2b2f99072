"""What a row says besides the value: the material, the package, the rating, its numbers and its price."""

import re
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

from spice import catalogue
from spice.text import printable
from synth.parts import packages
from synth.parts.component import MATERIALS
from synth.parts.kinds import KINDS
from synth.parts.stock.cells import BLANK

_LONGEST = 60  # No maker's name and no ordering number has more characters.
_LONGEST_WORDS = 400  # So many characters of a row's words are searched.
_HIGHEST_PRICE = 1e6
_MATERIALS = {  # The first that a row names is its material.
    "R": {
        "thin film": "thin[- ]?film|薄膜",
        "thick film": "thick[- ]?film|厚膜",
        "metal film": "metal[- ]?(?:film)?(?![a-z])",
        "carbon film": "carbon",
        "wire-wound": "wire[- ]?wound",
    },
    "C": {
        **{name: name.lower() for name in MATERIALS if name.startswith("X")},
        "C0G": "c[0o]g|np[0o]",
        "PPS": "pps|polyphenylene",
        "PP": "pp(?![a-z])|polyprop|[fm]kp|cbb",
        "PET": "pet(?![a-z])|polyester|mylar|[fm]k[st]",
        "film": "film",
    },
}
_PATTERNS = {
    kind: [(MATERIALS[name], re.compile(rf"(?<![a-z])(?:{words})")) for name, words in named.items()]
    for kind, named in _MATERIALS.items()
}
_OTHER_CLASS_2 = re.compile(r"(?<![a-z])x[5-8][rstp](?![a-z])")
_VOLTS = re.compile(r"(?<![\w.])(\d{1,4}(?:[.,]\d+)?) ?(k?)v(?:dc)?(?![a-z\d])")
_V_FOR_POINT = re.compile(r"(?<![\w.])(\d{1,2})v(\d)(?![a-z\d])")  # This is how 6V3 says 6.3 V.
_HENRIES = re.compile(r"(?<![\w.,±])(?<!\+/-)(\d{1,4}(?:\.\d{1,2})?) ?([nuμm])H(?![A-Za-z\d])")
_EXPONENTS = {"n": -9, "u": -6, "μ": -6, "m": -3}
# A supplier may give a price for each quantity, as in `1-199:0.0027,200-:0.001`. The first is for one board.
_PRICE = re.compile(r"(?:\d+-\d*:)?(?:US ?)?\$? ?(\d{0,5}\.?\d+(?:[eE]-\d+)?)(?: ?(?:\$|USD))?(?:,\d+-\d*:.*)?")


def of_part(kind: str, named: Mapping[str, str], words: Sequence[str]) -> dict[str, Any]:
    """Keywords of `StockItem`. `named` holds the cells under known headings, and `words` the rest of the row."""
    text = " | ".join(words)[:_LONGEST_WORDS]
    lower = text.lower()
    found = numbers(named) | {"package": _package(_cell(named, "package"), text)}
    found["material"] = _material(kind, named.get("material", "").lower()) or _material(kind, lower)
    return found | {"volts": _volts(named.get("volts", "").lower(), lower) if kind == "C" else None}


def of_opamp(named: Mapping[str, str]) -> dict[str, Any] | None:
    """Keywords of `StockItem`, if the maker's number is that of an op-amp in the catalogue."""
    found = numbers(named)
    return found | {"package": _cell(named, "package")} if _opamp_names().match(found["mpn"]) else None


def henries(value: str, words: Sequence[str]) -> float | None:
    """An inductor's value, if its own cell or else the rest of its row gives just one."""
    if bare := re.fullmatch(r"(\d{1,4}(?:\.\d{1,2})?) ?([nuμ])|(\d{1,3})([nuμ])(\d)H?", value):
        value = f"{bare[1]}{bare[2]}H" if bare[1] else f"{bare[3]}.{bare[5]}{bare[4]}H"
    for text in (value, " | ".join(words)[:_LONGEST_WORDS]):
        if found := {
            float(f"{number}e{_EXPONENTS[prefix]}") for number, prefix in _HENRIES.findall(text[:_LONGEST_WORDS])
        }:
            low, high = KINDS["L"].widest
            return found.pop() if len(found) == 1 and low <= min(found) <= high else None
    return None


def numbers(named: Mapping[str, str]) -> dict[str, Any]:
    """A price in another currency, or one that can be read in two ways, is left out."""
    price = _PRICE.fullmatch(named.get("price", ""))
    found: dict[str, Any] = {key: _cell(named, key) for key in ("maker", "mpn", "supplier_part")}
    dollars = min(float(price[1]), _HIGHEST_PRICE) if price else 0
    return found | {"price": dollars or None}


@cache
def _opamp_names() -> re.Pattern[str]:
    names = "|".join(re.escape(name) for entry in catalogue.entries().values() for name in entry.packages)
    return re.compile(rf"(?:{names})(?!\d)", re.IGNORECASE)


def _cell(named: Mapping[str, str], key: str) -> str:
    text = " ".join(printable(named.get(key, "")).split())[:_LONGEST]
    return "" if text.lower() in BLANK else text


def _package(own: str, text: str) -> str:
    if own:
        return packages.chip_size(own) or own
    return packages.chip_size(text) or packages.leaded_words(text)


def _material(kind: str, text: str) -> str:
    found = next((name for name, pattern in _PATTERNS.get(kind, ()) if pattern.search(text)), "")
    return found or (MATERIALS["X5R"] if kind == "C" and _OTHER_CLASS_2.search(text) else "")


def _volts(own: str, text: str) -> float | None:
    """From the rating's own cell, which may be a bare number, or else from the rest of the row."""
    own, text = (_V_FOR_POINT.sub(r"\1.\2v", words.replace("_", " ")) for words in (own, text))
    if not (match := _VOLTS.search(f"{own}v" if own[-1:].isdigit() else own) or _VOLTS.search(text)):
        return None
    return float(match[1].replace(",", ".")) * (1000 if match[2] else 1) or None
