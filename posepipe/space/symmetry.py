"""Proper symmetry groups: the rotations about its centroid that leave an object unchanged."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from posepipe.errors import InputError
from posepipe.space.groups import MAX_GROUP_SIZE, MAX_ORDER, close_group
from posepipe.space.rotations import (
    perpendicular,
    require_rotations,
    rotation_2d,
    rotation_about,
    rotation_angle,
    rotation_axis,
    unit,
)

Z_AXIS = (0.0, 0.0, 1.0)
POLYHEDRAL = {(12, 3): "tetrahedral", (24, 4): "octahedral", (60, 5): "icosahedral"}


@dataclass(frozen=True, eq=False)
class Symmetry:
    """A proper symmetry group in the object's own axes. Make one with the class methods.

    `kind` is none, finite, revolution, revolution_flip or spherical in space, and none, cyclic or
    circular in the plane. `rotations` (n, D, D) holds one element for each representative of a
    pose, the identity first. `axis` is the axis of revolution, or a finite group's main axis.
    """

    kind: str
    rotations: np.ndarray
    axis: np.ndarray | None = None

    @classmethod
    def none(cls, dimension: int = 3) -> "Symmetry":
        return cls("none", np.eye(dimension)[None])

    @classmethod
    def cyclic(cls, order: int, axis: ArrayLike = Z_AXIS) -> "Symmetry":
        """Turns by multiples of 360°/order about `axis`."""
        direction, angles = unit(axis), _turns(order)
        return cls("finite", rotation_about(direction, angles), direction) if order > 1 else cls.none()

    @classmethod
    def dihedral(cls, order: int, axis: ArrayLike = Z_AXIS, flip_axis: ArrayLike | None = None) -> "Symmetry":
        """A cyclic group and a half turn about `flip_axis`: 2 x order elements."""
        direction = unit(axis)
        across = perpendicular(direction) if flip_axis is None else unit(flip_axis)
        if abs(across @ direction) > 0.02:
            raise InputError("A dihedral group's flip axis must be at right angles to its main axis.")
        flip = rotation_about(unit(across - direction * (across @ direction)), np.pi)
        turns = rotation_about(direction, _turns(order))
        return cls("finite", np.concatenate([turns, turns @ flip]), direction if order > 1 else across)

    @classmethod
    def from_rotations(cls, rotations: ArrayLike) -> "Symmetry":
        """The exact, closed group that rotations (k, 3, 3) generate. They may be rounded."""
        generators = np.asarray(rotations, float)
        if generators.size == 0:
            return cls.none()
        if generators.shape[-2:] != (3, 3) or generators.size > 9 * MAX_GROUP_SIZE:
            raise InputError(f"Expected at most {MAX_GROUP_SIZE} rotations of 3 x 3; got shape {generators.shape}.")
        require_rotations(generators, "A symmetry")
        group = close_group(generators.reshape(-1, 3, 3))
        if len(group) == 1:
            return cls.none()
        return cls("finite", group, rotation_axis(group[1 + np.argmin(rotation_angle(group[1:]).round(6))]))

    @classmethod
    def revolution(cls, axis: ArrayLike = Z_AXIS, *, flip: bool = False) -> "Symmetry":
        """Any turn about `axis`; with `flip`, also turning the axis end for end."""
        direction = unit(axis)
        if flip:
            return cls("revolution_flip", rotation_about(perpendicular(direction), [0, np.pi]), direction)
        return cls("revolution", np.eye(3)[None], direction)

    @classmethod
    def spherical(cls) -> "Symmetry":
        return cls("spherical", np.eye(3)[None])

    @classmethod
    def cyclic_2d(cls, order: int) -> "Symmetry":
        angles = _turns(order)
        return cls("cyclic", rotation_2d(angles)) if order > 1 else cls.none(2)

    @classmethod
    def circular(cls) -> "Symmetry":
        return cls("circular", np.eye(2)[None])

    @property
    def dimension(self) -> int:
        return self.rotations.shape[-1]

    @property
    def is_revolution(self) -> bool:
        return self.kind in ("revolution", "revolution_flip")

    @property
    def order(self) -> int | None:
        """The size of the group, or None if it is infinite."""
        return len(self.rotations) if self.kind in ("none", "finite", "cyclic") else None

    @property
    def name(self) -> str:
        """The group in words, such as "dihedral 6" or "octahedral"."""
        size = len(self.rotations)
        if self.kind == "cyclic":
            return f"cyclic {size}"
        if self.kind != "finite":
            return self.kind.replace("_flip", " with flip")
        fold = round(2 * np.pi / rotation_angle(self.rotations[1:]).min())
        return f"cyclic {size}" if fold == size else POLYHEDRAL.get((size, fold), f"dihedral {fold}")

    def sample(self, steps: int) -> np.ndarray:
        """Elements (n, D, D) of the group: all if it is finite, else `steps` to each full turn."""
        angles = np.arange(steps) * (2 * np.pi / steps)
        if self.is_revolution and self.axis is not None:
            return (rotation_about(self.axis, angles)[None] @ self.rotations[:, None]).reshape(-1, 3, 3)
        if self.kind == "spherical":
            return rotation_about(np.eye(3)[:, None], angles).reshape(-1, 3, 3)
        return rotation_2d(angles) if self.kind == "circular" else self.rotations

    def __repr__(self) -> str:
        return f"Symmetry({self.name})"


def as_declared(symmetry: Symmetry) -> str | None:
    """CLASS[:ORDER][:AXIS][:FLIP_AXIS], as `--symmetry` takes it. A polyhedral group has no such form."""
    kind, _, order = symmetry.name.partition(" ")
    if symmetry.axis is None or kind in POLYHEDRAL.values():
        return kind if symmetry.axis is None else None
    if symmetry.is_revolution:
        return f"{symmetry.kind}:{_axis_text(symmetry.axis)}"
    axes = [symmetry.axis]
    if kind == "dihedral":
        axes.append(rotation_axis(symmetry.rotations[np.argmin(symmetry.rotations @ symmetry.axis @ symmetry.axis)]))
    return ":".join([kind, order, *map(_axis_text, axes)])


def _axis_text(axis: np.ndarray) -> str:
    """An axis is the same either way round, and one within a fifth of a degree of x, y or z is that."""
    main = int(np.abs(axis).argmax())
    if abs(axis[main]) > np.cos(np.radians(0.2)):
        return "xyz"[main]
    return ",".join(f"{value:g}" for value in (axis * np.sign(axis[main])).round(4) + 0.0)


def _turns(order: int) -> np.ndarray:
    if isinstance(order, bool) or not isinstance(order, int | np.integer) or not 1 <= order <= MAX_ORDER:
        raise InputError(f"A symmetry's order is a whole number from 1 to {MAX_ORDER}; got {order!r}.")
    return np.arange(order) * (2 * np.pi / order)
