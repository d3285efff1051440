import os
import subprocess
import sys

import pytest

from posepipe.compute.numba_version import USES_INTERNALS

PROGRAM = """
import errno, logging, numba.core.caching as caching

def fail(*_):
    raise OSError(errno.{code}, "no luck")

logging.basicConfig()
caching.{step} = fail
from posepipe.compute.jit import kernel

def double(x):
    return 2 * x

double.__module__ = "posepipe"
print(kernel(double)(21))
"""


QUICK_CACHE = pytest.mark.skipif(not USES_INTERNALS, reason="numba's own cache does not survive a full disk")


@pytest.mark.parametrize(
    ("code", "step"),
    [
        pytest.param("ENOSPC", "IndexDataCacheFile._save_data", marks=QUICK_CACHE),
        ("EROFS", "_CacheLocator.ensure_cache_path"),
    ],
)
def test_a_full_or_read_only_disk_costs_only_the_cache_and_says_so(code, step, tmp_path):
    (tmp_path / "program.py").write_text(PROGRAM.format(code=code, step=step))
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    result = subprocess.run([sys.executable, tmp_path / "program.py"], capture_output=True, text=True, env=environment)
    assert result.stdout == "42\n" and result.stderr.count("cannot be kept") == 1
    assert not list(tmp_path.rglob("*.nbi"))
