"""What a reader of frames is asked for, and what it gives."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from posepipe.geometry.clouds import Cloud


class Choice(NamedTuple):
    """Which frame of a recording."""

    topic: str | None = None
    frame: int | None = None


class Stored(NamedTuple):
    """An image's values or a cloud, with the `camera` that came with it and whether it is known to be `rectified`."""

    values: np.ndarray | Cloud
    camera: Path | Mapping[str, Any] | None = None
    rectified: bool | None = None
