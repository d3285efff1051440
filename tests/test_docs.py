"""The snippets in the README and docs/ run, and their links lead somewhere."""

import json
import re
import shlex
import shutil
import subprocess
from contextlib import ExitStack
from pathlib import Path

import pytest
from known import ROOT, succeed
from served import serving

import posepipe

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# These install an environment. CI runs the second, and the demo has a test of its own.
SET_UP = ("scripts/run demo", "scripts/test")
USUAL_ADDRESS = "http://127.0.0.1:8000"

pytestmark = pytest.mark.slow


def blocks(page):
    return re.findall(r"```(sh|python|yaml)\n(.*?)```", page.read_text(encoding="utf-8"), re.S)


class Reader:
    """Follows a page from the top. A service that it starts takes a free port, and not the usual one."""

    def __init__(self, services):
        self.services, self.names, self.address = services, {}, USUAL_ADDRESS

    def python(self, text):
        exec(text, self.names)

    def yaml(self, text):
        """A first line such as `# cell.yaml` names a file that a later block uses."""
        named = re.match(r"# (\S+\.yaml)\n", text)
        Path(named[1] if named else "snippet.yaml").write_text(text)
        assert named or isinstance(posepipe.load_config("snippet.yaml"), posepipe.Config)

    def sh(self, text):
        for line in (line for line in text.splitlines() if not line.startswith(SET_UP)):
            program, *arguments = shlex.split(line, comments=True)
            assert program in ("posepipe", "scripts/run", "curl")
            if program == "curl":
                assert self.address != USUAL_ADDRESS
                if shutil.which(program):
                    called = [program, "--noproxy", "*", "--fail", *arguments]
                    assert json.loads(subprocess.run(called, capture_output=True, check=True).stdout)
            elif arguments[0] == "serve":
                self.address = self.services.enter_context(serving(*arguments[1:]))
            else:
                succeed(*arguments)


@pytest.mark.parametrize("manual", [page for page in PAGES if blocks(page)], ids=lambda page: page.name)
def test_snippets_run(manual, tmp_path, monkeypatch):
    for folder in ("data", "configs"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)
    with ExitStack() as services:
        reader = Reader(services)
        for language, text in blocks(manual):
            getattr(reader, language)(text.replace(USUAL_ADDRESS, reader.address))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text(encoding="utf-8"))
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]
