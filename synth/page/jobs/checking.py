"""Review, check or retune a circuit that was dropped on the page."""

import contextlib
import shlex
from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from spice.values import format_value
from synth.analysis.review import appraised
from synth.checking import Check, Review, check
from synth.cli.checking import OF_RETUNE
from synth.cli.circuits import OF_CHECK
from synth.cli.flags import assignments
from synth.errors import InfeasibleError, SpecError
from synth.keywords import OF_SPEC
from synth.output.plots import view
from synth.output.plots.canvas import ANALYTIC, frequency_axis
from synth.page import advice, events
from synth.page.asking import Ask
from synth.page.charts import Chart, axes, chart
from synth.page.jobs import comparing, figures, refilling
from synth.page.jobs.sketching import Sketch, sketch
from synth.retuning import retune
from synth.retuning.result import Retuned
from synth.spec.filter import hertz
from synth.spec.section import kind_name

_HOOKUP = ("input", "output", "subckt", "settings")  # here `subckt` is part of the circuit, as it is for the command
_OF_REVIEW = ("opamp", "pins", "supply_range", "supply")
_DEPTH_DB = 80  # The plot of a circuit with no target reaches this far below its peak.


def reviewed(ask: Ask) -> None:
    """What the circuit is, and whether it works. The spec in the fields is left for a check."""
    ask = ask.changed({"kind": ""})
    name, arguments = ask.upload("circuit"), _arguments(ask, _OF_REVIEW, _HOOKUP)
    found = check(name, **arguments)
    assert isinstance(found, Review)
    if found.kind:
        corners = figures.micro(hertz(*found.corners)) or "none"
        ask.tell(figures.of_circuit(found.appraisal, {"Gain": f"{found.gain:.4g}", "3 dB down": corners}))
    _show(ask, f"{name}: {kind_name(found.kind)}" if found.kind else name, found, None)
    ask.tell(_recipe(ask, "check", _OF_REVIEW, _HOOKUP, arguments))
    fields, unsaid = refilling.as_fields(found.spec)
    if found.spec and found.passed and not unsaid:
        changes = dict.fromkeys(("task", *OF_SPEC), "") | fields
        text = f"It is nearest to this response: {found.nearest}." if found.nearest else "It meets a spec of its own."
        ask.tell({"event": "offer", "text": text, "cures": [{"label": "Check it against that", "changes": changes}]})
    comparing.compared(ask, found)


def checked(ask: Ask) -> None:
    name, arguments = ask.upload("circuit"), _arguments(ask, OF_CHECK, _HOOKUP)
    _judge(ask, name, found := check(name, ask.kind, **arguments))
    ask.tell(_recipe(ask, "check", OF_CHECK, _HOOKUP, arguments))
    comparing.compared(ask, found)


def retuned(ask: Ask) -> None:
    """The nearest miss is shown, but not offered as a file."""
    own = (*_HOOKUP, "keep")
    name, arguments = ask.upload("circuit"), _arguments(ask, OF_RETUNE, own)
    try:
        found = retune(name, ask.kind, **arguments)
    except InfeasibleError as error:
        ask.tell(advice.failure(error, ask))
        if error.best:
            _show_changes(ask, f"{name}: the nearest miss", error.best)
        return
    _show_changes(ask, f"{name}, retuned", found)
    file = found.save(f"{Path(name).stem}-retuned{Path(name).suffix}")
    ask.tell(_recipe(ask, "retune", OF_RETUNE, own, arguments, shlex.join(["-o", file.name])))
    listed = [(file.name, "The circuit with the new values")]
    ask.tell({"event": "downloads", "files": listed, "all": file.name, "content": events.packed(file.read_bytes())})


def _arguments(ask: Ask, flags: Collection[str], own: Collection[str]) -> dict[str, Any]:
    ask.tell({"event": "reads", "fields": [*flags, *own]})
    given: dict[str, Any] = {name: ask.fields[name] for name in own if name in ask.fields}
    if "settings" in given:
        given["settings"] = assignments([given["settings"].replace(";", ",")], "VREF=2.5; RV1=30%")
    return given | ask.keywords(flags)


def _recipe(
    ask: Ask, task: str, flags: Collection[str], own: Collection[str], arguments: Mapping[str, Any], last: str = ""
) -> events.Event:
    name, kind = ask.fields["circuit"], ask.kind or ""
    typed = {"--set" if key == "settings" else f"--{key}": ask.fields[key] for key in own if key in ask.fields}
    words = [word.replace(";", ",") for item in typed.items() for word in item]
    python = ask.python(task, name, kind, keywords=arguments, result="found")
    return {
        "event": "recipe",
        "command": ask.command(task, name, kind, *words, names=flags, last=last),
        "python": python,
    }


def _show_changes(ask: Ask, title: str, found: Retuned) -> None:
    _judge(ask, title, found.verify())
    rows = [(x.name, format_value(x.old, digits=6), format_value(x.new, digits=6)) for x in found.changes]
    ask.tell({"event": "changes", "rows": rows, "text": "\n".join([f"Change {found.count}.", *found.notes])})


def _judge(ask: Ask, title: str, verdict: Check) -> None:
    """Show a verdict against the spec in the fields. A circuit that does not work has no figures."""
    with contextlib.suppress(SpecError):
        ask.tell(figures.of_circuit(appraised(verdict.circuit), {}))
    _show(ask, title, verdict, sketch(ask, OF_CHECK) if ask.kind else None)


def _show(ask: Ask, title: str, verdict: Check, target: Sketch | None) -> None:
    event = figures.of_verdict(verdict)
    ask.tell(event | {"title": title, "notes": [*event["notes"], *verdict.facts]})
    if not verdict.frequencies.size:
        return
    if target and not target.spec.ways:
        known, gain = np.log(verdict.frequencies), np.log(np.abs(verdict.response) + np.finfo(float).tiny)
        charts = replace(target, gain=lambda f: np.exp(np.interp(np.log(f), known, gain))).charts(ask, "simulated")
    else:
        charts = [_plain_chart(verdict)]
    ask.tell({"event": "charts", "charts": charts})


def _plain_chart(verdict: Check) -> Chart:
    ax, f, gain = axes(), verdict.frequencies, view.db(verdict.response)
    ax.plot(f, gain, label="simulated", **ANALYTIC)
    frequency_axis(ax, f[0], f[-1])
    ax.set_ylim(max(gain.min(), gain.max() - _DEPTH_DB) - 3, gain.max() + 3)
    ax.set_title("Magnitude", loc="left")
    return chart("magnitude", ax) | {"grips": []}
