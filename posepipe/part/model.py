"""A part, as the stages need it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from posepipe.config import ModelSettings
from posepipe.errors import InputError
from posepipe.geometry.mesh import Mesh
from posepipe.geometry.sampling import Oriented
from posepipe.part.details import NO_DETAILS, Details
from posepipe.part.pairs import PairTable
from posepipe.part.probes import Probes
from posepipe.part.stances import NO_STANCES, Stances
from posepipe.part.upright import Upright
from posepipe.space import Moments, Poses, PoseSpace, Symmetry

# A part thinner than this share of d makes only a faint step where it lies on another.
THIN = 0.04
# So many points of the surface are enough to fit a rigid motion to.
LANDMARKS = 24


class Shape(NamedTuple):
    """What kernels need of a part, in its own unit, about its centre.

    `seen` and `outline` hold, for each of the `directions`, the surface that is visible from there with its normals,
    and its outline with the ways outwards. `triangles` are the mesh as it is drawn.
    `solid` is a grid over ±`radius` of how deep each voxel lies inside the part. `thickness` is
    the part's extent along its thinnest axis, and `wall` that of its material. `silhouette` is its mean
    area in a view. `bulk` is the length that tolerances follow: d, or less for a slender part.
    `free[k]` is the direction in which the kth view leaves it free to slide.
    """

    diameter: float
    radius: float
    mesh: Mesh
    triangles: np.ndarray
    face_normals: np.ndarray
    one_sided: bool
    surface: Oriented
    directions: np.ndarray
    seen: Probes
    solid: np.ndarray
    outline: Probes
    thickness: float
    wall: float
    silhouette: float
    bulk: float
    free: np.ndarray
    details: Details


# Each part's shape with its centred poses (n, 4, 4). Poses are counted through all the parts.
Placed = Sequence[tuple[Shape, np.ndarray]]


class TaughtGrasp(NamedTuple):
    """`model_from_gripper` is 4 x 4, in the depth's unit."""

    name: str
    model_from_gripper: np.ndarray


@dataclass(frozen=True, eq=False)
class Model:
    """A part: its size, moments and symmetry, and the tables that detection looks things up in.

    `moments` are those of the whole mesh. `space` measures poses by the surface that can be seen.
    `residual` is the RMS distance, over d, by which the symmetry misses. The fields from
    `near_names` on belong to the stages.
    """

    name: str
    settings: ModelSettings
    moments: Moments
    symmetry: Symmetry
    residual: float
    declared_misfit: bool
    near_names: np.ndarray
    near_residuals: np.ndarray
    bounds: np.ndarray
    outer_moments: Moments
    shape: Shape
    table: PairTable
    edge_table: PairTable
    flips: np.ndarray
    # What the file's coordinates were multiplied by, from which advice about units counts.
    mesh_scale: float = 1.0
    upright: Upright | None = None
    near_groups: tuple[Symmetry, ...] = ()
    ignored_details: Details = NO_DETAILS
    stances: Stances = NO_STANCES
    grasps: tuple[TaughtGrasp, ...] = ()

    @property
    def diameter(self) -> float:
        return self.shape.diameter

    @property
    def near_symmetries(self) -> dict[str, float]:
        """Larger groups that nearly fit, by name, with their residuals."""
        return dict(zip(self.near_names.tolist(), self.near_residuals.tolist(), strict=True))

    @property
    def centre(self) -> np.ndarray:
        """The point, in the mesh's frame, that the symmetry turns about."""
        return self.outer_moments.centroid

    @property
    def has_edges(self) -> bool:
        """Whether depth edges vote for this part."""
        return len(self.edge_table.references.points) > 0

    @cached_property
    def is_thin(self) -> bool:
        """Whether it can lie so that its main face makes only a faint step, as a plate or a bent sheet does."""
        return self.shape.thickness < THIN * self.diameter or bool((self.stances.levels < THIN).any())

    @cached_property
    def space(self) -> PoseSpace:
        return PoseSpace(self.outer_moments, self.symmetry)

    @cached_property
    def mesh(self) -> Mesh:
        """A light version of the mesh, in its own frame, for drawing."""
        return self.shape.mesh.moved(self.centre)

    @property
    def landmarks(self) -> np.ndarray:
        """`LANDMARKS` points of the surface, in the mesh's frame, by which to compare placements."""
        return np.asarray(np.resize(self.shape.surface.points, (LANDMARKS, 3)) + self.centre)

    def centred(self, poses: Poses) -> np.ndarray:
        """Poses of the mesh's frame to the matrices (n, 4, 4) that kernels take, which are about the centre."""
        if poses.dimension != 3:
            raise InputError("Detection needs 3D poses.")
        matrices = poses.as_matrix().reshape(-1, 4, 4)
        matrices[:, :3, 3] = poses.apply(self.centre).reshape(-1, 3)
        return matrices

    def uncentred(self, matrices: np.ndarray) -> Poses:
        rotations = matrices[:, :3, :3].copy()
        return Poses(rotations, matrices[:, :3, 3] - (rotations.reshape(-1, 3) @ self.centre).reshape(-1, 3))

    def representatives(self, matrices: np.ndarray) -> np.ndarray:
        """One in `space` for each centred pose."""
        turned = matrices[:, :3, :3].reshape(-1, 3) @ self.space.basis
        return np.concatenate([turned.reshape(len(matrices), self.space.basis.size), matrices[:, :3, 3]], axis=1)
