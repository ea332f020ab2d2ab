"""All the text of one page: where it is, and what it says. Nothing is worked out until it is needed."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property

import cv2
import numpy as np
import shapely

from _ngrc.evidence import ocr
from _ngrc.evidence.levels import flat_paper
from _ngrc.evidence.mending import without_sweeps
from _ngrc.evidence.pen import PEN
from _ngrc.evidence.ruling import on_plain_paper
from _ngrc.evidence.runs import Run, runs_of_characters, runs_of_words
from _ngrc.evidence.sweeps import Sweep
from _ngrc.evidence.words import Words, corners_of, find_words
from _ngrc.formats.images.characters import Character
from _ngrc.kernels.kernel import Table
from _ngrc.model.courses import as_rows
from _ngrc.model.pattern import Text
from _ngrc.threads import one_opencv_thread
from _ngrc.tuning import LETTERING

_WIDEST_CROP = 4000  # pixels


class Writing:
    """Everything is in the page's own pixels."""

    def __init__(
        self, grey: Table, characters: Callable[[], Sequence[Character]] = list, sweeps: Sequence[Sweep] = ()
    ) -> None:
        """`sweeps` are those that have been taken out of `grey`."""
        self.grey, self._characters, self.sweeps = grey, characters, sweeps
        self._erased: Table = np.zeros(0, np.uint8)
        self._scores: dict[tuple[complex, complex, float], ocr.Scores] = {}
        self._turn: complex | None = None

    @cached_property
    def words(self) -> Words:
        return find_words(self.grey)

    @property
    def is_scanned_print(self) -> bool:
        return self.words.are_prose and flat_paper(self.words.levels) is None

    def unruled(self) -> Writing:
        """The page without its paper's own lines."""
        grey = on_plain_paper(self.grey)
        return self if grey is self.grey else self.redrawn(grey)

    def unswept(self, *, keeps_rules: bool = False) -> Writing:
        """The page without the strokes that only pass across it."""
        words = self.words.table if keeps_rules else None
        axis = None if words is None else complex(words["direction"] ** 4 @ words["length"] or 1) ** 0.25
        grey, sweeps = without_sweeps(self.grey, axis)
        return Writing(grey, self._characters, sweeps) if sweeps else self

    def redrawn(self, grey: Table) -> Writing:
        return Writing(grey, self._characters, self.sweeps)

    @cached_property
    def characters(self) -> Sequence[Character]:
        return self._characters()

    def words_within(self, points: Table) -> Table:
        """The `WORD`s whose middles lie in the convex hull of some complex points. It reads nothing."""
        table = self.words.table
        hull = shapely.convex_hull(shapely.multipoints(as_rows(np.ravel(points))))
        return np.asarray(table[shapely.contains_xy(hull, table["centre"].real, table["centre"].imag)])

    def words_near(self, points: Table) -> Table:
        """Likewise, those that are near enough to that hull to lie beside it."""
        table = self.words.table
        hull = shapely.convex_hull(shapely.multipoints(as_rows(np.ravel(points))))
        boxes = shapely.polygons(as_rows(corners_of(table)))
        return np.asarray(table[shapely.distance(hull, boxes) < LETTERING.beside * table["height"]])

    def runs(
        self,
        region: shapely.Geometry | None = None,
        dividers: Sequence[shapely.Geometry] = (),
        reach: float = LETTERING.run,
    ) -> list[Run]:
        """Those of a region, or of the page, with gaps up to `reach`. The file's own text comes first."""
        tree, words = shapely.STRtree(dividers), self.words.table

        def within(places: Table) -> Table:
            if region is None:
                return np.arange(len(places))
            return np.flatnonzero(shapely.contains_xy(region, places.real, places.imag))

        printed = runs_of_characters(self.characters, within(self._middles).tolist(), tree, reach)
        printed = [run for run in printed if self._is_shown(run)]
        chosen = within(words["centre"])
        chosen = chosen[~self._are_specks(chosen, tree)]
        if printed:  # What the file does not list is no text then, unless it plainly is.
            boxes = shapely.STRtree(shapely.polygons([run.corners for run in printed]))
            middles = shapely.points(as_rows(words["centre"][chosen]))
            listed = boxes.query(middles, "dwithin", distance=words["height"][chosen] / 2)[0]
            chosen = np.delete(chosen, listed)
            chosen = chosen[words["is_sure"][chosen]]
        return printed + runs_of_words(words, chosen, tree, reach)

    def erase(
        self, lines: Sequence[shapely.Geometry], marks: Sequence[shapely.Geometry] = (), pen: float = PEN
    ) -> None:
        """Take some figures' ink to be no text. Scraps of a faint rule then no longer join the words."""
        words = self.words
        paths = [
            np.rint(16 * shapely.get_coordinates(line)).clip(-1e8, 1e8).astype(np.int32) for line in lines
        ]
        glyphs, table = words.glyphs, words.table
        shares = []
        for width in (LETTERING.fringe * pen, max(5, 1.5 * pen)):
            mask = cv2.polylines(
                np.zeros(self.grey.shape, np.uint8), paths, False, (1,), round(width), shift=4
            )
            shares.append(np.bincount(glyphs.owners, mask.ravel()[glyphs.pixels], len(glyphs.table)))
        near, covered = shares / glyphs.table["area"]
        is_sure = np.append(table["is_sure"], False)[words.of_glyphs]
        is_dropped = (covered > np.where(is_sure, 0.8, 0.4)) | (near > 0.8) & glyphs.are_pale()
        # A solid mark is a blob of its own size.
        areas = shapely.convex_hull(np.array(marks, object))
        inner, outer = shapely.STRtree(areas).query(shapely.points(as_rows(table["centre"])), "within")
        is_mark = table["length"][inner] * table["breadth"][inner] > 0.5 * shapely.area(areas[outer])
        self.words = words.without(is_dropped | np.isin(words.of_glyphs, inner[is_mark]) & ~is_sure)
        cv2.polylines(mask, paths, False, 2, 1, shift=4)
        self._erased = mask
        for name in ("_hidden", "_strays"):
            self.__dict__.pop(name, None)

    def read(self, run: Run, matching: str = "") -> Text | None:
        """None for what is no text after all, or does not match. Call `orient` first."""
        if run.text:
            return Text(run.text, 1.0, run.corners) if ocr.fits(matching, run.text) else None
        if (
            run.text is None
            and run.breadth < 0.3 * run.height
            and 1.5 * run.breadth <= run.length < 2 * run.height
        ):
            # With no letters for a scale, the model cannot tell one dash from another.
            dash = "-\u2013\u2014"[int(np.searchsorted(LETTERING.dashes, run.length / run.height))]
            dash = dash if ocr.fits(matching, dash) else "-"
            upright = run.turned(-1 if self._turn == -1 else 1)
            return (
                Text(dash, LETTERING.dash_confidence, upright.corners) if ocr.fits(matching, dash) else None
            )
        if run.text is None and abs((run.direction / self._main).imag) > 0.5:
            run = max((run, run.turned(-1)), key=lambda way: self._legibility(way))
        elif run.text is None:
            run = run.turned(self._turn or 1)
        scores = self._scored(run)
        reading = scores.matching(matching) if matching else scores.best()
        if not (reading and reading[0]):
            return Text("", 0.0, run.corners) if run.is_sure and not matching else None
        is_whole = not (run.is_cut or self._is_crossed(run))
        return Text(reading[0], reading[1] * (1 if is_whole else LETTERING.cut_confidence), run.corners)

    def orient(self, runs: Sequence[Run]) -> None:
        """Find out, once, which way up the page is, from a few of the runs that will be read anyway."""
        own = [run for run in runs if run.text is None and abs((run.direction / self._main).imag) <= 0.5]
        own = [run for run in own if run.breadth >= 0.3 * run.height]
        if self._turn is not None or not own:
            return
        turns = [1, -1] if self.words.table["is_sure"].any() else [1, -1, 1j, -1j]
        # The model reads a lone glyph nearly as well on its side, so such say little.
        odds = dict.fromkeys(map(complex, turns), 0.0) | {1: LETTERING.upright * len(turns) / 2}
        for run in sorted(own, key=lambda run: abs(run.length / run.height - 8))[: LETTERING.probes]:
            legibilities = {turn: self._legibility(run.turned(turn)) for turn in odds}
            if max(legibilities.values()) > np.log(LETTERING.legible):  # Or else it is no text either way.
                odds = {turn: nats + legibilities[turn] for turn, nats in odds.items()}
            second, best = sorted(odds.values())[-2:]
            if best - second > 2 * LETTERING.upright:
                break
        self._turn = max(odds, key=odds.__getitem__)

    @cached_property
    def _middles(self) -> Table:
        return np.array([sum(character.ink) / 2 for character in self.characters], complex)

    @cached_property
    def _main(self) -> complex:
        """The direction of most of the words."""
        words = self.words.table
        is_down = abs(words["direction"].imag) > abs(words["direction"].real)
        lengths = words["length"] * (words["is_sure"] | ~is_down)
        return -1j if lengths @ is_down > lengths @ ~is_down else 1

    @cached_property
    def _hidden(self) -> tuple[Table, Table]:
        """The pixels that a crop must not show, for dark text and for light."""
        words, masks = self.words, []
        for rules in words.rules:
            mask = np.zeros(self.grey.shape, np.uint8)
            mask.ravel()[rules] = 1
            mask = cv2.dilate(mask, np.ones((3, 3), np.uint8))
            if self._erased.size:
                mask |= self._erased
            own = words.pixels
            mask.ravel()[own] = mask.ravel()[own] >= 2  # A glyph keeps all but the very middle of a line.
            masks.append(mask)
        return masks[0], masks[1]

    @cached_property
    def _strays(self) -> list[Table]:
        return [np.sort(pixels) for pixels in self.words.other_ink]

    def _are_specks(self, chosen: Table, dividers: shapely.STRtree) -> Table:
        """Of some words: those that are far smaller than the rest and no dash, or are a piece of a line."""
        words = self.words
        if len(own := words.table[chosen]) < 2:
            return np.zeros(len(own), bool)
        areas = np.bincount(words.owners, minlength=len(words.table))
        levels = np.bincount(words.owners, self.grey.ravel()[words.pixels], len(areas)) / areas
        contrasts = abs(levels[chosen] - own["paper"])
        # Large, dark words have the most say.
        says = np.sqrt(areas[chosen]) * contrasts
        height, contrast = np.quantile(
            [own["breadth"], contrasts], 0.4, 1, weights=says, method="inverted_cdf"
        )
        longer, shorter = (pick(own["length"], own["breadth"]) / height for pick in (np.maximum, np.minimum))
        is_dash = (own["length"] > 1.5 * own["breadth"]) & (longer > LETTERING.speck / 2)
        are_specks = (longer < LETTERING.speck) & ~is_dash
        are_specks |= (shorter < LETTERING.speck) & (contrasts < LETTERING.pale * contrast)
        thin = np.flatnonzero(shorter < LETTERING.speck)
        middles = shapely.points(as_rows(own["centre"][thin]))
        are_specks[thin[dividers.query(middles, "dwithin", distance=LETTERING.speck / 3 * height)[0]]] = True
        return np.asarray(are_specks & (~own["is_sure"] | (shorter < LETTERING.speck / 2)))

    def _is_shown(self, run: Run) -> bool:
        """A file's text may be white on white, or lie under a fill or off the page."""
        corners = np.array(run.corners)
        (left, top), (right, bottom) = np.rint([corners.min(axis=0), corners.max(axis=0)]).astype(
            int
        ) + np.array([[-1], [2]])
        window = self.grey[max(top, 0) : max(bottom, 0), max(left, 0) : max(right, 0)]
        return bool(window.size and np.ptp(window) > 0.04)

    def _is_crossed(self, run: Run) -> bool:
        """Whether stray ink runs through a run or its ends, where it may hide or carry off a letter."""
        if run.text is not None:
            return False
        for sweep in self.sweeps:
            places = (sweep.path - run.centre) / run.direction
            if (
                (2 * abs(places.real) < run.length + sweep.width) & (2 * abs(places.imag) < run.breadth)
            ).any():
                return True
        is_light = run.is_light
        pixels, width = self._strays[is_light], self.grey.shape[1]
        levels = [y for _, y in run.corners]
        pixels = pixels[slice(*np.searchsorted(pixels, [min(levels) * width, (max(levels) + 1) * width]))]
        pixels = pixels[self._hidden[is_light].ravel()[pixels] == 0]
        places = (pixels % width + 1j * (pixels // width) - run.centre) / run.direction
        is_near = (abs(places.real) < run.length / 2 + 0.6 * run.height) & (
            abs(places.imag) < run.breadth / 2
        )
        return bool(is_near.sum() > LETTERING.crossing * run.height**2)

    def _legibility(self, run: Run) -> float:
        text, confidence = self._scored(run).best()
        return float(np.log(max(confidence if text else 0, 1e-3)))

    def _scored(self, run: Run) -> ocr.Scores:
        if (key := (run.centre, run.direction, run.length)) not in self._scores:
            with one_opencv_thread():
                crop = self._crop(run)
            self._scores[key] = ocr.scores_of(crop)
        return self._scores[key]

    def _crop(self, run: Run) -> Table:
        """Upright, dark on white, with nothing in it but the run."""
        tall = max(LETTERING.crop * run.height, LETTERING.crop_margin * run.breadth, 8)
        rows = max(ocr.HEIGHT, round(tall))
        zoom = rows / tall
        columns = round(zoom * (run.length + LETTERING.crop_ends * tall))
        step = run.direction / zoom
        origin = run.centre - step * complex(columns - 1, rows - 1) / 2
        matrix = np.array([[step.real, -step.imag, origin.real], [step.imag, step.real, origin.imag]])

        def warped(page: Table, how: int) -> Table:
            flags = how | cv2.WARP_INVERSE_MAP
            return np.asarray(
                cv2.warpAffine(page, matrix, (columns, rows), None, flags, cv2.BORDER_REPLICATE)
            )

        crop = warped(self.grey, cv2.INTER_CUBIC)
        y, x = (abs(np.arange(count) - (count - 1) / 2) / zoom for count in (rows, columns))
        is_own = (y[:, None] < run.breadth / 2 + 1.5) & (x < run.length / 2 + 1.5)
        paper, is_light = run.paper, run.is_light
        if run.text is not None:
            paper = float(np.median(crop))
            is_light = bool(crop[is_own].max() - paper > paper - crop[is_own].min())
        ink = (
            (crop - paper)
            * (1 if is_light else -1)
            * (is_own & (warped(self._hidden[is_light], cv2.INTER_NEAREST) == 0))
        )
        crop = 1 - (ink / max(ink.max(), 0.1)).clip(0, 1)
        width = min(max(round(columns * ocr.HEIGHT / rows), 16), _WIDEST_CROP)
        return np.asarray(cv2.resize(crop, (width, ocr.HEIGHT), interpolation=cv2.INTER_AREA))
