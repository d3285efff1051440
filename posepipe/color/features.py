"""What the lines across a pose's outline say of it, by name, for the network that weighs them against the depth."""

import numpy as np

from posepipe.color.ends import REACH, SAMPLES, SIDE
from posepipe.color.lines import BODY, Lines
from posepipe.stages.network import Features

ON = slice(REACH - 1, REACH + 2)
# A line with less than this response finds nothing.
NOTHING = 0.12
# An end is this share of the silhouette's length. Lines are also grouped by this many directions.
END, DIRECTIONS = 0.1, 8
# A mean over few lines is drawn towards that of the whole outline, as if by this many more.
FEW = 2.0
# Lightness is fitted as a sum of this many bells along each axis of the normal.
BELLS = 7
CENTRES, RIDGE = np.linspace(-1, 1, BELLS, dtype=np.float32)[:, None], np.eye(BELLS**2, dtype=np.float32)


def outline_features(found: Lines) -> Features:
    seen, response = found.lines["seen"], found.responses
    laid = (found.lines["z"] > 0).sum(axis=1)
    on, inner, outer = response[..., ON].max(axis=2), found.own[..., : SAMPLES // 2], found.own[..., SAMPLES // 2 :]
    edge = found.edges[..., ON].max(axis=2)
    faults = {
        "edgeless": 1 - edge,
        "foreign_within": (-inner[..., -SIDE:-1]).clip(0).mean(axis=2),
        "own_beyond": outer[..., 1 : SIDE + 1].clip(0).mean(axis=2),
        "ends_later": (response[..., REACH + 3 :].max(axis=2) - on).clip(0),
        "ends_sooner": (response[..., : REACH - 2].max(axis=2) - on).clip(0),
    }
    groups, all_faults = _groups(found), np.stack(list(faults.values()))
    return {
        "response": _mean(on, seen),
        "edge": _mean(edge, seen),
        "foreign_within": _mean(faults["foreign_within"], seen),
        **{
            f"{name}_at_{group}": worst
            for group, members in groups.items()
            for name, worst in zip(faults, _worst(all_faults, seen, members), strict=True)
        },
        "details_seen": (groups["details"][:, 0] * seen).sum(axis=1) / (groups["details"][:, 0].sum(axis=1) + 1e-3),
        "outline_seen": seen.sum(axis=1) / (laid + 1),
        "outline_lost": _mean(on < NOTHING, seen),
        "contrast": _mean(np.abs(found.own).mean(axis=2), seen),
        "pitch": np.log(found.pitch),
        **_closeness(found.lines),
        **_body(found),
    }


def _worst(faults: np.ndarray, seen: np.ndarray, members: np.ndarray) -> np.ndarray:
    """For `faults` (kinds, n, LINES), each kind's greatest mean over one of a group's members."""
    weights = members * seen[:, None]
    sums = (weights @ faults.transpose(1, 2, 0)).transpose(2, 0, 1) + FEW * _mean(faults, seen)[..., None]
    return np.asarray((sums / (weights.sum(axis=2) + FEW)).max(axis=2))


def _mean(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    return np.asarray((values * weights).sum(axis=-1) / (weights.sum(axis=-1) + 1), float)


def _groups(found: Lines) -> dict[str, np.ndarray]:
    """Masks (n, members, LINES). A wrong length shows only at the ends, and a flip at thin details."""
    lines, laid = found.lines, found.lines["z"] > 0
    places, normals = lines["u"] + 1j * lines["v"], lines["du"] + 1j * lines["dv"]
    places = (
        places - (places * laid).sum(axis=1, keepdims=True) / np.maximum(laid.sum(axis=1, keepdims=True), 1)
    ) * laid
    # Squaring doubles the angles, so that both ends of the long axis agree.
    to_axis = np.exp(-0.5j * np.angle((places**2).sum(axis=1, keepdims=True)))
    along, normals = (places * to_axis).real, normals * to_axis
    low, high = along.min(axis=1, keepdims=True), along.max(axis=1, keepdims=True)
    ends = np.stack([along < low + END * (high - low), along > high - END * (high - low)], axis=1)
    direction = np.rint(np.angle(normals) * DIRECTIONS / (2 * np.pi)) % DIRECTIONS
    groups = {
        "ends": ends,
        "tips": ends & np.stack([normals.real < -0.7, normals.real > 0.7], axis=1),
        "sides": direction[:, None] == np.arange(DIRECTIONS)[:, None],
        "details": (np.minimum(lines["inwards"], lines["outwards"]) < SAMPLES / 2 * found.pitch[:, None])[:, None],
    }
    return {name: (members & laid[:, None]).astype(np.float32) for name, members in groups.items()}


def _closeness(lines: np.ndarray) -> Features:
    """How exactly the outline lies on the plain ends. This tells a part from another of nearly its size."""
    offsets, weights = lines["offset"], lines["seen"] * lines["strength"] ** 2
    return {
        "image_misfit": _mean(np.abs(offsets).clip(max=4), weights),
        "image_tight": _mean(np.abs(offsets) < 0.6, weights),
    }


def _body(found: Lines) -> Features:
    """`shading` is the share of the lightness's variance that the normals explain, as they do on a plain part."""
    seen = found.light >= 0
    light = (found.light - _mean(found.light, seen)[:, None].astype(np.float32)) * seen
    variance = _mean(light**2, seen)
    slant = np.ascontiguousarray(found.slant.transpose(2, 0, 1))
    along_x, along_y = np.exp(-(((slant[:, :, None] - CENTRES) * (BELLS / 2)) ** 2))
    terms = (along_x[:, :, None] * (along_y * seen[:, None])[:, None]).reshape(len(seen), BELLS**2, BODY)
    weights = np.linalg.solve(terms @ terms.transpose(0, 2, 1) + RIDGE, terms @ light[..., None])
    fitted = (weights.transpose(0, 2, 1) @ terms)[:, 0]
    return {
        "mottling": np.log(variance + 0.1),
        "shading": 1 - (_mean((light - fitted) ** 2, seen) + 0.1) / (variance + 0.1),
    }
