"""The measured surface with the posed parts: as a GLB file, and in Open3D's viewer."""

import os
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from posepipe.errors import PosepipeError
from posepipe.geometry.depth import DepthMap
from posepipe.geometry.mesh import Mesh
from posepipe.geometry.open3d_import import import_open3d
from posepipe.io.files import checked_file, reading, write_image
from posepipe.io.parts.gltf import read_gltf
from posepipe.part.model import Model
from posepipe.pipeline.detections import Detections, best_grasp
from posepipe.report.captions import Colour
from posepipe.report.overlay import GRIPPER, PALETTE, shade

SURFACE_POINTS = 80_000
# Neighbours further apart in depth than this many pixel widths are not joined.
TEAR = 6
# glTF has y up and looks along -z, where a camera has y down and looks along +z.
UPRIGHT, ROOT = np.diag([1.0, -1, -1, 1]), "poses' frame"


def scene_glb(
    depth: DepthMap, models: Mapping[str, Model], detections: Detections, gripper: Mesh | None = None
) -> bytes:
    """Upright as the sensor saw it. Under the root, a node named by rank and object holds each pose as it is.

    Another holds the `gripper` at the best grasp.
    """
    import trimesh

    skip = int(np.sqrt(depth.z.size / SURFACE_POINTS)) + 1
    points, colours = depth.points(skip), shade(depth, skip).reshape(-1, 3)
    index = np.arange(len(colours)).reshape(points.shape[:2])
    quads = np.stack([index[:-1, :-1], index[1:, :-1], index[1:, 1:], index[:-1, 1:]], axis=2).reshape(-1, 4)
    faces, points = np.concatenate([quads[:, :3], quads[:, [0, 2, 3]]]), points.reshape(-1, 3)
    z = points[faces, 2]
    faces = faces[np.ptp(z, axis=1) < TEAR * skip * z.min(axis=1) / depth.camera.fx]
    if depth.sensor_from_view is not None:
        points = depth.sensor_from_view.apply(points)
    view = depth.from_view().inverse().as_matrix()
    scene = trimesh.Scene()
    scene.graph.update(ROOT, matrix=UPRIGHT @ view)
    if len(faces):
        surface = trimesh.Trimesh(points, faces, vertex_colors=colours, process=False)
        surface.remove_unreferenced_vertices()
    else:
        surface = trimesh.PointCloud(points, colours)
    scene.add_geometry(surface, node_name="scene", parent_node_name=ROOT)
    for rank, detection in enumerate(detections):
        part = _coloured(models[detection.object].mesh, PALETTE[rank % len(PALETTE)])
        scene.add_geometry(part, f"{rank + 1} {detection.object}", None, ROOT, detection.camera_from_model)
    if gripper is not None and (grasp := best_grasp(detections)) is not None:
        scene.add_geometry(_coloured(gripper, GRIPPER), f"grasp {grasp.name}", None, ROOT, grasp.camera_from_gripper)
    return bytes(scene.export(file_type="glb"))


def _coloured(mesh: Mesh, colour: Colour) -> Any:
    import trimesh

    colours = np.tile(np.array(colour, np.uint8), (len(mesh.vertices), 1))
    return trimesh.Trimesh(*mesh, vertex_colors=colours, process=False)


def show(path: Path, screenshot: Path | None = None) -> None:
    """Open a window until the user closes it, or with `screenshot` save its first picture and close it."""
    import trimesh

    with reading(file := checked_file(path), "GLB file"):
        read_gltf(file)  # Refuses the sizes that trimesh would believe.
        scene = trimesh.load_scene(file, file_type="glb")
        # Release 0.1.0 wrote the camera's frame as it is.
        scene.apply_transform(np.eye(4) if ROOT in scene.graph.nodes else UPRIGHT)
        bodies = [body for body in scene.dump() if hasattr(body, "faces")]
    advice = f"Copy {file} to a machine with a screen, or open it in any glTF viewer."
    if sys.platform == "linux" and not (os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")):
        raise PosepipeError(f"There is no display to open a window on. {advice}")
    open3d = import_open3d("The viewer")
    viewer, vectors = open3d.visualization.Visualizer(), open3d.utility.Vector3dVector
    with open3d.utility.VerbosityContextManager(open3d.utility.VerbosityLevel.Error):
        opened = viewer.create_window("posepipe", 1280, 960)
    if not opened:
        raise PosepipeError(f"No OpenGL window could be opened on this display. {advice}")
    for body in bodies:
        mesh = open3d.geometry.TriangleMesh(vectors(body.vertices), open3d.utility.Vector3iVector(body.faces))
        mesh.vertex_colors = vectors(body.visual.vertex_colors[:, :3] / 255)
        viewer.add_geometry(mesh.compute_vertex_normals())
    viewer.get_render_option().mesh_show_back_face = True
    control = viewer.get_view_control()
    control.set_front([0, 0, 1])
    control.set_up([0, 1, 0])
    control.set_zoom(0.5)
    if screenshot is None:
        viewer.run()
    else:
        viewer.poll_events()
        write_image(screenshot, (255 * np.asarray(viewer.capture_screen_float_buffer(do_render=True))).astype(np.uint8))
    viewer.destroy_window()
