"""A molecule as one line of SMILES. A batch's have their sources as their names."""

from __future__ import annotations

from collections.abc import Iterator

from _ngrc.errors import printable
from _ngrc.results.readers import Data


def export(data: Data) -> bytes:
    return f"{_smiles(data)}\n".encode() if data["smiles"] else b""


def collect(sourced: Iterator[tuple[str, Data]]) -> bytes:
    rows = (f"{_smiles(data)}\t{printable(source)}\n" for source, data in sourced if data["smiles"])
    return "".join(rows).encode(errors="backslashreplace")


def _smiles(data: Data) -> str:
    """The names of any variables follow it, as in CXSMILES."""
    names = [atom.get("variable", "") for atom in data["atoms"]]
    return printable(data["smiles"] + (f" |${';'.join(names)}$|" if any(names) else ""))
