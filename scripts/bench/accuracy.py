"""Accuracy: by data set, by the stage that loses an instance, and with each addition taken away."""

import time
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, groupby, pairwise, product
from multiprocessing import Pool
from typing import Any, NamedTuple

import numpy as np

import posepipe
from bench import data, trust
from posepipe.compute import threads
from posepipe.demo.example import METRICS, PUBLISHED, run_demo
from posepipe.pipeline.rounds import Round
from posepipe.space import Poses

Table = tuple[list[str], list[list[Any]]]
# A vote or a mode this near the truth, in d, is within ICP's reach.
NEAR = 0.25
SCANS = ("mian", "bunny_scans")
SIMULATED = ("cells", "piles")
SEEDS = (0, 1, 2)
BANDS = (0.1, 0.3, 0.5, 0.9, 1)
ABLATIONS = {
    "nothing": {},
    "the fitted score": {"verification.explain_scene": False},
    "comparing rivals": {"verification.second_look": False},
    "the fitted shortlist": {"refinement.shortlist": "density"},
    "flips, spins and restarts": {"refinement.flips": False},
    "slides": {"refinement.slides": False},
    "seams": {"scene.seams": False},
    "edges in voting": {"voting.edges": False},
    "edges in ICP": {"refinement.edges": False},
    "resting poses": {"voting.resting": False},
    "the second round": {"voting.rounds": 1},
    "ripple removal": {"scene.remove_ripple": False},
    "plane removal": {"scene.drop_planes": False},
    "skipping coplanar pairs": {"voting.skip_coplanar": False},
    "folding the pair table": {"model.fold_symmetry": False},
}


class Answer(NamedTuple):
    """One method's poses for one case, best first."""

    case: data.Case
    poses: Poses
    scores: list[float]
    seconds: float
    rounds: tuple[Round, ...] = ()
    undecided: tuple[posepipe.Undecided, ...] = ()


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
            undecided = tuple(one for one in detections.undecided if one.object == case.part)
            yield Answer(case, data.poses_of(found), [d.score for d in found], seconds, rounds, undecided)


def verdicts(answer: Answer) -> Iterator[tuple[float, float]]:
    """Each pose's score and its error, infinite if it is false. Those on mostly hidden instances are left out."""
    case = answer.case
    free = np.ones(len(case.wanted), bool)
    for score, row in zip(answer.scores, case.errors(answer.poses), strict=True):
        k = np.where(free, row, np.inf).argmin()
        right = bool(free[k] and row[k] < case.threshold)
        free[k] &= not right
        if not right or case.wanted[k]:
            yield score, row[k] if right else np.inf


def figures(given: Iterable[Answer]) -> dict[str, Any]:
    """Greedy matching by MSSD. AP is pooled over a part's frames, then averaged over the parts."""
    hits, wanted, errors, seconds = defaultdict(list), Counter[tuple[str, str]](), [], []
    for answer in given:
        wanted[answer.case.source, answer.case.part] += int(answer.case.wanted.sum())
        seconds.append(answer.seconds)
        for score, error in verdicts(answer):
            hits[answer.case.source, answer.case.part].append((score, error < np.inf))
            errors += [error] if error < np.inf else []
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
    """Default settings and threshold, no instance counts, on the sets that the score is not fitted on."""
    config = posepipe.Config()
    given = {
        name: list(answers(data.cases(name), config, trace=True)) for name in (*data.REAL_TEST, *SCANS, *SIMULATED)
    }
    given["all of real_test"] = [answer for name in data.REAL_TEST for answer in given[name]]
    header, rows = as_table("data", {name: figures(own) | left_out(own) for name, own in given.items()}, "seconds")
    pins = trust.pins(config)
    notes = {
        "pins": f"{dict(Counter(verdict for _, verdict in pins))}; best five: {[verdict for _, verdict in pins[:5]]}",
        "totes": f"false poses and undecided instances: {np.sort(list(trust.totes(config))).round(2).tolist()}",
        "icbin": f"cups: {trust.cups(config)}",
        "cells 5, symmetry not declared": str(figures(_undeclared("cells", "5"))),
    }
    return header, [*rows, *([name, *[""] * (len(header) - 2), note] for name, note in notes.items())]


def calibration() -> Table:
    """In each band of scores, the poses that are right, beside the band's mean score."""
    config, rows = posepipe.load_config(None, {"verification.min_score": BANDS[0]}), []
    colored = [data.cases(name, color=True) for name in data.REAL_TEST if data.has_color(name)]
    sets = {
        "real_test": map(data.cases, data.REAL_TEST),
        "with colour": colored,
        "simulated": map(data.cases, SIMULATED),
    }
    for label, cases in sets.items():
        scores, errors = np.array(
            [one for own in cases for answer in answers(own, config) for one in verdicts(answer)]
        ).T
        for low, high in pairwise(BANDS):
            band = (low < scores) & (scores <= high)
            right = errors[band] < np.inf
            rows.append(
                [label, f"{low} to {high}", f"{right.sum()} of {len(right)}", right.mean(), scores[band].mean()]
            )
    return ["data", "scores", "right", "share", "mean score"], rows


def left_out(given: Sequence[Answer]) -> dict[str, Any]:
    """Of traced answers: the instances with a right candidate, and the undecided ones that list a right pose."""
    proposed, listed = 0, []
    for case, _, _, _, rounds, undecided in given:
        candidates = Poses.concatenate([one.model.uncentred(one.checked.poses) for one in rounds])
        proposed += int((case.errors(candidates) < case.threshold).any(axis=0)[case.wanted].sum())
        listed += [(case.errors(data.poses_of(list(one.poses))) < case.threshold).any() for one in undecided]
    return {"among the candidates": proposed, "undecided, with a right pose": f"{sum(listed)} of {len(listed)}"}


def _undeclared(name: str, part: str) -> Iterator[Answer]:
    detector = posepipe.Detector(posepipe.load_model(data.dataset(name).parts[part].mesh))
    for case in (case for case in data.cases(name) if case.part == part):
        found = list(detector.detect(case.frame.load()))
        yield Answer(case, data.poses_of(found), [one.score for one in found], 0.0)


def plain() -> Table:
    """configs/paper.yaml as a whole, beside the defaults, on frame 1 of two piles. The others take it minutes each."""
    cases = [case for case in data.cases("piles") if case.frame.image == "1" and case.part in ("1", "2")]
    rows = {name or "default": figures(answers(cases, posepipe.load_config(name))) for name in (None, "paper")}
    return as_table("settings", rows, "AP by part")


def losses() -> Table:
    """For each missed instance of the simulated sets, the first stage that had nothing near it."""
    lost: dict[str, Counter[str]] = defaultdict(Counter)
    for case, poses, _, _, rounds, _ in chain(
        *(answers(data.cases(name), posepipe.Config(), trace=True) for name in SIMULATED)
    ):
        steps = {
            "no vote": ([one.votes.poses for one in rounds], NEAR),
            "no mode": ([one.modes.poses for one in rounds], NEAR),
            "ICP": ([one.model.uncentred(one.checked.poses) for one in rounds], case.threshold),
            "score": ([poses], case.threshold),
        }
        near = {name: (case.errors(Poses.concatenate(p)) < limit).any(axis=0) for name, (p, limit) in steps.items()}
        for k in np.flatnonzero(case.wanted):
            lost[case.source]["found" if near["score"][k] else next(name for name in near if not near[name][k])] += 1
    columns = ["found", "no vote", "no mode", "ICP", "score"]
    return ["data", *columns], [[part, *(counts[name] for name in columns)] for part, counts in lost.items()]


def ablations() -> Table:
    """The simulated sets with one addition to the paper's method taken away: means over three seeds, on one thread."""
    rows = []
    with Pool(initializer=threads.set_thread_count, initargs=[1]) as pool:
        for name, changes in ABLATIONS.items():
            runs = pool.starmap(_ablated, product([changes], SIMULATED, SEEDS), chunksize=1)
            row: list[Any] = [name]
            for own in (runs[: len(SEEDS)], runs[len(SEEDS) :]):
                aps = [run["AP"] for run in own]
                row += [
                    f"{np.mean(aps):.3f} ± {np.std(aps, ddof=1):.3f}",
                    round(np.mean([run["false"] for run in own])),
                ]
            rows.append([*row, float(np.mean([run["seconds"] for run in runs]))])
    return ["without", *(f"{source} {column}" for source in SIMULATED for column in ("AP", "false")), "seconds"], rows


def _ablated(changes: dict[str, Any], source: str, seed: int) -> dict[str, Any]:
    return figures(answers(data.cases(source), posepipe.load_config(None, changes | {"seed": seed})))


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
