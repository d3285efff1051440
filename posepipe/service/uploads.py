"""Receiving a multipart request into a folder of its own.

Starlette's form parser stores a file of any size before the caller sees it, so this drives its library directly.
"""

import asyncio
import re
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

from fastapi import Request
from python_multipart.exceptions import MultipartParseError
from python_multipart.multipart import MultipartParser, parse_options_header
from starlette.requests import ClientDisconnect

from posepipe.service.fields import FIELDS, MAX_TEXT_BYTES
from posepipe.service.refusal import Refusal

# Of a whole request, and of what in it is no field's content.
MAX_REQUEST_BYTES, MAX_FRAMING_BYTES = 2 << 30, 64 << 10
# An upload holds a place in the queue, so it has this many seconds, and one more for each so many bytes it has sent.
PATIENCE, LEAST_RATE = 10.0, 50_000
MAX_NAME_BYTES = 120
# A client that sends bytes from memory often gives them no suffix.
SIGNATURES = {b"\x89PNG": ".png", b"\x93NUM": ".npy", b"II*\0": ".tif", b"MM\0*": ".tif", b"v/1\x01": ".exr"}
EXAMPLE = "as in: curl -F depth=@frame.png"


class Form(NamedTuple):
    files: dict[str, Path]
    texts: dict[str, str]


async def receive_form(request: Request, folder: Path) -> Form:
    kind, options = parse_options_header(request.headers.get("content-type"))
    if kind.lower() != b"multipart/form-data" or not options.get(b"boundary"):
        raise Refusal(415, f"A request is a multipart form with the file `depth`, {EXAMPLE}")
    _check_total(int(request.headers.get("content-length", 0)))
    receiver, received, start = _Receiver(folder), 0, asyncio.get_running_loop().time()
    try:
        parser = MultipartParser(options[b"boundary"], receiver.callbacks())
        async with asyncio.timeout(PATIENCE) as deadline:
            async for chunk in request.stream():
                _check_total(received := received + len(chunk))
                parser.write(chunk)
                if received - receiver.content > MAX_FRAMING_BYTES:
                    raise Refusal(413, f"The form's headers are over the limit of {MAX_FRAMING_BYTES >> 10} KB.")
                deadline.reschedule(start + PATIENCE + received / LEAST_RATE)
    except TimeoutError:
        raise Refusal(408, f"The upload stalled, or was slower than {LEAST_RATE // 1000} kB a second.") from None
    except (MultipartParseError, ValueError, ClientDisconnect):
        receiver.complete = False
    finally:
        receiver.close()
    if not receiver.complete:
        raise Refusal(400, "The multipart form is damaged or cut short.")
    return receiver.form


def _check_total(size: int) -> None:
    if size > MAX_REQUEST_BYTES:
        raise Refusal(413, f"The request is over the limit of {MAX_REQUEST_BYTES >> 20:,} MB.")


class _Receiver:
    """Each file is alone in its folder, so no format that refers to other files can find one."""

    def __init__(self, folder: Path) -> None:
        self.form, self.content, self.complete = Form({}, {}), 0, False
        self._folder, self._field, self._size = folder, "", 0
        self._headers, self._text = bytearray(), bytearray()
        self._file: BinaryIO | None = None

    def callbacks(self) -> Any:
        return {
            "on_part_begin": self._headers.clear,
            "on_header_field": lambda data, start, end: self._headers.extend(data[start:end].lower()),
            "on_header_value": lambda data, start, end: self._headers.extend(data[start:end]),
            "on_header_end": lambda: self._headers.extend(b"\n"),
            "on_headers_finished": self._begin,
            "on_part_data": lambda data, start, end: self._write(data[start:end]),
            "on_part_end": self._end,
            "on_end": lambda: setattr(self, "complete", True),
        }

    def close(self) -> None:
        if self._file is not None:
            self._file.close()
        self._file = None

    def _begin(self) -> None:
        disposition = re.search(rb"(?m)^content-disposition(.*)", self._headers)
        options = parse_options_header(bytes(disposition[1]) if disposition else b"")[1]
        self._field = field = options.get(b"name", b"").decode(errors="replace")
        self._size, self._text, name = 0, bytearray(), options.get(b"filename")
        if field not in FIELDS:
            raise Refusal(400, f"There is no field {field[:40]!r}. A request has {', '.join(FIELDS)}.")
        if field in self.form.files or field in self.form.texts:
            raise Refusal(400, f"`{field}` is given twice. A request is for one frame.")
        if name is None and not FIELDS[field].key:
            raise Refusal(400, f"`{field}` must be a file's content, and never its path, {EXAMPLE}")
        if name is not None and FIELDS[field].most_bytes:
            path = self.form.files[field] = self._folder / field / (_plain_name(name) or field)
            path.parent.mkdir()
            self._file = path.open("wb")

    def _write(self, data: bytes) -> None:
        self._size, self.content = self._size + len(data), self.content + len(data)
        if self._file is None:
            if self._size > MAX_TEXT_BYTES:
                raise Refusal(413, f"`{self._field}` is over the limit of {MAX_TEXT_BYTES} bytes for a text.")
            self._text += data
        elif self._size > (limit := FIELDS[self._field].most_bytes):
            name = self.form.files[self._field].name
            raise Refusal(413, f"{name}: the file is over the limit of {limit / 2**20:,.0f} MB for its kind.")
        else:
            self._file.write(data)

    def _end(self) -> None:
        if self._file is None:
            self.form.texts[self._field] = self._text.decode(errors="replace").strip()
            return
        self.close()
        if not (path := self.form.files[self._field]).suffix:
            with path.open("rb") as file:
                suffix = SIGNATURES.get(file.read(4), "")
            self.form.files[self._field] = path.replace(path.with_name(path.name + suffix))


def _plain_name(given: bytes) -> str:
    """The suffix chooses the reader and the stem names the part, so both stay. Any folder goes."""
    last = re.split(rb"[/\\]", given)[-1][-MAX_NAME_BYTES:].decode(errors="ignore")
    return re.sub(r"[\x00-\x1f\x7f:]", "_", last).strip(". ")
