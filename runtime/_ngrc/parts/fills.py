"""Solid and hollow parts. The lines of a solid figure are the edge of a blob."""

from __future__ import annotations

import cv2
import numpy as np
from scipy.spatial import KDTree

from _ngrc.evidence.ink import Ink
from _ngrc.evidence.pen import PEN
from _ngrc.evidence.ridges import MARGIN, Ridges, find_ridges
from _ngrc.evidence.stroke_graph import stroke_graph
from _ngrc.kernels.kernel import Table
from _ngrc.parts.curved import plane
from _ngrc.tuning import CURVING

_FINE = 4  # bits of a pixel, in an outline that is drawn


class Fills:
    def __init__(self, fills: list[str], ridges: Ridges) -> None:
        """`fills` has what each role asks for."""
        self._wanted = np.array([{"filled": 1, "hollow": -1}.get(fill, 0) for fill in fills])
        self._silhouette = stroke_graph(ridges).silhouette
        self._blobs = [blob for blob in self._silhouette.blobs if blob.is_solid]
        self._edges = KDTree(plane(np.concatenate([np.zeros(0), *(blob.outline for blob in self._blobs)])))

    def outlined(self, image: Table, ridges: Ridges) -> Ridges:
        """As if the pen had drawn each blob's outline, and had not filled it in."""
        if not self._blobs:
            return ridges
        image, reach = np.pad(image, MARGIN, "edge"), round(2 * PEN)
        for blob in self._blobs:
            points = plane(blob.outline)
            (left, top), (right, bottom) = (
                (points.min(axis=0) - reach).astype(int).clip(0),
                points.max(axis=0).astype(int) + reach,
            )
            patch = image[top:bottom, left:right]
            paper, dark = np.quantile(patch, [0.1, 0.95])
            outline = [np.rint((points - (left, top)) * 2**_FINE).astype(np.int32)]
            inside, pen = np.zeros((2, *patch.shape), np.uint8)
            cv2.polylines(pen, outline, True, 255, 2, cv2.LINE_AA, _FINE)
            patch[cv2.fillPoly(inside, outline, 1, shift=_FINE) > 0] = paper
            np.maximum(patch, paper + (dark - paper) * pen / 255, out=patch, casting="unsafe")
        return find_ridges(np.ascontiguousarray(image[MARGIN:-MARGIN, MARGIN:-MARGIN]))

    def costs(self, ink: Ink, tokens: Table) -> Table:
        """For each token whose ink is not as the nearest node above it asks."""
        wanted, wholes = self._wanted[tokens["role"]], tokens["whole"].clip(0)
        while (is_heir := (wanted == 0) & (wanted[wholes] != 0)).any():
            wanted[is_heir] = wanted[wholes[is_heir]]
        is_asked = (wanted != 0) & (tokens["seen"] > 0)
        marks, lines = (
            np.flatnonzero(is_asked & tokens["is_curve"]),
            np.flatnonzero(is_asked & ~tokens["is_mark"]),
        )
        means, costs = tokens["mean"][lines, None], np.zeros(len(tokens))
        spots = means[..., 4:] + means[..., :2] * np.linspace(-0.3, 0.3, 5)[:, None]
        is_edge = (
            np.asarray(self._edges.query(spots, distance_upper_bound=1.5 * PEN)[0] < np.inf).mean(axis=1)
            > 0.5
        )
        costs[lines] = CURVING.wrong_fill * (is_edge != (wanted[lines] > 0))
        sightings = ink.marks[tokens["track"][marks]]
        odds = CURVING.wrong_fill + ink.weights.line * sightings["chords"]
        costs[marks] = odds * (sightings["solid"] != (wanted[marks] > 0))
        return costs
