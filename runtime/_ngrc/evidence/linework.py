"""A stencil sorted into sticks, circles and labels."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

import numpy as np
import shapely

from _ngrc.evidence.labels import Label, LabelReader, find_labels, label_of, to_box
from _ngrc.evidence.stencil import Stencil
from _ngrc.evidence.sticks import Stick, find_hashes, slant_between, trace, usual_length
from _ngrc.evidence.sweeps import Sweep
from _ngrc.evidence.untangling import with_glyphs_freed, with_stacks_parted
from _ngrc.formats.images.characters import Character
from _ngrc.model.graphs import Partition, gather
from _ngrc.tuning import FRAMING


class Linework:
    def __init__(
        self, stencil: Stencil, sweeps: Sequence[Sweep], characters: Callable[[], Sequence[Character]]
    ) -> None:
        self.is_worn = stencil.has_noise or bool(sweeps)
        stencil = with_stacks_parted(stencil)
        sticks, circles = trace(stencil)
        self.sweeps = [stencil.from_page(sweep.path) for sweep in sweeps]
        # On rough paper, a page with no letter that stands free is taken to have none.
        is_bare = stencil.has_grain and not stencil.height
        if not is_bare and (mended := with_glyphs_freed(stencil, sticks, circles)) is not stencil:
            sticks, circles = trace(stencil := mended)
        self.stencil, self.circles, self.reader = (
            stencil,
            circles,
            LabelReader(stencil, characters, self.is_worn),
        )
        blobs = stencil.blobs
        is_large = ~blobs["is_letter"] & ~blobs["is_small"]
        usual = usual_length(sticks, stencil.pen)
        hashes, is_used = find_hashes(stencil, usual)
        self.labels = find_labels(stencil, ~is_used)
        # On a worn page, a blob that is too low for a letter and stands alone is a piece of the line work.
        lows = [one for one in self.labels if one.height < 0.62 * stencil.height and len(one.blobs) == 1]
        for label in lows if stencil.has_noise else ():
            if blobs["winding"][label.blobs[0]] < FRAMING.winding:
                self.labels.remove(label)
        is_used[[number for label in self.labels for number in label.blobs]] = True
        dashes = {}
        for number in np.flatnonzero(~is_used & ~is_large & (blobs["length"] > 2 * stencil.pen)).tolist():
            centre, reach = (
                blobs["centre"][number],
                blobs["way"][number] * (blobs["length"][number] - stencil.pen) / 2,
            )
            dashes[number] = Stick(complex(centre - reach), complex(centre + reach), "bar", stencil.pen)
        # With no other glyph to give their height, a lone I is as large as line work.
        for number in np.flatnonzero(
            is_large & (blobs["length"] < 0.6 * usual * (not stencil.height))
        ).tolist():
            own = [s for s in sticks if not to_box(s.middle, blobs["low"][number], blobs["high"][number])]
            if len(own) == 1:
                sticks.remove(dashes.setdefault(number, own[0]))
        self.sticks, large = sticks + hashes, sticks + hashes
        for number, dash in dashes.items():
            if _is_letter(dash, large, usual, stencil.has_noise) or self._is_numeral(dash, large, usual):
                self.labels.append(label_of(stencil, [number]))
            else:
                self.sticks.append(dash)
        self.stick_tree = shapely.STRtree([line_of(stick) for stick in self.sticks])
        self.label_tree = shapely.STRtree([box_of(label) for label in self.labels])
        self.usual = usual

    def _is_numeral(self, dash: Stick, sticks: Sequence[Stick], usual: float) -> bool:
        """A short upright dash by a corner, which continues nothing, is a 1."""
        stencil = self.stencil
        is_like = abs(dash.way.real) < 0.15 and 0.5 * stencil.height < dash.length < min(
            stencil.height, 0.3 * usual
        )
        if stencil.has_noise or not is_like or len(self.labels) > FRAMING.prose:
            return False
        near = [stick for stick in sticks if stick.distance(dash.middle) < 0.5 * usual]
        return len(near) > 1 and all(slant_between(stick, dash) > 2 * FRAMING.parallel for stick in near)

    def islands(self) -> Iterator[tuple[list[Stick], list[Label]]]:
        """Sticks that are near each other or near one label, with those labels."""
        if not self.sticks:
            return
        lengths = np.array([stick.length for stick in self.sticks])
        reaches = np.clip(
            FRAMING.gap * lengths, 4 * self.stencil.pen, 0.5 * self.usual + 4 * self.stencil.pen
        )
        reaches = reaches.clip(FRAMING.worn_gap * self.usual * self.is_worn)
        tips = shapely.multipoints([[(end.real, end.imag) for end in stick.ends] for stick in self.sticks])
        near: Partition[int] = Partition(
            map(tuple, self.stick_tree.query(tips, "dwithin", distance=reaches).T.tolist())
        )
        reach = max(FRAMING.short_of * self.stencil.height, (0.3 + 0.4 * self.is_worn) * self.usual)
        met = self.label_tree.query(tips, "dwithin", distance=reach).T.tolist()
        for stick, label in met:
            near.merge(stick, -1 - label)
        labels = gather((near.leader(-1 - n), self.labels[n]) for n in sorted({label for _, label in met}))
        for leader, own in gather((near.leader(n), stick) for n, stick in enumerate(self.sticks)).items():
            if max(stick.length for stick in own) > max(self.stencil.height, 5 * self.stencil.pen):
                yield own, labels.get(leader, [])


def _is_letter(dash: Stick, sticks: Sequence[Stick], usual: float, is_worn: bool) -> bool:
    """An upright dash that a stick points at, and that runs beside none, is an I."""
    if abs(dash.way.real) > 0.08 or not 0.2 * usual < dash.length < 0.6 * usual:
        return False
    near = [stick for stick in sticks if abs(stick.middle - dash.middle) < 2 * usual]
    places = [(stick, stick.seen(dash.middle)) for stick in near if stick.length > 0.4 * usual]
    if any(
        slant_between(s, dash) < 0.2 and 0 < p.real < s.length and abs(p.imag) < 0.3 * usual
        for s, p in places
    ):
        return False
    ends = [end for stick in near for end in stick.ends if dash.distance(end) < 0.8 * dash.length]
    in_line = [abs(dash.seen(end).imag) < 0.15 * dash.length for end in ends]
    if len(ends) > 1 or (any(in_line) and is_worn):  # It is a piece of a stick.
        return False
    return any(
        abs(place.imag) < 0.3 * dash.length
        and 0 < abs(place.real - s.length / 2) - s.length / 2 < 1.3 * dash.length
        for s, place in places
    )


def line_of(stick: Stick) -> shapely.LineString:
    return shapely.LineString([(end.real, end.imag) for end in stick.ends])


def box_of(label: Label) -> shapely.Polygon:
    return shapely.box(label.low.real, label.low.imag, label.high.real, label.high.imag)
