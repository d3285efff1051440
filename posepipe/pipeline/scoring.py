"""The candidates' final scores: from their rivals, from the image, from the other views, and from being given."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from posepipe.color.alignment import equations_with_image
from posepipe.color.refinement import search_on_image, vary_on_image
from posepipe.color.scoring import compare_on_image, rescored, with_image_features
from posepipe.multiview.calibration import calibrated
from posepipe.multiview.fusion import fused, ranked_by_all, shared_poses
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
    check = partial(_with_image, state, number, by_depth)
    with_image = search_on_image(view, models, by_depth, state.searched(number), check, state.config)
    return compare_on_image(view, models, vary_on_image(view, models, with_image, check, state.config))


def _verified(state: SearchState, number: int, part: int, poses: Poses) -> Candidates:
    model = state.models[part]
    first = state.first_round(model, number)
    votes = None if first is None else first.votes
    return verify(model, state.views[number].seen_by(model).scene, poses, state.config.verification, votes=votes)


def _with_image(state: SearchState, number: int, by_depth: Sequence[Candidates], part: int, poses: Poses) -> Candidates:
    checked = _verified(state, number, part, poses)
    return rescored(with_image_features(state.views[number], state.models[part], checked, by_depth[part]))


def _fuse_views(state: SearchState) -> SearchState:
    numbers = range(len(state.views))
    state = replace(state, views=calibrated(state.views, state.models, [state.in_view(k) for k in numbers]))
    shared = [shared_poses(part, state.views, state.config.refinement, equations_with_image) for part in state.parts]
    checked = state.with_candidates(*([_shown_to(state, k, *one) for one in enumerate(shared)] for k in numbers))
    by_depth = _compared_by_depth(checked)
    with_image = state.with_candidates(*(_rescored_on_image(checked, by_depth, k) for k in numbers))
    return replace(state, parts=list(map(fused, _compared_on_images(with_image).parts)))


def _shown_to(state: SearchState, number: int, part: int, shared: Poses) -> Candidates:
    """What one view says of a part's shared poses, which it does not move."""
    return _verified(state, number, part, state.views[number].from_first @ shared)


def _compared_by_depth(state: SearchState) -> SearchState:
    ranked, settings = replace(state, parts=list(map(ranked_by_all, state.parts))), state.config.verification
    compared = (
        compare_rivals(scene, state.models, state.in_view(k), settings, ranked.in_view(k))
        for k, scene in enumerate(state.scenes)
    )
    return state.with_candidates(*compared)


def _rescored_on_image(checked: SearchState, by_depth: SearchState, number: int) -> list[Candidates]:
    if (view := checked.views[number]).picture is None:
        return by_depth.in_view(number)
    own = checked.in_view(number), by_depth.in_view(number)
    return list(map(rescored, map(partial(with_image_features, view), checked.models, *own)))


def _compared_on_images(state: SearchState) -> SearchState:
    ranked = replace(state, parts=list(map(ranked_by_all, state.parts)))
    compared = (
        state.in_view(k)
        if view.picture is None
        else compare_on_image(view, state.models, state.in_view(k), ranked.in_view(k))
        for k, view in enumerate(state.views)
    )
    return state.with_candidates(*compared)
