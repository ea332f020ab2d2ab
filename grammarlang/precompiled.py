"""A grammar to search with. A standard one is compiled once, and then loads without the compiler."""

from __future__ import annotations

import pickle
from pathlib import Path

import attrs
import numpy

import _ngrc
import grammarlang
from _ngrc.formats.grammar_file import grammar_digest
from _ngrc.model.grammar import Grammar
from grammarlang import standard
from grammarlang.cache import cached


def load_with_digest(name: str) -> tuple[Grammar, str]:
    """Raises GrammarError."""
    if name not in standard.standard_grammars():
        return _compiled(name)
    loaded: tuple[Grammar, str] = pickle.loads(
        cached(
            name, (_sources(), attrs.__version__, numpy.__version__), lambda: pickle.dumps(_compiled(name))
        )
    )
    return loaded


def _compiled(name: str) -> tuple[Grammar, str]:
    from grammarlang.loader import load_grammar

    grammar = load_grammar(name)
    return grammar, grammar_digest(grammar)


def _sources() -> list[tuple[str, int, int]]:
    """The state of each file that a standard grammar's compiled form may depend on."""
    packages = (Path(package.__path__[0]) for package in (grammarlang, _ngrc))
    code = (path for package in packages for path in package.rglob("*") if path.suffix in (".py", ".lark"))
    files = sorted(path for path in (*code, *standard.FOLDER.iterdir()) if path.is_file())
    return [(str(path), (status := path.stat()).st_size, status.st_mtime_ns) for path in files]
