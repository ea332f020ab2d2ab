"""Seeded drawings made from plain geometry, with their truth and a scorer. None is made from a grammar."""

from benchmarks.drawings.geometry import Drawing
from benchmarks.drawings.kinds import KINDS, draw
from benchmarks.drawings.scoring import Verdict, inventory, judge

__all__ = ["KINDS", "Drawing", "Verdict", "draw", "inventory", "judge"]
