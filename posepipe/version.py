"""What identifies this copy of posepipe."""

import zlib
from functools import cache
from pathlib import Path

__version__ = "0.3.0"
# Every file that holds a kernel or a helper of one, or that shapes a prepared model.
FINGERPRINTED = (
    *(
        f"{folder}/**/*.py"
        for folder in ("space", "compute", "geometry", "part", "scene", "stages", "color", "picking")
    ),
    "io/parts/*.py",
    "io/sensors/pcd.py",
    "io/sensors/tables.py",
)


@cache
def source_fingerprint() -> str:
    """Changes with the version, and with the code that prepares models or is compiled. Caches are keyed by it."""
    package, total = Path(__file__).parent, zlib.crc32(__version__.encode())
    for pattern in FINGERPRINTED:
        for file in sorted(package.glob(pattern)):
            total = zlib.crc32(file.read_bytes(), total)
    return f"{total:08x}"
