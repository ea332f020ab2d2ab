"""The objective's terms for a lattice: what its cells say for it, and against it."""

from __future__ import annotations

import numpy as np

from _ngrc.evidence.borders import IMPLIED
from _ngrc.evidence.pen import PEN
from _ngrc.kernels.kernel import Table
from _ngrc.model.pattern import Terms
from _ngrc.parts.lattice import Lattice
from _ngrc.search.figures import Figure
from _ngrc.search.reading import Reading
from _ngrc.tuning import SEARCHING, Tuning


def lattice_terms(reading: Reading, tokens: Table, lattice: Lattice, worth: float, tuning: Tuning) -> Terms:
    """`worth` is that of its lines."""
    parts, cells = reading.parts, lattice.cells
    implied = [
        int(np.count_nonzero(reading.ink.tracks["home"][tokens["track"][own]] == IMPLIED))
        for own in lattice.lines
    ]
    if cells < 2 or any(len(own) == count for own, count in zip(lattice.lines, implied, strict=True)):
        return Terms(choices=tuning.hopeless - max(worth, 0.0))
    is_own = tokens["value"][np.concatenate(lattice.lines)] > 0.5
    absent = tuning.no_border * sum(implied) + tuning.unexcused * lattice.unexcused / PEN
    absent += tuning.weights.shared * np.count_nonzero(~is_own)
    absent += 3 * tuning.ornament * lattice.is_in_two
    absent += tuning.intruder * len(intruders(reading, tokens, lattice))
    if not parts.takes_words:
        return Terms(absent=-absent)
    # Wear takes a little of each rule. Rules that are much broken are those of several frames or charts.
    broken = _broken(tokens, lattice)
    absent += max(worth, 0.0) * max(broken / tuning.broken_rules - 1, 0) * (not reading.parts.sheet.has_text)
    counts = _words_by_cell(reading, lattice)
    ink = tuning.entry * len(counts) * is_own.mean() ** 4  # Words count once, with the lines around them.
    choices = 0.0
    if is_one_file := min(lattice.crossings.shape) == 2:
        choices = tuning.one_file + tuning.prose * max(counts.max(initial=0) - SEARCHING.longest_entry, 0)
    if len(parts.words) > counts.sum() + SEARCHING.longest_entry or sum(implied):
        choices += tuning.ornament
        sure, crossings = parts.words[parts.words["is_sure"]], lattice.crossings
        side = min(np.median(np.abs(np.diff(crossings, axis=axis))) for axis in (0, 1))
        if len(sure) and side < np.median(sure["height"]):  # No word of this page would fit.
            return Terms(choices=tuning.hopeless - max(worth, 0.0))
        blankness = max(1 - len(counts) / (SEARCHING.written * cells), 0)
        ink -= blankness * max(worth, 0.0) * is_one_file
        ink -= blankness * min(tuning.blank_cell * (cells + 4), tuning.most_blank)
    return Terms(ink=ink, choices=-choices, absent=-absent)


def intruders(reading: Reading, tokens: Table, lattice: Lattice) -> list[int]:
    """The lines that may be none of its own."""
    words = reading.parts.words
    squares = lattice.cells_of(words["centre"])
    found = {
        *lattice.crooked(),
        *(line for line, band in lattice.margins() if not np.isin(band, squares).any()),
    }
    is_written = np.isin(np.arange(lattice.crossings.size), squares).reshape(lattice.crossings.shape)
    height = float(np.median(words["height"])) if len(words) else 0.0
    for family, lines in enumerate(lattice.lines):
        own, absent, blank = tokens[lines], lattice.are_absent[family][1:-1], lattice.are_blank[family][1:-1]
        is_intruder = absent.all(axis=1) | _pass_through(reading, own, blank)
        is_intruder |= _cut_slivers(np.moveaxis(lattice.crossings, family, 0)[:, 0], blank, height)
        if len(words):
            is_intruder |= _part_little(reading, own[1:-1], absent, np.moveaxis(is_written, family, 0))
        found.update(lines[1:-1][is_intruder].tolist())
    return sorted(found)


def _pass_through(reading: Reading, lines: Table, are_blank: Table) -> Table:
    """Of a family's inner lines: those that go on where the others stop."""
    ends = lines["run_on"] / (0.6 * reading.ink.weights.run_on)  # that go on
    return np.asarray((ends[1:-1] + are_blank.any(axis=1) > 1.9) & (np.median(ends) < 0.5))


def _cut_slivers(starts: Table, are_blank: Table, height: float) -> Table:
    """Those that cut off from a cell or two less than the words' height."""
    steps = np.abs(np.diff(starts))
    return np.asarray((np.minimum(steps[1:], steps[:-1]) < 0.9 * height) & (are_blank.mean(axis=1) > 0.5))


def _part_little(reading: Reading, lines: Table, are_absent: Table, is_written: Table) -> Table:
    """Those that are mostly absent, and part no words or lean from their own ink."""
    parts_words = (is_written[1:-1, 1:] & is_written[2:, 1:] & ~are_absent).any(axis=1)
    tracks = reading.ink.tracks[lines["track"]]
    leans = np.abs(np.sin(np.angle((tracks["dx"] + 1j * tracks["dy"]) / (lines["mean"][:, :2] @ [1, 1j]))))
    return np.asarray((are_absent.mean(axis=1) > 0.7) & (~parts_words | (leans > SEARCHING.lean)))


def drawn_on(reading: Reading, figure: Figure, lattice: Lattice, ends: Table, are_on_it: Table) -> float:
    """How far a lattice is only the ruling under a drawing, as a share of its worth. It may pass 1.

    Such a drawing's strokes end on the rules or on each other, and some rules go on as its axes. Clutter
    passes across, and ends anywhere. `ends` has both ends of each stray nearby.
    """
    lengths, middles = np.abs(ends[1] - ends[0]), ends.mean(axis=0)
    is_drawn = (lattice.cells_of(middles) >= 0) & ~reading.parts.are_in_words(middles, sure=True)
    rules = np.abs(np.diff(lattice.crossings)).sum() + np.abs(np.diff(lattice.crossings.T)).sum()
    # Cells are merged to hold words. A chart's frames and grids seem merged too, but hold curves.
    absent = float(np.mean([are_absent.mean() for are_absent in lattice.are_absent]))
    if min(lattice.crossings.shape) == 2:  # One file cannot seem merged, but it seems broken.
        absent += _broken(figure.tokens, lattice)
    chart = lengths @ is_drawn / rules * absent / SEARCHING.chart * (not reading.parts.sheet.has_text)
    is_long = (lengths > 6 * PEN) & ~reading.parts.are_in_words(middles)
    ends, are_on_it = ends[:, is_long], are_on_it[:, is_long]
    is_inside = (lattice.cells_of(ends.ravel()) >= 0).reshape(ends.shape)
    is_joint = np.count_nonzero(np.abs(ends[..., None] - ends.ravel()) < 2 * PEN, axis=-1) > 1
    tied, loose = are_on_it | (is_inside & is_joint), is_inside & ~are_on_it & ~is_joint
    strokes = max(int(tied.sum() - loose.sum()), 0) / 2
    running_on = figure.tokens["run_on"][figure.tokens["seen"] > 0].sum() / reading.ink.weights.run_on
    support = len(_words_by_cell(reading, lattice)) + 2 if min(lattice.crossings.shape) > 2 else 1
    return float((strokes + running_on / 1.5) / support + chart)


def _broken(tokens: Table, lattice: Lattice) -> float:
    """The share of its lines' length that has no ink."""
    own = tokens[np.concatenate(lattice.lines)]
    return 1 - float(np.average(own["inked"] * (own["seen"] > 0), weights=np.hypot(*own["mean"][:, :2].T)))


def _words_by_cell(reading: Reading, lattice: Lattice) -> Table:
    """For the cells that hold any."""
    cells = lattice.cells_of(reading.parts.words["centre"])
    return np.asarray(np.unique(cells[cells >= 0], return_counts=True)[1])
