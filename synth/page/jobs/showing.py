"""A design as events: first what is known already, and then each analysis as it is done."""

import math
from collections.abc import Iterator
from typing import Any

from spice.circuit import Part
from spice.errors import SimulatorError, SpecError
from spice.values import format_value
from synth.analysis.noise import Noise
from synth.analysis.study import Study, try_verify
from synth.analysis.verdict import Verification
from synth.circuit.realization import description
from synth.output import summary
from synth.output.plots import frequency, plot_design, transient, view
from synth.output.plots.canvas import SPREAD
from synth.output.schematic.sheets import design_rows
from synth.page import events
from synth.page.asking import Ask
from synth.page.charts import Chart, axes, chart
from synth.page.jobs import comparing, downloads, figures
from synth.page.jobs.sketching import GAIN_PLOTS, gain_chart
from synth.page.syntax import reworded
from synth.parts.component import UNITS
from synth.result import Design
from synth.topologies.drawing import render
from synth.topologies.drawing.sheets import stacked

Recipe = tuple[str, str]  # These are the command and the Python that give a design.
_BOARDS = 1000  # in the envelope
_SPOT_MARGIN = 0.9  # grid steps around a part's body that count as pointing at it


def whole(ask: Ask, design: Design, recipe: Recipe, label: str = "") -> None:
    """`label` goes before its title."""
    ask.tell(_circuit(design, label))
    ask.tell(figures.of_design(design))
    verdict, failure = try_verify(design)
    ask.tell(figures.of_verdict(verdict, str(failure)))
    simulated = verdict if verdict is not None else False
    _charts(ask, *_gain_charts(ask, design, simulated))
    ask.tell({"event": "recipe", "command": recipe[0], "python": recipe[1]})
    ask.tell(downloads.offered(design))
    comparing.compared(ask, design, design.outputs)
    plots: dict[str, dict[str, Any]] = {"phase": {"simulated": simulated}, "group-delay": {}, "poles": {}}
    plots |= {"return-loss": {}} if design.spec.passive == "lc" else {}
    for name, options in plots.items():
        _charts(ask, chart(name, plot_design(design, axes(), name, **options)))
    noise = _noise(ask, design)
    ask.tell(_parts(design, noise))
    _step(ask, design)


def nearest(ask: Ask, design: Study) -> None:
    """A circuit that misses the request: enough to see where, and nothing to take away."""
    title = f"The nearest miss: {description(design)}"
    ask.tell({"event": "charts", "title": title, "charts": list(_gain_charts(ask, design, False))})


def _circuit(design: Study, label: str) -> events.Event:
    sheet, (low, high) = stacked(design_rows(design)), design.board.setup.supply
    spots = {
        symbol.element.name: [
            render.POINTS * (edge + side * _SPOT_MARGIN) for edge, side in zip(symbol.box, (-1, -1, 1, 1), strict=True)
        ]
        for symbol in sheet.symbols
        if isinstance(symbol.element, Part)
    }
    return {
        "event": "circuit",
        "title": label + (f"{design.name}: " if design.name else "") + description(design),
        "supply": f"±{high:g}" if low == -high else "",
        "facts": {label: text for label, text in summary.facts(design).items() if label != "Margins"},
        "warnings": list(map(reworded, design.warnings)),
        "schematic": render.svg(sheet),
        "spots": spots,
    }


def _charts(ask: Ask, *found: Chart) -> None:
    ask.tell({"event": "charts", "charts": found})


def _gain_charts(ask: Ask, design: Study, simulated: Verification | bool) -> Iterator[Chart]:
    if design.spec.ways:
        yield from _charts_of_ways(ask, design, simulated)
        return
    run = design.monte_carlo(_BOARDS)
    for name in GAIN_PLOTS:
        ax = plot_design(design, axes(), name, simulated=simulated)
        ax.fill_between(run.frequencies, run.lower, run.upper, label=f"{run.trials:,} built boards", **SPREAD)
        if name == "passband":  # with room for the envelope
            frequency.draw_envelope(wider := axes(), design, run, zoom=True, span=view.passband_view(design))
            ax.set_ylim(wider.get_ylim())
        yield gain_chart(name, ax, design, ask)


def _charts_of_ways(ask: Ask, design: Study, simulated: Verification | bool) -> Iterator[Chart]:
    """Each output; and their sum or the phase between them, with the envelope of built boards."""
    each, together = (
        gain_chart(x, plot_design(design, axes(), x, simulated=simulated), design, ask) for x in GAIN_PLOTS
    )
    envelope = chart("passband", plot_design(design, axes(), "tolerance", trials=_BOARDS))
    yield from (each, together | {"areas": envelope["areas"], "y": envelope["y"]})


def _noise(ask: Ask, design: Study) -> Noise | None:
    try:
        found = design.noise()
    except (SimulatorError, SpecError) as error:
        _charts(ask, {"name": "noise", "text": str(error)})
        return None
    frequency.draw_noise(ax := axes(), design, found)
    _charts(ask, chart("noise", ax) | {"text": str(found)})
    return found


def _step(ask: Ask, design: Study) -> None:
    try:
        found = design.step(within=design.spec.settle_within)
    except (SimulatorError, SpecError) as error:
        _charts(ask, {"name": "step", "text": str(error)})
    else:
        transient.draw_step(ax := axes(), found, design.spec)
        _charts(ask, chart("step", ax) | {"text": str(found)})


def _parts(design: Study, noise: Noise | None) -> events.Event:
    """How much each part matters, the most first."""
    found, kinds = design.sensitivities(), {part.name: part.kind for part in design.board.parts}
    shares = {name: (volts / noise.total) ** 2 for name, volts in noise.contributors.items()} if noise else {}
    rows: list[dict[str, Any]] = [
        {
            "name": part.name,
            "value": figures.micro(format_value(part.value, UNITS[kinds[part.name]], 6)),
            "tolerance": f"{100 * part.tolerance:.3g}%",
            **{name: x if math.isfinite(x := getattr(part, name)) else None for name in ("share", "f0", "q")},
            "noise": shares.get(part.name),
        }
        for part in found.parts
    ]
    tighter = ", ".join(f"{u.name} at {100 * u.tolerance:g}%" for u in found.upgrades)
    advice = f"With {tighter}, the yield is {found.upgrades[-1].pass_rate:.1%}." if tighter else ""
    return {"event": "parts", "parts": rows, "advice": advice}
