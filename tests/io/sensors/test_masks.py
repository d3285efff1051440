import cv2
import numpy as np
import pytest

from posepipe import InputError
from posepipe.io.sensors.masks import load_mask

MASK = np.hypot(*(np.indices((48, 64)) - [[[20]], [[30]]])) < 13
LEFT = MASK & (np.indices(MASK.shape)[1] < 30)
NOISE = np.random.default_rng(0).uniform(0.5, 9, MASK.shape)
ON, OFF = 255 * MASK.astype(np.uint8), np.zeros(MASK.shape, np.uint8)
ARRAYS = {
    "labels": MASK * np.where(LEFT, 1, 7),
    "labels from 0 to 1": MASK * np.where(LEFT, 0.25, 1),
    "a leading axis": MASK[None],
    "a batch of channels": MASK[None, None].astype("f4"),
    "a mask for each instance": np.stack([LEFT, MASK & ~LEFT]),
    "a trailing axis": MASK[..., None],
    "logits": np.where(MASK, NOISE, -NOISE),
    "signs": np.where(MASK, 1, -1).astype(np.int8),
    "true as -1": -MASK.astype(np.int8),
    "probabilities": 1 / (1 + np.exp(np.where(MASK, -NOISE, NOISE))),
    "NaN outside": np.where(MASK, 3.0, np.nan),
}
PICTURES = {
    "grey.png": ON,
    "alpha.png": np.dstack([OFF, OFF, OFF, ON]),
    "white.png": np.dstack([~OFF, ~OFF, ~OFF, ON]),
    "opaque.png": np.dstack([OFF, OFF, ON, ~OFF]),
    "grey.jpg": ON,
    "colour.jpg": np.dstack([ON, ON, ON]),
    "a.bmp": ON,
}


@pytest.mark.parametrize("name", ARRAYS)
def test_arrays(name, tmp_path):
    np.save(tmp_path / "mask.npy", ARRAYS[name])
    assert np.array_equal(load_mask(ARRAYS[name], MASK.shape), MASK)
    assert np.array_equal(load_mask(tmp_path / "mask.npy", MASK.shape), MASK)


@pytest.mark.parametrize("name", PICTURES)
def test_pictures_whole_and_cut(name, tmp_path):
    cv2.imwrite(str(path := tmp_path / name), PICTURES[name])
    assert np.array_equal(load_mask(path, MASK.shape), MASK)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 3 // 4])
    with pytest.raises(InputError, match=name):
        load_mask(path, MASK.shape)


def test_another_size_is_refused():
    with pytest.raises(InputError, match=r"\(64, 48\).*\(48, 64\)"):
        load_mask(MASK.T, MASK.shape)
