"""Types the worked example of docs/fit.md, and compares what it prints."""

import os
import re
import subprocess
from pathlib import Path

from pytest import approx

NUMBER = re.compile(r"-?\d+\.\d+")


def test_the_example_prints_what_it_says(odec, root, tmp_path):
    page = (root / "docs" / "fit.md").read_text()
    (tmp_path / "models").symlink_to(root / "models")
    (tmp_path / "oral.ode").write_text(re.search(r"(?s)# oral.ode.*?(?=```)", page)[0])
    commands = re.findall(r"(?m)^\$ (.*)\n((?:[^$`].*\n)*)", page)
    assert len(commands) == 4
    for command, shown in commands:
        printed = subprocess.check_output(
            ["bash", "-c", 'odec() { "$ODEC" "$@"; }; ' + command],
            cwd=tmp_path,
            env=os.environ | {"ODEC": str(Path(odec.path).resolve())},
            stderr=subprocess.STDOUT,
            encoding="utf-8",
        )
        assert NUMBER.split(printed) == NUMBER.split(shown)
        assert [*map(float, NUMBER.findall(printed))] == approx([*map(float, NUMBER.findall(shown))], rel=1e-4)
    assert (tmp_path / "fit.png").read_bytes().startswith(b"\x89PNG")
