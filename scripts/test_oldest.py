"""Run the tests on the oldest release of each dependency that pyproject.toml admits.

    python3.11 scripts/test_oldest.py [PYTEST ARGUMENT ...]

The environment is kept in out/oldest. The oldest releases have wheels only for the oldest Python that is admitted.
"""

import os
import subprocess
import sys
import tomllib
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
ENVIRONMENT = ROOT / "out/oldest"


def main(arguments: list[str]) -> None:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    extras = [need for name, needs in project["optional-dependencies"].items() if name != "dev" for need in needs]
    oldest = [need.replace(">=", "==", 1) for need in project["dependencies"] + extras]
    venv.create(ENVIRONMENT, with_pip=True)
    install = [ENVIRONMENT / "bin/python", "-m", "pip", "install", "--quiet", *oldest, "--editable", f"{ROOT}[dev]"]
    for command in (install, [ROOT / "scripts/test", *arguments]):
        if status := subprocess.call(command, env=os.environ | {"POSEPIPE_VENV": str(ENVIRONMENT)}):
            sys.exit(status)


if __name__ == "__main__":
    main(sys.argv[1:])
