"""Printing: results go to standard output, and messages and progress to standard error."""

import json
import logging
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import click

from posepipe.report.page import entry_text

# Seconds between lines of progress in a log.
LOG_INTERVAL = 5.0
# A service runs for months, so it cannot remember every message.
REMEMBERED = 1000


class Messages(logging.Handler):
    """Says each thing once, although every frame of a run may give cause."""

    def __init__(self) -> None:
        super().__init__()
        self._said: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        topic = getattr(record, "topic", record.getMessage())
        if topic not in self._said:
            if len(self._said) == REMEMBERED:
                self._said.clear()
            self._said.add(topic)
            # Through sys.stderr as it is now, which a progress bar replaces to keep its place.
            print(record.getMessage(), file=sys.stderr, flush=True)


def print_json(document: Any) -> None:
    click.echo(json.dumps(document, indent=1, allow_nan=False))


def print_table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Plain columns that are never cut or wrapped, so that they can be piped."""
    lines = [list(header), *([entry_text(entry) for entry in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for n, (first, *rest) in enumerate(lines):
        entries = [first.ljust(widths[0]), *(entry.rjust(width) for entry, width in zip(rest, widths[1:], strict=True))]
        click.secho("  ".join(entries).rstrip(), bold=n == 0)


@contextmanager
def progress() -> Iterator[Callable[[str, int, int], None]]:
    """Bars on a terminal; elsewhere a line now and then. Both say how long is left."""
    if not sys.stderr.isatty():
        yield _Lines()
        return
    from rich import console
    from rich import progress as bars

    columns = [bars.SpinnerColumn(), bars.TextColumn("{task.description}", markup=False), bars.BarColumn()]
    columns += [
        bars.MofNCompleteColumn(),
        bars.TimeElapsedColumn(),
        bars.TimeRemainingColumn(),
        bars.TextColumn("left"),
    ]
    with bars.Progress(*columns, console=console.Console(stderr=True), redirect_stdout=sys.stdout.isatty()) as shown:
        tasks: dict[str, bars.TaskID] = {}

        def advance(task: str, done: int, total: int) -> None:
            if task not in tasks:
                tasks[task] = shown.add_task(task, total=total, completed=done)
            shown.update(tasks[task], completed=done)

        yield advance


class _Lines:
    def __init__(self) -> None:
        self._task, self._first, self._started, self._told = "", 0, 0.0, 0.0

    def __call__(self, task: str, done: int, total: int) -> None:
        now = time.monotonic()
        if task != self._task:
            self._task, self._first, self._started = task, done, now
        elif done < total and now - self._told < LOG_INTERVAL and done > self._first + 1:
            return
        self._told, left = now, ""
        if self._first < done < total:
            seconds = round((now - self._started) * (total - done) / (done - self._first))
            left = f", {seconds // 60}:{seconds % 60:02} left"
        click.echo(f"{task}: {done}/{total}{left}", err=True)
