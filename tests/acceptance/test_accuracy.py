"""A small run on our own drawings, so that a loss of accuracy shows. The benchmark is the large run."""

import numpy as np
import pytest
from PIL import Image

from _ngrc.sampling.sampler import Sampler
from benchmarks.drawings import KINDS, draw, judge
from benchmarks.drawings.letters import GLYPHS, letter
from grammarlang.loader import load_grammar
from tests.sketches import HYDROCARBON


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


def molecule_sample(index):
    grammar = load_grammar(HYDROCARBON)
    return Sampler(grammar).sample(grammar.find[0], np.random.default_rng([3, index]))


@pytest.mark.parametrize("index", [15, 50, 73, 208])
def test_a_sampled_molecule_is_found_whole(find, index):
    sample = molecule_sample(index)
    assert judge(sample.as_truth(), find(HYDROCARBON, sample.as_image())).right


def right_under_faint_noise(find, index):
    """Of six copies of a sample. Its readings are so close that noise or rounding chooses among them."""
    sample = molecule_sample(index)
    clean = np.asarray(sample.as_image())
    noisy = [clean + np.random.default_rng(seed).normal(0, 2, clean.shape) for seed in range(1, 6)]
    images = (Image.fromarray(each.clip(0, 255).astype(np.uint8)) for each in [clean, *noisy])
    return sum(judge(sample.as_truth(), find(HYDROCARBON, image)).right for image in images)


def test_a_sampled_molecule_is_often_found_whole_under_noise(find):
    assert right_under_faint_noise(find, 50) >= 3


def test_a_molecule_that_its_first_seed_misreads_is_found_from_another(find):
    assert sum(right_under_faint_noise(find, index) for index in (13, 75, 128)) >= 16


@pytest.mark.xfail(strict=True, reason="6 of the 12 are right")
def test_the_pieces_of_a_molecule_are_joined(find):
    assert sum(right_under_faint_noise(find, index) for index in (44, 123)) >= 7
