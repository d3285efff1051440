"""Real schedulers and workers, on loopback."""

import json
import os
import subprocess
import sys

import pytest
from known import COMMAND, cli, rows, stored, wait_for

distributed = pytest.importorskip("distributed")
LOCAL = ("--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard", "--scheduler-file", "s.json")


class Cluster:
    def __init__(self, folder):
        self.folder, self.processes = folder, []

    def start(self, *arguments, **options):
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL, "cwd": self.folder}
        self.processes.append(subprocess.Popen(arguments, text=True, **quiet | options))
        return self.processes[-1]

    def open(self):
        self.scheduler = self.start(sys.executable, "-m", "dask", "scheduler", "--port", "0", *LOCAL)
        file = self.folder / "s.json"
        wait_for(lambda: file.exists() and file.read_text().endswith("}"))
        self.address = json.loads(file.read_text())["address"]

    def workers(self, count, **options):
        documented = ("--nthreads", "1", "--memory-limit", "0")
        command = (sys.executable, "-m", "dask", "worker", "--no-nanny", *documented, *LOCAL)
        started = [self.start(*command, **options) for _ in range(count)]
        with distributed.Client(self.address) as client:
            client.wait_for_workers(count, timeout=100)
        return started

    def batch(self, dataset, out):
        return self.start(*COMMAND, "batch", dataset, "--out", out, "--scheduler", self.address, stderr=subprocess.PIPE)


@pytest.fixture
def cluster(tmp_path):
    made = Cluster(tmp_path)
    try:
        made.open()
        yield made
    finally:
        for process in made.processes:
            process.kill()
            process.communicate()


def test_a_cluster_that_loses_a_worker_gives_the_same_poses(cluster, long, reference, tmp_path):
    workers, run = cluster.workers(2), cluster.batch(long, out := tmp_path / "out")
    wait_for(lambda: len(stored(out)) >= 4 or run.poll() is not None)
    workers[0].kill()
    assert len(stored(out)) < 24 and run.wait(200) == 0
    assert rows(out) == reference


def test_a_worker_with_another_posepipe_is_refused(cluster, piles, tmp_path):
    (other := tmp_path / "site/posepipe").mkdir(parents=True)
    (other / "__init__.py").touch()
    (other / "version.py").write_text("__version__ = '9.9'\ndef source_fingerprint(): return 'other'\n")
    cluster.workers(1, env=os.environ | {"PYTHONPATH": str(other.parent)})
    result = cli("batch", piles, "--out", tmp_path / "out", "--scheduler", cluster.address)
    assert result.returncode == 1 and "has posepipe 9.9" in result.stderr and not stored(tmp_path / "out")


def test_waiting_for_a_worker_and_losing_the_scheduler_are_said_plainly(cluster, piles, tmp_path):
    run = cluster.batch(piles, tmp_path / "out")
    assert any("waiting, since the scheduler has no workers" in line for line in run.stderr)
    cluster.scheduler.kill()
    rest = run.stderr.read()
    assert run.wait(100) == 1 and "The cluster was lost" in rest and "Traceback" not in rest
