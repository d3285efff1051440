"""Times the posepipe that it imports. It uses only what release 0.2.0 offers, so it serves for any since.

Each line of its input names a pickle of parts, depth, lens, image and settings. It answers with a detection's seconds.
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
def _config(name: str) -> posepipe.Config:
    return posepipe.load_config(name)


def main() -> None:
    for line in sys.stdin:
        parts, z, lens, color, name = pickle.loads(Path(line.strip()).read_bytes())
        config = _config(name)
        models = [posepipe.load_model(mesh, symmetry=symmetry, config=config) for mesh, symmetry in parts]
        detector, depth, seconds = posepipe.Detector(models, config), posepipe.load_depth(z, lens, color=color), []
        for _ in range(REPEATS + 1):
            start = time.perf_counter()
            detector.detect(depth)
            seconds.append(time.perf_counter() - start)
        print(median(seconds[1:]), flush=True)


if __name__ == "__main__":
    main()
