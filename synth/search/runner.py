"""How much work is left to a request, where it is done, and who is told how far it has got."""

import math
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Executor
from dataclasses import dataclass, field
from typing import TypeVar

from synth.executors import check_executor_and_progress, in_order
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
        check_executor_and_progress(self.executor, self.progress)

    def map(
        self, work: Callable[[_Item], _Result], items: Iterable[_Item], ahead: float = math.inf
    ) -> Generator[_Result, None, None]:
        return in_order(work, items, self.executor, ahead)

    def tell(self, done: int, total: int) -> None:
        if self.progress:
            self.progress(done, total)
