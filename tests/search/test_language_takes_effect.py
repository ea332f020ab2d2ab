"""Whatever a grammar may say changes what is found, or else `check` says that it does not."""

from itertools import pairwise

import numpy as np
import pytest

from grammarlang.analysis import analyse
from grammarlang.standard import standard_grammars
from tests.sketches import draw, parse, placed, searched

CORNERS = [-0.5 - 0.5j, 0.5 - 0.5j, 0.5 + 0.5j, -0.5 + 0.5j]
HUT = [*pairwise([*CORNERS, CORNERS[0]]), (CORNERS[0], -1j), (-1j, CORNERS[1])]


def hut(pose):
    return f"""import std.line
    symbol hut {{
      path wall: line through (-0.5, -0.5), (0.5, -0.5), (0.5, 0.5), (-0.5, 0.5) closed
      path roof: line through (-0.5, -0.5), (0, -1), (0.5, -0.5)
      edge roof[first].start -- wall[0].start
      edge roof[last].end -- wall[0].end
      pose {pose}
    }}"""


def score_of(source, lines, side=400):
    return sum(parse(source, draw(lines, side)).scores.values())


@pytest.mark.parametrize(("size", "is_found"), [(50, False), (92, True), (108, True), (180, False)])
def test_a_pose_holds_the_size(size, is_found):
    lines = placed(HUT, 200 + 240j, size, 10)
    assert score_of(hut("size free"), lines) > 20
    assert (score_of(hut("scale(100), size 5%"), lines) > 0) == is_found


@pytest.mark.parametrize(
    ("pose", "right", "wrong"),
    [
        ("turn 3", placed(HUT, 200 + 200j, 100, 2), placed(HUT, 200 + 200j, 100, 35)),
        ("rotate(90), turn 3", placed(HUT, 200 + 200j, 100, 90), placed(HUT, 200 + 200j, 100)),
        ("translate(120, 200), shift 5%", placed(HUT, 122 + 200j, 100), placed(HUT, 260 + 200j, 100)),
        (
            "scale(100), size 3%, stretch 2%",
            placed(HUT, 200 + 200j, 100),
            placed(HUT, 200 + 200j, 70),
        ),
    ],
)
def test_each_way_of_a_pose_holds(pose, right, wrong):
    assert score_of(hut(pose), right) > 20
    assert score_of(hut(pose), wrong) == 0


@pytest.mark.parametrize("shake", [0, 4])
def test_a_pose_costs_as_much_for_a_rough_figure_as_for_a_neat_one(shake):
    rng = np.random.default_rng(0)
    lines = [
        tuple(end + complex(*rng.normal(0, shake, 2)) for end in line)
        for line in placed(HUT, 200 + 200j, 100, 20)
    ]
    # Twenty degrees are two and a half deviations, and a little less for what the lines leave open.
    assert 1.5 < score_of(hut("turn free"), lines) - score_of(hut("turn 8"), lines) < 3.5


def comb(flex="", tooth_flex=""):
    """Each tooth may lean far from the last, unless the subsymbol says otherwise."""
    return f"""import std.line
    symbol comb {{
      node tooth*: line from (0, 0) to (0, 1) flex free {{
        hook back at middle
        hook front at (0.5, 0.5)
      }}
      node first: line from (-0.5, 0) to (-0.5, 1) {{ hook front at (0, 0.5) }}
      edge first.front | tooth.front -- tooth.back flex turn 20
      edge tooth.front -- self
      pose turn 5
      subsymbol pair {flex} {{
        node near, far = tooth {tooth_flex}
        edge near.front -- far.back
      }}
    }}"""


def teeth(*leans):
    return [
        line
        for k, lean in enumerate(leans)
        for line in placed([(-0.5j, 0.5j)], 70 + 50 * k + 200j, 100, lean)
    ]


@pytest.mark.parametrize(
    ("flexes", "lean"),
    # Its own flex is strained only through its nodes', which allow 8 degrees.
    [(("", "flex turn 1"), 4), (("flex shift free, turn 1, shear 1", ""), 8)],
    ids=["its nodes'", "its own"],
)
def test_a_subsymbols_flex_costs_only_where_it_is_strained(flexes, lean):
    def loss(lines):
        (loose,), (strict,) = (parse(comb(*each), draw(lines, 400)).scores.values() for each in ((), flexes))
        return loose - strict

    assert abs(loss(teeth(0, 0, 0, 0, 0))) < 0.5
    assert loss(teeth(0, lean, 0, lean, 0)) > 1


def test_a_subsymbols_flex_takes_part_in_the_choice():
    lines = teeth(0, 0, 0, 0, 24)
    readings = (searched(source, lines).reading for source in (comb(), comb("", "flex turn 1")))
    loose, strict = (max(len(figure.visible) for figure in reading.figures) for reading in readings)
    assert (loose, strict) == (5, 4)


def test_check_warns_of_what_the_search_does_not_use():
    own_line = standard_grammars()["std.line"].read_text(encoding="utf-8")
    for text in (hut("turn 3").replace("pose", "inertia"), own_line):
        assert [(one.severity, one.code) for one in analyse(text).diagnostics] == [("warning", "ignored")]
