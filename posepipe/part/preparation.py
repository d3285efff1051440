"""Preparing a mesh, once, for detection."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from posepipe.config import ModelSettings
from posepipe.errors import InputError
from posepipe.geometry.decimation import decimate
from posepipe.geometry.mesh import Mesh, diameter, own_frame
from posepipe.geometry.raster import as_triangles
from posepipe.geometry.sampling import Oriented, concatenate, merge_on_grid, sample_surface
from posepipe.part.details import Details, find_details, find_ignored_details, free_direction
from posepipe.part.flips import find_flips
from posepipe.part.model import Model, Shape
from posepipe.part.outline import OUTLINE_POINTS, trace_outline
from posepipe.part.pairs import PairTable, build_table
from posepipe.part.probes import Probes
from posepipe.part.stances import find_stances
from posepipe.part.symmetry_search import SymmetrySearch, find_symmetry
from posepipe.part.views import Views, depth_inside, outer_surface, sides_seen, take_views
from posepipe.space import Moments, Poses, Symmetry, mesh_moments
from posepipe.space.rotations import perpendicular, rotation_about

RENDER_FACES, RENDER_ERROR = 2000, 0.003
# Dense samples feed the pair table; the first of them also serve ICP.
DENSE_POINTS, SURFACE_POINTS, POINTS_PER_VIEW = 60_000, 16_000, 3000
SOLID_VOXELS = 48
# A part whose mean silhouette is under this, in d², is slender, and its tolerances shrink in proportion.
CHUNKY = 0.16
# Edge pairs are few, and short ones fit anywhere along a straight edge, so they reach across the part.
EDGE_REACH = 0.9
# Surface that shows in under this share of the views is down a hole that no two cameras see together.
RARELY_SEEN = 0.04
# Back faces are drawn too once this share of the surface shows both its sides.
SHEET_SHARE = 0.02
# The middle of a fundamental domain: any unit vector that no symmetry axis is likely to follow.
POLE = np.array([0.36, 0.48, 0.8])
# A grid sample needs this share of the dense points that a full voxel holds.
SLIVER = 0.12


def prepare_model(mesh: Mesh, settings: ModelSettings, symmetry: Symmetry | None = None, name: str = "part") -> Model:
    """Prepare a mesh. Its symmetry is found unless it is given."""
    if symmetry is not None and symmetry.dimension != 3:
        raise InputError("A mesh needs a 3D symmetry.")
    moments, size = mesh_moments(*mesh), diameter(mesh.vertices)
    # At unit size and on a fixed grid, the same shape gives the same samples in any unit and at any origin.
    normalised = Mesh(np.rint((mesh.vertices - moments.centroid) / size * 2**22) / 2**22, mesh.faces)
    views = take_views(normalised)
    outer, two_sided = outer_surface(normalised, views)
    if not len(outer.faces):
        raise InputError("No face of the mesh is large enough to see. Does it hold stray geometry far from the part?")
    dense = _visible_samples(outer, views, max(DENSE_POINTS, int(min(100 / settings.step**2, 1e6))))
    search = SymmetrySearch(outer, dense.points)
    if symmetry is None:
        fit, near = find_symmetry(outer, dense.points, own_frame(normalised), settings.symmetry_tolerance)
    else:
        fit, near = search.fit(symmetry, turn=False), []
    flips = find_flips(search, outer, dense, fit, near)

    centre, seen = moments.centroid + fit.centre * size, mesh_moments(*outer)
    outline, edges = trace_outline(views, settings.step)
    one_sided = bool(np.average(two_sided, weights=outer.areas()) < SHEET_SHARE)
    axes = np.linalg.eigh(seen.spread)[1].T
    details = find_details(search, dense, axes if fit.symmetry.axis is None else np.vstack([fit.symmetry.axis, axes]))
    shape = _shape(outer, one_sided, dense, views, outline, details, fit.centre, size)
    ignored = find_ignored_details(search, dense, fit).moved(fit.centre, size)
    dense, edges = (Oriented((points - fit.centre) * size, normals) for points, normals in (dense, edges))
    return Model(
        name=name,
        settings=settings,
        moments=moments,
        symmetry=fit.symmetry,
        residual=fit.residual,
        declared_misfit=symmetry is not None and not fit.is_within(2 * settings.symmetry_tolerance, []),
        near_names=np.array([other.symmetry.name for other in near], str),
        near_residuals=np.array([other.residual for other in near]),
        bounds=np.array([mesh.vertices.min(axis=0), mesh.vertices.max(axis=0)]),
        outer_moments=Moments(seen.area * size**2, centre, seen.spread * size),
        shape=shape,
        table=_table(dense, size, fit.symmetry, settings),
        edge_table=_table(
            edges, size, fit.symmetry, replace(settings, pair_reach=max(settings.pair_reach, EDGE_REACH))
        ),
        flips=Poses(flips.rotation, (flips.apply(fit.centre) - fit.centre) * size).as_matrix(),
        near_groups=tuple(other.symmetry for other in near),
        ignored_details=ignored,
        stances=find_stances(shape.mesh.moved(scale=1 / size), fit.symmetry),
    )


def _visible_samples(outer: Mesh, views: Views, count: int) -> Oriented:
    """Samples that the views see, and again reversed where the surface shows both sides."""
    samples = sample_surface(outer, count)
    sides = sides_seen(views, samples)
    front, back = np.count_nonzero(sides > 0, axis=0), np.count_nonzero(sides < 0, axis=0)
    both = concatenate(samples, Oriented(samples.points, -samples.normals))
    least = RARELY_SEEN * len(views.poses)
    keep = np.stack([front > np.maximum(back / 3, least), back > np.maximum(front / 3, least)], axis=1)
    return both.take(np.arange(2 * count).reshape(2, count).T[keep])


def _shape(
    outer: Mesh,
    one_sided: bool,
    dense: Oriented,
    views: Views,
    outline: list[Oriented],
    details: Details,
    centre: np.ndarray,
    size: float,
) -> Shape:
    surface = dense.take(slice(SURFACE_POINTS))
    seen = list(_seen_in_each(views, surface))
    radius = float(np.linalg.norm(outer.vertices - centre, axis=1).max())
    ticks = ((np.arange(SOLID_VOXELS) + 0.5) / SOLID_VOXELS * 2 - 1) * radius
    voxels = np.stack(np.meshgrid(ticks, ticks, ticks, indexing="ij"), axis=-1).reshape(-1, 3) + centre
    light = decimate(outer, RENDER_FACES, RENDER_ERROR).moved(-centre, size)
    surface = Oriented((surface.points - centre) * size, surface.normals)
    silhouette = np.count_nonzero(views.nearness) / len(views.poses) * views.pixel**2
    return Shape(
        diameter=size,
        radius=radius * size,
        mesh=light,
        triangles=as_triangles(light),
        face_normals=light.normals().astype(np.float32),
        one_sided=one_sided,
        surface=surface,
        directions=views.directions,
        seen=Probes.of(seen, centre, POINTS_PER_VIEW),
        solid=(depth_inside(views, voxels) * size).reshape((SOLID_VOXELS,) * 3).astype(np.float32),
        outline=Probes.of(outline, centre, OUTLINE_POINTS),
        wall=_wall(light),
        silhouette=float(silhouette * size**2),
        bulk=float(min(1.0, silhouette / CHUNKY) * size),
        free=np.array([free_direction(*own) for own in seen]),
        details=details.moved(centre, size),
        thickness=float(np.ptp(light.vertices @ np.linalg.eigh(np.cov(surface.points.T))[1][:, 0])),
    )


def _seen_in_each(views: Views, surface: Oriented) -> Iterator[Oriented]:
    """The points that each view shows. Those that face it squarely come a little earlier, as they would in an image."""
    facings = np.clip(2 * views.directions @ surface.normals.T, 0.1, 1)
    for sides, facing in zip(sides_seen(views, surface), facings, strict=True):
        visible = np.flatnonzero(sides > 0)
        order = np.argsort((visible + 1) / facing[visible] ** 2, kind="stable")
        yield surface.take(visible[order[:POINTS_PER_VIEW]])


def _wall(mesh: Mesh) -> float:
    """Twice the volume over the area: a sheet's thickness, and about a third of a block's."""
    a, b, c = np.moveaxis(mesh.vertices[mesh.faces], 1, 0)
    return float(abs((a * np.cross(b, c)).sum()) / 3 / mesh.areas().sum())


def _table(dense: Oriented, size: float, symmetry: Symmetry, settings: ModelSettings) -> PairTable:
    step = settings.step * size
    partners = _samples(dense, step)
    references = _samples(_folded(dense, symmetry), step) if settings.fold_symmetry else partners
    return build_table(references, partners, step, settings.pair_reach * size)


def _samples(dense: Oriented, step: float) -> Oriented:
    """Grid samples, without the slivers of surface that a sensor would not resolve."""
    samples, sizes = merge_on_grid(dense, step)
    return samples.take(sizes >= SLIVER * np.quantile(sizes, 0.9)) if len(sizes) else samples


def _folded(dense: Oriented, symmetry: Symmetry) -> Oriented:
    """Turn each point into one fundamental domain. Symmetric reference points would only repeat each other's votes."""
    if symmetry.kind == "spherical":
        outward = np.where((dense.points * dense.normals).sum(axis=1, keepdims=True) < 0, -1.0, 1.0)
        return Oriented(np.linalg.norm(dense.points, axis=1, keepdims=True) * POLE, outward * POLE)
    pole = POLE
    if symmetry.is_revolution:
        pole = np.asarray(symmetry.axis)
    turns = symmetry.rotations[np.argmax(dense.points @ (pole @ symmetry.rotations).T, axis=1)]
    points, normals = (np.einsum("nij,nj->ni", turns, values) for values in dense)
    if symmetry.is_revolution:
        across = perpendicular(pole)
        turns = rotation_about(pole, -np.arctan2(points @ np.cross(pole, across), points @ across))
        points, normals = (np.einsum("nij,nj->ni", turns, values) for values in (points, normals))
    return Oriented(points, normals)
