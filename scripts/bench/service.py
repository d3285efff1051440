"""The service on loopback: what a request adds to the detection, and how it bears a crowd."""

import re
import subprocess
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import requests

import posepipe
from bench import data
from bench.accuracy import Table
from bench.speed import POSEPIPE, timed
from posepipe.io.results import as_document

REQUESTS, CLIENTS = 1000, 4


def service() -> Table:
    """The bunnies' six frames. One request in five is bad, and each answer is compared with the library's."""
    frames = [case.frame for case in data.cases("piles") if case.part == "1"]
    mesh, camera = data.dataset("piles").parts["1"].mesh, frames[0].path.parents[1] / "scene_camera.json"
    detector = posepipe.Detector(posepipe.load_model(mesh))
    depths = [posepipe.load_depth(frame.path, camera) for frame in frames]
    good = [{"depth": (frame.path.name, frame.path.read_bytes())} for frame in frames]
    settings = ("--set", f"parts=[{mesh}]", "--set", f"camera={camera}")
    with serving(*settings) as (root, process), requests.Session() as session:
        address, session.trust_env = f"{root}/detect", False
        asked, alone = timed(
            lambda: [session.post(address, files=form).raise_for_status() for form in good],
            lambda: [detector.detect(depth) for depth in depths],
            repeats=15,
        )
        expected = [as_document(detector.detect(depth))["detections"] for depth in depths]
        cases = [(form, 200, answer) for form, answer in zip(good, expected, strict=True)] * 4 + _bad_cases(good[0])
        verdicts, memory = Counter[bool](), []
        with ThreadPoolExecutor(CLIENTS) as clients:
            for done, right in enumerate(clients.map(lambda n: _ask(address, *cases[n % len(cases)]), range(REQUESTS))):
                verdicts[right] += 1
                memory += [_megabytes(process)] * (done % 10 == 9)
    by_fifth = np.median(np.reshape(memory, (5, -1)), axis=1)
    return ["measure", "figure"], [
        [
            "a request, and the detection alone",
            f"{asked / len(good):.3f} s, {alone / len(good):.3f} s: {asked / alone:.2f}",
        ],
        [f"right answers to {CLIENTS} clients", f"{verdicts[True]} of {REQUESTS}"],
        ["memory in each fifth of them, MB", ", ".join(f"{size:.0f}" for size in by_fifth)],
    ]


def _bad_cases(good: dict[str, Any]) -> list[tuple[dict[str, Any], int, None]]:
    name, content = good["depth"]
    return [
        ({"depth": (name, content[:5000])}, 400, None),
        ({"depth": ("noise.npy", content)}, 400, None),
        ({"depth": (None, "depth/000000.png")}, 400, None),
        (good | {"camera": (None, "1,2,3")}, 400, None),
        (good | {"mask": ("mask.png", b"")}, 400, None),
        (good | {"world_from_camera": ("large.yaml", bytes(3 << 20))}, 413, None),
    ]


def _ask(address: str, form: dict[str, Any], status: int, detections: Any) -> bool:
    with requests.Session() as session:
        session.trust_env = False
        answer = session.post(address, files=form)
    return (answer.status_code, answer.json().get("detections")) == (status, detections)


def _megabytes(process: int) -> float:
    return int(Path(f"/proc/{process}/status").read_text().partition("VmRSS:")[2].split()[0]) / 1024


@contextmanager
def serving(*arguments: str) -> Iterator[tuple[str, int]]:
    """The service's address on loopback and its process id, once it is ready."""
    command = [*POSEPIPE, "serve", "--port", "0", *arguments]
    with tempfile.NamedTemporaryFile("w") as log, subprocess.Popen(command, stderr=log) as process:
        try:
            while not (ready := re.search(r"Ready at (\S+\d)", said := Path(log.name).read_text())):
                if process.poll() is not None:
                    raise SystemExit(said)
                time.sleep(0.1)
            yield ready[1], process.pid
        finally:
            process.terminate()
