import pytest
from staged import CONFIG, LYING, at, keyed_ring, pin, rod, scene_of

import posepipe
from posepipe.geometry.mesh import join
from posepipe.simulation.solids import box
from posepipe.stages.refinement import finely
from posepipe.stages.refinement.variants import fit_ends, restart, vary


@pytest.mark.parametrize(
    ("mesh", "true", "wrong"),
    [
        (pin(), at(0, 0, 8, 0, LYING), at(0, 0, 8, 3.14, LYING)),
        (keyed_ring(), at(0, 0, 7, 1.0), at(0, 0, 7, 3.3)),
    ],
    ids=["reversed", "spun"],
)
def test_the_true_pose_is_among_the_variants_of_a_wrong_one(mesh, true, wrong):
    model = posepipe.load_model(mesh)
    variants = vary(model, scene_of([(mesh, true)]), wrong, CONFIG.refinement)
    assert model.space.distance(variants, true).min() < 0.03 * model.diameter < model.space.distance(wrong, true) / 3


@pytest.mark.parametrize("off", [-9, 0, 5])
def test_a_long_rod_is_nudged_until_its_ends_fit(off):
    model, true = posepipe.load_model(rod(300)), at(0, 0, 5, 0, LYING)
    nudged = fit_ends(model, scene_of([(rod(300), true)]), at(off, 0, 5, 0, LYING).flatten())
    assert nudged.translation[0] == pytest.approx(true.translation, abs=1.6)


@pytest.mark.parametrize("off", [-15, 15])
def test_a_restart_frees_a_rack_that_sticks_a_tooth_away(off):
    rack = join([box((-50, -15, -6), (50, 15, 0)), *(box((x, -15, -14), (x + 8, 15, -6)) for x in range(-49, 50, 15))])
    model, true, scene = posepipe.load_model(rack), at(0, 0, 0), scene_of([(rack, at(0, 0, 0))])
    stuck = finely(model, scene, model.centred(at(off, 0, 0)), CONFIG.refinement)
    assert model.space.distance(stuck, true).min() > 10
    assert model.space.distance(restart(model, scene, stuck, CONFIG.refinement), true).min() < 1
