"""Cut a text file into cells, and read its numbers, whichever separator and decimal mark it was saved with."""

import csv
import math
import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from spice.errors import SpecError

MOST_ROWS = 250_000
MOST_COLUMNS = 100
LONGEST_LINE = 10_000
_SAMPLE = 200  # About this many lines settle which separator a file has.
_SEPARATORS = ("\t", ";", "|", " ", ", ", ",")
_COMMENT = re.compile(r"""[\s"]*(?!#[A-Z/0]+[!?]|#N/A)(?:[*#!%]|//|;+\s*[^\W\d_])""")
_NUMBER = re.compile(
    r"'?([-+]?(?:\d{1,3}(?:[ '’]\d{3})+(?:[.,]\d*)?|[.,]?\d[\d.,]*))([eE][-+]?\d{1,3})? ?"
    r"([kKMG]?[hH][zZ]|[kKMG]|[dD][bB]\w{0,3}|°|\ufffd|[dD]eg)?"
)
_LOOSE_UNIT = re.compile(r"(?<=\d) (?=[kMG]?Hz\b|dB\b|deg\b|°)", re.IGNORECASE)
_GAP = re.compile(r"|-|[-+]?(?:nan|inf)|n/?a|#n/a|#[a-z/0]+[!?]|null|none", re.IGNORECASE)
_PREFIXES = {"k": 1e3, "K": 1e3, "M": 1e6, "G": 1e9}
_SPELLINGS = str.maketrans({"\u2212": "-", "\u2013": "-", "\u00a0": " ", "\u202f": " ", "\u2009": " "})
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}


class Row(NamedTuple):
    """`line` counts from 1."""

    line: int
    cells: list[str]


def is_comment(line: str) -> bool:
    return bool(_COMMENT.match(line))


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def is_gap(cell: str) -> bool:
    """True for the ways to write that there is no reading."""
    return bool(_GAP.fullmatch(cell))


def unit_of(cell: str) -> str:
    match = _NUMBER.fullmatch(cell)
    return (match and match[3]) or ""


def lines_of(text: str) -> list[str]:
    if text.count("\n") > MOST_ROWS:
        raise SpecError(f"it has over {MOST_ROWS:,} lines, which is the limit. Export fewer points.")
    lines = text.translate(_SPELLINGS | _FULL_WIDTH).split("\n")
    if (long := next((k for k, line in enumerate(lines, 1) if len(line) > LONGEST_LINE), None)) is not None:
        raise SpecError(f"line {long} is over the limit of {LONGEST_LINE:,} characters. Put each frequency on a line.")
    return lines


def split(line: str, separator: str) -> list[str]:
    if separator == " ":
        cells = _LOOSE_UNIT.sub("", line).split()
    elif '"' in line:
        cells = next(csv.reader([line], delimiter=separator[0], skipinitialspace=True))
    else:
        cells = line.split(separator)
    return [cell.strip().strip('"') for cell in cells]


def separator_of(lines: Sequence[str]) -> str:
    """The one that cuts the most lines into nothing but numbers. In a tie, a comma is taken for a decimal mark."""
    data = [line for line in lines if re.search(r"\d", line) and not is_comment(line)]

    def numbers(line: str, separator: str) -> float:
        cells = [cell for cell in split(line, separator) if cell]
        count = sum(is_number(cell) and not cell.endswith(",") for cell in cells)
        return count / len(cells) if count > 1 else 0

    sample = data[:: 1 + len(data) // _SAMPLE]
    return max(_SEPARATORS, key=lambda separator: sum(numbers(line, separator) for line in sample))


def decimal_mark(cells: Iterable[str]) -> str:
    """The mark that these numbers show to be the decimal one. In `1,250` alone, a comma could be either."""
    doubtful = ""
    for match in filter(None, map(_NUMBER.fullmatch, cells)):
        marks = re.findall(r"[.,]", digits := match[1].lstrip("+-"))
        if not marks:
            continue
        if match[2] or not re.fullmatch(rf"[1-9]\d{{0,2}}(\{marks[0]}\d{{3}})+", digits):
            return str(marks[-1])
        if marks[1:]:
            return "," if marks[0] == "." else "."
        doubtful = match[0] if "," in marks else doubtful
    if doubtful:
        raise SpecError(
            f"{doubtful} could have a decimal comma or a thousands separator. Save it with decimal points, and with no "
            "separators within numbers."
        )
    return "."


def number(cell: str, mark: str, line: int) -> float:
    """Its value, with any prefix such as the k of kHz. A gap is NaN."""
    if is_gap(cell):
        return math.nan
    if match := _NUMBER.fullmatch(cell):
        whole, _, fraction = match[1].partition(mark)
        grouped = re.fullmatch(r"[-+]?(\d*|[1-9]\d{0,2}([., '’]\d{3})+)", whole)
        if grouped and (fraction.isdecimal() or not fraction):
            digits = re.sub(r"[., '’]", "", whole)
            return float(f"{digits}.{fraction}{match[2] or ''}") * _PREFIXES.get((match[3] or " ")[0], 1)
    name = "comma" if mark == "," else "point"
    raise SpecError(f"line {line} has {cell!r:.40}, which is no number with a decimal {name}. Mend it, or delete it.")
