import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from posepipe.space.notations import NOTATIONS

ORACLES = {
    "xyzw": lambda turn: turn.as_quat(canonical=True),
    "wxyz": lambda turn: np.roll(turn.as_quat(canonical=True), 1),
    "rotvec": lambda turn: turn.as_rotvec(),
    "rpy": lambda turn: turn.as_euler("xyz"),
    "wpr": lambda turn: turn.as_euler("xyz", degrees=True),
    "abc": lambda turn: turn.as_euler("ZYX", degrees=True),
    "oat": lambda turn: turn.as_euler("ZYZ", degrees=True),
    "staubli": lambda turn: turn.as_euler("XYZ", degrees=True),
}


@pytest.mark.parametrize("name", NOTATIONS)
def test_numbers_are_those_of_scipy(name, random):
    for turn in Rotation.random(50, random):
        assert np.allclose(NOTATIONS[name].write(turn.as_matrix()), ORACLES[name](turn))


@pytest.mark.parametrize("name", NOTATIONS)
def test_half_turns_and_gimbal_lock_come_back(name, random):
    cube = Rotation.create_group("O")
    locked = Rotation.from_euler("xyz", [[0.3, np.pi / 2, 1.1], [2.0, -np.pi / 2, -0.4]])
    nearly = Rotation.from_rotvec(1e-9 * random.normal(size=(len(cube), 3))) * cube
    for matrix in Rotation.concatenate([cube, locked, nearly]).as_matrix():
        assert np.allclose(NOTATIONS[name].read(NOTATIONS[name].write(matrix)), matrix, atol=1e-12, rtol=0)
