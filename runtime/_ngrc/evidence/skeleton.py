"""Thins the ink to chains of pixels that run between knots, and mends what thinning gets wrong."""

from __future__ import annotations

from collections import defaultdict

import cv2
import numpy as np
from attrs import define
from skimage.morphology import skeletonize

from _ngrc.evidence.silhouette import Silhouette
from _ngrc.kernels.kernel import Table
from _ngrc.tuning import THINNING

_AROUND = np.ones((3, 3), np.uint8)


@define(eq=False)
class Chain:
    """Knots are numbered from 1, and the first are the blobs. 0 is a free end, and -1 both ends of a ring."""

    pixels: Table  # rows of x and y
    knots: list[int]

    def turn_round(self) -> None:
        self.pixels, self.knots = self.pixels[::-1], self.knots[::-1]


def find_chains(silhouette: Silhouette) -> list[Chain]:
    blobs = len(silhouette.blobs)
    chains = _trace(silhouette)
    spur = THINNING.spur * silhouette.width
    chains = [chain for chain in chains if not _is_spur(chain, spur)]
    return _contracted(_joined(chains, blobs), blobs, THINNING.bridge * silhouette.width)


def _trace(silhouette: Silhouette) -> list[Chain]:
    ink, is_solid = silhouette.ink, (silhouette.solid > 0).view(np.uint8)
    if silhouette.blobs:  # Thinning takes a pass for each pixel of depth.
        ink = ink & ~cv2.erode(is_solid, _AROUND, iterations=3)
    thin = np.ascontiguousarray(skeletonize(ink.view(bool))).view(np.uint8)
    thin[[0, -1]] = thin[:, [0, -1]] = 0
    around = cv2.boxFilter(thin, -1, (3, 3), normalize=False)
    is_knot = (around > 3).view(np.uint8) & thin & ~is_solid
    labels = cv2.connectedComponents(is_knot)[1]
    plain = thin & ~is_knot & ~is_solid
    is_end = cv2.boxFilter(plain, -1, (3, 3), normalize=False) < 3

    def knots_at(x: int, y: int) -> list[int]:
        box = np.s_[y - 1 : y + 2, x - 1 : x + 2]
        junctions = {label + len(silhouette.blobs) for label in labels[box].ravel().tolist() if label}
        return sorted(junctions | set(silhouette.solid[box].ravel().tolist()) - {0})

    chains = []
    contours, nesting = cv2.findContours(plain, cv2.RETR_CCOMP, cv2.CHAIN_APPROX_NONE)
    for number, contour in enumerate(contours):
        if nesting[0, number, 3] >= 0:
            continue
        pixels = contour[:, 0]
        # The contour of a chain runs out along it, and back again.
        ends = np.flatnonzero(is_end[pixels[:, 1], pixels[:, 0]])
        if not len(ends):
            chains.append(Chain(pixels, [-1, -1]))
            continue
        pixels = pixels[ends[0] : ends[-1] + 1]
        first, last = knots_at(*pixels[0].tolist()), knots_at(*pixels[-1].tolist())
        last = last[1:] if len(pixels) == 1 else last
        chains.append(Chain(pixels, [first[0] if first else 0, last[-1] if last else 0]))
    return chains


def _is_spur(chain: Chain, longest: float) -> bool:
    """A whisker that a bump or a sharp corner leaves, or the rim of a pinhole."""
    first, last = chain.knots
    if first == last:
        return bool(first) and len(chain.pixels) < 2 * longest
    return not (first and last) and len(chain.pixels) < longest


def _meetings(chains: list[Chain]) -> dict[int, list[Chain]]:
    meetings = defaultdict(list)
    for chain in chains:
        for knot in chain.knots:
            if knot > 0:
                meetings[knot].append(chain)
    return meetings


def _joined(chains: list[Chain], blobs: int) -> list[Chain]:
    """Without the knots at which fewer than three chains meet."""
    meetings, gone = _meetings(chains), set()
    for knot, met in meetings.items():
        if knot <= blobs or len(met) > 2:
            continue
        first, second = met[0], met[-1]
        if first is second:
            first.knots = [-1, -1] if len(met) == 2 else [0 if k == knot else k for k in first.knots]
            continue
        if first.knots[1] != knot:
            first.turn_round()
        if second.knots[0] != knot:
            second.turn_round()
        between = (first.pixels[-1:] + second.pixels[:1]) // 2
        first.pixels = np.concatenate([first.pixels, between, second.pixels])
        first.knots[1] = far = second.knots[1]
        if far > 0:
            meetings[far][meetings[far].index(second)] = first
        gone.add(second)
    return [chain for chain in chains if chain not in gone]


def _contracted(chains: list[Chain], blobs: int, longest: float) -> list[Chain]:
    """Thinning makes two forks of a crossing, with a short bridge between them."""
    merged: dict[int, int] = {}
    sizes: dict[int, int] = defaultdict(int)

    def root(knot: int) -> int:
        while knot in merged:
            knot = merged[knot]
        return knot

    kept = []
    for chain in sorted(chains, key=lambda chain: len(chain.pixels)):
        low, high = sorted(map(root, chain.knots))
        size = sizes[low] + sizes[high] + len(chain.pixels)
        if low <= 0 or len(chain.pixels) > longest or (low != high and (high <= blobs or size > 2 * longest)):
            kept.append(chain)
        elif low != high:
            merged[high], sizes[low] = low, size
    for chain in kept:
        chain.knots = [root(knot) for knot in chain.knots]
    return _joined(kept, blobs)
