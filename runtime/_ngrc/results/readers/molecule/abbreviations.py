"""The labels that stand for groups: our own, and then the user's."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping
from functools import lru_cache
from pathlib import Path

from rdkit import Chem, rdBase

from _ngrc.errors import UserError

VARIABLE = "NGRC_ABBREVIATIONS"


def abbreviations() -> Mapping[str, str]:
    """Each label's SMILES. Raises UserError if the user's file is at fault."""
    own = os.environ.get(VARIABLE)
    paths = [Path(__file__).with_suffix(".txt"), *([Path(own)] if own else [])]
    return {label: smiles for path in paths for label, smiles in _entries(path, _text_of(path))}


def _text_of(path: Path) -> str:
    try:
        return path.read_text("utf-8-sig")
    except (OSError, UnicodeDecodeError) as error:
        cause = error.strerror if isinstance(error, OSError) else "it is not UTF-8"
        raise UserError(f"{path}: cannot read the abbreviations that {VARIABLE} names: {cause}") from error


@lru_cache(maxsize=4)
def _entries(path: Path, text: str) -> tuple[tuple[str, str], ...]:
    return tuple(_checked(path, text))


def _checked(path: Path, text: str) -> Iterator[tuple[str, str]]:
    for number, line in enumerate(text.splitlines(), 1):
        words = line.split()
        if not words or words[0].startswith("#"):
            continue
        with rdBase.BlockLogs():
            group = Chem.MolFromSmiles(words[1]) if len(words) == 2 else None
        if group is None:
            raise UserError(f"{path}:{number}: write a label and its SMILES, such as `Et *CC`")
        stars = [atom for atom in group.GetAtoms() if not atom.GetAtomicNum()]
        if len(stars) > 1 or any(star.GetTotalValence() != 1 for star in stars):
            raise UserError(f"{path}:{number}: a group has one `*`, with one single bond")
        yield words[0].replace("-", "", words[0].count("-") - words[0].endswith("-")), words[1]
