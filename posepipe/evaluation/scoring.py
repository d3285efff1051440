"""Scoring anyone's results against a dataset's truth."""

import logging
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np

from posepipe.errors import InputError
from posepipe.evaluation.bop_errors import Comparison, ScoredPart, recalled
from posepipe.evaluation.detection import average_precisions, counted_results, judged
from posepipe.evaluation.precision import Matches, average_precision, curve, match
from posepipe.io.datasets.bop import BopDataset
from posepipe.io.datasets.dataset import Dataset, Frame, Instances, Table
from posepipe.pipeline.detections import Detections, placed
from posepipe.progress import Progress, silent

NOTHING = Instances.from_rows([])
# How far behind the measurement a surface still counts as visible, in millimetres.
VISIBILITY_SLACK, ITODD_SLACK = 15.0, 5.0
# The toolkit has no VSD for these, nor for any other with several sensors.
WITHOUT_VSD = ("ipd", "xyzibd", "itoddmv", "hot3d", "handal")
DETECTION_KEYS = ("bop24_ap", "bop24_ap_mssd", "bop24_ap_mspd", "bop24_ap_mssd_mm")
MEASURES = {"ap": "AP", "ap1": "AP1", "ap3": "AP3", "ar": "AR", "ar_vsd": "VSD", "ar_mssd": "MSSD", "ar_mspd": "MSPD"}

log = logging.getLogger(__name__)


@dataclass
class Evaluation:
    """By part: each frame's matches by its key, and BOP's sums (instances, then those found by VSD, MSSD and MSPD).

    `detection` holds BOP 2024's AP by MSSD, MSPD and MSSD in millimetres, where that was asked for.
    """

    truth: Table
    matches: dict[str, dict[str, Matches]]
    recalls: dict[str, np.ndarray] = field(default_factory=dict)
    has_vsd: bool = True
    detection: dict[str, np.ndarray] = field(default_factory=dict)

    def curve(self, part: str, keep: int | None = None) -> np.ndarray:
        return curve(list(self.matches[part].values()), keep)

    def scores(self, part: str | None = None) -> dict[str, float]:
        """For one part, or for all: AP averaged over parts, and recall pooled over instances."""
        parts = list(self.matches) if part is None else [part]
        # A part that is never half visible has nothing to find, so its AP says nothing.
        findable = [p for p in parts if self.counts(p)["wanted"]] or parts
        keeps = {"ap": None, "ap1": 1, "ap3": 3}
        scores = {
            name: float(np.mean([average_precision(self.curve(p, keep)) for p in findable]))
            for name, keep in keeps.items()
        }
        if self.recalls:
            total, *found = sum((self.recalls[p] for p in parts), np.zeros(4))
            shares = (np.array(found) / max(total, 1)).tolist()
            recalls = dict(zip(("ar_vsd", "ar_mssd", "ar_mspd"), shares, strict=True))
            if not self.has_vsd:
                del recalls["ar_vsd"]
            scores |= {"ar": sum(recalls.values()) / len(recalls)} | recalls
        return scores

    def detection_scores(self, part: str | None = None) -> dict[str, float | None]:
        """For one part, or averaged over all. A part without an instance to find has none."""
        by_part = [own for name, own in self.detection.items() if part in (None, name)]
        if not by_part:
            return dict.fromkeys(DETECTION_KEYS if self.detection else ())
        means = np.mean(by_part, axis=0).tolist()
        return dict(zip(DETECTION_KEYS, [(means[0] + means[1]) / 2, *means], strict=True))

    def counts(self, part: str | None = None) -> dict[str, int]:
        """Instances at least half visible, how many of them were found, and wrong results."""
        scenes = [scene for name, own in self.matches.items() if part in (None, name) for scene in own.values()]
        found, wrong = (sum(int(np.count_nonzero(scene.verdicts == verdict)) for scene in scenes) for verdict in (1, 0))
        return {"wanted": sum(scene.wanted for scene in scenes), "found": found, "wrong": wrong}

    def table(self) -> tuple[list[str], list[list[Any]]]:
        header = ["object", *(MEASURES[name] for name in self.scores()), *self.counts()]
        parts = [*self.matches, None] if len(self.matches) > 1 else list(self.matches)
        rows = [[p or "all", *self.scores(p).values(), *self.counts(p).values()] for p in parts]
        if not self.detection:
            return header, rows
        with_ap = [[*row, self.detection_scores(p)["bop24_ap"]] for p, row in zip(parts, rows, strict=True)]
        return [*header, "BOP24"], with_ap

    def as_document(self) -> dict[str, Any]:
        objects = {
            part: self._figures(part)
            | {"curve": dict(zip(("score", "precision", "recall"), self.curve(part).T.tolist(), strict=True))}
            for part in self.matches
        }
        return {"format": 1, **self._figures(None), "objects": objects}

    def _figures(self, part: str | None) -> dict[str, Any]:
        left_out = {} if self.has_vsd else {"ar_vsd": None}
        return {**self.scores(part), **left_out, **self.detection_scores(part), **self.counts(part)}


def evaluate(
    dataset: Dataset,
    frames: list[Frame],
    results: Table,
    *,
    recall: bool = True,
    progress: Progress = silent,
    detected: Sequence[Frame] = (),
) -> Evaluation:
    """Each part is scored in the frames that target and hold it. `recall` adds BOP's measures, which are slow.

    Those of its detection task are taken on that task's own targets, the `detected` frames.
    """
    truth = dataset.truth(detected) if isinstance(dataset, BopDataset) else dataset.truth()
    metric = cache(dataset.metric)
    matches: dict[str, dict[str, Matches]] = defaultdict(dict)
    for frame in frames:
        for part in (part for part in frame.targets if (frame.key, part) in truth):
            matches[part][frame.key] = match(
                *metric(part), truth[frame.key, part], results.get((frame.key, part), NOTHING)
            )
    if not matches:
        raise InputError(f"{dataset.root}: the ground truth holds no instance of the chosen objects.")
    chosen = {(frame.key, part) for frame in frames for part in frame.targets}
    if outside := sum(len(found.values) for key, found in results.items() if key not in chosen or key not in truth):
        log.info("%d results are for frames or objects that are not scored.", outside)
    evaluation = Evaluation(truth, {part: matches[part] for part in dataset.parts if part in matches})
    if recall and isinstance(dataset, BopDataset):
        evaluation.has_vsd = _vsd_slack(dataset) is not None
        evaluation.recalls, evaluation.detection = _bop_scores(dataset, frames, detected, truth, results, progress)
    return evaluation


def as_table(results: Iterable[tuple[Frame, Detections]]) -> Table:
    """Detections in the frame that a dataset's truth is in: the world's if the camera's place is known."""
    rows = defaultdict(list)
    for frame, detections in results:
        for found in detections:
            pose = placed(found)
            rows[frame.key, found.object].append((pose[:3, :3], pose[:3, 3], found.score))
    return {key: Instances.from_rows(own) for key, own in rows.items()}


def _bop_scores(
    dataset: BopDataset,
    localised: Sequence[Frame],
    detected: Sequence[Frame],
    truth: Table,
    results: Table,
    progress: Progress,
) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
    """By part, the sums of the recalls and the detection task's AP, from one pass over the frames of both tasks.

    As in the toolkit, a result for a part that the image does not hold is passed over.
    """
    scored, slack = cache(lambda part: ScoredPart.from_info(*dataset.scoring_model(part))), _vsd_slack(dataset)
    to_localise, to_detect = ({frame.key: frame.targets for frame in own} for own in (localised, detected))
    frames, verdicts = {frame.key: frame for frame in (*detected, *localised)}, defaultdict(list)
    sums: dict[str, np.ndarray] = defaultdict(lambda: np.zeros(4))
    for done, (key, frame) in enumerate(frames.items(), 1):
        depth, counted = cache(frame.load), counted_results(dataset, frame, results)
        counts, held = to_localise.get(key, {}), [part for part in to_detect.get(key, ()) if (key, part) in truth]
        for part in dict.fromkeys([*counts, *held]):
            own = truth.get((key, part), NOTHING), results.get((key, part), NOTHING)
            compared = Comparison(scored(part), depth, *own)
            if part in counts:
                sums[part] += recalled(compared, slack, counts[part])
            if part in held:
                verdicts[part].append(judged(compared, counted[part]))
        progress("Scoring frames", done, len(frames))
    return sums, average_precisions(verdicts)


def _vsd_slack(dataset: BopDataset) -> float | None:
    if dataset.sensor or dataset.name in WITHOUT_VSD:
        return None
    return ITODD_SLACK if "itodd" in dataset.name else VISIBILITY_SLACK
