import numpy as np
import pytest
import trimesh
from known import as_mesh, random_poses

from posepipe import Camera, DepthMap, Poses
from posepipe.evaluation import bop_errors as bop

CAMERA = Camera(500, 500, 320, 240)


def at(*places):
    return Poses(np.eye(3), np.reshape(places, (-1, 3)))


def test_mssd_and_mspd_equal_brute_force(random):
    mesh = as_mesh(trimesh.creation.cylinder(20, 50, sections=9))
    info = {"diameter": 64, "symmetries_continuous": [{"axis": [0, 0, 2], "offset": [1, 0, 0]}]}
    part = bop.ScoredPart.from_info(mesh, info | {"symmetries_discrete": [np.diag([1, -1, -1, 1]).ravel().tolist()]})
    assert len(part.symmetries) == 630
    for a, b in (at((0, 0, 500)) @ random_poses(random, 2, 20) for _ in range(5)):
        placed, copies = a.apply(mesh.vertices), (b @ part.symmetries).apply(mesh.vertices)
        assert bop.mssd(part, a, b) == pytest.approx(np.linalg.norm(copies - placed, axis=2).max(axis=1).min())
        pixels = CAMERA.project(copies) - CAMERA.project(placed)
        assert bop.mspd(part, a, b, CAMERA) == pytest.approx(np.linalg.norm(pixels, axis=2).max(axis=1).min())


def test_vsd_of_a_plate_that_slides_sinks_and_is_half_hidden():
    plate, z = as_mesh(trimesh.creation.box((100, 100, 1e-2))), np.full((480, 640), 500.0)

    def error(place, tolerance):
        depth = DepthMap.from_array(z, CAMERA)
        surfaces = (bop.surface(plate, pose, depth, 15) for pose in at(place, (0, 0, 500)))
        return bop.vsd(*surfaces, np.array([tolerance]))[0]

    assert error((25, 0, 500), 5) == pytest.approx(1 - 75 / 125)
    # Sunk past the slack, the estimate is still visible wherever the truth is.
    assert (error((0, 0, 520), 30), error((0, 0, 520), 10)) == pytest.approx((1 - (96 / 100) ** 2, 1))
    z[:, 320:] = 400
    assert error((25, 0, 500), 5) == pytest.approx(0.5)


def test_matching_is_greedy_by_score_for_each_threshold():
    errors = np.array([[0.1, 0.2], [0.15, 0.9]])
    assert [bop.matched(errors, threshold) for threshold in (0.1, 0.3, 1.0)] == [0, 1, 2]


def test_vsd_samples_each_pixel_at_its_middle_as_the_toolkit_does():
    """The toolkit's pixel u spans u to u + 1, so an edge at 370.25 covers the columns up to 369, and not 370."""
    plate, depth = (
        as_mesh(trimesh.creation.box((100, 100, 1e-2))),
        DepthMap.from_array(np.full((480, 640), 500.0), CAMERA),
    )
    surfaces = (bop.surface(plate, pose, depth, 15) for pose in at((0.25, 0, 500), (-0.25, 0, 500)))
    assert bop.vsd(*surfaces, np.array([5.0]))[0] == 0
