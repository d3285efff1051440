import json
import os

import numpy as np
import pytest
from known import SAMPLE, spawn, succeed

# Whatever imported one of these would fail.
WITHOUT_INTERNALS = """
import sys
sys.modules.update(dict.fromkeys(f"posepipe.compute.{name}" for name in ("linking", "quick_cache", "work_queue")))
"""


@pytest.mark.slow
def test_numbas_public_interface_gives_the_same_poses(tmp_path):
    (tmp_path / "sitecustomize.py").write_text(WITHOUT_INTERNALS)
    settings = {"POSEPIPE_PLAIN_NUMBA": "1", "PYTHONPATH": str(tmp_path), "POSEPIPE_CACHE": str(tmp_path)}
    done = spawn("detect", *SAMPLE, "--json", env=os.environ | settings)
    assert done.returncode == 0, done.stderr
    plain, usual = (
        sorted(document["detections"], key=lambda one: one["t"])
        for document in (json.loads(done.stdout), succeed("detect", *SAMPLE, "--json"))
    )
    assert len(plain) == len(usual) == 3
    for key, limit in (("score", 1e-3), ("R", 1e-3), ("t", 0.02)):
        assert np.allclose([one[key] for one in plain], [one[key] for one in usual], rtol=0, atol=limit)
