import json

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from posepipe import InputError
from posepipe.io.sensors.cameras.transforms import load_transform

TURN, PLACE = Rotation.from_rotvec([0.3, -2.0, 0.9]), [450.0, -120.0, 700.0]
MATRIX = np.vstack([np.column_stack([TURN.as_matrix(), PLACE]), [0, 0, 0, 1]])
XYZW, XYZ = dict(zip("xyzw", TURN.as_quat().tolist(), strict=True)), dict(zip("xyz", PLACE, strict=True))
DOCUMENTS = {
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
}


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


def test_two_transforms_are_refused_and_a_camera_on_the_hand_is_named(tmp_path, caplog):
    with pytest.raises(InputError, match="2 transforms"):
        load_transform(saved(tmp_path, {"camera": DOCUMENTS["pose"], "tool": DOCUMENTS["pose"]}))
    load_transform(saved(tmp_path, DOCUMENTS["tf"] | {"parameters": {"calibration_type": "eye_in_hand"}}))
    assert "hand's frame" in caplog.text
