"""A small run on our own drawings, so that a loss of accuracy shows. The benchmark is the large run."""

import numpy as np
import pytest
from PIL import Image

from benchmarks.drawings import KINDS, draw, judge
from benchmarks.drawings.letters import GLYPHS, letter
from grammarlang.loader import load_grammar
from runtime.sampling.sampler import Sampler


def misses(find, grammar, drawings):
    verdicts = [judge(drawing.truth, find(grammar, drawing.image)) for drawing in drawings]
    return {index: verdict.fault for index, verdict in enumerate(verdicts) if not verdict.right}


@pytest.mark.parametrize(
    ("kind", "count", "most_misses"),
    [
        ("fletcher", 10, 1),
        *((kind, 10, 1) for kind in ("house", "spiral", "feather", "tree", "net", "compass")),
        *((kind, 4, 1) for kind in ("beads", "dots", "arrows")),
        ("alkane", 10, 2),
        ("table", 6, 1),
    ],
)
def test_most_drawings_are_right(find, kind, count, most_misses):
    missed = misses(find, KINDS[kind].grammar, (draw(kind, 0, index) for index in range(count)))
    assert len(missed) <= most_misses, missed


def test_most_letters_are_right(find):
    rng = np.random.default_rng(0)
    missed = misses(find, "std.letters", (letter(rng, name) for name in GLYPHS))
    assert len(missed) <= 2, missed


# Each is wrong without a restart, and right with one even under faint noise, so rounding does not decide it.
@pytest.mark.parametrize("index", [15, 73, 208])
def test_a_molecule_that_its_first_seed_leaves_in_pieces_is_found_whole(find, index):
    grammar = load_grammar("std.molecule")
    sample = Sampler(grammar).sample(grammar.find[0], np.random.default_rng([3, index]))
    assert judge(sample.as_truth(), find("std.molecule", sample.as_image())).right


def test_a_sloppy_row_of_triple_bonds_is_often_found_whole(find):
    """Its readings are so close that faint noise chooses among them. With none it comes out in two."""
    grammar = load_grammar("std.molecule")
    sample = Sampler(grammar).sample(grammar.find[0], np.random.default_rng([3, 50]))
    clean = np.asarray(sample.as_image())
    noisy = (clean + np.random.default_rng(seed).normal(0, 2, clean.shape) for seed in range(1, 6))
    images = (Image.fromarray(each.clip(0, 255).astype(np.uint8)) for each in noisy)
    assert sum(judge(sample.as_truth(), find("std.molecule", image)).right for image in images) >= 2
