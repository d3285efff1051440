import numpy as np
from known import random_poses

from posepipe import Config, stages
from posepipe.geometry.sampling import Oriented
from posepipe.part.pairs import build_table
from posepipe.stages import voting
from posepipe.stages.voting.sampling import Samples

CONFIG = Config()


def test_votes_on_the_models_own_surface_name_its_pose(rocket, random):
    pose, surface = random_poses(random, 1, 100)[0], rocket.shape.surface.take(slice(1500))
    moved = Oriented(pose.apply(surface.points + rocket.centre), surface.normals @ pose.rotation.T)
    votes = stages.vote(rocket, Samples(moved, moved.take(slice(0))), CONFIG.voting)
    assert np.median(rocket.space.distance(votes.poses, pose)) < 0.06 * rocket.diameter


def test_a_count_may_pass_what_a_byte_holds(random):
    poses = random_poses(random, 600, 30)
    cloud = Oriented(poses.translation, poses.rotation[:, 0].copy())
    _, support = voting._poll(build_table(cloud, cloud, 2.0, 1000.0), cloud, 1, False, 0)
    assert support.min() > 500
