"""The points of a part that ICP pairs, laid out for each view so that eight are read at once."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from posepipe.geometry.sampling import Oriented

# Probes are whole numbers of this step, in d or along a unit vector. That halves their memory.
STEP = 1 / 32_000


class Probes(NamedTuple):
    """`columns` (views, 6, n) hold x, y and z about the part's centre, over a direction, for `counts[view]` points.

    Any prefix of a view's points is a fair sample. The rest of its columns are zero.
    """

    columns: np.ndarray
    counts: np.ndarray

    @classmethod
    def of(cls, by_view: Sequence[Oriented], centre: np.ndarray, most: int) -> "Probes":
        """From the points of a part with a diameter of 1."""
        probes = cls(
            np.zeros((len(by_view), 6, most), np.int16), np.array([min(len(own.points), most) for own in by_view])
        )
        for columns, count, (points, directions) in zip(*probes, by_view, strict=True):
            columns[:, :count] = np.rint(np.hstack([points[:count] - centre, directions[:count]]).T / STEP)
        return probes

    def in_view(self, view: int, most: int) -> Oriented:
        """In d."""
        own = STEP * self.columns[view, :, : min(most, self.counts[view])].T
        return Oriented(np.ascontiguousarray(own[:, :3]), np.ascontiguousarray(own[:, 3:]))
