"""The surfaces that are there when the cell is empty, which are never part of a part."""

import logging

import numpy as np

# Differences are averaged over a square of this many pixels, so that sheet metal stands out of the noise.
# Near an edge of the empty cell, a pixel may match any within the same square.
WINDOW = 5
# A part stands this many deviations above the empty cell, and this many pixel widths.
SIGMAS, PIXELS = 4.0, 0.2
# A change of this many pixel widths within the square is an edge, or a wall too steep to compare pixel by pixel.
STEEP = 10.0
# The cell has moved if this share of the frame lies more than this many pixel widths behind it.
MOVED_SHARE, MOVED_PIXELS = 0.02, 4.0

log = logging.getLogger(__name__)


def find_fixtures(z: np.ndarray, empty: np.ndarray, focal: float, noise: float) -> np.ndarray:
    """The pixels that are no nearer than the `empty` cell. `noise` is the deviation of 1/z."""
    import cv2

    now, then = (np.divide(1, depth, out=np.zeros_like(z), where=depth > 0) for depth in (z, empty))
    square, pixel, fine = np.ones((WINDOW, WINDOW), np.uint8), now / focal, SIGMAS * 2**0.5 * noise
    nearest, furthest = cv2.dilate(then, square), cv2.erode(then, square)
    smooth = (now > 0) & (furthest > 0) & (nearest - furthest < STEEP * pixel + fine)
    counts = cv2.blur(smooth.astype(np.float32), square.shape)
    rise = cv2.blur((now - then) * smooth, square.shape) / np.maximum(counts, 1e-3)

    # Parts only ever raise the surface, so what sinks shows how much the two frames differ by chance.
    sunk = -rise[smooth & (rise < 0)]
    deviation = min(1.48 * float(np.median(sunk)) if len(sunk) else 0.0, fine / 2)
    if np.mean(smooth & (-rise > MOVED_PIXELS * pixel + 2 * fine)) > MOVED_SHARE * np.mean(smooth):
        log.warning(
            "Some of the frame lies behind the background. Has the bin or the camera moved, or was the bin not empty?",
            extra={"topic": "background"},
        )
    level = np.where(smooth, rise < SIGMAS * deviation + PIXELS * pixel, now < nearest + fine + pixel)
    return level & (now > 0)
