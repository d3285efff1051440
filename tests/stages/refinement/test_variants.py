import pytest
from staged import CONFIG, LYING, at, keyed_ring, pin, rod, scene_of

import posepipe
from posepipe.stages.refinement.variants import fit_ends, vary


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
