"""The keywords of `design`, checked and sorted into what the search takes."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from spice.errors import SpecError, unknown
from spice.text import printable
from synth.keywords import KEYWORDS, OF_DESIGN, OF_SPEC, chosen, read_by
from synth.spec.converters import check_job, job_defaults, with_levels
from synth.spec.ends import with_ends
from synth.spec.filter import Spec
from synth.spec.parsing import parse_spec
from synth.spec.passive import as_passive, passive_family, passive_keywords
from synth.spec.setup import Setup, parse_setup
from synth.synthesis.options import Options, parse_options


@dataclass(frozen=True)
class Request:
    """`given` holds the kind and the keywords that differ from their defaults."""

    spec: Spec
    setup: Setup
    options: Options
    name: str
    given: dict[str, Any]


def chooses_opamp(keywords: Mapping[str, Any]) -> bool:
    """True if the op-amp is left to `synth.search.opamp_choice`. Until then, the request's is ideal."""
    is_auto = isinstance(name := keywords.get("opamp"), str) and name.strip().lower() == "auto"
    return is_auto and not passive_family(keywords)


def parse_request(kind: str | None, keywords: Mapping[str, Any]) -> Request:
    if stray := [key for key in keywords if key not in OF_DESIGN]:
        raise unknown("keyword", stray[0], OF_DESIGN)
    name = keywords.get("name", "")
    if not isinstance(name, str) or len(name) > 200:
        raise SpecError("name must be text of up to 200 characters.")
    name = printable(name)
    asked, passive = keywords, passive_family(keywords)
    keywords = {**passive_keywords(keywords, passive), **job_defaults(asked)}
    current_in = chosen(keywords.get("ports"), "ports") == "current"
    spec = parse_spec(kind, {key: keywords.get(key) for key in OF_SPEC}, current_in)
    unchosen = {"opamp": None} if chooses_opamp(keywords) else {}
    setup = parse_setup(**{key: keywords.get(key) for key in read_by("setup")} | unchosen)
    inverts = str(keywords.get("topology")).lower() in ("mfb", "biquad")
    setup = setup if passive else with_levels(spec, setup, inverts)
    spec = as_passive(spec, passive, setup) if passive else with_ends(spec, setup)
    if not passive:
        check_job(spec, setup)
    options = parse_options(spec, setup, **{key: keywords.get(key) for key in read_by("options")})
    given: dict[str, Any] = {} if kind is None else {"kind": kind}
    for key in OF_DESIGN:
        value = name if key == "name" else asked.get(key)
        if value is not None and not (isinstance(value, float | int | str) and value == KEYWORDS[key].default):
            given[key] = value
    if spec.table:  # The table stands for its file, which may change or be gone when the design is opened again.
        given = {key: x for key, x in given.items() if key != "column"} | {"curve": spec.table.table}
    if spec.pwm:  # A carrier has other defaults for these.
        given |= {key: asked[key] for key in ("polarity", "gain_tol") if asked.get(key)}
    if (spec.picks_response or spec.ways) and keywords.get("response"):  # These have a default of their own.
        given["response"] = keywords["response"]
    return Request(spec, setup, options, name, given)
