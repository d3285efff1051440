"""How long work tells its caller how far it is."""

from collections.abc import Callable

# Called with a task's name, its finished steps and its total steps.
Progress = Callable[[str, int, int], None]


def silent(task: str, done: int, total: int) -> None:
    """For callers that do not watch."""
