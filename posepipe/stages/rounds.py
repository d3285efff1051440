"""What we add round the paper's search: variants of what it found, and more rounds where the scene is unexplained."""

from collections.abc import Callable, Sequence
from functools import reduce
from typing import NamedTuple

from posepipe.config import Config
from posepipe.part.model import Model
from posepipe.scene.frame import Scene, without
from posepipe.space import Modes
from posepipe.stages.sampling import Samples, sample
from posepipe.stages.selection import select
from posepipe.stages.variants import vary
from posepipe.stages.verification import Candidates, verify
from posepipe.stages.voting import Votes

# Poses that score this well have their variants tried, and this well are set aside before the next round.
WORTH_VARYING, SETTLED = 0.06, 0.6
# Another round is worth its time only if the last one explained this share of what was left.
MIN_PROGRESS = 0.1


class Round(NamedTuple):
    """What each stage made in one search for one part."""

    model: Model
    scene: Scene
    samples: Samples
    votes: Votes
    modes: Modes
    candidates: Candidates


# Takes a part, the scene, its samples, the settings, and a multiplier of the voting's effort.
Search = Callable[[Model, Scene, Samples, Config, float], Round]


def search_in_rounds(search: Search, models: Sequence[Model], scene: Scene, config: Config) -> list[list[Round]]:
    """The rounds of each part. Every round leaves out the pixels that the earlier ones of all parts have settled."""
    rounds = [_next_round(search, model, scene, config, []) for model in models]
    for _ in range(config.voting.rounds - 1):
        limits = [config.verification.max_instances] * len(models)
        candidates = [_by_presence(all_candidates(own)) for own in rounds]
        settled = select(scene, models, candidates, SETTLED, limits, solid=config.verification.explain_scene).claimed
        if not settled.any():
            break
        rest = without(scene, settled)
        rounds = [_next_round(search, model, rest, config, own) for model, own in zip(models, rounds, strict=True)]
    return rounds


def all_candidates(rounds: Sequence[Round]) -> Candidates:
    return reduce(Candidates.joined, (one.candidates for one in rounds))


def _next_round(search: Search, model: Model, scene: Scene, config: Config, earlier: list[Round]) -> list[Round]:
    """The earlier rounds, and one more if it is worth its time."""
    if not model.is_thin:
        scene = scene._replace(edges=scene.jumps)
    samples = sample(model, scene, edges=config.voting.edges)
    effort = 1.0
    if earlier:
        if _size(samples) > (1 - MIN_PROGRESS) * _size(earlier[-1].samples):
            return earlier
        # Every round casts about as many votes, so what is left is searched more closely.
        effort = (_size(earlier[0].samples) + 1) / (_size(samples) + 1)
    return [*earlier, _with_variants(search(model, scene, samples, config, effort), config)]


def _by_presence(candidates: Candidates) -> Candidates:
    """A pose that is the wrong way round scores little, but still shows that something is there."""
    return candidates._replace(scores=(candidates.scores + candidates.presence) / 2)


def _size(samples: Samples) -> int:
    return len(samples.surface.points)


def _with_variants(found: Round, config: Config) -> Round:
    model, scene, checked = found.model, found.scene, found.candidates
    if not config.refinement.flips:
        return found
    leaders = select(scene, [model], [_by_presence(checked)], WORTH_VARYING, solid=False).winners[0].poses
    if not len(leaders):
        return found
    variants = vary(model, scene, leaders, config.refinement)
    if not len(variants):
        return found
    rechecked = verify(model, scene, variants, config.verification, votes=found.votes)
    return found._replace(candidates=checked.joined(rechecked))
