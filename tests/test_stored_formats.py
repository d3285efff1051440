"""What an earlier release wrote still opens. The files in stored/ are never edited."""

import json
import shutil

import pytest
from known import DATA, ROOT, SAMPLE, assert_same_poses, poses_of, refused, succeed

from posepipe import __version__
from posepipe.io.jobs import load_job
from posepipe.io.results import as_document, from_document
from posepipe.io.text import read_json

STORED, OF_0_2_0 = ROOT / "tests/stored/format1", ROOT / "tests/stored/v0_2_0"


def test_a_configuration_with_every_key():
    job = load_job(STORED / "config.yaml")
    assert (job.listed_parts()[0].symmetry.order, job.voting.reference_every, job.seeds) == (6, 8, (0, 1))


def begun(name, folder, release=STORED):
    """A batch folder, and the command that began it. In one of 0.1.0, a second frame is still to be searched."""
    frames, out = shutil.copytree(DATA / "sample", folder / "frames"), shutil.copytree(release / name, folder / "out")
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


def test_the_poses_of_0_2_0_open_whole_and_can_be_started_from(rocket):
    document = read_json(OF_0_2_0 / "poses.json")
    again = as_document(from_document(document), "xyzw")
    assert all(again[key] == value for key, value in document.items() if key != "detections")
    for new, old in zip(again["detections"], document["detections"], strict=True):
        assert new["xyzw"] == pytest.approx(old["xyzw"]) and new["world"]["t"] == old["world"]["t"]
        assert all(new[key] == old[key] for key in old.keys() - {"xyzw", "world"})
    started = succeed("detect", *SAMPLE, "--start", OF_0_2_0 / "poses.json", "--json")
    assert_same_poses(rocket, poses_of(started), poses_of(document))


def test_the_settings_that_0_2_0_wrote_run_again(rocket):
    (found,) = succeed("run", OF_0_2_0 / "settings.yaml", "--json")["frames"]
    assert_same_poses(rocket, poses_of(found), poses_of(read_json(OF_0_2_0 / "poses.json")))
    assert all("xyzw" in one["world"] for one in found["detections"])


@pytest.mark.parametrize(
    ("name", "flags"),
    [
        ("tracked", ["--track"]),
        ("views", ["--views", 2, "--world-from-camera", "1,0,0,0,0,-1,0,0,0,0,-1,1000,0,0,0,1"]),
    ],
)
def test_a_batch_folder_of_0_2_0_is_reported_as_it_was_stored(name, flags, tmp_path):
    out, command = begun(name, tmp_path, OF_0_2_0)
    assert "2 of 2 frames are already" in succeed(*command, *flags).stderr
    for frame in ("depth", "later"):
        stored = read_json(OF_0_2_0 / name / f"frames/{frame}.frame.json")
        assert read_json(out / f"{frame}.json")["detections"] == stored["detections"] != []
