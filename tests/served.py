"""A service of the test's own, on a free port of loopback, and ways to call it."""

import re
import signal
import socket
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlsplit

import requests
from known import COMMAND, LISTENING, wait_for

TOKEN = "a-token-for-tests"
WITH_TOKEN = {"Authorization": f"Bearer {TOKEN}"}


@contextmanager
def serving(*arguments):
    """Yields its address once it is ready. It must stop cleanly on Ctrl-C, and never print a traceback."""
    with tempfile.TemporaryDirectory() as folder, (log := Path(folder, "log")).open("w") as file:
        process = subprocess.Popen([*COMMAND, "serve", *map(str, arguments), "--port", "0"], stderr=file, **LISTENING)
        try:
            wait_for(lambda: "Ready at" in log.read_text() or process.poll() is not None)
            assert process.poll() is None, log.read_text()
            yield re.search(r"Ready at (http://[\d.]+:\d+)", log.read_text())[1]
            process.send_signal(signal.SIGINT)
            assert process.wait(60) == 0 and "Traceback" not in log.read_text(), log.read_text()
        finally:
            process.kill()
            process.wait()


def post(address, headers=None, **fields):
    """Paths and pairs of a name and bytes are sent as files, and the rest as text."""
    parts = {
        name: (v.name, v.read_bytes()) if isinstance(v, Path) else v if isinstance(v, tuple) else (None, str(v))
        for name, v in fields.items()
    }
    return requests.post(f"{address}/detect", files=parts, headers=headers, timeout=300)


def begin_upload(address, field="depth", length=10**8):
    """A connection on which a file's content is due next."""
    connection = socket.create_connection((urlsplit(address).hostname, urlsplit(address).port), timeout=60)
    head = f"POST /detect HTTP/1.1\r\nHost: localhost\r\nContent-Length: {length}\r\n"
    head += "Content-Type: multipart/form-data; boundary=edge\r\n\r\n"
    head += f'--edge\r\nContent-Disposition: form-data; name="{field}"; filename="big.yaml"\r\n\r\n'
    connection.sendall(head.encode())
    return connection


def status_on(connection):
    return int(connection.recv(4096).split()[1])
