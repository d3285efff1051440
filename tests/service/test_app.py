import json
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import cv2
import numpy as np
import pytest
import requests
from known import CAMERA_FILE, DATA, DEPTH_FILE, SAMPLE, refused, succeed, wait_for
from served import WITH_TOKEN, begin_upload, post, status_on

from posepipe.service import schema
from posepipe.service.request_queue import PLACES

LENS, ROCKET = "900,900,319.5,239.5", DATA / "rocket.ply"


def untimed(document):
    return document | {"timings": list(document["timings"])}


@pytest.fixture(scope="module")
def expected():
    return untimed(succeed("detect", *SAMPLE, "--json"))


def test_it_returns_the_document_of_detect_as_its_schema_says(service, expected):
    assert requests.get(f"{service}/health").json()["status"] == "ready"
    document = post(service, depth=DEPTH_FILE).json()
    assert untimed(document) == expected and len(document["detections"]) == 3
    assert schema.Document.model_validate(document).model_dump(exclude_none=True) == document
    published = requests.get(f"{service}/openapi.json").json()
    assert set(published["paths"]) == {"/health", "/detect"}
    form = published["paths"]["/detect"]["post"]["requestBody"]["content"]["multipart/form-data"]["schema"]
    assert {"depth", "color", "mask", "camera"} <= set(form["properties"])


def test_fields_mean_what_the_flags_mean(service, tmp_path):
    mask = np.zeros((480, 640), np.uint8)
    mask[:, 330:] = 255
    cv2.imwrite(tmp_path / "mask.png", mask)
    cv2.imwrite(tmp_path / "color.png", (cv2.imread(DEPTH_FILE, -1) // 8).astype(np.uint8))
    fields = {"mask": tmp_path / "mask.png", "color": tmp_path / "color.png", "camera": LENS, "depth_scale": 0.1}
    fields |= {"world_from_camera": "1,0,0,5,0,-1,0,0,0,0,-1,700", "min_score": 0.3, "max_instances": 1}
    fields |= {"order": "pick", "rotation": "abc"}
    flags = [word for name, value in fields.items() for word in (f"--{name.replace('_', '-')}", value)]
    document = post(service, depth=DEPTH_FILE, **fields).json()
    assert untimed(document) == untimed(succeed("detect", ROCKET, DEPTH_FILE, *flags, "--json"))
    assert len(document["detections"]) == 1 and len(document["detections"][0]["world"]["abc"]) == 3


@pytest.mark.parametrize("name", ["depth", "", "../../up/and/away.png", "C:\\frames\\größe 1.PNG", "x" * 900 + ".png"])
def test_a_file_may_have_any_name(service, expected, name):
    assert untimed(post(service, depth=(name, DEPTH_FILE.read_bytes())).json()) == expected


@pytest.mark.parametrize(
    ("name", "content", "flags"),
    [
        ("cut.png", DEPTH_FILE.read_bytes()[:3000], {}),
        ("empty.png", b"", {}),
        ("notes.doc", b"words", {}),
        ("frame.png", DEPTH_FILE.read_bytes(), {"depth_scale": 100}),
    ],
    ids=["cut", "empty", "unknown", "units"],
)
def test_bad_input_gets_the_message_of_the_command_line(service, name, content, flags, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path(name).write_bytes(content)
    said = refused("detect", ROCKET, name, "--camera", CAMERA_FILE, *(["--depth-scale", 100] if flags else []))
    answer = post(service, depth=Path(name), **flags)
    assert (answer.status_code, f"Error: {answer.json()['error']}\n") == (400, said.replace(f"{tmp_path}/", ""))


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"depth": str(DEPTH_FILE)}, "never its path"),
        ({"depth": DEPTH_FILE, "camera": str(CAMERA_FILE)}, "never its path"),
        ({"depth": DEPTH_FILE, "mask": str(DEPTH_FILE)}, "never its path"),
        ({"depth": DEPTH_FILE, "world_from_camera": str(CAMERA_FILE)}, "never its path"),
        ({"depth": DEPTH_FILE, "out": "somewhere"}, "no field 'out'"),
        ({"depth": DEPTH_FILE, "mesh": ROCKET}, "takes no `mesh`"),
        ({"depth": DEPTH_FILE, "min_score": "high"}, "min_score"),
        ({"depth": DEPTH_FILE, "min_score": "{a: ["}, "min_score"),
        ({"depth": DEPTH_FILE, "rotation": "euler"}, "xyzw"),
        ({"camera": LENS}, "no depth map"),
    ],
)
def test_a_bad_form_is_refused(service, fields, words):
    answer = post(service, **fields)
    assert answer.status_code == 400 and words in answer.json()["error"]


def test_what_is_no_form_is_refused(service):
    assert requests.post(f"{service}/detect", json={"depth": "frame.png"}).status_code == 415
    kind = {"Content-Type": "multipart/form-data; boundary=edge"}
    for body in (
        b"",
        b"nonsense",
        b'--edge\r\nContent-Disposition: form-data; name="depth"; filename="a.png"\r\n\r\nab',
    ):
        assert requests.post(f"{service}/detect", body, headers=kind).status_code == 400
    twice = [("depth", ("a.png", b"a")), ("depth", ("b.png", b"b"))]
    assert "twice" in requests.post(f"{service}/detect", files=twice).json()["error"]
    assert "POST /detect" in requests.get(f"{service}/detect").json()["error"]


def test_an_upload_is_refused_as_soon_as_it_passes_its_limit(service):
    with begin_upload(service, length=3 << 30) as connection:
        assert status_on(connection) == 413
    with begin_upload(service, "world_from_camera") as connection:
        connection.sendall(bytes(3 << 20))
        assert status_on(connection) == 413
    assert post(service, depth=DEPTH_FILE, camera="1," * 600).status_code == 413


def test_a_full_queue_answers_503_and_clients_that_leave_free_it(service):
    with ExitStack() as held:
        for _ in range(PLACES):
            held.enter_context(begin_upload(service)).sendall(bytes(3 << 20))
        answer = post(service, depth=DEPTH_FILE)
        assert (answer.status_code, answer.headers["Retry-After"]) == (503, "1")
        assert requests.get(f"{service}/health").ok
    wait_for(lambda: post(service, depth=DEPTH_FILE).ok)


def test_clients_at_once_each_get_their_own_answer(service, expected):
    asked = [{"max_instances": 1}, {"max_instances": 0}, {}, {"max_instances": 2}] * 2
    with ThreadPoolExecutor(4) as pool:
        answers = list(pool.map(lambda fields: post(service, depth=DEPTH_FILE, **fields).json(), asked))
    assert [len(answer.get("detections", ())) for answer in answers] == [1, 0, 3, 2] * 2
    assert untimed(answers[2]) == expected


def test_without_a_configuration_a_request_brings_its_part(bare_service, expected):
    frame = {"headers": WITH_TOKEN, "depth": DEPTH_FILE, "camera": CAMERA_FILE}
    assert "`mesh`" in post(bare_service, **frame).json()["error"]
    assert untimed(post(bare_service, **frame, mesh=ROCKET).json()) == expected


def test_an_uploaded_mesh_cannot_name_another_file(bare_service, tmp_path):
    (tmp_path / "private.bin").write_bytes(bytes(36))
    mesh = json.dumps({"asset": {"version": "2.0"}, "buffers": [{"uri": str(tmp_path / "private.bin")}]}).encode()
    answer = post(bare_service, WITH_TOKEN, depth=DEPTH_FILE, camera=CAMERA_FILE, mesh=("part.gltf", mesh))
    assert answer.status_code == 400 and "is not opened" in answer.json()["error"]


def test_warnings_come_in_a_header(service):
    lens = ("lens.yaml", b"depth: {fx: 900, fy: 900, cx: 319.5, cy: 239.5}")
    mount = ("mount.yaml", b"eye_on_hand: true\ntransformation: {x: 0, y: 0, z: 0, qx: 0, qy: 0, qz: 0, qw: 1}")
    answer = post(service, depth=DEPTH_FILE, camera=lens, depth_scale=0.1, world_from_camera=mount)
    assert json.loads(answer.headers["Posepipe-Warnings"])[0].startswith("mount.yaml is for a camera on the robot's")


def test_a_request_that_changes_the_set_up_is_doubted(service):
    assert "Posepipe-Warnings" not in post(service, depth=DEPTH_FILE).headers
    assert "--depth-scale 0.1" in post(service, depth=DEPTH_FILE, camera=LENS).headers["Posepipe-Warnings"]
