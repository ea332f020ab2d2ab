import json
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from _ngrc.model.affine import Affine
from _ngrc.model.definiteness import parse_violations
from _ngrc.sampling.geometry import moved
from _ngrc.sampling.legibility import Strokes, collisions, distortions
from _ngrc.sampling.sampler import Sampler
from benchmarks import outside
from grammarlang.loader import compile_text, load_grammar
from grammarlang.standard import standard_grammars

EXAMPLES = sorted((Path(__file__).parents[2] / "examples").glob("*.ngr"))

PAIR = """
import std.line
symbol pair {
  node upper: line from (-0.5, 0) to (0.5, 0) flex shift 0.1%, turn 0.1, size 0.1%, stretch 0.1%
  node lower: line from (-0.5, 1) to (0.5, 1) flex shift 0.1%, size 0.1%, stretch 0.1%, turn 6
  pose stretch 0.1%
}"""


def span(line):
    return complex(*line.points[-1]) - complex(*line.points[0])


@pytest.mark.parametrize("name", [*standard_grammars(), *EXAMPLES], ids=lambda name: Path(name).name)
def test_every_grammar_gives_definite_patterns_on_their_pages(sample, name):
    for symbol in load_grammar(name).find:
        figure = sample(name, symbol)
        assert parse_violations(figure.pattern.network, figure.pattern.types, figure.grammar.network) == []
        left, top, right, bottom = figure.as_object().bbox
        assert 0 < left <= right < figure.size[0] and 0 < top <= bottom < figure.size[1]


def test_a_part_varies_as_much_as_its_fleximap_says(sample):
    figures = [sample(PAIR, seed=seed).as_object() for seed in range(100)]
    angles = [
        np.angle(span(lower) / span(upper), deg=True) for upper, lower in (each.lines for each in figures)
    ]
    assert np.std(angles) == pytest.approx(6, rel=0.2)
    assert np.ptp([np.angle(span(each.lines[0]), deg=True) for each in figures]) > 300


def test_a_loop_stays_closed_while_its_sides_wander(sample):
    text = """
        import std.line
        symbol ring {
          each rotate(60) {
            node side: line from (0.5, 0.866) to (-0.5, 0.866) flex shift 40%, turn 30, length 30%
            edge side.end -- side[next].start flex shift 0.5%, turn 20, length 25%
          }
        }"""
    for seed in range(5):
        lines = sample(text, seed=seed).as_object().lines
        lengths = [line.length for line in lines]
        gaps = [np.hypot(*np.subtract(lines[k - 1].points[-1], lines[k].points[0])) for k in range(6)]
        assert max(gaps) < 0.04 * np.mean(lengths) < np.ptp(lengths) / 4


def test_each_cell_of_a_honeycomb_is_closed_in_ink(sample):
    figures = [sample("std.hex", seed=seed) for seed in range(3)]
    cells = [list(figure.pattern.types.values()).count("hex.cell") for figure in figures]
    assert [len(figure.as_object().faces()) for figure in figures] == cells
    assert len(set(cells)) > 1


def test_a_subsymbol_ties_the_counts_of_twigs(sample):
    counts = set()
    for seed in range(5):
        copies = [twig.index[0] for twig in sample("std.cross", seed=seed).as_object().parts("twig")]
        assert len({copies.count(copy) for copy in copies}) == 1 and len(set(copies)) == 4
        counts.add(len(copies))
    assert len(counts) > 1


def test_counts_cover_a_range_and_groups_come_and_go(sample):
    text = """
        import std.line
        symbol comb {
          repeat 2..4 by translate(1, 0) { node tooth: line from (0, 0) to (0, 2) }
          optional { node back: line from (0, -1) to (1, -1) }
        }"""
    figures = [sample(text, seed=seed).as_object() for seed in range(24)]
    assert {len(each.parts("tooth")) for each in figures} == {2, 3, 4}
    assert {len(each.parts("back")) for each in figures} == {0, 1}


def test_some_molecules_have_a_ring(sample):
    def has_ring(molecule):
        bonds = [part for part in molecule.parts() if part.lines]
        return len(bonds) >= len(molecule.parts()) - len(bonds)

    rings = (has_ring(sample("std.molecule", seed=seed).as_object()) for seed in range(80))
    assert any(rings)


def test_strokes_that_run_together_or_collapse_are_noticed():
    grammar = compile_text(PAIR)
    nominal = Sampler(grammar).nominal("pair").pattern

    def faults(motion):
        return distortions(Strokes(grammar, nominal), Strokes(grammar, moved(nominal, motion)))

    assert faults(Affine.rotation(40) @ Affine.scaling(90, 70)) == 0
    assert faults(Affine.scaling(1, 0.05)) == 1


def test_no_branch_of_a_tree_runs_into_another():
    grammar = compile_text("""
        import std.line
        symbol coil {
          repeat 3..9 by translate(1, 0) rotate(90) {
            node arm: line from (0, 0) to (1, 0)
            edge arm.end -- arm[next].start
          }
        }""")
    for seed in range(6):  # a fifth arm would lie on the first
        figure = Sampler(grammar).sample("coil", np.random.default_rng(seed))
        assert len(figure.as_object().lines) <= 5
    assert collisions(grammar, figure.pattern, Strokes(grammar, figure.pattern)) == 0


def test_the_ink_is_where_the_truth_says(ngrc, tmp_path):
    assert ngrc("sample", "std.shapes", "--out", tmp_path, "--count", 3).status == 0
    assert sorted(path.name for path in tmp_path.glob("*.png")) == [
        "hexagon-002.png",
        "square-001.png",
        "triangle-000.png",
    ]
    pixels = np.asarray(Image.open(tmp_path / "square-001.png"))
    (figure,) = json.loads((tmp_path / "square-001.truth.json").read_text())["objects"]
    assert figure["type"] == "square" and len(figure["lines"]) == 4
    for x, y in np.mean(figure["lines"], axis=1):
        assert pixels[round(y), round(x)] < 100 < pixels[0, 0]


def test_a_seed_settles_each_image_whatever_the_count(ngrc, tmp_path):
    for folder, count, seed in (("a", 2, 7), ("b", 3, 7), ("c", 2, 8)):
        ngrc("sample", "std.alkane", "--out", tmp_path / folder, "--count", count, "--seed", seed)
    a, b, c = ((tmp_path / folder / "alkane-001.png").read_bytes() for folder in "abc")
    assert a == b != c


def test_the_outside_scorer_reads_the_truth(ngrc, tmp_path, shared):
    ngrc("sample", "std.hnest", "--out", tmp_path, "--count", 1)
    (true,) = json.loads((tmp_path / "hnest-000.truth.json").read_text())["objects"]
    found = {"type": "hnest", "lines": [{"points": line} for line in true["lines"]]}
    assert outside.load(shared / "bench" / "score.py").judge("", [true], [found]).perfect


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("symbol a { node inner: a at scale(0.5) }\nfind a", "no finite pattern"),
        ("symbol a { node ghost: dummy }", "no ink"),
        ("let x = 1", "no symbol"),
    ],
)
def test_a_grammar_with_nothing_to_draw_gets_a_clear_error(ngrc, tmp_path, body, cause):
    (tmp_path / "g.ngr").write_text(f"import std.line\n{body}\n")
    call = ngrc("sample", tmp_path / "g.ngr", "--out", tmp_path / "out")
    assert call.status == 1 and "g.ngr" in call.err and cause in call.err


@pytest.mark.parametrize("words", [("--count", "0"), ("--seed", "-1"), ("--count", "many")])
def test_a_wrong_number_is_a_wrong_call(ngrc, tmp_path, words):
    assert ngrc("sample", "std.line", "--out", tmp_path, *words).status == 2


FREE_STEPS = """
import std.line
fleximap step = across free, along 1.2%, length 2%, size 1.5%, turn 2
fleximap corner = shift 1.2%, length free, width free
symbol grid {
  repeat 2.. by translate(0, 1) flex step { node row: line from (0, 0) to (6, 0) }
  repeat 2.. by translate(1, 0) flex step { node column: line from (0, 0) to (0, 6) }
  edge row[first].start -- column[first].start flex corner
  edge row[first].end -- column[last].start flex corner
  edge row[last].start -- column[first].end flex corner
  edge row[last].end -- column[last].end flex corner
  omit row, column
}"""


def test_free_steps_differ_in_size_and_stay_in_order(sample):
    ratios = []
    for seed in range(6):
        grid = sample(FREE_STEPS, seed=seed).as_object()
        assert len(grid.lines) > 4
        for name in ("row", "column"):
            lines = [part.lines[0] for part in grid.parts(name)]
            middles = np.array([complex(*np.mean(line.points, axis=0)) for line in lines])
            steps = (np.diff(middles) / span(lines[0])).imag
            assert abs(np.sign(steps).sum()) == len(steps)
            ratios.append(abs(steps).max() / abs(steps).min())
    assert np.median(ratios) > 1.5 and max(ratios) < 8
