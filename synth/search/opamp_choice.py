"""`opamp="auto"`: try every catalogue part in one pilot circuit, then design properly with the likeliest few."""

import contextlib
import heapq
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

from spice.catalogue import Entry, entries
from spice.opamp import OpAmp
from spice.values import format_value
from synth.analysis.study import Study
from synth.circuit.realization import Realization
from synth.errors import InfeasibleError, SpecError
from synth.search import suitability
from synth.search.bounds import is_possible
from synth.search.request import Request, parse_request
from synth.search.runner import Runner
from synth.search.solve import solve
from synth.spec.cures import cured

_LEFT_TO_THE_PART = ("max_noise", "max_offset", "max_current", "min_yield")
_FINALISTS = 3  # This many designs are compared.
_MOST_SEARCHES = 6  # This many parts are tried, to find them.
_OTHER_SUPPLY = 0.7  # This is the cost of a part that cannot take the default supply, where none was given.
_WARNING = 0.15  # This is the cost of each warning on a finished design.
_MISS = 10.0  # This is the cost of each limit that it misses.
_NO_YIELD = 5.0  # This is the cost of all of its boards failing.
_DRAWBACKS = {
    "price": "costs more",
    "caution": "has {caution}",
    "speed": "shifts the response more",
    "swing": "leaves less room for the signal",
    "slew": "slews sooner",
    "load": "is more heavily loaded",
    "noise": "is noisier",
    "offset": "has more offset",
    "current": "draws more current",
    "supply": "needs a lower supply",
    "opamps": "needs more op-amps",
    "yield": "has a lower yield",
    "warnings": "brings more warnings",
    "misses": "misses the spec",
    "limits": "is nearer to the limits",
}


@dataclass(frozen=True)
class _Candidate:
    entry: Entry
    request: Request
    surcharge: float

    @property
    def name(self) -> str:
        return self.request.setup.opamp.name


def choose(kind: str | None, keywords: Mapping[str, Any], runner: Runner) -> Study:
    """The design with the part that serves best."""
    asked = parse_request(kind, keywords)
    candidates = _candidates(kind, keywords, asked)
    runner.tell(0, 1 + _MOST_SEARCHES)
    pilots = list(suitability.impedance_levels(_pilot(kind, keywords, asked, runner)))
    built: list[tuple[_Candidate, Study, dict[str, float]]] = []
    failed: list[tuple[str, InfeasibleError]] = []
    possible = [c for c in candidates if is_possible(c.request.spec, c.request.setup)]
    for done, candidate in enumerate(
        islice(_likeliest(possible or candidates, pilots), _MOST_SEARCHES if possible else 1), 1
    ):
        if (built or failed) and runner.budget.is_spent:
            break
        runner.tell(done, 1 + _MOST_SEARCHES)
        try:
            design = _unexplained(candidate.request, runner)
        except InfeasibleError as error:
            failed.append((candidate.name, error))
            continue
        built.append((candidate, design, _costs(candidate, design)))
        if len(built) == _FINALISTS:
            break
    runner.tell(1 + _MOST_SEARCHES, 1 + _MOST_SEARCHES)
    if not built:
        (name, first), tried = failed[0], ", ".join(name for name, _ in failed)
        lead = f"none of the likeliest op-amps in the catalogue ({tried}) serves. With the {name}: "
        cures = [cure for cure in first.cures if "opamp" not in cure or "topology" in cure]
        raise cured(InfeasibleError(lead + first.cause, first.best), *cures)
    (winner, design, least), *others = sorted(built, key=lambda row: sum(row[2].values()))
    runners_up = [_runner_up(*row, least) for row in others] + [f"{name}: no circuit was found" for name, _ in failed]
    reason = _reason(winner, design, len(candidates))
    return replace(design, opamp_reason=reason, runners_up=tuple(runners_up))


def _likeliest(candidates: list[_Candidate], pilots: list[Realization]) -> Iterator[_Candidate]:
    """The best first, by their estimates. Each waits under what its datasheet alone costs, until its turn comes."""
    prefer = candidates[0].request.options.prefer
    least = (c.surcharge + suitability.least_cost(c.request.setup.opamp, c.entry, prefer) for c in candidates)
    waiting = sorted((cost, k, False) for k, cost in enumerate(least))
    while waiting:
        _, k, is_estimated = heapq.heappop(waiting)
        if is_estimated:
            yield candidates[k]
        else:
            estimate = suitability.estimate(pilots, candidates[k].request.setup, candidates[k].entry, prefer)
            heapq.heappush(waiting, (candidates[k].surcharge + estimate, k, True))


def _unexplained(request: Request, runner: Runner) -> Study:
    """The search tells no progress of its own, and spends no time on why it failed."""
    return solve(request.spec, request.setup, replace(request.options, explains=False), replace(runner, progress=None))


def _candidates(kind: str | None, keywords: Mapping[str, Any], asked: Request) -> list[_Candidate]:
    """The parts of the right kind that take the supply."""
    found = []
    for name, entry in entries().items():
        if entry.figures["differential"] == asked.setup.differential_out:
            with contextlib.suppress(SpecError):
                request = parse_request(kind, {**keywords, "opamp": name})
                found.append(_Candidate(entry, request, _OTHER_SUPPLY * (request.setup.supply != asked.setup.supply)))
    if not found:
        low, high = asked.setup.supply
        raise SpecError(
            f"no suitable op-amp in the catalogue takes a supply of {low:g} to {high:g} V. `synth opamps` lists their "
            "ranges: change the supply, or give your part's figures or model file."
        )
    return found


def _pilot(kind: str | None, keywords: Mapping[str, Any], asked: Request, runner: Runner) -> Realization:
    """A circuit on ideal op-amps, under the whole spec. What even this cannot do is no op-amp's fault.

    Its yield does not matter, so a response that is shaped for yield is given parts with no tolerance.
    """
    ideal: dict[str, Any] = {"opamp": OpAmp(differential=asked.setup.differential_out)}
    if asked.spec.response == "optimal":
        ideal["parts"] = replace(asked.setup.parts, r_tol=0, c_tol=0)
    eased = parse_request(kind, {k: x for k, x in keywords.items() if k not in _LEFT_TO_THE_PART} | ideal)
    found = solve(eased.spec, eased.setup, eased.options, replace(runner, progress=None))
    return Realization(replace(found.spec, limits=asked.spec.limits), found.target, found.board)


def _costs(candidate: _Candidate, design: Study) -> dict[str, float]:
    return suitability.costs(design, candidate.entry, candidate.request.options.prefer) | {
        "supply": candidate.surcharge,
        "opamps": len(design.board.amplifiers),
        "yield": _NO_YIELD * (1 - design.build_yield) if design.spec.has_mask else 0,
        "warnings": _WARNING * len(design.warnings),
        "misses": _MISS * len(design.misses),
    }


def _reason(winner: _Candidate, design: Study, count: int) -> str:
    setup, entry, prefer = design.board.setup, winner.entry, winner.request.options.prefer
    merit = {"noise": "low noise", "power": "low power"}.get(prefer, "its price")
    low, high = setup.supply
    supply = f"; it needs the lower supply of {low:g} V to +{high:g} V" if winner.surcharge else ""
    top = max(stage.f0 or 0 for stage in design.stages)
    speed = f"its gain-bandwidth is {float(f'{setup.opamp.gbw / top:.2g}'):,.0f} times the highest f0, " if top else ""
    return (
        f"of {count} parts that could serve, the {winner.name} ({entry.kind}, {entry.inputs} inputs) is the best for "
        f"{merit}{supply}: {speed}its output swings {format_value(setup.swing, 'V', 3)} either way, and it gives "
        f"{_figures(design)}" + (f". Mind its {entry.caution}" if entry.caution else "")
    )


def _figures(design: Study) -> str:
    texts = design.figures.texts
    return f"{texts['noise']} of noise and {texts['offset']} of offset for {texts['current']}"


def _runner_up(candidate: _Candidate, design: Study, costs: dict[str, float], least: dict[str, float]) -> str:
    drawback = _DRAWBACKS[max(costs, key=lambda name: costs[name] - least[name])]
    return f"{candidate.name} {drawback.format(caution=candidate.entry.caution)}: {_figures(design)}"
