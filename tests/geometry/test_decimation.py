import numpy as np
from known import DATA

from posepipe.geometry.decimation import decimate
from posepipe.geometry.sampling import sample_surface
from posepipe.geometry.tree import MeshTree
from posepipe.io.parts.meshes import load_mesh


def test_decimation_keeps_the_shape():
    mesh = load_mesh(DATA / "bunny.ply")
    light = decimate(mesh, 1000, 1.0)
    assert len(light.faces) <= 1000
    assert np.quantile(MeshTree(light).nearest(sample_surface(mesh, 2000).points, 10)[0], 0.99) < 1.2
