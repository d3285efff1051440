"""Which of several poses that want the same pixels is the right one, and how sure that is.

Verification judges each pose alone. Here the best few at each place, of whatever part, meet in duels, and a second
network revises their scores. Rivals that the frame cannot tell apart share the probability.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from posepipe.config import VerificationSettings
from posepipe.part.model import Model
from posepipe.scene.frame import Scene
from posepipe.stages.evidence.duels import DUEL, duel
from posepipe.stages.score import network
from posepipe.stages.score.measures import Measures
from posepipe.stages.selection import claim, claimant
from posepipe.stages.shortlist import first_of_each, rank_within
from posepipe.stages.verification import Candidates, by_name
from posepipe.timing import timed

# A place is looked at again if its best pose scores this much. Its rivals need only the second.
CONTENDS, RIVALS = 0.03, 0.004
# At most this many poses meet at one place.
ENTRANTS = 4
# A pose that is less likely than this to be the part or a look-alike is not counted as either.
WORTH_COUNTING = 0.15
# The odds of a look-alike against the part, in the cells that the pose's network is fitted on.
USUAL_ODDS = 0.25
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


class Entrant(NamedTuple):
    """One of a part's candidates, and the place where it contends."""

    part: int
    candidate: int
    place: int


@timed("verification")
def compare_rivals(
    scene: Scene, models: Sequence[Model], candidates: Sequence[Candidates], settings: VerificationSettings
) -> list[Candidates]:
    """The candidates with revised scores. Those that repeat a better pose, or come after too many, fall out."""
    entrants = enter(scene, models, candidates) if settings.explain_scene and settings.second_look else []
    if not entrants:
        return list(candidates)
    measures = measure_rivalry(scene, models, candidates, entrants, settings.tolerance)
    scores = [np.where(own.scores < CONTENDS, own.scores, CONTENDS * own.scores) for own in candidates]
    for entrant, score in zip(entrants, network.load("rivals").chances(measures)[:, 0], strict=True):
        scores[entrant.part][entrant.candidate] = score
    return [own._replace(scores=revised) for own, revised in zip(candidates, scores, strict=True)]


def enter(scene: Scene, models: Sequence[Model], candidates: Sequence[Candidates]) -> list[Entrant]:
    """From the best down, a pose joins the place that holds its pixels, or opens a new one. Sorted by part."""
    ranked = []
    for part, (model, own) in enumerate(zip(models, candidates, strict=True)):
        best = np.argsort(-own.scores, kind="stable")[: np.count_nonzero(own.scores >= RIVALS)]
        kept = first_of_each(model, model.uncentred(own.poses[best]))
        ranked += [(-float(own.scores[i]), part, int(i)) for i in best[kept]]
    owners, pixels = np.zeros(scene.z.shape, np.uint16), [own.footprints.split() for own in candidates]
    entrants, sizes = [], [0]
    for negative_score, part, i in sorted(ranked):
        place = claimant(owners, pixels[part][i])
        if not place and -negative_score >= CONTENDS:
            place = len(sizes)
            sizes.append(0)
            claim(owners, pixels[part][i], candidates[part].footprints.strides[i], place)
        if place and sizes[place] < ENTRANTS:
            sizes[place] += 1
            entrants.append(Entrant(part, i, place))
    return sorted(entrants)


def measure_rivalry(
    scene: Scene, models: Sequence[Model], candidates: Sequence[Candidates], entrants: list[Entrant], slack: float
) -> Measures:
    """Each entrant against the rival that scores best, and against the one that does best in their duel."""
    parts, indices, places = np.array(entrants).T
    chosen = [indices[parts == part] for part in range(len(models))]

    def gathered(values: Sequence[np.ndarray]) -> np.ndarray:
        return np.concatenate([own[which] for own, which in zip(values, chosen, strict=True)])

    named = [by_name(own.measures) for own in candidates]
    own = {name: gathered([measures[name] for measures in named]) for name in CONDITIONS}
    compared = {name: gathered([measures[name] for measures in named]) for name in COMPARED}
    own["log_odds"] = _log_odds(gathered([one.scores for one in candidates]))
    own["presence"] = _log_odds(gathered([one.presence for one in candidates]))
    own["likeness"] = _log_odds(gathered([one.likeness for one in candidates]))
    company = {part: _company(scene, candidates[part]) for part in set(parts)}
    own |= {name: np.array([company[part][name] for part in parts]) for name in company[parts[0]]}
    meet = (places[:, None] == places) & ~np.eye(len(places), dtype=bool)
    own["rivals"] = meet.sum(axis=1).astype(float)
    own["rivals_chance"] = _log_odds(np.minimum(meet @ network.probability(own["log_odds"]), 0.999))

    own |= _among_fellows(own, compared, parts, places)

    dueling = meet.any(axis=1)
    shapes = [
        (m.shape, c.poses[indices[dueling & (parts == k)]])
        for k, (m, c) in enumerate(zip(models, candidates, strict=True))
    ]
    duels = np.zeros(meet.shape, DUEL)
    duels[meet] = duel(scene, shapes, np.argwhere(meet[dueling][:, dueling]).copy(), slack)
    margins = (duels["refutes"] + duels["adds"] / 2) - (duels["refutes"] + duels["adds"] / 2).T
    likeliest = np.where(meet, own["log_odds"], -np.inf).argmax(axis=1)
    strongest = np.where(meet, margins, np.inf).argmin(axis=1)

    apart = np.ones(meet.shape)
    for part, (model, checked) in enumerate(zip(models, candidates, strict=True)):
        same = np.flatnonzero(parts == part)
        if len(same):
            apart[np.ix_(same, same)] = (
                model.space.pairwise(model.uncentred(checked.poses[indices[same]])) / model.diameter
            )
    for label, rival in (("likeliest", likeliest), ("strongest", strongest)):
        against = _against(own, duels, apart, rival, dueling) | {"other_part": (parts[rival] != parts) * dueling * 1.0}
        against |= {f"lead_in_{name}": (values - values[rival]) * dueling for name, values in compared.items()}
        own |= {f"{label}_{name}": values for name, values in against.items()}
    return own


def _company(scene: Scene, candidates: Candidates) -> dict[str, float]:
    """How many look-alikes of a part the frame shows, and how much better a mixed bin explains it than a pure one.

    Where there are any, a pose whose telling end is hidden may well lie on one too.
    """
    either, pixels = np.maximum(candidates.scores, candidates.likeness), candidates.footprints.split()
    owners, leaders = np.zeros(scene.z.shape, np.uint16), []
    for i in np.argsort(-either, kind="stable")[: np.count_nonzero(either > WORTH_COUNTING)]:
        if not claimant(owners, pixels[i]):
            claim(owners, pixels[i], candidates.footprints.strides[i], 1)
            leaders.append(i)
    alike = candidates.likeness[leaders]
    neither = np.clip(1 - alike - candidates.presence[leaders], 0, 1)
    if_pure = (1 - alike - neither) * (1 + USUAL_ODDS) + neither + 0.01
    if_mixed = (if_pure + alike * (1 + 1 / USUAL_ODDS) + neither) / 2
    return {
        "look_alikes": np.log1p(alike.sum()),
        "plain_look_alikes": np.log1p(alike @ alike),
        "mixed_bin": np.arcsinh(np.log(if_mixed / if_pure).sum()),
    }


def _among_fellows(own: Measures, compared: Measures, parts: np.ndarray, places: np.ndarray) -> Measures:
    """The part's best poses at other places show whether it is in the frame, and how well this sensor lets it fit."""
    order = np.argsort(-own["log_odds"], kind="stable")
    leads = np.empty(len(order), bool)
    leads[order] = rank_within((places * (parts.max() + 1) + parts)[order]) == 0
    fellows = leads & (parts[:, None] == parts) & (places[:, None] != places)
    chance, presence = network.probability(own["log_odds"]), network.probability(own["presence"])
    trust = fellows * chance**2
    measures = {
        "fellows": np.log1p(fellows @ chance),
        "fellows_present": np.log1p(fellows @ presence),
        "fellows_log_odds": _log_odds(trust @ chance / (trust.sum(axis=1) + 0.05)),
        "fellows_better": (trust * (chance > chance[:, None])).sum(axis=1) / (trust.sum(axis=1) + 0.5),
    }
    for name in AMONG_FELLOWS:
        values = compared[name]
        measures[f"over_fellows_in_{name}"] = (trust * (values[:, None] - values)).sum(axis=1) / (
            trust.sum(axis=1) + 0.5
        )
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
    return measures


def _log_odds(chance: np.ndarray) -> np.ndarray:
    return np.log((chance + 1e-5) / (1 - chance + 1e-5))
