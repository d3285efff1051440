"""Mesh reduction by collapsing the edges that change the shape least (Garland and Heckbert's quadrics)."""

import numpy as np

from posepipe.compute.jit import allocating, inlined
from posepipe.geometry.mesh import Mesh
from posepipe.geometry.vectors import Vector, cross, dot, normalised, row, store, sub

# Above this many faces, vertices are first merged on a grid well under the allowed error.
HUGE = 200_000
# A collapse may not turn a face further than this cosine.
MIN_TURN_COSINE = 0.3


def decimate(mesh: Mesh, faces: int, error: float) -> Mesh:
    """Reduce towards `faces` faces, moving the surface by no more than about `error`."""
    if len(mesh.faces) > max(HUGE, faces):
        mesh = mesh.merged(max(min(error / 2, np.sqrt(mesh.areas().sum() / HUGE)), 1e-6 * np.ptp(mesh.vertices)))
    vertices, corners = mesh.vertices.copy(), mesh.faces
    quadrics, support = _vertex_quadrics(mesh)
    while len(corners) > faces:
        edges, _, _ = _edges(corners, len(vertices))
        joint = quadrics[edges[:, 0]] + quadrics[edges[:, 1]]
        targets = _best_positions(joint, vertices[edges].mean(axis=1))
        lifted = np.column_stack([targets, np.ones(len(targets))])
        cost = np.einsum("ni,nij,nj->n", lifted, joint, lifted)
        allowed = np.flatnonzero(cost < error**2 * support[edges].sum(axis=1))
        order = allowed[np.argsort(cost[allowed], kind="stable")][: len(edges) // 3 + 1]
        incident = np.argsort(corners.ravel(), kind="stable") // 3
        starts = np.append(0, np.cumsum(np.bincount(corners.ravel(), minlength=len(vertices))))
        into = np.arange(len(vertices), dtype=np.int32)
        wanted = (len(corners) - faces + 1) // 2
        _collapse(Mesh(vertices, corners), incident, starts, edges[order], targets[order], wanted, into)
        gone = np.flatnonzero(into != np.arange(len(into)))
        quadrics[into[gone]] += quadrics[gone]
        support[into[gone]] += support[gone]
        corners = into[corners]
        corners = corners[(corners != np.roll(corners, 1, axis=1)).all(axis=1)]
        if len(gone) <= len(corners) // 500:
            break
    return Mesh(vertices, corners).select(slice(None))


def _edges(corners: np.ndarray, vertex_count: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each edge once, a face that has it, and how many do."""
    ends = np.sort(np.stack([corners, np.roll(corners, -1, axis=1)], axis=2).reshape(-1, 2), axis=1).astype(np.int64)
    _, first, uses = np.unique(ends @ [vertex_count, 1], return_index=True, return_counts=True)
    return ends[first], first // 3, uses


def _vertex_quadrics(mesh: Mesh) -> tuple[np.ndarray, np.ndarray]:
    """Each vertex's weighted squared distance to the planes around it, and the sum of the weights."""
    quadrics, support = np.zeros((len(mesh.vertices), 4, 4)), np.zeros(len(mesh.vertices))
    normals = mesh.normals()
    edges, owner, uses = _edges(mesh.faces, len(mesh.vertices))
    rim, owner = edges[uses == 1], owner[uses == 1]
    along = mesh.vertices[rim[:, 1]] - mesh.vertices[rim[:, 0]]
    lengths = np.linalg.norm(along, axis=1)
    # A plane standing on each open edge holds the outline in place.
    fences = np.cross(along, normals[owner]) / np.maximum(lengths, 1e-150)[:, None]
    for corners, directions, weights in ((mesh.faces, normals, np.sqrt(mesh.areas())), (rim, fences, lengths)):
        planes = np.column_stack([directions, -(directions * mesh.vertices[corners[:, 0]]).sum(axis=1)])
        squares = planes[:, :, None] * planes[:, None, :] * weights[:, None, None]
        for corner in corners.T:
            np.add.at(quadrics, corner, squares)
            np.add.at(support, corner, weights)
    return quadrics, support


def _best_positions(quadrics: np.ndarray, middles: np.ndarray) -> np.ndarray:
    """The minimum of each quadric, held near the edge's middle along the directions that it leaves free."""
    pull = 1e-3 * np.trace(quadrics[:, :3, :3], axis1=1, axis2=2)[:, None] + 1e-150
    matrices = quadrics[:, :3, :3] + pull[:, :, None] * np.eye(3)
    return np.linalg.solve(matrices, (pull * middles - quadrics[:, :3, 3])[:, :, None])[:, :, 0]


@allocating
def _collapse(
    mesh: Mesh,
    incident: np.ndarray,
    starts: np.ndarray,
    edges: np.ndarray,
    targets: np.ndarray,
    wanted: int,
    into: np.ndarray,
) -> None:
    """Collapse edges in order, at most one at each vertex, recording in `into` where vertices went."""
    taken = np.zeros(len(into), np.bool_)
    for e in range(len(edges)):
        a, b, target = edges[e, 0], edges[e, 1], row(targets, e)
        if taken[a] or taken[b]:
            continue
        folds = False
        for end in (a, b):
            for i in range(starts[end], starts[end + 1]):
                folds = folds or _folds(mesh, into, incident[i], end, a + b - end, target)
        if not folds:
            store(mesh.vertices, a, target)
            into[b], taken[a], taken[b] = a, True, True
            wanted -= 1
            if wanted == 0:
                return


@inlined
def _folds(mesh: Mesh, into: np.ndarray, face: int, moved: int, other: int, target: Vector) -> bool:
    i, j, k = into[mesh.faces[face, 0]], into[mesh.faces[face, 1]], into[mesh.faces[face, 2]]
    if i == j or j == k or k == i or other in (i, j, k):
        return False
    p, q = (j, k) if i == moved else (k, i) if j == moved else (i, j)
    b, c, before = row(mesh.vertices, p), row(mesh.vertices, q), row(mesh.vertices, moved)
    old, new = cross(sub(b, before), sub(c, before)), cross(sub(b, target), sub(c, target))
    return dot(normalised(old), normalised(new)) < MIN_TURN_COSINE
