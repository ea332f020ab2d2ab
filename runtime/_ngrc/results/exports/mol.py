"""A molecule as a molfile, laid out as it is drawn. A batch's make an SDF."""

from __future__ import annotations

from collections.abc import Iterator

from rdkit import Chem

from _ngrc.errors import printable
from _ngrc.results.readers import Data
from _ngrc.results.readers.molecule.building import molecule_of


def export(data: Data) -> bytes:
    return str(Chem.MolToMolBlock(molecule_of(data))).encode() if data["smiles"] else b""


def collect(sourced: Iterator[tuple[str, Data]]) -> bytes:
    records = []
    for source, data in sourced:
        if data["smiles"]:
            # A line that starts so would end the record, or begin a field.
            name = "./" * source.startswith(("$$$$", ">", "M  ")) + printable(source)
            fields = f">  <source>\n{name}\n\n>  <smiles>\n{data['smiles']}\n\n$$$$\n"
            records.append(name[:80] + export(data).decode() + fields)
    return "".join(records).encode(errors="backslashreplace")
