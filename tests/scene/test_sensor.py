import numpy as np
import pytest
from known import CAMERA, SHAPE
from scipy.ndimage import gaussian_filter

from posepipe.scene.sensor import measure_noise, measure_sensor

V, U = np.indices(SHAPE)
BLOCKS = 500.0 + 60 * ((U // 90 + V // 90) % 2)


def sensor_of(z):
    z = z.astype(np.float32)
    return measure_sensor(z, CAMERA.lens, measure_noise(z, CAMERA.lens))


@pytest.mark.parametrize("sigma", [0, 1.5, 3])
def test_blur_is_the_width_of_the_edges(sigma, random):
    blur = sensor_of(gaussian_filter(BLOCKS, sigma) + random.normal(0, 0.2, SHAPE)).blur
    # The estimate leaves out an edge's faint tails, and so reads a little low.
    assert blur == pytest.approx(max(sigma * np.sqrt(2 * np.pi), 1), rel=0.25)


def test_dropout_is_the_share_of_small_holes(random):
    z = BLOCKS + random.normal(0, 0.2, SHAPE)
    assert sensor_of(z).dropout == 0
    assert sensor_of(z * (random.random(SHAPE) > 0.1)).dropout == pytest.approx(0.1, abs=0.02)


def test_slow_noise_shows_in_the_waves_and_not_in_the_grain(random):
    white, slow = (sensor_of(500 + gaussian_filter(random.normal(0, 5, SHAPE), sigma)) for sigma in (0, 6))
    assert (white.grain, white.waves) == pytest.approx((1, 1), abs=0.1)
    assert slow.grain < 0.3 and slow.waves > 3
