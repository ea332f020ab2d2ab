"""What a label says, such as `N`, `H3C`, `CO2Et` or `R1`. It is read outwards from its bond."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice, product

from attrs import evolve, frozen

# Elements that a drawing may well name. `Ar`, `Y`, `Ac`, `Pr` and `Ts` mean something else there.
_VALENCES = {
    **dict.fromkeys(("H", "F", "Cl", "Br", "I", "Li", "Na", "K"), (1,)),
    **dict.fromkeys(("O", "Mg", "Ca", "Zn", "Hg"), (2,)),
    **dict.fromkeys(("B", "N", "Al"), (3,)),
    **dict.fromkeys(("C", "Si", "Ge", "Sn", "Pb"), (4,)),
    **dict.fromkeys(("P", "As", "Sb"), (5, 3)),
    **dict.fromkeys(("S", "Se", "Te"), (6, 4, 2)),
}
_METALS = ("Li", "Na", "K", "Mg", "Ca", "Zn", "Hg")  # RDKit would allow them any valence.
_VARIABLE = r"(?:Ar|R|X|Y|Z)(?:[1-9][0-9]?[a-d]?)?'*"
_ALKYL = r"C([2-9]|[1-3][0-9])([HF])([0-9]+)|([HF])([0-9]+)C([2-9]|[1-3][0-9])"
_ALIKE = {"I": "Il", "l": "lI", "1": "1l", "0": "0O"} | {c: c + c.swapcase() for c in "oOcCsSpPxXzZk"}
_MOST_UNITS, _MOST_SPELLINGS = 40, 64


@frozen
class Unit:
    """An element, a variable or an abbreviation; or else some units in brackets."""

    name: str = ""
    smiles: str = ""  # of an abbreviation
    inner: tuple[Unit, ...] = ()
    count: int = 1

    @property
    def is_variable(self) -> bool:
        return bool(self.name) and not self.smiles and self.name not in _VALENCES


@frozen
class Member:
    """An atom or an abbreviation in a label, with its bond to an earlier one."""

    unit: Unit
    parent: int = -1
    order: int = 0
    charge: int = 0
    hydrogens: int | None = None  # None leaves them to the valence


@frozen
class Group:
    """Bonds at the label's left end go to the member `left`, and those at its right end to `right`."""

    members: tuple[Member, ...]
    left: int = 0
    right: int = 0


def group_of(text: str, left: int, right: int, abbreviations: Mapping[str, str]) -> Group | None:
    """`left` and `right` are the orders of the bonds at each end, added up. None if it cannot be read so."""
    text = re.sub(r"(?<![A-Za-z])([nist])-", r"\1", text)
    first, _, stacked = text.partition("\n")
    sign = re.search(r"[+-]+$", first)
    text = first[: sign.start()] + stacked + sign[0] if sign else first + stacked
    spellings = map(
        "".join, islice(product(*(_ALIKE.get(letter, letter) for letter in text)), _MOST_SPELLINGS)
    )
    # A capital I never follows C: that is chlorine, in a font without serifs.
    fitting = (spelling for spelling in spellings if "CI" not in spelling)
    ranked = sorted(fitting, key=lambda spelling: sum(map(str.__ne__, spelling, text)))
    return next(filter(None, (_group(spelling, left, right, abbreviations) for spelling in ranked)), None)


def _group(text: str, left: int, right: int, abbreviations: Mapping[str, str]) -> Group | None:
    if text in abbreviations and "*" not in abbreviations[text]:
        return None if left or right else Group((Member(Unit(text, abbreviations[text])),))
    charge = text.count("+") - text.count("-")
    if metal := re.fullmatch(r"(Mg|Ca|Zn|Al)([23])\+", text):
        text, charge = metal[1], int(metal[2])
    if re.search(r"-.", text.lstrip("-")) or not (units := _units(re.sub("[+-]", "", text), abbreviations)):
        return None
    heavy = [unit for unit in units if unit.name != "H"] or units[:1]
    if len(heavy) == 1 and heavy[0].count == 1 and heavy[0].name and not heavy[0].smiles:
        hydrogens = [unit.count for unit in units if unit is not heavy[0]]
        if len(hydrogens) > 1 or (heavy[0].is_variable and hydrogens):
            return None
        if heavy[0].name in _METALS and left + right > _VALENCES[heavy[0].name][0]:
            return None
        # Patents often leave out the hydrogens of N or O, but never those of a written carbon.
        count = hydrogens[0] if hydrogens else 0 if heavy[0].name == "C" else None
        return Group((Member(heavy[0], charge=charge, hydrogens=count),))
    if abs(charge) > 1 or not (left or right):
        return None
    forward = [(units, left, right, False)] if left else []
    backward = [(each, right, left, True) for each in _reversals(units)] if right else []
    # A draughtsman may not turn a label round for the side that its bond is on.
    either = (
        [] if left and right else [(each, left + right, 0, False) for each in (units, *_reversals(units))]
    )
    for own, before, after, is_reversed in forward + backward + either:
        for members, tail in _chains(own, before, after, charge):
            return Group(members, *((tail, 0) if is_reversed else (0, tail if after else 0)))
    return None


def _units(text: str, abbreviations: Mapping[str, str]) -> list[Unit] | None:
    """The longest name first, but not one that leaves nonsense after it."""
    if not text:
        return []
    heads: list[tuple[int, Unit]] = []
    if text[0] == "(":
        depths = [text[: end + 1].count("(") - text[: end + 1].count(")") for end in range(len(text))]
        if 0 in depths and (inner := _units(text[1 : depths.index(0)], abbreviations)):
            heads.append((depths.index(0) + 1, Unit(inner=tuple(inner))))
    heads += [
        (len(k), Unit(k, smiles))
        for k, smiles in abbreviations.items()
        if "*" in smiles and text.startswith(k)
    ]
    if alkyl := re.match(_ALKYL, text):
        carbons, others = int(alkyl[1] or alkyl[6]), int(alkyl[3] or alkyl[5])
        link, last = ("C", "") if "H" in alkyl[0] else ("C(F)(F)", "F")
        heads += [(alkyl.end(), Unit(alkyl[0], f"*{link * carbons}{last}"))] * (others == 2 * carbons + 1)
    if variable := re.match(_VARIABLE, text):
        heads.append((variable.end(), Unit(variable[0])))
    heads += [(len(name), Unit(name)) for name in _VALENCES if text.startswith(name)]
    for end, unit in sorted(heads, key=lambda head: -head[0]):
        digits = re.match(r"(?:[2-9]|[12][0-9])?", text[end:])
        count = digits[0] if digits else ""
        if (rest := _units(text[end + len(count) :], abbreviations)) is not None:
            return [evolve(unit, count=int(count or 1)), *rest]
    return None


def _reversals(units: Sequence[Unit]) -> list[list[Unit]]:
    """As in `H3CO`, and as in `CH3O`, where hydrogens still follow their atom."""
    blocks: list[list[Unit]] = []
    for unit in units:
        if blocks and unit.name in ("H", "F", "Cl"):
            blocks[-1].append(unit)
        else:
            blocks.append([unit])
    return [list(units[::-1]), [unit for block in blocks[::-1] for unit in block]]


def _chains(
    units: Sequence[Unit], before: int, after: int, charge: int
) -> Iterator[tuple[tuple[Member, ...], int]]:
    """Each way to fill every valence exactly, with the member that is left for the bond `after`."""
    flat = [unit for unit in units for _ in range(unit.count)]
    if len(flat) > _MOST_UNITS:
        return
    if charge < 0 and not after:  # The last atom has it, in place of a bond.
        for members, tail in _attach((), -1, before, flat, 1, 0):
            yield (*members[:tail], evolve(members[tail], charge=-1), *members[tail + 1 :]), tail
    elif charge >= 0:
        yield from _attach((), -1, before, flat, after, charge)


def _attach(
    members: tuple[Member, ...], parent: int, order: int, units: Sequence[Unit], after: int, charge: int = 0
) -> Iterator[tuple[tuple[Member, ...], int]]:
    """The first unit goes on the chain, by a bond of this order."""
    unit, rest = units[0], units[1:]
    if unit.inner:
        for inner in (unit.inner, *_reversals(unit.inner)):
            flat = [each for each in inner for _ in range(each.count)]
            if len(flat) + len(rest) <= _MOST_UNITS:
                yield from _attach(members, parent, order, [*flat, *rest], after, charge)
        return
    for valence in (1,) if unit.smiles or unit.is_variable else _VALENCES[unit.name]:
        if valence + charge >= order and (not charge or unit.name in ("N", "P", "S", "O")):
            own = (*members, Member(unit, parent, order, charge))
            yield from _fill(own, len(members), valence + charge - order, rest, after)


def _fill(
    members: tuple[Member, ...], atom: int, free: int, units: Sequence[Unit], after: int
) -> Iterator[tuple[tuple[Member, ...], int]]:
    """Each unit hangs from the atom if it can, and otherwise carries the chain on."""
    if not units:
        if free == after:
            yield members, atom
        return
    for order in range(1, min(free, 3) + 1):
        for grown, _ in islice(_attach(members, atom, order, units[:1], 0), 1):
            yield from _fill(grown, atom, free - order, units[1:], after)
    # The atoms of `O2` or `C3` are not a chain.
    if 1 <= free <= 3 and (units[0] is not members[atom].unit or units[0].count == 1):
        yield from _attach(members, atom, free, units, after)
