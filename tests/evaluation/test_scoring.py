import pytest
from known import equivalents, succeed

from posepipe import Poses
from posepipe.evaluation.scoring import evaluate
from posepipe.io.datasets.bop import BopDataset
from posepipe.io.datasets.dataset import Instances


def test_reference_figures_of_the_sileane_toolbox(test_data):
    scores = succeed("evaluate", test_data / "sileane_eval", test_data / "sileane_eval/results", "--json")
    assert (scores["ap"], scores["ap1"], scores["ap3"]) == pytest.approx((0.7978718, 1, 1), abs=1e-7)


def test_truth_and_its_symmetric_copies_score_one_and_a_shift_what_the_steps_say(piles, random):
    dataset = BopDataset(piles)
    truth, (space, _), size = dataset.truth(), dataset.metric("1"), dataset.scoring_model("1")[1]["diameter"]

    def scores(change, frames=4):
        results = {key: Instances(change(own.poses), own.values) for key, own in list(truth.items())[:frames]}
        return evaluate(dataset, dataset.frames, results).scores()

    assert (
        scores(lambda p: p)
        == scores(lambda p: equivalents(space, p, random))
        == pytest.approx(dict.fromkeys(scores(lambda p: p), 1))
    )
    shifted = scores(lambda p: Poses(p.rotation, p.translation + (0, 0, 0.17 * size)))
    assert (shifted["ap"], shifted["ar_mssd"]) == pytest.approx((0, 0.7))
    half = scores(lambda p: p, frames=2)
    assert half["ap"] == pytest.approx(0.5) and half["ar"] == pytest.approx(0.5, abs=0.03)
    assert set(scores(lambda p: p, frames=0).values()) == {0}
