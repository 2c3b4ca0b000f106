"""Where libSBML comes from: the system, the package python-libsbml, or the process itself."""

import math
import os
import subprocess
import sys

import pytest

SOLVE = "print(odec.compile_file(sys.argv[1]).solve((0, 1))['x'][-1])"
# As some packages ask of their users.
LOAD_GLOBALLY = "sys.setdlopenflags(os.RTLD_NOW | os.RTLD_GLOBAL); import libsbml; libsbml.readSBML(sys.argv[1])"


@pytest.fixture
def decay(sbml):
    return sbml.model(sbml.parameter("x", 1), sbml.rate("x", "-x"))


@pytest.fixture
def without_the_systems(tmp_path):
    """An empty file comes first on the search path."""
    (tmp_path / "libsbml.so.5").touch()
    return os.environ | {"LD_LIBRARY_PATH": str(tmp_path)}


def python(*arguments, env=None):
    done = subprocess.run([sys.executable, *map(str, arguments)], capture_output=True, text=True, timeout=120, env=env)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize("steps", [[LOAD_GLOBALLY, SOLVE], [SOLVE, LOAD_GLOBALLY, SOLVE]], ids=["before", "after"])
def test_another_copy_may_be_loaded_globally(decay, steps):
    values = python("-c", "\n".join(["import os, sys, odec", *steps]), decay).split()
    assert [float(value) for value in values] == pytest.approx([math.exp(-1)] * steps.count(SOLVE), rel=1e-5)


def test_python_libsbml_serves_the_package_and_its_command(decay, without_the_systems):
    value = python("-c", f"import sys, odec; {SOLVE}", decay, env=without_the_systems)
    assert float(value) == pytest.approx(math.exp(-1), rel=1e-5)
    rows = python("-m", "_odec_program", decay, "--to", 1, "--final", env=without_the_systems)
    assert float(rows.split(",")[-1]) == pytest.approx(math.exp(-1), rel=1e-5)


@pytest.mark.debian
def test_with_none_the_message_says_what_to_install(odec, decay, without_the_systems):
    assert "pip install 'odec[sbml]'" in odec(decay, env=without_the_systems, code=2).stderr
