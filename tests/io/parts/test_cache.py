import os
import pickle
from pathlib import Path

import numpy as np
import pytest
from known import DATA, poses_of

import posepipe
from posepipe import Detector
from posepipe.io.parts import models


def test_cache_is_used_by_content_and_rebuilt_when_damaged(tmp_path, monkeypatch, frame):
    monkeypatch.setenv("POSEPIPE_CACHE", str(tmp_path / "cache"))
    prepared, prepare = [], models.prepare_model
    monkeypatch.setattr(models, "prepare_model", lambda *given: prepared.append(1) or prepare(*given))
    (copy := tmp_path / "copy.ply").write_bytes((DATA / "rocket.ply").read_bytes())
    fresh, cached = posepipe.load_model(DATA / "rocket.ply"), posepipe.load_model(copy)
    assert (len(prepared), cached.name, cached.symmetry.name) == (1, "copy", "cyclic 3")
    assert np.array_equal(*(poses_of(Detector(model).detect(frame)).as_matrix() for model in (fresh, cached)))

    class Payload:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "unpickled"),)

    (entry,) = (tmp_path / "cache").iterdir()
    whole = entry.read_bytes()
    for count, damaged in enumerate([whole[:999], whole[:90_000] + b"?!" + whole[90_002:], pickle.dumps(Payload())], 2):
        entry.write_bytes(damaged)
        assert posepipe.load_model(copy).diameter == fresh.diameter and len(prepared) == count
    assert not Path(tmp_path / "unpickled").exists()
    assert posepipe.load_model(copy, mesh_scale=2).diameter == pytest.approx(2 * fresh.diameter)
