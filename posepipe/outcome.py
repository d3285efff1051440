"""From scored candidates to the poses that are returned: choosing them, the last refinement, and why there are none."""

from collections.abc import Sequence

import numpy as np

from posepipe.config import Config, RefinementSettings
from posepipe.detections import canonical
from posepipe.part.model import Model
from posepipe.scene.views import View
from posepipe.space import Poses
from posepipe.stages.cell.joint import align_jointly
from posepipe.stages.cell.limits import breaches, is_upright, righted
from posepipe.stages.diagnosis import why_empty
from posepipe.stages.refinement import DENSE, polish, with_settings
from posepipe.stages.rounds import Round, rounds_of, seen_by
from posepipe.stages.selection import Found, choose
from posepipe.stages.variants import fit_ends, turn_details
from posepipe.stages.verification import Candidates

# Under any minimum score.
RULED_OUT = -1.0


def decide(
    views: Sequence[View],
    models: Sequence[Model],
    by_view: Sequence[Sequence[Candidates]],
    rounds: Sequence[Round],
    limits: Sequence[int | None],
    config: Config,
) -> tuple[list[Found], dict[str, str]]:
    """Each part's instances and, by name, why a part has none."""
    found, reasons = [], {}
    chosen = choose_allowed(views, models, by_view, limits, config)
    for model, in_views, own in zip(models, zip(*by_view, strict=True), chosen, strict=True):
        winners = canonical(model, views[0].depth, finish(model, views, in_views[0].poses[own], config.refinement))
        kept = np.flatnonzero(is_upright(model, views[0], winners))
        indices = np.array(own, int)[kept]
        found.append(Found(righted(model, views[0], winners[kept]), in_views[0].scores[indices], indices))
        if not len(kept):
            reasons[model.name] = explain(model, views, in_views, rounds, config)
    return found, reasons


def choose_allowed(
    views: Sequence[View],
    models: Sequence[Model],
    by_view: Sequence[Sequence[Candidates]],
    limits: Sequence[int | None],
    config: Config,
) -> list[list[int]]:
    """The winners' indices by part, among the candidates that the cell does not rule out."""
    allowed = []
    for model, in_views in zip(models, zip(*by_view, strict=True), strict=True):
        broken = np.any(list(breaches(model, views, in_views, config.scene).values()), axis=0)
        allowed.append(in_views[0]._replace(scores=np.where(broken, RULED_OUT, in_views[0].scores)))
    scenes, checks = [view.scene for view in views], config.verification
    return choose(scenes, models, [allowed, *by_view[1:]], checks.min_score, limits, solid=checks.explain_scene)[0]


def finish(model: Model, views: Sequence[View], centred: np.ndarray, settings: RefinementSettings) -> Poses:
    """The last refinement of the winners."""
    first, poses = views[0], model.uncentred(centred)
    poses = turn_details(model, first.scene, poses) if settings.flips else poses
    if len(views) > 1 or first.picture is not None:
        seen, schedule = [seen_by(model, view) for view in views], with_settings(DENSE, settings)
        return model.uncentred(align_jointly(seen, model.shape, model.centred(poses), schedule))
    poses = fit_ends(model, first.scene, poses) if settings.slides else poses
    return polish(model, seen_by(model, first).scene, poses, settings)


def explain(
    model: Model, views: Sequence[View], in_views: Sequence[Candidates], rounds: Sequence[Round], config: Config
) -> str:
    """Why a part was not found."""
    candidates, min_score = in_views[0], config.verification.min_score
    for breach, broken in breaches(model, views, in_views, config.scene).items():
        if len(broken) and broken[best := candidates.scores.argmax()] and candidates.scores[best] >= min_score:
            return f"the best pose scored {candidates.scores[best]:.2f}, but it {breach}."
    samples = next((one.samples for one in rounds_of(rounds, model)), None)
    return why_empty(model, views[0].depth, samples, candidates, min_score)
