import numpy as np
from staged import at, keyed_ring, lid, scene_of

import posepipe
from posepipe import Poses
from posepipe.stages.refinement.spins import fitting_spins, spin_fits, turn_details

TRUE, WRONG = at(0, 0, 7, 1.0), at(0, 0, 7, 3.3)


def test_a_detail_that_the_declared_symmetry_ignores_is_still_turned_to_fit():
    model = posepipe.load_model(keyed_ring(), symmetry="revolution:z")
    turned = turn_details(model, [(scene_of([(keyed_ring(), TRUE)]), Poses.identity())], WRONG.flatten())
    assert turned.rotation[0, :, 0] @ TRUE.rotation[:, 0] > 0.99


def test_a_detail_that_shows_leaves_few_spins_and_a_covered_one_leaves_all():
    model = posepipe.load_model(keyed_ring())
    centred = model.centred(Poses.concatenate([TRUE, WRONG]))
    shown, covered = (scene_of([(keyed_ring(), TRUE), *cover]) for cover in ([], [lid(0, 0, 36)]))
    _, lead, as_good = spin_fits(model, shown, centred)
    assert lead[0] > 10 and lead[1] < -10 and as_good[0] == 0
    spins = fitting_spins(model, [(shown, Poses.identity())], centred[1])
    likeliest = model.uncentred(spins.poses)[spins.odds.argmax()]
    assert (
        spins.axis is None and len(spins.poses) < 15 and model.space.distance(likeliest, TRUE) < 0.03 * model.diameter
    )
    spins = fitting_spins(model, [(covered, Poses.identity())], centred[1])
    assert np.allclose(np.abs(spins.axis), [0, 0, 1], atol=0.01) and spins.odds.min() == 1
