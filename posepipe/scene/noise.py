"""The sensor's noise, measured in the frame."""

import math

import numpy as np

# Noise is read from second differences this many pixels apart, beyond a stereo window's correlation.
NOISE_SPAN = 5


def measure_noise(z: np.ndarray) -> float:
    """The deviation of 1/z, from the smoother 70 % of the frame."""
    skip, k = max(1, round(math.sqrt(z.size) / 80)), NOISE_SPAN
    triples = [(z[::skip, : -2 * k : skip], z[::skip, k:-k:skip], z[::skip, 2 * k :: skip])]
    triples.append((z[: -2 * k : skip, ::skip], z[k:-k:skip, ::skip], z[2 * k :: skip, ::skip]))
    values = np.concatenate([np.reshape(triple, (3, -1)) for triple in triples], axis=1).astype(float)
    nearness = 1 / values[:, values.all(axis=0)]
    if not nearness.size:
        return 1e-4 / float(z.max())
    bends = np.sort(np.abs(nearness[0] - 2 * nearness[1] + nearness[2]))
    # A trimmed mean, since the median is zero on coarse depth steps. For a normal law it is 0.474 σ √6.
    measured = bends[: math.ceil(0.7 * len(bends))].mean() / (0.474 * math.sqrt(6))
    return float(max(measured, 2e-5 * nearness.mean()))
