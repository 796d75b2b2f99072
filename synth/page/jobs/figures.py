"""The verdict, and the figures that stand above the plots."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from spice.values import format_value
from synth.analysis.advice import POOR_YIELD
from synth.analysis.figures import OPEN_OHMS
from synth.analysis.review import Appraisal
from synth.analysis.study import Study
from synth.analysis.verdict import Verification
from synth.page import events
from synth.page.syntax import reworded
from synth.requirements.base import ROUNDING_DB
from synth.spec.filter import Band

_MEANINGS = {
    "Parts": "Resistors, capacitors and inductors",
    "Cost": "All the parts of one board, at typical prices",
    "Yield": "The share of built boards that meet the spec",
    "Noise": "At the output, rms",
    "SNR": "A full-scale sine over all the noise, the converter's steps included",
    "Offset": "The worst DC shift of the output",
    "Input": "The least input impedance over the band",
    "Current": "From the supply, at rest",
    "Loss": "The most insertion loss over the pass band",
    "Return loss": "The least over the pass band",
}


def micro(quantity: str) -> str:
    """With µ for u, as the schematic and the plots have it."""
    return re.sub(r"(?<=\d) u(?=[A-ZΩ]|s\b)", " µ", quantity)


def headline(design: Study) -> dict[str, str]:
    """The figures that designs are compared by, as far as they tell of this one."""
    figures, texts = design.figures, {name: micro(text) for name, text in design.figures.texts.items()}
    found = {"Op-amps": str(figures.opamps), "Parts": str(figures.parts), "Cost": f"${figures.cost:.2f}"}
    found["Yield"] = f"{figures.build_yield:.1%}"
    if figures.insertion_loss is not None:
        return found | {"Loss": f"{figures.insertion_loss:.2f} dB", "Return loss": f"{figures.return_loss:.1f} dB"}
    found |= {"Noise": texts["noise"]} if figures.snr is None else {"SNR": f"{figures.snr:.1f} dB"}
    found |= {"Offset": texts["offset"]} | ({} if design.spec.current_in else {"Input": texts["zin"]})
    return found | {"Current": texts["current"]}


def of_design(design: Study) -> events.Event:
    return _tiles(headline(design), design.build_yield, {"Noise": _band(design.figures.band)})


def of_circuit(found: Appraisal, first: Mapping[str, str]) -> events.Event:
    """Someone's own circuit. Its file does not say how tight its parts are."""
    zin = "open" if (found.zin or 0) >= OPEN_OHMS else _known(found.zin, "Ω")
    share = "not known" if found.build_yield is None else f"{found.build_yield:.1%}"
    texts = {"Yield": share, "Noise": _known(found.noise, "V"), "Offset": _known(found.offset, "V"), "Input": zin}
    notes = {"Yield": "with R 1%, C 5%", "Noise": _band(found.band) if found.band else ""}
    return _tiles({**first, **texts}, found.build_yield, notes)


def _known(value: float | None, unit: str) -> str:
    return "not known" if value is None else micro(format_value(round(value, 12), unit, 3))


def _band(band: Band) -> str:
    return " to ".join(micro(format_value(f, "Hz", 3)) for f in band)


def _tiles(texts: Mapping[str, str], build_yield: float | None, notes: Mapping[str, str]) -> events.Event:
    is_poor = build_yield is not None and build_yield < POOR_YIELD
    tiles = [
        {"name": name, "text": text, "note": notes.get(name), "about": _MEANINGS.get(name)}
        for name, text in texts.items()
    ]
    return {
        "event": "figures",
        "tiles": tiles,
        "poor": f"Only {build_yield:.0%} of boards will work" if is_poor else "",
    }


def of_verdict(verdict: Verification | None, failure: str = "") -> events.Event:
    """With no `verdict`, the `failure` says why."""
    if verdict is None:
        return of_verdict(Verification([failure])) | {"passed": None}
    return {
        "event": "verdict",
        **{name: getattr(verdict, name) for name in ("passed", "heading", "caveats", "judged")},
        "problems": list(map(reworded, verdict.problems)),
        "notes": list(map(reworded, verdict.notes)),
        "margins": list(_margins(verdict)),
    }


def _margins(verdict: Verification) -> Iterator[dict[str, Any]]:
    for name, margin in verdict.margins.items():
        met, text = bool(margin >= -ROUNDING_DB or verdict.passed), micro(verdict.margin_texts[name])
        yield {"name": name.replace("_", " "), "text": f"{text} to spare" if text[0] == "+" else text, "met": met}
