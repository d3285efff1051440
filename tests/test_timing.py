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
    # The block takes 2 s, in which one call votes for 3 s and the other seeks modes for 1 s.
    monkeypatch.setattr(timing.time, "perf_counter", iter([10.0, 0.0, 3.0, 0.0, 1.0, 12.0]).__next__)
    monkeypatch.setattr(timing, "together", lambda *tasks: [task() for task in tasks])
    with timing.stopwatch() as seconds:
        results = timing.side_by_side(lambda stage, value: timing.timed(stage)(str)(value), ["voting", "modes"], [1, 2])
    assert results == ["1", "2"]
    assert (seconds["voting"], seconds["modes"], sum(seconds.values())) == (1.5, 0.5, 2.0)
