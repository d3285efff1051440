"""The errors that posepipe raises on purpose."""

import math


class PosepipeError(Exception):
    """A failure with a known cause. Its message is written for the user."""


class InputError(PosepipeError, ValueError):
    """A file, array or setting that cannot be used. The command line exits with status 2."""


def check_positive(what: str, value: float) -> None:
    if not 0 < value < math.inf:
        raise InputError(f"{what} must be positive and finite; got {value}.")


def explained(error: Exception) -> str:
    """What to tell the user of any failure."""
    if isinstance(error, MemoryError):
        return "out of memory. Use a smaller image or mesh, or a larger model.step."
    if isinstance(error, PosepipeError | OSError):
        return str(error)
    return f"a bug in posepipe ({error!r}). Set POSEPIPE_TRACEBACK=1 to see where."
