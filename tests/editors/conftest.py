import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.editors.client import Editor

ROOT = Path(__file__).resolve().parents[2]


def lacks(what):
    """Skips the test, except in CI, which has installed everything."""
    if os.environ.get("NGRC_REQUIRE_TOOLS"):
        pytest.fail(f"{what} is not installed")
    pytest.skip(f"needs {what}; see editors/README.md")


@pytest.fixture(scope="session")
def tool(tmp_path_factory):
    """Runs a program that may not be installed: `tool("nvim", "--version")` gives its output."""
    folders = [Path(sys.executable).parent, ROOT / ".tools/bin", ROOT / "editors/vscode/node_modules/.bin"]
    path = os.pathsep.join([*map(str, folders), os.environ["PATH"]])
    home = str(tmp_path_factory.mktemp("home"))
    private = {f"XDG_{kind}_HOME": home for kind in ("CONFIG", "DATA", "STATE", "CACHE")}
    environment = {**os.environ, **private, "PATH": path, "NO_COLOR": "1"}

    def run(program, *arguments, cwd=None, needs=()):
        for name in (program, *needs):
            if not shutil.which(name, path=path):
                lacks(name)
        done = subprocess.run(
            [shutil.which(program, path=path), *map(str, arguments)],
            cwd=cwd,
            env=environment,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            encoding="utf-8",
            timeout=300,
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    return run


@pytest.fixture(scope="session")
def tree_sitter_folder(tool, tmp_path_factory):
    """A copy of the tree-sitter grammar, with its parser built as `ngr.so`."""
    folder = tmp_path_factory.mktemp("built") / "tree-sitter-ngr"
    shutil.copytree(ROOT / "editors/tree-sitter", folder, ignore=shutil.ignore_patterns("src", "*.so"))
    tool("tree-sitter", "generate", cwd=folder, needs=["node", "cc"])
    tool("tree-sitter", "build", "--output", "ngr.so", cwd=folder)
    return folder


@pytest.fixture(scope="session")
def _server(tmp_path_factory):
    editor = Editor(tmp_path_factory.mktemp("workspace"))
    yield editor
    editor.quit()


@pytest.fixture
def editor(_server):
    """An editor with no file open. The tests share its server, whose start is slow."""
    yield _server
    for uri in list(_server.texts):
        _server.close(uri)


@pytest.fixture
def uri(tmp_path):
    return (tmp_path / "main grün.ngr").as_uri()
