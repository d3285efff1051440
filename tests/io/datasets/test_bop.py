import json
import shutil

import pytest
from known import refused, rows, succeed

from posepipe.io.datasets.bop import BopDataset


@pytest.fixture
def copy(piles, tmp_path):
    return shutil.copytree(piles, tmp_path / "copy")


def test_results_as_spreadsheets_save_them(piles, tmp_path):
    true = json.loads((piles / "test/000001/scene_gt.json").read_text())["0"][0]
    row = f"1,0,1,1e-3,{' '.join(map(str, true['cam_R_m2c']))},{' '.join(map(str, true['cam_t_m2c']))},-1"
    text, file = f"scene_id,im_id,obj_id,score,R,t,time\n{row}\n", tmp_path / "r.csv"
    for data in (
        text.encode("utf-16"),
        text.replace("\n", "\r\n\r\n").encode("utf-8-sig"),
        text.replace(",", ";").replace(".", ",").encode(),
        row.encode(),
    ):
        file.write_bytes(data)
        assert BopDataset(piles).read_results(file)["000001_000000", "1"].poses.translation.tolist() == [
            true["cam_t_m2c"]
        ]
    file.write_text(text[:-30])
    assert "line 2" in refused("evaluate", piles, file)


def add_sensor(scene, sensor):
    shutil.copytree(scene / "depth", scene / f"depth_{sensor}")
    for name in ("scene_camera", "scene_gt", "scene_gt_info"):
        shutil.copy(scene / f"{name}.json", scene / f"{name}_{sensor}.json")


@pytest.mark.parametrize("sensor", ["photoneo", "xyz", "3dlong"])
def test_the_sensor_that_the_benchmark_scores_is_taken(sensor, copy, tmp_path):
    scene, out = copy / "test/000001", tmp_path / "out"
    for name in ("cam1", sensor):
        add_sensor(scene, name)
    (scene / "scene_camera.json").unlink()
    (scene / "scene_gt.json").unlink()
    assert BopDataset(copy).frames[0].path.parent.name == f"depth_{sensor}"
    assert BopDataset(copy, sensor="cam1").frames[0].path.parent.name == "depth_cam1"
    succeed("batch", copy, "--out", out, "--frames", 0)
    assert succeed("evaluate", copy, out, "--frames", 0, "--json")["ap"] > 0.7
    assert "sensor was" in refused("batch", copy, "--out", out, "--sensor", "cam1")
    assert "--sensor: " in refused("batch", copy, "--out", out, "--sensor", "absent")


def test_a_training_split_is_used_only_when_asked_for(copy, tmp_path):
    (copy / "test").rename(copy / "train_pbr")
    assert "no test split" in refused("batch", copy, "--out", tmp_path / "out")
    assert len(BopDataset(copy, "train_pbr").frames) == 4


def test_the_targets_without_counts_are_preferred_unless_counts_are_wanted(copy, tmp_path):
    def images(out, *flags):
        succeed("batch", copy, "--out", tmp_path / out, *flags)
        return {row.split(",")[1] for row in rows(tmp_path / out)[1:]}

    counted = json.loads((copy / "test_targets_bop19.json").read_text())
    (copy / "test_targets_bop19.json").write_text(json.dumps([one for one in counted if one["im_id"] == 1]))
    assert images("earlier") == {"1"}
    (copy / "test_targets_bop24.json").write_text('[{"scene_id": 1, "im_id": 2}]')
    assert (images("new"), images("counted", "--known-counts"), images("earlier")) == ({"2"}, {"1"}, {"1"})


def test_xyz_ibd_is_scored_on_xyz_and_without_vsd(copy, tmp_path, caplog):
    scene = copy / "test/000001"
    for name in ("photoneo", "xyz"):
        add_sensor(scene, name)
    (scene / "scene_camera.json").unlink()
    assert BopDataset(copy).sensor == "xyz" and not caplog.text
    assert BopDataset(copy, sensor="photoneo").sensor == "photoneo" and "on the sensor xyz" in caplog.text
    succeed("batch", copy, "--out", tmp_path / "out", "--frames", 0)
    scores = succeed("evaluate", copy, tmp_path / "out", "--frames", 0, "--json")
    assert scores["ar_vsd"] is None and scores["ar"] == (scores["ar_mssd"] + scores["ar_mspd"]) / 2 > 0.5
    shutil.rmtree(scene / "depth_xyz")
    caplog.clear()
    assert BopDataset(copy.rename(tmp_path / "XYZ-IBD")).sensor == "photoneo" and "on the sensor xyz" in caplog.text
