import re

from known import ROOT

from posepipe.version import FINGERPRINTED

PACKAGE = ROOT / "posepipe"


def test_no_folder_holds_more_than_fifteen_modules():
    assert max(len(list(init.parent.glob("*.py"))) for init in PACKAGE.rglob("__init__.py")) <= 15


def test_the_caches_key_covers_every_file_with_compiled_code():
    covered = {file for pattern in FINGERPRINTED for file in PACKAGE.glob(pattern)}
    compiled = {
        f for f in PACKAGE.rglob("*.py") if re.search(r"(?m)^@(kernel|allocating|inner|inlined)$", f.read_text())
    }
    assert compiled and compiled <= covered
    assert all(any(PACKAGE.glob(pattern)) for pattern in FINGERPRINTED)


def test_stages_shows_the_method():
    stages = PACKAGE / "stages"
    assert {init.parent.name for init in stages.glob("*/__init__.py")} == {
        "voting",
        "modes",
        "refinement",
        "verification",
    }
    assert len(list(stages.glob("*.py"))) <= 3


def test_only_compute_knows_numba():
    knowing = [f for f in PACKAGE.rglob("*.py") if re.search(r"(?m)^\s*(from|import) (numba|llvmlite)", f.read_text())]
    assert {file.parent.name for file in knowing} == {"compute"}
