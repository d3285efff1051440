"""Installing beside a user's own builds, with the real pip and no index."""

import os
import subprocess
import sysconfig
import venv
from pathlib import Path

import pytest
from known import ROOT

OWN = ("opencv", "cv2", "open3d")


def test_a_users_own_opencv_and_open3d_are_left_alone(tmp_path):
    pytest.importorskip("pip")
    venv.create(tmp_path, symlinks=True)
    site = next(tmp_path.glob("lib/*/site-packages"))
    # Everything else is there already. A build from source leaves a module that pip has no record of.
    for path in Path(sysconfig.get_path("purelib")).iterdir():
        if not any(name in path.name.lower() for name in (*OWN, "posepipe")):
            (site / path.name).symlink_to(path)
    for name in ("cv2", "open3d"):
        (site / f"{name}.py").write_text("# Built by hand\n")
    offline = {"PIP_NO_INDEX": "1", "PIP_NO_BUILD_ISOLATION": "0", "PIP_FIND_LINKS": "", "PIP_CONFIG_FILE": os.devnull}

    def run(*arguments):
        options = {"capture_output": True, "text": True, "cwd": tmp_path, "env": os.environ | offline}
        return subprocess.run([tmp_path / "bin/python", *arguments], **options)

    assert "No matching distribution found for open" in run("-m", "pip", "install", "--dry-run", ROOT).stderr
    result = run(ROOT / "scripts/install_beside.py")
    assert result.returncode == 0 and "Keeping your own cv2 and open3d" in result.stdout, result.stderr
    assert not [path for path in site.iterdir() if path.is_dir() and path.name.startswith(OWN)]
    assert str(site) in run("-c", "import posepipe; print(posepipe.__file__)").stdout
    assert "detect" in run("-m", "posepipe", "--help").stdout
