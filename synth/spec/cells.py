"""The value, quantity and tolerance in a stock file's cells. What could be read in two ways is refused."""

import re
from contextlib import suppress

from spice.errors import SpecError
from spice.values import format_value, parse_value
from synth.spec.component import UNITS, WIDEST, parse_tolerance

NOUNS = {"R": "resistor", "C": "capacitor"}
_DIGITS = re.compile(r"(\d+(?:[.,' ]\d+)*)(.*)", re.DOTALL)
_PREFIXED = re.compile(r"\s*[pnuμmkg]", re.IGNORECASE)
_TOLERANCE = re.compile(r"(?:±|\+/?-)?\s*([\d.,e-]+)\s*(%?)", re.IGNORECASE)
# What follows a value in a parts list and does not change it: voltage, power, dielectric, package, material.
_RATING = re.compile(
    r"[\d.,/]+\s*(k?v(dc|ac)?|m?w|ppm)|\d+v\d|[cn][0op][g0o]|[xyz]\d[rstuv]|0[1-8]0[1-5]|12(06|10)|2010|2512"
    r"|smd|tht|mlcc|mk[pst]|film|metal|carbon|ceramic|tantalum|electrolytic",
    re.IGNORECASE,
)


def _plain(text: str, decimal_point: bool) -> str:
    """The text with a decimal point and no thousands marks. `decimal_point` says that 4.700k is 4.7k in this file."""
    if not (match := _DIGITS.fullmatch(text)):
        return text
    digits, rest = match.groups()
    if re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", digits) and not re.match(r"[eE][-+]?\d", rest):
        if decimal_point and "." in digits and _PREFIXED.match(rest):
            return text
        whole, part = re.split("[.,]", digits)
        raise SpecError(
            f"{text!r} can be read in two ways: write {whole}{part}{rest}, or {whole}.{part}0{rest} for the fraction."
        )
    if grouped := re.fullmatch(r"([1-9]\d{0,2}([.,' ])\d{3}(?:\2\d{3})*)((?!\2)[.,]\d+)?", digits):
        digits = grouped[1].replace(grouped[2], "") + (grouped[3] or "")
    return digits.replace(",", ".") + rest


def kind_by_unit(text: str) -> str | None:
    """`R` or `C`, where the value's prefix or unit leaves no doubt."""
    if re.match(r"[\d.,' ]*\d\s*([pnuμ]\d*\s*f?|m?f)(?![a-z])", text, re.IGNORECASE):
        return "C"
    if re.match(r"[\d.,' ]*\d\s*(([kKMRr]|(?i:meg))(?![a-zA-Z])|(?i:(meg|[kmg])?\s*(ω|ohm)))", text):
        return "R"
    return None


def read_value(text: str, kind: str, decimal_point: bool) -> tuple[float, float | None]:
    """Ohms or farads, and the tolerance if the cell gives one, from such as `4k7` or `100nF/50V 5%`."""
    first, *after = re.split(r"(?:[\s_]|/(?!\d+\s*[wW])|,(?!\d))+(?=[±+]|\d|[a-zA-Z][\w]{2})(?!(?i:meg|k?ohm))", text)
    while after and re.fullmatch(r"[\d ]+", first) and re.match(r"\d{3}", after[0]) and not _RATING.fullmatch(after[0]):
        first += f" {after.pop(0)}"  # 4 700
    tolerances = [read_tolerance(word, kind) for word in after if word.endswith("%")]
    if stray := [word for word in after if not word.endswith("%") and not _RATING.fullmatch(word)]:
        raise SpecError(f"{stray[0]!r} in {text!r} is no rating or tolerance: move it to a column of its own.")
    number = _plain(first, decimal_point)
    if re.fullmatch(r"[\d.]+\s*m\d*", number):
        options = "M for mega, or mΩ" if kind == "R" else "u for micro, or mF"
        raise SpecError(f"the m in {first!r} can be read in two ways: write {options} for milli.")
    value = parse_value(number, UNITS[kind], f"the {NOUNS[kind]}")
    with suppress(ValueError):
        if kind == "C" and float(number) >= 1e-4:  # only a smaller one is plainly in farads
            raise SpecError(f"the capacitor {first!r} has no prefix: add p, n or u, as in 100n.")
    low, high = WIDEST[kind]
    if not low <= value <= high and (value or kind == "C"):
        limits = " to ".join(format_value(x, UNITS[kind]) for x in (low, high))
        raise SpecError(f"{first!r} is no {NOUNS[kind]} from {limits}: check its prefix.")
    return value, max(tolerances, default=None)


def read_quantity(text: str) -> int:
    match = re.fullmatch(r"(\d{1,9})(?:\.0*)?\s*(?:x|pcs?\.?|pieces?)?", _plain(text, False), re.IGNORECASE | re.ASCII)
    if not match:
        raise SpecError(f"the quantity is {text!r}: give a whole number, or leave it empty for plenty.")
    return int(match[1])


def read_tolerance(text: str, kind: str) -> float:
    """`5%`, `5` and `0.05` are the same. Parts of both 10% and 0.1% exist, so a bare `0.1` needs more."""
    if not (match := _TOLERANCE.fullmatch(text)):
        raise SpecError(f"the tolerance is {text!r}: write it like 5%.")
    number = match[1].replace(",", ".")
    if match[2] or (bare := parse_value(number, "", "the tolerance")) >= 1:
        return parse_tolerance(f"{number}%", "the tolerance")
    if bare > (0.05 if kind == "R" else 0.2):
        raise SpecError(f"the tolerance {text!r} can be read in two ways: write {100 * bare:g}% or {bare:g}%.")
    return parse_tolerance(bare, "the tolerance")
