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
