"""Keys and numbers as calibration files spell them."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from posepipe.errors import InputError
from posepipe.io.text import NUMBER

Fields = dict[str, Any]


def as_word(key: Any) -> str:
    """Names are compared in lower case, without spaces, hyphens and underscores."""
    return re.sub(r"[\s_-]", "", str(key).lower())


def normalised(node: Any) -> Any:
    """The same data, with every key in its compared form."""
    if isinstance(node, list):
        return [normalised(item) for item in node]
    if not isinstance(node, Mapping):
        return node
    result = {}
    for key, value in node.items():
        name = as_word(key)
        if name in result:
            raise InputError(f"the key {key!r} appears twice, in different spellings. Keep one.")
        result[name] = normalised(value)
    return result


def numbers_in(value: Any, what: str) -> np.ndarray:
    """The flat numbers of a value: a number, nested lists, text, or a matrix with `data`."""
    if isinstance(value, Mapping) and "data" in value:
        value = value["data"]
    if isinstance(value, str):
        value = re.findall(r"[^\s,;\[\]()\"]+", value)
        if not all(re.fullmatch(NUMBER, word) for word in value):
            raise InputError(f"{what} must be numbers; got {' '.join(value)[:60]!r}.")
    try:
        numbers = np.array(value, float).ravel()
    except (TypeError, ValueError, OverflowError):
        numbers = np.array([np.nan])
    if isinstance(value, bool) or not np.isfinite(numbers).all():
        raise InputError(f"{what} must be finite numbers; got {str(value)[:60]}.")
    return numbers


def scalar(fields: Fields, names: tuple[str, ...]) -> float | None:
    name = next((name for name in names if fields.get(name) is not None), None)
    if name is None:
        return None
    numbers = numbers_in(fields[name], name)
    if numbers.size != 1:
        raise InputError(f"{name} must be one number; got {fields[name]!r}. Decimals take a point, not a comma.")
    return float(numbers[0])
