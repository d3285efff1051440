"""Limits on what a file's header promises, which readers check before anything is allocated."""

import math

from posepipe.errors import InputError
from posepipe.geometry.depth import MAX_PIXELS

MAX_POINTS = 20_000_000
# Of an image with all its channels: as many as the most pixels have with four.
MAX_VALUES = 4 * MAX_PIXELS
HEADER_BYTES = 1 << 16
CUT_SHORT = "the file is cut short: its header promises more than it holds. Copy or export it again."


def check_point_count(count: int) -> None:
    if count > MAX_POINTS:
        raise InputError(f"{count:,} points is over the limit of {MAX_POINTS:,}. Crop or thin the data.")


def check_shape(shape: tuple[int, ...]) -> None:
    """For an image with any channels, a stack of masks, or points."""
    if math.prod(sorted(shape)[-2:]) > MAX_PIXELS:
        raise InputError(f"an array of shape {shape} is over the limit of {MAX_PIXELS:,} pixels. Crop or shrink it.")
    if math.prod(shape) > MAX_VALUES:
        raise InputError(f"an array of shape {shape} is over the limit of {MAX_VALUES:,} values. Keep fewer channels.")
