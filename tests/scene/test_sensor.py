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


@pytest.mark.parametrize("pitch", [14, 25, 40])
@pytest.mark.parametrize("kind", ["wires", "studs"])
def test_noise_is_read_between_the_edges_of_a_crowded_frame(kind, pitch, random):
    across, down = (axis % pitch < pitch / 3 for axis in (U, V))
    z = 500.0 - 12 * (across | down if kind == "wires" else across ^ down) + random.normal(0, 0.2, SHAPE)
    assert measure_noise(z, CAMERA.lens) * 495**2 == pytest.approx(0.2, rel=0.15)


def test_the_curvature_of_a_heap_of_small_balls_is_mostly_not_taken_for_noise(random):
    squares = (U % 30 - 14.5) ** 2 + (V % 30 - 14.5) ** 2
    z = np.where(squares < 15**2, 480 - 0.8 * np.sqrt(np.maximum(15**2 - squares, 0)), 500)
    assert 0.15 < measure_noise(z + random.normal(0, 0.2, SHAPE), CAMERA.lens) * 475**2 < 0.45


def test_dropout_is_the_share_of_small_holes(random):
    z = BLOCKS + random.normal(0, 0.2, SHAPE)
    assert sensor_of(z).dropout == 0
    assert sensor_of(z * (random.random(SHAPE) > 0.1)).dropout == pytest.approx(0.1, abs=0.02)


def test_slow_noise_shows_in_the_waves_and_not_in_the_grain(random):
    white, slow = (sensor_of(500 + gaussian_filter(random.normal(0, 5, SHAPE), sigma)) for sigma in (0, 6))
    assert (white.grain, white.waves) == pytest.approx((1, 1), abs=0.1)
    assert slow.grain < 0.3 and slow.waves > 3
