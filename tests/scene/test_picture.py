import numpy as np

from posepipe.scene.picture import Picture


def test_a_layer_repeats_wherever_its_arrays_lie_in_memory(random):
    image, kept, slopes = random.integers(0, 256, (120, 161, 3), np.uint8), [], set()
    for size in random.integers(1, 30_000, 30):
        kept.append(np.empty(size))
        slopes.add(Picture(image).layer(1).slopes.tobytes())
    assert len(slopes) == 1
