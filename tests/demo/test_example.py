from known import succeed


def test_demo_recovers_nine_of_nine(tmp_path):
    result = succeed("demo", "--out", tmp_path)
    assert "Recovered 9 of 9 instances; false poses: 0" in result.stdout and "Simulating" in result.stderr
    scores = succeed("evaluate", tmp_path / "scene", tmp_path / "results.csv", "--json")
    assert (scores["found"], scores["wrong"], scores["ar_mssd"]) == (9, 0, 1)
    assert (tmp_path / "index.html").read_text().count('src="data:image/png') == 3
