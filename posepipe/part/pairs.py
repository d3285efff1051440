"""Drost's point-pair features, and the table that finds a model's pairs by feature."""

import math
from typing import NamedTuple

import numpy as np

from posepipe.compute.jit import inlined, inner, kernel
from posepipe.compute.simd import (
    WIDTH,
    SimdFloat,
    bits,
    counting,
    floor,
    greater,
    lesser,
    load,
    load_vectors,
    root,
    save,
    where,
)
from posepipe.errors import InputError
from posepipe.geometry.sampling import Oriented, concatenate
from posepipe.geometry.vectors import dot, scaled, sub, tangents

# Bins of the turn about the reference normal. One bit each in a 32-bit word.
TURN_BINS = 32
# Bins of each of the three angles. An odd count puts CAD's right angles mid-bin.
ANGLE_BINS = 15
# Points count as coplanar when normals agree this well and each lies this near the other's plane.
COPLANAR_COSINE, COPLANAR_SINE = math.cos(math.radians(15)), math.sin(math.radians(10))
MAX_PAIRS = 250_000_000
# Of each pair: three cosines, its offset along two tangents, and its length, which is 0 if it is not wanted.
RISE, FALL, TWIST, ALONG, ACROSS, LENGTH, PAIR_ROWS = range(7)
# Once they are read, the first two rows take its bins.
BUCKET, TURN = RISE, FALL


class PairTable(NamedTuple):
    """The model pairs of feature bucket c are `entries[starts[c]:starts[c + 1]]`.

    An entry is a reference's index, and a bit for each turn of its pairs. `step` and `reach` are in the model's unit.
    """

    references: Oriented
    starts: np.ndarray
    entries: np.ndarray
    step: float
    reach: float


class PairFeatures(NamedTuple):
    """What `describe` finds: the `buckets` that were met, and for every bucket a bit for each turn.

    The caller clears those bits again. A bucket that has a bit from the start is never listed. `pairs` is scratch.
    """

    pairs: np.ndarray
    buckets: np.ndarray
    turns: np.ndarray


def build_table(references: Oriented, partners: Oriented, step: float, reach: float) -> PairTable:
    pairs = len(references.points) * len(partners.points)
    if pairs > MAX_PAIRS:
        raise InputError(
            f"This model.step gives {len(partners.points):,} samples and {pairs:,} point pairs, "
            f"over the limit of {MAX_PAIRS:,}. Raise model.step."
        )
    buckets = (int(reach / step) + 2) * ANGLE_BINS**3
    table = PairTable(references, np.zeros(buckets + 1, np.uint32), np.empty((0, 2), np.uint32), step, reach)
    columns = as_columns(concatenate(references, partners), step)
    span, room = len(references.points) + np.array([[0, len(partners.points)]]), columns.shape[1]
    features = PairFeatures(
        np.empty((PAIR_ROWS, room), np.float32), np.empty(room, np.uint32), np.zeros(buckets + 1, np.uint32)
    )
    _fill(table, columns, span, features, table.starts[1:])
    starts = np.cumsum(table.starts, dtype=np.uint32)
    table = table._replace(starts=starts, entries=np.empty((starts[-1], 2), np.uint32))
    _fill(table, columns, span, features, starts[:-1].copy())
    return table


def as_columns(samples: Oriented, step: float) -> np.ndarray:
    """x, y and z in steps from the first point, over the normal, with room to read past the end."""
    columns = np.zeros((6, len(samples.points) + WIDTH), np.float32)
    columns[:3, :-WIDTH], columns[3:, :-WIDTH] = ((samples.points - samples.points[:1]) / step).T, samples.normals.T
    return columns


@kernel
def _fill(
    table: PairTable, columns: np.ndarray, partners: np.ndarray, features: PairFeatures, cursor: np.ndarray
) -> None:
    """Advance each bucket's cursor once for each reference that meets it, and write the entries if there is room.

    `columns` hold the references, and then the `partners`, which are one span.
    """
    for i in range(len(table.references.points)):
        for bucket in features.buckets[: describe(columns, i, partners, table.reach / table.step, False, features)]:
            if len(table.entries):
                table.entries[cursor[bucket], 0], table.entries[cursor[bucket], 1] = i, features.turns[bucket]
            cursor[bucket] += 1
            features.turns[bucket] = 0


@inner
def describe(
    columns: np.ndarray, index: int, spans: np.ndarray, reach: float, skip_coplanar: bool, out: PairFeatures
) -> int:
    """Pair one column with those in the `spans` (n, 2), up to `reach` steps away. Returns the number of buckets."""
    point = np.float64(columns[0, index]), np.float64(columns[1, index]), np.float64(columns[2, index])
    normal = np.float64(columns[3, index]), np.float64(columns[4, index]), np.float64(columns[5, index])
    (first, second), written, flat_from = tangents(normal), 0, COPLANAR_COSINE if skip_coplanar else 2.0
    for span in range(len(spans)):
        for k in range(spans[span, 0], spans[span, 1], WIDTH):
            offset = sub(load_vectors(columns, 0, k), point)
            other, length = load_vectors(columns, 3, k), root(dot(offset, offset))
            direction = scaled(offset, 1 / length)
            rise, fall, twist = dot(direction, normal), dot(direction, other), dot(other, normal)
            coplanar = (twist > flat_from) & (abs(rise) < COPLANAR_SINE) & (abs(fall) < COPLANAR_SINE)
            wanted = (length > 0.5) & (length < reach) & ~coplanar
            for place, value in enumerate((rise, fall, twist, dot(offset, first), dot(offset, second))):
                save(out.pairs, place, written, value)
            save(out.pairs, LENGTH, written, where(wanted, length, 0))
            written += min(WIDTH, spans[span, 1] - k) * (bits(wanted) > 0)
    _bin(written, out)
    return _gather(written, out)


@inlined
def _bin(written: int, out: PairFeatures) -> None:
    """Find each pair's bucket and turn. Unwanted pairs fall on the last buckets, which are out of reach."""
    pairs, spare = out.pairs, counting(len(out.turns) - WIDTH)
    for k in range(0, written, WIDTH):
        length = load(pairs, LENGTH, k)
        bucket = floor(length)
        for angle in range(RISE, TWIST + 1):
            bucket = bucket * ANGLE_BINS + _angle_bin(load(pairs, angle, k))
        save(pairs, BUCKET, k, where(length > 0, bucket, spare))
    for k in range(0, written, WIDTH):
        save(pairs, TURN, k, _turn_bin(load(pairs, ALONG, k), load(pairs, ACROSS, k)))


@inlined
def _gather(written: int, out: PairFeatures) -> int:
    """Without a branch, which would be mispredicted."""
    count = 0
    for k in range(WIDTH):
        out.turns[-1 - k] = 1
    for k in range(written):
        bucket, turn = np.uint64(np.int32(out.pairs[BUCKET, k])), np.int32(out.pairs[TURN, k]) & (TURN_BINS - 1)
        out.buckets[np.uint64(count)] = bucket
        count += out.turns[bucket] == 0
        out.turns[bucket] |= 1 << turn
    return count


@inlined
def _angle_bin(cosine: SimdFloat) -> SimdFloat:
    """By a polynomial for arccos that is good to a tenth of a degree."""
    size = lesser(abs(cosine), 1)
    acute = root(1 - size) * (0.49979 + size * (-0.06485 + size * 0.01585)) * ANGLE_BINS
    return floor(lesser(where(cosine < 0, ANGLE_BINS - acute, acute), ANGLE_BINS - 1))


@inlined
def _turn_bin(x: SimdFloat, y: SimdFloat) -> SimdFloat:
    """atan2(y, x) in bins, by a polynomial that is good to a quarter of a degree."""
    ratio = lesser(abs(x), abs(y)) / greater(greater(abs(x), abs(y)), 1e-30)
    eighths = ratio * (1 + 0.3476 * (1 - ratio))
    eighths = where(abs(y) > abs(x), 2 - eighths, eighths)
    eighths = where(x < 0, 4 - eighths, eighths)
    return where(y < 0, 8 - eighths, eighths) * (TURN_BINS / 8)
