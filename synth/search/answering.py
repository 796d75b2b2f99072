"""From the keywords of a request to its design. Each choice here is made by searching once for each option.

From the outside in, they are the cheapest board, the parts on offer, the op-amp and any trimmers. All of those searches
draw on one budget.
"""

import contextlib
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from synth.analysis.study import Study
from synth.analysis.tolerance.trimming import with_trimmers
from synth.errors import InfeasibleError
from synth.parts.series import Parts
from synth.search.opamp_choice import choose
from synth.search.request import Request, chooses_opamp, parse_request
from synth.search.runner import Runner
from synth.search.solve import solve
from synth.search.sourcing import from_common_parts
from synth.search.thrift import at_least_cost


def answer(kind: str | None, keywords: dict[str, Any], runner: Runner) -> Study:
    request = parse_request(kind, keywords)
    if request.options.prefer == "cost":
        quiet = replace(runner, progress=None)
        return at_least_cost(partial(answer, kind, runner=quiet), keywords, runner.budget)
    try:
        found = from_common_parts(partial(_from_parts, request, kind, keywords, runner), request, runner.budget)
    except InfeasibleError as error:
        error.best = error.best and replace(error.best, name=request.name)
        raise
    return replace(found, name=request.name, request=request.given | _chosen(found))


def _chosen(found: Study) -> dict[str, Any]:
    """A request names the op-amp that was chosen for it, and so gives the same design again."""
    return {"opamp": found.board.setup.opamp.name} if found.opamp_reason else {}


def _from_parts(asked: Request, kind: str | None, keywords: Mapping[str, Any], runner: Runner, parts: Parts) -> Study:
    if parts is not asked.setup.parts:
        keywords = {**keywords, "parts": parts}
        asked = parse_request(kind, keywords)
    if not chooses_opamp(keywords):
        return _trimmed(asked, runner)
    found = choose(kind, keywords, runner)
    return with_trimmers(found) if asked.options.trimmers else found


def _trimmed(asked: Request, runner: Runner) -> Study:
    """The search knows no trimmers, so it is held to `min_yield` only if trimming is not enough."""
    search, wanted = partial(solve, asked.spec, asked.setup, runner=runner), asked.options.min_yield or 0
    if not asked.options.trimmers:
        return search(asked.options)
    if wanted:
        with contextlib.suppress(InfeasibleError):
            found = with_trimmers(search(replace(asked.options, min_yield=None, explains=False)))
            if found.build_yield >= wanted:
                return found
    plain = search(asked.options)
    found = with_trimmers(plain)
    return found if found.build_yield >= wanted else plain
