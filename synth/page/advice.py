"""The library's errors in the page's terms: the fields that they are about, and their cures as buttons."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

from spice.errors import CurableError, SpecError
from synth.cli.specfile import MODEL
from synth.keywords import FLAGS, OF_DESIGN
from synth.page import events
from synth.page.asking import Ask
from synth.page.form import OWN_FIELDS, title
from synth.page.syntax import FILE_FIELDS, as_field, reworded
from synth.search.request import parse_request
from synth.spec.cures import keywords_in

Button = dict[str, Any]
# These keywords are everyday words too, as in "in that order" and "the pass band".
_ENGLISH = {"order", "band", "gain", "edge", "response", "name", "load", "source", "delay", "curve", "column", "size"}
_ENGLISH |= {"supply", "ripple", "stock", "exact", "fixed", "pairs", "ways", "bandwidth", "polarity"}
_AS_KEYWORD = r"^{0}\b|\b{0}=|`{0}`|\b(?:add|needs|give|leave out) {0}\b"


def failure(error: CurableError, ask: Ask) -> events.Event:
    """`names` are the fields that it is about, the likeliest first. `wanted` are those that it may ask to be filled."""
    cause, cures = error.cause, _workable(ask, (changes(ask, cure) for cure in error.cures))
    named = [x for x in keywords_in(cause) if x not in _ENGLISH or re.search(_AS_KEYWORD.format(x), cause)]
    names = dict.fromkeys([*named, *(name for cure in cures for name in cure)])
    wanted = [name for name in named if name not in ask.fields and not any(name in cure for cure in cures)]
    wanted = wanted if isinstance(error, SpecError) else []
    found = {"names": list(names), "wanted": wanted, "cures": list(map(button, cures))}
    return events.error(reworded(cause)) | found


def changes(ask: Ask, cure: Mapping[str, Any]) -> dict[str, str]:
    """The fields that this cure alters, with their new text. It is empty if the fields cannot say the cure."""
    if not cure.keys() <= {*FLAGS, *OWN_FIELDS}:
        return {}
    texts = {name: as_field(value) for name, value in cure.items()}
    texts |= dict.fromkeys(MODEL if "opamp" in cure else (), "")
    return {name: text for name, text in texts.items() if text != ask.fields.get(name, "")}


def button(altered: Mapping[str, str]) -> Button:
    given = [f"{title(name)} to {text}" for name, text in altered.items() if text]
    cleared = [title(name) for name, text in altered.items() if not text]
    clauses = (f"{verb} {' and '.join(listed)}" for verb, listed in (("set", given), ("clear", cleared)) if listed)
    label = ", and ".join(clauses)
    return {"label": label[0].upper() + label[1:], "changes": altered}


def _workable(ask: Ask, cures: Iterable[dict[str, str]]) -> list[dict[str, str]]:
    """`design` tries its own cures, but `check` and the fields' syntax do not. With a second fault, all are kept."""
    altering = list(filter(None, cures))
    return [cure for cure in altering if _makes_sense(ask.changed(cure))] or altering


def _makes_sense(ask: Ask) -> bool:
    try:
        uploads = [name for name in FILE_FIELDS if name != "curve" and ask.fields.get(name) in ask.files]
        parse_request(ask.kind, ask.keywords({*OF_DESIGN} - {*uploads}))
    except SpecError:
        return False
    return True
