import numpy as np
from known import random_poses

from posepipe.geometry.sampling import Oriented
from posepipe.part import pairs


def test_pair_table_holds_the_features_that_numpy_computes(random):
    poses = random_poses(random, 40)
    cloud = Oriented(poses.translation, poses.rotation[:, 0].copy())
    table, expected = pairs.build_table(cloud, cloud, 0.3, 2.5), set()
    for i, (point, normal) in enumerate(zip(*cloud, strict=True)):
        first = np.cross(normal, np.eye(3)[int(abs(normal[0]) >= 0.7)])
        for offset, other in zip(cloud.points - point, cloud.normals, strict=True):
            if 0.15 < (length := np.linalg.norm(offset)) <= 2.5:
                bins = np.arccos([normal @ offset / length, other @ offset / length, normal @ other]) * 15 / np.pi
                turn = np.arctan2(offset @ np.cross(normal, first), offset @ first) / (2 * np.pi) % 1 * 32
                expected.add(
                    (np.ravel_multi_index([int(length / 0.3), *bins.astype(int)], (99, 15, 15, 15)), 32 * i + int(turn))
                )
    buckets = np.repeat(np.arange(len(table.starts) - 1), np.diff(table.starts))
    entry, turn = np.nonzero(table.entries[:, 1:] >> np.arange(32) & 1)
    found = set(zip(buckets[entry], 32 * table.entries[entry, 0] + turn, strict=True))
    # The kernel's angles are approximate, so a few pairs on the border of a bin differ.
    assert len(found & expected) > 0.95 * max(len(found), len(expected))
