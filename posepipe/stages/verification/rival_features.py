"""The features of a pose against its rivals at the same place, and among the part's poses elsewhere in the frame."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from posepipe.part.model import Model
from posepipe.scene.frame import Scene
from posepipe.stages import network
from posepipe.stages.network import Features
from posepipe.stages.refinement.shortlist import rank_within
from posepipe.stages.verification import Candidates, by_name
from posepipe.stages.verification.evidence.neighbours import ABOUT, ON, count_neighbours
from posepipe.stages.verification.evidence.pairwise import COMPARISON, compare_pairs
from posepipe.stages.verification.suppression import suppress

# A pose that is less likely than this to be the part or a look-alike is not counted as either.
WORTH_COUNTING = 0.15
# The log-odds of a rival that is not there.
NOBODY = -8.0
# These features of verification say what a pairwise comparison is worth.
CONDITIONS = ("noise", "span", "fringe", "bulk", "area", "spins_as_good", "at_rest", "smear")
# These are set against a rival's: a difference that is small among all poses can be plain between two.
AGAINST_LIKELIEST = ("area", "through_core")
AGAINST_STRONGEST = ("nearer_patch", "pierced", "density", "band_correlation", "error_over_bulk")
AMONG_OTHER_INSTANCES = ("error_over_bulk", "through_core", "edge_fit", "spill_worst")


class Rivals(NamedTuple):
    """Candidates, sorted by their part, with the place where each contends.

    `apart` (n, n) is the distance between two poses of one part at one place, in d; for all other pairs it is 1.
    `owners` is an image of the place whose best pose explains each pixel. Places count from 1.
    """

    parts: np.ndarray
    indices: np.ndarray
    places: np.ndarray
    apart: np.ndarray
    owners: np.ndarray

    @property
    def meet(self) -> np.ndarray:
        """Which are rivals of which."""
        return (self.places[:, None] == self.places) & ~np.eye(len(self.places), dtype=bool)

    def likeliest(self, log_odds: np.ndarray) -> np.ndarray:
        """For each, its rival that scores best."""
        return np.asarray(np.where(self.meet, log_odds, -np.inf).argmax(axis=1))

    def leads(self, scores: np.ndarray) -> np.ndarray:
        """Which are the best of their part at their place."""
        order, leads = np.argsort(-scores, kind="stable"), np.empty(len(scores), bool)
        leads[order] = rank_within((self.places * (self.parts.max() + 1) + self.parts)[order]) == 0
        return leads

    def by_part(self, which: np.ndarray, parts: int) -> list[np.ndarray]:
        """For each of so many parts, the indices among its candidates of the rivals in a mask."""
        return [self.indices[which & (self.parts == part)] for part in range(parts)]

    def pick(self, values: Sequence[np.ndarray]) -> np.ndarray:
        """Each rival's row, given one array for each part's candidates."""
        return np.concatenate([own[self.indices[self.parts == part]] for part, own in enumerate(values)])

    def features(self, candidates: Sequence[Candidates], names: Sequence[str]) -> Features:
        """Each rival's features of these names."""
        named = [by_name(own.features) for own in candidates]
        return {name: self.pick([own[name] for own in named]) for name in names}


def rival_features(
    scene: Scene, models: Sequence[Model], candidates: Sequence[Candidates], rivals: Rivals, slack: float
) -> Features:
    """Each pose against the rival that scores best, and against the one that does best in their comparison."""
    own, meet = rivals.features(candidates, CONDITIONS), rivals.meet
    own["log_odds"] = network.log_odds_of(rivals.pick([one.scores for one in candidates]))
    own["presence"] = network.log_odds_of(rivals.pick([one.presence for one in candidates]))
    own["likeness"] = network.log_odds_of(rivals.pick([one.likeness for one in candidates]))
    seen = {part: _look_alikes(scene, candidates[part]) for part in set(rivals.parts)}
    own["look_alikes"], own["plain_look_alikes"] = np.log1p([seen[part] for part in rivals.parts]).T
    own["rivals"] = meet.sum(axis=1).astype(float)
    own["rivals_chance"] = network.log_odds_of(np.minimum(meet @ network.probability(own["log_odds"]), 0.999))
    own |= among_other_instances(own["log_odds"], rivals.features(candidates, AMONG_OTHER_INSTANCES), rivals)
    own |= _among_neighbours(scene, models, candidates, rivals)

    comparisons = _compared(scene, models, candidates, rivals, slack)
    gains = comparisons["refutes"] + (comparisons["stands"] + comparisons["adds"] - comparisons["filled"]) / 2
    # Areas are measured in squares of the fringe, the finest that the sensor resolves.
    everyone, resolved = np.arange(len(meet)), np.exp(2 * (own["span"] + own["fringe"] + own["bulk"]))

    rival = rivals.likeliest(own["log_odds"])
    ours, theirs = _areas(comparisons[everyone, rival], resolved), _areas(comparisons[rival, everyone], resolved)
    likeliest = against(rival, own["log_odds"], rivals.features(candidates, AGAINST_LIKELIEST), rivals)
    likeliest["shared"] = np.log1p(comparisons[everyone, rival]["shared"] / resolved)
    likeliest |= {f"lead_in_{name}": ours[name] - theirs[name] for name in ("refutes", "stands", "adds", "refuted")}

    rival = np.where(meet, gains - gains.T, np.inf).argmin(axis=1)
    strongest = against(rival, own["log_odds"], rivals.features(candidates, AGAINST_STRONGEST), rivals)
    strongest |= prefixed("own", _areas(comparisons[everyone, rival], resolved))
    strongest |= prefixed("its", _areas(comparisons[rival, everyone], resolved))
    return own | prefixed("likeliest", likeliest) | prefixed("strongest", strongest)


def against(rival: np.ndarray, log_odds: np.ndarray, compared: Features, rivals: Rivals) -> Features:
    """What each pose's `rival` is, and the pose's lead over it in the `compared` features."""
    has_rival = rivals.meet.any(axis=1)
    return {
        "log_odds": np.where(has_rival, log_odds[rival], NOBODY),
        "apart": np.log(np.where(has_rival, rivals.apart[np.arange(len(rival)), rival], 1) + 0.01),
        "other_part": (rivals.parts[rival] != rivals.parts) * has_rival * 1.0,
    } | {f"lead_in_{name}": (values - values[rival]) * has_rival for name, values in compared.items()}


def _compared(
    scene: Scene, models: Sequence[Model], candidates: Sequence[Candidates], rivals: Rivals, slack: float
) -> np.ndarray:
    """A `COMPARISON` (n, n) of each pose with each of its rivals."""
    meet = rivals.meet
    has_rival = meet.any(axis=1)
    shapes = [
        (model.shape, candidates[part].poses[rivals.indices[has_rival & (rivals.parts == part)]])
        for part, model in enumerate(models)
    ]
    comparisons = np.zeros(meet.shape, COMPARISON)
    comparisons[meet] = compare_pairs(scene, shapes, np.argwhere(meet[has_rival][:, has_rival]).copy(), slack)
    return comparisons


def _areas(comparisons: np.ndarray, unit: np.ndarray) -> Features:
    return {name: np.log(comparisons[name] / unit + 0.3) for name in ("refutes", "stands", "adds", "refuted", "filled")}


def prefixed(prefix: str, features: Features) -> Features:
    return {f"{prefix}_{name}": values for name, values in features.items()}


def _among_neighbours(
    scene: Scene, models: Sequence[Model], candidates: Sequence[Candidates], rivals: Rivals
) -> Features:
    presence, counts = np.zeros(rivals.places.max() + 1), []
    np.maximum.at(presence, rivals.places, rivals.pick([own.presence for own in candidates]))
    for part, (model, own) in enumerate(zip(models, candidates, strict=True)):
        poses, places = own.poses[rivals.indices[rivals.parts == part]], rivals.places[rivals.parts == part]
        counts.append(count_neighbours(scene, model.shape, poses, places, rivals.owners, presence))
    explained, left = np.concatenate(counts).T
    return {
        "taken": np.sqrt(explained[ON] / (explained[ON] + left[ON] + 1)),
        "left_about": np.log((left[ABOUT] + 1) / (left[ON] + 1)),
        "explained_about": (explained[ABOUT] + 2) / (explained[ABOUT] + left[ABOUT] + 6),
    }


def _look_alikes(scene: Scene, candidates: Candidates) -> tuple[float, float]:
    """About how many look-alikes of a part the frame shows: in all, and weighted towards the plain cases.

    Where there are any, a pose whose telling end is hidden may well lie on one too.
    """
    either = np.maximum(candidates.scores, candidates.likeness)
    ranked = np.argsort(-either, kind="stable")[: np.count_nonzero(either > WORTH_COUNTING)]
    kept = suppress([scene.z.shape], [[candidates.footprints]], [(0, i) for i in ranked]).kept
    chances = candidates.likeness[ranked[kept]]
    return float(np.sum(chances)), float(np.sum(np.square(chances)))


def other_instances(log_odds: np.ndarray, rivals: Rivals) -> np.ndarray:
    """For each rival (n, n), which are its part's best poses at the other places."""
    parts, places = rivals.parts, rivals.places
    return np.asarray(rivals.leads(log_odds) & (parts[:, None] == parts) & (places[:, None] != places))


def among_other_instances(log_odds: np.ndarray, compared: Features, rivals: Rivals) -> Features:
    """The other instances show whether the part is in the frame, and how well this sensor lets it fit."""
    others, chance = other_instances(log_odds, rivals), network.probability(log_odds)
    trust = others * chance**2
    total = trust.sum(axis=1) + 0.5
    features = {
        "other_instances": np.log1p(others @ chance),
        "others_log_odds": network.log_odds_of(trust @ chance / (trust.sum(axis=1) + 0.05)),
        "others_better": (trust * (chance > chance[:, None])).sum(axis=1) / total,
    }
    for name, values in compared.items():
        features[f"over_others_in_{name}"] = (trust * (values[:, None] - values)).sum(axis=1) / total
    return features
