"""Results of patterns that the sampler makes, so that the right answer is known."""

import json
import math
import random
import subprocess
import sys
from functools import cache
from itertools import pairwise
from xml.etree import ElementTree

import pytest
from attrs import evolve
from numpy.random import default_rng

import grammarlang as ngr
from _ngrc.model.affine import Affine
from _ngrc.model.definiteness import parse_violations
from _ngrc.model.lines import line_types
from _ngrc.model.network import Network, Node
from _ngrc.model.pattern import Pattern, Recognition
from _ngrc.results.assembly import result_of
from _ngrc.sampling.sampler import Sampler
from grammarlang.loader import compile_text, load_grammar
from tests.references import apply_symmetry

OWN = """import std.line

symbol dot { template disc }
symbol pin {
  node shaft: line from (0, 0) to (0, 4)
  node head: dot at scale(0.5)
}
symbol fence {
  repeat 2.. by translate(2, 0) {
    path tooth: line through (0, 0), (1, -1), (2, 0)
    edge tooth[last].end -- tooth[next][first].start
  }
}
symbol train {
  node engine: line from (0, 0) to (0, 1) { hook out at (1, 0) }
  node coupling*: line from (0, 0) to (1, 0) flex free {
    hook back at end
    hook front at start
  }
  node wagon*: line from (0, 0) to (0, 1) flex free {
    hook out at (0.3, 0)
    hook in at start
  }
  edge wagon.out -- self
  edge coupling.back -- wagon.in
  edge coupling.front -- wagon.out | engine.out
}
symbol comb {
  node tooth*: bar from (0, 0) to (0, 1) flex shift free {
    hook next at (0.5, 0)
    hook prev at start
  }
  edge self | tooth.next -- tooth.prev
  edge tooth.next -- self
}
"""
FIGURES = ["hex.hex", "cross.cross", "hnest.hnest", "table.table", "molecule.molecule", "shapes.ladder"]


@cache
def grammar_of(name):
    return compile_text(OWN) if name == "own" else load_grammar(f"std.{name}")


@cache
def figure(name, seed=None):
    """With no seed it is upright and has no variation."""
    grammar, symbol = grammar_of(name.split(".")[0]), name.split(".")[1]
    if seed is not None:
        return Sampler(grammar).sample(symbol, default_rng(seed))
    sample = Sampler(grammar).nominal(symbol)
    poses = {token: Affine(50, 0, 0, 50, 300, 300) @ pose for token, pose in sample.pattern.poses.items()}
    return evolve(sample, pattern=evolve(sample.pattern, poses=poses))


def result_for(sample, pattern=None, **recognised):
    recognition = Recognition(shuffled(pattern or sample.pattern), {sample.root: 12.5}, **recognised)
    return result_of(sample.grammar, recognition, (640, 480), image="scan.png")


def shuffled(pattern):
    """A recogniser lists the tokens as it happens to find them."""
    rng, network = random.Random(0), pattern.network
    lists = {kind: list(getattr(network, kind).items()) for kind in ("nodes", "hooks", "edges")}
    mixed = {kind: dict(rng.sample(items, len(items))) for kind, items in lists.items()}
    return evolve(pattern, network=evolve(network, **mixed))


def rising(values):
    return all(one < other for one, other in pairwise(values))


@pytest.mark.parametrize("seed", range(5))
def test_a_tables_rows_are_its_rows_in_either_reading(seed):
    sample = figure("table.table", seed)
    for symmetry in sample.grammar.symbols["table"].symmetries:
        table = result_for(sample, apply_symmetry(sample.pattern, sample.root, symmetry)).best
        rows, columns = table.parts("row"), table.parts("column")
        assert table.parts() == rows + columns + table.parts("entry")
        assert [row.index for row in rows] == [(number,) for number in range(len(rows))]
        assert rising([row.position[1] for row in rows])
        assert rising([column.position[0] for column in columns])
        assert all(rising([x for x, _ in row.lines[0].points]) for row in rows)


@pytest.mark.parametrize("name", FIGURES)
def test_every_symmetric_reading_gives_the_same_tree_and_a_sound_pattern(name):
    sample = figure(name)

    def tree(token):
        points = [line.points for line in token.lines]
        return sorted((part.label, part.symbol, tree(part)) for part in token.parts()), sorted(points)

    def rough(value):
        return json.loads(json.dumps(value), parse_float=lambda text: round(float(text) + 0.123))

    upright = rough(tree(result_for(sample).best))
    for symmetry in sample.grammar.symbols[sample.pattern.types[sample.root]].symmetries:
        result = result_for(sample, apply_symmetry(sample.pattern, sample.root, symmetry))
        assert rough(tree(result.best)) == upright
        assert parse_violations(result._pattern.network, result._pattern.types, sample.grammar.network) == []


@pytest.mark.parametrize("seed", range(3))
def test_a_ladder_has_named_rails_numbered_rungs_and_no_helpers(seed):
    ladder = result_for(figure("shapes.ladder", seed)).best
    rungs = ladder.parts("rung")
    labels = ["rail[left]", "rail[right]", *(f"rung[{number}]" for number in range(len(rungs)))]
    assert [part.label for part in ladder.parts()] == labels
    assert len(ladder.lines) == len(labels)
    assert rising([math.dist(rung.position, ladder.lines[0].points[0]) for rung in rungs])


@pytest.mark.parametrize("seed", range(3))
def test_twigs_come_trunk_by_trunk_from_the_middle_outwards(seed):
    cross = result_for(figure("cross.cross", seed)).best
    assert [twig.index for twig in cross.parts("twig")] == sorted(twig.index for twig in cross.parts("twig"))
    for copy, trunk in enumerate(cross.parts("trunk")):
        foot = trunk.lines[0].points[0]
        assert rising([math.dist(foot, twig.lines[0].points[0]) for twig in cross.parts(f"twig[{copy}]")])


def test_a_path_in_a_repetition_is_counted_in_both():
    fence = max(
        (result_for(figure("own.fence", seed)).best for seed in range(4)), key=lambda it: len(it.lines)
    )
    assert len(fence.lines) >= 8
    assert [part.index for part in fence.parts()] == [divmod(number, 2) for number in range(len(fence.lines))]
    assert all(math.dist(a.points[-1], b.points[0]) < a.length / 2 for a, b in pairwise(fence.lines))


def test_a_chain_of_two_kinds_alternates():
    train = max(
        (result_for(figure("own.train", seed)).best for seed in range(4)), key=lambda it: len(it.lines)
    )
    wagons = len(train.parts("wagon"))
    assert wagons >= 2
    assert [part.name for part in train.parts()] == ["engine", *["coupling", "wagon"] * wagons]


def test_a_choice_of_types_is_no_bracket():
    molecule = result_for(figure("molecule.molecule")).best
    assert {part.index for name in ("root", "multiple") for part in molecule.parts(name)} == {()}
    assert {part.type for part in molecule.parts("multiple")} & {"double", "triple"}


def test_bars_side_by_side_are_lines_of_their_own():
    assert line_types(grammar_of("own")) == {"line"}
    comb = result_for(figure("own.comb", 0)).best
    assert [line.symbol for line in comb.lines] == [tooth.symbol for tooth in comb.parts("tooth")]


def test_a_disc_is_a_mark_inside_the_box():
    pin = result_for(figure("own.pin")).best
    ((mark,), (line,)) = pin.marks, pin.lines
    assert (mark.shape, mark.position, line.length) == ("disc", (300, 300), 200)
    assert pin.bbox == (287.5, 287.5, 312.5, 500)


def bare_pattern(grammar, parts, poses):
    """Symbols and nodes alone, which is all that a tree needs. `parts` lists (whole, node's name, part)."""
    node_type = {(grammar.network.nodes[id_].whole, node.name): id_ for id_, node in grammar.nodes.items()}
    types = {token: token.split("#")[0] for token in poses}
    types |= {f"{part}.node": node_type[types[whole], name] for whole, name, part in parts}
    nodes = {f"{part}.node": Node(whole, part) for whole, _, part in parts}
    return Pattern(
        Network(tuple(poses), nodes), types, poses | {id_: poses[n.part] for id_, n in nodes.items()}
    )


def test_a_line_runs_through_its_bars_whichever_way_they_point():
    poses = {
        "line#1": Affine.from_segment((100, 0), (0, 0)),
        "bar#1": Affine.from_segment((52, 6), (100, 0)),
        "bar#2": Affine.from_segment((48, 4), (0, 0)),
    }
    grammar = grammar_of("line")
    pattern = bare_pattern(grammar, [("line#1", "piece", "bar#1"), ("line#1", "piece", "bar#2")], poses)
    (line,) = result_of(grammar, Recognition(pattern, {"line#1": 1}), (100, 9)).best.lines
    assert line == ngr.Line("line#1", ((0, 0), (50, 5), (100, 0)))


def test_objects_come_best_first_each_in_its_own_colour():
    poses = {f"line#{number}": Affine.from_segment((0, number), (90, number)) for number in range(30)}
    scores = {token: pose.f for token, pose in poses.items()}
    result = result_of(
        grammar_of("line"), Recognition(bare_pattern(grammar_of("line"), [], poses), scores), (99, 99)
    )
    assert [found.score for found in result.objects] == list(range(29, -1, -1))
    picture = ElementTree.fromstring(result.as_svg())
    assert len({group.get("stroke") for group in picture.findall("{*}g")}) == 30
    assert [text.text for text in picture.findall("{*}text")] == ["line"] * 30


def test_a_parse_deeper_than_the_stack_has_its_lines():
    grammar = compile_text(
        "import std.line\nsymbol coil {\nnode stroke: line\noptional { node rest: coil at scale(0.9) }\n}"
    )
    depth = range(sys.getrecursionlimit())
    poses = {f"{type_}#{n}": Affine.translation(n, 0) for n in depth for type_ in ("coil", "line")}
    parts = [(f"coil#{n}", "stroke", f"line#{n}") for n in depth]
    parts += [(f"coil#{n - 1}", "rest", f"coil#{n}") for n in depth[1:]]
    result = result_of(grammar, Recognition(bare_pattern(grammar, parts, poses), {"coil#0": 1}), (9, 9))
    assert [line.symbol for line in result.best.lines] == [f"line#{n}" for n in depth]
    with pytest.raises(ngr.UserError, match="nested too deeply"):
        result.as_json()


def test_inferred_lines_are_marked_and_dashed():
    sample = figure("table.table")
    erased = result_for(sample).best.lines[1].symbol
    result = result_for(sample, inferred=frozenset([erased]))
    assert [line.symbol for line in result.best.lines if line.inferred] == [erased]
    dashed = ElementTree.fromstring(result.as_svg()).findall(".//*[@stroke-dasharray]")
    assert [element.get("data-symbol") for element in dashed] == [erased]


@pytest.mark.parametrize("name", [*FIGURES, "own.pin", "own.comb"])
def test_a_result_survives_its_file(tmp_path, name):
    result = result_for(figure(name), complete=False)
    result.save(tmp_path / "a.JSON")
    loaded = ngr.load_result(tmp_path / "a.JSON")
    assert loaded == result
    assert json.loads(loaded.as_json()) == json.loads(result.as_json())
    assert loaded.as_svg() == result.as_svg()


def test_the_oracle_and_the_scorer_read_a_result(shared, tmp_path, ngrc):
    sample = figure("cross.cross", 0)
    result_for(sample).save(tmp_path / "a.json")
    (tmp_path / "a.truth.json").write_text(json.dumps(sample.as_truth()))
    ngrc("compile", "std.cross", "-o", tmp_path / "cross.json")

    def output(script, *words):
        return subprocess.check_output(
            [sys.executable, "-B", shared / script, *words], cwd=tmp_path, text=True
        )

    assert output("oracle/network_oracle.py", "parse", "cross.json", "a.json") == ""
    assert "perfect 1 (100.0%)" in output("bench/score.py", ".", ".")


@pytest.mark.parametrize("stored", [False, True])
def test_a_name_that_is_nowhere_in_the_grammar_is_refused_with_the_nearest(tmp_path, stored):
    result = result_for(figure("table.table"))
    if stored:
        result.save(tmp_path / "a.json")
        result = ngr.load_result(tmp_path / "a.json")
    row = result.best.parts("row")[0]
    for ask, name, nearest in [
        (result.of, "tabel", "table"),
        (result.of, "TABLE", "table"),
        (result.best.parts, "rwo", "row"),
        (result.best.parts, "rwo[0]", "row"),
        (result.best.parts, "row[0", "row"),
        (row.parts, "colunm", "column"),
    ]:
        with pytest.raises(ngr.UserError, match=f"did you mean `{nearest}`"):
            ask(name)
    assert result.of("line") == row.parts("column") == result.best.parts("row[99]") == []


def test_a_misspelt_name_is_refused_in_brackets_and_where_nothing_was_found():
    ladder = result_for(figure("shapes.ladder")).best
    assert len(ladder.parts("rail[left]")) == 1
    with pytest.raises(ngr.UserError, match="`lfet`; did you mean `left`"):
        ladder.parts("rail[lfet]")
    with pytest.raises(ngr.UserError, match="did you mean `table`"):
        result_of(grammar_of("table"), Recognition(), (9, 9)).of("tabel")


def gapped():
    """A table whose first row has two gaps, which the recogniser lists backwards."""
    sample = figure("table.table")
    line = result_for(sample).best.lines[0]
    x, y = line.points[0]
    gaps = (((x + 5, y), (x + 10, y)), ((x + 20, y), (x + 30, y)))
    return result_for(sample, gaps={line.symbol: tuple(gap[::-1] for gap in gaps[::-1])}), gaps


def test_a_lines_gaps_run_along_it_and_are_stored(tmp_path):
    result, gaps = gapped()
    first, *others = result.best.lines
    assert first.gaps == gaps
    assert {line.gaps for line in others} == {()}
    assert json.loads(result.as_json())["objects"][0]["lines"][1]["gaps"] == []
    result.save(tmp_path / "a.json")
    assert ngr.load_result(tmp_path / "a.json").best.lines[0].gaps == gaps


def test_a_lines_gaps_are_dashed_and_the_rest_is_solid():
    result, (first, second) = gapped()
    line = result.best.lines[0]
    pieces = ElementTree.fromstring(result.as_svg()).find(f".//*[@data-symbol='{line.symbol}']")
    assert ["stroke-dasharray" in piece.attrib for piece in pieces] == [False, True, False, True, False]
    starts = [float(piece.get("points").split(",")[0]) for piece in pieces]
    assert starts == pytest.approx([x for x, _ in (line.points[0], *first, *second)])


def test_a_lines_style_is_stored_and_is_solid_unless_said(tmp_path):
    sample = figure("table.table")
    first, second, *_ = result_for(sample).best.lines
    result = result_for(sample, styles={first.symbol: "dotted", second.symbol: "edge"})
    result.save(tmp_path / "a.json")
    for one in (result, ngr.load_result(tmp_path / "a.json")):
        assert [line.style for line in one.best.lines[:3]] == ["dotted", "edge", "solid"]


def test_absent_stretches_are_stored_and_not_drawn(tmp_path):
    sample = figure("table.table")
    first, second, *_ = result_for(sample).best.lines
    (x, y), (end, _) = first.points[0], first.points[-1]
    whole = (second.points[0], second.points[-1])
    result = result_for(sample, absent={first.symbol: (((x + 90, y), (x + 2, y)),), second.symbol: (whole,)})
    assert [line.absent for line in result.best.lines[:3]] == [(((x + 2, y), (x + 90, y)),), (whole,), ()]
    result.save(tmp_path / "a.json")
    assert ngr.load_result(tmp_path / "a.json") == result
    overlay = ElementTree.fromstring(result.as_svg())
    (piece,) = overlay.find(f".//*[@data-symbol='{first.symbol}']")
    xs = [float(point.split(",")[0]) for point in piece.get("points").split()]
    assert (xs[0], xs[-1]) == pytest.approx((x + 90, end))
    assert len(overlay.find(f".//*[@data-symbol='{second.symbol}']")) == 0
