"""The floor is 400 from a camera that looks straight down. Parts are given their true poses, unless a test searches."""

import json

import cv2
import numpy as np
import pytest
import trimesh
from known import CAMERA, DATA, random_poses, refused, succeed, true_poses
from staged import CONFIG, FLOOR, LYING, at, copies, hollowed, in_rows, leaning, pictured, rod, seen_from

import posepipe
from posepipe import DepthMap, Detector, InputError, Poses
from posepipe.geometry.mesh import join
from posepipe.io.jobs import load_job
from posepipe.io.parts.meshes import load_mesh, write_mesh
from posepipe.io.results import as_document, from_document
from posepipe.picking.clearance import distances_at
from posepipe.picking.equivalents import equivalents, holding_for_all
from posepipe.picking.grasps import Instance, free_grasps
from posepipe.report.overlay import GRIPPER
from posepipe.runs.cell import Cell
from posepipe.scene.views import prepare_views
from posepipe.simulation.details import with_hollow
from posepipe.simulation.solids import box, circle, prism
from posepipe.space.rotations import rotation_about

BLOCK = box((-15, -25, -15), (15, 25, 15))
CUP = prism(circle(6.0), 60).moved((0, 0, -60))
# They reach 5 past the gripper's origin, and are 60 apart.
FINGERS = join([box((-35, -6, -50), (-30, 6, 5)), box((30, -6, -50), (35, 6, 5)), box((-35, -6, -60), (35, 6, -50))])
HERE, UP = at(0, 0, 15), np.array([0, 0, -1.0])


def shifted(x, y, z, rotation=None):
    return Poses(np.eye(3) if rotation is None else rotation, [x, y, z]).as_matrix()


@pytest.fixture(scope="module")
def block():
    """With no symmetry declared, its one grasp has one placement."""
    return posepipe.load_model(BLOCK, symmetry="none", grasps={"across": np.eye(4)})


@pytest.fixture(scope="module")
def fingers():
    return posepipe.load_gripper(FINGERS, approach=80)


@pytest.fixture(scope="module")
def cup():
    return posepipe.load_gripper(CUP, approach=40)


def free(depths, gripper, *placed):
    """Those of the first instance."""
    views = prepare_views(depths if isinstance(depths, list) else [depths], CONFIG.scene, faint_edges=False)
    instances = [Instance(model, model.centred(pose)) for model, pose in placed]
    return free_grasps(views, instances, gripper, CONFIG.verification.tolerance)[0]


def wall(x, height=40, width=6):
    return box((0, -30, -height), (width, 30, 0)), at(x, 0, 0)


def test_the_field_is_the_distance_to_the_swept_gripper_less_at_most_two_voxels(cup, random):
    points = random.uniform([-30, -30, -130], [30, 30, 30], (4000, 3))
    beside, beyond = np.hypot(*points[:, :2].T) - 6, np.abs(points[:, 2] + 50) - 50
    exact = np.hypot(np.maximum(beside, 0), np.maximum(beyond, 0))
    found, near = distances_at(cup.swept, points), (exact > 0) & (exact < cup.swept.roomy)
    assert (found <= exact + 0.1 * cup.swept.voxel)[exact > 0].all()
    assert near.sum() > 100 and (found > exact - 2 * cup.swept.voxel)[near].all()


@pytest.mark.parametrize(("gap", "is_free"), [(-3, False), (0, False), (4, True), (6, True)])
def test_the_clearance_is_the_gap_to_a_wall_or_a_little_less(gap, is_free, block, fingers):
    found = free(pictured([(BLOCK, HERE), wall(35 + gap)]), fingers, (block, HERE))
    assert len(found) == is_free
    assert all(gap - 3 < one.clearance < gap and np.allclose(one.view_from_gripper, HERE.as_matrix()) for one in found)


def test_the_margin_is_kept(block):
    gripper = posepipe.load_gripper(FINGERS, margin=5)
    assert [len(free(pictured([(BLOCK, HERE), wall(x)]), gripper, (block, HERE))) for x in (39, 44)] == [0, 1]


def test_only_the_way_in_meets_a_bar_high_above(block, fingers):
    depth = pictured([(BLOCK, HERE), (box((-5, -40, -3), (5, 40, 0)), at(0, 0, 120))])
    assert not free(depth, fingers, (block, HERE))
    beside = pictured([(BLOCK, HERE), (box((-5, -40, -3), (5, 40, 0)), at(55, 0, 120))])
    assert free(beside, fingers, (block, HERE))


def test_what_the_sensor_could_not_see_is_avoided_unless_another_view_shows_it(block, fingers):
    """The screen is far from the gripper's way, but hides where a finger would go."""
    there = at(110, 0, 15)
    things = [(BLOCK, there), (box((-8, -15, -2), (8, 15, 0)), at(55, 0, 250))]
    views = [seen_from(Poses.identity(), things), seen_from(leaning(0.35), things)]
    assert not free(views[0], fingers, (block, there)) and free(views, fingers, (block, there))


def without(depth, left, right, instead=0):
    """No depth, or another, in a strip of the floor between these x."""
    z, (first, last) = depth.z.copy(), (int(CAMERA.cx + x * CAMERA.fx / FLOOR) for x in (left, right))
    z[180:300, first:last] = instead
    return DepthMap.from_array(z, CAMERA)


def test_streaks_under_the_floor_show_no_free_space_and_a_wide_drop_does(block, fingers):
    depth = pictured([(BLOCK, HERE)])
    streaked = without(without(without(depth, 20, 50), 22, 33, FLOOR + 80), 36, 48, FLOOR + 40)
    assert not free(streaked, fingers, (block, HERE))
    assert free(without(depth, 22, 60, FLOOR + 80), fingers, (block, HERE))


def test_a_wide_gap_in_the_depth_may_hide_something_and_a_narrow_one_cannot(block, fingers):
    depth = pictured([(BLOCK, HERE)])
    assert free(without(depth, 32, 35), fingers, (block, HERE))
    assert not free(without(depth, 20, 50), fingers, (block, HERE))


def test_the_empty_bin_and_other_detections_count_where_the_frame_misses_them(block, fingers):
    depth, thin = pictured([(BLOCK, HERE)]), wall(32, width=2)
    empty = posepipe.load_depth(depth.z, CAMERA, background=pictured([thin]), hints=False)
    assert free(depth, fingers, (block, HERE)) and not free(empty, fingers, (block, HERE))
    assert not free(depth, fingers, (block, HERE), (block, at(46, 0, 15)))


def test_nothing_low_is_entered_outside_the_frame(block, fingers):
    near_the_edge, further_in = at(180, 0, 15), at(160, 0, 15)
    assert not free(pictured([(BLOCK, near_the_edge)]), fingers, (block, near_the_edge))
    assert not free(pictured([(BLOCK, further_in), wall(195)]), fingers, (block, further_in))
    sideways = at(150, 0, 15, np.pi / 2)
    assert free(pictured([(BLOCK, sideways)]), fingers, (block, sideways))


def test_a_cup_touches_a_thin_sheet_but_not_a_coin_on_it(cup):
    sheet, pose = box((-40, -30, -1), (40, 30, 0)), at(0, 0, 0)
    model = posepipe.load_model(sheet, symmetry="none", grasps={"top": shifted(0, 0, -1)})
    assert free(pictured([(sheet, pose)]), cup, (model, pose))
    assert not free(pictured([(sheet, pose), (prism(circle(5.0), 3), at(6, 0, 4))]), cup, (model, pose))


@pytest.mark.parametrize(
    ("symmetry", "count"), [("dihedral:2:z:x", 4), ("revolution:z", 24), ("revolution_flip:z", 48), ("spherical", 360)]
)
def test_equivalents_are_the_grasp_at_the_same_pose_and_hold_the_most_upright(symmetry, count, random):
    taught = random_poses(random, 1, 5.0)[0]
    model = posepipe.load_model(BLOCK.moved((7, 8, 9)), symmetry=symmetry, grasps={"any": taught.as_matrix()})
    pose = random_poses(random, 1, 50.0)
    found = Poses.from_matrix(equivalents(model, model.centred(pose)[0], UP).poses)
    assert len(found) == count and model.space.distance(found @ taught.inverse(), pose).max() < 1e-6
    every = pose.rotation[0] @ model.symmetry.sample(720) @ taught.rotation
    assert found.rotation[:, 2, 2].max() >= every[:, 2, 2].max() - 1e-9


def test_a_lying_rod_is_gripped_from_straight_above_first_and_within_the_tilt():
    grasp = shifted(10, 0, 0, rotation_about([0, 1, 0], -np.pi / 2))
    model, pose = posepipe.load_model(rod(60, 10), grasps={"side": grasp}), at(20, 10, 10, 0.7, LYING)
    gripper, depth = posepipe.load_gripper(CUP, max_tilt=35), pictured([(rod(60, 10), pose)])
    (found,) = Detector(model, gripper=gripper).detect(depth)
    tilts = [np.degrees(np.arccos(min(one.camera_from_gripper[2, 2], 1))) for one in found.grasps]
    assert tilts[0] < 1 and len(tilts) == 10 and max(tilts) < 35
    assert np.allclose(found.grasps[0].camera_from_gripper[:3, 3], [20, 10, FLOOR - 20], atol=0.5)


def test_an_undecided_instance_offers_only_what_holds_at_every_turn(cup):
    puck = with_hollow(circle(30.0), 24, np.array([16.0, 0]), circle(8.0), 12)
    model = posepipe.load_model(puck, grasps={"middle": np.eye(4), "aside": shifted(-15, 0, 0)})
    found = Detector(model, gripper=cup).detect(pictured(copies(puck, in_rows(24, count=2))))
    assert [[grasp.name for grasp in one.grasps] for one in found.undecided] == [["middle"]] * 2
    assert as_document(from_document(as_document(found))) == as_document(found)


def test_fingers_hold_at_a_half_turn_of_an_oblong_but_not_at_a_quarter(fingers):
    model = posepipe.load_model(hollowed((40, 56, 20), (8, 9), circle(6.0), 10), grasps={"across": shifted(0, 0, 8)})
    for turn, holds in ((np.pi, True), (np.pi / 2, False)):
        poses = model.centred(Poses.concatenate([at(0, 0, 20), at(0, 0, 20, turn)]))
        assert holding_for_all(model, fingers, equivalents(model, poses[0], UP), poses, UP).tolist() == [holds]


def test_mistakes_of_unit_and_direction_are_named(block, fingers, caplog):
    with pytest.raises(InputError, match="mesh_scale"):
        Detector(block, gripper=posepipe.load_gripper(FINGERS, mesh_scale=0.001))
    with pytest.raises(InputError, match="approach lies from 0 to"):
        posepipe.load_gripper(FINGERS, mesh_scale=0.001, approach=80)
    with pytest.raises(InputError, match="'far' of part leaves the gripper"):
        Detector(posepipe.load_model(BLOCK, symmetry="none", grasps={"far": shifted(0, 900, 0)}), gripper=fingers)
    with pytest.raises(InputError, match="'bent'.*not a rotation"):
        posepipe.load_model(BLOCK, grasps={"bent": np.diag([2, 1, 1, 1])})
    Detector(posepipe.load_model(BLOCK, symmetry="none", grasps={"in": shifted(30, 0, 0)}), gripper=fingers)
    assert "deep into the part" in caplog.text


@pytest.mark.parametrize("kind", ["suction_cup", "two_finger"])
def test_the_samples_grasps_meet_no_true_mesh_and_change_no_pose(kind, frame):
    from bench.robot import collisions

    detector = Cell(job := load_job(kind)).detector()
    found, plain = detector.detect(frame), Detector(detector.models).detect(frame)
    assert sorted(one.camera_from_model.tolist() for one in found) == sorted(
        o.camera_from_model.tolist() for o in plain
    )
    counts = [len(one.grasps) for one in found]
    assert sum(counts) > 5 and list(map(bool, counts)) == sorted(map(bool, counts), reverse=True)
    assert plain[0].grasps is None and "grasps" not in json.dumps(as_document(plain))
    solids = {model.name: collisions.solid(load_mesh(DATA / f"{model.name}.ply")) for model in detector.models}
    hand = collisions.swept(load_mesh(job.gripper.mesh), job.gripper.approach)
    things = [collisions.placed(solid, pose) for name, solid in solids.items() for pose in true_poses(name)]
    for grasp in (grasp for one in found for grasp in one.grasps):
        assert not collisions.collides(collisions.placed(hand, Poses.from_matrix(grasp.camera_from_gripper)), things)


def test_a_configuration_gives_grasps_in_any_form_and_unit_and_draws_the_best(tmp_path):
    write_mesh(tmp_path / "cup.ply", CUP.moved(scale=0.001))
    write_mesh(tmp_path / "block.ply", BLOCK.moved(scale=0.001))
    np.save(tmp_path / "frame.npy", pictured([(BLOCK, at(30, 0, 15))]).z)
    (tmp_path / "top.txt").write_text("0 0 -0.015 0 0 0")
    (config := tmp_path / "cell.yaml").write_text("""
        mesh_scale: 1000
        pose_format: abc
        frames: frame.npy
        camera: 600,600,320,240
        gripper: {mesh: cup.ply, max_tilt: 20}
        parts:
          - mesh: block.ply
            grasps:
              - {name: file, model_from_gripper: top.txt}
              - {name: keys, model_from_gripper: {t: [0, 0.01, -0.015], xyzw: [0, 0, 0, 1]}}
    """)
    world = ("--set", "world_from_camera=[0,0,400,0,0,180]")
    (found,) = succeed("run", config, *world, "--rotation", "wpr", "--json")["frames"][0]["detections"]
    places = {(one["name"], *np.round(one["world"]["t"]) + 0) for one in found["grasps"]}
    assert places == {("file", 30, 0, 30), ("keys", 30, 10, 30), ("keys", 30, -10, 30)}
    assert set(found["grasps"][0]) == {"name", "R", "t", "wpr", "world", "clearance"}
    table = succeed(
        "detect", tmp_path / "block.ply", tmp_path / "frame.npy", "--config", config, "--out", tmp_path
    ).stdout
    assert "Grasp 1 by " in table
    assert (cv2.imread(str(tmp_path / "overlay.png"))[..., ::-1] == GRIPPER).all(axis=2).sum() > 20
    assert any(name.startswith("grasp ") for name in trimesh.load_scene(tmp_path / "scene.glb").graph.nodes)
    assert succeed("run", tmp_path / "settings.yaml", "--json")["frames"][0]["detections"][0]["grasps"]
    assert "gripper" in refused("run", config, "--set", "gripper=null")
    assert "same name" in refused("run", config, "--set", "parts.0.grasps.1.name=file")


def test_grasps_follow_the_view_and_the_tracker(cup):
    model = posepipe.load_model(BLOCK, grasps={"top": shifted(0, 0, -15)})
    views = [seen_from(place, [(BLOCK, HERE)]) for place in (Poses.identity(), leaning(0.3))]
    grasp = Detector(model, gripper=cup).detect(views).in_view(1)[0].grasps[0]
    assert np.allclose(views[1].camera.world_from_camera @ grasp.camera_from_gripper, grasp.world_from_gripper)
    assert posepipe.Tracker(model, gripper=cup).update(pictured([(BLOCK, HERE)]))[0].grasps
