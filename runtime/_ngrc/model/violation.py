"""The ways in which a network can break the conditions of section 4."""

from __future__ import annotations

from enum import Enum

from attrs import frozen


class Fault(Enum):
    """Each value is a sentence whose numbered places are the violation's `elements`."""

    MALFORMED = "the data are no network"
    ID_REUSED = "the id `{0}` is used twice"
    BAD_REFERENCE = "`{0}` refers to `{1}`, which is missing or of the wrong kind"
    GLUING_OF_NOTHING = "the gluing of `{1}` to `{0}` names an element that does not exist"
    GLUING_REPEATED = "`{1}` is glued to `{0}` twice"

    UNLIKE_KINDS = "`{1}` is glued to `{0}`, which is another kind of element"
    INCIDENCE_LOST = "`{1}` is glued to `{0}`, so `{3}` must be glued to `{2}`"
    PARTS_DIFFER = "the node `{1}` is glued to `{0}`, which has another part"
    NO_SUPERNODE = "the node `{0}` is glued to no node of the supersymbol `{1}`"
    GLUED_TWICE = "`{0}` is glued to both `{1}` and `{2}`, which are at the same place"
    THREE_LEVELS = "`{0}` is glued both as a sub and as a super"

    EDGE_LEAVES_WHOLE = "the edge `{0}` joins different wholes"
    NODE_ADRIFT = "no chain of edges joins the node `{0}` to its whole"
    PART_SHARED = "`{0}` is the part of both `{1}` and `{2}`, which no gluings link"
    GLUING_CYCLE = "gluing the node `{1}` to `{0}` closes a cycle of gluings"
    HOOK_UNUSED = "the hook `{0}` has no edge"
    HOOK_CROWDED = "the hook `{0}` has more than one edge"
    SEVERAL_SUPERFACETS = "the facet `{0}` has more than one superfacet"
    FACET_PARTNERS = "the facet `{0}` needs exactly one partner"
    FACET_UNGLUED = "the facet `{0}` is glued to nothing"
    FACET_GLUING_SPARE = "the facets `{0}` and `{1}` are glued, though each has another partner"
    GLUING_UNFORCED = "`{1}` is glued to `{0}`, though no gluing of facets calls for it"
    NO_SUPEREDGE = "the edge `{0}` is at the subhook `{1}`, but is glued to no edge at the superhook `{2}`"
    SUBSYMBOL_ADRIFT = "the subsymbol `{1}` can be complete without touching `{0}`"

    UNTYPED = "`{0}` has no type of its own kind in the grammar"
    TYPE_DISAGREES = "`{0}` refers to `{1}`, whose type is not the one that the grammar has there"
    ATTACHMENTS_DIFFER = "`{0}` does not have one hook or facet for each that its type has"
    SUPERS_DIFFER = "`{0}` is not glued to the supers that its type has"
    SUPER_TYPE_REPEATED = "`{0}` has two supers of one type"
    PART_CYCLE = "`{0}` is a part of itself"


@frozen
class Violation:
    condition: str  # by the paper's numbers: "network 2", "semi-definite 7a", "homomorphism 3"
    fault: Fault
    elements: tuple[str, ...]
    message: str

    @classmethod
    def of(cls, condition: str, fault: Fault, *elements: str) -> Violation:
        return cls(condition, fault, elements, fault.value.format(*elements))

    def __str__(self) -> str:
        return f"{self.message} ({self.condition})"
