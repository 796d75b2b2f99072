"""A design in words, and as plain data."""

import math
import textwrap
from typing import Any, NamedTuple

from spice.circuit import Part
from spice.values import format_value
from synth.analysis import driving, levels
from synth.analysis.curve_fit import curve_statement
from synth.analysis.figures import OPEN_OHMS
from synth.analysis.gains import gains
from synth.analysis.scattering import loss_facts
from synth.analysis.study import Study
from synth.analysis.tolerance.tight import tight_parts
from synth.analysis.verdict import listed
from synth.circuit.board import Board, Group, Placed
from synth.circuit.realization import description
from synth.output.jobs import job_facts
from synth.output.ways import phase_data, phase_facts
from synth.requirements.outputs import PhaseOfWays
from synth.spec.cures import Cure, as_flags, worded
from synth.spec.filter import hertz
from synth.topologies.block import Block

_WIDTH = 110
_LEAST_PEAK_DB = 0.05  # A peak that rises less than this above the gain is not worth a line.
_SLOW_OPAMP_HZ = 100e3  # Nearly every op-amp has more gain-bandwidth than this.
_LOST_TO_LOAD = 0.01  # A load may take this share of the gain.
_SURE_YIELD = 0.9  # A yield below this is said in the first line.
_OF_ACTIVE_BOARDS = ("Op-amps", "Least GBW", "Supply", "Polarity")
_NOT_OF_LADDERS = ("Gain", "Peak gain", "Output", "Input", "Noise")


class Offer(NamedTuple):
    """A better design, and the change of keywords that gets it."""

    change: Cure
    design: Study

    def __str__(self) -> str:
        offered = f"{worded(self.change)} gives order {self.design.order}: {self.design.figures}"
        if self.design.spec.passive != "rc":
            return offered
        return f"{offered}. It is a passive RC, with an output {_output_resistance(self.design.board)}."


def _output_resistance(board: Board) -> str:
    """With the load that the output was designed for, or else the load that it needs."""
    ohms, load = board.output_resistance, board.setup.load
    words = f"resistance of {format_value(ohms, 'Ω', 3)}"
    if load < math.inf:
        return f"{words}, for a load of {format_value(load, 'Ω', 3)}"
    return f"{words}, which needs a load of {format_value(ohms / _LOST_TO_LOAD, 'Ω', 2)} or more"


def _gain(value: float, of_current: bool) -> str:
    if of_current:
        return format_value(value, "V/A", 4)
    return f"{value:.4g} ({round(20 * math.log10(value), 2) + 0:+.2f} dB)"


def facts(design: Study) -> dict[str, str]:
    """The figures of the analytic response, each as a line of text under its label.

    Those that decide whether to build it come first. A line that would tell the reader nothing is left out.
    """
    spec, board = design.spec, design.board
    lines = {
        "Spec": str(spec),
        "Curve": curve_statement(design),
        **_margins(design),
        "Yield": f"{design.build_yield:.1%} of boards {spec.goal}, with parts anywhere within tolerance",
        **_purchases(design),
        **_signal(design),
        **job_facts(design),
        **phase_facts(design),
        **loss_facts(design),
        **_response(design),
        **_details(design),
    }
    idle: tuple[str, ...] = _OF_ACTIVE_BOARDS if board.is_passive else ()
    if spec.passive == "lc":
        idle += _NOT_OF_LADDERS
    if spec.ways:  # Each output has a line of its own, and the figures are those of their plain sum.
        lines |= dict.fromkeys(("Gain", "Peak gain", "Polarity", "-3 dB at", "Output"), "")
        lines = {label: text.replace("at the output", "in the sum of the outputs") for label, text in lines.items()}
    return {label: text for label, text in lines.items() if text and label not in idle}


def _margins(design: Study) -> dict[str, str]:
    """The room against each curve, and each limited figure in its own unit."""
    limits = {limit.name: limit for limit in design.limits.figures}
    apart = {*limits, *(x.name for x in design.limits.outputs if isinstance(x, PhaseOfWays))}  # Phase has its own line.
    curves = design.limits.margin_texts({name: x for name, x in design.margins.items() if name not in apart})
    asked = (
        f"{x.title} {x.text(float(x.compute(design.probe)))} (at {'least' if x.is_floor else 'most'} {x.text(x.limit)})"
        for x in limits.values()
        if x.keyword  # The others are rules that every board must keep, and are worth a word only when broken.
    )
    return {"Margins": listed(curves), "Limits": ", ".join(asked)}


def _purchases(design: Study) -> dict[str, str]:
    board, parts = design.board, design.board.setup.parts
    offered = parts.words(board.kinds)
    if count := len(parts.left_out):
        offered += f"; its file has {count} {'rows' if count > 1 else 'row'} left out or in doubt, listed in left_out"
    return {
        "Op-amps": f"{len(board.amplifiers)} x {board.setup.opamp}",
        "Parts": f"{len(board.parts)}: {offered}",
        "Tight": tight_parts(board),
        "Cost": f"about ${design.figures.cost:.2f} for one board's parts; stock and prices move",
    }


def _signal(design: Study) -> dict[str, str]:
    """The smallest and the largest signal that the board can carry."""
    figures, setup = design.figures, design.board.setup
    band = f"from {hertz(figures.band[0])} to {hertz(figures.band[1])}"
    noiseless = "" if setup.opamp.voltage_noise or setup.opamp.current_noise else ", from the resistors alone"
    low, high = setup.supply
    reach = "" if design.spec.pwm else f"; {levels.statement(design)}"  # The line on the duty says it better.
    return {
        "Noise": f"{figures.texts['noise']} rms at the output {band}{noiseless}",
        "Supply": f"{low:g} V to +{high:g} V{reach}",
    }


def _response(design: Study) -> dict[str, str]:
    spec, level = design.spec, gains(design.spec, design.target, design.board)
    peak_at = hertz(level.peak_frequency) if level.peak_frequency > 10 * spec.fmin else "DC"
    peaks = level.peak > level.reference * 10 ** (_LEAST_PEAK_DB / 20)
    return {
        "Gain": f"{_gain(level.reference, spec.current_in)} {level.reference_name}",
        "Peak gain": f"{_gain(level.peak, spec.current_in)} at {peak_at}" if peaks else "",
        "Polarity": design.polarity,
        "-3 dB at": "" if spec.table else hertz(*level.corners),
        "Notch": str(design.notch_depth or ""),
        "CMRR": str(design.rejection or ""),
    }


def _details(design: Study) -> dict[str, str]:
    """What the board asks of its source, its load, its supply and its op-amps."""
    board, figures, found = design.board, design.figures, dict[str, str]()
    texts, model, band = figures.texts, board.setup.opamp, design.limits.band
    if not design.spec.current_in:
        start = f"from {hertz(band[0])}" if band[0] > design.spec.fmin or design.spec.band else "up"
        zin = f"impedance at least {texts['zin']} {start} to {hertz(band[1])}"
        found["Input"] = zin if figures.zin < OPEN_OHMS else "an op-amp's own"
    if board.setup.output_rc:
        found["Output"] = driving.statement(board)
    elif board.output_resistance:
        found["Output"] = _output_resistance(board)
    if model.vos or model.ib or model.ios:
        found["Offset"] = f"up to {texts['offset']} at the output, from the op-amps' offset and bias current"
    if figures.current:
        found["Current"] = f"{texts['current']} from the supply at rest"
    if design.min_gbw and design.min_gbw >= min(_SLOW_OPAMP_HZ, model.gbw / 10):
        found["Least GBW"] = f"{format_value(design.min_gbw, 'Hz', 3)} keeps it within spec"
    return found | {"Chosen": design.opamp_reason, "Runners-up": "; ".join(design.runners_up)}


def _result(design: Study) -> str:
    """Our own maths speaks here. The verdict, which is ngspice's, is printed apart."""
    if design.misses:
        return f"MISSES the spec: {'; '.join(design.misses)}"
    count = len(design.warnings)
    warned = f"; read the {f'{count} warnings' if count > 1 else 'warning'} below" if count else ""
    built = f", but only {design.build_yield:.0%} of built boards will" if design.build_yield < _SURE_YIELD else ""
    return f"meets the spec by calculation, with nominal parts{built}{warned}"


def _parts(placed: Placed) -> list[tuple[str, Part]]:
    return [(role, e) for role, group in placed.elements.items() for e in group if isinstance(e, Part)]


def _fitted(board: Board, group: Group) -> str:
    """The parts with their values, and then the amplifiers."""
    built = board.as_built(group)
    parts = (f"{e.name}={format_value(e.value, digits=6)}" for e in built if isinstance(e, Part))
    return "  ".join([*parts, *(e.designator for e in built if not isinstance(e, Part))])


def _wrapped(text: str, lead: str) -> str:
    return textwrap.fill(text, _WIDTH, initial_indent=lead, subsequent_indent=" " * len(lead), break_on_hyphens=False)


def _labelled(label: str, text: str) -> str:
    return _wrapped(text, f"  {label:<10} ")


def shown_name(design: Study) -> str:
    """On one line, and with nothing that a terminal would obey."""
    return "".join(c if c.isprintable() else " " for c in design.name)


def summary(design: Study, offer: Offer | None = None, flags: bool = False) -> str:
    """With `flags`, advice is given as the command takes it."""
    name = shown_name(design)
    lines = [
        f"{name}: {description(design)}" if name else description(design),
        _labelled("Result", _result(design)),
        *(_labelled(*item) for item in facts(design).items()),
    ]
    for number, placed in enumerate(design.board.placed, 1):
        stage = placed.stage
        parts = _fitted(design.board, sum(placed.elements.values(), ()))
        rows = {"asked": str(stage.section), "built": stage.figures, "parts": parts, "why": stage.reason}
        if isinstance(stage.topology, Block):  # It has no section of its own.
            del rows["asked"], rows["built"]
        lines += ["", f"Stage {number}: {stage.topology.title}", *(_labelled(k, v) for k, v in rows.items() if v)]
    for title, group in design.board.extras.items():
        lines += ["", title, _labelled("parts", _fitted(design.board, group))]
    sections = {"Warnings": design.warnings, "Trimming": design.trimming.lines if design.trimming else []}
    for title, texts in (sections | {"A better design": [str(offer)] if offer else []}).items():
        if texts:
            shown = map(as_flags, texts) if flags else texts
            lines += ["", title, *(_wrapped(text, "  - ") for text in shown)]
    return "\n".join(lines)


def as_data(design: Study) -> dict[str, Any]:
    """The summary as JSON can hold it: Hz, ohms, farads, V/V, and dB for margins."""
    level = gains(design.spec, design.target, design.board)
    figures = ("f0", "q", "fz", "gain")
    return {
        "name": design.name,
        "kind": design.spec.kind,
        "response": design.spec.response if design.has_family else None,
        "order": design.order,
        "polarity": design.polarity,
        "gain": level.reference,
        "peak_gain": level.peak,
        "corners": list(level.corners),
        "opamps": len(design.board.amplifiers),
        "opamp": design.board.setup.opamp.name,
        "opamp_reason": design.opamp_reason,
        "runners_up": list(design.runners_up),
        "min_gbw": design.min_gbw,
        "output_resistance": design.output_resistance,
        **phase_data(design),
        "margins": design.margins,
        "yield": design.build_yield if design.spec.has_mask or design.spec.ways else None,
        "stages": [
            {
                "topology": placed.stage.topology.title,
                "reason": placed.stage.reason,
                "asked": {key: getattr(placed.stage.section, key) for key in figures},
                "built": {key: getattr(placed.stage, key) for key in (*figures, "inverting")},
                "parts": [part.name for _, part in _parts(placed)],
            }
            for placed in design.board.placed
        ],
        "parts": {part.name: part.value for part in design.board.parts},
        "figures": vars(design.figures) | {"notch_depth": design.notch_depth and design.notch_depth._asdict()},
        "rejection": design.rejection and vars(design.rejection),
        "tolerances": design.board.tolerances,
        "left_out": list(design.board.setup.parts.left_out),
        "trimming": design.trimming and design.trimming.as_data(),
        "warnings": design.warnings,
    }
