"""Frozen groups of settings that check their own values, and their conversion from and to plain data."""

import difflib
import math
from collections.abc import Iterable, Mapping
from dataclasses import MISSING, Field, dataclass, field, fields
from types import NoneType, UnionType
from typing import Any, Literal, Self, Union, get_args, get_origin

from posepipe.errors import InputError


class SettingError(InputError):
    """A bad setting. `path` leads to it from the top of the configuration."""

    def __init__(self, path: str, problem: str) -> None:
        super().__init__(path, problem)
        self.path, self.problem = path, problem

    def __str__(self) -> str:
        return f"{self.path}: {self.problem}" if self.path else self.problem

    def under(self, parent: str) -> "SettingError":
        return SettingError(parent + ("." if self.path[:1] not in ("", "[") else "") + self.path, self.problem)


def bounded(default: Any, low: float, high: float = math.inf) -> Any:
    """A field whose numbers must lie from `low` to `high`."""
    return field(default=default, metadata={"bounds": (low, high)})


def nearest_name(name: object, names: Iterable[str]) -> str:
    return difflib.get_close_matches(str(name).lower(), list(names), 1, cutoff=0)[0]


@dataclass(frozen=True)
class Settings:
    """The base of every group. Fields are checked against their annotations when a group is made."""

    def __post_init__(self) -> None:
        for entry in fields(self):
            try:
                value = _convert(getattr(self, entry.name), entry.type)
                _check_bounds(value, entry)
            except SettingError as error:
                raise error.under(_key(entry)) from None
            object.__setattr__(self, entry.name, value)

    @classmethod
    def from_dict(cls, data: Any) -> Self:
        """From nested mappings, as a YAML file holds them. Keys that are left out keep their defaults."""
        if not isinstance(data, Mapping):
            raise SettingError("", f"expected keys and values, got {_shown(data)}.")
        names = {_key(entry): entry.name for entry in fields(cls)}
        for key in data:
            if key not in names:
                # A key in the wrong group is likelier than a misspelling that happens to be another group's key.
                elsewhere = [path for path in cls._paths() if path.endswith(f".{key}")]
                raise SettingError(
                    str(key), f"unknown key. Did you mean {(elsewhere or [nearest_name(key, names)])[0]}?"
                )
        for entry in fields(cls):
            if entry.default is MISSING and entry.default_factory is MISSING and _key(entry) not in data:
                raise SettingError(_key(entry), "this key is required.")
        return cls(**{names[key]: value for key, value in data.items()})

    def as_dict(self) -> dict[str, Any]:
        return {_key(entry): _plain(getattr(self, entry.name)) for entry in fields(self)}

    def updated(self, changes: Mapping[str, Any]) -> Self:
        """A copy with some values replaced. Keys may be dotted, as in {"voting.reference_every": 2}."""
        return self.from_dict(merged(self.as_dict(), changes))

    @classmethod
    def _paths(cls) -> list[str]:
        groups = [(_key(e), e.type) for e in fields(cls) if isinstance(e.type, type) and issubclass(e.type, Settings)]
        return [f"{name}.{_key(entry)}" for name, group in groups for entry in fields(group)]


def merged(data: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Nested `data` with `changes` laid over it. A dotted key reaches into groups, and a number into a list."""
    result = dict(data)
    for dotted, value in changes.items():
        key, _, rest = str(dotted).partition(".")
        inner, old = {rest: value} if rest else value, result.get(key)
        if rest and isinstance(old, list):
            items = {str(i): item for i, item in enumerate(old)}
            if rest.partition(".")[0] not in items:
                raise SettingError(str(dotted), f"{key} is a list of {len(old)}; name an item, as in {key}.0.")
            inner = list(merged(items, inner).values())
        elif rest or (isinstance(inner, Mapping) and isinstance(old, Mapping)):
            inner = merged(old if isinstance(old, Mapping) else {}, inner)
        result[key] = inner
    return result


def flattened(data: Mapping[str, Any]) -> dict[str, Any]:
    """Nested mappings as one, with dotted keys."""
    flat: dict[str, Any] = {}
    for key, value in data.items():
        if isinstance(value, Mapping):
            flat |= {f"{key}.{inner}": item for inner, item in flattened(value).items()}
        else:
            flat[str(key)] = value
    return flat


def _key(entry: Field[Any]) -> str:
    """`class_` is written `class`."""
    return entry.name.rstrip("_")


def _plain(value: Any) -> Any:
    if isinstance(value, Settings):
        return value.as_dict()
    return [_plain(item) for item in value] if isinstance(value, tuple) else value


def _shown(value: Any) -> str:
    text = "nothing" if value is None else repr(value)
    return text if len(text) < 60 else text[:57] + "..."


def _check_bounds(value: Any, entry: Field[Any]) -> None:
    low, high = entry.metadata.get("bounds", (-math.inf, math.inf))
    for item in value if isinstance(value, tuple) else (value,):
        if isinstance(item, int | float) and not low <= item <= high:
            allowed = f"at least {low:g}" if high == math.inf else f"from {low:g} to {high:g}"
            raise SettingError("", f"must be {allowed}; got {item}.")


def _options(annotation: Any) -> tuple[Any, ...]:
    return get_args(annotation) if get_origin(annotation) in (Union, UnionType) else (annotation,)


def _convert(value: Any, annotation: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    options = _options(annotation)
    for option in options:
        converted = _as_option(value, option, alone=len(options) == 1)
        if converted is not MISSING:
            return converted
    words = [word for option in options if get_origin(option) is Literal for word in get_args(option)]
    hint = f" Did you mean {nearest_name(value, words)}?" if words and isinstance(value, str) else ""
    raise SettingError("", f"expected {' or '.join(map(_described, options))}, got {_shown(value)}.{hint}")


def _as_option(value: Any, option: Any, *, alone: bool) -> Any:
    """`value` as one member of a union, or MISSING if it is not of that kind."""
    origin = get_origin(option)
    if origin is Literal:
        return (
            value.strip().lower() if isinstance(value, str) and value.strip().lower() in get_args(option) else MISSING
        )
    if origin is tuple:
        return _as_tuple(value, get_args(option)) if isinstance(value, list | tuple) else MISSING
    if origin is dict:
        return dict(value) if isinstance(value, Mapping) else MISSING
    if issubclass(option, Settings):
        if isinstance(value, Mapping) or (value is None and alone):
            return option.from_dict(value or {})
    elif option in (int, float):
        if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) < 1e300:
            return MISSING
        return option(value) if option is float or value == int(value) else MISSING
    return value if isinstance(value, option) else MISSING


def _as_tuple(items: list[Any] | tuple[Any, ...], kinds: tuple[Any, ...]) -> Any:
    if kinds[-1] is Ellipsis:
        kinds = kinds[:1] * len(items)
    if len(kinds) != len(items):
        return MISSING
    converted = []
    for i, (item, kind) in enumerate(zip(items, kinds, strict=True)):
        try:
            converted.append(_convert(item, kind))
        except SettingError as error:
            raise error.under(f"[{i}]") from None
    return tuple(converted)


def _described(option: Any) -> str:
    origin, arguments = get_origin(option), get_args(option)
    if origin is Literal:
        return " or ".join(arguments)
    if origin is tuple:
        return "a list" if arguments[-1] is Ellipsis else f"a list of {len(arguments)}"
    simple = {NoneType: "null", bool: "true or false", int: "a whole number", float: "a number", str: "text"}
    return simple.get(option, "keys and values")
