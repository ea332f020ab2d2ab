import re

import pytest

from grammarlang.explanations import explanations
from grammarlang.loader import analyse_file


@pytest.mark.parametrize("code", explanations())
def test_the_wrong_example_gives_its_code_and_the_right_one_nothing(tmp_path, code):
    explanation = explanations()[code]
    path, found = tmp_path / explanation.file, []
    for text in (explanation.wrong, explanation.right):
        path.write_text(text, encoding="utf-8")
        found.append(
            {(one.severity, one.code) for one in analyse_file(path, structure_is_enough=True).diagnostics}
        )
    assert found == [{(explanation.severity, code)}, set()]


def test_every_code_in_the_source_is_explained(root):
    paths = (root / "grammarlang").rglob("*.py")
    source = "".join(path.read_text(encoding="utf-8") for path in paths if "lsp" not in path.parts)
    used = set(re.findall(r'\b(?:mistake|misspelt|Diagnostic|warn)\(\s*"([a-z-]+)"', source))
    assert set(explanations()) - used == {"bad-network"}  # which a compiled file gives
    assert used <= set(explanations())


def test_explain(ngrc):
    call = ngrc("explain", "error[Bad-On]")
    assert call.status == 0 and "Wrong:" in call.out and "      edge stem.start -- on top" in call.out
    assert len(ngrc("explain").out.splitlines()) == len(explanations())
    call = ngrc("explain", "sintax")
    assert call.status == 2 and "did you mean `syntax`?" in call.err
