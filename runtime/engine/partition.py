"""Partition (section 8.4)."""

from __future__ import annotations

from runtime.engine.figures import Figure, Grower


def partition(grower: Grower, figures: list[Figure]) -> list[Figure]:
    return figures
