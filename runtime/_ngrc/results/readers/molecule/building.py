"""From a drawing to an RDKit molecule, and from that to data and back."""

from __future__ import annotations

import cmath
import re
from collections.abc import Iterator
from typing import Any

from rdkit import Chem, rdBase
from rdkit.Chem import rdDepictor
from rdkit.Geometry import Point2D

from _ngrc.results.readers import Data
from _ngrc.results.readers.molecule.abbreviations import abbreviations
from _ngrc.results.readers.molecule.drawing import Bond, Declined, Drawing, Place
from _ngrc.results.readers.molecule.formulas import Group, Member, group_of

_ORDERS = {1: Chem.BondType.SINGLE, 2: Chem.BondType.DOUBLE, 3: Chem.BondType.TRIPLE}
_DIRECTIONS = {
    "wedge": Chem.BondDir.BEGINWEDGE,
    "hashes": Chem.BondDir.BEGINDASH,
    "wave": Chem.BondDir.UNKNOWN,
}
_BOND_LENGTH = 1.5  # in a molfile
_PLACE = "place"  # an atom's number among the drawing's places
_ON_CENTRE = 0.35  # of the usual bond: how far a circle may be from the middle of its ring


def data_of(drawing: Drawing) -> Data:
    """Raises Declined."""
    with rdBase.BlockLogs():
        molecule = _Builder(drawing).built()
        smiles = Chem.MolToSmiles(molecule)
        order = list(molecule.GetPropsAsDict(True, True)["_smilesAtomOutputOrder"])
        molecule = Chem.RenumberAtoms(molecule, order)
        Chem.Kekulize(molecule)
    places = [drawing.places[atom.GetIntProp(_PLACE)] for atom in molecule.GetAtoms()]
    points = [_rounded(complex(x, -y)) for x, y, _ in molecule.GetConformer().GetPositions().tolist()]
    atoms = [
        {"element": atom.GetSymbol(), "charge": atom.GetFormalCharge(), "hydrogens": atom.GetTotalNumHs()}
        | {"point": point, "label": place.label.text if place.label else ""}
        | {"confidence": place.label.confidence if place.label else 1.0}
        | ({"variable": atom.GetProp("variable")} if atom.HasProp("variable") else {})
        for atom, place, point in zip(molecule.GetAtoms(), places, points, strict=True)
    ]
    bonds = [
        {"from": bond.GetBeginAtomIdx(), "to": bond.GetEndAtomIdx(), "order": int(bond.GetBondTypeAsDouble())}
        | {"style": bond.GetProp("style") if bond.HasProp("style") else "implied"}
        | {"points": [points[bond.GetBeginAtomIdx()], points[bond.GetEndAtomIdx()]]}
        for bond in molecule.GetBonds()
    ]
    return {"smiles": smiles, "atoms": atoms, "bonds": bonds}


def molecule_of(data: Data) -> Chem.Mol:
    """Its atoms are in the order of `atoms`, and laid out as drawn. Raises ValueError for damaged data."""
    settings: Any = Chem.SmilesParserParams()
    settings.removeHs = False
    with rdBase.BlockLogs():
        molecule = Chem.MolFromSmiles(data["smiles"], settings)
    if molecule is None or molecule.GetNumAtoms() != len(data["atoms"]):
        raise ValueError("a molecule's `smiles` does not have its `atoms`")
    points = [complex(*atom["point"]).conjugate() for atom in data["atoms"]]
    drawn = [abs(points[b["from"]] - points[b["to"]]) for b in data["bonds"] if b["style"] != "implied"]
    scale = _BOND_LENGTH / (sorted(drawn)[len(drawn) // 2] or 1) if drawn else 1
    # The atoms of an abbreviation were not drawn, so they have no places of their own.
    implied = {bond[end] for bond in data["bonds"] if bond["style"] == "implied" for end in ("from", "to")}
    implied -= {bond[end] for bond in data["bonds"] if bond["style"] != "implied" for end in ("from", "to")}
    known = {n: Point2D(scale * p.real, scale * p.imag) for n, p in enumerate(points) if n not in implied}
    if implied:
        rdDepictor.Compute2DCoords(molecule, canonOrient=False, coordMap=known)
    else:
        molecule.AddConformer(_conformer([scale * point for point in points]))
    for atom, own in zip(molecule.GetAtoms(), data["atoms"], strict=True):
        if "variable" in own:
            atom.SetProp("atomLabel", own["variable"])
            Chem.SetAtomAlias(atom, own["variable"])
    return molecule


def _conformer(points: list[complex]) -> Chem.Conformer:
    conformer = Chem.Conformer(len(points))
    conformer.Set3D(False)
    for number, point in enumerate(points):
        conformer.SetAtomPosition(number, (point.real, point.imag, 0.0))
    return conformer


def _rounded(point: complex) -> list[float]:
    return [round(point.real, 2) + 0.0, round(point.imag, 2) + 0.0]


class _Builder:
    def __init__(self, drawing: Drawing) -> None:
        self._drawing, self._abbreviations = drawing, abbreviations()
        self._molecule: Any = Chem.RWMol()
        self._points: list[complex] = []
        self._atoms: dict[tuple[Bond, int], int] = {}

    def built(self) -> Any:
        molecule = self._molecule
        for number, place in enumerate(self._drawing.places):
            first = molecule.GetNumAtoms()
            self._add_place(place)
            for atom in range(first, molecule.GetNumAtoms()):
                molecule.GetAtomWithIdx(atom).SetIntProp(_PLACE, number)
        for bond in self._drawing.bonds:
            self._add_bond(bond)
        self._add_circles()
        self._sanitize()
        molecule.AddConformer(_conformer([point.conjugate() for point in self._points]))
        Chem.AssignChiralTypesFromBondDirs(molecule)
        for bond in molecule.GetBonds():
            if bond.GetBondDir() == Chem.BondDir.UNKNOWN:
                bond.GetBeginAtom().SetChiralTag(Chem.ChiralType.CHI_UNSPECIFIED)
                bond.SetIntProp("_UnknownStereo", 1)
            bond.SetBondDir(Chem.BondDir.NONE)
        Chem.DetectBondStereochemistry(molecule)
        Chem.AssignStereochemistry(molecule, cleanIt=True, force=True)
        for bond in molecule.GetBonds():
            # A formula does not show how its double bonds lie.
            around = [b for atom in (bond.GetBeginAtom(), bond.GetEndAtom()) for b in atom.GetBonds()]
            if bond.GetStereo() and any(
                not b.HasProp("style") or b.GetProp("style") == "wave" for b in around
            ):
                bond.SetStereo(Chem.BondStereo.STEREONONE)
        return Chem.RemoveHs(molecule)

    def _add_atom(self, atom: Chem.Atom, point: complex) -> int:
        self._points.append(point)
        return int(self._molecule.AddAtom(atom))

    def _add_place(self, place: Place) -> None:
        if place.label is None:
            self._atoms |= dict.fromkeys(place.bonds, self._add_atom(Chem.Atom(6), place.point))
            return
        text, copies = place.label.text, 1
        if not place.bonds and (counted := re.fullmatch(r"[.·•]?([2-9]?)(.+)", text)):
            text, copies = counted[2], int(counted[1] or 1)
        sides = {(bond, side): bond.ends[side].real > place.point.real for bond, side in place.bonds}
        orders = [
            sum(bond.order for (bond, _), is_right in sides.items() if is_right == s) for s in (False, True)
        ]
        group = group_of(text, orders[0], orders[1], self._abbreviations)
        if group is None:
            said = text.replace("\n", "")
            raise Declined(f"the label `{said}` is unknown, or does not fit its bonds", place.point)
        spots = [[b.ends[s] for (b, s), is_right in sides.items() if is_right == r] for r in (False, True)]
        points = [sum(own) / len(own) if own else None for own in spots]
        for _ in range(copies):
            atoms = list(self._add_group(group, points, place.point))
        self._atoms |= {
            end: atoms[group.right if is_right else group.left] for end, is_right in sides.items()
        }

    def _add_group(self, group: Group, points: list[complex | None], middle: complex) -> Iterator[int]:
        atoms: list[int] = []
        for number, member in enumerate(group.members):
            own = [p for p, at in zip(points, (group.left, group.right), strict=True) if at == number and p]
            atoms.append(self._add_member(member, sum(own) / len(own) if own else middle))
            if member.parent >= 0:
                self._molecule.AddBond(atoms[member.parent], atoms[-1], _ORDERS[member.order])
            yield atoms[-1]

    def _add_member(self, member: Member, point: complex) -> int:
        """Returns the atom by which it is attached."""
        unit = member.unit
        if unit.smiles:
            # The star's bond is made again from its other end, which may change the hand of that atom alone.
            group: Any = Chem.RWMol(Chem.MolFromSmiles(unit.smiles))
            stars = [atom for atom in group.GetAtoms() if not atom.GetAtomicNum()]
            for star in stars:
                head = star.GetNeighbors()[0]
                later = [bond.GetOtherAtomIdx(head.GetIdx()) for bond in head.GetBonds()][::-1]
                if later.index(star.GetIdx()) % 2:
                    head.InvertChirality()
                head.SetBoolProp("head", True)
                group.RemoveAtom(star.GetIdx())
            first = self._molecule.GetNumAtoms()
            self._molecule.InsertMol(group)
            self._points += [point] * group.GetNumAtoms()
            return int(first + next((atom.GetIdx() for atom in group.GetAtoms() if atom.HasProp("head")), 0))
        atom = Chem.Atom(0) if unit.is_variable else Chem.Atom(unit.name)
        atom.SetFormalCharge(member.charge)
        if unit.is_variable:
            atom.SetProp("variable", unit.name)
        if member.hydrogens is not None:
            atom.SetNumExplicitHs(member.hydrogens)
            atom.SetNoImplicit(True)
        return self._add_atom(atom, point)

    def _add_bond(self, bond: Bond) -> None:
        first, second = self._atoms[bond, 0], self._atoms[bond, 1]
        if first == second or self._molecule.GetBondBetweenAtoms(first, second) or bond.order not in _ORDERS:
            raise Declined("two bonds join the same atoms", sum(bond.ends) / 2)
        # Hashes of one width, and a wave, have no narrow end: they start at the atom that could be a centre.
        if bond.style in ("hashes", "wave") and len(bond.places[0].bonds) < 3 <= len(bond.places[1].bonds):
            first, second = second, first
        made = self._molecule.GetBondWithIdx(self._molecule.AddBond(first, second, _ORDERS[bond.order]) - 1)
        made.SetProp("style", bond.style)
        made.SetBondDir(_DIRECTIONS.get(bond.style, Chem.BondDir.NONE))

    def _add_circles(self) -> None:
        molecule = self._molecule
        rings = [list(ring) for ring in Chem.GetSymmSSSR(molecule)] if self._drawing.circles else []
        for circle in self._drawing.circles:
            centre = complex(*circle.position)
            misses = [abs(sum(self._points[atom] for atom in ring) / len(ring) - centre) for ring in rings]
            if not misses or min(misses) > _ON_CENTRE * self._drawing.usual:
                raise Declined("a circle lies in no ring", centre)
            ring = sorted(
                rings[misses.index(min(misses))], key=lambda a: cmath.phase(self._points[a] - centre)
            )
            for atom, other in zip(ring, [*ring[1:], ring[0]], strict=True):
                if not (bond := molecule.GetBondBetweenAtoms(atom, other)):
                    raise Declined("a circle lies in no ring", centre)
                molecule.GetAtomWithIdx(atom).SetIsAromatic(True)
                bond.SetBondType(Chem.BondType.AROMATIC)
                bond.SetIsAromatic(True)

    def _sanitize(self) -> None:
        molecule = self._molecule
        for problem in Chem.DetectChemistryProblems(molecule):
            if problem.GetType() == "KekulizeException":
                raise Declined(
                    "a ring with a circle cannot be aromatic", self._points[problem.GetAtomIndices()[0]]
                )
            self._refuse(molecule.GetAtomWithIdx(problem.GetAtomIdx()))
        Chem.SanitizeMol(molecule)
        for atom in molecule.GetAtoms():
            if atom.GetNumRadicalElectrons():
                self._refuse(atom)
            # As in a nitro group whose minus sign was too small to see.
            is_unwritten = atom.GetSymbol() == "O" and atom.GetNumImplicitHs() and not atom.GetNoImplicit()
            if is_unwritten and any(other.GetFormalCharge() > 0 for other in atom.GetNeighbors()):
                raise Declined("an atom of O may have lost its charge", self._points[atom.GetIdx()])

    def _refuse(self, atom: Chem.Atom) -> None:
        raise Declined(
            f"an atom of {atom.GetSymbol()} has an impossible valence", self._points[atom.GetIdx()]
        )
