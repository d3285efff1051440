import numpy as np

from posepipe import Camera
from posepipe.geometry.edges import NO_EDGE, find_jumps
from posepipe.geometry.edges.lines import edge_lines

CAMERA, SHAPE = Camera(300, 310, 81.3, 58.8), (120, 160)


def test_edges_of_a_raised_square_point_outwards_and_a_shadow_has_none():
    z = np.full(SHAPE, 500, np.float32)
    z[40:80, 50:110], z[40:80, 42:50] = 450, 0
    edges = find_jumps(z, CAMERA.lens, 0.0)
    assert (z[edges.falls > 0] == 450).mean() > 0.9 and not edges.falls[45:75, 41].any()
    assert edges.offsets[0, 60, [104, 109, 112, 20]].tolist() == [5, 0, -3, NO_EDGE]
    points, tangents = edge_lines(edges, CAMERA.lens, np.flatnonzero(edges.falls * (z == 450)), 8.0)
    outward = np.cross(tangents, points)
    assert len(points) > 150 and ((outward * (points - points.mean(axis=0))).sum(axis=1) > 0).all()


def test_offsets_lead_to_the_nearest_edge_of_each_kind(random):
    known = (random.integers(16, size=(37, 45)) * (random.random((37, 45)) < 0.1)).astype(np.uint8)
    edges, reach = find_jumps(np.ones(known.shape, np.float32), (50.0, 50.0, 20.0, 20.0), 0.0, known), 45 // 32 + 4
    for bit, v, u in np.ndindex(edges.offsets.shape):
        line, place = (known[:, u], v) if bit % 2 else (known[v], u)
        near = [k for k in np.flatnonzero(line >> bit & 1) - place if abs(k) <= reach]
        assert edges.offsets[bit, v, u] == min(near, key=abs, default=NO_EDGE)
