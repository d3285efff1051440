"""The program that `head_start` runs: the stages from ICP on, with no poses, which compiles them and runs nothing."""

import numpy as np

from posepipe.geometry.edges import Edges
from posepipe.geometry.mesh import Mesh
from posepipe.geometry.sampling import Oriented
from posepipe.part.details import Details
from posepipe.part.model import Shape
from posepipe.part.probes import Probes
from posepipe.picking.occlusion import visible_shares
from posepipe.scene.frame import Scene
from posepipe.scene.planes import Floor
from posepipe.scene.sensor import Sensor
from posepipe.stages.refinement import fits_of
from posepipe.stages.verification.evidence import weigh
from posepipe.stages.verification.evidence.pairwise import compare_pairs


def blank_scene() -> Scene:
    """Its types are those of any frame's."""
    z, flags, sensor = np.empty((1, 1), np.float32), np.empty((1, 1), np.uint8), Sensor(1.0, 1.0, 1.0, 0.0, 0.0)
    edges = Edges(flags, z, np.empty((4, 1, 1), np.int8))
    return Scene(z, (1.0, 1.0, 0.0, 0.0), 1.0, sensor, z, flags.view(bool), Floor(), edges, edges, flags)


def blank_shape() -> Shape:
    """Its types are those of any part's."""
    points, singles = np.empty((0, 3)), np.empty((0, 3), np.float32)
    probes = Probes(np.empty((0, 6, 0), np.int16), np.empty(0, np.int64))
    return Shape(
        diameter=1.0,
        radius=1.0,
        mesh=Mesh(points, np.empty((0, 3), np.int32)),
        triangles=singles,
        face_normals=singles,
        one_sided=True,
        surface=Oriented(points, points),
        directions=points,
        seen=probes,
        solid=np.empty((0, 0, 0), np.float32),
        outline=probes,
        thickness=1.0,
        wall=1.0,
        silhouette=1.0,
        bulk=1.0,
        free=points,
        details=Details(np.empty((0, 4, 4)), points, np.empty(0)),
    )


def compile_late_kernels() -> None:
    """In the order in which a detection needs them."""
    scene, shape, poses = blank_scene(), blank_shape(), np.empty((0, 4, 4))
    fits_of(scene, shape, poses)
    weigh(scene, shape, poses, 0.0)
    compare_pairs(scene, [(shape, poses)], np.empty((0, 2), np.int64), 0.0)
    visible_shares(scene, [(shape, poses)], 0.0)


if __name__ == "__main__":
    compile_late_kernels()
