"""Prepared models on disk, as plain arrays. An entry that is damaged or stale is simply not found."""

import dataclasses
import hashlib
import logging
import os
import zlib
from collections.abc import Iterator
from io import BytesIO
from pathlib import Path
from typing import Any, get_args, get_origin

import numpy as np

from posepipe.config import ModelSettings
from posepipe.errors import PosepipeError
from posepipe.io.files import write_atomically
from posepipe.part.model import Model
from posepipe.space import Symmetry
from posepipe.version import source_fingerprint

log = logging.getLogger(__name__)


def cache_folder() -> Path:
    default = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "posepipe")
    return Path(os.environ.get("POSEPIPE_CACHE") or default)


def cache_key(content: bytes, mesh_scale: float, settings: ModelSettings, symmetry: Symmetry | None) -> str:
    digest = hashlib.sha256(content)
    digest.update(repr((source_fingerprint(), float(mesh_scale), settings)).encode())
    for _, array in _flatten(symmetry, ""):
        digest.update(array.tobytes())
    return digest.hexdigest()[:40]


def fetch(key: str) -> Model | None:
    try:
        with np.load(cache_folder() / f"{key}.npz", allow_pickle=False) as archive:
            arrays = {name: archive[name] for name in archive.files}
        return _rebuild(Model, arrays, "") if arrays.pop("checksum") == _checksum(key, arrays) else None
    except Exception as error:  # Whatever is wrong with an entry, preparing the model again mends it.
        log.debug("No usable cache entry %s: %s", key, error)
        return None


def store(key: str, model: Model) -> None:
    arrays: dict[str, Any] = dict(_flatten(model, ""))
    buffer = BytesIO()
    np.savez(buffer, checksum=_checksum(key, arrays), **arrays)
    try:
        write_atomically(cache_folder() / f"{key}.npz", buffer.getvalue())
    except PosepipeError as error:
        log.warning("The prepared model is not cached: %s Set POSEPIPE_CACHE to a writable folder.", error)


def _checksum(key: str, arrays: dict[str, np.ndarray]) -> int:
    total = zlib.crc32(key.encode())
    for name, array in sorted(arrays.items()):
        total = zlib.crc32(array.tobytes(), zlib.crc32(f"{name}{array.shape}{array.dtype}".encode(), total))
    return total


def _fields(kind: Any) -> dict[str, Any]:
    """The fields of a dataclass or a named tuple, with their types; nothing for any other type."""
    if dataclasses.is_dataclass(kind):
        return {field.name: field.type for field in dataclasses.fields(kind)}
    return dict(kind.__annotations__) if hasattr(kind, "_fields") else {}


def _flatten(value: Any, path: str) -> Iterator[tuple[str, np.ndarray]]:
    if type(value) is tuple:
        yield path, np.asarray(len(value))
        for k, item in enumerate(value):
            yield from _flatten(item, f"{path}.{k}")
        return
    fields = _fields(type(value))
    for name in fields:
        yield from _flatten(getattr(value, name), f"{path}.{name}")
    if not fields and value is not None:
        yield path, np.asarray(value)


def _rebuild(kind: Any, arrays: dict[str, np.ndarray], path: str) -> Any:
    if get_origin(kind) is tuple:
        return tuple(_rebuild(get_args(kind)[0], arrays, f"{path}.{k}") for k in range(arrays[path]))
    if fields := _fields(kind):
        return kind(**{name: _rebuild(inner, arrays, f"{path}.{name}") for name, inner in fields.items()})
    array = arrays.get(path)
    return array.item() if array is not None and array.ndim == 0 else array
