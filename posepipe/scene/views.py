"""The views of one still scene. What they share is held in the frame of the first, so one view needs no world."""

from collections.abc import Sequence
from typing import NamedTuple, cast

import numpy as np

from posepipe.compute.threads import together
from posepipe.config import SceneSettings
from posepipe.errors import InputError
from posepipe.geometry.depth import DepthMap
from posepipe.part.model import Model
from posepipe.scene.alignment import is_aligned
from posepipe.scene.frame import Scene, prepare_scene
from posepipe.scene.picture import Picture
from posepipe.space import Poses
from posepipe.timing import timed


class View(NamedTuple):
    """A frame, prepared, with the transform from the first view's frame to its own, and its image if it has one."""

    depth: DepthMap
    scene: Scene
    from_first: Poses
    picture: Picture | None = None

    def seen_by(self, model: Model) -> "View":
        """Faint steps are edges only to a thin part."""
        return self if model.is_thin else self._replace(scene=self.scene._replace(edges=self.scene.jumps))

    def known_up(self, diameter: float) -> np.ndarray | None:
        """The world's +z, else the floor's normal."""
        if self.depth.world_from_view is not None:
            return np.asarray(self.depth.world_from_view.rotation[2])
        return np.array(self.scene.floor.normal) if self.scene.floor.is_under(diameter) else None

    def up(self, diameter: float) -> np.ndarray:
        if (up := self.known_up(diameter)) is None:
            raise InputError("--upright needs to know which way is up, and no floor is seen. Give --world-from-camera.")
        return up

    def moved_from(self, other: "View") -> Poses:
        """The transform from the other's frame to this one's. A camera whose place is unknown has stood still."""
        here, there = self.depth.world_from_view, other.depth.world_from_view
        if here is None or there is None:
            return self.depth.from_view().inverse() @ other.depth.from_view()
        return here.inverse() @ there


def as_depth_maps(given: DepthMap | Sequence[DepthMap]) -> list[DepthMap]:
    depths = list(given) if isinstance(given, list | tuple) else [given]
    maps = [depth for depth in depths if isinstance(depth, DepthMap)]
    if not maps or len(maps) < len(depths):
        raise InputError(
            "detect takes a DepthMap, or a list of views. Make one with posepipe.load_depth(array, camera)."
        )
    return maps


def prepare_views(depths: Sequence[DepthMap], settings: SceneSettings, *, faint_edges: bool) -> list[View]:
    places = _places(depths)
    return [_prepared(depth, place, settings, faint_edges) for depth, place in zip(depths, places, strict=True)]


@timed("scene")
def _prepared(depth: DepthMap, from_first: Poses, settings: SceneSettings, faint_edges: bool) -> View:
    picture = None if depth.color is None else Picture(depth.color)

    def checked() -> View:
        scene = prepare_scene(depth, settings, faint_edges=faint_edges)
        return View(depth, scene, from_first, picture if picture and is_aligned(picture, scene) else None)

    if picture is None:
        return checked()
    # The finest layer is always read, and takes about as long as all the rest.
    view, _ = together(checked, lambda: picture.layer(1))
    return cast(View, view)


def _places(depths: Sequence[DepthMap]) -> list[Poses]:
    if len(depths) == 1:
        return [Poses.identity()]
    places = [depth.world_from_view for depth in depths if depth.world_from_view is not None]
    if len(places) < len(depths):
        unplaced = [depth.world_from_view is None for depth in depths].index(True) + 1
        raise InputError(f"Each of several views needs its world_from_camera, and view {unplaced} has none.")
    return [Poses.identity(), *(place.inverse() @ places[0] for place in places[1:])]
