"""Partition (section 8.4): shares out the ink among figures that overlap.

A figure that was found early took whatever suited it. Once the others are known, each is released and
regrown against their claims, so that it gives back what they explain better.
"""

from __future__ import annotations

import numpy as np
from attrs import evolve

from runtime.engine.figures import Figure, Grower


def partition(grower: Grower, figures: list[Figure]) -> list[Figure]:
    """Takes figures whose ink is claimed, and returns them so."""
    figures = list(figures)
    for number, figure in enumerate(figures):
        grower.claim(figure, -1)
        now = grower.revalued(figure)
        losses = figure.parse.tokens["value"] - now.parse.tokens["value"]
        if np.abs(losses).max() > 3:
            now = grower.regrow(now)
        # Ink that two figures share still counts as evidence for each.
        figures[number] = evolve(now, significance=max(now.significance, figure.significance))
        grower.claim(now, 1)
    return figures
