"""Splits a wide turn into several predictions. Each is linear, so it only reaches a short way round."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from attrs import evolve

from _ngrc.model import lie
from _ngrc.model.affine import Affine
from _ngrc.model.fleximap import Fleximap

_STEPS = np.radians([60, -60, 120, -120, 180])
_FARTHEST = 2.4  # deviations


def headings(fleximap: Fleximap) -> Iterator[tuple[Fleximap, float]]:
    """The fleximap, and then its turned copies, each with the penalty of its turn."""
    yield fleximap, 0.0
    turns = [way for way in fleximap.ways if way.name == "turn"]
    if any(way.free for way in turns):
        return
    deviation = math.hypot(*(way.deviation for way in turns))
    for angle in _STEPS[np.abs(_STEPS) <= _FARTHEST * deviation]:
        motion = lie.exp(angle * np.array([turns[-1].generator]))[0]
        nominal = fleximap.nominal @ Affine(*motion[:2].T.ravel().tolist())
        yield evolve(fleximap, nominal=nominal), (angle / deviation) ** 2 / 2
