"""Captions beside the parts of a picture, each with a line to its part."""

from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np

from posepipe.report.silhouettes import Silhouette

Colour = tuple[int, int, int]
BACKING: Colour = (12, 16, 36)
FONT = cv2.FONT_HERSHEY_SIMPLEX
# Room is looked for on a grid of this many tiles to a caption's height.
TILES_HIGH = 4
# In captions' heights: how far one would go to keep wholly off the parts, off other captions, and off busy places,
# where parts that were not found may lie. Any tile of a part is worth more than the way across the picture.
OFF_PARTS, OFF_CAPTIONS, OFF_DETAIL = 1e4, 1e5, 6.0
# A place is busy if the picture changes this much from tile to tile.
BUSY = 40.0


class Caption(NamedTuple):
    text: str
    colour: Colour
    part: Silhouette


def write_captions(picture: np.ndarray, captions: Sequence[Caption], others: Sequence[Silhouette]) -> None:
    """Each takes the nearest free place, and the first chooses first. Only in a full picture does one cover a part."""
    scale = max(0.4, picture.shape[1] / 2400)
    stroke, pad = max(round(scale * 1.2), 1), round(5 * scale)
    sizes = [np.add(cv2.getTextSize(one.text, FONT, scale, stroke)[0], 2 * pad) for one in captions]
    tile = max(min((int(size[1]) for size in sizes), default=0) // TILES_HIGH, 1)
    cost = _cost_of_covering(picture, [*(one.part for one in captions), *others], tile)
    boxes = []
    for one, size in zip(captions, sizes, strict=True):
        anchor = _anchor(one.part)
        corner = tile * _take_place(cost, -(-size // tile) + 1, anchor / tile) + tile // 2
        boxes.append((corner, corner + size))
        start = np.clip(anchor, *boxes[-1])
        cv2.line(picture, start.tolist(), anchor.tolist(), one.colour, stroke, cv2.LINE_AA)
    for one, (corner, far) in zip(captions, boxes, strict=True):
        cv2.rectangle(picture, corner.tolist(), (far - 1).tolist(), BACKING, cv2.FILLED)
        origin = (int(corner[0]) + pad, int(far[1]) - pad - 1)
        cv2.putText(picture, one.text, origin, FONT, scale, one.colour, stroke, cv2.LINE_AA)


def _cost_of_covering(picture: np.ndarray, parts: Sequence[Silhouette], tile: int) -> np.ndarray:
    size = (max(picture.shape[1] // tile, 1), max(picture.shape[0] // tile, 1))
    grey = cv2.resize(picture, size, interpolation=cv2.INTER_AREA).mean(axis=2, dtype=np.float32)
    cost = OFF_DETAIL * np.minimum(np.abs(cv2.Laplacian(grey, cv2.CV_32F)) / BUSY, 1).astype(float)
    skip = max(tile // 4, 1)
    for part in parts:
        v, u = skip * np.array(np.nonzero(part.z[::skip, ::skip]))
        rows, columns = (v + part.box[0].start) // tile, (u + part.box[1].start) // tile
        cost[np.minimum(rows, size[1] - 1), np.minimum(columns, size[0] - 1)] = OFF_PARTS
    return np.asarray(cost)


def _anchor(part: Silhouette) -> np.ndarray:
    """The pixel, as u and v, that lies deepest inside what is seen of a part."""
    inside = np.pad(part.seen if part.seen.any() else part.z > 0, 1).view(np.uint8)
    _, _, _, (u, v) = cv2.minMaxLoc(cv2.distanceTransform(inside, cv2.DIST_L2, 3))
    return np.array([u + part.box[1].start - 1, v + part.box[0].start - 1])


def _take_place(cost: np.ndarray, size: np.ndarray, anchor: np.ndarray) -> np.ndarray:
    """The top left tile of the best box of that width and height, which then costs too much for another."""
    width, height = np.minimum(size, cost.shape[::-1]).tolist()
    covered = cv2.blur(cost, (width, height), anchor=(0, 0))[: cost.shape[0] - height + 1, : cost.shape[1] - width + 1]
    v, u = np.ogrid[: covered.shape[0], : covered.shape[1]]
    away = np.hypot(np.clip(anchor[0], u, u + width) - anchor[0], np.clip(anchor[1], v, v + height) - anchor[1])
    top, left = np.unravel_index((covered + away / TILES_HIGH).argmin(), covered.shape)
    cost[top : top + height, left : left + width] = OFF_CAPTIONS
    return np.array([left, top])
