"""A new kind of visible part is one new file."""

import subprocess
import sys
from pathlib import Path

import pytest

# A kind for a shape that the engine has never heard of.
PLUSES = """
import numpy as np

from _ngrc.model.grammar import Template
from _ngrc.parts.kinds.marks import Marks


class Pluses(Marks):
    shapes = ("plus",)

    def sight(self, ridges, templates):
        ink = np.zeros((21, 21), int)
        ink[9:12] = ink[:, 9:12] = 255
        return super().sight(ridges, [Template("picture", tuple(map(tuple, ink.tolist())))])


KIND = Pluses()
"""
PROGRAM = """
import sys

from _ngrc.parts import kinds

kinds.__path__.append(sys.argv[1])

from attrs import evolve

from _ngrc.model.grammar import Template
from _ngrc.recogniser import recognise
from tests.sketches import draw, grammar

old = grammar("symbol sign {\\n template disc \\n}")
new = evolve(old, symbols={"sign": evolve(old.symbols["sign"], template=Template("plus"))})
found = recognise(new, draw([(90 + 150j, 110 + 150j), (100 + 140j, 100 + 160j), (200 + 50j, 260 + 250j)]))
for token in found.scores:
    print(*found.pattern.poses[token].apply((0, 0)))
"""


def test_a_file_among_the_kinds_is_all_that_the_search_needs(tmp_path):
    (tmp_path / "pluses.py").write_text(PLUSES)
    command = [sys.executable, "-c", PROGRAM, tmp_path]
    done = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True)
    assert [float(word) for word in done.stdout.split()] == pytest.approx([100, 150], abs=2), done.stderr
