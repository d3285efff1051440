import numpy as np

from posepipe.space.rotations import axes_about, unit


def test_the_axes_about_a_direction_are_a_rotation_that_carries_z_onto_it(random):
    for up in (*np.eye(3), *-np.eye(3), *map(unit, random.normal(size=(20, 3)))):
        axes = axes_about(up)
        assert np.allclose(axes.T @ axes, np.eye(3)) and np.linalg.det(axes) > 0 and np.array_equal(axes[:, 2], up)
