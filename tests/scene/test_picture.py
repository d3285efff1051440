import cv2
import numpy as np
import pytest

from posepipe.scene import picture
from posepipe.scene.picture import Picture


def test_a_layer_repeats_wherever_its_arrays_lie_in_memory(random):
    image, kept, slopes = random.integers(0, 256, (120, 161, 3), np.uint8), [], set()
    for size in random.integers(1, 30_000, 30):
        kept.append(np.empty(size))
        slopes.add(Picture(image).layer(1).slopes.tobytes())
    assert len(slopes) == 1


@pytest.mark.parametrize("size", [(40, 53), (1, 9), (2, 1)])
def test_a_layer_equals_opencvs(size, random):
    image = random.integers(0, 256, (*size, 3), np.uint8)
    red, green, blue = np.moveaxis(cv2.GaussianBlur(image.astype(float), (0, 0), 0.7), 2, 0)
    light, shade = (red + green + blue) / 765, red + green + blue + picture.DARK
    hues = np.array([red - green, blue - (red + green) / 2]) / shade
    first, second = ((hues / picture.VIVID + 1) * picture.HUES / 2).clip(0, picture.HUES - 1).astype(int)
    colors = ((light * picture.LIGHTS).astype(int) * picture.HUES + first) * picture.HUES + second
    channels = (light, *(picture.HUE_WEIGHT * hues))
    slopes = np.array([[cv2.Sobel(own, -1, k, 1 - k, scale=1 / 8) for k in (1, 0)] for own in channels])
    lengths = np.linalg.norm(slopes, axis=1)
    steepest = np.take_along_axis(slopes, lengths.argmax(axis=0)[None, None], axis=0)[0]
    usual = cv2.blur(lengths.max(axis=0), (picture.SURROUNDINGS,) * 2)
    layer = Picture(image).layer(1)
    assert np.mean(layer.colors == colors) > 0.995
    assert np.allclose(layer.slopes, steepest / (lengths.max(axis=0) + usual + picture.FAINTEST), atol=1e-4)
