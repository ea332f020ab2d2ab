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


def call(*words, **options):
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    done = subprocess.run(list(map(str, words)), env=environment, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_ngrc_does_the_main_job_in_any_folder(root, desk, source):
    if source == "wheel":
        call("uv", "build", "--wheel", "--out-dir", "dist", root)
        (package,) = Path("dist").glob("*.whl")
    elif (root / ".git").exists():
        package = f"git+{root.as_uri()}"
    else:
        pytest.skip("needs a git checkout")
    call("uv", "venv", "--python", sys.executable, "env")
    call("uv", "pip", "install", "--python", "env", "--no-deps", package)
    # Python does not follow the borrowed folder's own .pth files, which lead to the checkout.
    (packages,) = Path("env").glob("lib/*/site-packages")
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    assert str(packages) in call("env/bin/python", "-c", "import grammarlang; print(grammarlang.__file__)")

    Path("runtime.py").write_text("raise SystemExit('a module of the user')")
    shutil.copy("a.png", "b.png")
    call("env/bin/ngrc", "run", "hut.ngr", "a.png", "b.png", "--out", "out", "--html")
    assert [found["type"] for found in json.loads(Path("out/b.json").read_text())["objects"]] == ["hut"]
    assert "roof" in Path("out/index.html").read_text()
    call("env/bin/ngrc", "check", "std.fletcher")
