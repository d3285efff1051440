"""What a frame shows that an earlier one did not."""

import numpy as np

from posepipe.scene.views import View
from posepipe.timing import timed

# Every nth pixel is compared, with the earlier depths up to that many pixels away.
STRIDE = 4
# A change exceeds this many noise deviations and this many pixel widths.
SIGMAS, PIXELS = 4.0, 2.0


@timed("scene")
def changed_since(earlier: View, view: View) -> np.ndarray:
    """The pixels whose points were not seen, or not there, before. Specks are left out, and patches are widened."""
    import cv2

    z, then, square = view.scene.z[::STRIDE, ::STRIDE], earlier.scene.z, np.ones((STRIDE + 1,) * 2, np.uint8)
    fx, fy, cx, cy = view.scene.lens
    v, u = STRIDE * np.indices(z.shape, np.float32)
    points = earlier.moved_from(view).apply(np.stack([(u - cx) / fx * z, (v - cy) / fy * z, z], -1).reshape(-1, 3))
    depth = np.maximum(points[:, 2], 1e-9).reshape(z.shape)
    fx, fy, cx, cy = earlier.scene.lens
    at = [(points[:, k].reshape(z.shape) / depth * f + c).astype(np.float32) for k, f, c in ((0, fx, cx), (1, fy, cy))]
    furthest = cv2.remap(cv2.dilate(then, square), at[0], at[1], cv2.INTER_NEAREST)
    nearest = cv2.remap(cv2.erode(np.where(then > 0, then, np.inf), square), at[0], at[1], cv2.INTER_NEAREST)
    slack = SIGMAS * view.scene.noise * depth**2 + PIXELS * depth / fx
    changed = ((z > 0) & ((depth > furthest + slack) | (depth < nearest - slack))).astype(np.uint8)
    patches = cv2.dilate(cv2.erode(changed, np.ones((2, 2), np.uint8)), np.ones((4, 4), np.uint8), anchor=(1, 1))
    return patches.repeat(STRIDE, 0).repeat(STRIDE, 1)[: len(view.scene.z), : view.scene.z.shape[1]] > 0
