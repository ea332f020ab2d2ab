"""The kinds of visible part, and which of them each role of a grammar is."""

from __future__ import annotations

import pkgutil
from collections.abc import Sequence
from functools import cached_property
from importlib import import_module
from typing import TYPE_CHECKING

import numpy as np
from scipy.spatial import KDTree

from _ngrc.evidence.borders import IMPLIED
from _ngrc.evidence.ink import MARK, Ink, read_ink
from _ngrc.evidence.ridges import Ridges
from _ngrc.evidence.wear import Wear
from _ngrc.kernels.kernel import Record, Table
from _ngrc.model.captions import captions_of
from _ngrc.model.courses import as_rows, placed
from _ngrc.model.curves import CURVED_SHAPES, OPEN_SHAPES
from _ngrc.model.lines import shape_of
from _ngrc.model.pattern import Recognition
from _ngrc.parts import kinds
from _ngrc.parts.curved import Curved
from _ngrc.parts.kind import Draft, Drawn, PartKind, Scene
from _ngrc.plan.plan import Plan
from _ngrc.tuning import Weights

if TYPE_CHECKING:
    from _ngrc.parts.fills import Fills

KINDS: list[PartKind] = [
    import_module(f"{kinds.__name__}.{module.name}").KIND for module in pkgutil.iter_modules(kinds.__path__)
]


def finished(scene: Scene, recognition: Recognition) -> Recognition:
    """For a recognition none of whose figures was grown from a plan."""
    for kind in KINDS:
        recognition = kind.on(scene).finish(recognition)
    return recognition


class Parts:
    """Hands each request of the search to the kinds that it concerns."""

    def __init__(self, plan: Plan, scene: Scene) -> None:
        self._scene, self._kinds = scene, [kind.on(scene) for kind in KINDS]
        numbers = {shape: number for number, kind in enumerate(self._kinds) for shape in kind.shapes}
        symbols = [plan.part(role) for role in plan.roles]
        shapes = ["bar" if symbol in plan.chains else shape_of(plan.grammar, symbol) for symbol in symbols]
        self._of_roles = np.array([numbers[shape] if shape else -1 for shape in shapes])
        self.sheet, self.takes_words = scene.sheet, bool(captions_of(scene.grammar))
        self._takes_pieces = bool(plan.running_on)
        self._needs = [
            (number, scene.grammar.nodes[caption.node].relation)
            for caption in captions_of(scene.grammar)
            for number, role in enumerate(plan.roles)
            if not caption.bypass and caption.host in (role, plan.part(role))
        ]
        self._templates = plan.templates
        self._wanted = [
            plan.grammar.nodes[role].fill if role in plan.grammar.nodes else "" for role in plan.roles
        ]
        self._has_solid_lines = any(
            fill == "filled" and shape not in CURVED_SHAPES
            for fill, shape in zip(self._wanted, shapes, strict=True)
        )
        self._has_lattices = plan.has_lattices
        self._word_trees: dict[bool, KDTree] = {}
        self._fills: Fills | None = None
        self.has_curves = any(isinstance(self._kinds[n], Curved) for n in self._of_roles if n >= 0)
        self.curved_roles = np.isin(np.array(shapes, str), ("ellipse", *OPEN_SHAPES))
        self._of_templates = np.array([numbers[template.shape] for template in plan.templates], np.int64)

    def are_visible(self, roles: Table) -> Table:
        return np.asarray(self._of_roles[roles] >= 0)

    def read_ink(self, image: Table, ridges: Ridges, weights: Weights) -> tuple[Ridges, Ink, Wear]:
        """The tracks and every kind's sightings, with the ridges that the tracks were traced on."""
        marks = self.sight(ridges)
        if any(self._wanted):
            from _ngrc.parts.fills import Fills  # Other grammars do without its libraries.

            self._fills = Fills(self._wanted, ridges)
            ridges = self._fills.outlined(image, ridges) if self._has_solid_lines else ridges
        from_image = self._scene.into_image.inverse()
        sweeps = [placed(sweep.path, from_image) for sweep in self._scene.writing.sweeps]
        ink, wear = read_ink(ridges, marks, weights, borders=self._has_lattices, sweeps=sweeps)
        for number, kind in enumerate(self._kinds):
            ink = kind.index(ink, np.flatnonzero(self._of_templates[marks["template"]] == number))
        return ridges, ink, wear

    def sight(self, ridges: Ridges) -> Table:
        """In order of x."""
        marks = np.zeros(0, MARK)
        for number in np.unique(self._of_templates):
            own = np.flatnonzero(self._of_templates == number)
            found = self._kinds[number].sight(ridges, [self._templates[template] for template in own])
            found["template"] = own[found["template"]]
            found["place"] += marks["place"].max(initial=-1) + 1
            marks = np.concatenate([marks, found])
        return marks[np.argsort(marks["x"], kind="stable")]

    def seeds(self, ink: Ink) -> Table:
        owners = self._of_templates[ink.marks["template"]]
        seeds = np.concatenate(
            [kind.seeds(ink, np.flatnonzero(owners == n)) for n, kind in enumerate(self._kinds)]
        )
        is_stroke = seeds["template"] < 0
        seeds = np.delete(
            seeds, np.flatnonzero(is_stroke)[ink.tracks["home"][seeds["track"][is_stroke]] == IMPLIED]
        )
        return seeds if self._takes_pieces else seeds[~seeds["is_piece"]]

    def claim(self, ink: Ink, tokens: Table, change: int) -> None:
        owners = np.where(tokens["seen"] > 0, self._of_roles[tokens["role"]], -1)
        for number, kind in enumerate(self._kinds):
            if (is_own := owners == number).any():
                kind.claim(ink, tokens[is_own], change)

    def rivals(self, tokens: Table, alive: Table) -> list[Table]:
        """Groups of tokens that would share ink, beyond those of one track or of one place."""
        if not self.has_curves:
            return []
        inked = np.flatnonzero(alive & (tokens["seen"] > 0))
        owners = self._of_roles[tokens["role"][inked]]
        return [
            g for n, kind in enumerate(self._kinds) for g in kind.rivals(tokens, inked[owners == n], inked)
        ]

    def fill_costs(self, ink: Ink, tokens: Table) -> Table:
        """For each token that is solid where it should be hollow, or the reverse."""
        return self._fills.costs(ink, tokens) if self._fills else np.zeros(len(tokens))

    def outlines(self, curves: Table) -> list[Table]:
        found = (self._kinds[self._of_roles[token["role"]]].outline(token) for token in curves)
        return [points for points in found if points is not None]

    def refine(self, ink: Ink, ridges: Ridges, drafts: Sequence[Draft]) -> Ink:
        for number, kind in enumerate(self._kinds):
            own = [np.flatnonzero(self._of_roles[draft.tokens["role"]] == number) for draft in drafts]
            ink = kind.refine(ink, ridges, drafts, own)
        return ink

    def draw(self, ink: Ink, token: Record) -> Drawn | None:
        number = self._of_roles[token["role"]]
        return self._kinds[number].draw(ink, token) if number >= 0 else None

    def finish(self, recognition: Recognition) -> Recognition:
        for kind in self._kinds:
            recognition = kind.finish(recognition)
        return recognition

    def words_within(self, tokens: Table) -> Table:
        """The `WORD`s, in the image's pixels, between some tokens' visible parts. It reads nothing."""
        return self._scene.writing.words_within(self._reach(tokens))

    @cached_property
    def words(self) -> Table:
        """The page's `WORD`s, in the ink's coordinates."""
        words, into_ink = self._scene.writing.words.table.copy(), self._scene.into_image.inverse()
        words["centre"] = (
            into_ink.a * words["centre"].real
            + into_ink.e
            + 1j * (into_ink.d * words["centre"].imag + into_ink.f)
        )
        for name in ("length", "breadth", "height"):
            words[name] *= into_ink.a
        return words

    def are_in_words(self, points: Table, *, sure: bool = False) -> Table:
        """Of some complex points of the ink."""
        if not len(points) or not len(words := self.words[self.words["is_sure"]] if sure else self.words):
            return np.zeros(len(points), np.bool_)
        if sure not in self._word_trees:
            self._word_trees[sure] = KDTree(as_rows(words["centre"]))
        tree = self._word_trees[sure]
        near = words[tree.query(as_rows(points), range(1, min(len(words), 4) + 1))[1]]
        places = (points[:, None] - near["centre"]) / near["direction"]
        return np.asarray(
            ((2 * abs(places.real) < near["length"]) & (2 * abs(places.imag) < near["breadth"])).any(axis=1)
        )

    def missing_texts(self, tokens: Table) -> int:
        """How many captions a figure must have, and has no word for. It reads nothing."""
        missing = 0
        for role, relation in self._needs:
            for host in np.flatnonzero(tokens["role"] == role):
                is_under, count = np.arange(len(tokens)) == host, 0
                while count < is_under.sum():
                    count = int(is_under.sum())
                    is_under[1:] |= is_under[tokens["whole"][1:]]
                points, writing = self._reach(tokens[is_under]), self._scene.writing
                missing += not len(
                    writing.words_within(points) if relation == "inside" else writing.words_near(points)
                )
        return missing

    def _reach(self, tokens: Table) -> Table:
        """The ends of the lines and the extremes of the marks, as complex points in the image."""
        own, into = tokens[self.are_visible(tokens["role"])], self._scene.into_image
        along, across, middles = (own["mean"].reshape(-1, 3, 2) @ (1, 1j)).T
        across = across * own["is_mark"]
        points = np.concatenate([middles + reach / 2 for reach in (along, -along, across, -across)])
        x, y = into.a * points.real + into.c * points.imag, into.b * points.real + into.d * points.imag
        return np.asarray(x + into.e + 1j * (y + into.f))
