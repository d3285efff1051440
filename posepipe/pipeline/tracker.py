"""Following instances through a sequence: what is known is refined, and only the rest of a frame is searched."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import count, repeat

import numpy as np

from posepipe.config import Config
from posepipe.errors import InputError
from posepipe.geometry.depth import DepthMap
from posepipe.part.model import Model
from posepipe.picking.gripper import Gripper
from posepipe.pipeline import Detector
from posepipe.pipeline.description import describe
from posepipe.pipeline.detections import Detections
from posepipe.pipeline.rounds import search_in_rounds, settled
from posepipe.pipeline.scoring import score
from posepipe.pipeline.selection import select_instances
from posepipe.pipeline.setup_checks import check_world
from posepipe.pipeline.state import SearchState, prepare
from posepipe.pipeline.undecided import Doubt, select_undecided
from posepipe.pipeline.variants import Checked, variants_of
from posepipe.scene.change import changed_since
from posepipe.scene.views import View
from posepipe.space import Poses
from posepipe.stages.verification import Candidates
from posepipe.stages.verification.selection import select
from posepipe.timing import stopwatch
from posepipe.tracking.following import follow
from posepipe.tracking.tracks import Tracks

# Every nth frame is a sweep: all that is unexplained is searched, and what is known is tried flipped. In between, only
# what has changed is searched, with this share of the hypotheses, and only if it could show this share of a part.
SWEEP_EVERY, HYPOTHESES, LEAST_CHANGE = 10, 0.2, 0.2
# After a search of changes has found nothing, as while an arm moves, the changes of this many frames gather.
PAUSE = 4
# A pose that scores this well, but is not returned, is tried again in the next frame.
TENTATIVE = 0.04
# Rivals are compared in a sweep, and whenever a pose that is no track's has this share of the minimum score.
NEWS = 0.5


class Tracker:
    """Follows every instance of one part, or of several, through the frames of one camera."""

    def __init__(
        self, models: Model | Iterable[Model], config: Config | None = None, *, gripper: Gripper | None = None
    ) -> None:
        detector, ids = Detector(models, config, gripper=gripper), count(1)
        self.models, self.config, self.gripper = detector.models, detector.config, gripper
        self._tracks = [Tracks(model, ids) for model in self.models]
        self._last: View | None = None
        self._last_searched: View | None = None
        self._frames = self._paused_until = 0

    def update(self, depth: DepthMap, *, trace: bool = False) -> Detections:
        """The instances in the next frame, best first, each with its `id`."""
        if not isinstance(depth, DepthMap):
            raise InputError("update takes one DepthMap. Make it with posepipe.load_depth(array, camera).")
        with stopwatch() as seconds:
            state = prepare([depth], self.models, self.config)
            (view,) = state.views
            followed = self._follow(view)
            state = self._with_the_rest(state, followed)
            state = score(state) if view.picture is not None or self._has_news(state) else state
            scored = state.in_view(0)
            state = state.with_candidates(list(map(Tracks.believed, self._tracks, scored)))
            selected = select_instances(state)
            found = list(map(Tracks.update, self._tracks, repeat(view.scene), selected, scored, followed))
            check_world(view, state.models, found)
            doubts = select_undecided(state, found)
            self._keep_tentative(view, state.in_view(0), doubts)
            detections = describe(state, found, doubts, self.gripper)
        self._last, self._frames = view, self._frames + 1
        return replace(detections, timings=seconds, _rounds=tuple(state.rounds) if trace else ())

    def _sweeps(self) -> bool:
        return self._frames % SWEEP_EVERY == 0

    def _has_news(self, state: SearchState) -> bool:
        """Whether a pose besides the tracks' own could matter. The tracks have met their rivals before."""
        by_part = zip(self._tracks, state.in_view(0), strict=True)
        others = np.concatenate([own.by_presence().scores[len(tracks.tracks) :] for tracks, own in by_part])
        return self._sweeps() or bool(np.any(others >= NEWS * self.config.verification.min_score))

    def _follow(self, view: View) -> list[Candidates]:
        followed, motion = [], view.moved_from(self._last or view)
        for tracks in self._tracks:
            tracks.advance(motion, known=view.depth.world_from_view is not None)
            model, scene = tracks.model, view.seen_by(tracks.model).scene
            own = follow(model, scene, tracks.guesses(), self.config)
            # ICP does not see a part spin if only a detail shows it.
            if self._sweeps() or len(model.shape.details.turns):
                own = own.joined(*variants_of([Checked(model, scene, own)], self.config))
            followed.append(own)
        return followed

    def _with_the_rest(self, state: SearchState, followed: list[Candidates]) -> SearchState:
        """The followed poses, and those of a search where they explain nothing, as the candidates."""
        if (searched := self._search_the_rest(state, followed)) is None:
            return state.with_candidates(followed)
        joined = list(map(Candidates.joined, followed, searched.in_view(0)))
        return replace(state.with_candidates(joined), rounds=searched.rounds)

    def _search_the_rest(self, state: SearchState, followed: list[Candidates]) -> SearchState | None:
        (view,), earlier = state.views, self._last_searched
        if not self._sweeps() and self._frames <= self._paused_until:
            return None
        self._last_searched = view
        if earlier is None:
            return search_in_rounds(state)
        rest = view.scene.searched & ~settled(view, self.models, followed, self.config)
        config = self.config.updated({"seed": (self.config.seed + self._frames) % 2**32, "voting.rounds": 1})
        if self._sweeps():
            return _search_within(state, rest, config)
        return self._search_changes(state, rest & changed_since(earlier, view), config)

    def _search_changes(self, state: SearchState, changed: np.ndarray, config: Config) -> SearchState | None:
        (scene,) = state.scenes
        area = np.sum(np.square(scene.z[changed] / scene.lens[0]))
        if area < LEAST_CHANGE * min(model.shape.silhouette for model in self.models):
            return None
        config = config.updated({"refinement.hypotheses": max(round(HYPOTHESES * config.refinement.hypotheses), 1)})
        searched = _search_within(state, changed, config)
        if not any(np.any(own.scores >= config.verification.min_score) for own in searched.in_view(0)):
            self._paused_until = self._frames + PAUSE
        return searched

    def _keep_tentative(self, view: View, believed: list[Candidates], doubts: list[Doubt]) -> None:
        floor = self.config.verification.min_score
        doubtful = any(np.any((own.scores >= TENTATIVE) & (own.scores < floor)) for own in believed)
        winners = select(view.scene, self.models, believed, TENTATIVE if doubtful else np.inf).winners
        for part, (tracks, own) in enumerate(zip(self._tracks, winners, strict=True)):
            # Without its rivals, one pose of an undecided instance would seem sure in the next frame.
            undecided = [one.found.poses for one in doubts if one.part == part]
            tracks.tentative = Poses.concatenate([own.poses[np.flatnonzero(own.scores < floor)], *undecided])


def _search_within(state: SearchState, mask: np.ndarray, config: Config) -> SearchState:
    (view,) = state.views
    masked = view._replace(scene=view.scene._replace(searched=mask))
    return search_in_rounds(replace(state, views=[masked], config=config))
