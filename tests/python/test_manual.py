"""The commands and sweep files in the manual work as they are printed."""

import os
import re
import subprocess

import pytest
from command import BINARY, ROOT, bifsweep

PAGES = ["commands", "sweep-file", "bifurcations", "xppaut", "clusters"]


def blocks(page, language):
    text = (ROOT / f"docs/{page}.md").read_text()
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("page", PAGES)
def test_a_page_runs(page, tmp_path):
    assert blocks(page, "(?:sh|toml)")
    environment = {**os.environ, "PATH": f"{BINARY.parent}:{os.environ['PATH']}"}
    for script in blocks(page, "sh"):
        subprocess.run(["sh", "-ec", script], cwd=tmp_path, env=environment, check=True)
    for sweep in blocks(page, "toml"):
        (tmp_path / "printed.toml").write_text(sweep)
        bifsweep("check", tmp_path / "printed.toml")


@pytest.mark.parametrize("page", [ROOT / "README.md", *ROOT.glob("docs/*.md")], ids=lambda p: p.name)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\(([^):#]+)(?:#[^)]*)?\)", page.read_text()):
        assert (page.parent / target).exists(), target
