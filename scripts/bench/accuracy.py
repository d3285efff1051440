"""Accuracy: by data set, by the stage that loses an instance, and with each addition taken away."""

import time
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

import posepipe
from bench import data
from posepipe.demo.example import METRICS, PUBLISHED, run_demo
from posepipe.space import Poses
from posepipe.stages.rounds import Round

Table = tuple[list[str], list[list[Any]]]
# A vote or a mode this near the truth, in d, is within ICP's reach.
NEAR = 0.25
ABLATIONS = {
    "nothing": {},
    "scene-explaining score": {"verification.explain_scene": False},
    "edges in voting": {"voting.edges": False},
    "edges in ICP": {"refinement.edges": False},
    "flips": {"refinement.flips": False},
    "second round": {"voting.rounds": 1},
    "ripple removal": {"scene.remove_ripple": False},
    "plane removal": {"scene.drop_planes": False},
    "skipping coplanar pairs": {"voting.skip_coplanar": False},
    "folded pair table": {"model.fold_symmetry": False},
    "folded table and symmetric metric": {"model.fold_symmetry": False, "modes.metric": "se3"},
}
ABLATIONS["all of these but the symmetric metric"] = {
    key: value for changes in ABLATIONS.values() for key, value in changes.items() if key != "modes.metric"
}


class Answer(NamedTuple):
    """One method's poses for one case, best first."""

    case: data.Case
    poses: Poses
    scores: list[float]
    seconds: float
    rounds: tuple[Round, ...] = ()


def answers(cases: Iterable[data.Case], config: posepipe.Config, *, trace: bool = False) -> Iterator[Answer]:
    """The parts of one frame are searched together, as a batch does."""
    for _, group in groupby(cases, lambda case: case.frame.key):
        own = list(group)
        detector = posepipe.Detector([data.model(case.source, case.part, config) for case in own], config)
        depth, start = own[0].frame.load(), time.perf_counter()
        detections = detector.detect(depth, trace=trace)
        seconds = (time.perf_counter() - start) / len(own)
        for case in own:
            found = [d for d in detections if d.object == case.part]
            rounds = tuple(one for one in detections._rounds if one.model.name == case.part)
            yield Answer(case, data.poses_of(found), [d.score for d in found], seconds, rounds)


def figures(given: Iterable[Answer]) -> dict[str, Any]:
    """Greedy matching by MSSD. AP is pooled over a part's frames, then averaged over the parts."""
    hits, wanted, errors, seconds = defaultdict(list), Counter[str](), [], []
    for case, poses, scores, took, _ in given:
        wanted[case.part] += int(case.wanted.sum())
        free = np.ones(len(case.wanted), bool)
        seconds.append(took)
        for score, row in zip(scores, case.errors(poses), strict=True):
            k = np.where(free, row, np.inf).argmin()
            right = bool(free[k] and row[k] < case.threshold)
            free[k] &= not right
            if not right or case.wanted[k]:
                hits[case.part].append((score, right))
                errors += [row[k]] * right
    aps = []
    for part in (part for part in wanted if wanted[part]):
        ranked = np.array([right for _, right in sorted(hits[part], key=lambda hit: -hit[0])], bool)
        aps.append((np.cumsum(ranked) / np.arange(1, len(ranked) + 1))[ranked].sum() / wanted[part])
    return {
        "AP": float(np.mean(aps)),
        "found": f"{len(errors)} of {wanted.total()}",
        "false": sum(map(len, hits.values())) - len(errors),
        "median error": f"{100 * np.median(errors):.2f} %" if errors else "-",
        "seconds": float(np.mean(seconds)),
        "AP by part": " ".join(f"{ap:.2f}" for ap in aps),
    }


def as_table(first: str, rows: dict[str, dict[str, Any]], leave_out: str = "") -> Table:
    columns = [name for name in next(iter(rows.values())) if name != leave_out]
    return [first, *columns], [[name, *(row[column] for column in columns)] for name, row in rows.items()]


def accuracy() -> Table:
    """Default settings and threshold, no instance counts."""
    names = ("piles", "lmo", "tyol", "mian", "bunny_scans", *data.SIMULATED)
    return as_table("data", {name: figures(answers(data.cases(name), posepipe.Config())) for name in names}, "seconds")


def absent() -> Table:
    """Frames with no truth but what they hold."""
    cups = posepipe.Detector(data.cup())
    rows: list[list[Any]] = [
        [f"cup in icbin {name}_0", 1, len(cups.detect(data.bin_of(name)))] for name in ("cups", "mixed", "juice")
    ]
    counts = [len(posepipe.Detector(model).detect(depth)) for model, depth in data.crosswise()]
    return ["search", "frames", "poses"], [
        *rows,
        ["bunny, gear and bracket in each other's piles", len(counts), sum(counts)],
    ]


def losses() -> Table:
    """For each missed instance of the piles, the first stage that had nothing near it."""
    lost: dict[str, Counter[str]] = defaultdict(Counter)
    for case, poses, _, _, rounds in answers(data.cases("piles"), posepipe.Config(), trace=True):
        steps = {
            "no vote": ([one.votes.poses for one in rounds], NEAR),
            "no mode": ([one.modes.poses for one in rounds], NEAR),
            "ICP": ([one.model.uncentred(one.candidates.poses) for one in rounds], case.threshold),
            "score": ([poses], case.threshold),
        }
        near = {name: (case.errors(Poses.concatenate(p)) < limit).any(axis=0) for name, (p, limit) in steps.items()}
        for k in np.flatnonzero(case.wanted):
            lost[case.part]["found" if near["score"][k] else next(name for name in near if not near[name][k])] += 1
    columns = ["found", "no vote", "no mode", "ICP", "score"]
    return ["part", *columns], [[part, *(counts[name] for name in columns)] for part, counts in lost.items()]


def ablations() -> Table:
    """The piles with one addition to the paper's method taken away."""
    configs = [posepipe.load_config(None, changes) for changes in ABLATIONS.values()]
    figures(answers((case for case in data.cases("piles") if case.frame.image == "0"), configs[0]))  # Warms up.
    # Frame by frame, so that a machine's changing speed falls on every row alike.
    by_frame = [[next(answers([case], config)) for config in configs] for case in data.cases("piles")]
    rows = dict(zip(ABLATIONS, map(figures, zip(*by_frame, strict=True)), strict=True))
    return as_table("without", rows, "AP by part")


def paper() -> Table:
    """The demo over seeds 0 to 9."""
    needed, ratios, right, false = defaultdict(list), defaultdict(list), 0, 0
    for demo in map(run_demo, range(10)):
        right, false = right + demo.right, false + len(demo.detections) - demo.right
        for key, ranking in demo.rankings.items():
            needed[key].append(ranking.needed or np.inf)
            ratios[key].append(100 * (ranking.false_ratio or np.inf))

    def spread(values: list[float]) -> str:
        return f"{np.median(values):.3g} ({min(values):.3g} to {max(values):.3g})"

    rows = [
        [
            part,
            METRICS[metric],
            spread(needed[part, metric]),
            modes,
            spread(np.rint(ratios[part, metric]).tolist()),
            round(100 * ratio) if ratio else "-",
        ]
        for (part, metric), (modes, ratio) in PUBLISHED.items()
    ]
    header = ["part", "metric", "modes for all 3", "paper", "best false / weakest true, %", "paper"]
    return header, [*rows, [f"recovered {right} of 90, {false} false", *[""] * 5]]
