"""The paper's method: point pairs vote, Mean Shift finds the modes, ICP refines them, and the depth checks them."""

from collections.abc import Sequence

import numpy as np

from posepipe.config import Config
from posepipe.multiview.fusion import pooled_votes
from posepipe.part.model import Model
from posepipe.pipeline.state import Round
from posepipe.scene.views import View
from posepipe.space import Poses
from posepipe.stages.modes import find_modes
from posepipe.stages.modes.pose_cloud import indexed
from posepipe.stages.modes.upright import upright_votes
from posepipe.stages.refinement import refine
from posepipe.stages.refinement.resting import with_resting
from posepipe.stages.refinement.shortlist import first_of_each
from posepipe.stages.verification import Candidates, verify
from posepipe.stages.voting import vote
from posepipe.stages.voting.resting import propose_resting
from posepipe.stages.voting.sampling import Samples

# A pose this near one that has been checked, in d, is that pose again. One a little further off may fit better.
REPEAT = 0.005


def search(
    model: Model,
    views: Sequence[View],
    samples: Sequence[Samples],
    config: Config,
    effort: float = 1.0,
    checked: Sequence[Candidates] = (),
) -> list[Round]:
    """One round for one part. The votes of all views meet, and each view checks their modes, if not yet `checked`."""
    votes = [indexed(model.space, vote(model, own, config.voting, config.seed, effort=effort)) for own in samples]
    pooled = upright_votes(model, views[0], pooled_votes(views, votes))
    modes = find_modes(model, pooled, config.modes)  # Mean Shift, and Epanechnikov scores
    rounds = []
    for k, (_, scene, from_first, _) in enumerate(views):
        poses = refine(model, scene, from_first @ modes.poses, config.refinement, density=modes.scores)
        if config.voting.resting:
            resting = propose_resting(model, scene, samples[k].surface)
            poses = with_resting(model, scene, poses, resting, config.refinement)
        if checked:
            poses = unchecked(model, poses, checked[k], config)
        candidates = verify(model, scene, poses, config.verification, votes=votes[k])
        rounds.append(Round(model, k, scene, samples[k], votes[k], modes, candidates))
    return rounds


def unchecked(model: Model, poses: Poses, checked: Candidates, config: Config) -> Poses:
    """Without repeats of the checked poses. A search by the plain score keeps them, as the fit learns from all."""
    if not config.verification.explain_scene:
        return poses
    known = len(checked.poses)
    firsts = first_of_each(model, np.concatenate([checked.poses, model.centred(poses)]), REPEAT)
    return poses[firsts[firsts >= known] - known]
