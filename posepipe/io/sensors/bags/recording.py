"""A recording's messages, by their number in a topic and by their stamp."""

import struct
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache, lru_cache
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from posepipe.errors import InputError
from posepipe.io.limits import CUT_SHORT
from posepipe.io.sensors.bags.messages import IMAGE, stamp_of

SECOND = 10**9
# Messages of one stamp are nearly always recorded this near each other.
NEARBY = SECOND // 4
ZSTD, MAX_UNPACKED_BYTES = b"\x28\xb5\x2f\xfd", 512 << 20
SIGNATURES = {".bag": b"#ROSBAG V2.0", ".db3": b"SQLite format 3", ".mcap": b"\x89MCAP"}


class Entry(NamedTuple):
    """A message, and the `time` when it was recorded. RealSense's recorder puts a `trailer` behind an image."""

    topic: str
    time: int
    message: Any
    trailer: float | None = None

    @property
    def stamp(self) -> int:
        """When it was measured."""
        return stamp_of(self.message)

    @property
    def frame(self) -> str:
        return str(self.message.header.frame_id).strip("/")


class Recording:
    """`kinds` holds the type of each topic that has messages."""

    def __init__(self, file: Path, reader: Any) -> None:
        self.file, self._reader = file, reader
        self.kinds: dict[str, str] = {name: topic.msgtype for name, topic in reader.topics.items() if topic.msgcount}
        self._topics = reader.topics

    def count(self, topic: str) -> int:
        return int(self._topics[topic].msgcount)

    def entries(self, topic: str, start: int | None = None, stop: int | None = None) -> Iterator[Entry]:
        return (self._decoded(*raw) for raw in self.undecoded(topic, start, stop))

    def undecoded(self, topic: str, start: int | None = None, stop: int | None = None) -> Iterator[Any]:
        return iter(self._reader.messages(self._topics[topic].connections, start=start, stop=stop))

    def first(self, topic: str) -> Entry:
        return next(self.entries(topic))

    def numbered(self, topic: str, number: int) -> Entry:
        if not 0 <= number < (count := self.count(topic)):
            raise InputError(f"{topic} has the frames 0 to {count - 1}; there is no frame {number}.")
        # The times are listed in doubling runs, so that neither one frame nor all of them cost much more than needed.
        times = _times(self.file, last_change(self.file), topic, 1 << number.bit_length())
        return next(islice(self.entries(topic, times[number]), number - times.index(times[number]), None))

    def valid_for(self, topic: str, other: Entry) -> Entry:
        """The message with the other's stamp, whenever it was recorded; else the last before it; else the first."""

        def distance(stamp: int, time: int) -> tuple[int, ...]:
            return stamp > other.stamp, abs(stamp - other.stamp), abs(time - other.time)

        nearby = self.entries(topic, max(other.time - NEARBY, 0), other.time + NEARBY)
        if same := [entry for entry in nearby if entry.stamp == other.stamp]:
            return min(same, key=lambda entry: abs(entry.time - other.time))
        stamp, time = min(_stamps(self.file, last_change(self.file), topic), key=lambda one: distance(*one))
        return next(entry for entry in self.entries(topic, time) if entry.stamp == stamp)

    def nearest(self, topic: str, other: Entry) -> Entry:
        """The message whose stamp is nearest to the other's, in a stream that is too large to be read whole."""
        for lead in (NEARBY, 16 * NEARBY, other.time):
            before = after = None
            for entry in self.entries(topic, max(other.time - lead, 0)):
                if (entry.stamp, entry.time) > (other.stamp, other.time):
                    after = entry
                    break
                before = entry
            if before is not None:
                break
        both = (entry for entry in (before, after) if entry is not None)
        return min(both, key=lambda entry: (abs(entry.stamp - other.stamp), abs(entry.time - other.time)))

    def _decoded(self, connection: Any, time: int, data: bytes) -> Entry:
        from rosbags.highlevel import AnyReaderError

        is_ros2, kind = self._reader.is2, connection.msgtype
        # RealSense's recorder compresses each message, and nothing in the file says so.
        data = _unpacked(data) if is_ros2 and data[:4] == ZSTD else data
        try:
            return Entry(connection.topic, time, self._reader.deserialize(data, kind))
        except AnyReaderError as error:
            cause = str(error).rstrip(".")
        if kind == IMAGE and not is_ros2:
            with suppress(AnyReaderError):
                message = self._reader.deserialize(data[:-4], kind)
                return Entry(connection.topic, time, message, *struct.unpack("<f", data[-4:]))
        raise InputError(f"a message under {connection.topic} is not laid out as any {kind} that is read ({cause}).")


@contextmanager
def opened(file: Path) -> Iterator[Recording]:
    try:
        from rosbags.highlevel import AnyReader
    except ImportError:
        raise InputError(
            "ROS bags need an extra. Install it from posepipe's folder with: pip install '.[ros]'"
        ) from None
    if file.is_file():
        with file.open("rb") as stream:
            if not stream.read(16).startswith(SIGNATURES[file.suffix.lower()]):
                raise InputError("this is not a ROS 1 bag of version 2.0, nor a ROS 2 one, whatever its name says.")
    with AnyReader([file], default_typestore=_usual_types()) as reader:
        yield Recording(file, reader)


@cache
def _usual_types() -> Any:
    """Bags from before ROS 2 Iron do not carry their message types. Ours have not changed since."""
    from rosbags.typesys import Stores, get_typestore

    return get_typestore(Stores.ROS2_HUMBLE)


def last_change(file: Path) -> tuple[int, int]:
    """What is remembered of a recording is keyed by this."""
    state = (file / "metadata.yaml" if file.is_dir() else file).stat()
    return state.st_mtime_ns, state.st_size


@lru_cache(maxsize=4)
def _times(file: Path, _change: tuple[int, int], topic: str, count: int) -> list[int]:
    with opened(file) as bag:
        return [time for _, time, _ in islice(bag.undecoded(topic), count)]


@lru_cache(maxsize=4)
def _stamps(file: Path, _change: tuple[int, int], topic: str) -> list[tuple[int, int]]:
    """Each message's stamp, and the time when it was recorded."""
    with opened(file) as bag:
        return [(entry.stamp, entry.time) for entry in bag.entries(topic)]


def _unpacked(data: bytes) -> bytes:
    if sys.version_info >= (3, 14):
        from compression import zstd
    else:
        from backports import zstd

    stream = zstd.ZstdDecompressor()
    unpacked: bytes = stream.decompress(data, MAX_UNPACKED_BYTES)
    if not stream.eof:
        too_large = f"a message unpacks to more than the limit of {MAX_UNPACKED_BYTES >> 20} MB."
        raise InputError(too_large if len(unpacked) == MAX_UNPACKED_BYTES else CUT_SHORT)
    return unpacked
