"""Learning from true parses, which leaves the recogniser out of it."""

import math
import re

import numpy as np
import pytest

from _ngrc.poses.refitting import figures_of
from grammarlang.analysis import analyse
from grammarlang.learning.deviations import Deviations
from grammarlang.learning.estimation import Estimator
from grammarlang.learning.evidence import Evidence, Parse, fleximaps_of
from grammarlang.learning.manuscript import Manuscript
from grammarlang.source import SourceText
from grammarlang.standard import standard_grammars

TRIANGLE = """import std.line

symbol triangle {{
  # Three sides.
  path side: line through (0, -1), (1, 0.5), (-1, 0.5) closed flex shift {}%, turn {}, size 4%, stretch 4%
  symmetry mirror(90)
}}
"""
LETTER = """import std.line

fleximap neat = shift 2%, turn 2, size 2%, stretch 2%

symbol A {{
  path leg: line through (-{0}, 0.5), (0, -0.5), ({0}, 0.5) flex neat
  node bar: line from (-{1}, {2}) to ({1}, {2}) flex neat
  edge bar.start -- on leg[0] flex turn 2
  edge bar.end -- on leg[1] flex turn 2
  symmetry mirror(90)
  pose stretch 2%
}}
"""


def manuscript_of(text):
    return Manuscript(SourceText("mine.ngr", text))


@pytest.fixture
def parses(sample):
    def draw(text, count, hidden=0):
        for seed in range(count):
            figure = sample(text, seed=seed)
            inferred = [line.symbol for line in figure.as_object().lines[:hidden]]
            yield Parse.of(
                figure.grammar, *figures_of(figure.grammar, figure.pattern, [figure.root], inferred)
            )

    return lambda *words, **options: list(draw(*words, **options))


def learnt(text, parses):
    manuscript = manuscript_of(text)
    estimator = Estimator(manuscript)
    edits, grammar = estimator.finished(estimator.improved(estimator.original, parses))
    assert analyse(manuscript.text_with(edits)).diagnostics == ()
    return manuscript.text_with(edits), grammar


def deviation(grammar, name):
    return next(way.deviation for way in grammar.nodes["triangle.side[0]"].con.ways if way.name == name)


def test_figures_of_the_grammar_itself_misfit_by_one(parses):
    text = TRIANGLE.format(4, 5)
    fleximaps = fleximaps_of(manuscript_of(text).grammar)
    assert np.mean([Evidence(fleximaps, parse).misfit for parse in parses(text, 30)]) == pytest.approx(
        1, abs=0.2
    )


@pytest.mark.parametrize("factor", [0.5, 2])
def test_the_deviations_of_a_closed_loop_are_recovered(parses, factor):
    _, grammar = learnt(TRIANGLE.format(4 * factor, 5 * factor), parses(TRIANGLE.format(4, 5), 30))
    assert deviation(grammar, "along") == pytest.approx(0.04, rel=0.3)
    assert deviation(grammar, "across") == pytest.approx(0.04, rel=0.3)


def test_a_few_figures_move_a_deviation_only_part_of_the_way(parses):
    _, grammar = learnt(TRIANGLE.format(8, 10), parses(TRIANGLE.format(2, 2.5), 3))
    assert 0.03 < deviation(grammar, "along") < 0.08


def test_placements_move_together_and_keep_the_symmetry_and_the_joints(parses):
    text, grammar = learnt(LETTER.format(0.3, 0.18, 0.1), parses(LETTER.format(0.45, 0.27, 0.1), 8))
    leg, bar = (grammar.nodes[node].con.nominal for node in ("A.leg[0]", "A.bar"))
    assert math.degrees(math.atan2(leg.a, -leg.b)) == pytest.approx(math.degrees(math.atan(0.45)), abs=2.5)
    along, across = leg.inverse().apply(bar.apply((-0.5, 0)))
    assert abs(across) < 0.01 and along == pytest.approx(-0.1, abs=0.05)
    assert len(grammar.symbols["A"].symmetries) == 2 and "symmetry mirror(90)" in text


def test_right_placements_stay_as_they_were_written(parses):
    text = LETTER.format("2 / 5", 0.24, 0.1)
    points = re.compile(r"\([^()]*\)")
    assert points.findall(learnt(text, parses(text, 8))[0]) == points.findall(text)


def test_an_inferred_line_shows_nothing_and_lowers_the_trust(parses):
    text = TRIANGLE.format(4, 5)
    fleximaps = fleximaps_of(manuscript_of(text).grammar)
    (whole,), (broken,) = parses(text, 1), parses(text, 1, hidden=1)
    assert Evidence(fleximaps, whole).freedoms - Evidence(fleximaps, broken).freedoms == 4
    assert broken.trust < whole.trust / 2


@pytest.mark.parametrize("name", [name for name in standard_grammars() if name != "std.fletcher"])
def test_any_change_of_the_knobs_compiles_to_just_that_change(name):
    manuscript = manuscript_of(standard_grammars()[name].read_text(encoding="utf-8"))
    deviations = Deviations(manuscript)
    logarithms = np.random.default_rng(0).uniform(-0.5, 0.5, deviations.count)
    changed = manuscript.compiled_with(deviations.edits(logarithms, 12))
    assert deviations.count and changed.network == manuscript.grammar.network
    after = fleximaps_of(changed)
    for key, fleximap in fleximaps_of(manuscript.grammar).items():
        for old, new, knob in zip(fleximap.ways, after[key].ways, deviations.knobs[key], strict=True):
            factor = 1 if knob is None else math.exp(logarithms[knob])
            assert (new.free, new.deviation) == (old.free, pytest.approx(old.deviation * factor))


def test_edits_keep_the_comments_the_layout_and_the_line_ends():
    manuscript = manuscript_of(
        "import std.line\r\n"
        "symbol tee {\r\n"
        "\tnode top:  line flex turn 2 * 2 about start   # the bar\r\n"
        "\tnode stem: line from (0, 0) to (0, 1) { flex length free }\r\n"
        "\tedge stem.start -- on top\r\n"
        "}\r\n"
    )
    deviations = Deviations(manuscript)
    assert manuscript.text_with(deviations.edits(np.full(deviations.count, math.log(2)), 2)) == (
        "import std.line\r\n"
        "symbol tee {\r\n"
        "\tnode top:  line flex turn 8 about start, shift 16%, stretch 20%, size 20%   # the bar\r\n"
        "\tnode stem: line from (0, 0) to (0, 1) { flex length free, shift 16%, turn 16, shear 16, size 20%, "
        "width 20% }\r\n"
        "\tedge stem.start -- on top flex shift 11% of stem.start, length 14% of stem.start, turn 16, "
        "shear 16, size 20%, width 20%\r\n"
        "\tpose stretch 20%\r\n"
        "}\r\n"
    )


def test_a_grammar_in_the_core_form_can_be_learnt(ngrc, parses):
    text = ngrc("expand", "std.cross").out
    manuscript = manuscript_of(text)
    estimator = Estimator(manuscript)
    _, grammar = estimator.finished(estimator.improved(estimator.original, parses(text, 1)))
    assert grammar.network == manuscript.grammar.network
