"""What an earlier release wrote still opens. The files in stored/ are never edited."""

import json
import shutil

from known import DATA, ROOT, succeed

from posepipe.io.jobs import load_job

STORED = ROOT / "tests/stored/format1"


def test_a_configuration_with_every_key():
    job = load_job(STORED / "config.yaml")
    assert (job.listed_parts()[0].symmetry.order, job.voting.reference_every, job.seeds) == (6, 8, (0, 1))


def test_a_batch_folder_resumes_and_keeps_its_results(tmp_path):
    out = shutil.copytree(STORED / "batch", tmp_path / "out")
    record = out / "batch.yaml"
    record.write_text(record.read_text().replace("DATASET", json.dumps(str(DATA / "sample"))))
    succeed("batch", DATA / "sample", "--mesh", DATA / "rocket.ply", "--out", out, "--config", record_settings(record))
    stored = json.loads((STORED / "batch/frames/depth.frame.json").read_text())
    assert json.loads((out / "depth.json").read_text()) == stored


def record_settings(record):
    """The folder's own settings as a configuration, since the defaults may have moved on."""
    file = record.parents[1] / "settings.yaml"
    file.write_text(record.read_text().partition("settings:\n")[2])
    return file
