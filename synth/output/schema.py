"""The format of a saved design, as docs/files.md gives it. Import this late, since pydantic is slow to load.

Saved files must open in every later release, so nothing here may be renamed or narrowed. A new key has a default, which
is the value that older files are read as having. Each older format is this one without some of those keys.
"""

import hashlib
import json
import math
from typing import Annotated, Any, Literal, TypeVar

from pydantic import AfterValidator, BaseModel, BeforeValidator, Field, PlainSerializer, ValidationError
from pydantic import StrictBool as Switch
from pydantic import StrictInt as Whole
from pydantic import StrictStr as Text

from spice.circuit import PARTS
from spice.errors import SpecError
from synth.keywords import CURVES, NETWORKS, RESPONSES
from synth.parts.component import MATERIALS, OPAMP

FORMAT = 3
MARK = "synth design"


def _one_of(*names: str) -> AfterValidator:
    def check(text: str) -> str:
        if text not in names:
            raise ValueError(f"one of {', '.join(map(repr, names))}")
        return text

    return AfterValidator(check)


def _finite(x: float | None) -> float | None:
    return None if x == math.inf else x


T = TypeVar("T")
Many = Annotated[tuple[T, ...], Field(max_length=100_000)]
# In memory this is a tuple of pairs, and in a file an object.
Named = Annotated[dict[str, T], BeforeValidator(lambda x: dict(x) if isinstance(x, tuple) else x)]
# JSON cannot hold infinity, so `null` stands for it.
OrUnlimited = Annotated[
    T | None,
    BeforeValidator(_finite),
    AfterValidator(lambda x: math.inf if x is None else x),
    PlainSerializer(_finite, when_used="json"),
]
Real = Annotated[float, Field(strict=True, allow_inf_nan=False)]
Number = Annotated[Real, Field(ge=-1e300, le=1e300)]
Positive = Annotated[Real, Field(gt=0, le=1e300)]
ZeroOrMore = Annotated[Real, Field(ge=0, le=1e300)]
Fraction = Annotated[Real, Field(ge=0, lt=1)]
Sane = Annotated[Real, Field(ge=1e-30, le=1e30)]  # This holds any real hertz, ohms or farads.
Decibels = Annotated[Real, Field(ge=-3000, le=3000)]
Attenuation = Annotated[Real, Field(ge=0, le=300)]
Order = Annotated[Whole, Field(ge=1, le=48)]
Index = Annotated[Whole, Field(ge=0, le=99)]
Name = Annotated[Text, Field(pattern=r"^[a-z][a-z0-9_]{0,39}$")]
Range = tuple[Positive, Positive]


class Entry(BaseModel, extra="forbid", defer_build=True):
    """An object with just these keys. They are also the attributes of the class that it is written from."""


class Section(Entry):
    kind: Text
    f0: Sane | None
    q: Positive | None
    gain: Positive
    weights: tuple[Number, Number, Number]


class Topology(Entry):
    name: Text
    built_in: Switch
    fields: dict[str, Any]


class Table(Entry):
    hz: Many[Sane]
    db: Many[Decibels]
    origin: Text
    notes: Many[Text]
    is_level: Switch


class TableCurve(Entry):
    table: Table
    wanted: Many[Decibels]
    invert: Switch
    offset: Decibels
    smoothing: Text


class Way(Entry):
    name: Name
    sections: Many[Section]
    sign: Annotated[Whole, Field(ge=-1, le=1)]
    gain: Number
    equaliser: Many[Section]
    delay: ZeroOrMore
    delay_line: Many[Section]


class OutputPhase(Entry):
    name: Name
    first: Name
    second: Name
    degrees: Number
    band: tuple[Sane, Sane]
    tol_deg: Positive


class Spec(Entry):
    kind: Annotated[Text, _one_of("lowpass", "highpass", "bandpass", "bandstop", "allpass", "custom", *NETWORKS)]
    response: Annotated[Text, _one_of(*RESPONSES)]
    fpass: Many[Sane]
    fstop: Many[Sane]
    apass: Attenuation
    astop: Annotated[Real, Field(ge=-300, le=300)]
    order: Order | None
    fc: Many[Sane]
    norm: Literal["magnitude", "delay", "phase"]
    sections: Many[Section]
    gain: Positive
    gain_tol: Positive
    gain_at: Literal["reference", "peak"]
    polarity: Literal["any", "normal", "inverted"]
    fmax: Sane
    tol_db: Positive
    max_order: Order | None
    relax: Switch
    edge: Literal["centre", "pass", "stop"]
    coupled: Switch = False
    curve: Annotated[Text, _one_of("", *CURVES)] = ""
    table: TableCurve | None = None
    band: Many[Sane] = ()
    limits: Named[ZeroOrMore] = {}
    stops: Many[tuple[Sane, Sane, Attenuation]] = ()
    settle_within: Annotated[Real, Field(ge=1e-5, le=0.5)] = 0.02
    fc_at: Literal["natural", "3dB"] = "natural"
    free_edge: Switch = False
    adc: Many[Sane] = ()
    dac: ZeroOrMore = 0.0
    pwm: Many[Sane] = ()
    current_in: Switch = False
    passive: Literal["", "rc", "lc"] = ""
    ways: Many[Way] = ()
    delay: ZeroOrMore = 0.0
    phases: Many[OutputPhase] = ()


class Root(Entry):
    real: Number
    imag: Number


class Prototype(Entry):
    response: Text
    order: Order
    ripple: ZeroOrMore
    astop: ZeroOrMore
    zeros: Many[Root]
    poles: Many[Root]
    k: Number


class Target(Entry):
    order: Order
    gain: Annotated[Real, Field(ge=1e-150, le=1e150)]
    branches: Many[Many[Section]]
    cutoff: Many[Sane]
    weights: Many[Number] = ()
    prototype: Prototype | None


class StockItem(Entry):
    kind: Annotated[Text, _one_of(*PARTS, OPAMP)]
    value: Positive
    quantity: Annotated[Whole, Field(ge=0, le=10**9)] | None
    tolerance: Fraction | None
    material: Annotated[Text, _one_of("", *MATERIALS.values())] = ""
    package: Text = ""
    maker: Text = ""
    mpn: Text = ""
    supplier_part: Text = ""
    volts: Positive | None = None
    price: Annotated[Real, Field(ge=0, le=1e6)] | None = None


class Parts(Entry):
    resistors: Text
    capacitors: Text
    r_tol: ZeroOrMore
    c_tol: ZeroOrMore
    r_range: Range
    c_range: Range
    pairs: Switch
    inductors: Text | None = None
    l_tol: Fraction | None = None
    l_q: Positive | None = None
    stock: Many[StockItem]
    left_out: Many[Text]
    c_range_given: Switch = True
    size: Text | None = None
    mounting: Text | None = None
    dielectrics: Many[Text] = ()
    others: Many[StockItem] = ()
    last_resort: Switch = False


class Macromodel(Entry):
    subckt: Text
    pins: Many[Text]
    text: Text


class OpAmp(Entry):
    name: Text
    gbw: OrUnlimited[Positive]
    a0: Positive
    rout: ZeroOrMore
    cin: ZeroOrMore
    slew: OrUnlimited[Positive]
    voltage_noise: ZeroOrMore
    current_noise: ZeroOrMore
    dropout: ZeroOrMore
    quiescent: ZeroOrMore
    pole2: OrUnlimited[Positive] = math.inf
    noise_corner: ZeroOrMore = 0.0
    vos: ZeroOrMore = 0.0
    ib: ZeroOrMore = 0.0
    ios: ZeroOrMore = 0.0
    dropout_low: ZeroOrMore | None = None
    common_low: Number = 0.0
    common_high: Number = 0.0
    differential: Switch = False
    supply_range: Range | None
    assumed: Many[Text]
    output_current: OrUnlimited[Positive] = math.inf
    gbw_range: Range | None = None
    macromodel: Macromodel | None


class Setup(Entry):
    opamp: OpAmp
    supply: tuple[Number, Positive]
    source: ZeroOrMore
    load: OrUnlimited[Positive]
    fixed: Named[Positive]
    coupling: Text = "dc"
    input_bias: Number | None = None
    output_bias: Number | None = None
    output_rc: tuple[Sane, Sane] | None = None
    ports: Text = "single"
    source_c: ZeroOrMore = 0.0
    grounded: Switch = False
    parts: Parts


class Stage(Entry):
    topology: Topology
    parts: dict[str, Many[Sane]]
    wiring: dict[str, Text]
    section: Section
    source: ZeroOrMore
    load: OrUnlimited[Positive]
    reason: Text


class Reference(Entry):
    net: Literal["ref", "bias", "leg"]
    level: Number
    upper: OrUnlimited[Sane]
    lower: OrUnlimited[Sane]
    bypass: ZeroOrMore
    buffered: Switch
    spared: Switch


class Coupler(Entry):
    farads: Sane
    ohms: OrUnlimited[Sane]


class Trimmer(Entry):
    name: Text
    stage: Order
    fixed: Sane
    travel: Sane
    adjust: Text
    frequency: Sane
    aim: Number
    role: Text
    part: Text


class Design(Entry):
    file: Annotated[Text, _one_of(MARK)]
    format: Annotated[Whole, Field(ge=1, le=FORMAT)]
    name: Text
    notes: Many[Text]
    opamp_reason: Text = ""
    runners_up: Many[Text] = ()
    stages: Many[Stage]
    feeds: Many[Many[Annotated[Whole, Field(ge=-1, le=99)]]] = ()
    taps: Many[tuple[Name, Index]] = ()
    watched: Many[tuple[Name, Number]] = (("out", 1.0),)
    references: Many[Reference] = ()
    coupler: Coupler | None = None
    trimmers: Many[Trimmer] = ()
    tight: Named[Fraction] = {}
    spec: Spec
    target: Target
    setup: Setup
    request: dict[str, Any]


class AnyFormat(Design):
    """Older formats had these keys too. `loading` turns them into `feeds` and `references`."""

    fork: tuple[Index, Index, Index] | None = None
    reference: tuple[Sane, Sane] | None = None


_PROBLEMS = {  # These are pydantic's kinds of error, in words for one who is looking at the JSON.
    "missing": "is missing",
    "extra_forbidden": "is not part of the format",
    "value_error": "is {found}, and must be {error}",
    "greater_than": "is {found}, and must be above {gt:g}",
    "greater_than_equal": "is {found}, and must be at least {ge:g}",
    "less_than": "is {found}, and must be below {lt:g}",
    "less_than_equal": "is {found}, and must be at most {le:g}",
    "too_long": "is {found}, and must be a list of at most {max_length}",
    "tuple_type": "is {found}, and must be a list",
    "dict_type": "is {found}, and must be an object",
    "model_type": "is {found}, and must be an object",
    "string_pattern_mismatch": "is {found}, and must be a name in plain letters",
}


def read(entry: type[Entry], data: Any, where: str = "$") -> dict[str, Any]:
    """The data with its defaults, and tuples for its lists; or an error that says where it departs from the format."""
    try:
        return entry.model_validate(data).model_dump()
    except ValidationError as error:
        raise SpecError(where + _first_problem(error)) from None


def write(entry: type[Entry], value: Any) -> dict[str, Any]:
    """Plain data from a value, whose attributes or keys are the entry's. What would not open again is refused."""
    try:
        return entry.model_validate(value, strict=False, from_attributes=True).model_dump(mode="json")
    except ValidationError as error:
        raise SpecError(f"the design cannot be saved: ${_first_problem(error)}. Change the request.") from None


def _first_problem(error: ValidationError) -> str:
    first = error.errors()[0]
    path = "".join(f"[{step}]" if isinstance(step, int) else f".{step:.40}" for step in first["loc"])
    words = _PROBLEMS.get(first["type"], "is {found}, and {message}")
    message = first["msg"].replace("Input should", "must")
    return f"{path} " + words.format(found=f"{first['input']!r:.40}", message=message, **first.get("ctx", {}))


def checksum(data: dict[str, Any]) -> str:
    """A digest of the data that spacing, the order of keys and 1.0 written as 1 all leave alone."""
    alike = json.loads(json.dumps(data), parse_int=float)
    return hashlib.sha256(json.dumps(alike, sort_keys=True).encode()).hexdigest()[:16]
