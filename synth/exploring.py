"""The designs for one spec that are worth choosing between."""

import contextlib
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from functools import partial
from typing import TYPE_CHECKING, Any, overload

from synth.analysis.tolerance.tight import MOST_TIGHT
from synth.api import design
from synth.errors import InfeasibleError
from synth.output import tradeoffs
from synth.result import Design
from synth.search.frontier import frontier
from synth.search.request import Request, chooses_opamp, parse_request
from synth.search.runner import Progress, Runner

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Changes = dict[str, Any]  # These keywords of `design` are added to the user's.
_FEWER = 3  # Up to this many op-amps are taken away, one at a time.
_YIELDS = (0.9, 0.99)  # A named response is tried at these yields.


class Exploration(Sequence[Design]):
    """Designs of which none is beaten on every figure, the fewest op-amps first."""

    def __init__(self, designs: Sequence[Design]) -> None:
        self._designs = tuple(designs)

    @overload
    def __getitem__(self, row: int) -> Design: ...
    @overload
    def __getitem__(self, row: slice) -> Sequence[Design]: ...
    def __getitem__(self, row: int | slice) -> Design | Sequence[Design]:
        return self._designs[row]

    def __len__(self) -> int:
        return len(self._designs)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Exploration) and self._designs == other._designs

    def as_data(self) -> dict[str, Any]:
        """The table as JSON can hold it."""
        return tradeoffs.as_data(self)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw each row's yield against its parts and op-amps on matplotlib axes, and return them."""
        from synth.output.plots import plot_tradeoffs

        return plot_tradeoffs(self, ax)

    def _repr_html_(self) -> str:
        return tradeoffs.html_table(self)

    def __repr__(self) -> str:
        return tradeoffs.table(self)


def explore(
    kind: str | None = None, *, executor: Executor | None = None, progress: Progress | None = None, **keywords: Any
) -> Exploration:
    """The handful of designs that none beats on all of op-amps, parts, tight parts, yield, noise, current and cost.

    It takes the keywords of `design`, and every row keeps to them. With a mask and no `response`, the response is free.
    An `executor` shares the searches out and changes no result. `progress` is called with those done and the total.
    """
    if chooses_opamp(keywords):
        keywords["opamp"] = design(kind, **keywords).board.setup.opamp.name
    runner, request = Runner(executor, progress), parse_request(kind, keywords)
    first = _first_tries(request, keywords)
    work = partial(_attempt, kind, keywords | first[0])
    found: list[Design | InfeasibleError] = []
    total = len(first) + _FEWER

    def run(tries: Sequence[Changes]) -> list[Design]:
        with contextlib.closing(runner.map(work, tries)) as results:
            for result in results:
                found.append(result)
                runner.tell(len(found), total)
        return [x for x in found if isinstance(x, Design)]

    runner.tell(0, total)
    if not (designs := run(first)):
        raise next(x for x in found if isinstance(x, InfeasibleError))
    designs = run(_fewer_opamps(designs))
    most = MOST_TIGHT if request.options.max_tight is None else request.options.max_tight
    loose = [x for x in frontier(designs) if not x.board.tight]
    designs += [x for row in runner.map(partial(Design.tightened, most=most), loose) for x in row[-1:]]
    if len(found) < total:
        runner.tell(total, total)
    return Exploration(frontier([x for x in designs if not x.misses] or designs))


def _first_tries(request: Request, keywords: Mapping[str, Any]) -> list[Changes]:
    """The request as it is, then with each preference and with more yield, where the user left those open."""
    spec, options, model = request.spec, request.options, request.setup.opamp
    centred = spec.has_mask and spec.edge == "centre" and not spec.relax
    free = centred and keywords.get("response") is None
    tries: list[Changes] = [{"response": "optimal"} if free else {}]
    if spec.passive:  # Parts are all that there is to spend, and yield is what they buy.
        shares = (share for share in (0.5, *_YIELDS, 0.999) if centred and share > (options.min_yield or 0))
        return tries + [{"min_yield": share} for share in shares]
    if keywords.get("prefer") is None:
        tries += [{"prefer": name} for name in (("noise", "power") if model.quiescent else ("noise",))]
        tries += [{"prefer": name} for name in ("parts", "yield") if not free and spec.response != "optimal"]
    if free and not spec.free_edge:  # With no nulls, a filter of more op-amps may have fewer parts and less noise.
        tries += [{"response": "chebyshev1", "min_yield": options.min_yield or _YIELDS[0]}]
    elif centred and spec.response != "optimal":
        tries += [{"min_yield": share} for share in _YIELDS if share > (options.min_yield or 0)]
    return tries


def _fewer_opamps(designs: Sequence[Design]) -> list[Changes]:
    least = min(x.figures.opamps for x in designs)
    return [{"max_opamps": count} for count in range(least - 1, 0, -1)][:_FEWER]


def _attempt(kind: str | None, keywords: Mapping[str, Any], changes: Changes) -> Design | InfeasibleError:
    try:
        found = design(kind, **{**keywords, **changes})
    except InfeasibleError as error:
        return error
    _ = found.figures  # They are worked out here, where the executor shares the work.
    return found
