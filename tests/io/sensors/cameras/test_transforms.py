import json

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from posepipe import InputError, load_depth
from posepipe.io.sensors.cameras.hand_eye import read_hand_eye

TURN, PLACE = Rotation.from_rotvec([0.3, -2.0, 0.9]), [450.0, -120.0, 700.0]
MATRIX = np.vstack([np.column_stack([TURN.as_matrix(), PLACE]), [0, 0, 0, 1]])
XYZW, XYZ = dict(zip("xyzw", TURN.as_quat().tolist(), strict=True)), dict(zip("xyz", PLACE, strict=True))


def as_ensenso(matrix):
    vector = Rotation.from_matrix(matrix[:3, :3]).as_rotvec()
    rotation = {"Angle": np.linalg.norm(vector), "Axis": (3 * vector).tolist()}
    return {"Rotation": rotation, "Translation": matrix[:3, 3].tolist()}


INVERSE = np.linalg.inv(MATRIX)
DOCUMENTS = {
    "ensenso": as_ensenso(MATRIX),
    "ensenso, inverse": as_ensenso(INVERSE) | {"Inverse": True},
    "ensenso, target": as_ensenso(INVERSE) | {"Target": "Workspace"},
    "ensenso, link": {"Link": as_ensenso(INVERSE)},
    "tf, from the camera": {"frame_id": "cam_optical", "child_frame_id": "base", "T": {"data": INVERSE.tolist()}},
    "zivid": {"__version__": {"serializer": 1, "data": 1}, "FloatMatrix": {"Data": MATRIX.tolist()}},
    "opencv": {"PoseState": {"rows": 4, "cols": 4, "dt": "d", "data": MATRIX.ravel().tolist()}},
    "one key": {"T": MATRIX.tolist()},
    "camera file": {"fx": 500, "size": {"w": 4, "h": 3}, "world_from_camera": MATRIX.tolist()},
    "R and t": {"R": TURN.as_matrix().tolist(), "t": PLACE},
    "easy_handeye": {
        "parameters": {"eye_on_hand": False, "a": 1},
        "transformation": XYZ | {f"q{k}": v for k, v in XYZW.items()},
    },
    "tf": {"header": {"stamp": {"sec": 1, "nanosec": 2}}, "transform": {"translation": XYZ, "rotation": XYZW}},
    "pose": {"position": PLACE, "orientation": dict(reversed(XYZW.items()))},
    "named order": {"translation": PLACE, "quaternion_wxyz": np.roll(TURN.as_quat(), 1).tolist()},
}
NUMBERS = {
    "xyzw": TURN.as_quat(),
    "wxyz": np.roll(TURN.as_quat(), 1),
    "rotvec": TURN.as_rotvec(),
    "rpy": TURN.as_euler("xyz"),
    "wpr": TURN.as_euler("xyz", degrees=True),
    "abc": TURN.as_euler("ZYX", degrees=True),
    "oat": TURN.as_euler("ZYZ", degrees=True),
    "staubli": TURN.as_euler("XYZ", degrees=True),
}


def load_transform(*arguments):
    return read_hand_eye(*arguments).matrix


def saved(tmp_path, document):
    (tmp_path / "hand.yaml").write_text(json.dumps(document))
    return tmp_path / "hand.yaml"


@pytest.mark.parametrize("name", DOCUMENTS)
def test_files_that_say_what_they_hold(name, tmp_path):
    assert np.allclose(load_transform(saved(tmp_path, DOCUMENTS[name])), MATRIX)


@pytest.mark.parametrize("name", NUMBERS)
def test_bare_numbers_need_their_convention(name, tmp_path):
    numbers = [*PLACE, *NUMBERS[name].tolist()]
    for source in (numbers, ",".join(map(str, numbers)), saved(tmp_path, {"position": PLACE, "rotation": numbers[3:]})):
        assert np.allclose(load_transform(source, name), MATRIX)
        with pytest.raises(InputError, match=f"never guessed.*{name}"):
            load_transform(source)


def test_a_controllers_named_angles_need_their_convention_too(tmp_path):
    file = saved(tmp_path, XYZ | dict(zip("WPR", NUMBERS["wpr"].tolist(), strict=True)))
    assert np.allclose(load_transform(file, "wpr"), MATRIX)
    with pytest.raises(InputError, match="never guessed"):
        load_transform(file)


@pytest.mark.parametrize(
    ("names", "right", "wrong"),
    [
        (("roll", "pitch", "yaw"), "wpr", ("abc", "oat", "staubli", "rotvec")),
        (("W", "P", "R"), "wpr", ("abc", "staubli")),
        (("Rx", "Ry", "Rz"), "staubli", ("abc",)),
        (("O", "A", "T"), "oat", ("abc", "wpr")),
    ],
)
def test_a_format_that_contradicts_the_angles_names_is_refused(names, right, wrong, tmp_path):
    angles = dict(zip(names, NUMBERS[right].tolist(), strict=True))
    for document in (XYZ | angles, {"position": PLACE, "rotation": angles}):
        assert np.allclose(load_transform(file := saved(tmp_path, document), right), MATRIX)
        for name in wrong:
            with pytest.raises(InputError, match=f"called {names[0].lower()}.*{right}"):
                load_transform(file, name)


def test_degrees_are_not_taken_for_radians(tmp_path):
    for name in ("rpy", "rotvec"):
        assert np.allclose(load_transform([0, 0, 0, 6.2832, 0, 0], name), np.eye(4), atol=1e-4)
        with pytest.raises(InputError, match="180 is more than a whole turn.*degrees.*Yaskawa"):
            load_transform([*PLACE, 0, -180, 3], name)
    for angle, axis, cause in ((90, [0, 0, 1], "degrees"), (1, [0, 0, 0], "not all zero"), (None, [0, 0, 1], "empty")):
        with pytest.raises(InputError, match=cause):
            load_transform(saved(tmp_path, {"Rotation": {"Angle": angle, "Axis": axis}, "Translation": PLACE}))


def test_two_transforms_are_refused(tmp_path):
    with pytest.raises(InputError, match="2 transforms"):
        load_transform(saved(tmp_path, {"camera": DOCUMENTS["pose"], "tool": DOCUMENTS["pose"]}))


def test_a_key_says_which_transform_is_meant_and_in_which_direction(caplog):
    shift = np.array([[1, 0, 0, 5], [0, 1, 0, 6], [0, 0, 1, 7], [0, 0, 0, 1.0]])
    both = {"flange_from_camera": np.eye(4).tolist(), "flange_from_world": shift.tolist()}
    assert np.array_equal(read_hand_eye(both, role="world_from_flange").matrix, np.linalg.inv(shift))
    assert np.array_equal(read_hand_eye({"camera_from_world": shift.tolist()}).matrix, np.linalg.inv(shift))
    with pytest.raises(InputError, match="holds world_from_camera, and is given as flange_from_camera"):
        read_hand_eye({"world_from_camera": shift.tolist()}, role="flange_from_camera")
    assert read_hand_eye({"flange_from_camera": shift.tolist()}).on_hand

    on_arm = {"flange_from_camera": [0, 0, 0.05, 0, 0, 0], "world_from_flange": [400, 0, 600, 0, 0, 90]}
    depth = load_depth(np.full((21, 21), 700.0), "20,20,10,10", **on_arm, pose_format="wpr")
    assert np.allclose(depth.camera.world_from_camera[:3, 3], [400, 0, 600.05]) and "in one unit" in caplog.text
