"""STEP files, in millimetres whatever unit they state."""

import subprocess
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path

from posepipe.errors import InputError
from posepipe.geometry.mesh import Mesh
from posepipe.io.parts.gltf import read_gltf

# OpenCASCADE prints to standard output and may crash on a damaged file, so it runs in a process of its own.
CONVERT = "import sys, cascadio; cascadio.step_to_glb(sys.argv[1], sys.argv[2], tol_linear=0.02, tol_angular=0.1)"
# The conversion gives glTF, which is in metres.
TO_MILLIMETRES = 1000.0


def read_step(file: Path) -> Mesh:
    if find_spec("cascadio") is None:
        raise InputError("STEP files need an extra. Install it from posepipe's folder with: pip install '.[step]'")
    if b"END-ISO-10303-21" not in file.read_bytes()[-4096:]:
        raise InputError("this is not a whole STEP file: it does not end with END-ISO-10303-21.")
    with tempfile.TemporaryDirectory() as folder:
        converted = Path(folder, "part.glb")
        subprocess.run([sys.executable, "-P", "-c", CONVERT, file, converted], capture_output=True, check=False)
        if not converted.exists():
            raise InputError("the STEP file holds no solid that could be read.")
        return read_gltf(converted).moved(scale=TO_MILLIMETRES)
