"""What a detection knows so far. Each step of the pipeline takes one state and returns the next."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from posepipe.config import Config
from posepipe.geometry.depth import DepthMap
from posepipe.part.model import Model
from posepipe.pipeline.setup_checks import check_scale
from posepipe.scene.frame import Scene
from posepipe.scene.views import View, prepare_views
from posepipe.space import Modes, Poses
from posepipe.stages.modes.pose_cloud import IndexedVotes
from posepipe.stages.verification import Candidates, PartCandidates
from posepipe.stages.voting.sampling import Samples


class Round(NamedTuple):
    """What each stage made in one search for one part, in the view with that number."""

    model: Model
    view: int
    scene: Scene
    samples: Samples
    votes: IndexedVotes
    modes: Modes
    candidates: Candidates
    variants: Candidates | None = None

    @property
    def checked(self) -> Candidates:
        """With the variants of all rounds, if it is the first."""
        return self.candidates if self.variants is None else self.candidates.joined(self.variants)


def rounds_of(rounds: Sequence[Round], model: Model, view: int = 0) -> list[Round]:
    return [one for one in rounds if one.model is model and one.view == view]


@dataclass(frozen=True)
class SearchState:
    """By part: the candidates, the most instances to choose, and the poses that were `given` in place of a search."""

    config: Config
    views: Sequence[View]
    parts: Sequence[PartCandidates]
    limits: Sequence[int | None]
    rounds: Sequence[Round] = ()
    given: Sequence[Poses] = ()

    @property
    def models(self) -> list[Model]:
        return [part.model for part in self.parts]

    @property
    def scenes(self) -> list[Scene]:
        return [view.scene for view in self.views]

    def in_view(self, view: int) -> list[Candidates]:
        """Each part's candidates there."""
        return [part.by_view[view] for part in self.parts]

    def with_candidates(self, *by_view: Sequence[Candidates]) -> "SearchState":
        """Takes, for each view, what `in_view` is to give."""
        parts = [PartCandidates(model, [own[k] for own in by_view]) for k, model in enumerate(self.models)]
        return replace(self, parts=parts)

    def first_round(self, model: Model, view: int) -> Round | None:
        """Its samples and votes cover all that was searched."""
        return next(iter(rounds_of(self.rounds, model, view)), None)

    def searched(self, view: int) -> np.ndarray | None:
        """The mask of what was searched, if anything was."""
        return next((one.scene.searched for one in self.rounds if one.view == view), None)


def most_to_choose(config: Config) -> int | None:
    """Of one part. The best to pick can be told only once all are known, so that order is cut afterwards."""
    return config.verification.max_instances if config.verification.order == "score" else None


def prepare(
    depths: Sequence[DepthMap], models: Sequence[Model], config: Config, counts: Mapping[str, int] | None = None
) -> SearchState:
    """The state before any pose is proposed."""
    for model in models:
        for depth in depths:
            check_scale(model, depth)
    views = prepare_views(depths, config.scene, faint_edges=any(model.is_thin for model in models))
    limits = [(counts or {}).get(model.name, most_to_choose(config)) for model in models]
    return SearchState(config, views, [PartCandidates(model, []) for model in models], limits)
