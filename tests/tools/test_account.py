"""The words of `ngrc why`, for recognitions that are made up to have one fault each."""

import re
from xml.etree import ElementTree

import numpy as np
import pytest
from attrs import evolve

from _ngrc.finder import Finding
from _ngrc.model.affine import Affine
from _ngrc.model.pattern import Recognition, Rejection
from _ngrc.results.assembly import result_of
from _ngrc.sampling.geometry import moved
from _ngrc.sampling.sampler import Sampler
from grammarlang.loader import compile_text
from grammarlang.report.account import account_of
from grammarlang.report.account_picture import lines_of, picture_of

GRAMMAR = compile_text(
    """import std.line
symbol flag {
  node pole: line from (0, 1) to (0, -1) flex shift 0.1%, turn 0.1, size 0.1%, stretch 0.1%
  node cloth: line from (0, -1) to (1, -1) {
    flex turn 6
  }
  edge pole.end -- cloth.start flex turn free, shear free, length free, width free
  pose stretch 0.1%
}
symbol fleet { node ship: flag }
""",
    name="flag.ngr",
)
SEGMENTS = (((150.0, 250.0), (150.0, 50.0)), ((150.0, 50.0), (250.0, 50.0)))


def figure(symbol="flag", cloth=None):
    nominal = Sampler(GRAMMAR).nominal(symbol)
    pattern = moved(nominal.pattern, Affine(100, 0, 0, 100, 150, 150))
    node = next(token for token, type_ in pattern.types.items() if type_ == "flag.cloth")
    pose = pattern.poses[node] @ (cloth or Affine())
    poses = {**pattern.poses, node: pose, pattern.network.nodes[node].part: pose}
    return evolve(pattern, poses=poses), nominal.root, node


def explained(recognition):
    finding = Finding(
        result_of(GRAMMAR, recognition, (300, 300)), np.ones((300, 300), np.float32), recognition
    )
    account = account_of(GRAMMAR, finding, "flag")
    ElementTree.fromstring(picture_of(account, finding))
    return "\n".join(lines_of(account))


@pytest.mark.parametrize(
    ("motion", "words", "amount"),
    [
        (Affine.rotation(31), r"`cloth` is turned (\d+) degrees; flag.ngr:5 allows 6\n", 31),
        (
            Affine.translation(0, 0.3),
            r"`cloth` is shifted (\d+)% across; by default flag.ngr:4 allows 8%",
            30,
        ),
        (
            Affine.translation(0.6, 0),
            r"`pole`, against `cloth`, is shifted (\d+)%; by default flag.ngr:7",
            38,
        ),
        (Affine.scaling(2, 1), r"`cloth` is (\d+)% longer; by default flag.ngr:4 allows 14%", 100),
    ],
)
def test_a_deviation_is_told_in_the_authors_units_with_its_line(motion, words, amount):
    pattern, root, _ = figure(cloth=motion)
    text = explained(Recognition(segments=SEGMENTS, rejections=(Rejection(root, pattern, 3.0, 20.0),)))
    assert "Found no `flag`, with 2 lines seen." in text and "It scores 3.0, and needs 20.0." in text
    assert int(re.search(words, text + "\n")[1]) == pytest.approx(amount, rel=0.25)


def test_an_unmet_hook_names_what_it_needs():
    pattern, root, node = figure()
    joint = next(
        edge
        for edge in pattern.network.edges
        if set(pattern.network.ends(edge)) - {root, node} and node in pattern.network.ends(edge)
    )
    hook = pattern.network.edges[joint].first
    rejection = Rejection(root, pattern, 3.0, 20.0, unmet=(hook,))
    text = explained(Recognition(segments=SEGMENTS, rejections=(rejection,)))
    assert "1. `pole` needs `cloth`; see flag.ngr:7" in text


def test_the_rival_and_the_missing_ink_are_named():
    pattern, root, node = figure()
    rival, rival_root, _ = figure("fleet")
    rejection = Rejection(
        root, pattern, 3.0, 20.0, inferred=frozenset([pattern.network.nodes[node].part]), rival=rival_root
    )
    text = explained(Recognition(rival, {rival_root: 50.0}, segments=SEGMENTS, rejections=(rejection,)))
    assert "`fleet` with 2 lines, which scores 50.0" in text
    assert "A `flag` is a part of `fleet`" in text
    assert "Parts with little or no ink:\n  2. `cloth`" in text


def test_a_line_that_a_found_figure_leaves_out_is_listed():
    pattern, root, _ = figure()
    touching, apart = ((150.0, 150.0), (250.0, 150.0)), ((20.0, 20.0), (20.0, 200.0))
    again = ((153.0, 151.0), (248.0, 150.0))
    text = explained(Recognition(pattern, {root: 50.0}, segments=(*SEGMENTS, touching, again, apart)))
    assert text.startswith("Found 1 `flag`") and "deviations" not in text
    assert text.endswith("are in no object:\n  1. from (150, 150) to (250, 150)")


def test_a_figure_with_no_fault_is_called_whole():
    pattern, root, _ = figure()
    text = explained(Recognition(pattern, {root: 50.0}, segments=SEGMENTS))
    assert text.endswith("1 of them is whole, and close to the grammar.")


def test_an_image_with_no_candidate_says_what_is_missing():
    assert "no straight strokes" in explained(Recognition())
    assert "no candidate was grown" in explained(Recognition(segments=SEGMENTS))
    assert "cut the search short" in explained(Recognition(complete=False))
