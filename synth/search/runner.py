"""How much work is left to a request, where it is done, and who is told how far it has got."""

import math
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Executor, Future
from dataclasses import dataclass, field
from typing import TypeVar

from spice.errors import SpecError
from synth.synthesis.budget import Budget

Progress = Callable[[int, int], object]
_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


@dataclass(frozen=True)
class Runner:
    """Neither the `executor` nor `progress` changes a result."""

    executor: Executor | None = None
    progress: Progress | None = None
    budget: Budget = field(default_factory=Budget)

    def __post_init__(self) -> None:
        executor, progress = self.executor, self.progress
        if executor is not None and (isinstance(executor, type) or not hasattr(executor, "submit")):
            raise SpecError(
                f"executor is {executor!r}: give a concurrent.futures executor, like ProcessPoolExecutor(4)."
            )
        if progress is not None and not callable(progress):
            raise SpecError(
                f"progress is {progress!r}: give a function, to be called with the steps done and the total."
            )

    def map(
        self, work: Callable[[_Item], _Result], items: Iterable[_Item], ahead: float = math.inf
    ) -> Generator[_Result, None, None]:
        """Each item's result, in order, with no more than `ahead` in hand. Closing it cancels what has not begun."""
        if self.executor is None:
            yield from map(work, items)
            return
        waiting: deque[Future[_Result]] = deque()
        try:
            for item in items:
                waiting.append(self.executor.submit(work, item))
                if len(waiting) >= ahead:
                    yield waiting.popleft().result()
            while waiting:
                yield waiting.popleft().result()
        finally:
            for future in waiting:
                future.cancel()

    def tell(self, done: int, total: int) -> None:
        if self.progress:
            self.progress(done, total)
