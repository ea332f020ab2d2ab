"""The longer account of each diagnostic, which `explanations.toml` holds."""

from __future__ import annotations

import tomllib
from pathlib import Path

from attrs import frozen


@frozen
class Explanation:
    """`wrong` gives this diagnostic and no other when it is saved as `file`, and `right` gives none."""

    title: str
    text: str
    wrong: str
    right: str
    severity: str = "error"
    file: str = "example.ngr"


def explanations() -> dict[str, Explanation]:
    table = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))
    return {code: Explanation(**entry) for code, entry in table.items()}
