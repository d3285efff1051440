import numpy as np
import pytest
from known import CAMERA, SHAPE
from staged import CONFIG, UP, at, bracket, copies, in_rows, scene_of

import posepipe
from posepipe import DepthMap, Poses, stages
from posepipe.geometry.raster import render
from posepipe.simulation.solids import circle, prism
from posepipe.stages.voting.resting import propose_resting

BILLET = prism(circle(18.0), 60)


def proposed(model, scene):
    return model.uncentred(propose_resting(model, scene, stages.sample(model, scene).surface).poses)


def test_each_instance_has_a_proposal_within_icps_reach_among_the_best():
    model, true = posepipe.load_model(bracket()), in_rows(0)
    best = proposed(model, scene_of(copies(bracket(), true)))[: 4 * len(true)]
    assert model.space.pairwise(true, best).min(axis=1).max() < 0.06 * model.diameter


@pytest.mark.parametrize("floor", [True, False], ids=["on another layer", "with no floor in sight"])
def test_a_part_need_not_stand_on_the_floor(floor):
    model, true = posepipe.load_model(BILLET), Poses.concatenate([at(x, 0, 60, 0, UP) for x in (-25, 25)])
    alone = DepthMap.from_array(render(copies(BILLET, true), CAMERA, SHAPE).z, CAMERA)
    scene = scene_of(copies(BILLET, true)) if floor else stages.prepare_scene(alone, CONFIG.scene)
    assert model.space.pairwise(true, proposed(model, scene)).min(axis=1).max() < 0.06 * model.diameter


def test_nothing_is_proposed_on_a_bare_floor_or_where_nothing_is_searched():
    model, scene = posepipe.load_model(bracket()), scene_of(copies(bracket(), in_rows(0)))
    assert len(proposed(model, scene_of([]))) == 0
    assert len(proposed(model, scene._replace(searched=np.zeros(SHAPE, bool)))) == 0
