import os
import shutil
import tempfile
from pathlib import Path

import pytest

# Before NumPy loads: spinning BLAS threads would only slow the kernels down.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def pytest_configure(config):
    folder = tempfile.mkdtemp(prefix="posepipe-tests-")
    os.environ["POSEPIPE_CACHE"] = folder
    os.environ.pop("POSEPIPE_TRACEBACK", None)
    config.add_cleanup(lambda: shutil.rmtree(folder, ignore_errors=True))


@pytest.fixture
def random():
    import numpy as np

    return np.random.default_rng(0)


@pytest.fixture(scope="session")
def test_data():
    if not os.environ.get("POSEPIPE_TEST_DATA"):
        pytest.skip("POSEPIPE_TEST_DATA is not set")
    return Path(os.environ["POSEPIPE_TEST_DATA"])


@pytest.fixture(scope="session")
def open3d():
    from posepipe.errors import PosepipeError
    from posepipe.geometry.open3d_import import import_open3d

    try:
        return import_open3d("This test")
    except PosepipeError as error:
        pytest.skip(str(error))


@pytest.fixture(scope="session")
def rocket():
    from known import DATA

    import posepipe

    return posepipe.load_model(DATA / "rocket.ply")


@pytest.fixture(scope="session")
def frame():
    from known import CAMERA_FILE, DEPTH_FILE

    import posepipe

    return posepipe.load_depth(DEPTH_FILE, CAMERA_FILE)


@pytest.fixture(scope="session")
def scene(frame):
    from posepipe import Config, stages

    return stages.prepare_scene(frame, Config().scene)


@pytest.fixture(scope="session")
def piles(tmp_path_factory):
    """A small simulated BOP dataset of rockets."""
    from known import DATA, succeed

    folder = tmp_path_factory.mktemp("data") / "rockets"
    succeed("simulate", DATA / "rocket.ply", "--out", folder, "--frames", 4, "--instances", 6)
    return folder
