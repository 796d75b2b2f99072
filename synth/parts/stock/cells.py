"""The value, quantity and tolerance in a stock file's cells. What could be read in two ways is refused."""

import re

from spice.circuit import PARTS
from spice.errors import SpecError
from spice.values import format_value, parse_value
from synth.parts.component import UNITS, parse_tolerance
from synth.parts.kinds import KINDS

NOUNS = {kind: PARTS[kind].noun for kind in "RC"}  # These are the kinds that a design takes from a stock.
BLANK = ("", "~", "-", "n/a", "?")  # A cell that holds one of these says nothing.
_DIGITS = re.compile(r"(\d+(?:[.,' ]\d+)*)(.*)", re.DOTALL)
_LONGEST = 100
# What parts a value from its ratings: not the slash of 1/4W, nor the spaces of `4 700` and `4.7 kOhm`.
_GAP = re.compile(r"(?!(?<=\d) \d{3}(?![\dVv]))(?:[\s_]|/(?!\d+ ?[wW])|,(?!\d))+(?=[±+\d]|\w{3})(?!(?i:meg|[km]?ohm))")
_PREFIXED = re.compile(r"\s*[pnuμmkg]", re.IGNORECASE)
_TOLERANCE = re.compile(r"(?:±|\+/?-)?\s*([\d.,e-]+)\s*(%?)", re.IGNORECASE)
_LETTERS = {"F": 0.01, "G": 0.02, "J": 0.05, "K": 0.1, "M": 0.2}  # These are the tolerance codes of IEC 60062.
# What follows a value in a parts list and does not change it: voltage, power, dielectric, package, material.
RATING = re.compile(
    r"[\d.,/]+\s*(k?v(dc|ac)?|m?w|ppm)|\d+v\d|[cn][0op][g0o]|[xyz]\d[rstuv]|0[1-8]0[1-5]|12(06|10)|2010|2512"
    r"|sm[dt]|tht?|pth|chip|axial|radial|dis[ck]|box|mlcc|[fm]k[pst]|film|thin|thick|metal|carbon|cer|ceramic|mica|mylar"
    r"|poly\w+|tantalum|electrolytic|watts?|[\d.]+mm",
    re.IGNORECASE,
)


def _plain(text: str, decimal_point: bool) -> str:
    """The text with a decimal point and no thousands marks. `decimal_point` says that 4.700k is 4.7k in this file."""
    if not (match := _DIGITS.fullmatch(text)):
        return text
    digits, rest = match.groups()
    if re.match(r"[eE][-+]?\d", rest):
        return digits.replace(",", ".") + rest
    if re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", digits):
        if decimal_point and "." in digits and _PREFIXED.match(rest):
            return text
        whole, part = re.split("[.,]", digits)
        fraction = f"{whole}.{part}0" if part[-1] != "0" else f"{float(f'{whole}.{part}'):g}"
        raise SpecError(f"{text!r} can be read in two ways: write {whole}{part}{rest} or {fraction}{rest}.")
    if grouped := re.fullmatch(r"([1-9]\d{0,2}([.,' ])\d{3}(?:\2\d{3})*)((?!\2)[.,]\d+)?", digits):
        digits = grouped[1].replace(grouped[2], "") + (grouped[3] or "")
    return digits.replace(",", ".") + rest


def kind_by_unit(text: str) -> str | None:
    """`R` or `C`, where the value's prefix or unit leaves no doubt."""
    text = text[:_LONGEST]
    if re.match(r"0\d|\d{4,}[a-zA-Z]\d|\d+[a-zA-Z]\d{3}", text):  # This is a part number, such as 006P or 1N4148.
        return None
    if re.match(r"[\d.,' ]*\d\s*([pnuμ]\d*\s*f?|m?f)(?![a-z])", text, re.IGNORECASE):
        return "C"
    if re.match(r"[\d.,' ]*\d\s*(([kKMRr]|(?i:meg))(?![a-zA-Z])|(?i:(meg|[kmg])?\s*(ω|ohm)))", text):
        return "R"
    return None


def read_value(text: str, kind: str, decimal_point: bool) -> tuple[float, float | None]:
    """Ohms or farads, and the tolerance if the cell gives one, from such as `4k7` or `100nF/50V 5%`."""
    if not 0 < len(text) <= _LONGEST:
        raise SpecError(f"the {NOUNS[kind]} has {'too long a' if text else 'no'} value: write it like 4.7k or 10n.")
    first, *after = _GAP.split(text.replace("+/-", "±"))
    tolerances = [read_tolerance(word, kind) for word in after if word.endswith("%")]
    if stray := [word for word in after if not word.endswith("%") and not RATING.fullmatch(word)]:
        raise SpecError(f"{stray[0]!r} in {text!r} is no rating or tolerance: move it to a column of its own.")
    number = _plain(first, decimal_point)
    if re.fullmatch(r"0\d{3}", number):
        raise SpecError(f"{first!r} looks like a package's size: write the value with its unit.")
    if re.fullmatch(r"[\d.]+\s*m\d*", number):
        options = "M for mega, or mΩ" if kind == "R" else "u for micro, or mF"
        raise SpecError(f"the m in {first!r} can be read in two ways: write {options} for milli.")
    value = parse_value(number, UNITS[kind], f"the {NOUNS[kind]}")
    # Only a smaller one is plainly in farads.
    if kind == "C" and re.fullmatch(r"[-+.\deE]+", number) and value >= 1e-4:
        raise SpecError(f"the capacitor {first!r} has no prefix: add p, n or u, as in 100n.")
    low, high = KINDS[kind].widest
    if not low <= value <= high and (value or kind == "C"):
        limits = " to ".join(format_value(x, UNITS[kind]) for x in (low, high))
        raise SpecError(f"{first!r} is no {NOUNS[kind]} from {limits}: check its prefix.")
    return value, max(tolerances, default=None)


def read_quantity(text: str, decimal_point: bool) -> int:
    """A count is whole, so `1,200` is in thousands. Only `1,000` could be one, in a file with decimal commas."""
    number = re.sub(r"^(~|>=?|≥|ca\.|x) ?|\+$", "", text[:_LONGEST])
    if scaled := re.fullmatch(r"(\d{1,6}\.\d{1,4}) k", number):  # A workbook's format may show it so.
        return round(1000 * float(scaled[1]))
    thousands = re.match(r"[1-9]\d{0,2}([.,])(\d{3})(?![\d.,eE])", number)
    if thousands and (int(thousands[2]) or (decimal_point and thousands[1] == ",")):
        number = number.replace(thousands[1], "", 1)
    number = _plain(number, False)
    match = re.fullmatch(r"(\d+\.?\d*(?:e\+?\d\d?)?)\s*(?:x|pcs?\.?|pieces?)?", number, re.IGNORECASE | re.ASCII)
    if not match or float(match[1]) % 1 or float(match[1]) > 1e9:
        raise SpecError(f"the quantity is {text!r:.60}: give a whole number, or leave it empty for plenty.")
    return int(float(match[1]))


def read_tolerance(text: str, kind: str) -> float:
    """`5%`, `5` and `0.05` are the same. Parts of both 10% and 0.1% exist, so a bare `0.1` needs more."""
    if text in _LETTERS:
        return _LETTERS[text]
    if not (match := _TOLERANCE.fullmatch(text[:_LONGEST])):
        raise SpecError(f"the tolerance is {text!r}: write it like 5%.")
    number = match[1].replace(",", ".")
    if match[2] or (bare := parse_value(number, "", "the tolerance")) >= 1:
        return parse_tolerance(f"{number}%", "the tolerance")
    if bare > (0.05 if kind == "R" else 0.2):
        raise SpecError(f"the tolerance {text!r} can be read in two ways: write {100 * bare:g}% or {bare:g}%.")
    return parse_tolerance(bare, "the tolerance")
