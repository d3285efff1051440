"""The settings of detection (`groups`), and the machinery that checks them (`checking`)."""

from posepipe.config.groups import (
    Config,
    ModelSettings,
    ModeSettings,
    RefinementSettings,
    SceneSettings,
    VerificationSettings,
    VotingSettings,
)

__all__ = [
    "Config",
    "ModeSettings",
    "ModelSettings",
    "RefinementSettings",
    "SceneSettings",
    "VerificationSettings",
    "VotingSettings",
]
