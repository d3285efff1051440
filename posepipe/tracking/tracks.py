"""One part's instances through a sequence: where each is expected, how much it is believed, and which is which."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from posepipe.geometry.rigid_fit import rigid_fit
from posepipe.part.model import Model
from posepipe.scene.frame import Scene
from posepipe.space import Poses
from posepipe.space.rotations import nearest_rotation
from posepipe.stages.network import log_odds_of, probability
from posepipe.stages.refinement.spins import turn_details
from posepipe.stages.verification import Candidates
from posepipe.stages.verification.selection import Found
from posepipe.timing import timed
from posepipe.tracking.following import moved_if_better

# In d: a pose this near to where a track is expected shares its belief, and this near may take its id.
AS_EXPECTED, SAME_INSTANCE = 0.08, 0.45
# A step shorter than this, in d, is noise, and is not expected again.
STILL = 0.015
# What earlier frames add to a pose's log-odds at most, and the share of it that is left after a frame in plain sight.
MOST_BELIEF, FADING = 5.0, 0.97
# A frame's own log-odds add to the belief by this share of how far they are over the first level, and take from it
# under the second. Between the two lie parts that the sensor shows badly.
GAIN, FOR, AGAINST = 0.5, -2.0, -4.0
# An instance has gone once the sensor sees through this share of its place, or misses it this often in plain sight.
GONE, MOST_MISSES = 0.5, 3
# It is in plain sight if this share of it is in the frame, measured and not hidden.
IN_SIGHT = 0.5
# With less than this share in sight, it moves only to a pose that gains this much of `icp.overall`.
UNHIDDEN, PLAINLY_BETTER = 0.75, 0.1
# One that stays hidden or out of view is forgotten after this many frames.
PATIENCE = 300


@dataclass(eq=False)
class Track:
    """`pose` (4, 4) is in the latest view. `step` is how it last moved there, apart from the camera's known motion."""

    id: int
    pose: np.ndarray
    step: np.ndarray = field(default_factory=lambda: np.eye(4))
    belief: float = 0.0
    misses: int = 0
    unseen: int = 0


class Tracks:
    """`ids` hands out the numbers, which no other part uses. `tentative` poses scored too little to return."""

    def __init__(self, model: Model, ids: Iterator[int]) -> None:
        self.model, self._ids = model, ids
        self.tracks: list[Track] = []
        self.tentative = Poses.from_matrix(np.empty((0, 4, 4)))
        self._camera_known, self._expected = False, self._predict()

    @timed("refinement")
    def advance(self, view_from_last: Poses, *, known: bool) -> None:
        """Go on to the next frame. `known` says whether the camera's motion is."""
        self.tentative, self._camera_known = view_from_last @ self.tentative, known
        ahead, back = view_from_last.as_matrix(), view_from_last.inverse().as_matrix()
        for track in self.tracks:
            track.pose, track.step = ahead @ track.pose, ahead @ track.step @ back
        self._expected = self._predict()

    def _predict(self) -> Poses:
        """(tracks, 2): each instance if it has stood still, and if it has moved on as before."""
        matrices = np.reshape([[track.pose, track.step @ track.pose] for track in self.tracks], (-1, 2, 4, 4))
        # Otherwise rounding errors would triple in each frame.
        return Poses(nearest_rotation(matrices[..., :3, :3]), matrices[..., :3, 3])

    def guesses(self) -> Poses:
        """Those, and then the tentative poses."""
        tentative = np.repeat(self.tentative.as_matrix()[:, None], 2, axis=1)
        return _as_poses(np.concatenate([self._expected.as_matrix(), tentative]))

    def believed(self, candidates: Candidates) -> Candidates:
        """A pose that earlier frames vouch for needs less from this one, as long as enough of it shows."""
        near = self._apart(self.model.uncentred(candidates.poses)) < AS_EXPECTED
        belief = (near * [track.belief for track in self.tracks]).max(axis=1, initial=0)
        belief *= np.minimum(candidates.observed() / IN_SIGHT, 1) ** 2
        raised = probability(log_odds_of(candidates.scores) + belief)
        return candidates._replace(scores=np.where(belief > 0, raised, candidates.scores))

    @timed("verification")
    def update(self, scene: Scene, found: Found, scored: Candidates, places: Candidates) -> Found:
        """The same instances with their ids, each as the equivalent that is nearest to its last pose,
        unless the details that the symmetry passes over say otherwise.

        `scored` holds their scores from this frame alone, and `places` the checks of where the tracks were expected.
        """
        known, apart = list(self.tracks), self._apart(found.poses)
        matched, selected = _match(apart), found.poses.as_matrix()
        in_sight, through = places.observed(), places.seen_through()
        own = [known[matched[i]] if i in matched else self._begin(pose) for i, pose in enumerate(selected)]
        before = _as_poses(np.reshape([track.pose for track in own], (-1, 4, 4)))
        partly_hidden = scored.observed()[found.indices] < UNHIDDEN
        now = self._steadied(scene, found.poses, before, partly_hidden)
        if missed := set(range(len(known))) - set(matched.values()):
            moved = self._common_motion(before[list(matched)], now[list(matched)]).as_matrix()
            for k in missed:
                self._miss(known[k], moved, in_sight[k] > IN_SIGHT, through[k])
        still = self.model.space.distance(now, before) < STILL * self.model.diameter
        placed, steps = now.as_matrix(), (now @ before.inverse()).as_matrix()
        log_odds = log_odds_of(scored.scores[found.indices]).tolist()
        for i, track in enumerate(own):
            if i in matched and apart[i, matched[i]] > AS_EXPECTED:
                track.belief = 0  # It was earned by another pose.
            track.step = np.eye(4) if track.unseen or still[i] else steps[i]
            self._follow(track, placed[i], log_odds[i], in_sight[matched[i]] if i in matched else 1.0)
        return found._replace(poses=now, ids=tuple(track.id for track in own))

    def _steadied(self, scene: Scene, poses: Poses, before: Poses, partly_hidden: np.ndarray) -> Poses:
        """What little shows of a partly hidden instance lets it drift, so it stays unless it plainly has moved."""
        if not len(poses):
            return poses
        nearest = self.model.space.nearest_equivalent(poses, before)
        new = self.model.centred(turn_details(self.model, [(scene, Poses.identity())], nearest))
        old = self.model.centred(before)
        if (hidden := np.flatnonzero(partly_hidden)).size:
            new[hidden] = moved_if_better(self.model, scene, new[hidden], old[hidden], PLAINLY_BETTER)
        return self.model.uncentred(new)

    def _common_motion(self, before: Poses, now: Poses) -> Poses:
        """Where the camera's motion is not known, what is hidden moves as the rest does."""
        if self._camera_known or len(now) < 2:
            return Poses.identity()
        return rigid_fit(before.apply(self.model.landmarks), now.apply(self.model.landmarks))

    def _miss(self, track: Track, moved: np.ndarray, in_sight: bool, through: float) -> None:
        track.pose, track.step = moved @ track.pose, moved
        track.unseen, track.misses = track.unseen + 1, track.misses + in_sight
        if (in_sight and through > GONE) or track.misses >= MOST_MISSES or track.unseen > PATIENCE:
            self.tracks.remove(track)

    def _begin(self, pose: np.ndarray) -> Track:
        self.tracks.append(Track(next(self._ids), pose))
        return self.tracks[-1]

    def _follow(self, track: Track, pose: np.ndarray, odds: float, observed: float) -> None:
        # A poor score says little of an instance that is partly hidden.
        belief = track.belief * FADING**observed + GAIN * (max(odds - FOR, 0) - max(AGAINST - odds, 0) * observed**2)
        track.pose, track.belief, track.misses, track.unseen = pose, min(max(belief, 0), MOST_BELIEF), 0, 0

    def _apart(self, poses: Poses) -> np.ndarray:
        """(poses, tracks), in d."""
        if not (len(poses) and self.tracks):
            return np.zeros((len(poses), len(self.tracks)))
        distances = self.model.space.pairwise(poses, self._expected.flatten()) / self.model.diameter
        return np.asarray(distances.reshape(len(poses), -1, 2).min(axis=2))


def _as_poses(matrices: np.ndarray) -> Poses:
    """`Poses.from_matrix` without its checks."""
    return Poses(matrices[..., :3, :3], matrices[..., :3, 3])


def _match(apart: np.ndarray) -> dict[int, int]:
    """For poses, by index, the tracks that they go on: the nearest pairs first."""
    matched: dict[int, int] = {}
    for i, k in zip(*np.unravel_index(np.argsort(apart, axis=None), apart.shape), strict=True):
        if apart[i, k] < SAME_INSTANCE and i not in matched and k not in matched.values():
            matched[int(i)] = int(k)
    return matched
