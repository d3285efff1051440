import numpy as np
import pytest
from known import random_poses
from scipy.spatial.transform import Rotation

from posepipe import InputError, Symmetry
from posepipe.io.parts.symmetries import as_symmetry
from posepipe.space.symmetry import as_declared


@pytest.mark.parametrize(
    ("declared", "name", "axis"),
    [
        ("finite:3", "cyclic 3", (0, 0, 1)),
        ("Dihedral:6:y:x", "dihedral 6", (0, 1, 0)),
        ("revolution_flip:0,3,4", "revolution with flip", (0, 0.6, 0.8)),
        ({"class": "revolution", "axis": [2, 0, 0]}, "revolution", (1, 0, 0)),
        (
            {"transforms": [np.c_[Rotation.from_euler("x", np.pi / 2).as_matrix(), [0, 1, 2]].tolist()]},
            "cyclic 4",
            (1, 0, 0),
        ),
    ],
)
def test_ways_to_declare_a_symmetry(declared, name, axis):
    symmetry = as_symmetry(declared)
    assert symmetry.name == name and np.allclose(symmetry.axis, axis)


@pytest.mark.parametrize("declared", ["cyclic", "cyclic:0", "cyclic:99999", "revolution:3", "cyclic:2:0,0,0", "round"])
def test_bad_symmetries_are_refused(declared):
    with pytest.raises(InputError, match="symmetry"):
        as_symmetry(declared)


@pytest.mark.parametrize("kind", ["none", "spherical", "cyclic", "dihedral", "revolution", "revolution_flip"])
def test_a_symmetry_is_read_back_from_its_text(kind, random):
    for turn in (np.eye(3), *random_poses(random, 5).rotation):
        axis, across, order = turn[:, 2], turn[:, 0], int(random.integers(2, 7))
        symmetry = {
            "none": Symmetry.none(),
            "spherical": Symmetry.spherical(),
            "cyclic": Symmetry.cyclic(order, axis),
            "dihedral": Symmetry.dihedral(order, axis, across),
        }.get(kind) or Symmetry.revolution(axis, flip=kind.endswith("flip"))
        read = as_symmetry(as_declared(symmetry))
        gaps = np.abs(read.sample(720)[:, None] - symmetry.rotations).max(axis=(2, 3)).min(axis=0)
        assert read.name == symmetry.name and gaps.max() < 0.01
        assert symmetry.axis is None or abs(read.axis @ symmetry.axis) > 0.9999
