"""The build's check of #include lines, run with the project's own layers on small trees."""

import subprocess
from pathlib import Path

import pytest


@pytest.fixture
def check(odec, root, tmp_path):
    def run(file, line):
        for header in ("runtime/driver/a.hpp", "runtime/contract/a.hpp", "compiler/model/a.hpp", "api/a.hpp", file):
            (tmp_path / header).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / header).touch()
        (tmp_path / file).write_text(f"#include <vector>\n{line}\n")
        rules = Path(odec.path).parent / "layer_rules.cmake"
        script = root / "scripts" / "cmake" / "check_layers.cmake"
        command = ["cmake", f"-DRULES={rules}", f"-DSOURCE={tmp_path}", "-P", script]
        return subprocess.run(command, capture_output=True, text=True)

    return run


@pytest.mark.parametrize(
    ("file", "line"),
    [
        ("runtime/driver/b.hpp", '#include "runtime/contract/a.hpp"'),
        ("compiler/steps/b.cpp", '#include "runtime/contract/a.hpp"'),
        ("api/facade/b.cpp", '#include "api/a.hpp"'),
    ],
)
def test_a_layer_may_include_those_that_it_uses(check, file, line):
    assert check(file, line).returncode == 0


@pytest.mark.parametrize(
    ("file", "line"),
    [
        ("runtime/contract/b.cpp", '#include "runtime/driver/a.hpp"'),
        ("runtime/contract/b.cpp", "#  include <runtime/driver/a.hpp>"),
        ("runtime/contract/b.cpp", '#include "../driver/a.hpp"'),
        ("runtime/driver/b.cpp", '#include "compiler/model/a.hpp"'),
        ("compiler/steps/b.cpp", '#include "runtime/driver/a.hpp"'),
        ("compiler/symbolic/b.hpp", '#include "compiler/model/a.hpp"'),
        ("api/facade/b.hpp", '#include "api/a.hpp"'),
        ("apps/cli/commands/b.cpp", '#include "api/a.hpp"'),
        ("api/include/odec/b.hpp", '#include "runtime/contract/a.hpp"'),
    ],
)
def test_any_other_include_fails(check, file, line):
    result = check(file, line)
    assert result.returncode != 0
    assert f"{file} may not include" in result.stderr


def test_a_new_folder_must_be_given_a_layer(check):
    result = check("runtime/novel/b.cpp", "")
    assert result.returncode != 0
    assert "runtime/novel/b.cpp belongs to no layer" in result.stderr
