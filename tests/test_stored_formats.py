"""What an earlier release wrote still opens. The files in stored/ are never edited."""

import json
import shutil

import pytest
from known import DATA, ROOT, refused, succeed

from posepipe import __version__
from posepipe.io.jobs import load_job
from posepipe.io.text import read_json

STORED = ROOT / "tests/stored/format1"


def test_a_configuration_with_every_key():
    job = load_job(STORED / "config.yaml")
    assert (job.listed_parts()[0].symmetry.order, job.voting.reference_every, job.seeds) == (6, 8, (0, 1))


def begun(name, folder):
    """A batch folder of 0.1.0, and the command that began it. A second frame is still to be searched."""
    frames, out = shutil.copytree(DATA / "sample", folder / "frames"), shutil.copytree(STORED / name, folder / "out")
    shutil.copy(frames / "depth.png", frames / "later.png")
    edit(out / "batch.yaml", "DATASET", json.dumps(str(frames)))
    return out, ("batch", frames, "--mesh", DATA / "rocket.ply", "--out", out)


def edit(file, old, new):
    assert old in file.read_text()
    file.write_text(file.read_text().replace(old, new))


@pytest.mark.parametrize(("name", "flags"), [("batch", ()), ("fast_batch", ("--config", "fast", "--set", "seed=2"))])
def test_a_batch_folder_goes_on_with_the_same_command_and_names_its_releases(name, flags, tmp_path):
    out, command = begun(name, tmp_path)
    said = succeed(*command, *flags).stderr
    assert read_json(out / "depth.json") == read_json(STORED / name / "frames/depth.frame.json")
    assert len(read_json(out / "later.json")["detections"]) == 3
    assert read_json(out / "frames/later.frame.json")["version"] == __version__
    mixture = f"1 by posepipe 0.1.0 and 1 by posepipe {__version__}"
    assert mixture in said and mixture in (out / "report.html").read_text()


def test_it_keeps_its_own_settings_after_defaults_changed_and_keys_were_added(tmp_path):
    out, command = begun("batch", tmp_path)
    edit(out / "batch.yaml", "max_instances: null", "max_instances: 2")
    edit(out / "batch.yaml", "    flips: true\n", "")
    edit(out / "batch.yaml", "  mask: None\n", "")
    assert "verification.max_instances=2" in succeed(*command).stderr
    assert len(read_json(out / "later.json")["detections"]) == 2


def test_it_goes_on_after_the_shipped_file_that_began_it_was_tuned(tmp_path):
    out, command = begun("fast_batch", tmp_path)
    edit(out / "batch.yaml", "max_instances: 8", "max_instances: 1")
    succeed(*command, "--config", "fast", "--set", "seed=2")
    assert len(read_json(out / "later.json")["detections"]) == 1


@pytest.mark.parametrize(
    "flags", [("--set", "seed=5"), ("--min-score", 0.9), ("--config", "fast"), ("--depth-scale", 1)]
)
def test_another_command_is_still_refused(flags, tmp_path):
    out, command = begun("batch", tmp_path)
    assert "other settings" in refused(*command, *flags)
    assert not (out / "frames/later.frame.json").exists()
