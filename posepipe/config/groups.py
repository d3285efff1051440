"""The settings of detection: one frozen group for each stage. configs/default.yaml explains each key.

Lengths are shares of the part's diameter d, except `scene.depth_range` and `scene.workspace`.
"""

from dataclasses import dataclass, field
from typing import Literal

from posepipe.config.checking import SettingError, Settings, bounded


@dataclass(frozen=True)
class ModelSettings(Settings):
    step: float = bounded(0.05, 0.005, 0.25)
    pair_reach: float = bounded(0.6, 0.1, 1)
    fold_symmetry: bool = True
    symmetry_tolerance: float = bounded(0.009, 0, 0.1)


@dataclass(frozen=True)
class SceneSettings(Settings):
    drop_planes: bool = True
    remove_ripple: bool = True
    region: tuple[int, int, int, int] | None = bounded(None, 0)
    depth_range: tuple[float, float] | None = bounded(None, 0)
    seams: bool = True
    workspace: tuple[float, float, float, float, float, float] | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.region and not (self.region[0] < self.region[2] and self.region[1] < self.region[3]):
            raise SettingError("region", f"expected [left, top, right, bottom] in pixels, got {list(self.region)}.")
        if self.depth_range and self.depth_range[0] >= self.depth_range[1]:
            raise SettingError("depth_range", f"expected [near, far], got {list(self.depth_range)}.")
        if self.workspace and not all(self.workspace[k] < self.workspace[k + 3] for k in range(3)):
            raise SettingError(
                "workspace", f"expected the least x, y, z and then the most, got {list(self.workspace)}."
            )


@dataclass(frozen=True)
class VotingSettings(Settings):
    reference_every: int = bounded(8, 1, 1000)
    skip_coplanar: bool = True
    edges: bool = True
    rounds: int = bounded(2, 1, 5)
    resting: bool = True


@dataclass(frozen=True)
class ModeSettings(Settings):
    metric: Literal["proposed", "se3"] = "proposed"
    radius: Literal["auto", "paper", "consistent"] | float = bounded("auto", 0.001, 1)
    seed_every: int = bounded(1, 1, 1000)


@dataclass(frozen=True)
class RefinementSettings(Settings):
    method: Literal["own", "open3d"] = "own"
    hypotheses: int = bounded(80, 1, 10_000)
    flips: bool = True
    edges: bool = True
    slides: bool = True
    shortlist: Literal["fitted", "density"] = "fitted"


@dataclass(frozen=True)
class VerificationSettings(Settings):
    min_score: float = bounded(0.5, 0, 1)
    max_instances: int | None = bounded(None, 1)
    tolerance: float = bounded(0.008, 0.001, 0.2)
    explain_scene: bool = True
    second_look: bool = True
    order: Literal["score", "pick"] = "score"


@dataclass(frozen=True)
class Config(Settings):
    """All that decides a detection, besides the part and the frame."""

    seed: int = bounded(0, 0, 2**32 - 1)
    model: ModelSettings = field(default_factory=ModelSettings)
    scene: SceneSettings = field(default_factory=SceneSettings)
    voting: VotingSettings = field(default_factory=VotingSettings)
    modes: ModeSettings = field(default_factory=ModeSettings)
    refinement: RefinementSettings = field(default_factory=RefinementSettings)
    verification: VerificationSettings = field(default_factory=VerificationSettings)
