"""Drost's point-pair features, and the table that finds a model's pairs by feature."""

import math
from typing import NamedTuple

import numpy as np

from posepipe.errors import InputError
from posepipe.geometry.jit import allocating, inlined, kernel
from posepipe.geometry.sampling import Oriented
from posepipe.geometry.vectors import Vector, dot, row, sub, tangents

# Bins of the turn about the reference normal. One bit each in a 32-bit word.
TURN_BINS = 32
# Bins of each of the three angles. An odd count puts CAD's right angles mid-bin.
ANGLE_BINS = 15
COSINE_STEPS = 512
ANGLE_BIN_OF_COSINE = (
    np.arccos(np.clip((np.arange(2 * COSINE_STEPS + 1) + 0.5) / COSINE_STEPS - 1, -1, 1)) * ANGLE_BINS / np.pi
).astype(np.uint8)
# Points count as coplanar when normals agree this well and each lies this near the other's plane.
COPLANAR_COSINE, COPLANAR_SINE = math.cos(math.radians(15)), math.sin(math.radians(10))
MAX_PAIRS = 250_000_000


class PairTable(NamedTuple):
    """The model pairs of feature cell c are `entries[starts[c]:starts[c + 1]]`, sorted and without repeats.

    An entry is reference index x TURN_BINS + turn bin. `step` and `reach` are in the model's unit.
    """

    references: Oriented
    starts: np.ndarray
    entries: np.ndarray
    step: float
    reach: float


def build_table(references: Oriented, partners: Oriented, step: float, reach: float) -> PairTable:
    pairs = len(references.points) * len(partners.points)
    if pairs > MAX_PAIRS:
        raise InputError(
            f"This model.step gives {len(partners.points):,} samples and {pairs:,} point pairs, "
            f"over the limit of {MAX_PAIRS:,}. Raise model.step."
        )
    cells = (int(reach / step) + 2) * ANGLE_BINS**3
    table = PairTable(references, np.zeros(cells + 1, np.uint32), np.empty(0, np.uint32), step, reach)
    _fill(table, partners, table.starts[1:])
    starts = np.cumsum(table.starts, dtype=np.uint32)
    table = table._replace(starts=starts, entries=np.empty(starts[-1], np.uint32))
    _fill(table, partners, starts[:-1].copy())
    return table


@allocating
def _fill(table: PairTable, partners: Oriented, cursor: np.ndarray) -> None:
    """Advance each cell's cursor once for each pair, and write the entries if there is room for them."""
    everyone = np.arange(len(partners.points))
    turns, cells = np.zeros(len(cursor), np.uint32), np.empty(len(everyone), np.int64)
    for i in range(len(table.references.points)):
        point, normal = row(table.references.points, i), row(table.references.normals, i)
        for c in range(describe(point, normal, partners, everyone, table.step, table.reach, False, turns, cells)):
            cell = cells[c]
            for turn in range(TURN_BINS):
                if (turns[cell] >> turn) & 1:
                    if len(table.entries):
                        table.entries[cursor[cell]] = i * TURN_BINS + turn
                    cursor[cell] += 1
            turns[cell] = 0


@kernel
def describe(
    point: Vector,
    normal: Vector,
    others: Oriented,
    chosen: np.ndarray,
    step: float,
    reach: float,
    skip_coplanar: bool,
    turns: np.ndarray,
    cells: np.ndarray,
) -> int:
    """Pair one point with the `chosen` others: list the cells met, and set a bit in `turns` for each turn.

    Returns the number of cells. The caller clears `turns` again.
    """
    (first, second), count = tangents(normal), 0
    for i in chosen:
        offset, other = sub(row(others.points, i), point), row(others.normals, i)
        length = math.sqrt(dot(offset, offset))
        if not step / 2 < length <= reach:
            continue
        rise, fall, twist = dot(normal, offset) / length, dot(other, offset) / length, dot(normal, other)
        if skip_coplanar and twist > COPLANAR_COSINE and abs(rise) < COPLANAR_SINE and abs(fall) < COPLANAR_SINE:
            continue
        cell = ((int(length / step) * ANGLE_BINS + _angle_bin(rise)) * ANGLE_BINS + _angle_bin(fall)) * ANGLE_BINS
        cell += _angle_bin(twist)
        cells[count] = cell
        count += turns[cell] == 0
        turns[cell] |= 1 << _turn_bin(dot(offset, first), dot(offset, second))
    return count


@inlined
def _angle_bin(cosine: float) -> int:
    return int(ANGLE_BIN_OF_COSINE[min(max(int((cosine + 1) * COSINE_STEPS), 0), 2 * COSINE_STEPS)])


@inlined
def _turn_bin(x: float, y: float) -> int:
    """The bin of atan2(y, x), by a polynomial good to a quarter of a degree."""
    ratio = min(abs(x), abs(y)) / max(abs(x), abs(y), 1e-300)
    eighths = ratio * (1 + 0.3476 * (1 - ratio))
    eighths = 2 - eighths if abs(y) > abs(x) else eighths
    eighths = 4 - eighths if x < 0 else eighths
    eighths = 8 - eighths if y < 0 else eighths
    return int(eighths * (TURN_BINS / 8)) & (TURN_BINS - 1)
