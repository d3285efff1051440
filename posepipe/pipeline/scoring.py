"""The candidates' final scores: from their rivals, from the image, from the other views, and from being given."""

from collections.abc import Sequence
from dataclasses import replace

from posepipe.color.alignment import equations_with_image
from posepipe.color.refinement import refine_on_image
from posepipe.color.scoring import score_with_image
from posepipe.multiview.calibration import calibrated
from posepipe.multiview.fusion import fused, shared_poses
from posepipe.pipeline.given import vouched_for
from posepipe.pipeline.state import SearchState
from posepipe.space import Poses
from posepipe.stages.verification import Candidates, verify
from posepipe.stages.verification.rivals import compare_rivals


def score(state: SearchState) -> SearchState:
    """Afterwards all views hold the same poses, and the first one's scores decide."""
    state = state.with_candidates(*(_scored_in(state, k) for k in range(len(state.views))))
    if len(state.views) > 1:
        state = _fuse_views(state)
    return vouched_for(state) if state.given else state


def _scored_in(state: SearchState, number: int) -> list[Candidates]:
    """All that one view says: rivals are compared, and then its image moves the poses and scores them."""
    view, models = state.views[number], state.models
    by_depth = compare_rivals(view.scene, models, state.in_view(number), state.config.verification)
    if view.picture is None:
        return by_depth
    refined = refine_on_image(view, models, by_depth, state.proposals(number), state.config)
    return score_with_image(view, models, refined, by_depth)


def _fuse_views(state: SearchState) -> SearchState:
    numbers = range(len(state.views))
    state = replace(state, views=calibrated(state.views, state.models, [state.in_view(k) for k in numbers]))
    shared = [shared_poses(part, state.views, state.config.refinement, equations_with_image) for part in state.parts]
    state = state.with_candidates(*(_checked_in(state, k, shared) for k in numbers))
    return replace(state, parts=list(map(fused, state.parts)))


def _checked_in(state: SearchState, number: int, shared: Sequence[Poses]) -> list[Candidates]:
    """What one view says of each part's shared poses, which it does not move."""
    view, settings, checked = state.views[number], state.config.verification, []
    for model, poses, proposed in zip(state.models, shared, state.proposals(number), strict=True):
        scene, votes = view.seen_by(model).scene, proposed and proposed.votes
        checked.append(verify(model, scene, view.from_first @ poses, settings, votes=votes))
    by_depth = compare_rivals(view.scene, state.models, checked, settings)
    return by_depth if view.picture is None else score_with_image(view, state.models, checked, by_depth)
