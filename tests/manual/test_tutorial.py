"""Follows docs/tutorial.md as a reader does: saves its files, types its commands, and compares what they print."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

NUMBER = re.compile(r"(-?\d+(?:\.\d+)?(?:e[-+]?\d+)?)")


def words_and_numbers(text):
    pieces = NUMBER.split(text)
    return pieces[::2], [float(number) for number in pieces[1::2]]


def test_the_tutorial_prints_what_it_says(odec, root, tmp_path):
    programs = f'odec() {{ "{Path(odec.path).resolve()}" "$@"; }}; python() {{ "{sys.executable}" "$@"; }}; '
    package = Path(os.environ.get("PYTHONPATH", root / "build" / "python")).resolve()
    page = (root / "docs" / "tutorial.md").read_text()
    typed = []
    for kind, block in re.findall(r"(?ms)^```(\w*)\n(.*?)^```", page):
        if kind != "console":
            (tmp_path / re.match(r"# (\w+\.\w+)", block)[1]).write_text(block)
            continue
        for command, shown in re.findall(r"(?m)^\$ (.*)\n((?:[^$].*\n)*)", block):
            done = subprocess.run(
                ["bash", "-c", programs + command],
                cwd=tmp_path,
                env=os.environ | {"PYTHONPATH": str(package)},
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                encoding="utf-8",
                timeout=120,
            )
            assert done.returncode == (2 if "error:" in shown else 0), done.stdout
            (words, numbers), (shown_words, shown_numbers) = map(words_and_numbers, (done.stdout, shown))
            assert words == shown_words, command
            assert numbers == pytest.approx(shown_numbers, rel=1e-6), command
            typed.append(command)
    assert len(typed) == page.count("\n$ ") > 5

    pictures = re.findall(r"\(images/(.*?)\)", page)
    assert sorted(pictures) == sorted(path.name for path in tmp_path.glob("*.png"))
    assert all((tmp_path / name).read_bytes().startswith(b"\x89PNG") for name in pictures)
