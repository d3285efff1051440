"""Whether a colour image lies on the depth's pixels: its edges are matched with the depth's at every shift."""

import logging

import numpy as np

from posepipe.scene.frame import Scene
from posepipe.scene.picture import Picture

# The two are compared on at least this many pixels across.
SIDE = 320
# They are not aligned if the best shift is over this share of the width, and none fits under this share as well.
MAX_SHIFT, FITS_AS_WELL = 0.012, 0.8
# A shift over this share of the width is chance, and not worth naming.
TELLING_SHIFT = 0.1
# With edges on less than this share of the depth, nothing can be said.
FEWEST_EDGES = 0.002

log = logging.getLogger(__name__)


def is_aligned(picture: Picture, scene: Scene) -> bool:
    """False, with a warning, for an image that plainly does not line up."""
    from scipy import fft

    width = max(scene.z.shape)
    layer = picture.layer(width / SIDE)
    # Squaring a complex slope doubles its angle, so that an edge is the same whichever side is brighter.
    in_image, in_depth = (layer.slopes[0] + 1j * layer.slopes[1]) ** 2, _depth_edges(scene, layer.stride)
    if np.mean(np.abs(in_depth) > 0.5) < FEWEST_EDGES:
        return True
    spectra = [fft.fft2(edges - edges.mean()) for edges in (in_image, in_depth)]
    fits = fft.fftshift(fft.ifft2(spectra[0] * spectra[1].conj()).real)
    y, x = np.array(fits.shape) // 2
    dv, du = (np.array(np.unravel_index(fits.argmax(), fits.shape)) - (y, x)) * layer.stride
    if np.hypot(du, dv) <= MAX_SHIFT * width or fits[y - 1 : y + 2, x - 1 : x + 2].max() > FITS_AS_WELL * fits.max():
        return True
    log.warning(
        "The colour image is not aligned with the depth: %s. It is not used. "
        "Have the sensor's software align the two, and check that they show the same moment.",
        f"it lies {du}, {dv} pixels off" if np.hypot(du, dv) < TELLING_SHIFT * width else "their edges do not meet",
        extra={"topic": "color"},
    )
    return False


def _depth_edges(scene: Scene, stride: int) -> np.ndarray:
    """As squared complex slopes, shorter than 1. A smooth slant is no edge, and a narrow gap is bridged."""
    import cv2

    z = scene.z[::stride, ::stride]
    known = cv2.GaussianBlur((z > 0).astype(np.float32), (0, 0), 1.2)
    nearness = cv2.GaussianBlur(np.divide(1, z, out=np.zeros_like(z), where=z > 0), (0, 0), 1.2) / (known + 1e-6)
    usable = cv2.erode(known, np.ones((3, 3), np.uint8)) > 0.02
    # In units of a 30 degree slope, or of the noise.
    unit = (nearness * stride / scene.lens[0] / 2 + scene.noise + 1e-30).astype(np.float32)
    du, dv = (cv2.Sobel(nearness, -1, k, 1 - k, scale=1 / 8) * usable for k in (1, 0))
    slopes = (du - cv2.blur(du, (11, 11)) + 1j * (dv - cv2.blur(dv, (11, 11)))) / np.where(usable, unit, np.inf)
    return np.asarray(slopes**2 / (np.abs(slopes) ** 2 + 1))
