import io
import tracemalloc

import imagecodecs
import numpy as np
import pytest
from known import DEPTH_FILE
from PIL import Image

from posepipe.io.sensors.images import decode_image


@pytest.mark.parametrize(
    ("mode", "clear"),
    [(mode, None) for mode in ("1", "L", "LA", "P", "RGB", "RGBA", "I;16")]
    + [("L", 0), ("P", 0), ("RGB", (0, 0, 0)), ("I;16", 0)],
)
def test_every_kind_of_png_is_read_as_the_library_reads_it(mode, clear, random):
    picture = Image.fromarray(random.integers(0, 256, (9, 7), np.uint8)).convert(mode)
    picture.save(file := io.BytesIO(), "png", **({} if clear is None else {"transparency": clear}))
    assert np.array_equal(decode_image(file.getvalue()), imagecodecs.png_decode(file.getvalue()))


def test_a_damaged_png_keeps_no_memory():
    cut = DEPTH_FILE.read_bytes()[:5000]
    tracemalloc.start()
    for _ in range(10):
        with pytest.raises(imagecodecs.PngError):
            decode_image(cut)
    kept, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert kept < 480 * 640
