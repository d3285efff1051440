import csv
import json
import shutil

from known import succeed


def test_an_experiment_compares_its_grid_and_keeps_names_as_text(piles, tmp_path):
    name = "=$x_$<img src=x onerror=document.title=1>"
    shutil.copytree(piles, tmp_path / name)
    grid = {"modes.metric": ["proposed", "se3"], "verification.max_instances": [1, None]}
    (tmp_path / "e.yaml").write_text(json.dumps({"datasets": [name], "grid": grid, "seeds": [0, 1], "out": "out"}))
    assert "se3" in succeed("run", tmp_path / "e.yaml").stdout
    table = list(csv.DictReader((tmp_path / "out/comparison.csv").open()))
    assert [row["dataset"] for row in table] == ["'" + name] * 4
    assert float(table[0]["AP"]) < 0.3 < 0.85 < float(table[1]["AP"])
    page = (tmp_path / "out/report.html").read_text()
    assert "<img src=x" not in page and "&lt;img src=x" in page
