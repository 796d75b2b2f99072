"""The front door."""

from concurrent.futures import Executor
from inspect import Parameter, Signature
from typing import Any

from synth.errors import InfeasibleError
from synth.keywords import KEYWORDS, OF_DESIGN
from synth.result import Design
from synth.search.answering import answer
from synth.search.curing import sound_cures
from synth.search.runner import Progress, Runner


def design(
    kind: str | None = None, *, executor: Executor | None = None, progress: Progress | None = None, **keywords: Any
) -> Design:
    """Design a lowpass, highpass, bandpass, bandstop (or notch) or allpass filter in parts that one can buy.

    Ask by a mask (`fpass`, `fstop`, `apass`, `astop`), by `order` and `fc`, by `f0` with `q` or `bandwidth`, or with
    your own `sections` or `zpk`. Frequencies are in Hz; any value may be text such as `4k7`. See docs/specs.md.

    The circuit meets the mask and every limit, or `InfeasibleError` is raised. With no mask, its response is the
    closest that was found. Nonsense raises `SpecError`.

    For `response="optimal"`, an `executor` shares the search out and changes no result, and `progress` is called with
    the work done and the most there can be.
    """
    with sound_cures(kind, keywords):
        try:
            return Design.of(answer(kind, keywords, Runner(executor, progress)))
        except InfeasibleError as error:
            error.best = error.best and Design.of(error.best)
            raise


design.__signature__ = Signature(  # type: ignore[attr-defined]
    [
        Parameter("kind", Parameter.POSITIONAL_OR_KEYWORD, default=None),
        *(Parameter(name, Parameter.KEYWORD_ONLY, default=KEYWORDS[name].default) for name in OF_DESIGN),
        *(Parameter(name, Parameter.KEYWORD_ONLY, default=None) for name in ("executor", "progress")),
        Parameter("misspelt", Parameter.VAR_KEYWORD),
    ],
    return_annotation=Design,
)
