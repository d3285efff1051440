"""The errors that posepipe raises on purpose."""

import math


class PosepipeError(Exception):
    """A failure with a known cause. Its message is written for the user."""


class InputError(PosepipeError, ValueError):
    """A file, array or setting that cannot be used. The command line exits with status 2."""


def check_positive(what: str, value: float) -> None:
    if not 0 < value < math.inf:
        raise InputError(f"{what} must be positive and finite; got {value}.")
