"""The table of the file formats that are read, and reading a file by it."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from posepipe.errors import InputError
from posepipe.geometry.clouds import Cloud
from posepipe.geometry.mesh import Mesh
from posepipe.io.files import PathLike, checked_file, files_in, reading
from posepipe.io.parts.gltf import buffer_files, read_gltf
from posepipe.io.parts.ply import read_ply_mesh, read_ply_scan
from posepipe.io.parts.step import read_step
from posepipe.io.parts.stl import read_stl
from posepipe.io.parts.text_meshes import read_obj, read_off
from posepipe.io.parts.threemf import read_3mf
from posepipe.io.sensors.arrays import METADATA_ENDING, metadata_files, read_npy, read_npz, read_raw
from posepipe.io.sensors.bags import is_bag_folder, read_bag
from posepipe.io.sensors.exr import read_exr
from posepipe.io.sensors.images import read_image
from posepipe.io.sensors.pcd import read_pcd
from posepipe.io.sensors.stored import Choice, Stored
from posepipe.io.sensors.tables import read_csv, read_xyz


class Format(NamedTuple):
    """A format, with a reader for each thing that it can hold.

    An `image` reader is told whether depth or a mask is wanted. A `cloud` serves as a frame or as a part,
    and a `frame` only as a frame. `others` lists the files that belong to one of this format.
    A folder's `rare` files are taken only if it has no others, since they often lie there for another purpose.
    """

    name: str
    suffixes: tuple[str, ...]
    image: Callable[[Path, str], np.ndarray] | None = None
    cloud: Callable[[Path], Cloud] | None = None
    frame: Callable[[Path], Stored] | None = None
    recording: Callable[[Path, Choice], Stored] | None = None
    mesh: Callable[[Path], Mesh] | None = None
    others: Callable[[Path], list[Path]] | None = None
    rare: bool = False

    @property
    def holds_frames(self) -> bool:
        return any((self.image, self.cloud, self.frame, self.recording))

    @property
    def holds_parts(self) -> bool:
        return any((self.mesh, self.cloud))


BAG = Format("ROS bag", (".bag", ".db3", ".mcap"), recording=read_bag, rare=True)
FORMATS = (
    Format("PNG", (".png",), image=read_image),
    Format("PGM", (".pgm",), image=read_image),
    Format("PFM", (".pfm",), image=read_image, rare=True),
    Format("TIFF", (".tif", ".tiff"), image=read_image),
    Format("EXR", (".exr",), image=read_exr),
    Format("NPY", (".npy",), image=read_npy),
    Format("NPZ", (".npz",), image=read_npz),
    Format("RAW", (".raw",), frame=read_raw, others=metadata_files, rare=True),
    Format("CSV", (".csv",), frame=read_csv, rare=True),
    BAG,
    Format("PCD", (".pcd",), cloud=read_pcd),
    Format("XYZ", (".xyz", ".xyzn", ".xyzrgb"), cloud=read_xyz),
    Format("PLY", (".ply",), cloud=read_ply_scan, mesh=read_ply_mesh),
    Format("STL", (".stl",), mesh=read_stl),
    Format("OBJ", (".obj",), mesh=read_obj),
    Format("OFF", (".off",), mesh=read_off),
    Format("GLB", (".glb",), mesh=read_gltf, others=buffer_files),
    Format("glTF", (".gltf",), mesh=read_gltf, others=buffer_files, rare=True),
    Format("3MF", (".3mf",), mesh=read_3mf, rare=True),
    Format("STEP", (".step", ".stp"), mesh=read_step),
)
IMAGE_SUFFIXES = frozenset(suffix for kind in FORMATS if kind.image for suffix in kind.suffixes)
PICTURE_SUFFIXES = frozenset({".jpg", ".jpeg", ".bmp", ".gif", ".webp"})
SWAPPED = "Are the arguments swapped? The order is MESH DEPTH."


def format_of(path: Path) -> Format | None:
    return (
        BAG if is_bag_folder(path) else next((kind for kind in FORMATS if path.suffix.lower() in kind.suffixes), None)
    )


def checked_frame_file(path: PathLike) -> Path:
    """A recording is read a frame at a time, so it may have any size."""
    file = Path(path).expanduser()
    if is_bag_folder(file):
        return file
    return checked_file(file, math.inf) if format_of(file) is BAG else checked_file(file)


def checked_mesh_file(path: PathLike) -> Path:
    file = checked_file(path)
    kind = format_of(file)
    if kind is not None and kind.holds_parts:
        return file
    if kind is not None or file.suffix.lower() in PICTURE_SUFFIXES:
        raise InputError(f"{file} is an image, where a mesh is expected. {SWAPPED}")
    raise InputError(f"{file}: unknown kind of mesh. Use {', '.join(f.name for f in FORMATS if f.holds_parts)}.")


def read_frame(file: Path, choice: Choice) -> Stored:
    kind = format_of(file)
    if file.suffix.lower() in PICTURE_SUFFIXES:
        raise InputError(
            f"{file} is an 8-bit colour or grey picture, not a depth map. Use the sensor's 16-bit or float depth."
        )
    if kind is None:
        known = ", ".join(f.name for f in FORMATS if f.holds_frames)
        raise InputError(f"{file}: unknown kind of depth file. Use {known}.")
    with reading(file, f"{kind.name} file"):
        if kind.recording:
            return kind.recording(file, choice)
        if choice != Choice():
            raise InputError("--topic and --frame choose from a ROS bag, and this is none.")
        if kind.image:
            return Stored(kind.image(file, "depth"))
        if kind.cloud:
            return Stored(kind.cloud(file))
        if kind.frame:
            return kind.frame(file)
    raise InputError(f"{file} is a mesh, where a depth map is expected. {SWAPPED}")


def read_part(file: Path) -> Mesh:
    """A checked mesh file's vertices and faces as stored. A cloud has no faces."""
    kind = format_of(file)
    assert kind is not None
    with reading(file, f"{kind.name} file"):
        if kind.mesh:
            return kind.mesh(file)
        assert kind.cloud is not None
        return Mesh(kind.cloud(file).points.reshape(-1, 3), np.empty((0, 3), np.int64))


def files_of(file: Path) -> list[Path]:
    """The file, and any others that its content depends on."""
    kind = format_of(file)
    if file.is_dir():
        return sorted(path for path in file.iterdir() if path.is_file())
    with reading(file, f"{kind.name} file" if kind else ""):
        return [file, *(kind.others(file) if kind and kind.others else ())]


def read_picture(file: Path, role: str) -> np.ndarray:
    """The values of a mask or a colour image, which may have any image's suffix."""
    kind = format_of(file)
    return (kind.image if kind and kind.image else read_image)(file, role)


def frames_in(folder: Path, ignored: Callable[[Path], bool]) -> list[Path]:
    return _found_in(
        folder, [f for f in FORMATS if f.holds_frames], lambda p: ignored(p) or p.name.endswith(METADATA_ENDING)
    )


def meshes_in(folder: Path) -> list[Path]:
    return _found_in(folder, [kind for kind in FORMATS if kind.mesh], lambda _: False)


def _found_in(folder: Path, kinds: list[Format], ignored: Callable[[Path], bool]) -> list[Path]:
    for rare in (False, True):
        suffixes = frozenset(suffix for kind in kinds if kind.rare == rare for suffix in kind.suffixes)
        if found := [path for path in files_in(folder, suffixes) if not ignored(path)]:
            return found
    return []
