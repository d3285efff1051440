"""The steps of detection. Each is a function from typed values and its own settings to typed values."""

from posepipe.scene.frame import prepare_scene
from posepipe.stages.modes import find_modes
from posepipe.stages.refinement import polish, refine
from posepipe.stages.verification import verify
from posepipe.stages.verification.selection import select
from posepipe.stages.voting import vote
from posepipe.stages.voting.sampling import sample

__all__ = ["find_modes", "polish", "prepare_scene", "refine", "sample", "select", "verify", "vote"]
