"""Following instances through a sequence: what is known is refined, and only the rest of a frame is searched."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import count, repeat

import numpy as np

from posepipe.config import Config
from posepipe.detections import Detections
from posepipe.errors import InputError
from posepipe.geometry.depth import DepthMap
from posepipe.listing import most_chosen, report
from posepipe.outcome import decide
from posepipe.part.model import Model
from posepipe.pipeline import Detector, judge, prepare, search
from posepipe.scene.change import changed_since
from posepipe.scene.views import View
from posepipe.stages.cell.following import follow
from posepipe.stages.cell.tracks import Tracks
from posepipe.stages.rounds import Round, candidates_in, search_in_rounds, seen_by, settled, with_variants
from posepipe.stages.selection import select
from posepipe.stages.verification import Candidates
from posepipe.timing import stopwatch

# Every nth frame, all that is unexplained is searched, and what is known is tried turned over. In between, only
# what has changed is searched, with this share of the hypotheses, and only if it could show this share of a part.
SWEEP_EVERY, HYPOTHESES, LEAST_CHANGE = 10, 0.2, 0.2
# After a search of changes has found nothing, as while an arm moves, the changes of this many frames gather.
PAUSE = 4
# A pose that scores this well, but is not returned, is tried again in the next frame.
HUNCH = 0.04


class Tracker:
    """Follows every instance of one part, or of several, through the frames of one camera."""

    def __init__(self, models: Model | Iterable[Model], config: Config | None = None) -> None:
        detector, ids = Detector(models, config), count(1)
        self.models, self.config = detector.models, detector.config
        self._tracks = [Tracks(model, ids) for model in self.models]
        self._last: View | None = None
        self._last_searched: View | None = None
        self._frames = self._paused_until = 0

    def update(self, depth: DepthMap, *, trace: bool = False) -> Detections:
        """The instances in the next frame, best first, each with its `id`."""
        if not isinstance(depth, DepthMap):
            raise InputError("update takes one DepthMap. Make it with posepipe.load_depth(array, camera).")
        models, config = self.models, self.config
        with stopwatch() as seconds:
            (view,) = prepare([depth], models, config)
            followed = self._follow(view)
            rounds = self._search_the_rest(view, followed)
            candidates = list(map(Candidates.joined, followed, candidates_in(rounds, models))) if rounds else followed
            judged = judge(view, models, candidates, rounds, config)
            believed = list(map(Tracks.believed, self._tracks, judged))
            limits = [most_chosen(config.verification)] * len(models)
            found, reasons = decide([view], models, [believed], rounds, limits, config)
            found = list(map(Tracks.update, self._tracks, repeat(view.scene), found, judged, followed))
            self._keep_hunches(view, believed)
            detections = report([view], models, found, believed, reasons, config.verification)
        self._last, self._frames = view, self._frames + 1
        return replace(detections, timings=seconds, _rounds=tuple(rounds) if trace else ())

    def _sweeps(self) -> bool:
        return self._frames % SWEEP_EVERY == 0

    def _follow(self, view: View) -> list[Candidates]:
        followed, motion = [], view.moved_from(self._last or view)
        for tracks in self._tracks:
            tracks.advance(motion, known=view.depth.world_from_view is not None)
            model, scene = tracks.model, seen_by(tracks.model, view).scene
            own = follow(model, scene, tracks.guesses(), self.config)
            # ICP does not see a part spin if only a detail shows it.
            if self._sweeps() or len(model.shape.details.turns):
                own = with_variants(model, scene, own, self.config)
            followed.append(own)
        return followed

    def _search_the_rest(self, view: View, followed: list[Candidates]) -> list[Round]:
        earlier = self._last_searched
        if not self._sweeps() and self._frames <= self._paused_until:
            return []
        models, config, self._last_searched = self.models, self.config, view
        if earlier is None:
            return search_in_rounds(search, models, [view], config)
        rest = view.scene.searched & ~settled(view, models, followed, config)
        config = config.updated({"seed": (config.seed + self._frames) % 2**32, "voting.rounds": 1})
        if self._sweeps():
            return search_in_rounds(search, models, [view._replace(scene=view.scene._replace(searched=rest))], config)
        return self._search_changes(view, rest & changed_since(earlier, view), config)

    def _search_changes(self, view: View, changed: np.ndarray, config: Config) -> list[Round]:
        scene = view.scene._replace(searched=changed)
        area = np.sum(np.square(scene.z[scene.searched] / scene.lens[0]))
        if area < LEAST_CHANGE * min(model.shape.silhouette for model in self.models):
            return []
        config = config.updated({"refinement.hypotheses": max(round(HYPOTHESES * config.refinement.hypotheses), 1)})
        rounds = search_in_rounds(search, self.models, [view._replace(scene=scene)], config)
        if not any(np.any(one.candidates.scores >= config.verification.min_score) for one in rounds):
            self._paused_until = self._frames + PAUSE
        return rounds

    def _keep_hunches(self, view: View, believed: list[Candidates]) -> None:
        floor = self.config.verification.min_score
        doubtful = any(np.any((own.scores >= HUNCH) & (own.scores < floor)) for own in believed)
        winners = select(view.scene, self.models, believed, HUNCH if doubtful else np.inf).winners
        for tracks, own in zip(self._tracks, winners, strict=True):
            tracks.hunches = own.poses[np.flatnonzero(own.scores < floor)]
