"""Times the posepipe that it imports. It uses only what release 0.1.0 offers, so it serves for any.

Each line of its input names a pickle of parts, depth, lens and settings. It answers with the seconds of a detection.
"""

import pickle
import sys
import time
from functools import cache
from pathlib import Path
from statistics import median

import posepipe

REPEATS = 3


@cache
def _config(name: str | None) -> posepipe.Config:
    return posepipe.load_config(name)


def main() -> None:
    for line in sys.stdin:
        parts, z, lens, name = pickle.loads(Path(line.strip()).read_bytes())
        config = _config(name)
        models = [posepipe.load_model(mesh, symmetry=symmetry, config=config) for mesh, symmetry in parts]
        detector, depth, seconds = posepipe.Detector(models, config), posepipe.load_depth(z, lens), []
        for _ in range(REPEATS + 1):
            start = time.perf_counter()
            detector.detect(depth)
            seconds.append(time.perf_counter() - start)
        print(median(seconds[1:]), flush=True)


if __name__ == "__main__":
    main()
