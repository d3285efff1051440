import json

from known import refused

from posepipe.io.datasets.bop import BopDataset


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
