"""How far voting and ICP are from what one core can do."""

import numpy as np

import posepipe
from bench import data
from bench.accuracy import Table
from bench.speed import on_threads, timed
from posepipe import stages
from posepipe.compute.counters import count_bits
from posepipe.compute.jit import kernel
from posepipe.compute.simd import WIDTH, each, total
from posepipe.part.pairs import PAIR_ROWS, TURN_BINS, PairFeatures, PairTable, as_columns, describe
from posepipe.stages.refinement import icp

# A vote is too rough to settle in one step, so both are taken.
SURFACE = icp.Schedule(320, 0, iterations=2, first_gate=0.05, last_gate=0.05, edge_weight=0.0, edge_depth=0.0)
# For eight pairs, counted in the source: about 70 to pair them, and 27 for the normal equations.
ICP_OPERATIONS = 100
REPEATS, CHAINS = 2_000_000, 8


def kernels() -> Table:
    """Nanoseconds on one thread over frame 3 of each pile, against a bare loop that does only what cannot be spared."""
    with on_threads(1):
        work, seconds = np.sum([_measure(case) for case in data.cases("piles") if case.frame.image == "3"], axis=0)
    entries = np.random.default_rng(0).integers(0, 500, (1000, 2)).astype(np.uint32)
    tally = np.zeros((500, TURN_BINS), np.uint8)
    counting, multiplying = timed(lambda: _count(entries, tally), lambda: _multiply(0.2))
    limits = np.array([counting, multiplying / CHAINS * ICP_OPERATIONS / WIDTH]) / REPEATS
    names = ("voting, for each entry counted", "ICP, for each pair and step")
    return ["", "ns", "limit, ns", "times the limit"], [
        [name, 1e9 * own, 1e9 * limit, own / limit]
        for name, own, limit in zip(names, seconds / work, limits, strict=True)
    ]


def _measure(case: data.Case) -> tuple[list[int], list[float]]:
    """The entries counted and the pairs made, and the seconds of each."""
    model, config = data.model("piles", case.part), posepipe.Config().updated({"voting.reference_every": 1})
    scene = stages.prepare_scene(case.frame.load(), config.scene)
    samples = stages.sample(model, scene, edges=False)
    poses = model.centred(stages.vote(model, samples, config.voting).poses)
    columns, buckets = as_columns(samples.surface, model.table.step), np.zeros_like(model.table.starts)
    features = PairFeatures(
        np.empty((PAIR_ROWS, columns.shape[1]), np.float32), np.empty(columns.shape[1], np.uint32), buckets
    )
    entries = _entries_met(model.table, columns, np.array([[0, len(samples.surface.points)]]), features)
    return [entries, len(poses) * SURFACE.points * SURFACE.iterations], timed(
        lambda: stages.vote(model, samples, config.voting),
        lambda: icp.align(scene, model.shape, poses.copy(), SURFACE),
    )


@kernel
def _entries_met(table: PairTable, columns: np.ndarray, everyone: np.ndarray, features: PairFeatures) -> int:
    count = 0
    for i in range(everyone[0, 1]):
        for bucket in features.buckets[: describe(columns, i, everyone, table.reach / table.step, True, features)]:
            for turn in range(TURN_BINS):
                count += (features.turns[bucket] >> turn & 1) * np.int64(
                    table.starts[bucket + 1] - table.starts[bucket]
                )
            features.turns[bucket] = 0
    return count


@kernel
def _count(entries: np.ndarray, tally: np.ndarray) -> None:
    """Voting's inner loop, with everything in the first cache and no branch to mispredict."""
    for turn in range(REPEATS // len(entries)):
        for e in range(len(entries)):
            count_bits(tally, entries[e, 0], entries[e, 1], turn)


@kernel
def _multiply(x: float) -> float:
    """`CHAINS` multiply-adds in lanes that do not wait for each other."""
    a, b, c, d = each(x), each(x / 2), each(x / 3), each(x / 4)
    e, f, g, h = each(x / 5), each(x / 6), each(x / 7), each(x / 8)
    for _ in range(REPEATS):
        a, b, c, d = a * a + x, b * b + x, c * c + x, d * d + x
        e, f, g, h = e * e + x, f * f + x, g * g + x, h * h + x
    return total(a + b + c + d + e + f + g + h)
