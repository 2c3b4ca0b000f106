"""The Debian package unpacked, or elsewhere what CMake installs, and the example hosts built against it alone."""

import os
import re
import subprocess
from pathlib import Path

import pytest


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def numbers(text):
    """The value after the last `=` of each line."""
    return [float(line.rpartition("=")[2]) for line in text.splitlines()]


@pytest.fixture(scope="module")
def deb(odec, tmp_path_factory):
    folder = tmp_path_factory.mktemp("deb")
    run("cpack", "--config", Path(odec.path).parent / "CPackConfig.cmake", "-B", folder, cwd=folder)
    return next(folder.glob("odec_*.deb"))


@pytest.fixture(scope="module")
def prefix(odec, request, tmp_path_factory):
    if os.environ.get("ODEC_PACKAGES") == "conda":
        folder = tmp_path_factory.mktemp("prefix")
        run("cmake", "--install", Path(odec.path).parent, "--prefix", folder)
        return folder
    deb = request.getfixturevalue("deb")
    run("dpkg-deb", "--extract", deb, deb.parent / "root")
    return deb.parent / "root" / "usr"


@pytest.fixture(scope="module")
def library(prefix):
    return next(prefix.rglob("libodec.so"))


@pytest.fixture(scope="module")
def examples(prefix):
    return prefix / "share" / "doc" / "odec" / "examples"


@pytest.fixture(scope="module")
def models(prefix):
    return prefix / "share" / "odec" / "models"


@pytest.fixture(scope="module")
def hosts(prefix, examples, tmp_path_factory):
    folder = tmp_path_factory.mktemp("hosts")
    run("cmake", "-S", examples, "-B", folder, "-G", "Ninja", f"-DCMAKE_PREFIX_PATH={prefix}")
    run("cmake", "--build", folder)
    return folder


@pytest.fixture(scope="module")
def rossler(golden):
    return [pytest.approx(golden("rossler", 10)[name], abs=1e-4) for name in "xyz"]


@pytest.mark.debian
def test_the_package_depends_on_what_it_loads_and_no_more(deb):
    depends = run("dpkg-deb", "--field", deb, "Depends")
    assert "libc6" in depends and "libstdc++6" in depends and "libklu" in depends
    assert not re.search("llvm|-dev|mpi|python|sbml|cholmod|blas", depends)
    assert "libsbml5" in run("dpkg-deb", "--field", deb, "Recommends")


@pytest.mark.debian
def test_the_package_carries_the_notices_of_what_it_contains(prefix):
    notices = (prefix / "share" / "doc" / "odec" / "NOTICES.txt").read_text()
    assert all(
        re.search(f"==== .*{name}.* ====", notices) for name in ("llvm", "antlr4", "eigen3", "boost", "Apache-2.0")
    )
    assert "was not on the machine" not in notices


def test_the_program_runs(prefix, models, rossler):
    rows = run(prefix / "bin" / "odec", "rossler.ode", "--method", "lil4", "--to", "10", cwd=models)
    assert list(map(float, rows.splitlines()[-1].split(",")))[1:] == rossler


def test_manual_page_and_completion(prefix):
    source = run("zcat", prefix / "share" / "man" / "man1" / "odec.1.gz")
    page = subprocess.run(["groff", "-man", "-ww", "-Tascii", "-P-cbou"], input=source, capture_output=True, text=True)
    assert page.stderr == ""
    assert re.search(r"--method M\s+One of", page.stdout) and "odec export MODEL" in page.stdout
    assert (prefix / "share" / "bash-completion" / "completions" / "odec").is_file()


def test_the_library_exports_its_api_alone(prefix, library):
    assert re.search(r"SONAME +libodec\.so\.0\n", run("objdump", "-p", library))
    symbols = {line.partition("@")[0] for line in run("nm", "-DCj", "--defined-only", library).splitlines()}
    ours = r"odec_|ODEC_0$|((typeinfo|typeinfo name|vtable) for )?odec::(?!(detail|compiler|runtime|bindings)::)"
    assert [symbol for symbol in symbols if not re.match(ours, symbol)] == []
    declared = set(re.findall(r"\b(odec_\w+)\(", (prefix / "include" / "odec" / "odec.h").read_text()))
    assert {symbol for symbol in symbols if symbol.startswith("odec_")} == declared


def test_cpp_hosts(hosts, rossler):
    assert numbers(run(hosts / "solve_cpp"))[0] == rossler[0]
    assert numbers(run(hosts / "predictive_cpp")) == pytest.approx([1], abs=0.02)
    # Where 2(30 - v) = 0.01 v².
    assert numbers(run(hosts / "control_cpp")) == pytest.approx([16000**0.5 - 100], abs=1e-5)


def test_the_program_and_the_library_fit(prefix, hosts, models):
    # By Gauss and Newton's method on the logistic curve's closed form.
    optimum = pytest.approx([0.54699473, 663.02199, 9.1355172], rel=1e-5)
    assert numbers(run(hosts / "fit_cpp", cwd=models)) == optimum
    rows = run(prefix / "bin" / "odec", "fit", "logistic.ode", "yeast.csv", "--estimate", "r,K,x", cwd=models)
    assert [float(row.split(",")[1]) for row in rows.splitlines()[1:]] == optimum


def test_no_symbol_is_left_unbound(prefix, library):
    for binary in prefix / "bin" / "odec", library:
        assert not re.search("undefined symbol|not found", run("ldd", "-r", binary))


def test_c_hosts(hosts, models, rossler, golden):
    assert numbers(run(hosts / "solve_c", cwd=models)) == rossler
    expected = [golden("robertson", 40)[name] for name in "abc"]
    assert numbers(run(hosts / "cvode_c", cwd=models)) == pytest.approx(expected, rel=1e-5)


def test_pkg_config(library, examples, models, rossler, tmp_path):
    environment = os.environ | {"PKG_CONFIG_PATH": library.parent / "pkgconfig", "LD_LIBRARY_PATH": library.parent}
    flags = run("pkg-config", "--cflags", "--libs", "odec", env=environment).split()
    run("cc", "-std=c99", "-pedantic", "-Wall", "-Wextra", "-Werror", examples / "c" / "solve.c", *flags, cwd=tmp_path)
    assert numbers(run(tmp_path / "a.out", cwd=models, env=environment)) == rossler


def test_an_exported_model_needs_no_library(prefix, examples, models, rossler, tmp_path):
    run(prefix / "bin" / "odec", "export", models / "rossler.ode", "-o", tmp_path / "rossler.c")
    run("cc", examples / "c" / "exported.c", "rossler.c", "-lm", cwd=tmp_path)
    assert numbers(run(tmp_path / "a.out")) == rossler[:1]


def test_the_manual_quotes_the_examples(root):
    def lines(text):
        return "\n".join(line.strip() for line in text.strip().splitlines())

    sources = [
        lines(path.read_text())
        for path in (root / "apps" / "examples").rglob("*")
        if path.suffix != ".pyc" and path.is_file()
    ]
    blocks = re.findall(r"```(?:c|cpp|python|cmake)\n(.*?)```", (root / "docs" / "embedding.md").read_text(), re.DOTALL)
    assert len(blocks) >= 6
    assert [block for block in blocks if not any(lines(block) in source for source in sources)] == []
