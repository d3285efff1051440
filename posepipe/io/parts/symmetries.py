"""Declared symmetries: as text on the command line, as keys in YAML, and as BOP's models_info entries."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from posepipe.config.checking import SettingError, Settings, bounded
from posepipe.errors import InputError
from posepipe.io.sensors.cameras.fields import numbers_in
from posepipe.part.model import Model
from posepipe.space import Poses, Symmetry
from posepipe.space.groups import MAX_ORDER
from posepipe.space.rotations import rotation_angle, unit

Axis = Literal["x", "y", "z"] | tuple[float, float, float]
Matrix = tuple[float | tuple[float, ...], ...]


@dataclass(frozen=True)
class SymmetrySpec(Settings):
    """A symmetry about the part's centre. `finite` is cyclic with `order`, or the group that `transforms` generate."""

    class_: Literal["auto", "none", "finite", "cyclic", "dihedral", "revolution", "revolution_flip", "spherical"] = (
        "finite"
    )
    order: int | None = bounded(None, 1, MAX_ORDER)
    axis: Axis = "z"
    flip_axis: Axis | None = None
    transforms: tuple[Matrix, ...] | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self.as_symmetry()

    def as_symmetry(self) -> Symmetry | None:
        """None asks for the symmetry to be found."""
        kind, turns = self.class_, self.class_ in ("finite", "cyclic", "dihedral")
        unused = {
            "order": not turns or self.transforms,
            "flip_axis": kind != "dihedral",
            "transforms": kind != "finite",
        }
        for key in (key for key in unused if unused[key] and getattr(self, key) is not None):
            raise SettingError(
                key, f"does not go with the class {kind}{' and transforms' if key == 'order' and turns else ''}."
            )
        if turns and self.order is None and self.transforms is None:
            raise SettingError("order", f"the class {kind} needs an order, as in {kind}:3:z.")
        try:
            return self._build()
        except InputError as error:
            raise SettingError("", str(error)) from None

    def _build(self) -> Symmetry | None:
        if self.transforms is not None:
            return Symmetry.from_rotations([_rotation_of(matrix) for matrix in self.transforms])
        if self.order is not None and self.class_ == "dihedral":
            return Symmetry.dihedral(self.order, _axis(self.axis), self.flip_axis and _axis(self.flip_axis))
        if self.order is not None:
            return Symmetry.cyclic(self.order, _axis(self.axis))
        if self.class_.startswith("revolution"):
            return Symmetry.revolution(_axis(self.axis), flip=self.class_.endswith("flip"))
        return {"none": Symmetry.none(), "spherical": Symmetry.spherical()}.get(self.class_)


SymmetryLike = Symmetry | SymmetrySpec | str | Mapping[str, Any] | None


def as_symmetry(declared: SymmetryLike) -> Symmetry | None:
    """From text, CLASS[:ORDER][:AXIS][:FLIP_AXIS] as in "cyclic:3:0,1,1", or from `SymmetrySpec`'s keys."""
    if declared is None or isinstance(declared, Symmetry):
        return declared
    try:
        keys = _parse(declared) if isinstance(declared, str) else declared
        return (keys if isinstance(keys, SymmetrySpec) else SymmetrySpec.from_dict(keys)).as_symmetry()
    except SettingError as error:
        raise error.under("symmetry") from None


def _parse(text: str) -> dict[str, Any]:
    kind, *words = (word.strip() for word in text.split(":"))
    keys: dict[str, Any] = {"class": kind.replace("-", "_")}
    if words and re.fullmatch(r"[-+]?\d{1,9}", words[0]):
        keys["order"] = int(words.pop(0))
    if len(words) > 2:
        raise SettingError("", f"expected CLASS[:ORDER][:AXIS][:FLIP_AXIS], got {text!r}.")
    for name, word in zip(("axis", "flip_axis"), words, strict=False):
        keys[name] = numbers_in(word, "A symmetry's axis").tolist() if "," in word else word
    return keys


def _axis(axis: Axis) -> tuple[float, ...]:
    return tuple(np.eye(3)["xyz".index(axis)]) if isinstance(axis, str) else axis


def _rotation_of(matrix: Any) -> np.ndarray:
    """A symmetry fixes the centroid, so its translation follows from its rotation."""
    numbers = numbers_in(matrix, "A transform")
    if numbers.size not in (9, 12, 16):
        raise InputError(f"A transform is a 3 x 3 or 4 x 4 matrix, by rows; got {numbers.size} numbers.")
    return numbers.reshape(-1, 3 if numbers.size == 9 else 4)[:3, :3]


def symmetry_from_bop(info: Mapping[str, Any]) -> Symmetry:
    rotations = [_rotation_of(matrix) for matrix in info.get("symmetries_discrete", [])]
    axes = [unit(entry["axis"]) for entry in info.get("symmetries_continuous", [])]
    if not axes:
        return Symmetry.from_rotations(rotations)
    if any(abs(axis @ axes[0]) < 0.99 for axis in axes):
        return Symmetry.spherical()
    return Symmetry.revolution(axes[0], flip=any(axes[0] @ rotation @ axes[0] < 0 for rotation in rotations))


def bop_model_info(model: Model) -> dict[str, Any]:
    """The part's entry for models_info.json."""
    (low, high), symmetry = model.bounds, model.symmetry
    info: dict[str, Any] = {"diameter": model.diameter}
    info |= {f"min_{name}": float(value) for name, value in zip("xyz", low, strict=True)}
    info |= {f"size_{name}": float(value) for name, value in zip("xyz", high - low, strict=True)}
    turns = symmetry.rotations[rotation_angle(symmetry.rotations) > 1e-6]
    if len(turns):
        info["symmetries_discrete"] = (
            Poses(turns, model.centre - turns @ model.centre).as_matrix().reshape(-1, 16).tolist()
        )
    axes = np.eye(3) if symmetry.kind == "spherical" else [symmetry.axis] if symmetry.is_revolution else []
    if len(axes):
        info["symmetries_continuous"] = [
            {"axis": np.asarray(a).tolist(), "offset": model.centre.tolist()} for a in axes
        ]
    return info
