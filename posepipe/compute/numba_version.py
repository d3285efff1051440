"""Whether posepipe may lean on numba's private classes, which any release of numba is free to change."""

import os

import numba

# docs/contributing.md says how to add a release.
TESTED = ("0.68",)

USES_INTERNALS = numba.__version__.rpartition(".")[0] in TESTED and not os.environ.get("POSEPIPE_PLAIN_NUMBA")
