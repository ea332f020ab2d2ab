"""The records in which the kernels read a grammar. `plan.py` fills them in."""

from __future__ import annotations

from typing import Annotated, NamedTuple

import numpy as np

from _ngrc.kernels.kernel import Integers, Table
from _ngrc.poses.relations import POSE, RELATION
from _ngrc.poses.settling import Ties

LINE, MARK, DUMMY, WHOLE = range(4)
ITSELF = -1  # in place of a role, for a hook on the symbol
DEEPEST = 8


def _integers(*names: str) -> list[tuple[str, str]]:
    return [(name, "i8") for name in names]


# A node of the grammar, or a symbol that is found on its own. The ranges are of moves, joins and twins.
ROLE = np.dtype(
    _integers("kind", "con", "template", "repeats", "outer", "inner", "wholes", "stop", "joins", "last_join")
    + _integers("twins", "last_twin", "style"),
    align=True,
)
# One way for a hook to ask for a token. `choice` is the logarithm of the number of ways.
MOVE = np.dtype(
    [*_integers("relation", "forward", "role", "hook", "optional", "alone"), ("choice", "f8")], align=True
)
# An edge of the grammar, listed with the role of its second end, or of its first if the second is ITSELF.
# `step` is the direction in which a repetition must lie from the other, or infinity.
JOIN = np.dtype([*_integers("edge", "relation", "first", "second"), ("step", "f8")], align=True)
# A role in which a seed may be tried: the roles from the symbol that is sought down to the seed's own.
START = np.dtype(
    [*_integers("pose", "depth", "reversed"), ("roles", "i8", (DEEPEST,)), ("relations", "i8", (DEEPEST,))],
    align=True,
)


class Tables(NamedTuple):
    roles: Annotated[Table, ROLE, 1]
    moves: Annotated[Table, MOVE, 1]
    joins: Annotated[Table, JOIN, 1]
    relations: Annotated[Table, RELATION, 1]
    poses: Annotated[Table, POSE, 1]
    starts: Annotated[Table, START, 1]
    twins: Integers  # relations that turn a token into one that reads alike

    def are_placed(self, roles: Table) -> Table:
        """Whether each role has a place in its whole, rather than only beside its neighbours."""
        placed: Table = self.relations["holds"][self.roles["con"][roles]] > 0
        return placed

    def tolerating(self, factor: float) -> Tables:
        """With each tolerance multiplied. Free ways stay free."""
        relations, is_held = self.relations.copy(), self.relations["holds"] > 0
        relations["spread"][is_held] += (factor**2 - 1) * relations["bound"][is_held]
        relations["bound"][is_held] *= factor**2
        return self._replace(relations=relations)

    def ties(self, pose: int, tokens: Table, edges: Table) -> Ties:
        """Of a parse. `edges` holds rows of a relation and its two tokens."""
        roles = tokens["role"]
        cons = np.column_stack([self.roles["con"][roles], np.arange(len(tokens)), tokens["whole"]])
        factors = np.vstack([cons[1:], edges])
        factors = factors[(self.relations["holds"][factors[:, 0]] > 0) & (factors[:, 1] != factors[:, 2])]
        return Ties(self.relations, self.poses[pose], factors, self.are_placed(roles))
