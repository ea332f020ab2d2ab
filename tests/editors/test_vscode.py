import json
import re
import zipfile
from pathlib import Path

import pytest

from grammarlang.analysis import analyse

EXTENSION = Path(__file__).resolve().parents[2] / "editors/vscode"
SNIPPETS = json.loads((EXTENSION / "snippets.json").read_text())


def test_the_textmate_scopes(tool):
    out = tool("npm", "run", "test:scopes", cwd=EXTENSION, needs=["vscode-tmgrammar-test"])
    assert "ladder.scopes run success" in out


def test_the_preview(tool):
    assert re.search(r"pass [1-9]", tool("npm", "run", "test:preview", cwd=EXTENSION))


def test_the_vsix_builds_and_holds_all_that_it_needs(tool, tmp_path):
    tool("npm", "run", "package", "--", "--out", tmp_path / "ngr.vsix", cwd=EXTENSION, needs=["vsce"])
    packed = {name.removeprefix("extension/") for name in zipfile.ZipFile(tmp_path / "ngr.vsix").namelist()}
    named = set(re.findall(r'"\./([^"]+)"', (EXTENSION / "package.json").read_text()))
    assert len(named) == 4
    assert named | {"src/drawing.js", "node_modules/vscode-languageclient/node.js"} <= packed
    assert [name for name in packed if "vsce" in name or name.startswith("test/")] == []


@pytest.mark.parametrize("name", SNIPPETS)
def test_a_snippet_parses_as_it_is_inserted(name):
    body = SNIPPETS[name]["body"]
    text = re.sub(r"\$\{\d+:([^}]*)\}|\$\d+", r"\1", body if isinstance(body, str) else "\n".join(body))
    codes = {one.code for one in analyse(text).diagnostics if one.severity == "error"}
    assert codes <= (set() if name == "A new grammar" else {"misplaced"})
