"""The newest depth message, and the camera and the colour that belong to it."""

import time
from collections import deque
from typing import Any, NamedTuple

from posepipe.io.sensors.bags.messages import COLOR_SLACK, is_cloud, stamp_of

# So many of the last cameras and colour images are kept.
KEPT = 10
# Seconds that a frame waits for the colour image with its stamp.
PATIENCE = 0.2


class Messages(NamedTuple):
    """One frame. `info` and `color` are None where there are none."""

    topic: str
    depth: Any
    info: Any
    color: Any


class Inbox:
    """A frame that a newer one overtakes is dropped."""

    def __init__(self, *, needs_info: bool, wants_color: bool) -> None:
        self._needs_info, self._wants_color = needs_info, wants_color
        self._depth: Any = None
        self._since = 0.0
        self._infos: deque[Any] = deque(maxlen=KEPT)
        self._colors: deque[Any] = deque(maxlen=KEPT)

    def put_info(self, info: Any) -> None:
        self._infos.append(info)

    def put_color(self, color: Any) -> None:
        self._colors.append(color)

    def put_depth(self, depth: Any) -> None:
        # Colour that always comes a frame late must not keep every frame waiting.
        if self._depth is None:
            self._since = time.monotonic()
        self._depth = depth

    @property
    def has_frame(self) -> bool:
        return self._depth is not None

    @property
    def lacks_info(self) -> bool:
        return self.has_frame and self._needs_info and not (self._infos or is_cloud(self._depth))

    def take(self, topic: str) -> Messages | None:
        """The newest frame, once, and as soon as it is whole."""
        if not self.has_frame or self.lacks_info:
            return None
        stamp = stamp_of(self._depth)
        color_may_come = self._wants_color and all(stamp_of(one) < stamp for one in self._colors)
        if color_may_come and time.monotonic() - self._since < PATIENCE:
            return None
        info = next((one for one in self._infos if stamp_of(one) == stamp), self._infos[-1] if self._infos else None)
        near = [one for one in reversed(self._colors) if abs(stamp_of(one) - stamp) <= COLOR_SLACK]
        depth, self._depth = self._depth, None
        return Messages(topic, depth, info, min(near, key=lambda one: abs(stamp_of(one) - stamp), default=None))
