from dataclasses import replace

import cv2
import numpy as np
import pytest
import staged
from known import CAMERA, SAMPLE, SHAPE, poses_of, succeed

import posepipe
from posepipe.geometry.raster import render
from posepipe.report.captions import BACKING
from posepipe.report.charts import LEAST_POOLED, pooled
from posepipe.report.overlay import overlay
from posepipe.report.silhouettes import instance_labels, silhouettes_of


def as_detections(poses):
    return posepipe.Detections(tuple(posepipe.Detection("pin", 0.9, pose.as_matrix()) for pose in poses), {}, {})


def test_captions_keep_off_small_parts_and_each_other(pin):
    poses = [staged.at(x, y, 8, 0, staged.LYING) for x in (-66, 0, 66) for y in range(-60, 61, 20)]
    instances = staged.copies(staged.pin(), poses)
    backing = (overlay(staged.pictured(instances), {"pin": pin}, as_detections(poses)) == BACKING).all(axis=2)
    assert not backing[render(instances, CAMERA, SHAPE).z > 0].any()
    assert np.count_nonzero(cv2.connectedComponentsWithStats(backing.view(np.uint8))[2][1:, 4] > 200) == len(poses)


def test_labels_show_what_is_seen_of_each_instance(pin):
    poses = [staged.at(0, 0, 8, 0, staged.LYING), staged.at(-15, 0, 19, 1.4, staged.LYING), staged.at(900, 0, 8)]
    instances = [*staged.copies(staged.pin(), poses), staged.lid(20, 0, 15)]
    depth, true = staged.pictured(instances), render(instances, CAMERA, SHAPE).instance + 1
    labels = instance_labels(depth, silhouettes_of(depth, {"pin": pin}, as_detections(poses)))
    assert np.count_nonzero(labels != true % 4) < 0.01 * np.count_nonzero(labels)


@pytest.mark.parametrize("fisheye", [False, True])
def test_labels_lie_on_the_pixels_of_a_distorted_image(pin, fisheye):
    camera = replace(CAMERA, distortion=(-0.2, 0.05, 0, 0), fisheye=fisheye)
    pose, depth = staged.at(150, 100, 8), posepipe.load_depth(np.full(SHAPE, 400.0), camera)
    v, u = np.nonzero(instance_labels(depth, silhouettes_of(depth, {"pin": pin}, as_detections([pose]))))
    project = cv2.fisheye.projectPoints if fisheye else cv2.projectPoints
    head = pose.apply(np.array([[[0.0, 0, -30]]]))
    pixel = project(head, np.zeros(3), np.zeros(3), camera.as_matrix(), np.array(camera.distortion, float))[0].ravel()
    assert np.hypot(u - pixel[0], v - pixel[1]).min() < 1 and u.max() < pixel[0] + 10


def test_out_holds_labels_in_the_order_of_the_poses(rocket, frame, tmp_path):
    poses = poses_of(succeed("detect", *SAMPLE, "--order", "pick", "--out", tmp_path, "--json"))
    labels = cv2.imread(tmp_path / "labels.png", cv2.IMREAD_UNCHANGED)
    drawn = render(staged.copies(rocket.mesh, poses), frame.camera, SHAPE).instance + 1
    assert labels.dtype == np.uint16 and np.unique(labels).tolist() == [0, 1, 2, 3]
    assert np.mean((labels == drawn)[labels > 0]) > 0.999


@pytest.mark.parametrize("count", [1, 14, 40, 500])
def test_every_instance_is_in_one_pool_that_is_large_enough(count, random):
    instances = np.column_stack([random.random(count) ** 3, random.random(count) < 0.7])
    hidden, found, total = pooled(instances)
    assert total.min() >= min(count, LEAST_POOLED) and (np.diff(hidden) > 0).all()
    assert (total.sum(), found.sum(), hidden @ total) == pytest.approx((count, *instances.sum(axis=0)[::-1]))
