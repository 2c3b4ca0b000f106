"""docs/gallery.md lists every model, and its commands work. tests/models checks the numbers."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent.parent
COMMANDS = {
    re.search(r"(\w+)\.ode", command)[1]: shlex.split(command)
    for command in re.findall(r"\| `odec (.*?)` \|", (ROOT / "docs" / "gallery.md").read_text())
}


def test_every_model_is_listed():
    assert set(COMMANDS) == {path.stem for path in (ROOT / "models").glob("*.ode")}


@pytest.mark.parametrize("model", COMMANDS)
def test_the_command_runs_without_a_warning(odec, tmp_path, model):
    folder = shutil.copytree(ROOT / "models", tmp_path / "models")
    assert "warning" not in odec(*COMMANDS[model], cwd=folder).stderr
    assert (folder / "p.png").exists() == ("--plot" in COMMANDS[model])
