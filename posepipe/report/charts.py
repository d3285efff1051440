"""The charts of a report, as PNG files' bytes."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from posepipe.report.page import figure, png_of

OCCLUSION_BINS = np.linspace(0, 1, 11)
# Bins are joined until they hold this many instances, since the recall of fewer is mostly chance.
LEAST_POOLED = 15
MAX_LEGEND = 16


def precision_recall(curves: Mapping[str, np.ndarray]) -> bytes:
    """Each curve has rows of score, precision and recall."""
    lines = {name: (np.append(0, c[:, 2]), np.append(c[:1, 1], c[:, 1])) for name, c in curves.items() if len(c)}
    with _lines(lines, "recall", "precision", drawstyle="steps-pre") as axes:
        return png_of(axes.figure)


def recall_by_occlusion(instances: Mapping[str, np.ndarray]) -> bytes:
    """Each array has a row for each true instance: its hidden share, and 1 if it was found.

    A line alone shows how many instances each point stands for, and its 95 % interval.
    """
    from scipy.stats import binomtest

    pools = {name: pooled(rows) for name, rows in instances.items() if len(rows)}
    lines = {name: (hidden, found / total) for name, (hidden, found, total) in pools.items()}
    with _lines(lines, "hidden share of the instance", "recall", marker="o", markersize=4) as axes:
        for hidden, found, total in zip(*next(iter(pools.values())), strict=True) if len(pools) == 1 else ():
            low, high = binomtest(int(found), int(total)).proportion_ci(method="wilson")
            axes.vlines(hidden, low, high, alpha=0.4)
            axes.annotate(f"{total:.0f}", (hidden, found / total), (5, 4), textcoords="offset points", fontsize=7)
        return png_of(axes.figure)


def pooled(instances: np.ndarray) -> np.ndarray:
    """Three rows, with a column for each pool of neighbouring bins: mean hidden share, instances found, instances."""
    hidden, pools = instances[:, 0].clip(0, 1), [np.zeros(3)]
    sums = [np.histogram(hidden, OCCLUSION_BINS, weights=weights)[0] for weights in (hidden, instances[:, 1], None)]
    for one in np.transpose(sums):
        pools[-1] += one
        if pools[-1][2] >= LEAST_POOLED:
            pools.append(np.zeros(3))
    if len(pools) > 1:
        pools[-2:] = [pools[-2] + pools[-1]]
    shares, found, total = np.transpose(pools)
    return np.array([shares / total, found, total])


def stage_times(timings: Mapping[str, Mapping[str, float]]) -> bytes:
    """One stacked bar of mean seconds by stage for each name."""
    with figure(9, 1.3 + 0.3 * len(timings)) as drawn:
        axes, left = drawn.subplots(), np.zeros(len(timings))
        for stage in next(iter(timings.values())):
            seconds = [own.get(stage, 0.0) for own in timings.values()]
            axes.barh(range(len(timings)), seconds, left=left, label=stage)
            left += seconds
        axes.set(yticks=range(len(timings)), yticklabels=list(timings), xlabel="seconds a frame")
        axes.invert_yaxis()
        drawn.legend(loc="outside upper center", ncols=5, frameon=False)
        return png_of(drawn)


@contextmanager
def _lines(lines: Mapping[str, tuple[np.ndarray, np.ndarray]], across: str, up: str, **style: object) -> Iterator[Any]:
    with figure(5.5, 4) as drawn:
        axes = drawn.subplots()
        handles = [axes.plot(x, y, **style)[0] for x, y in lines.values()]
        axes.set(xlim=(0, 1.02), ylim=(0, 1.03), xlabel=across, ylabel=up)
        axes.grid(alpha=0.3)
        if 0 < len(lines) <= MAX_LEGEND:
            axes.legend(handles, [f" {name}" for name in lines], fontsize=8, loc="lower left")
        yield axes
