"""The `executor` and `progress` that a long job takes: checking them, and handing out its work."""

import math
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Executor, Future
from typing import TypeVar

from spice.errors import SpecError

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


def check_executor_and_progress(executor: object, progress: object) -> None:
    if executor is not None and (isinstance(executor, type) or not hasattr(executor, "submit")):
        raise SpecError(f"executor is {executor!r}: give a concurrent.futures executor, like ProcessPoolExecutor(4).")
    if progress is not None and not callable(progress):
        raise SpecError(f"progress is {progress!r}: give a function, to be called with the count done and the total.")


def in_order(
    work: Callable[[_Item], _Result], items: Iterable[_Item], executor: Executor | None, ahead: float = math.inf
) -> Generator[_Result, None, None]:
    """Each item's result, in order, with no more than `ahead` in hand. Closing it cancels what has not begun."""
    if executor is None:
        yield from map(work, items)
        return
    waiting: deque[Future[_Result]] = deque()
    try:
        for item in items:
            waiting.append(executor.submit(work, item))
            if len(waiting) >= ahead:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
    finally:
        for future in waiting:
            future.cancel()
