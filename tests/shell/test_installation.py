"""The product as a user installs it. Its dependencies are borrowed from this environment, not downloaded."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

pytestmark = pytest.mark.skipif(not (shutil.which("uv") and shutil.which("git")), reason="needs uv and git")


def call(*words, status=0, **variables):
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"} | variables
    done = subprocess.run(list(map(str, words)), env=environment, capture_output=True, text=True)
    assert done.returncode == status, done.stderr
    return done.stdout + done.stderr


@pytest.fixture(params=["wheel", "git"])
def installed(request, root, desk):
    if request.param == "wheel":
        call("uv", "build", "--wheel", "--out-dir", "dist", root)
        (package,) = Path("dist").glob("*.whl")
    elif request.param == "editable":
        package = f"--editable={root}"
    elif (root / ".git").exists():
        package = f"git+{root.as_uri()}"
    else:
        pytest.skip("needs a git checkout")
    call("uv", "venv", "--python", sys.executable, "env")
    call("uv", "pip", "install", "--python", "env", "--no-deps", package)
    # Python does not follow the borrowed folder's own .pth files, which lead to the checkout.
    (packages,) = Path("env").glob("lib/*/site-packages")
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    home = root if request.param == "editable" else packages
    assert str(home) in call("env/bin/python", "-c", "import grammarlang; print(grammarlang.__file__)")
    return "env/bin/ngrc"


def test_an_installed_ngrc_has_its_grammars_and_its_page(installed):
    assert "hnest" in call(installed, "check", "std.fletcher")
    call(installed, "run", "std.table", "gone.png", "lost.png", "--html", "run.html", status=1)
    assert "lost.png: cannot read it" in Path("run.html").read_text()


@pytest.mark.parametrize("installed", ["wheel", "editable"], indirect=True)
def test_a_users_own_runtime_module_or_package_hides_nothing(installed):
    program = "import grammarlang, runtime; print(grammarlang.load('hut.ngr').symbols, runtime.OWNER)"
    for folder, module in (("one", "runtime.py"), ("other", "runtime/__init__.py")):
        Path(folder, module).parent.mkdir(parents=True)
        Path(folder, module).write_text("OWNER = 'the user'")
        Path(folder, "program.py").write_text(program)
        assert call("env/bin/python", f"{folder}/program.py") == "('hut',) the user\n"


@pytest.mark.skipif(
    not os.environ.get("NGRC_SLOW_TESTS"), reason="compiles the kernels; set NGRC_SLOW_TESTS=1"
)
@pytest.mark.parametrize("installed", ["wheel"], indirect=True)  # An installation from git builds one too.
def test_an_installed_ngrc_compiles_its_kernels_once_and_finds_a_figure(installed):
    run = [installed, "run", "hut.ngr", "a.png", "--out", "out"]
    said = [call(*run, NUMBA_CACHE_DIR=os.path.abspath("kernels")) for _ in range(2)]
    assert ["compiling" in words for words in said] == [True, False]
    assert [found["type"] for found in json.loads(Path("out/a.json").read_text())["objects"]] == ["hut"]
