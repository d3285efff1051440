"""On poses alone, so that every symmetry and every refusal is quick to try."""

from types import SimpleNamespace

import numpy as np
import pytest
import trimesh
from known import CLASSES, as_mesh, equivalents, jittered, random_poses, shape_of

from posepipe import InputError, Poses, Symmetry
from posepipe.calibration import Sighting, solve
from posepipe.calibration.chain import Observations
from posepipe.calibration.closed_form import frames_needed, solutions
from posepipe.geometry.mesh import diameter
from posepipe.simulation.robot import as_reported, plan_calibration
from posepipe.space import PoseSpace, mesh_moments
from posepipe.space.rotations import rotation_about

NOISE = 0.001


def part_of(kind, random):
    if kind == "octahedral":
        mesh = as_mesh(trimesh.creation.box())
        space = PoseSpace(mesh_moments(*mesh), Symmetry.from_rotations(rotation_about(np.eye(3), np.pi / 2)))
    else:
        mesh, space = shape_of(kind, random)
    centre, size = space.moments.centroid, diameter(mesh.vertices)
    return SimpleNamespace(name=kind, mesh=mesh, space=space, centre=centre, diameter=size)


def sightings_of(part, cell, random, noise=NOISE):
    """Each as any of its equivalents, and a little off."""
    centred = Poses(np.eye(3), part.centre)
    off = centred @ jittered(random, Poses.identity(), len(cell.world_from_model), noise) @ centred.inverse()
    poses = equivalents(part.space, cell.world_from_camera.inverse() @ cell.world_from_model @ off, random)
    return [Sighting(str(k), pose) for k, pose in enumerate(poses.as_matrix())]


def with_robot(cell, flange, mounting):
    """The same cell after other motions."""
    if mounting == "wrist":
        return cell._replace(world_from_flange=flange, world_from_camera=flange @ cell.transform)
    held = cell.world_from_flange[0].inverse() @ cell.world_from_model[0]
    return cell._replace(world_from_flange=flange, world_from_model=flange @ held)


def error_of(found, cell, part):
    places = (cell.world_from_camera.inverse() @ cell.world_from_model).apply(part.centre)
    return np.linalg.norm(Poses.from_matrix(found.transform).apply(places) - cell.transform.apply(places), axis=1).max()


@pytest.fixture
def part(random):
    return part_of("none", random)


@pytest.mark.parametrize("kind", [*CLASSES, "octahedral"])
def test_the_closed_form_is_exact_for_every_symmetry_and_finds_the_unit(kind, random):
    part = part_of(kind, random)
    cell = plan_calibration(part.mesh, "fixed", frames_needed(part.space), random)
    poses = Poses.from_matrix([one.camera_from_model for one in sightings_of(part, cell, random, 0)])
    seen = Observations(
        part.space, poses, Poses(cell.world_from_flange.rotation, cell.world_from_flange.translation / 7)
    )
    best = min(solutions(seen), key=lambda one: one.residuals(seen).max())
    assert best.scale == pytest.approx(7)
    assert np.allclose(best.camera_from_mount.inverse().as_matrix(), cell.transform.as_matrix(), atol=1e-6)


@pytest.mark.parametrize(("kind", "mounting"), list(zip(CLASSES, ["wrist", "fixed"] * 3, strict=False)))
def test_wrong_frames_are_named_and_the_rest_give_the_truth(kind, mounting, random):
    part = part_of(kind, random)
    cell = plan_calibration(part.mesh, mounting, 13, random)
    sightings = sightings_of(part, cell, random)
    sightings[2], sightings[5] = Sighting("2", sightings[9].camera_from_model), Sighting("5", None, "it was dark")
    sightings[7] = Sighting("7", random_poses(random, 1)[0].as_matrix())
    found = solve(part, sightings, cell.world_from_flange, mounting)
    assert [one.name for one in found.frames if one.left_out] == ["2", "5", "7"]
    assert found.frames[5][1:] == (None, "it was dark") and found.frames[2].residual > 100 * found.residual
    assert error_of(found, cell, part) < 3 * found.expected_error < 30 * NOISE


def test_the_expected_error_is_the_true_one_and_allows_for_the_robot(part, random):
    squares = []
    for _ in range(8):
        cell = plan_calibration(part.mesh, "wrist", 10, random)
        robot, box = (
            as_reported(cell.world_from_flange, NOISE, 0.02, random),
            cell.world_from_model[0].apply(part.centre),
        )
        found = solve(part, sightings_of(part, cell, random), robot, "wrist", workspace=[*box, *box])
        squares.append([error_of(found, cell, part) ** 2, found.expected_error**2])
    true, expected = np.sqrt(np.mean(squares, axis=0))
    assert 0.7 < true / expected < 2


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (Poses.inverse, "fit only when inverted.*the mounting is wrist"),
        (lambda robot: Poses(robot.rotation, robot.translation / 1000), "in metres.*--world-scale 1000"),
        (lambda robot: Poses(robot.rotation, robot.translation * 1000), "--world-scale 0.001"),
        (lambda robot: Poses(robot.rotation, robot.translation / 25.4), "in inches"),
        (lambda robot: robot[np.roll(np.arange(12), 1)], "No calibration fits"),
        (lambda robot: robot[:11], "12 frames and 11 poses"),
    ],
)
def test_robot_poses_that_are_given_wrongly_are_refused(change, words, part, random):
    cell = plan_calibration(part.mesh, "fixed", 12, random)
    with pytest.raises(InputError, match=words):
        solve(part, sightings_of(part, cell, random), change(cell.world_from_flange), "fixed")


@pytest.mark.parametrize("mounting", ["fixed", "wrist"])
@pytest.mark.parametrize(("angle", "words"), [(0, "hardly turns"), (1, r"one axis only \(0,0,1 in the world\)")])
def test_motions_that_leave_the_answer_open_are_refused(mounting, angle, words, part, random):
    cell = plan_calibration(part.mesh, mounting, 8, random)
    turns = rotation_about([0, 0, 1], np.linspace(-angle, angle, 8)) @ cell.world_from_flange.rotation[0]
    cell = with_robot(cell, Poses(turns, cell.world_from_flange.translation), mounting)
    with pytest.raises(InputError, match=f"{words}.*Add frames"):
        solve(part, sightings_of(part, cell, random), cell.world_from_flange, mounting)


def about_the_part(part, random):
    """The flange turns, and the part's centre stays where it is."""
    cell = plan_calibration(part.mesh, "fixed", 10, random)
    flange, centres = cell.world_from_flange, cell.world_from_model.apply(part.centre)
    return with_robot(cell, Poses(flange.rotation, flange.translation - centres + centres[0]), "fixed")


def test_turns_about_one_point_calibrate_with_a_doubt_of_the_unit(part, random, caplog):
    sightings = sightings_of(part, cell := about_the_part(part, random), random)
    assert error_of(solve(part, sightings, cell.world_from_flange, "fixed"), cell, part) < 20 * NOISE
    assert "unit of its poses cannot be checked" in caplog.text
    with pytest.raises(InputError, match="seem to be in another unit"):
        solve(part, sightings, cell.world_from_flange, "fixed", world_scale=0.001)


def test_a_ball_that_stays_in_place_shows_nothing_of_the_cameras_turn(random):
    ball = part_of("spherical", random)
    with pytest.raises(InputError, match="do not fix the camera's pose"):
        solve(ball, sightings_of(ball, cell := about_the_part(ball, random), random), cell.world_from_flange, "fixed")


def test_a_slightly_wrong_scale_is_told_and_too_few_frames_are_refused(part, random, caplog):
    cell = plan_calibration(part.mesh, "fixed", 8, random)
    sightings = sightings_of(part, cell, random)
    solve(part, sightings, cell.world_from_flange, "fixed", world_scale=1 / 1.02)
    assert "1.020 times as long" in caplog.text
    with pytest.raises(InputError, match="in 4 frames or more, and has it in 3"):
        solve(part, sightings[:3], cell.world_from_flange[:3], "fixed")
