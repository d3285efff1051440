from itertools import count

from posepipe import timing


def test_a_stage_counts_once_with_all_that_it_calls(monkeypatch):
    monkeypatch.setattr(timing.time, "perf_counter", count().__next__)
    inner = timing.timed("modes")(lambda: "result")
    outer = timing.timed("voting")(inner)
    with timing.stopwatch() as seconds:
        assert outer() == inner() == "result"
    inner()
    assert seconds == {"scene": 0, "voting": 2, "modes": 1, "refinement": 0, "verification": 0}


def test_time_that_threads_spend_side_by_side_is_shared_out(monkeypatch):
    monkeypatch.setattr(timing.time, "perf_counter", iter([10.0, 12.0]).__next__)
    with timing.stopwatch() as seconds, timing.overlapping() as watches:
        watches += [dict.fromkeys(seconds, 0.0) | own for own in ({"voting": 2.0}, {"voting": 1.0, "modes": 1.0})]
    assert (seconds["voting"], seconds["modes"], sum(seconds.values())) == (1.5, 0.5, 2.0)
