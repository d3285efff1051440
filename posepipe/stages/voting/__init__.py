"""Drost's voting: each reference point of the scene names the pose that most of its pairs agree on."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from posepipe.compute.counters import count_bits, counter_of, prefetch
from posepipe.compute.jit import allocating, inlined, inner
from posepipe.compute.simd import WIDTH, lowest_bit
from posepipe.compute.threads import spread, together
from posepipe.config import VotingSettings
from posepipe.errors import InputError
from posepipe.geometry.sampling import Oriented
from posepipe.geometry.tree import Tree, build_tree, spans_near
from posepipe.geometry.vectors import Vector, add, rotate, row, scaled, store, sub, tangents
from posepipe.part.model import Model
from posepipe.part.pairs import PAIR_ROWS, TURN_BINS, PairFeatures, PairTable, as_columns, describe
from posepipe.space import Poses
from posepipe.stages.voting.sampling import Samples
from posepipe.timing import timed

# Fewer pairs than this agree by chance.
MIN_PAIRS = 3
MIN_REFERENCES = 200
PEAK_BLOCK = 512
# The entries of the bucket this many places on are fetched meanwhile.
AHEAD = 6
# Edge points are few and their tables small, so this many times as large a share of them votes: the more, the more of
# them there are for each point of the surface. Thin, slender and shiny parts show little but their edges.
EDGE_EFFORT, EDGINESS = (3, 8), (0.1, 0.2)


class Votes(NamedTuple):
    """Poses (n,), and how many point pairs agreed on each."""

    poses: Poses
    support: np.ndarray


class Tally(NamedTuple):
    """A row of counters for each point of the model. Bytes are quick, and are carried over before they can overflow."""

    recent: np.ndarray
    totals: np.ndarray


@timed("voting")
def vote(model: Model, samples: Samples, settings: VotingSettings, seed: int = 0, *, effort: float = 1.0) -> Votes:
    """One vote from each reference point: every nth sample of a spatial order, which `seed` shifts.

    `effort` multiplies the share of the samples that are references.
    """
    every, edginess = settings.reference_every / effort, len(samples.edges.points) / max(len(samples.surface.points), 1)
    edge_effort = np.interp(edginess, EDGINESS, EDGE_EFFORT)
    ballots = together(
        lambda: _poll(model.table, samples.surface, every, settings.skip_coplanar, seed),
        lambda: _poll(model.edge_table, samples.edges, every / edge_effort, False, seed),
    )
    poses, support = map(np.concatenate, zip(*ballots, strict=True))
    return Votes(model.uncentred(poses[support >= MIN_PAIRS]), support[support >= MIN_PAIRS])


def _poll(
    table: PairTable, samples: Oriented, every: float, skip_coplanar: bool, seed: int
) -> tuple[np.ndarray, np.ndarray]:
    points, normals = (np.ascontiguousarray(values, float) for values in samples)
    if points.shape[1:] != (3,) or normals.shape != points.shape or not np.isfinite(points + normals).all():
        raise InputError(f"Samples are finite points and normals (n, 3); got {points.shape} and {normals.shape}.")
    if not (len(points) and len(table.entries)):
        return np.empty((0, 4, 4)), np.empty(0)
    # A small scene is cheap, and would otherwise give too few votes to form a mode.
    every = max(min(every, len(points) / MIN_REFERENCES), 1)
    references = np.arange(_phase(seed) * every, len(points) - 1e-6, every).astype(np.int64)
    tree = build_tree(points, points, 16)
    poses, support = np.zeros((len(references), 4, 4)), np.zeros(len(references))
    ordered = Oriented(points.take(tree.order, 0), normals.take(tree.order, 0))
    columns = as_columns(ordered, table.step)
    spread(_vote, len(references), table, ordered, columns, tree, references, skip_coplanar, poses, support)
    return poses, support


@lru_cache(1)
def _phase(seed: int) -> float:
    return np.random.default_rng(seed).random()


@allocating
def _vote(
    start: int,
    stop: int,
    table: PairTable,
    scene: Oriented,
    columns: np.ndarray,
    tree: Tree,
    references: np.ndarray,
    skip_coplanar: bool,
    poses: np.ndarray,
    support: np.ndarray,
) -> None:
    size = (len(table.references.points), TURN_BINS)
    tally = Tally(np.zeros(size, np.uint8), np.zeros(size, np.uint16))
    spans, room = np.empty((len(tree.first), 2), np.int64), columns.shape[1]
    features = PairFeatures(
        np.empty((PAIR_ROWS, room), np.float32), np.empty(room, np.uint32), np.empty_like(table.starts)
    )
    for bucket in range(len(table.starts) - 1):
        features.turns[bucket] = table.starts[bucket] == table.starts[bucket + 1]
    for r in range(start, stop):
        point, normal = row(scene.points, references[r]), row(scene.normals, references[r])
        near = spans[: spans_near(tree, point, table.reach, spans)]
        count = describe(columns, references[r], near, table.reach / table.step, skip_coplanar, features)
        support[r] = _elect(table, point, normal, features.buckets[:count], features.turns, tally, poses[r])


@inner
def _elect(
    table: PairTable,
    point: Vector,
    normal: Vector,
    buckets: np.ndarray,
    turns: np.ndarray,
    tally: Tally,
    pose: np.ndarray,
) -> float:
    """Tally one reference point's pairs, write the winning pose, return its count, and clear the scratch."""
    _cast(table, buckets, turns, tally)
    best, counter = _peak(tally.totals)
    turn, counts = counter // 4 + counter % 4 * WIDTH, tally.totals[best]
    below, support, above = counts[counter_of(turn - 1)], float(counts[counter]), counts[counter_of(turn + 1)]
    angle = -(turn + (float(above) - below) / max(below + support + above, 1.0)) * (2 * math.pi / TURN_BINS)
    _align(table.references, best, point, normal, angle, pose)
    for i in range(tally.totals.size):
        tally.totals.flat[i] = 0
    return support


@inlined
def _cast(table: PairTable, buckets: np.ndarray, turns: np.ndarray, tally: Tally) -> None:
    """Count each bucket's entries at every model turn less every scene turn."""
    casts = 0
    for k, bucket in enumerate(buckets):
        prefetch(table.entries, table.starts[buckets[min(k + AHEAD, len(buckets) - 1)]])
        remaining, turns[bucket] = np.int64(turns[bucket]), 0
        first, last = np.uint64(table.starts[bucket]), np.uint64(table.starts[bucket + 1])
        while remaining:
            turn, remaining = lowest_bit(remaining), remaining & (remaining - 1)
            for e in range(first, last):
                count_bits(tally.recent, table.entries[e, 0], table.entries[e, 1], turn)
            casts += 1
            if casts == 255:
                _carry(tally)
                casts = 0
    _carry(tally)


@inlined
def _carry(tally: Tally) -> None:
    for i in range(tally.totals.size):
        tally.totals.flat[i] += tally.recent.flat[i]
        tally.recent.flat[i] = 0


@inlined
def _peak(tally: np.ndarray) -> tuple[int, int]:
    """argmax by blocks, whose maxima the compiler vectorises."""
    highest, first = np.uint16(0), 0
    for start in range(0, tally.size, PEAK_BLOCK):
        most = np.uint16(0)
        for i in range(np.uint64(start), np.uint64(min(start + PEAK_BLOCK, tally.size))):
            most = most if most > tally.flat[i] else tally.flat[i]
        if most > highest:
            highest, first = most, start
    while tally.flat[first] < highest:
        first += 1
    return first // TURN_BINS, first % TURN_BINS


@inlined
def _align(model: Oriented, index: int, point: Vector, normal: Vector, angle: float, pose: np.ndarray) -> None:
    """The pose that lays a model point on a scene point, turned by `angle` about the normal."""
    own = row(model.normals, index)
    (a, b), (x, y) = tangents(own), tangents(normal)
    cosine, sine = math.cos(angle), math.sin(angle)
    x, y = add(scaled(x, cosine), scaled(y, sine)), sub(scaled(y, cosine), scaled(x, sine))
    for k in range(3):
        store(pose, k, add(add(scaled(a, x[k]), scaled(b, y[k])), scaled(own, normal[k])))
    pose[0, 3], pose[1, 3], pose[2, 3] = sub(point, rotate(pose, row(model.points, index)))
