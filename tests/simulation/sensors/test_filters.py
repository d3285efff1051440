import numpy as np
import staged

from posepipe import Poses
from posepipe.simulation.cell import Contents
from posepipe.simulation.fixtures import ground
from posepipe.simulation.frames import DOWN, StereoCamera, View, film
from posepipe.simulation.sensors.filters import Filters, filtered
from posepipe.simulation.solids import box

ROW = np.float32([[500, 0, 0, 480.3, 480.3, 0, 900, 900]] * 2)


def through(z, shape=None, **filters):
    return filtered(z, Filters(**filters), shape or z.shape, 500, 500)


def test_each_filter_does_its_one_thing():
    assert np.array_equal(through(ROW), ROW)
    assert np.allclose(through(ROW, fills_holes=True)[0], [500, 500, 500, 480.3, 480.3, 900, 900, 900])
    assert through(ROW, step=2, reach=1.5)[0].tolist() == [500, 0, 0, 480, 480, 0, 0, 0]
    assert np.array_equal(through(ROW, (4, 16)), ROW.repeat(2, 0).repeat(2, 1))


def test_smoothing_hides_noise_and_keeps_holes_and_high_steps(random):
    exact = np.tile(np.float32([500, 0, 400]).repeat(20), (40, 1))
    noisy = np.where(exact > 0, exact + random.normal(size=exact.shape), 0).astype(np.float32)
    assert np.abs(through(noisy, smoothing=2) - exact).max() < 1 < np.abs(noisy - exact).max() / 2


def test_a_stereo_camera_measures_faces_truly_and_smears_their_edges(random):
    view, low = View(Poses(DOWN, [0, 0, staged.FLOOR]), staged.CAMERA), box((-60, -60, 0), (60, 60, 8))
    z = film(
        Contents([low], [0], Poses.from_matrix(np.eye(4)[None])), [ground(1500)], view, StereoCamera(), False, random
    ).z
    heights = staged.FLOOR - np.median(z[180:300], axis=0)
    assert abs(heights[260:380].mean() - 8) < 0.5 and abs(heights[100:180].mean()) < 0.5
    assert 5 <= np.count_nonzero((heights[380:450] > 1.5) & (heights[380:450] < 6.5)) <= 20
