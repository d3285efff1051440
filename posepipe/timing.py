"""Seconds by stage, kept out of the code that chains the stages."""

import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial, wraps
from typing import Any, ParamSpec, TypeVar

from posepipe.compute.threads import together

# Every detection has these. Another, such as "grasps", is there only if it ran.
STAGES = ("scene", "voting", "modes", "refinement", "verification")

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

# Each thread has its own, so threads that share a detector do not add to each other's seconds.
_seconds: ContextVar[dict[str, float] | None] = ContextVar("seconds", default=None)


@contextmanager
def stopwatch() -> Iterator[dict[str, float]]:
    """The seconds that `timed` functions take within the block, by stage."""
    seconds = dict.fromkeys(STAGES, 0.0)
    outer = _seconds.set(seconds)
    try:
        yield seconds
    finally:
        _seconds.reset(outer)


def timed(stage: str) -> Callable[[Callable[Arguments, Result]], Callable[Arguments, Result]]:
    """Count a function's time, with all that it calls, towards `stage` of the running stopwatch."""

    def decorate(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
        @wraps(function)
        def measured(*arguments: Arguments.args, **options: Arguments.kwargs) -> Result:
            seconds, start = _seconds.get(), time.perf_counter()
            paused = _seconds.set(None)
            try:
                return function(*arguments, **options)
            finally:
                _seconds.reset(paused)
                if seconds is not None:
                    seconds[stage] = seconds.get(stage, 0.0) + time.perf_counter() - start

        return measured

    return decorate


def side_by_side(work: Callable[..., Result], *columns: Iterable[Any]) -> list[Result]:
    """As `map`, on several threads, so that one call's kernels run while another is between two of its own.

    The time that passes is shared out over the stages as the calls' own times are.
    """
    watches: list[dict[str, float]] = []

    def watched(*arguments: Any) -> Result:
        with stopwatch() as own:
            watches.append(own)
            return work(*arguments)

    seconds, start = _seconds.get(), time.perf_counter()
    results = together(*(partial(watched, *row) for row in zip(*columns, strict=True)))
    elapsed, spent = time.perf_counter() - start, sum(sum(own.values()) for own in watches)
    if seconds is not None and spent:
        for stage in STAGES:
            seconds[stage] += sum(own[stage] for own in watches) * min(elapsed / spent, 1)
    return results
