"""The words of `ngrc why`, for recognitions that are made up to have one fault each."""

import re
from xml.etree import ElementTree

import numpy as np
import pytest
from attrs import evolve

from _ngrc.finder import Finding
from _ngrc.model.affine import Affine
from _ngrc.model.captions import without_captions
from _ngrc.model.pattern import Recognition, Rejection, Terms
from _ngrc.results.assembly import result_of
from _ngrc.sampling.geometry import moved
from _ngrc.sampling.sampler import Sampler
from grammarlang.loader import compile_text, load_grammar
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
POOR = Terms(ink=20, geometry=-9, choices=-6, absent=-5, left_over=-3)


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
    text = explained(Recognition(segments=SEGMENTS, rejections=(Rejection(root, pattern, POOR),)))
    assert "Found no `flag`, with 2 lines seen." in text and "It loses by 3.0." in text
    assert int(re.search(words, text + "\n")[1]) == pytest.approx(amount, rel=0.25)


def test_an_unmet_hook_names_what_it_needs():
    pattern, root, node = figure()
    joint = next(
        edge
        for edge in pattern.network.edges
        if set(pattern.network.ends(edge)) - {root, node} and node in pattern.network.ends(edge)
    )
    hook = pattern.network.edges[joint].first
    rejection = Rejection(root, pattern, Terms(ink=30), unmet=(hook,))
    text = explained(Recognition(segments=SEGMENTS, rejections=(rejection,)))
    assert "1. `pole` needs `cloth`; see flag.ngr:7" in text
    assert "It is not whole" in text and "missed" not in text


def test_the_terms_of_the_candidate_stand_over_those_of_what_beat_it():
    pattern, root, _ = figure()
    text = explained(Recognition(segments=SEGMENTS, rejections=(Rejection(root, pattern, POOR),)))
    assert text.splitlines()[3:6] == [
        "                         ink  geometry  choices  absent  left over  total",
        "  the candidate         20.0      -9.0     -6.0    -5.0       -3.0   -3.0",
        "  all the ink is stray   0.0       0.0      0.0     0.0        0.0    0.0",
    ]


@pytest.mark.parametrize(
    ("ink", "words"), [(60, "the search missed it"), (50.2, "too close"), (40, "It loses by 10.0.")]
)
def test_the_verdict_on_a_candidate_follows_from_the_totals(ink, words):
    (pattern, root, _), (rival, rival_root, _) = figure(), figure("fleet")
    rejection = Rejection(root, pattern, Terms(ink), rivals=(rival_root,), rivals_terms=Terms(50))
    assert words in explained(Recognition(rival, {rival_root: 50.0}, rejections=(rejection,)))


def test_a_candidate_that_is_no_parse_was_not_missed():
    pattern, root, _ = figure()
    edges = dict(list(pattern.network.edges.items())[:-1])
    broken = evolve(pattern, network=evolve(pattern.network, edges=edges))
    assert "It is not whole" in explained(Recognition(rejections=(Rejection(root, broken, Terms(30)),)))


def test_a_candidate_is_whole_without_its_captions():
    grammar = load_grammar("std.table")
    plain = Sampler(without_captions(grammar)).nominal("table")
    rejection = Rejection(plain.root, moved(plain.pattern, Affine(20, 0, 0, 20, 50, 50)), POOR)
    recognition = Recognition(segments=SEGMENTS, rejections=(rejection,))
    finding = Finding(result_of(grammar, recognition, (300, 300)), np.ones((300, 300)), recognition)
    assert "It loses by 3.0." in "\n".join(lines_of(account_of(grammar, finding, "table")))


def test_a_found_figure_has_its_terms_and_its_gaps_told():
    pattern, root, node = figure()
    gaps = {pattern.network.nodes[node].part: (((180.0, 50.0), (210.0, 50.0)),)}
    terms = {root: Terms(ink=58, absent=-8)}
    text = explained(Recognition(pattern, {root: 50.0}, segments=SEGMENTS, terms=terms, gaps=gaps))
    assert re.search(r"at \(200, 150\) +58.0 +0.0 +0.0 +-8.0 +0.0 +50.0\n", text)
    assert "Gaps that its lines cross:\n  1. `cloth`, from (180, 50) to (210, 50)" in text


def test_the_rival_and_the_missing_ink_are_named():
    pattern, root, node = figure()
    rival, rival_root, _ = figure("fleet")
    inferred = frozenset([pattern.network.nodes[node].part])
    rejection = Rejection(root, pattern, POOR, (), inferred, (rival_root,), Terms(ink=50))
    text = explained(Recognition(rival, {rival_root: 50.0}, segments=SEGMENTS, rejections=(rejection,)))
    assert "went to its rival:\n  1. `fleet` with 2 lines" in text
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
