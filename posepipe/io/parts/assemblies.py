"""Bodies that a file places within each other, as one mesh."""

from collections.abc import Callable, Hashable
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from posepipe.errors import InputError
from posepipe.geometry.mesh import Mesh, check_face_count, join
from posepipe.io.limits import check_point_count

# A few nested copies can stand for billions of bodies.
MAX_PLACEMENTS = 100_000

# The key of a group, and the 4 x 4 matrix that places it.
Placement = tuple[Hashable, np.ndarray]


class Group(NamedTuple):
    bodies: list[Mesh]
    inner: list[Placement]


def assembled(roots: list[Placement], group_of: Callable[[Any], Group]) -> Mesh:
    group_of, waiting, placed = cache(group_of), roots[::-1], []
    faces = vertices = placements = 0
    while waiting:
        key, matrix = waiting.pop()
        group = group_of(key)
        faces += sum(len(body.faces) for body in group.bodies)
        vertices += sum(len(body.vertices) for body in group.bodies)
        placements += len(group.bodies) + len(group.inner)
        check_face_count(faces)
        check_point_count(vertices)
        if placements > MAX_PLACEMENTS:
            raise InputError(f"it places more than the limit of {MAX_PLACEMENTS:,} bodies, or one inside itself.")
        placed += [(body, matrix) for body in group.bodies]
        waiting += [(inner, matrix @ own) for inner, own in group.inner[::-1]]
    if not faces:
        raise InputError("the file holds no triangles. Export the part as a mesh of its surface.")
    for body, _ in placed:
        if len(body.faces) and not 0 <= body.faces.min() <= body.faces.max() < len(body.vertices):
            raise InputError("a face names a vertex that does not exist.")
    return join([Mesh(body.vertices @ matrix[:3, :3].T + matrix[:3, 3], body.faces) for body, matrix in placed])
