import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from posepipe import InputError
from posepipe.io.parts.symmetries import as_symmetry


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
