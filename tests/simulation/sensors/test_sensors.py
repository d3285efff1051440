import numpy as np
import pytest
from known import CAMERA, SHAPE

from posepipe.simulation.sensors import SENSORS, Faults, Sight, measure

BLOCK = np.zeros(SHAPE, bool)
BLOCK[150:330, 200:440] = True
EXACT = np.where(BLOCK, 470, 500).astype(np.float32)


def seen(faults, random, facing=1.0, shiny=False):
    return measure(Sight(EXACT, np.where(BLOCK, facing, 1.0), BLOCK, BLOCK & shiny), CAMERA, 500, faults, random)


def test_a_faultless_sensor_gives_the_exact_depth(random):
    assert np.allclose(seen(Faults(), random), EXACT)


def test_a_shadow_is_as_wide_as_the_parallax(random):
    width = 0.2 * 500 * CAMERA.fx * (1 / 470 - 1 / 500)
    lost = np.count_nonzero(seen(Faults(baseline=0.2), random) == 0)
    assert min(abs(lost / side - width) for side in (180, 240)) < 1.5


@pytest.mark.parametrize("name", ["smeared-stereo", "time-of-flight"])
def test_edges_are_smeared_into_depths_that_are_not_there(name, random):
    assert np.count_nonzero(np.abs(seen(SENSORS[name], random) - 485) < 9) > 600


def test_structured_light_loses_steep_metal_and_keeps_steep_paint(random):
    painted, bare = (seen(SENSORS["structured-light"], random, 0.4, shiny)[BLOCK] for shiny in (False, True))
    assert np.mean(painted > 0) > 0.95 > 0.1 > np.mean(bare > 0)


@pytest.mark.parametrize("name", SENSORS)
def test_no_sensor_is_biased_on_a_plain_face(name, random):
    assert np.median(seen(SENSORS[name], random)[180:300, 230:410]) == pytest.approx(470, abs=0.7)


def test_blotches_spoil_a_little_of_the_part_and_nothing_else(random):
    off = np.abs(seen(Faults(blotches=5.0), random) - EXACT) > 0.01
    assert 0.03 < off[BLOCK].mean() < 0.3 and not off[~BLOCK].any()


def test_a_slot_is_filled_only_if_it_is_narrower_than_the_window(random):
    z = EXACT.copy()
    z[200:280, 250:255] = z[200:280, 350:365] = 500
    filled = measure(Sight(z, np.ones(SHAPE), BLOCK, BLOCK & False), CAMERA, 500, Faults(fills=3), random)
    assert filled[240, [252, 357]] == pytest.approx([470, 500])


def test_dim_metal_takes_the_depth_beside_it_and_dim_paint_does_not(random):
    metal, paint = (seen(Faults(dimmed=0.8, steepest_shiny=0, glare=0), random, 0.3, shiny) for shiny in (True, False))
    assert np.median(metal[200:280, 201]) > 499 and np.median(metal[200:280, 210]) < 471
    assert np.allclose(paint, EXACT)
