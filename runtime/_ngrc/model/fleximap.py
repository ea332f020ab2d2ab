"""Fleximaps (section 5.2): an affine map together with how it may vary."""

from __future__ import annotations

import numpy as np
from attrs import evolve, frozen

from _ngrc.model.affine import Affine, Array, Six, as_six

Metric = tuple[Six, Six, Six, Six, Six, Six]

WAY_NAMES = ("along", "across", "turn", "shear", "size", "length", "width")  # the order of a motion's factors


@frozen
class Source:
    """A place in a `.ngr` file, counted from 1."""

    file: str
    line: int
    column: int


@frozen
class Way:
    """One way to vary, such as `turn`.

    `generator` is the motion for one unit of the way (a length of the part, a radian, or a factor of e),
    as a Lie algebra element in the deviation's frame.
    """

    name: str  # one of WAY_NAMES
    end: int  # 0 for a node, a pose or an edge's first end; 1 for an edge's second end
    generator: Six
    deviation: float  # this end's standard deviation, in units; a free way has its default here
    free: bool = False
    source: Source | None = None  # the entry that set it; None for a default


@frozen
class Fleximap:
    """The actual map is `nominal @ deviation`.

    `metric` is the inverse of the covariance of log(deviation), or None where nothing is penalised. The
    penalty is the least over the motions of the free `ways`. The other ways only say where the metric came
    from, for messages and for learning; a fleximap written in the core form has none of those.
    """

    nominal: Affine
    metric: Metric | None = None
    ways: tuple[Way, ...] = ()

    def reframed(self, outer: Affine, inner: Affine) -> Fleximap:
        """This fleximap for u(x)⁻¹ u(y), once u(x) is multiplied by `outer` and u(y) by `inner`."""
        return self._conjugated(outer.inverse() @ self.nominal @ inner, inner, swap_ends=False)

    def reversed(self) -> Fleximap:
        """An edge's fleximap, seen from its other end."""
        back = self.nominal.inverse()
        return self._conjugated(back, back, swap_ends=True)

    def _conjugated(self, nominal: Affine, frame: Affine, *, swap_ends: bool) -> Fleximap:
        if self.metric is None and not self.ways:
            return Fleximap(nominal)
        into, out_of = frame.inverse().adjoint(), frame.adjoint()
        metric = self.metric and as_metric(out_of.T @ np.array(self.metric) @ out_of)
        ways = (
            evolve(way, end=way.end ^ swap_ends, generator=as_six(into @ way.generator)) for way in self.ways
        )
        return Fleximap(nominal, metric, tuple(ways))


def as_metric(matrix: Array) -> Metric:
    """The symmetric part of a 6 by 6 matrix."""
    a, b, c, d, e, f = (as_six(row) for row in ((matrix + matrix.T) / 2).tolist())
    return (a, b, c, d, e, f)


def metric_fault(matrix: Array) -> str | None:
    """Why a 6 by 6 matrix is no metric, if it is none."""
    size = abs(matrix).max()
    if abs(matrix - matrix.T).max() > 1e-6 * size:
        return "is not symmetric"
    return (
        "gives some deviations a negative penalty" if np.linalg.eigvalsh(matrix)[0] < -1e-9 * size else None
    )


def metric_gap(one: Fleximap, other: Fleximap) -> float:
    """How far two metrics differ, from 0 (not at all) to about 1, whatever the scales of their entries."""
    if one.metric is None or other.metric is None:
        return float(one.metric is not other.metric)
    first, second = np.array(one.metric), np.array(other.metric)
    scales = np.sqrt(np.maximum(abs(first.diagonal()), abs(second.diagonal())))
    scales = np.maximum(scales, 1e-6 * scales.max() + 1e-150)
    return float((abs(first - second) / np.outer(scales, scales)).max())


def freedom_gap(one: Fleximap, other: Fleximap) -> float:
    """How far the spans of each end's free ways differ, from 0 to 1."""
    return max(float(abs(_free_projector(one, end) - _free_projector(other, end)).max()) for end in (0, 1))


def _free_projector(fleximap: Fleximap, end: int) -> Array:
    generators = np.array([way.generator for way in fleximap.ways if way.free and way.end == end])
    if not len(generators):
        return np.zeros((6, 6))
    _, sizes, rows = np.linalg.svd(generators / np.linalg.norm(generators, axis=1, keepdims=True), False)
    basis = rows[sizes > 1e-8]
    projector: Array = basis.T @ basis
    return projector
