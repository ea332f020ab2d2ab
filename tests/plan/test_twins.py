"""Tokens that read alike when they are turned."""

from _ngrc.plan.twins import twin_turns
from tests.sketches import HYDROCARBON, grammar


def test_a_node_that_reads_alike_when_turned_has_twins():
    molecule = grammar(HYDROCARBON)
    counts = {
        node: len(twin_turns(molecule, f"molecule.{node}", is_dummy=node != "single"))
        for node in ("single", "tip", "fork", "star", "straight[allene]", "straight[alkyne]")
    }
    # Only one of a fork's hooks takes a double bond, so no turn of it reads alike.
    assert list(counts.values()) == [1, 0, 0, 3, 1, 0]
