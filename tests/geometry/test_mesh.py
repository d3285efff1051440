import pytest
from scipy.spatial.distance import pdist

from posepipe.geometry.mesh import diameter


def test_diameter_is_the_longest_chord(random):
    for points in (random.normal(size=(500, 3)), random.random((500, 3)) * (1, 1, 0) + 1e6):
        assert diameter(points) == pytest.approx(pdist(points).max())
