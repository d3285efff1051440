import numpy as np
import pytest
import staged
from known import assert_same_poses, poses_of
from staged import at, copies, four_pins, in_world, leaning, lid, seen_from

from posepipe import InputError, Poses, Tracker, load_model


def ids_of(model, found, true):
    """For each true pose the id of its detection, or None."""
    apart = model.space.pairwise(true, poses_of(found))
    return [found[row.argmin()].id if row.min() < 0.03 * model.diameter else None for row in apart]


@pytest.mark.parametrize(("known", "pace"), [(True, 0.25), (False, 0.02)])
def test_ids_and_matrices_are_steady_under_a_moving_camera(known, pace, pin):
    """When its motion is known, a camera may move further than ICP reaches."""
    tracker, true, ids, turns = Tracker(pin), four_pins(), set(), []
    for k in range(14):
        place = leaning(pace * k, (0, 0, 1))
        found = tracker.update(
            seen_from(place, copies(staged.pin(), true), k, **({} if known else {"world_from_camera": None}))
        )
        assert len(found) == 4
        ids.add(tuple(ids_of(pin, found, place @ true)))
        turns.append((place.inverse() @ poses_of(sorted(found, key=lambda one: one.id))).rotation)
    assert len(ids) == 1 and sorted(*ids) == [1, 2, 3, 4]
    assert np.abs(np.diff(turns, axis=0)).max() < 0.05


def test_what_is_hidden_comes_back_what_has_gone_is_dropped_and_what_is_new_is_found(pin):
    tracker, true = Tracker(pin), four_pins()

    def see(shown, *others):
        found = tracker.update(seen_from(leaning(0), [*copies(staged.pin(), true[shown]), *others]))
        assert_same_poses(pin, in_world(found), true[[k for k in shown if not (others and k == 2)]])
        return ids_of(pin, found, true)

    a, b, c, _ = see([0, 1, 2])
    for _ in range(5):
        assert see([0, 1, 2], lid(55, 36, 90)) == [a, b, None, None]
    assert see([0, 1, 2]) == [a, b, c, None]
    for _ in range(3):
        assert see([1, 2]) == [None, b, c, None]
    again, *same, new = see([0, 1, 2, 3])
    assert same == [b, c] and {again, new} == {4, 5}


def test_a_part_on_a_belt_keeps_its_id(pin):
    tracker = Tracker(pin)
    for k in range(10):
        true = Poses.concatenate([at(-90 + 18 * k, 0, 8, 1.2 + 0.05 * k, staged.LYING)])
        assert ids_of(pin, tracker.update(staged.pictured(copies(staged.pin(), true))), true) == [1]


def test_a_spin_that_only_a_keyway_shows_is_followed():
    mesh = staged.keyed_ring()
    tracker = Tracker(ring := load_model(mesh))
    for k in range(8):
        true = Poses.concatenate([at(0, 0, 7, 0.3 * k)])
        found = tracker.update(seen_from(leaning(0), copies(mesh, true), k))
        assert ids_of(ring, found, true) == [1]


def test_a_part_that_is_put_down_while_an_arm_moves_is_soon_found(pin):
    tracker, true, counts = Tracker(pin), four_pins(), []
    for k in range(8):
        shown = copies(staged.pin(), true[: 1 + (k >= 2)])
        counts.append(len(tracker.update(seen_from(leaning(0), [*shown, lid(-90 + 25 * k, 60, 50)], k))))
    assert counts[:2] == [1, 1] and counts[-2:] == [2, 2]


def test_an_empty_sequence_and_a_list_of_frames(pin):
    tracker, empty = Tracker(pin), staged.pictured([])
    assert all(not (found := tracker.update(empty)) and "pin" in found.reasons for _ in range(3))
    with pytest.raises(InputError, match="one DepthMap"):
        tracker.update([empty])
