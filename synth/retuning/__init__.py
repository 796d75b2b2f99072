"""Keep the wiring of someone's circuit, and change as few values as will meet a spec.

`freedom` says which parts may change, `fitting` finds exact values for some of them, and `search` finds the fewest
that do once they are standard ones. `synth.optimize` does the rounding, and `check` gives every verdict.
"""

import itertools
import math
import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from spice.document import Document
from spice.errors import SpecError
from spice.opamp import OpAmp
from spice.recognising import NotPlainError
from synth.analysis.listing import subject_of
from synth.checking import Question, parse_fixture
from synth.errors import InfeasibleError
from synth.parts.series import Parts
from synth.requirements.limits import Limits
from synth.retuning.freedom import Freedom
from synth.retuning.result import Retuned
from synth.retuning.search import answers
from synth.spec.approximation.target import given_target
from synth.spec.setup import parse_setup
from synth.topologies.sizing.shelf import shelf

_LAST_RESORT = "common values would not do, so a new capacitor may be one that is seldom stocked, or the stock's X7R"
# Only this many answers are simulated: where ngspice refuses what our maths passes, the values are seldom to blame.
_MOST_VERDICTS = 6


def retune(
    path: str | os.PathLike[str],
    kind: str | None = None,
    *,
    keep: str | Iterable[str] = (),
    parts: Parts | None = None,
    input: str | None = None,
    output: str | None = None,
    subckt: str | None = None,
    supply: Any = None,
    opamp: str | OpAmp | None = None,
    settings: Mapping[str, Any] | None = None,
    topology: str = "auto",
    **keywords: Any,
) -> Retuned:
    """New values for as few parts as will make a circuit pass `check`, whose arguments it takes.

    `keep` names parts to leave alone, and `parts` gives the values to choose from. If none will do, it raises
    `InfeasibleError`, whose `best` is the nearest. See docs/checking.md.
    """
    question = Question.of(kind, keywords, topology, retune.__kwdefaults__ or ())
    if question.spec.ways or question.spec.delay:
        raise SpecError("retune fits one output's gain, and not phase. Retune each way by itself, as its sections.")
    if question.spec.current_in:
        raise SpecError("retune takes a circuit with a voltage input. For a sensor's current, use `design`.")
    fixture, parts = parse_fixture(input, output, subckt, supply, opamp, settings), parse_setup(parts=parts).parts
    document = Document.open(path, fixture.rails, fixture.settings)
    question, subject = question.between_ends(subject_of(document, fixture))
    try:
        freedom = Freedom.of(document, subject, parts, keep, question)
    except NotPlainError as error:
        raise SpecError(f"this circuit cannot be retuned: {error}. Leave that part out of a copy.") from None
    unchanged = Retuned(document, fixture, question, notes=tuple(freedom.notes))
    if unchanged.verify().passed:
        return unchanged
    tried = [unchanged]
    for offered in _offers(parts) if freedom.groups and unchanged.verify().margins else ():
        freedom = Freedom.of(document, subject, offered, keep, question)
        start = replace(unchanged, notes=(*unchanged.notes, _LAST_RESORT)) if offered.last_resort else unchanged
        for values in itertools.islice(answers(subject, freedom, question), _MOST_VERDICTS):
            tried.append(Retuned.of(start, freedom, values))
            if tried[-1].verify().passed:
                return tried[-1]
    best = min(tried, key=lambda found: _distance(found, question))
    verdict = best.verify()
    misses = verdict.problems[: len(verdict.problems) - len(verdict.off)]
    raise InfeasibleError(
        "\n".join(
            [
                f"no values were found with which this wiring meets the spec. The nearest changes {best.count}.",
                *(f"  {line}" for line in (*misses, *freedom.notes)),
                freedom.cure,
            ]
        ),
        best,
    )


def _offers(parts: Parts) -> list[Parts]:
    """What is commonly sold, and then the last resorts if they add any capacitors."""
    last = replace(parts, last_resort=True)
    return [parts] if len(shelf(parts, "C").values) == len(shelf(last, "C").values) else [parts, last]


def _distance(found: Retuned, question: Question) -> tuple[bool, float, int]:
    """Each miss counts against its own scale, so that a pass band is not given up for a little attenuation."""
    verdict, spec = found.verify(), question.spec
    limits = Limits.of(spec, None if spec.has_mask else given_target(spec, halves=question.halves), 1)
    short = float(limits.shortfall(verdict.margins)) if verdict.margins else math.inf
    return verdict.stable is False, round(short, 2), len(found.changes)
