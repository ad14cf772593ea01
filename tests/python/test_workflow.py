"""The workflow fits GitHub's schema. That does not show that its jobs pass."""

import subprocess
import sys
from pathlib import Path

import pytest

WORKFLOW = Path(__file__).resolve().parents[2] / ".github/workflows/test.yml"


def validate(path):
    command = ["check_jsonschema", "--builtin-schema", "vendor.github-workflows", path]
    return subprocess.run([sys.executable, "-m", *command], capture_output=True, text=True)


@pytest.mark.parametrize("name", ["test.yml", "wheels.yml"])
def test_a_workflow_is_valid(name):
    done = validate(WORKFLOW.with_name(name))
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.parametrize(
    ("right", "wrong"), [("runs-on:", "run-on:"), ("contents: read", "contents: look")]
)
def test_a_broken_workflow_is_refused(right, wrong, tmp_path):
    broken = tmp_path / "broken.yml"
    broken.write_text(WORKFLOW.read_text(encoding="utf-8").replace(right, wrong))
    done = validate(broken)
    assert done.returncode == 1
    assert "Schema validation errors" in done.stdout
