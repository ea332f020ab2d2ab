"""Molecules that RDKit draws, in several fonts, sizes and pens. They come from its own NCI list."""

from __future__ import annotations

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from rdkit import Chem, RDConfig, rdBase
from rdkit.Chem import rdDepictor
from rdkit.Chem.Draw import rdMolDraw2D

_ELEMENTS = {"B", "C", "N", "O", "F", "Si", "P", "S", "Cl", "Br", "I"}
_FONTS = ("DejaVuSans.ttf", "DejaVuSerif.ttf", "LiberationSans-Regular.ttf", "LiberationSerif-Regular.ttf")
_CROWDED = 0.6  # of a bond: RDKit has put two atoms on top of each other


def write(folder: Path, count: int, seed: int) -> None:
    """The images, and their `truth.json`."""
    folder.mkdir(parents=True, exist_ok=True)
    rng, truths = np.random.default_rng(seed), {}
    installed = [str(path) for name in _FONTS for path in sorted(Path("/usr/share/fonts").rglob(name))[:1]]
    fonts = ["BuiltinRobotoRegular", "BuiltinTelexRegular", *installed]
    for number, molecule in zip(range(count), _molecules(rng), strict=False):
        name = f"drawn-{number:03}.png"
        bond, font = rng.uniform(30, 75), fonts[rng.integers(len(fonts))]
        pen = rng.uniform(1, max(bond / 20, 2))
        (folder / name).write_bytes(picture(molecule, bond, pen, font, is_coloured=rng.random() < 0.5))
        truths[name] = {"molecule": Chem.MolToSmiles(molecule)}
    (folder / "truth.json").write_text(json.dumps(truths))


def picture(
    molecule: Any, bond: float, pen: float, font: str = "BuiltinRobotoRegular", *, is_coloured: bool
) -> bytes:
    """A PNG. `bond` and `pen` are in pixels."""
    drawer = rdMolDraw2D.MolDraw2DCairo(-1, -1)
    options: Any = drawer.drawOptions()
    options.scalingFactor, options.bondLineWidth, options.fontFile = bond / 1.5, pen, font
    options.includeMetadata = False
    if not is_coloured:
        options.useBWAtomPalette()
    rdMolDraw2D.PrepareAndDrawMolecule(drawer, molecule)
    drawer.FinishDrawing()
    return bytes(drawer.GetDrawingText())


def _molecules(rng: np.random.Generator) -> Iterator[Any]:
    """Of one piece and 8 to 45 atoms, with a hand chosen at random for each centre."""
    rows = (Path(RDConfig.RDDataDir) / "NCI" / "first_5K.smi").read_text().splitlines()
    for number in rng.permutation(len(rows)):
        smiles = rows[number].split()[0]
        with rdBase.BlockLogs():
            molecule = Chem.MolFromSmiles(smiles)
        if not molecule or "." in smiles or not 8 <= molecule.GetNumAtoms() <= 45:
            continue
        if any(atom.GetSymbol() not in _ELEMENTS for atom in molecule.GetAtoms()):
            continue
        hands = (Chem.ChiralType.CHI_TETRAHEDRAL_CW, Chem.ChiralType.CHI_TETRAHEDRAL_CCW)
        for found in Chem.FindPotentialStereo(molecule):
            if found.type == Chem.StereoType.Atom_Tetrahedral:
                molecule.GetAtomWithIdx(found.centeredOn).SetChiralTag(hands[rng.integers(2)])
        rdDepictor.Compute2DCoords(molecule)
        Chem.DetectBondStereochemistry(molecule)
        Chem.AssignStereochemistry(molecule, cleanIt=True, force=True)
        apart = Chem.Get3DDistanceMatrix(molecule) + 9 * np.eye(molecule.GetNumAtoms())
        if apart.min() > 1.5 * _CROWDED:
            yield molecule
