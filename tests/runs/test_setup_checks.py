import re

import pytest
from known import DATA, SAMPLE, cli, succeed

from posepipe import Detector

MESH = DATA / "rocket.ply"


@pytest.mark.parametrize("factor", [10, 1 / 10, 4, 1 / 4, 25.4, 1 / 25.4, 1000, 1 / 1000])
def test_a_wrong_unit_is_answered_with_the_flags_that_mend_it(factor):
    """The sample stores tenths of a millimetre."""
    result = cli("detect", *SAMPLE, "--depth-scale", 0.1 * factor)
    named = re.search(r"With --mesh-scale (\S+) \(or --depth-scale (\S+)\), rocket is clearly found", result.stderr)
    assert tuple(map(float, named.groups())) == pytest.approx((factor, 0.1), rel=1e-4)


def test_a_hint_counts_from_the_mesh_scale_in_force_and_is_never_applied():
    result = succeed("detect", *SAMPLE, "--mesh-scale", 0.25)
    assert "With --mesh-scale 1 " in result.stderr and result.stdout.startswith("0 found")


def test_a_right_set_up_and_an_absent_part_get_no_hint(tmp_path):
    result = succeed("detect", *SAMPLE)
    assert result.stdout.splitlines()[-1].startswith("3 found") and "With --" not in result.stderr
    succeed("simulate", MESH, "--out", tmp_path, "--frames", 1, "--instances", 0)
    scene = tmp_path / "test/000001"
    empty = succeed("detect", MESH, scene / "depth/000000.png", "--camera", scene / "scene_camera.json")
    assert empty.stdout.startswith("0 found") and "With --" not in empty.stderr


def test_without_hints_there_is_one_search(monkeypatch):
    calls, detect = [], Detector.detect
    monkeypatch.setattr(Detector, "detect", lambda *given, **named: calls.append(1) or detect(*given, **named))
    assert "With --" not in succeed("detect", *SAMPLE, "--mesh-scale", 0.25, "--no-hints").stderr
    assert len(calls) == 1
