"""Install posepipe into the running Python, and leave its own OpenCV and Open3D as they are.

    python scripts/install_beside.py [EXTRA ...]

pip does not know that another wheel, or a build from source, gives the same module, and would write over it.
"""

import re
import subprocess
import sys
import tomllib
from importlib.util import find_spec
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
MODULES = {"opencv-python-headless": "cv2", "open3d": "open3d", "open3d-cpu": "open3d"}


def main(extras: list[str]) -> None:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    offered = {name: needs for name, needs in project["optional-dependencies"].items() if name != "dev"}
    if unknown := set(extras) - offered.keys():
        sys.exit(f"Error: there is no extra {min(unknown)}. There are: {', '.join(offered)}.")
    kept = {module for module in MODULES.values() if find_spec(module) is not None}
    wanted = project["dependencies"] + [need for extra in extras for need in offered[extra]]
    needs = [need for need in wanted if MODULES.get(re.split(r"[^\w-]", need)[0]) not in kept]
    print(f"Keeping your own {' and '.join(sorted(kept))}." if kept else "Neither OpenCV nor Open3D is installed yet.")
    for arguments in (needs, ["--no-deps", str(ROOT)]):
        if status := subprocess.call([sys.executable, "-m", "pip", "install", *arguments]):
            sys.exit(status)


if __name__ == "__main__":
    main(sys.argv[1:])
