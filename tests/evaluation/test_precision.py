import numpy as np
import pytest
from known import shape_of

from posepipe import Poses
from posepipe.evaluation.precision import average_precision, curve, match
from posepipe.io.datasets.dataset import Instances


def at(*places):
    return Poses(np.eye(3), np.reshape(places, (-1, 3)))


def test_average_precision_of_a_worked_example(random):
    _, space = shape_of("none", random)
    truth = Instances(at((0, 0, 0), (9, 0, 0), (18, 0, 0), (27, 0, 0)), np.array([1, 0.5, 0.4, 1]))
    # Right, a duplicate, right on a hidden instance, too far, right.
    results = Instances(at((0.1, 0, 0), (0, 0, 0), (18, 0, 0), (28.1, 0, 0), (9.9, 0, 0)), np.array([5.0, 4, 3, 2, 1]))
    scene = match(space, 1.0, truth, results)
    assert scene.verdicts.tolist() == [1, 0, -1, 0, 1]
    assert [average_precision(curve([scene], keep)) for keep in (None, 1, 3)] == pytest.approx(
        [1 / 3 + 1 / 6, 1, 1 / 3]
    )
    unanswered = match(space, 1.0, truth, Instances.from_rows([]))
    assert average_precision(curve([scene, unanswered])) == pytest.approx(1 / 6 + 0.75 / 6)
