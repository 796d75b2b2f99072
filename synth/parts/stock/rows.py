"""One row of a parts list, as the part that it holds."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from spice.errors import SpecError
from synth.parts.component import OPAMP, StockItem, is_class_2
from synth.parts.stock import details, wording
from synth.parts.stock.cells import BLANK, NOUNS, kind_by_unit, read_quantity, read_tolerance, read_value

_OTHER_TYPES = re.compile(r"[ldqujxyfk]|sw|rv|rn|total", re.IGNORECASE)
_UNFITTED = re.compile(
    r"\b(DN[PFI]|N[./]?C|NOPOP|(do )?not (fit|place|populate|mount)(e?d|ted)?)\b|^N[FMP]$", re.IGNORECASE
)
_NUMBER = re.compile(r"[-+eE\d.,' ]+")
_MOST_FILM = 10e-6  # Above this many farads, a capacitor is taken for film only if the list says so.
_CLASS_2_TOLERANCE = 0.1  # This is the usual one, which descriptions leave out.
_NO = ("0", "no", "n", "false")


@dataclass(frozen=True)
class Row:
    """Its cells by what they hold.

    `texts` may hold the value, the likeliest first. `others` say what the part is, and `anywhere` is the last place
    to look for its value. `kind` is what the value's heading says it is, and `usual` what the rest of the list
    suggests. `details` are the cells that tell what to order.
    """

    value: str = ""
    unit: str = ""
    type: str = ""
    reference: str = ""
    quantity: str = ""
    tolerance: str = ""
    dnp: str = ""
    fitted: str = ""
    texts: tuple[str, ...] = ()
    others: tuple[str, ...] = ()
    anywhere: tuple[str, ...] = ()
    details: Mapping[str, str] = field(default_factory=dict)
    kind: str | None = None
    usual: str | None = None

    @property
    def amount(self) -> str:
        """The value with its unit."""
        return self.value + self.unit if _NUMBER.fullmatch(self.value) else self.value

    @property
    def label(self) -> str:
        words = self.reference or (self.value and f"{self.type} {self.value}") or max((self.type, *self.texts), key=len)
        return "".join(filter(str.isprintable, words)).strip()[:30]

    @property
    def words(self) -> str:
        return " | ".join((self.type, self.value, *self.texts, *self.others))

    @property
    def is_bare(self) -> bool:
        """True for a number that nothing in its row gives a unit."""
        return bool(_NUMBER.fullmatch(self.amount)) and not (self.type or self.reference or stated_kind(self))


def kind_by_type(text: str) -> str | None:
    """`R`, `C`, `other`, or None if a type's cell says none of these."""
    if _OTHER_TYPES.fullmatch(text):
        return "other"
    return text.upper() if text.upper() in NOUNS else wording.named_kind(text)


def stated_kind(row: Row) -> str | None:
    """`R`, `C` or `other`, by the surest sign that the row has."""
    if any(map(wording.is_lookalike, (row.value, *row.texts, *row.others))) or row.reference.lower() == "total":
        return "other"
    if kind := kind_by_type(row.type):
        return kind
    if prefix := re.match(r"([A-Za-z_]+) *[\d?*]", row.reference):
        return prefix[1].upper() if prefix[1].upper() in NOUNS else "other"
    if kind := next(filter(None, map(wording.named_kind, (row.value, *row.texts))), row.kind):
        return kind
    kinds = (*map(wording.named_kind, row.others), kind_by_unit(row.amount), *map(wording.plain_kind, row.texts))
    return next(filter(None, kinds), None)


def read_row(row: Row, decimal_point: bool, mixed: bool) -> StockItem | str:
    """The row's part or, for a row that is plainly something else, what it is.

    A `mixed` list holds all sorts of things, so a row that shows no sign of a resistor or capacitor is none.
    """
    if (opamp := details.of_opamp(row.details)) and not _is_unfitted(row):
        return StockItem(OPAMP, 1.0, _quantity(row, OPAMP, decimal_point), **opamp)
    if row.type and not mixed and not kind_by_type(row.type):
        raise SpecError(f"the type is {row.type!r}: write R or C, or 'other' to leave the row out.")
    kind = stated_kind(row) or ("R" if row.usual == "R" and row.is_bare else None)
    if kind == "other" or (mixed and not kind):
        return _inductor(row, decimal_point) or row.label
    if not kind:
        raise SpecError(
            f"{row.amount!r:.60} is not plainly a resistor or a capacitor: write it like 470R, 4.7k, 1M or 10n, "
            "or give the header type,value,quantity."
        )
    if _is_unfitted(row):
        return f"{row.label} marked DNP"
    if {"bypass capacitor", "bulk capacitor"} & {row.type, *row.texts}:  # Our own BOM lists them so.
        return f"{row.label}, for bypassing"
    if kind == "C" and (why := wording.unsteady(row.words)):
        return f"{row.label}, {why}"
    if not (found := _value(row, kind, decimal_point)):
        return f"{row.label}, with no value"
    value, tolerance = found
    if not value:
        return f"{row.label}, a wire link"
    known = details.of_part(kind, row.details, (row.type, row.value, *row.texts, *row.others))
    if mixed and kind == "C" and value > _MOST_FILM and not known["material"]:
        return f"{row.label}, taken for an electrolytic"
    if row.tolerance.lower() not in BLANK:
        tolerance = max(tolerance or 0, read_tolerance(row.tolerance, kind))
    if tolerance is None:
        tolerance = _described_tolerance(row, kind, value, decimal_point)
    if tolerance is None and is_class_2(known["material"]):
        tolerance = _CLASS_2_TOLERANCE
    return StockItem(kind, value, _quantity(row, kind, decimal_point), tolerance, **known)


def _inductor(row: Row, decimal_point: bool) -> StockItem | None:
    """None for any other row. An inductor that cannot be read is left out too, since most designs have none."""
    words = (row.type, *row.texts, *row.others)
    named = row.type.upper() == "L" or re.match(r"L\d", row.reference) or wording.is_inductor(row.words)
    if not named or _is_unfitted(row) or not (value := details.henries(row.amount, words)):
        return None
    try:
        stated = row.tolerance.lower() not in BLANK
        tolerance = read_tolerance(row.tolerance, "L") if stated else wording.stated_tolerance(row.words, "L")
        known = details.of_part("L", row.details, words)
        return StockItem("L", value, _quantity(row, "L", decimal_point), tolerance, **known)
    except SpecError:
        return None


def _quantity(row: Row, kind: str, decimal_point: bool) -> int | None:
    if row.quantity.lower() in BLANK:
        return None if kind == OPAMP else _count(row.reference, kind)
    return read_quantity(row.quantity, decimal_point)


def _is_unfitted(row: Row) -> bool:
    marked = row.dnp.lower() not in (*BLANK, *_NO) or row.fitted.lower() in _NO
    cells = (*row.texts, *row.others, row.quantity, row.fitted)
    return marked or bool(_UNFITTED.search(row.value)) or any(map(_UNFITTED.fullmatch, cells))


def _value(row: Row, kind: str, decimal_point: bool) -> tuple[float, float | None] | None:
    """From the value's cell if that holds one, or else from a description. None for a row that gives none."""
    refusal = None
    if row.value or not (row.texts or row.reference):
        try:
            return read_value(row.amount, kind, decimal_point)
        except SpecError as error:
            refusal = error
        wording.refuse_count(row.value)
    for text in (row.value, *row.texts, *row.anywhere):
        if found := wording.find_value(text, kind, decimal_point):
            return found
    if refusal and not (row.reference and not re.search(r"\d", row.value)):  # A BOM's `R` or `TBD` is a blank.
        raise refusal
    return None


def _described_tolerance(row: Row, kind: str, value: float, decimal_point: bool) -> float | None:
    """A description that gives another value was copied from another part, and says nothing of this one."""
    for text in (row.type, *row.texts):
        try:
            found = wording.find_value(text, kind, decimal_point)
            own, tolerance = found or (value, wording.stated_tolerance(text, kind))
        except SpecError:
            continue
        if own == value and tolerance is not None:
            return tolerance
    return None


def _count(references: str, kind: str) -> int | None:
    """How many parts of this kind `R1, R4-R6` names; None for none."""
    spans = re.findall(rf"\b{kind}(?: *(\d{{1,6}})(?: ?- ?{kind}?(\d{{1,6}}))?\b|\?)", references, re.IGNORECASE)
    return sum(abs(int(last) - int(first)) + 1 if last else 1 for first, last in spans) or None
