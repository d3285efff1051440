import os
import shutil
import tempfile
from pathlib import Path

import pytest

# Before NumPy loads: spinning BLAS threads would only slow the kernels down.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# Each worker has one core. The tests of threads ask for more.
if IN_WORKER := "PYTEST_XDIST_WORKER" in os.environ:
    os.environ.setdefault("NUMBA_NUM_THREADS", "1")


def pytest_collection_modifyitems(items):
    """A long test that came last would leave the other cores idle."""
    items.sort(key=lambda item: item.get_closest_marker("slow") is None)


def pytest_configure(config):
    """Workers inherit all this, and so share their prepared parts."""
    if IN_WORKER:
        return
    folder = tempfile.mkdtemp(prefix="posepipe-tests-")
    os.environ["POSEPIPE_CACHE"] = folder
    os.environ["no_proxy"] = "127.0.0.1,localhost"
    for name in ("POSEPIPE_TRACEBACK", "POSEPIPE_TOKEN"):
        os.environ.pop(name, None)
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


@pytest.fixture(scope="session")
def long(piles, tmp_path_factory):
    """24 frames, with neither truth nor targets."""
    root = tmp_path_factory.mktemp("data") / "long_run"
    shutil.copytree(piles / "models", root / "models")
    for scene in range(1, 7):
        shutil.copytree(piles / "test/000001", root / f"test/{scene:06}", ignore=shutil.ignore_patterns("scene_gt*"))
    return root


@pytest.fixture(scope="session")
def reference(long, tmp_path_factory):
    from known import rows, succeed

    succeed("batch", long, "--out", out := tmp_path_factory.mktemp("reference"))
    assert [path.name for path in out.glob("*.csv")] == ["posepipe_longrun-test.csv"]
    assert rows(out)[0] == "scene_id,im_id,obj_id,score,R,t" and len(rows(out)) > 100
    return rows(out)


@pytest.fixture(scope="session")
def pin():
    import staged

    import posepipe

    return posepipe.load_model(staged.pin(), name="pin")


@pytest.fixture(scope="session")
def simulated(tmp_path_factory):
    """Makes a BOP dataset of five rockets with further flags of `simulate`, once for each set of flags."""
    from functools import cache

    from known import DATA, succeed

    @cache
    def make(*flags):
        folder, sensor = tmp_path_factory.mktemp("data") / "rockets", ("--sensor", "structured-light")
        succeed("simulate", DATA / "rocket.ply", "--out", folder, "--instances", 5, *sensor, *flags)
        return folder

    return make


@pytest.fixture(scope="module")
def browser():
    """For one module at a time, since Playwright holds the thread's event loop."""
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not installed")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=["--disable-quic", "--no-proxy-server"])


@pytest.fixture
def page(browser):
    """An error in one of its scripts fails the test."""
    opened, errors = browser.new_page(viewport={"width": 1400, "height": 900}), []
    opened.on("pageerror", lambda error: errors.append(error))
    opened.set_default_timeout(120_000)
    yield opened
    opened.close()
    assert not errors


@pytest.fixture(scope="session")
def service():
    """The address of a service for the rocket, with the sample's camera."""
    from known import CAMERA_FILE, DATA
    from served import serving

    with serving("--set", f"parts=[{DATA / 'rocket.ply'}]", "--set", f"camera={CAMERA_FILE}") as address:
        yield address


@pytest.fixture(scope="session")
def bare_service():
    """That of one with no configuration, which needs the token `served.TOKEN`."""
    from served import TOKEN, serving

    with serving("--token", TOKEN) as address:
        yield address
