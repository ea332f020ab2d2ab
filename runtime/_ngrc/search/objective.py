"""The one objective (section 6.2): the log odds, in nats, of a reading against "all the ink is stray".

It is a sum over figures. Each has terms of its own, from its parts, and terms from its setting on the page.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import ExitStack

import numpy as np
from attrs import evolve

from _ngrc.evidence.pen import PEN
from _ngrc.evidence.tracing import INK
from _ngrc.evidence.wear import Blot
from _ngrc.extension.extension import revalue
from _ngrc.kernels.kernel import Table
from _ngrc.model.pattern import Terms
from _ngrc.parts.lattice import Lattice, lattice_of
from _ngrc.plan.tables import Tables
from _ngrc.poses.tokens import BORDERS, OMITS
from _ngrc.search.cells import lattice_terms
from _ngrc.search.figures import Figure, points_along
from _ngrc.search.odds import odds_of
from _ngrc.search.reading import Reading
from _ngrc.search.setting import Setting
from _ngrc.selection.pallor import pallor_costs
from _ngrc.tuning import SEARCHING, Tuning


class Objective:
    def __init__(self, reading: Reading, tables: Tables, tuning: Tuning) -> None:
        self._reading, self._tables, self._tuning = reading, tables, tuning

    def valued(self, figure: Figure) -> Figure:
        """With its own terms, from its tokens as they were last measured."""
        reading, tuning, parse, tokens = self._reading, self._tuning, figure.parse, figure.tokens
        is_seen = tokens["seen"] > 0
        exact, loose, apart = self._odds(figure)
        purpose = self._purpose(tokens, apart)
        roughness, penalty = self._neatness(figure)
        absent, run_on = (float(tokens[name][is_seen].sum()) for name in ("absent", "run_on"))
        bends = float(tokens["flaws"][is_seen].sum()) - absent - run_on
        # No hand excuses how a figure lies, and no amount of ink makes up for a pose that is ruled out.
        misplacement = figure.misplacement + (figure.misplacement > tuning.worst_pose) * max(
            exact + purpose, 0
        )
        wrong_fills = float(reading.parts.fill_costs(reading.ink, tokens).sum())
        # However short it is, a curve is a claim about the ink's shape, which a sharp corner belies.
        is_belied = reading.parts.curved_roles[tokens["role"]] & ~is_seen
        belied = tuning.missing_curve * is_belied.sum() * (1 - reading.ink.weights.wear)
        own = Terms(
            ink=exact + purpose - parse.pallor,
            geometry=min(loose - exact - penalty, 0.0) - bends - misplacement,
            choices=-parse.choices,
            absent=float(tokens["value"][~is_seen].sum()) - absent - parse.blind_ends - wrong_fills - belied,
            left_over=-run_on,
        )
        if reading.parts.missing_texts(tokens):
            own += Terms(absent=tuning.hopeless - max(own.total, 0.0))
        elif lattice := self.lattice(figure):
            own += lattice_terms(reading, figure.tokens, lattice, own.total, tuning)
        return evolve(figure, roughness=roughness, own=own.without(tuning.without), setting=Terms())

    def revalued(self, figure: Figure) -> Figure:
        """The same parse, against the claims and the damage as they are now."""
        tokens = figure.tokens.copy()
        revalue(self._reading.ink, tokens)
        return self.valued(figure.with_tokens(tokens))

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
        return [self._set_among(figure, strays) for figure in judged]

    def lattice(self, figure: Figure) -> Lattice | None:
        lines = np.flatnonzero(self._tables.roles["style"][figure.tokens["role"]] & (OMITS | BORDERS))
        return lattice_of(
            self._reading.ink, self._reading.wear, figure.tokens, lines, self._reading.parts.are_in_words
        )

    def _odds(self, figure: Figure) -> tuple[float, float, float]:
        """Of its ink, with no tolerance and with the grammar's. Then the share of parts that meet none."""
        tuning, tokens = self._tuning, figure.tokens
        if figure.is_one_mark_or_line:  # A part that is sought on its own is no coincidence.
            return (odds := float(tokens["value"][0] + tokens["flaws"][0])), odds, 0.0
        exact, loose, is_piece = odds_of(self._tables, self._reading.ink, tokens, figure.edges)
        is_seen, loops = tokens["seen"] > 0, max(len(figure.ties.factors) - len(tokens) + 1, 0)
        seen = tokens[is_seen]
        shares = np.maximum(seen["value"] + seen["flaws"], 0) / (
            tuning.weights.line + 2 * tuning.weights.stop
        )
        # Pieces of a stroke are joined by their nature, which is news only if both their ends are held.
        is_joined, is_held = _meetings(seen, tuning.meeting)
        is_scrap = is_piece[is_seen] & ~is_held
        is_joined &= ~is_scrap
        loose += tuning.joined * max(shares @ is_joined - 1, 0)
        loose += min(tuning.loop * loops, tuning.most_for_loops * (shares.sum() + shares @ is_joined) / 2)
        loose -= tuning.adrift * np.count_nonzero(~is_joined & self._are_unplaced(seen))
        loose -= tuning.pieces * is_scrap.sum() / max(len(seen), 1)
        return exact, loose, 1 - float(is_joined.mean()) if len(seen) else 0.0

    def _neatness(self, figure: Figure) -> tuple[float, float]:
        """Its roughness and its penalty. One hand drew it all, so the tolerances' scale is integrated out."""
        tuning, tokens = self._tuning, figure.tokens
        # Four only say where the figure is.
        measurements = max(int(tokens["seen"].sum() + tokens["is_curve"].sum()) - 4, 0)
        roughness = (2 * figure.penalty + tuning.trust) / (measurements + tuning.trust)
        spread = math.log((roughness + tuning.neatest) / (1 + tuning.neatest)) * (1 + tuning.neatest)
        penalty = (measurements + tuning.trust) / 2 * spread + measurements / 2
        return roughness, penalty + max(roughness - tuning.roughest, 0.0)

    def _purpose(self, tokens: Table, apart: float) -> float:
        """A page is drawn to show something, so few strays are likelier than many. A photograph is not."""
        tuning, before = self._tuning, self._reading.strays.share()
        with self._reading.claiming(tokens):
            after = self._reading.strays.share()
        shrinkage = math.log((before + tuning.least_strays) / (after + tuning.least_strays))
        # Any few strokes are a good share of a sparse page. That is no sign, unless they join or are all.
        shrinkage -= tuning.any_strokes * apart * after / max(before, 1e-9)
        purpose = max(tuning.purpose * shrinkage - self._lone_pallor(tokens[tokens["seen"] > 0]), 0.0)
        return purpose * min(max(2 - self._reading.wear.texture / tuning.paper, 0), 1)

    def _set_among(self, figure: Figure, strays: Table) -> Figure:
        lattice = self.lattice(figure) if self._reading.parts.takes_words else None
        terms = figure.setting + Setting(self._reading, figure, strays, self._tuning).terms(lattice)
        return evolve(figure, setting=terms.without(self._tuning.without))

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
        owners, points = points_along(parts)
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
    meets = (misses < SEARCHING.touching * PEN + slack * np.minimum.outer(lengths, lengths)) & ~np.eye(
        len(parts), dtype=bool
    )
    ends = meets.any(axis=2)
    return ends.any(axis=0) | meets.any(axis=(0, 1)) | is_rule, ends.all(axis=0) | is_rule
