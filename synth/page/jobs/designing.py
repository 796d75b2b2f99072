"""Design a filter, explore its trade-offs, or open a saved one."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from synth.api import design
from synth.circuit.realization import description
from synth.cli.specfile import MODEL
from synth.errors import InfeasibleError, SpecError
from synth.exploring import explore
from synth.loading import load
from synth.output import saving, tradeoffs
from synth.output.report import recipe
from synth.page import advice
from synth.page.asking import Ask
from synth.page.form import OF_SWEEP, title
from synth.page.jobs import downloads, figures, refilling, showing
from synth.search.alternative import offer
from synth.spec.cures import worded

_OUT = "-o out"


def designed(ask: Ask) -> None:
    if not ask.kind and "curve" not in ask.fields:
        raise SpecError("curve is empty: drop a measured response or an equaliser's preset on the page.")
    keywords = ask.keywords()
    try:
        found = design(ask.kind, progress=ask.progress, **keywords)
    except InfeasibleError as error:
        ask.tell(advice.failure(error, ask))
        if error.best:
            showing.nearest(ask, error.best)
        return
    showing.whole(ask, found, _recipe(ask, keywords))
    if (better := offer(found)) and (changes := advice.changes(ask, better.change)):
        text = "A small change" + figures.micro(str(better).removeprefix(worded(better.change))).rstrip(".")
        ask.tell({"event": "offer", "text": f"{text}.", "cures": [advice.button(changes)]})


def _recipe(ask: Ask, keywords: Mapping[str, Any], row: str = "") -> showing.Recipe:
    """No flag takes a part of a saved design, so a design that does is had again from its own saved file."""
    kind = ask.kind or ""
    if ask.inherited:
        return _from_saved(ask, recipe.SAVED)
    if row:
        python = f"{ask.python('explore', kind, keywords=keywords, result='rows')}\nd = rows[{int(row)}]"
        return ask.command("explore", kind, "--row", row, last=_OUT), python
    return ask.command("design", kind, last=_OUT), ask.python("design", kind, keywords=keywords)


def _from_saved(ask: Ask, name: str) -> showing.Recipe:
    return ask.command("design", name, names=(), last=_OUT), recipe.script("load", [name], {})


def explored(ask: Ask) -> None:
    found = explore(ask.kind, progress=ask.progress, **ask.keywords())
    rows = []
    for one, row in zip(found, tradeoffs.as_data(found)["rows"], strict=True):
        texts = {name: text for name, text in figures.headline(one).items() if name not in ("Offset", "Input")}
        texts |= {"Tight parts": str(row["tight"]), "Design": description(one)}
        plotted = {name: row[name] for name in ("parts", "yield", "noise", "current")}
        rows.append(plotted | {"texts": texts, "saved": saving.dumps(one)})
    text = "Click a row or a point to open it." if rows[1:] else "One design is the best on every figure."
    ask.tell({"event": "rows", "rows": rows, "text": text})


def picked(ask: Ask) -> None:
    """A row of the trade-offs, which the browser holds."""
    row = ask.fields["row"]
    showing.whole(ask, downloads.held(ask), _recipe(ask, ask.keywords(), row), f"Row {row}: ")


def opened(ask: Ask) -> None:
    """The fields are set to what the design was asked for. A list or a model that was dropped keeps its place."""
    name = ask.upload("saved")
    found = load(name)
    fields, unsaid = refilling.of_saved(found, name)
    dropped = [x for x in ("stock", "opamp") if ask.fields.get(x) in ask.files and x not in ask.inherited]
    fields |= {x: ask.fields[x] for x in (*dropped, *(MODEL if "opamp" in dropped else ())) if x in ask.fields}
    lost = " and ".join(title(x).lower() for x in unsaid)
    text = f"The fields cannot say this design's {lost}, so an edit designs it without." if unsaid else ""
    ask.tell({"event": "fields", "fields": fields, "text": text})
    own = {x: ask.fields[x] for x in ask.fields.keys() & OF_SWEEP}
    showing.whole(replace(ask, fields=fields | own), found, _from_saved(ask, name))
