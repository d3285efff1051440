"""Parts that only a small detail tells from their own turns, or from another part: a stud, a hole, a pocket."""

import numpy as np
from numpy.random import Generator

from posepipe.geometry.mesh import Mesh, diameter, join
from posepipe.geometry.sampling import sample_surface
from posepipe.simulation.shapes import between, mirror_image
from posepipe.simulation.solids import TURN, circle, loft, prism, revolved, swept

# A mirror image that lies further than this from the part, in d, is another part.
FAINTLY_HANDED = 0.01


def with_hollow(outline: np.ndarray, height: float, centre: np.ndarray, mouth: np.ndarray, depth: float) -> Mesh:
    """A prism with a pocket in its top, or with a hole if that is as deep as the prism is high.

    `outline` and `mouth` are convex loops (n, 2) that run anticlockwise, the second about `centre`.
    """
    loops = (outline - centre, mouth)
    angles = np.unique(np.concatenate([np.arctan2(loop[:, 1], loop[:, 0]) for loop in loops]).round(9))
    outer, inner = (circle(_reach(loop, angles), angles) for loop in loops)
    if depth >= height:
        return prism(outer, height, inner).moved((*centre, 0))
    floor = height - depth
    rings = [(0 * outer, 0), (outer, 0), (outer, height), (inner, height), (inner, floor), (0 * outer, floor)]
    return loft([np.column_stack([ring, np.full(len(ring), z)]) for ring, z in rings]).moved((*centre, 0))


def rectangle(length: float, width: float) -> np.ndarray:
    """A loop about the origin."""
    return np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)]) * (length / 2, width / 2)


def pocketed_block(random: Generator) -> Mesh:
    """A block or a plate with one hollow off its centre."""
    width = random.choice([1.0, random.uniform(0.4, 0.9)], p=[0.2, 0.8])
    return _hollowed(rectangle(1, width), between(random, 0.06, 0.7), np.array([0.5, width / 2]), random)


def pinned_drum(random: Generator) -> Mesh:
    """Round but for a hollow or a few pins at one end, like a lamp holder or a fuse; plain or stepped."""
    height, radius = between(random, 0.15, 1.3), 0.5
    hollowed = random.random() < 0.6
    bodies = [
        _hollowed(circle(radius), height, np.full(2, 0.7 * radius), random)
        if hollowed
        else prism(circle(radius), height)
    ]
    if random.random() < 0.7:
        length, outer = between(random, 0.15, 0.8), radius * random.uniform(0.6, 1.4)
        bore = circle(0.8 * min(outer, radius)) if random.random() < 0.4 else None
        bodies.append(prism(circle(outer), length, bore).moved((0, 0, 0.001 - length)))
    for _ in range(random.integers(0 if hollowed else 1, 4)):
        place = circle(random.uniform(0.1, 0.4), random.uniform(0, 2 * np.pi, 1))[0]
        pin = prism(_section(between(random, 0.03, 0.12), random), between(random, 0.05, 0.35))
        bodies.append(pin.moved((*place, height - 0.001)))
    return join(bodies)


def turned_part(random: Generator) -> Mesh:
    """Steps and cones, often hollow, with a detail that a half turn repeats and mostly a small one that it does not."""
    levels = np.append(0, np.cumsum(random.uniform(0.15, 0.7, random.integers(2, 5))))
    radii = random.uniform(0.3, 0.5, (len(levels) - 1, 1)) * random.choice([1, 1, 0.8, 1.2], (len(levels) - 1, 2))
    bore, floor = (
        (0.8 * radii.min(), random.uniform(0.1, 0.7) * levels[-1]) if random.random() < 0.6 else (0, levels[-1])
    )
    wall = zip(radii.ravel(), np.repeat(levels, 2)[1:-1], strict=True)
    across_flats = np.array([random.choice([1, 1, 0.85]), 1])
    section = circle(1.0).clip(-across_flats, across_flats)
    bodies = [revolved([(0, 0), *wall, (bore, levels[-1]), (bore, floor), (0, floor)], section)]
    # Two contacts, in the bore or under the foot.
    height = between(random, 0.05, 0.25)
    contact = prism(_section(between(random, 0.04, 0.1), random), height)
    x, z = random.uniform(0.3, 0.7) * radii.min(), random.choice([floor - 0.001, 0.001 - height])
    bodies += [contact.moved((side * x, 0, z)) for side in ((1, -1) if random.random() < 0.7 else (1,))]
    return with_stud(join(bodies), random) if random.random() < 0.7 else join(bodies)


def billet(random: Generator) -> Mesh:
    """A length of bar or tube, round, square or hexagonal. Stood on its end, it shows one flat face."""
    angles = TURN[:: random.choice([1, 1, 12, 8])]
    bore = circle(random.uniform(0.25, 0.45), angles) if random.random() < 0.4 else None
    return prism(circle(0.5, angles), between(random, 0.6, 3.0), bore)


def with_stud(mesh: Mesh, random: Generator) -> Mesh:
    """The part with one stud, somewhere on its surface."""
    size, (points, normals) = diameter(mesh.vertices), sample_surface(mesh, 200).take(random.integers(200, size=1))
    path = points + np.outer([-0.005, between(random, 0.02, 0.14)], normals[0]) * size
    return join([mesh, swept(path, _section(between(random, 0.03, 0.09) * size, random))])


def near_twin(mesh: Mesh, random: Generator) -> Mesh:
    """The part's mirror image if that is another part, and otherwise the part with one stud more."""
    mirrored = mirror_image(mesh, FAINTLY_HANDED, 4000)
    return with_stud(mesh, random) if mirrored is None or random.random() < 0.2 else mirrored


def _hollowed(outline: np.ndarray, height: float, room: np.ndarray, random: Generator) -> Mesh:
    """The hollow lies within `room` of the centre, along x and y."""
    radius = min(between(random, 0.03, 0.22), 0.5 * room.min())
    centre = (room - 1.2 * radius) * random.uniform(0.25, 0.95, 2) * random.choice([-1, 1], 2)
    depth = height if random.random() < 0.35 else min(between(random, 0.012, 0.25), 0.8 * height)
    return with_hollow(outline, height, centre, _section(radius, random), depth)


def _section(radius: float, random: Generator) -> np.ndarray:
    return (
        circle(radius, TURN[::3]) if random.random() < 0.6 else rectangle(2 * radius, radius * random.uniform(0.7, 2))
    )


def _reach(loop: np.ndarray, angles: np.ndarray) -> np.ndarray:
    """How far a convex loop lies from the origin, in each direction."""
    sides = np.roll(loop, -1, axis=0) - loop
    normals = np.column_stack([sides[:, 1], -sides[:, 0]])
    return np.asarray(1 / (circle(1.0, angles) @ normals.T / (normals * loop).sum(axis=1)).max(axis=1))
