import numpy as np
import pytest

from posepipe.geometry.mesh import diameter
from posepipe.geometry.sampling import sample_surface
from posepipe.geometry.tree import MeshTree
from posepipe.simulation import details, shapes
from posepipe.simulation.packing import pack, scatter
from posepipe.simulation.pile import Bin


@pytest.mark.parametrize("family", [*shapes.FAMILIES, details.pocketed_block, details.pinned_drum, details.turned_part])
def test_every_family_gives_different_parts_of_the_size_asked_for(family, random):
    parts = [shapes.random_part(random, 80, family) for _ in range(10)]
    assert [diameter(part.vertices) for part in parts] == pytest.approx([80] * 10)
    assert len({round(part.areas().sum(), 3) for part in parts}) == 10


def test_a_look_alike_is_never_the_part_itself(random):
    for _ in range(40):
        part = shapes.random_part(random, 100)
        other = shapes.look_alike(part, random)
        apart = [
            MeshTree(a).nearest(sample_surface(b, 2000).points, 100)[0].max() for a, b in ((part, other), (other, part))
        ]
        assert max(apart) > 3


def test_packed_and_scattered_parts_stand_clear_of_each_other(random):
    for _ in range(10):
        block, tray = shapes.random_part(random, 100, shapes.block), Bin(400, 300, 0)
        for poses in (
            list(pack(block, 20, tray, 2.0, random)),
            [p for p in scatter([block] * 6, tray, random) if p is not None],
        ):
            points = [pose.apply(sample_surface(block, 300).points) for pose in poses]
            assert min(own[:, 2].min() for own in points) == pytest.approx(0, abs=1e-6)
            for i, pose in enumerate(poses):
                others = pose.inverse().apply(np.concatenate(points[:i] + points[i + 1 :]))
                assert not (np.abs(others) < block.vertices.max(axis=0) - 1e-6).all(axis=1).any()
