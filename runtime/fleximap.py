"""Fleximaps (section 5.2): an affine map together with how it may vary."""

from __future__ import annotations

from attrs import frozen

from runtime.affine import Affine, Six

Metric = tuple[Six, Six, Six, Six, Six, Six]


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

    name: str  # along, across, turn, shear, size, length or width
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
