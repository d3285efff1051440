"""Opening files with clear errors, and writing them whole or not at all."""

import errno
import json
import os
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from posepipe.errors import InputError, PosepipeError

PathLike = str | os.PathLike[str]

MAX_BYTES = 1 << 30


def checked_file(path: PathLike, limit: float = MAX_BYTES) -> Path:
    """The path of a readable file that is neither empty nor over `limit` bytes."""
    file = Path(path).expanduser()
    with reading(file):
        if file.is_dir():
            raise InputError("this is a folder; a file is needed.")
        if not file.is_file():
            raise InputError("no such file.")
        size = file.stat().st_size
        if size == 0:
            raise InputError("the file is empty.")
        if size > limit:
            raise InputError(
                f"the file has {size / 2**20:,.0f} MB, over the limit of {limit / 2**20:,.0f} MB for its kind."
            )
        file.open("rb").close()
    return file


@contextmanager
def reading(path: PathLike | None, kind: str = "") -> Iterator[None]:
    """Put the file's name before any error. With `kind`, so do a parser's own exceptions become one of ours.

    Those do not tell a damaged file from a variant of the format that the parser does not know.
    """
    if path is None:
        yield
        return
    name = os.fspath(path)
    try:
        yield
    except InputError as error:
        if str(error).startswith(name):
            raise
        raise InputError(f"{name}: {error}") from None
    except OSError as error:
        raise InputError(f"{name}: cannot be read ({error.strerror or error}).") from None
    except MemoryError:
        raise InputError(f"{name}: too large for the memory that is available.") from None
    except Exception as error:
        if not kind or isinstance(error, PosepipeError):
            raise
        cause = f"{error} is missing" if isinstance(error, KeyError) else " ".join(str(error).split())[:160]
        raise InputError(
            f"{name}: this is no {kind} that posepipe can read ({cause}). "
            "Check that it is whole, or export it in another form."
        ) from None


def check_format(stored: int, newest: int) -> None:
    """Refuse a file that a later release wrote."""
    if stored > newest:
        raise InputError(f"format {stored} is newer than this posepipe reads ({newest}). Upgrade posepipe.")


def make_folder(path: PathLike) -> Path:
    folder = Path(path).expanduser()
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        cause = "a file has that name" if isinstance(error, FileExistsError) else error.strerror
        raise InputError(f"{folder}: cannot make this folder ({cause}).") from None
    if not os.access(folder, os.W_OK):
        raise InputError(f"{folder}: cannot write to this folder (permission denied).")
    return folder


def write_atomically(path: Path, content: bytes | str) -> None:
    """A reader, or a crash, sees the old file or the new one, never a part."""
    write_together({path: content})


def write_together(files: Mapping[Path, bytes | str]) -> None:
    """No file is replaced until all are on the disk, so a failure leaves the old ones, which belong together."""
    staged: dict[Path, Path] = {}
    try:
        for path, content in files.items():
            if path.is_dir():
                raise IsADirectoryError(errno.EISDIR, "a folder has that name")
            staged[path] = make_folder(path.parent) / f".{uuid.uuid4().hex}.tmp"
            with staged[path].open("wb") as file:
                file.write(content.encode(errors="backslashreplace") if isinstance(content, str) else content)
                file.flush()
                os.fsync(file.fileno())
        for path, temporary in staged.items():
            temporary.replace(path)
    except OSError as error:
        raise PosepipeError(f"{path}: cannot be written ({error.strerror}).") from None
    finally:
        for temporary in staged.values():
            temporary.unlink(missing_ok=True)


def encode_json(data: Any) -> str:
    return json.dumps(data, indent=1, allow_nan=False) + "\n"


def write_json(path: Path, data: Any) -> None:
    write_atomically(path, encode_json(data))


def write_image(path: Path, image: Any) -> None:
    """Colour images are RGB."""
    write_atomically(path, encode_image(image, path.suffix))


def encode_image(image: Any, suffix: str) -> bytes:
    import cv2

    return cv2.imencode(suffix, cv2.cvtColor(image, cv2.COLOR_RGB2BGR) if image.ndim == 3 else image)[1].tobytes()


def files_in(folder: Path, suffixes: frozenset[str]) -> list[Path]:
    """The folder's visible files with one of these suffixes in any letter case, sorted."""
    with reading(folder):
        return sorted(p for p in folder.iterdir() if p.suffix.lower() in suffixes and p.is_file() and p.name[0] != ".")
