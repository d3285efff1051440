import pytest
from known import ROOT

from posepipe import Config, InputError, load_config
from posepipe.io.jobs import load_job
from posepipe.io.text import read_yaml


def test_default_file_lists_every_default():
    assert read_yaml(ROOT / "configs/default.yaml") == {"format": 1, **Config().as_dict()}


def test_shipped_files_load_and_the_papers_is_the_papers():
    configs = {file.stem: load_config(file) for file in (ROOT / "configs").glob("*.yaml")}
    paper = configs["paper"]
    assert (paper.model.step, paper.voting.reference_every, paper.modes.seed_every, paper.modes.radius) == (
        0.025,
        1,
        1,
        "paper",
    )
    assert load_config("fast") == configs["fast"] != Config()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("voting: {referense_every: 2}", "voting.referense_every: unknown key. Did you mean reference_every"),
        ("min_score: 0.2", "Did you mean verification.min_score"),
        ("modes: {metric: se4}", "modes.metric: .*Did you mean se3"),
        ("model: {step: -1}", "model.step: must be from"),
        ("voting: {rounds: 1.5}", "voting.rounds: expected a whole number"),
        ("voting: {rounds: true}", "voting.rounds: expected a whole number"),
        ("scene: {depth_range: [2, 1]}", "scene.depth_range"),
        (
            "parts: [{mesh: a.stl, symmetry: {class: revolutoin}}]",
            r"parts\[0\].symmetry.class: .*Did you mean revolution",
        ),
        ("parts: [{name: a}]", r"parts\[0\].mesh: this key is required"),
        ("seed: 1\nseed: 2", "'seed' appears twice"),
        ("format: 2\nfuture: 1", "Upgrade posepipe"),
    ],
)
def test_mistakes_are_refused_with_their_path(text, message, tmp_path):
    (tmp_path / "c.yaml").write_text(text)
    with pytest.raises(InputError, match=f"c.yaml: .*{message}"):
        load_config(tmp_path / "c.yaml")


def test_a_windows_file_with_exponents_and_backslashes(tmp_path):
    text = "parts: parts\\a.stl\r\nframes: 0010\\*.png\r\n"
    text += "model:\r\n\tstep: 4e-2\r\nvoting:\r\n  edges: FALSE\r\nseed: 010\r\n"
    (tmp_path / "c.yaml").write_bytes(text.encode("utf-16"))
    job = load_job(tmp_path / "c.yaml")
    assert (job.model.step, job.voting.edges, job.seed) == (0.04, False, 10)
    assert (job.parts, job.frames) == (str(tmp_path / "parts/a.stl"), str(tmp_path / "0010/*.png"))
