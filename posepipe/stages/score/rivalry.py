"""The measures of a pose against its rivals at the same place, and among the part's poses elsewhere in the frame."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from posepipe.part.model import Model
from posepipe.scene.frame import Scene
from posepipe.stages.evidence.duels import DUEL, duel
from posepipe.stages.score import network
from posepipe.stages.score.measures import Measures
from posepipe.stages.selection import claim, claimant
from posepipe.stages.shortlist import rank_within
from posepipe.stages.verification import Candidates, by_name

# A pose that is less likely than this to be the part or a look-alike is not counted as either.
WORTH_COUNTING = 0.15
# The log-odds of a rival that is not there.
NOBODY = -8.0
# These measures of verification say what a duel is worth.
CONDITIONS = ("noise", "span", "fringe", "blur", "bulk", "hidden", "missing", "area", "error_over_tolerance")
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
AMONG_FELLOWS = ("error_over_bulk", "through_core", "edge_fit", "late", "spill", "density")


class Entrants(NamedTuple):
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
        """Each entrant's row, given one array for each part's candidates."""
        return np.concatenate([own[self.indices[self.parts == part]] for part, own in enumerate(values)])


def measure_rivalry(
    scene: Scene, models: Sequence[Model], candidates: Sequence[Candidates], entrants: Entrants, slack: float
) -> Measures:
    """Each entrant against the rival that scores best, and against the one that does best in their duel."""
    parts, meet, named = entrants.parts, entrants.meet, [by_name(one.measures) for one in candidates]
    own = {name: entrants.pick([measures[name] for measures in named]) for name in CONDITIONS}
    compared = {name: entrants.pick([measures[name] for measures in named]) for name in COMPARED}
    own["log_odds"] = network.log_odds_of(entrants.pick([one.scores for one in candidates]))
    own["presence"] = network.log_odds_of(entrants.pick([one.presence for one in candidates]))
    own["likeness"] = network.log_odds_of(entrants.pick([one.likeness for one in candidates]))
    seen = {part: _look_alikes(scene, candidates[part]) for part in set(parts)}
    own["look_alikes"], own["plain_look_alikes"] = np.log1p([seen[part] for part in parts]).T
    own["rivals"] = meet.sum(axis=1).astype(float)
    own["rivals_chance"] = network.log_odds_of(np.minimum(meet @ network.probability(own["log_odds"]), 0.999))
    own |= among_fellows(own, {name: compared[name] for name in AMONG_FELLOWS}, entrants)

    dueling = own["rivals"] > 0
    shapes = [
        (model.shape, candidates[part].poses[entrants.indices[dueling & (parts == part)]])
        for part, model in enumerate(models)
    ]
    duels = np.zeros(meet.shape, DUEL)
    duels[meet] = duel(scene, shapes, np.argwhere(meet[dueling][:, dueling]).copy(), slack)
    gains = duels["refutes"] + duels["adds"] / 2
    likeliest = np.where(meet, own["log_odds"], -np.inf).argmax(axis=1)
    strongest = np.where(meet, gains - gains.T, np.inf).argmin(axis=1)
    for label, rival in (("likeliest", likeliest), ("strongest", strongest)):
        against = _against(own, duels, entrants.apart, rival, dueling)
        against["other_part"] = (parts[rival] != parts) * dueling * 1.0
        against |= {f"lead_in_{name}": (values - values[rival]) * dueling for name, values in compared.items()}
        own |= {f"{label}_{name}": values for name, values in against.items()}
    return own


def _look_alikes(scene: Scene, candidates: Candidates) -> tuple[float, float]:
    """About how many look-alikes of a part the frame shows: in all, and weighted towards the plain cases.

    Where there are any, a pose whose telling end is hidden may well lie on one too.
    """
    either, pixels = np.maximum(candidates.scores, candidates.likeness), candidates.footprints.split()
    owners, chances = np.zeros(scene.z.shape, np.uint16), []
    for i in np.argsort(-either, kind="stable")[: np.count_nonzero(either > WORTH_COUNTING)]:
        if not claimant(owners, pixels[i]):
            claim(owners, pixels[i], candidates.footprints.strides[i], 1)
            chances.append(candidates.likeness[i])
    return float(np.sum(chances)), float(np.sum(np.square(chances)))


def among_fellows(own: Measures, compared: Measures, entrants: Entrants) -> Measures:
    """The part's best poses at other places show whether it is in the frame, and how well this sensor lets it fit."""
    order, parts, places = np.argsort(-own["log_odds"], kind="stable"), entrants.parts, entrants.places
    leads = np.empty(len(order), bool)
    leads[order] = rank_within((places * (parts.max() + 1) + parts)[order]) == 0
    fellows = leads & (parts[:, None] == parts) & (places[:, None] != places)
    chance, presence = network.probability(own["log_odds"]), network.probability(own["presence"])
    trust = fellows * chance**2
    total = trust.sum(axis=1) + 0.5
    measures = {
        "fellows": np.log1p(fellows @ chance),
        "fellows_present": np.log1p(fellows @ presence),
        "fellows_log_odds": network.log_odds_of(trust @ chance / (trust.sum(axis=1) + 0.05)),
        "fellows_better": (trust * (chance > chance[:, None])).sum(axis=1) / total,
    }
    for name, values in compared.items():
        measures[f"over_fellows_in_{name}"] = (trust * (values[:, None] - values)).sum(axis=1) / total
    return measures


def _against(own: Measures, duels: np.ndarray, apart: np.ndarray, rival: np.ndarray, has_rival: np.ndarray) -> Measures:
    """Areas are measured in squares of the fringe, the finest that the sensor resolves."""
    everyone = np.arange(len(rival))
    ours, theirs = duels[everyone, rival], duels[rival, everyone]
    resolved = np.exp(2 * (own["span"] + own["fringe"] + own["bulk"]))
    measures = {
        "log_odds": np.where(has_rival, own["log_odds"][rival], NOBODY),
        "apart": np.log(np.where(has_rival, apart[everyone, rival], 1) + 0.01),
        "shared": np.log1p(ours["shared"] / resolved),
        "closer": np.arcsinh(30 * ours["closer"] / (ours["shared"] + resolved)),
    }
    for name in ("refutes", "adds", "refuted", "unseen"):
        measures[f"own_{name}"] = np.log(ours[name] / resolved + 0.3)
        measures[f"its_{name}"] = np.log(theirs[name] / resolved + 0.3)
        measures[f"lead_in_{name}"] = measures[f"own_{name}"] - measures[f"its_{name}"]
    return measures
