"""Print the figures of docs/benchmarks.md as Markdown tables.

    POSEPIPE_TEST_DATA=... python scripts/benchmark.py [SECTION...]

Without a section: accuracy and stages, a few minutes. `all` takes about 50 minutes on two cores.
"""

import os
import sys

# As the command line does, before NumPy loads.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from bench import accuracy, cell, floors, kernels, peers, picking, plain_view, released, service, speed
from bench.robot import calibration, grasps

from posepipe.report.page import entry_text

SECTIONS = {
    section.__name__: section
    for section in (
        plain_view.plain_view,
        *(accuracy.accuracy, cell.seeds, accuracy.calibration, accuracy.losses, accuracy.ablations, accuracy.paper),
        *(accuracy.plain, cell.color, cell.views, cell.tracking, cell.starts, cell.limits, floors.floors),
        *(picking.figures, picking.picks, calibration.hand_eye, grasps.grasps, service.service),
        *(peers.peers, released.released, released.first_use, kernels.kernels),
        *(speed.stages, speed.fast, speed.growth, speed.startup, speed.output, speed.batches, speed.library),
    )
}

if __name__ == "__main__":
    names = list(SECTIONS) if sys.argv[1:] == ["all"] else sys.argv[1:] or ["accuracy", "stages"]
    if not set(names) <= set(SECTIONS):
        raise SystemExit(f"{__doc__}\nSections: {', '.join(SECTIONS)}")
    for name in names:
        header, rows = SECTIONS[name]()
        print(f"\n## {name}\n\n{SECTIONS[name].__doc__}\n")
        for row in (header, ["---"] * len(header), *rows):
            print("| " + " | ".join(map(entry_text, row)) + " |", flush=True)
