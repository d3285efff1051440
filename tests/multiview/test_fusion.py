import numpy as np
import pytest
import staged
from known import assert_same_poses, poses_of
from staged import copies, four_pins, in_world, leaning, lid, seen_from

from posepipe import Detector, InputError, Poses
from posepipe.multiview.fusion import fused
from posepipe.stages.verification import Candidates, PartCandidates

PLACES = [leaning(0), leaning(0.5), leaning(-0.5, (1, 0, 0))]


def views_of(instances, error=(0, 0, 0)):
    """The last camera is `error` away from where it is said to be."""
    said = [place.inverse() for place in PLACES[:-1]] + [Poses(np.eye(3), error) @ PLACES[-1].inverse()]
    return [seen_from(place, instances, k, world_from_camera=said[k].as_matrix()) for k, place in enumerate(PLACES)]


def test_each_instance_comes_once_and_also_one_that_the_first_view_cannot_see(pin, caplog):
    true = four_pins()
    cover = (lid(0, 0, 75)[0], staged.at(35, 23, 170))
    views = views_of([*copies(staged.pin(), true), cover])
    assert len(Detector(pin).detect(views[0])) == 3
    found = Detector(pin).detect(views)
    assert_same_poses(pin, in_world(found), true, 0.01)
    for k, place in enumerate(PLACES):
        assert_same_poses(pin, poses_of(found.in_view(k)), place @ true, 0.01)
    assert "disagree" not in caplog.text


@pytest.mark.parametrize(("error", "warning"), [(1, None), (4, "by 4"), (60, "altogether")])
def test_a_millimetre_is_allowed_for_and_more_is_warned_of(error, warning, pin, caplog):
    found = Detector(pin).detect(views_of(copies(staged.pin(), four_pins()), error * np.array([0.6, 0.8, 0])))
    assert f"Views 1 and 3 disagree {warning}" in caplog.text if warning else "disagree" not in caplog.text
    if error < 10:
        assert_same_poses(pin, in_world(found), four_pins(), 0.01)


def test_a_list_of_one_view_is_that_view_and_several_need_their_places(rocket, frame):
    alone, listed = Detector(rocket).detect(frame), Detector(rocket).detect([frame])
    assert np.array_equal(poses_of(alone).as_matrix(), poses_of(listed).as_matrix())
    with pytest.raises(InputError, match="view 1 has none"):
        Detector(rocket).detect([frame, frame])
    with pytest.raises(InputError, match="no view 1"):
        alone.in_view(1)


def fused_scores(*by_view):
    """Of two poses at one place, which every view sees whole. It is sure of an instance there if it scores either."""
    seen = {"": dict.fromkeys(("hidden", "missing", "out_of_view"), np.zeros(2))}
    views = [
        Candidates(None, np.array(scores), np.full(2, 0.98 if max(scores) > 0.01 else 0.001), None, seen, None)
        for scores in by_view
    ]
    return fused(PartCandidates(None, views)).first.scores


@pytest.mark.parametrize("share", [0.48, 0.1])
def test_views_that_all_doubt_the_turn_are_no_surer_of_it_nor_less(share):
    assert fused_scores(*[(share, share)] * 3) == pytest.approx([share] * 2, abs=0.002)


def test_a_view_that_finds_nothing_there_counts_against_both():
    assert fused_scores((0.48, 0.48), (0.48, 0.48), (0.001, 0.0001)).max() < 0.1


def test_one_view_that_shows_the_detail_decides_for_those_that_do_not():
    right, flipped = fused_scores((0.48, 0.48), (0.97, 0.001), (0.48, 0.48))
    assert right > 0.95 and flipped < 0.1
