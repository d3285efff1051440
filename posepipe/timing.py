"""Seconds by stage, kept out of the code that chains the stages."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps
from typing import ParamSpec, TypeVar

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


@contextmanager
def overlapping() -> Iterator[list[dict[str, float]]]:
    """For threads that each add a stopwatch to the list: the block's time is shared out by theirs."""
    seconds, start, watches = _seconds.get(), time.perf_counter(), list[dict[str, float]]()
    yield watches
    elapsed, spent = time.perf_counter() - start, sum(sum(own.values()) for own in watches)
    if seconds is not None and spent:
        for stage in STAGES:
            seconds[stage] += sum(own[stage] for own in watches) * min(elapsed / spent, 1)
