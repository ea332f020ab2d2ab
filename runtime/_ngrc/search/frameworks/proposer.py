"""The frameworks of a page, as proposals for its reading."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from functools import partial

import numpy as np
import shapely
from attrs import evolve

from _ngrc.evidence.linework import Linework
from _ngrc.evidence.stencil import stencil_of
from _ngrc.evidence.writing import Writing
from _ngrc.kernels.kernel import Table
from _ngrc.model.frameworks import kit_of
from _ngrc.model.pattern import Pattern, Recognition, Rejection
from _ngrc.search.frameworks.frames import Frame, Framer
from _ngrc.search.frameworks.spelling import FrameSpeller
from _ngrc.search.proposals import Proposal, Proposer, Task
from _ngrc.threads import one_opencv_thread
from _ngrc.tuning import SEARCHING


class Frameworks(Proposer):
    def __init__(self, task: Task, symbols: Sequence[str], rest: Writing) -> None:
        self._task, budget = task, task.budget
        with one_opencv_thread():
            rest = rest.unruled().unswept()
            stencil = None if budget.is_late() else stencil_of(rest.grey)
            if stencil is None or budget.is_late():
                return
            self._page, self.is_blank = Linework(stencil, rest.sweeps, lambda: rest.characters), False
            kits = (kit for symbol in symbols if (kit := kit_of(task.grammar, symbol)))
            self._framers = [Framer(task.grammar, kit, self._page, task.tuning, budget) for kit in kits]
            for framer in self._framers:
                framer.run()
        self.proposals = self._frames = {
            Proposal(frame.terms, framer, partial(self._ink, frame), stencil.pen / stencil.zoom): (
                framer,
                frame,
            )
            for framer in self._framers
            for frame in sorted(framer.kept, key=lambda frame: -frame.terms.total)
        }

    def spelled(self, recognition: Recognition, kept: Collection[Proposal]) -> Recognition:
        speller = self._speller(recognition.pattern)
        frames = {
            speller.add(by.kit, frame): frame for one, (by, frame) in self._frames.items() if one in kept
        }
        recognition = evolve(
            recognition.with_objects(speller.pattern(), {token: one.terms for token, one in frames.items()}),
            texts={**recognition.texts, **speller.texts},
            left_over={
                **recognition.left_over,
                **{token: speller.strays(one) for token, one in frames.items()},
            },
        )
        if not self._task.record:
            return recognition
        rejected = [(framer, frame) for framer in self._framers for frame in framer.rejected]
        rejections = list(recognition.rejections)
        for framer, frame in sorted(rejected, key=lambda entry: -entry[1].terms.ink)[: SEARCHING.rejections]:
            other = self._speller(Pattern())
            rejections.append(Rejection(other.add(framer.kit, frame), other.pattern(), frame.terms))
        segments = tuple(tuple(map(speller.point, stick.ends)) for stick in self._page.sticks)
        return evolve(recognition, segments=segments, rejections=tuple(rejections))

    def _speller(self, before: Pattern) -> FrameSpeller:
        return FrameSpeller(self._task.grammar, self._page.stencil, before)

    def _ink(self, frame: Frame) -> Table:
        points = shapely.get_coordinates(shapely.segmentize(frame.outline, self._page.stencil.pen))
        return np.asarray(self._page.stencil.on_page(points @ np.array([1, 1j])))
