"""Which way up a part is known to lie."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np

from posepipe.errors import InputError
from posepipe.space import Symmetry
from posepipe.space.rotations import perpendicular, rotation_about

# Turns about an axis of revolution are tried in this many steps.
SPINS = 720


class Upright(NamedTuple):
    """The mesh's `axis` lies within `degrees` of up."""

    axis: tuple[float, float, float]
    degrees: float

    @classmethod
    def parse(cls, text: str | None) -> Upright | None:
        if text is None:
            return None
        found = re.fullmatch(r"([-+]?)([xyz]):(\d+\.?\d*|\.\d+)", str(text).lower().replace(" ", ""))
        if found is None or not 0 < float(found[3]) <= 180:
            raise InputError(f"upright is AXIS:DEGREES, as in z:15 or -y:30, with up to 180 degrees; got {text!r}.")
        x, y, z = (float(f"{found[1]}1") if name == found[2] else 0.0 for name in "xyz")
        return cls((x, y, z), float(found[3]))

    def tilts(self, symmetry: Symmetry, rotations: np.ndarray, up: np.ndarray) -> np.ndarray:
        """In degrees, for the most upright equivalent of each rotation (n, 3, 3)."""
        if symmetry.kind == "spherical":
            return np.zeros(len(rotations))
        directions = np.unique((symmetry.sample(SPINS) @ self.axis).round(9), axis=0)
        return np.degrees(np.arccos(np.clip((up @ rotations @ directions.T).max(axis=1), -1, 1)))

    def righted(self, symmetry: Symmetry, rotations: np.ndarray, up: np.ndarray) -> np.ndarray:
        """Each rotation if it is within the angle, and otherwise its most upright equivalent."""
        righted = rotations.copy()
        for i in np.flatnonzero(rotations @ self.axis @ up < np.cos(np.radians(self.degrees))):
            own_up = up @ rotations[i]
            turns = self._turn_onto(own_up)[None] if symmetry.kind == "spherical" else symmetry.sample(SPINS)
            righted[i] = rotations[i] @ turns[(turns @ self.axis @ own_up).round(9).argmax()]
        return righted

    def _turn_onto(self, direction: np.ndarray) -> np.ndarray:
        """A half turn about the line midway."""
        midway = direction + self.axis
        length = np.linalg.norm(midway)
        return rotation_about(midway / length if length > 1e-6 else perpendicular(direction), np.pi)
