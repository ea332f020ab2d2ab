import pytest
from attrs import evolve

from _ngrc.model.affine import IDENTITY, Affine
from _ngrc.model.symmetry import compose, find, generate, inconsistencies
from grammarlang.loader import compile_text

VEE = "node left: line from (-1, 0) to (0, 2)\nnode right: line from (1, 0) to (0, 2)\n"
SQUARE = "path side: line through (-1, -1), (1, -1), (1, 1), (-1, 1) closed\nsymmetry rotate(90), mirror(0)\n"


@pytest.mark.parametrize("turns", [1, 2, 3, 7, 60])
def test_a_turn_and_a_mirror_make_the_dihedral_group(turns):
    group = [element for element, _, _ in generate([Affine.rotation(360 / turns), Affine.mirror(10)], 120)]
    assert len(group) == 2 * turns and group[0] == IDENTITY
    assert all(find(g.inverse(), group) is not None and find(g @ group[-1], group) is not None for g in group)


@pytest.mark.parametrize("generator", [Affine.rotation(1), Affine.translation(1, 0), Affine.scaling(2)])
def test_an_endless_group_is_refused(generator):
    assert generate([generator], 120) is None


def test_symmetries_compose_as_their_group_does(symbol):
    square = symbol(SQUARE).symbols["s"]
    for first in square.symmetries:
        for then in square.symmetries:
            both = compose(first, then)
            assert both == square.symmetries[find(both.frames["s"], square.group)]


def test_a_symmetry_may_reverse_an_edge(symbol):
    mirror = symbol(VEE + "edge e: left -- right\nsymmetry mirror(90)").symbols["s"].symmetries[1]
    assert (mirror.automorphism["s.left"], mirror.automorphism["s.e"]) == ("s.right", "s.e")
    assert mirror.reversed_edges == {"s.e"}
    assert mirror.frames["s.left"] == Affine.mirror(0)


def test_a_mapping_follows_the_transform_and_is_checked(complaints):
    arms = "each rotate(120) { node arm: line from (0, 0) to (1, 0) }\nsymmetry rotate(120) "
    assert complaints(arms + "{\narm[0] -> arm[1]\narm[1] -> arm[2], arm[2] -> arm[0]\n}") == []
    (complaint,) = complaints(arms + "{ arm[0] -> arm[2] }")
    assert "`arm[2]` is 0.866 away" in complaint


@pytest.mark.parametrize("turns", [3, 4, 6])
def test_a_part_with_no_one_direction_may_stand_at_the_centre(symbol, assert_expands, turns):
    group = f"symmetry rotate({360 / turns}), mirror(0)"
    grammar = symbol(
        f"node hub: dot\neach rotate({360 / turns}) {{\n"
        f"node ray: line from (1, 0) to (2, 0)\nedge hub -- ray\n}}\n{group}",
        f"symbol dot {{\ntemplate disc\n{group}\n}}",
    )
    assert len(grammar.symbols["s"].group) == 2 * turns
    assert_expands(grammar)


def test_coordinates_may_be_typed_to_three_places(symbol):
    grammar = symbol(
        "path side: line through (0, -1), (0.866, 0.5), (-0.866, 0.5) closed\n"
        "symmetry rotate(120), mirror(90)"
    )
    assert list(inconsistencies(grammar)) == []


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        (VEE + "edge left -- right flex length free of left", "`length` at one end is"),
        (VEE + "edge left -- right by translate(0, 1)", "where the first end is"),
        (VEE + "edge left -- right flex turn 30 about (3, 0)", "pivot at different points"),
        (VEE.replace("left: line", "left: bar"), "where no `bar` is"),
        (
            VEE + "edge left.start -- right\nedge right.start -- left\nedge left.start -- right",
            "no image",
        ),
        ("node a: line\ninertia turn 5 about (1, 0)", "changes the inertia"),
    ],
)
def test_a_broken_symmetry_says_what_breaks_it(complaints, body, cause):
    (complaint,) = complaints(body + "\nsymmetry mirror(90)")
    assert complaint.startswith("broken-symmetry") and cause in complaint


def test_a_symmetry_must_keep_the_template(complaints):
    assert complaints("template ring\nsymmetry rotate(30)", "find s, line") == []
    assert "changes the template" in complaints("template bar\nsymmetry rotate(30)")[0]


def test_a_recursive_part_uses_its_declared_group():
    grammar = compile_text(
        "import std.line\nsymbol s {\nnode a: line\noptional { node inner: s at rotate(90) scale(0.5) }\n"
        "symmetry mirror(0), mirror(90)\n}"
    )
    assert grammar.symbols["s"].symmetries[1].frames["s.inner"] == Affine.mirror(90)


def test_inconsistencies_are_found_in_a_grammar_made_by_other_means(symbol):
    grammar = symbol(SQUARE)
    square, side = grammar.symbols["s"], grammar.nodes["s.side[0]"]
    turn = square.symmetries[1]

    def causes(**changes):
        return " ".join(inconsistencies(evolve(grammar, **changes)))

    def with_square(**changes):
        return causes(symbols={**grammar.symbols, "s": evolve(square, **changes)})

    def with_turn(**changes):
        return with_square(symmetries=(square.symmetries[0], evolve(turn, **changes), *square.symmetries[2:]))

    assert causes() == ""
    assert "no finite group" in with_square(group=square.group[:3])
    assert "one symmetry for each" in with_square(symmetries=square.symmetries[:3])
    assert "no automorphism" in with_turn(automorphism={**turn.automorphism, "s.side[0]": "s.side[0]"})
    assert "geometry of `s.side[0]`" in with_turn(frames={**turn.frames, "s.side[0]": Affine.mirror(0)})
    assert "geometry" in causes(
        nodes={**grammar.nodes, "s.side[0]": evolve(side, con=evolve(side.con, metric=None))}
    )
