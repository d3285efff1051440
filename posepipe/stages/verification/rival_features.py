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
from posepipe.stages.verification.evidence.pairwise import COMPARISON, compare_pairs
from posepipe.stages.verification.suppression import suppress

# A pose that is less likely than this to be the part or a look-alike is not counted as either.
WORTH_COUNTING = 0.15
# The log-odds of a rival that is not there.
NOBODY = -8.0
# These features of verification say what a pairwise comparison is worth.
CONDITIONS = (
    *("noise", "span", "fringe", "blur", "bulk", "hidden", "missing", "area", "error_over_tolerance"),
    *("spins_as_good", "hollow_plainness", "island_plainness", "at_rest"),
)
# These are compared between rivals, since a difference that is small against all parts can be plain between two poses.
COMPARED = (
    "error_over_bulk",
    "through_core",
    "through_fringe",
    "area",
    "confirmed",
    "edge_fit",
    "outline_confirmed",
    "extremities_seen",
    "late",
    "run_on",
    "spill",
    "pierced",
    "density",
)
AMONG_OTHER_INSTANCES = ("error_over_bulk", "through_core", "edge_fit", "late", "spill", "density")


class Rivals(NamedTuple):
    """Candidates, sorted by their part, with the place where each contends.

    `apart` (n, n) is the distance between two poses of one part at one place, in d; for all other pairs it is 1.
    """

    parts: np.ndarray
    indices: np.ndarray
    places: np.ndarray
    apart: np.ndarray

    @property
    def meet(self) -> np.ndarray:
        """Which are rivals of which."""
        return (self.places[:, None] == self.places) & ~np.eye(len(self.places), dtype=bool)

    def pick(self, values: Sequence[np.ndarray]) -> np.ndarray:
        """Each rival's row, given one array for each part's candidates."""
        return np.concatenate([own[self.indices[self.parts == part]] for part, own in enumerate(values)])


def rival_features(
    scene: Scene, models: Sequence[Model], candidates: Sequence[Candidates], rivals: Rivals, slack: float
) -> Features:
    """Each pose against the rival that scores best, and against the one that does best in their comparison."""
    parts, meet, named = rivals.parts, rivals.meet, [by_name(one.features) for one in candidates]
    own = {name: rivals.pick([features[name] for features in named]) for name in CONDITIONS}
    compared = {name: rivals.pick([features[name] for features in named]) for name in COMPARED}
    own["log_odds"] = network.log_odds_of(rivals.pick([one.scores for one in candidates]))
    own["presence"] = network.log_odds_of(rivals.pick([one.presence for one in candidates]))
    own["likeness"] = network.log_odds_of(rivals.pick([one.likeness for one in candidates]))
    seen = {part: _look_alikes(scene, candidates[part]) for part in set(parts)}
    own["look_alikes"], own["plain_look_alikes"] = np.log1p([seen[part] for part in parts]).T
    own["rivals"] = meet.sum(axis=1).astype(float)
    own["rivals_chance"] = network.log_odds_of(np.minimum(meet @ network.probability(own["log_odds"]), 0.999))
    own |= among_other_instances(own, {name: compared[name] for name in AMONG_OTHER_INSTANCES}, rivals)

    has_rival = own["rivals"] > 0
    shapes = [
        (model.shape, candidates[part].poses[rivals.indices[has_rival & (parts == part)]])
        for part, model in enumerate(models)
    ]
    comparisons = np.zeros(meet.shape, COMPARISON)
    comparisons[meet] = compare_pairs(scene, shapes, np.argwhere(meet[has_rival][:, has_rival]).copy(), slack)
    gains = comparisons["refutes"] + (comparisons["stands"] + comparisons["adds"] - comparisons["filled"]) / 2
    likeliest = np.where(meet, own["log_odds"], -np.inf).argmax(axis=1)
    strongest = np.where(meet, gains - gains.T, np.inf).argmin(axis=1)
    for label, rival in (("likeliest", likeliest), ("strongest", strongest)):
        against = _against(own, comparisons, rivals.apart, rival, has_rival)
        against["other_part"] = (parts[rival] != parts) * has_rival * 1.0
        against |= {f"lead_in_{name}": (values - values[rival]) * has_rival for name, values in compared.items()}
        own |= {f"{label}_{name}": values for name, values in against.items()}
    return own


def _look_alikes(scene: Scene, candidates: Candidates) -> tuple[float, float]:
    """About how many look-alikes of a part the frame shows: in all, and weighted towards the plain cases.

    Where there are any, a pose whose telling end is hidden may well lie on one too.
    """
    either = np.maximum(candidates.scores, candidates.likeness)
    ranked = np.argsort(-either, kind="stable")[: np.count_nonzero(either > WORTH_COUNTING)]
    kept = suppress([scene.z.shape], [[candidates.footprints]], [(0, i) for i in ranked]).kept
    chances = candidates.likeness[ranked[kept]]
    return float(np.sum(chances)), float(np.sum(np.square(chances)))


def among_other_instances(own: Features, compared: Features, rivals: Rivals) -> Features:
    """The part's best poses at other places show whether it is in the frame, and how well this sensor lets it fit."""
    order, parts, places = np.argsort(-own["log_odds"], kind="stable"), rivals.parts, rivals.places
    leads = np.empty(len(order), bool)
    leads[order] = rank_within((places * (parts.max() + 1) + parts)[order]) == 0
    others = leads & (parts[:, None] == parts) & (places[:, None] != places)
    chance, presence = network.probability(own["log_odds"]), network.probability(own["presence"])
    trust = others * chance**2
    total = trust.sum(axis=1) + 0.5
    features = {
        "other_instances": np.log1p(others @ chance),
        "others_present": np.log1p(others @ presence),
        "others_log_odds": network.log_odds_of(trust @ chance / (trust.sum(axis=1) + 0.05)),
        "others_better": (trust * (chance > chance[:, None])).sum(axis=1) / total,
    }
    for name, values in compared.items():
        features[f"over_others_in_{name}"] = (trust * (values[:, None] - values)).sum(axis=1) / total
    return features


def _against(
    own: Features, comparisons: np.ndarray, apart: np.ndarray, rival: np.ndarray, has_rival: np.ndarray
) -> Features:
    """Areas are measured in squares of the fringe, the finest that the sensor resolves."""
    everyone = np.arange(len(rival))
    ours, theirs = comparisons[everyone, rival], comparisons[rival, everyone]
    resolved = np.exp(2 * (own["span"] + own["fringe"] + own["bulk"]))
    features = {
        "log_odds": np.where(has_rival, own["log_odds"][rival], NOBODY),
        "apart": np.log(np.where(has_rival, apart[everyone, rival], 1) + 0.01),
        "shared": np.log1p(ours["shared"] / resolved),
        "closer": np.arcsinh(30 * ours["closer"] / (ours["shared"] + resolved)),
    }
    for name in ("refutes", "stands", "adds", "refuted", "filled", "unseen"):
        features[f"own_{name}"] = np.log(ours[name] / resolved + 0.3)
        features[f"its_{name}"] = np.log(theirs[name] / resolved + 0.3)
        features[f"lead_in_{name}"] = features[f"own_{name}"] - features[f"its_{name}"]
    return features
