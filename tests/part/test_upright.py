import numpy as np
import pytest
from known import CLASSES, equivalents, random_poses, shape_of

from posepipe import InputError, Poses
from posepipe.part.upright import Upright

UP = np.array([0.36, -0.48, -0.8])


@pytest.mark.parametrize("kind", CLASSES)
def test_equivalents_tilt_alike_and_righting_keeps_the_pose(kind, random):
    space, cone, poses = shape_of(kind, random)[1], Upright.parse("-y:40"), random_poses(random, 40)
    tilts = cone.tilts(space.symmetry, poses.rotation, UP)
    assert np.allclose(cone.tilts(space.symmetry, equivalents(space, poses, random).rotation, UP), tilts, atol=0.5)
    righted = cone.righted(space.symmetry, poses.rotation, UP)
    assert np.array_equal(righted @ cone.axis @ UP >= np.cos(np.radians(40)), tilts <= 40)
    centre = space.moments.centroid
    assert space.distance(Poses(righted, poses.apply(centre) - righted @ centre), poses).max() < 1e-3


@pytest.mark.parametrize("text", ["z", "w:10", "z:0", "z:181", "z:nan", "10:z", "z:-5", ""])
def test_a_bad_cone_is_refused(text):
    with pytest.raises(InputError, match="AXIS:DEGREES"):
        Upright.parse(text)
