"""The summary's lines on phase: those of a board with several outputs, and those of an all-pass."""

import math
from typing import Any

import numpy as np

from spice.arrays import Array
from spice.values import format_value
from synth.analysis.study import Study
from synth.analysis.ways import Output, Sideband
from synth.requirements.outputs import PhaseOfWays, SumOfWays
from synth.spec.filter import hertz
from synth.spec.outputs import Way


def phase_facts(design: Study) -> dict[str, str]:
    """By label. There are none for a filter whose phase is not its purpose."""
    if not design.spec.ways:
        return _allpass_facts(design) if _is_allpass(design) else {}
    lines = {f"Out {way.name}": _output(way, Output.of(design, way)) for way in design.spec.ways}
    phases = []
    for limit in design.limits.outputs:
        error = max(limit.error(design.margins[limit.name]), 0)
        if isinstance(limit, SumOfWays):
            lines["Sum"] = f"within {error:.2f} dB of {limit.aim}{limit.proviso}"
        elif isinstance(limit, PhaseOfWays):
            asked = limit.asked
            apart = f"{abs(asked.degrees):g} degrees apart" if asked.degrees else "in phase"
            phases.append(f"{asked.first} and {asked.second} are {apart} within {error:.2f} degrees {limit.where}")
    return lines | {"Phase": "; ".join(phases), "Sideband": str(Sideband.of(design) or "")}


def _output(way: Way, built: Output) -> str:
    words = [f"gain {built.gain:.4g} ({round(20 * math.log10(built.gain), 2) + 0:+.2f} dB)", built.polarity]
    words += [f"crosses at {hertz(*built.corners)}"] if built.corners else []
    words += [f"delayed by {format_value(built.delay, 's', 3)}"] if way.delay else []
    count = len(way.equaliser)
    words += [f"{count} equalising section{'s' if count > 1 else ''}"] if count else []
    return ", ".join(words) + ("; wire its loudspeaker in reverse" if way.gain < 0 else "")


def _is_allpass(design: Study) -> bool:
    return design.spec.kind == "allpass" or all(section.kind == "allpass" for section in design.target.sections)


def _phase_at(design: Study, hz: float) -> float:
    """In degrees, followed up from the lowest frequency, where it is zero or half a turn."""
    turned = np.unwrap(np.angle(design.response(design.target.frequencies(design.spec.fmin, hz))))
    return math.degrees(turned[-1] + 2 * math.pi * (turned[0] < -math.pi / 2))


def _delays(design: Study) -> Array:
    """Over the band, or else at the lowest frequency."""
    spec = design.spec
    return design.group_delay(np.linspace(spec.band[0], spec.band[1], 200) if spec.band else [spec.fmin])


def _allpass_facts(design: Study) -> dict[str, str]:
    spec, delays = design.spec, _delays(design)
    spread = " to ".join(dict.fromkeys(format_value(x, "s") for x in (delays.min(), delays.max())))
    where = f"between {hertz(*spec.band)}" if spec.band else "at low frequencies"
    marks = spec.band[1:] if spec.delay else sorted(set(spec.edges))
    phases = ", ".join(f"{_phase_at(design, f):.1f} degrees at {hertz(f)}" for f in marks)
    return {"Phase": phases, "Delay": f"{spread} {where}"}


def phase_data(design: Study) -> dict[str, Any]:
    """The same as JSON can hold it. Errors are the nominal board's largest, in dB or degrees."""
    spec, sideband = design.spec, Sideband.of(design)
    delays = _delays(design) if not spec.ways and _is_allpass(design) else None
    return {
        "outputs": {way.name: vars(Output.of(design, way)) for way in spec.ways},
        "errors": {x.name: max(x.error(design.margins[x.name]), 0) for x in design.limits.outputs if spec.ways},
        "sideband_rejection": sideband and sideband._asdict(),
        "delay": None if delays is None else [float(delays.min()), float(delays.max())],
    }
