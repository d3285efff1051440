"""STL files, binary or text."""

import logging
from io import BytesIO
from pathlib import Path

import numpy as np

from posepipe.errors import InputError
from posepipe.geometry.mesh import Mesh, check_face_count, join
from posepipe.io.limits import CUT_SHORT
from posepipe.io.text import tidy_lines

HEADER, FACE = 84, 50


def read_stl(file: Path) -> Mesh:
    import trimesh

    logging.getLogger("trimesh").setLevel(logging.CRITICAL)
    data = file.read_bytes()
    faces = int.from_bytes(data[HEADER - 4 : HEADER], "little")
    # Binary files may start with "solid" too, so the content decides.
    if len(data) != HEADER + FACE * faces and b"facet" in data[:2048].replace(b"\0", b"").lower():
        data = tidy_lines(data, file)
        if b"endsolid" not in data[-1024:].lower():
            raise InputError("the file is cut short: it does not end with 'endsolid'. Copy or export it again.")
    elif len(data) < HEADER + FACE * faces:
        raise InputError(CUT_SHORT)
    else:
        check_face_count(faces)
        data = data[: HEADER + FACE * faces]
    bodies = trimesh.load_scene(BytesIO(data), file_type="stl", process=False).geometry.values()
    solids = [Mesh(np.asarray(body.vertices, float), np.asarray(body.faces)) for body in bodies if len(body.faces)]
    if not solids:
        raise InputError("the file holds no faces; it may be cut short. Copy or export it again.")
    return join(solids)
