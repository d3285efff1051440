import numpy as np

from posepipe.stages.verification.evidence import Footprints
from posepipe.stages.verification.suppression import MAX_SHARED, NO_LEADER, suppress

SIZE = (20, 30)


def footprints_of(masks):
    pixels = [np.flatnonzero(mask).astype(np.int32) for mask in masks]
    return Footprints(np.concatenate(pixels), np.array([len(own) for own in pixels]), np.ones(len(masks), np.int64))


def patch(top, left, side):
    mask = np.zeros(SIZE, bool)
    mask[top : top + side, left : left + side] = True
    return mask


def test_it_keeps_what_a_plain_loop_over_masks_keeps(random):
    for _ in range(30):
        masks = [patch(*random.integers((0, 0, 2), (15, 25, 9))) for _ in range(25)]
        ranked, taken, kept = random.permutation(len(masks)), np.zeros(SIZE, bool), []
        for rank, index in enumerate(ranked):
            if (masks[index] & taken).sum() <= MAX_SHARED * masks[index].sum():
                kept.append(rank)
                taken |= masks[index]
        result = suppress([SIZE], [[footprints_of(masks)]], [(0, index) for index in ranked])
        assert result.kept.tolist() == kept and (result.explained[0] == taken).all()
        assert all((masks[ranked[k]] & masks[ranked[leader]]).any() for k, leader in enumerate(result.leaders))


def test_a_refused_pose_suppresses_nothing():
    footprints, ranked = [[footprints_of([patch(2, 2, 6)] * 3)]], [(0, 0), (0, 1), (0, 2)]
    assert suppress([SIZE], footprints, ranked, lambda _, index: index > 0).leaders.tolist() == [NO_LEADER, 1, 1]


def test_the_view_that_shows_most_of_a_pose_decides():
    small, large, elsewhere = patch(0, 0, 2), patch(10, 10, 8), patch(10, 20, 8)
    by_view = [footprints_of([small, small, patch(5, 5, 2)]), footprints_of([large, elsewhere, large])]
    assert suppress([SIZE] * 2, [by_view], [(0, 0), (0, 1), (0, 2)]).leaders.tolist() == [0, 1, 0]
