"""From the chosen poses to the list that the user gets: their figures, their order, and the near misses."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from posepipe.config import Config, VerificationSettings
from posepipe.detections import Detection, Detections, Rejected, rearranged
from posepipe.geometry.depth import DepthMap
from posepipe.part.model import Model
from posepipe.scene.views import View
from posepipe.stages.cell.limits import breaches
from posepipe.stages.diagnosis import failed_check
from posepipe.stages.picking import Appraisal, appraise
from posepipe.stages.selection import Found, choose
from posepipe.stages.verification import Candidates

# A pose that is not returned is worth showing from this score on.
NEAR_MISS = 0.01


def report(
    views: Sequence[View],
    models: Sequence[Model],
    found: Sequence[Found],
    candidates: Sequence[Candidates],
    reasons: dict[str, str],
    settings: VerificationSettings,
) -> Detections:
    """Each part's instances in the first view, with their figures, in the order that is asked for."""
    bare = [one for model, own in zip(models, found, strict=True) for one in _as_detections(views[0].depth, model, own)]
    listed = tuple(map(_appraised, bare, appraise(views, models, found, candidates, settings)))
    first = views[0].depth.from_view()
    others = tuple((view.depth.from_view() @ view.from_first @ first.inverse()).as_matrix() for view in views[1:])
    best_first = sorted(range(len(listed)), key=lambda i: -listed[i].score)
    detections = rearranged(Detections(listed, {}, reasons, (), others), best_first)
    return detections if settings.order == "score" else _cut(detections.in_pick_order(), settings.max_instances)


def most_chosen(settings: VerificationSettings) -> int | None:
    """For each part. The best to pick can be told only once all are known, so that order is cut afterwards."""
    return settings.max_instances if settings.order == "score" else None


def near_misses(
    views: Sequence[View],
    models: Sequence[Model],
    by_view: Sequence[Sequence[Candidates]],
    found: Sequence[Found],
    config: Config,
) -> tuple[Rejected, ...]:
    """The best pose at each place where none is returned, best first, with what it failed."""
    # The winners keep their places, whatever a pose that the cell rules out has scored.
    ranked = [own._replace(scores=own.scores.copy()) for own in by_view[0]]
    for own, winners in zip(ranked, found, strict=True):
        own.scores[winners.indices] += 1
    chosen, _ = choose([view.scene for view in views], models, [ranked, *by_view[1:]], NEAR_MISS, None, solid=True)
    rejected: list[Rejected] = []
    for model, in_views, best, winners in zip(models, zip(*by_view, strict=True), chosen, found, strict=True):
        own, lost = in_views[0], np.setdiff1d(best, winners.indices).astype(int)
        broken = breaches(model, views, in_views, config.scene)
        poses = _as_detections(views[0].depth, model, Found(model.uncentred(own.poses[lost]), own.scores[lost], lost))
        rejected += map(Rejected, poses, (_why_lost(model, own, i, broken, config) for i in lost))
    return tuple(sorted(rejected, key=lambda one: -one.detection.score))


def _why_lost(model: Model, own: Candidates, index: int, broken: dict[str, np.ndarray], config: Config) -> str:
    if breach := next((breach for breach, which in broken.items() if which[index]), None):
        return f"it {breach}"
    if own.scores[index] >= config.verification.min_score:
        return "enough better poses are returned"
    return failed_check(model, own, index)


def _as_detections(depth: DepthMap, model: Model, found: Found) -> Iterator[Detection]:
    world = depth.camera.world_from_camera
    for k, matrix in enumerate((depth.from_view() @ found.poses).as_matrix()):
        in_world, own_id = None if world is None else world @ matrix, found.ids[k] if found.ids else None
        yield Detection(model.name, float(found.scores[k]), matrix, in_world, own_id)


def _appraised(one: Detection, appraisal: Appraisal) -> Detection:
    by_view = tuple(appraisal.visible.tolist())
    return replace(
        one,
        visible=by_view[0],
        error=appraisal.error,
        ambiguous=appraisal.ambiguous,
        under=appraisal.under,
        covariance=appraisal.covariance,
        _visible_by_view=by_view,
    )


def _cut(detections: Detections, limit: int | None) -> Detections:
    """The first so many of each part."""
    counts, kept = Counter[str](), []
    for i, one in enumerate(detections):
        counts[one.object] += 1
        if limit is None or counts[one.object] <= limit:
            kept.append(i)
    return rearranged(detections, kept)
