"""The one objective (section 6.2): the log odds, in nats, of a reading against "all the ink is stray".

It is a sum over figures. Each has terms of its own, from its parts, and terms from its setting on the page.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import ExitStack

import numpy as np
from attrs import evolve
from scipy.spatial import KDTree

from _ngrc.evidence.pen import PEN
from _ngrc.evidence.tracing import INK
from _ngrc.evidence.wear import Blot
from _ngrc.extension.extension import revalue
from _ngrc.kernels.kernel import Table
from _ngrc.model.courses import as_rows
from _ngrc.model.pattern import Terms
from _ngrc.parts.lattice import Lattice, lattice_of
from _ngrc.plan.tables import Tables
from _ngrc.poses.tokens import BORDERS, OMITS
from _ngrc.search.cells import drawn_on, lattice_terms
from _ngrc.search.figures import Figure
from _ngrc.search.odds import odds_of
from _ngrc.search.reading import Reading
from _ngrc.selection.pallor import pallor_costs
from _ngrc.tuning import SEARCHING, Tuning

_TOUCHING = 1.5 * PEN


class Objective:
    def __init__(self, reading: Reading, tables: Tables, tuning: Tuning) -> None:
        self._reading, self._tables, self._tuning = reading, tables, tuning

    def valued(self, figure: Figure) -> Figure:
        """With its own terms, from its tokens as they were last measured."""
        tuning, parse, tokens = self._tuning, figure.parse, figure.tokens
        is_seen = tokens["seen"] > 0
        flaws = float(tokens["flaws"].sum())
        if figure.is_one_mark_or_line:  # A part that is sought on its own is no coincidence.
            exact = loose = float(tokens["value"][0]) + flaws
            apart = 0.0
        else:
            exact, loose, is_piece = odds_of(self._tables, self._reading.ink, tokens, figure.edges)
            loops = max(len(figure.ties.factors) - len(tokens) + 1, 0)
            shares = np.maximum(tokens["value"] + tokens["flaws"], 0)[is_seen] / (
                tuning.weights.line + 2 * tuning.weights.stop
            )
            parts = shares.sum()
            # Pieces of a stroke are joined by their nature, which is news only if both their ends are held.
            is_joined, is_held = _meetings(tokens[is_seen], tuning.meeting)
            is_scrap = is_piece[is_seen] & ~is_held
            is_joined &= ~is_scrap
            apart = 1 - float(is_joined.mean()) if len(shares) else 0.0
            loose += tuning.joined * max(shares @ is_joined - 1, 0) + min(
                tuning.loop * loops, tuning.most_for_loops * (parts + shares @ is_joined) / 2
            )
            loose -= tuning.adrift * np.count_nonzero(~is_joined & self._are_unplaced(tokens[is_seen]))
            loose -= tuning.pieces * is_scrap.sum() / max(len(shares), 1)
        # One hand drew it all, so the scale of its tolerances is unknown, and is integrated out.
        measurements = max(
            int(tokens["seen"].sum() + tokens["is_curve"].sum()) - 4, 0
        )  # Four only say where the figure is.
        roughness = (2 * figure.penalty + tuning.trust) / (measurements + tuning.trust)
        penalty = (measurements + tuning.trust) / 2 * math.log(
            (roughness + tuning.neatest) / (1 + tuning.neatest)
        ) * (1 + tuning.neatest) + measurements / 2
        penalty += max(roughness - tuning.roughest, 0.0)
        absent, run_on = (float(tokens[name][is_seen].sum()) for name in ("absent", "run_on"))
        bends = float(tokens["flaws"][is_seen].sum()) - absent - run_on
        # A page is drawn to show something, so few strays are likelier than many.
        strays = self._reading.strays
        before = strays.share()
        with self._reading.claiming(tokens):
            after = strays.share()
        shrinkage = math.log((before + tuning.least_strays) / (after + tuning.least_strays))
        # Any few strokes are a good share of a sparse page. That is no sign, unless they join or are all.
        shrinkage -= tuning.any_strokes * apart * after / max(before, 1e-9)
        purpose = max(tuning.purpose * shrinkage - self._lone_pallor(tokens[is_seen]), 0.0)
        purpose *= min(max(2 - self._reading.wear.texture / tuning.paper, 0), 1)  # A photograph has none.
        # No hand excuses how a figure lies, and no amount of ink makes up for a pose that is ruled out.
        misplacement = figure.misplacement + (figure.misplacement > tuning.worst_pose) * max(
            exact + purpose, 0
        )
        wrong_fills = float(self._reading.parts.fill_costs(self._reading.ink, tokens).sum())
        # However short it is, a curve is a claim about the ink's shape, which a sharp corner belies.
        is_belied = self._reading.parts.curved_roles[tokens["role"]] & ~is_seen
        belied = tuning.missing_curve * is_belied.sum() * (1 - self._reading.ink.weights.wear)
        own = Terms(
            ink=exact + purpose - parse.pallor,
            geometry=min(loose - exact - penalty, 0.0) - bends - misplacement,
            choices=-parse.choices,
            absent=float(tokens["value"][~is_seen].sum()) - absent - parse.blind_ends - wrong_fills - belied,
            left_over=-run_on,
        )
        if self._reading.parts.missing_texts(tokens):
            own += Terms(absent=tuning.hopeless - max(own.total, 0.0))
        elif lattice := self.lattice(figure):
            own += lattice_terms(self._reading, figure.tokens, lattice, own.total, tuning)
        return evolve(figure, roughness=roughness, own=own.without(tuning.without), setting=Terms())

    def revalued(self, figure: Figure) -> Figure:
        """The same parse, against the claims and the damage as they are now."""
        tokens = figure.tokens.copy()
        revalue(self._reading.ink, tokens)
        return self.valued(evolve(figure, parse=evolve(figure.parse, tokens=tokens)))

    def judged(self, figures: Sequence[Figure]) -> list[Figure]:
        """Some figures, with the terms that they would add to the reading. Each takes its ink in turn."""
        reading, known = self._reading, self._reading.blots
        judged = []
        with ExitStack() as claims:
            for figure in figures:
                blots = reading.wear.blots_over(self._gaps(figure), known)
                price = sum(self._price(blot) for blot in blots if blot not in known)
                known = (*known, *(blot for blot in blots if blot not in known))
                # Where the blots cost more than they excuse, the figure does better without them.
                options = [(known, tuple(blots), price), (reading.blots, (), 0.0)][: 1 + (price > 0)]
                figure = max(
                    (self._under(figure, *option) for option in options), key=lambda each: each.worth
                )
                claims.enter_context(reading.claiming(figure.tokens))
                judged.append(figure)
            strays = reading.strays.fresh_strokes()
        return [
            evolve(f, setting=(f.setting + self._amid(f, strays)).without(self._tuning.without))
            for f in judged
        ]

    def lattice(self, figure: Figure) -> Lattice | None:
        lines = np.flatnonzero(self._tables.roles["style"][figure.tokens["role"]] & (OMITS | BORDERS))
        return lattice_of(
            self._reading.ink, self._reading.wear, figure.tokens, lines, self._reading.parts.are_in_words
        )

    def threshold(self, strays: int) -> float:
        """What it takes to say where a figure is, among so many strays and the page's texture."""
        return self._tuning.place_among(strays) + min(self._reading.wear.texture / self._tuning.paper, 4)

    def _are_unplaced(self, parts: Table) -> Table:
        """Whether each may lie anywhere in its whole, give or take its length."""
        cons = self._tables.relations[self._tables.roles["con"][parts["role"]]]
        return np.asarray((cons["holds"] == 0) | (cons["spread"][:, 4, 4] > SEARCHING.anywhere**2))

    def _lone_pallor(self, parts: Table) -> float:
        """A figure of one stroke has no pen of its own, so it is held to that of the page's first figure."""
        if len(parts) != 1 or not self._reading.figures:
            return 0.0
        lines = np.concatenate([self._reading.figures[0].visible, parts])
        return self._tuning.pallor * float(pallor_costs(self._reading.ink, lines, len(lines))[-1])

    def _under(self, figure: Figure, damage: Sequence[Blot], blots: tuple[Blot, ...], price: float) -> Figure:
        with self._reading.damaged_by(damage):
            return evolve(self.revalued(figure), blots=blots, setting=Terms(absent=-price))

    def _price(self, blot: Blot) -> float:
        """One blot is one cost, whatever it hides. Torn strokes, here or elsewhere, are its evidence."""
        tuning = self._tuning
        doubt = 0.5**blot.torn_ends * (1 - tuning.worn_blots * self._reading.ink.weights.wear)
        return tuning.blot + doubt * (tuning.blind_blot - tuning.blot)

    def _gaps(self, figure: Figure) -> Table:
        """Points a pen apart, where its parts have no ink."""
        ink, parts = (
            self._reading.ink,
            figure.visible[(figure.visible["inked"] < 0.9) & ~figure.visible["is_curve"]],
        )
        owners, shares = _steps(parts, PEN)
        points = _points(parts, owners, shares)
        is_gap = parts["seen"][owners] == 0
        if not is_gap.all():
            tracks = ink.tracks[parts["track"][owners[~is_gap]]]
            along = (points[~is_gap].real - tracks["x"]) * tracks["dx"] + (
                points[~is_gap].imag - tracks["y"]
            ) * tracks["dy"]
            is_gap[~is_gap] = (
                ink.samples[tracks["first"] + along.astype(np.int64).clip(0, tracks["count"]), INK] < 0.4
            )
        return np.asarray(points[is_gap])

    def touching(self, figure: Figure, strays: Table) -> Table:
        """The two ends of each stray that ends on a figure, and is long enough to count against it."""
        every = self._reading.strays
        strays = strays[
            every.lengths[strays] > min(2 * self._tuning.weights.short * PEN, SEARCHING.rival * figure.size)
        ]
        halves = (every.seeds["dx"][strays] + 1j * every.seeds["dy"][strays]) / 2
        ends = (every.centres[strays] @ [1, 1j])[:, None] + halves[:, None] * [-1, 1]
        places = as_rows(ends)
        low, high = figure.box + np.array([[-1], [1]]) * figure.size
        is_near = ((low < places) & (places < high)).all(axis=2).any(axis=1)
        if figure.is_one_mark_or_line or not (is_near.any() and len(figure.visible)):
            return np.asarray(ends[:0])
        points = self.outline(figure)
        far = KDTree(as_rows(points)).query(places[is_near])[0]
        return np.asarray(ends[is_near][np.min(far, axis=1) < _TOUCHING])

    def outline(self, figure: Figure) -> Table:
        """Complex points a pen apart, along its visible parts."""
        curves, straight = (figure.visible[figure.visible["is_curve"] == want] for want in (True, False))
        return np.concatenate(
            [_points(straight, *_steps(straight, PEN)), *self._reading.parts.outlines(curves)]
        )

    def _amid(self, figure: Figure, strays: Table) -> Terms:
        """What the strokes that nothing explains tell against a figure."""
        tuning, ink, every = self._tuning, self._reading.ink, self._reading.strays
        if figure.is_one_mark_or_line:
            return Terms(choices=-tuning.lone_part)
        curves, straight = (figure.visible[figure.visible["is_curve"] == want] for want in (True, False))
        # Strays are straight, so a curve's rivals are as short as its chords.
        chords = (
            1
            if len(straight)
            else np.median(ink.marks["chords"][curves["track"]].clip(1))
            if len(curves)
            else 1
        )
        rivals = strays[every.lengths[strays] > SEARCHING.rival * figure.size / chords]
        # Without the figure its own lines would be strays too, which tells where it is a few among few.
        choices = self.threshold(len(rivals) + min(len(figure.visible), SEARCHING.few_parts))
        # The things in a photograph are straight, round and regular far more often than strays are.
        photographic = min(max(self._reading.wear.texture / tuning.paper - 1, 0), 1)
        choices += photographic * min(tuning.things * max(figure.own.total, 0), tuning.most_for_things)
        low, high = figure.box
        reaches = every.lengths[strays, None] / 2 + figure.size
        near = strays[
            np.all((every.centres[strays] > low - reaches) & (every.centres[strays] < high + reaches), axis=1)
        ]
        if not len(figure.visible) or not (len(near) or self._reading.parts.takes_words):
            return Terms(choices=-choices)
        points = self.outline(figure)
        outline = KDTree(as_rows(points))
        halves = np.column_stack([every.seeds["dx"][near], every.seeds["dy"][near]]) / 2
        ends = every.centres[near] + np.array([[[-1]], [[1]]]) * halves
        is_on_it = np.asarray(outline.query(ends, distance_upper_bound=_TOUCHING)[0]) < _TOUCHING
        lengths = every.lengths[near]
        weights = every.lengths**2 / (every.lengths**2 + (2 * tuning.weights.short * PEN) ** 2)
        touches = is_on_it.any(axis=0) @ weights[near]
        # Strays come in crowds, as in print and texture, and there they fit a grammar more often.
        reach = min(figure.size, 12 * PEN)
        beside = lengths[outline.query(every.centres[near], distance_upper_bound=reach)[0] < reach]
        area = min(2 * reach * PEN * len(points), np.prod(high - low + 2 * reach))
        density = (
            np.minimum(beside, figure.size) @ np.minimum(beside / (SEARCHING.rival * figure.size), 1) / area
        )
        usual = ink.densities[min(int(math.log2(max(figure.size, 1))), len(ink.densities) - 1)]
        crowding = (
            len(straight) + np.maximum(ink.marks["chords"][curves["track"]] / 2, 1).sum() - 1
        ) * math.log(max(density / usual, 1))
        # So many would end on it by chance.
        chance = weights[strays].sum() * 2 * 2 * _TOUCHING * PEN * len(points) / ink.covered.size
        left_over = tuning.touch * max(touches - max(chance - SEARCHING.usual_touches, 0.0), 0.0)
        if self._reading.parts.takes_words and (lattice := self.lattice(figure)):
            left_over += max(figure.own.total, 0) * drawn_on(
                self._reading, figure, lattice, ends @ [1, 1j], is_on_it
            )
        if self._reading.parts.sheet.has_text:
            crowding += tuning.as_text * np.count_nonzero(
                self._reading.parts.are_in_words(figure.visible["mean"][:, 4:] @ [1, 1j], sure=True)
            )
        return Terms(ink=-crowding, choices=-choices, left_over=-left_over)


def _meetings(parts: Table, slack: float) -> tuple[Table, Table]:
    """Whether each part ends on another or has another end on it, and whether both its own ends do.

    Marks, a lattice's rules and the parts of a crowd pass.
    """
    if len(parts) > SEARCHING.many_parts or parts["is_mark"].any():
        return np.ones(len(parts), np.bool_), np.ones(len(parts), np.bool_)
    centres, axes = parts["mean"][:, 4:] @ [1, 1j], parts["mean"][:, :2] @ [1, 1j] + 1e-9
    lengths, is_rule = np.abs(axes), parts["style"] & (OMITS | BORDERS) > 0
    places = ((centres + np.outer([-0.5, 0.5], axes))[..., None] - centres) / axes
    misses = np.abs(places - places.real.clip(-0.5, 0.5)) * lengths
    meets = (misses < _TOUCHING + slack * np.minimum.outer(lengths, lengths)) & ~np.eye(
        len(parts), dtype=bool
    )
    ends = meets.any(axis=2)
    return ends.any(axis=0) | meets.any(axis=(0, 1)) | is_rule, ends.all(axis=0) | is_rule


def _steps(parts: Table, spacing: float) -> tuple[Table, Table]:
    """Places along some parts: the number of each one's part, and its way from the middle, as a share."""
    counts = np.minimum(np.hypot(*parts["mean"][:, :2].T) / spacing, 4000).astype(np.int64) + 1
    owners = np.repeat(np.arange(len(parts)), counts)
    return owners, (np.arange(len(owners)) - (np.cumsum(counts) - counts)[owners] + 0.5) / counts[
        owners
    ] - 0.5


def _points(parts: Table, owners: Table, shares: Table) -> Table:
    means = parts["mean"]
    return np.asarray((means[:, 4:] @ [1, 1j])[owners] + shares * (means[:, :2] @ [1, 1j])[owners])
