import cmath
import math
import random
from collections import Counter

import pytest
from shapely import Polygon

from grammarlang import Graph, Line


def graph_of(*polylines, tolerance=None):
    return Graph.from_lines(
        [Line(f"line#{n}", tuple(points)) for n, points in enumerate(polylines)], tolerance
    )


def counts(graph):
    return len(graph.junctions), len(graph.links), len(graph.faces())


def shaken(polylines, amount, seed, turn=0.0):
    rng = random.Random(seed)

    def moved(x, y):
        point = complex(x + rng.uniform(-amount, amount), y + rng.uniform(-amount, amount)) * cmath.rect(
            1, turn
        )
        return point.real, point.imag

    return [[moved(*point) for point in points] for points in polylines]


def ring(*points):
    return list(zip(points, [*points[1:], points[0]], strict=True))


def grid(xs, ys):
    return [[(xs[0], y), (xs[-1], y)] for y in ys] + [[(x, ys[0]), (x, ys[-1])] for x in xs]


def honeycomb(across, down):
    walls = set()
    for column in range(across):
        for row in range(down):
            centre = complex(45 * column, 30 * math.sqrt(3) * (row + column % 2 / 2))
            corners = [centre + cmath.rect(30, k * math.pi / 3) for k in range(6)]
            walls |= {
                tuple(sorted(wall)) for wall in ring(*((round(z.real, 3), round(z.imag, 3)) for z in corners))
            }
    return sorted(walls)


@pytest.mark.parametrize("seed", range(20))
def test_a_roughly_ruled_table_gives_its_cells_row_by_row(seed):
    xs, ys = [0, 40, 500, 900], [0, 20, 40, 100, 120]
    turn = (seed - 10) / 50
    graph = graph_of(*shaken(grid(xs, ys), 2.5, seed, turn))
    assert counts(graph) == (20, 31, 12)
    cells = [
        [(xs[x], ys[y]), (xs[x + 1], ys[y]), (xs[x + 1], ys[y + 1]), (xs[x], ys[y + 1])]
        for y in range(4)
        for x in range(3)
    ]
    for face, cell in zip(graph.faces(), shaken(cells, 0, 0, turn), strict=True):
        assert max(map(math.dist, face.corners, cell)) < 5


@pytest.mark.parametrize("seed", range(10))
def test_a_honeycomb_has_six_sided_faces(seed):
    walls = honeycomb(4, 3)
    graph = graph_of(*shaken(walls, 1.2, seed))
    assert counts(graph) == (len(walls) - 11, len(walls), 12)
    assert {len(face.corners) for face in graph.faces()} == {6}


SQUARE = ring((0, 0), (100, 0), (100, 100), (0, 100))
STAR = ring(*((100 * math.sin(k * 0.8 * math.pi), -100 * math.cos(k * 0.8 * math.pi)) for k in range(5)))


@pytest.mark.parametrize(
    ("polylines", "expected"),
    [
        ([], (0, 0, 0)),
        ([[(5, 5), (5, 5)]], (1, 0, 0)),
        ([[(0, 0), (50, 0)], [(52, 1), (100, 0)]], (3, 2, 0)),  # two in a row
        ([[(0, 0), (50, 0)], [(47, 1), (100, 0)]], (3, 2, 0)),  # which overlap
        ([[(0, 0), (100, 0)], [(10, 15), (90, 15)]], (4, 2, 0)),  # a double bond
        ([[(0, 100), (40, 0)], [(40, 0), (80, 100)], [(23, 50), (65, 50)]], (5, 5, 1)),  # an A
        ([[(-50, 1), (50, 0)], [(0, -50), (1, 50)], [(-40, -41), (40, 38)]], (7, 6, 0)),  # an asterisk
        ([[(0, 0), (50, -30), (100, 0)], [(0, 0), (50, 30), (100, 0)]], (2, 2, 1)),  # a lens
        ([[(0, 0), (50, 0), (100, 0)], *SQUARE], (4, 5, 1)),  # a side drawn twice
        (STAR, (10, 15, 6)),
        ([*SQUARE, SQUARE[0]], (4, 5, 1)),
        (SQUARE + ring((30, 30), (70, 30), (70, 70), (30, 70)), (8, 8, 2)),
    ],
)
def test_figures_have_their_junctions_links_and_faces(polylines, expected):
    assert counts(graph_of(*polylines)) == expected


def test_what_sticks_into_a_face_is_no_part_of_its_outline():
    graph = graph_of(*SQUARE, [(50, 0), (50, 40)], *ring((50, 40), (70, 70), (30, 70)))
    outer, inner = graph.faces()
    assert outer.corners == ((0, 0), (50, 0), (100, 0), (100, 100), (0, 100))
    assert (outer.area, outer.bbox, inner.area) == (10000, (0, 0, 100, 100), 600)


def test_a_face_follows_the_bends_of_its_lines():
    (face,) = graph_of([(0, 0), (50, -10), (100, 0)], *SQUARE[1:]).faces()
    assert face.points == ((0, 0), (50, -10), (100, 0), (100, 100), (0, 100))
    assert [line.symbol for line in face.lines] == ["line#0", "line#1", "line#2", "line#3"]


def test_a_tolerance_says_which_gaps_close():
    open_square = [[(25, 0), (100, 0)], *SQUARE[1:]]
    assert [len(graph_of(*open_square, tolerance=pixels).faces()) for pixels in (None, 20, 30)] == [0, 0, 1]
    with pytest.raises(ValueError, match="tolerance"):
        graph_of(*SQUARE, tolerance=-1)


def test_a_tree_keeps_its_degrees():
    graph = graph_of(*shaken([[(0, 0), end] for end in [(60, 0), (-60, 0), (0, 60), (0, -60)]], 2.5, 1))
    degrees = Counter(junction for link in graph.links for junction in (link.first, link.second))
    assert sorted(degrees.values()) == [1, 1, 1, 1, 4]


def test_a_face_is_kept_though_merged_junctions_twist_its_outline():
    rng = random.Random(329)
    lines = [[(rng.uniform(0, 200), rng.uniform(0, 200)) for _ in range(2)] for _ in range(rng.randint(3, 9))]
    faces = graph_of(*lines).faces()
    assert max(face.area for face in faces) > 3000
    assert all(Polygon(face.points).is_valid for face in faces)


def test_a_merged_cell_is_one_face_and_an_absent_border_still_closes_its_cells():
    places = [0, 100, 200, 300]
    lines = [tuple(points) for points in grid(places, places)]
    absent = {
        0: (lines[0],),
        1: (((0, 100), (200, 100)),),
        4: (lines[4],),
        5: (((100, 0), (100, 200)),),
        6: (((200, 200), (200, 300)),),
    }
    graph = Graph.from_lines(
        Line(f"line#{n}", points, absent=absent.get(n, ())) for n, points in enumerate(lines)
    )
    assert len(graph.links) == 24 - 11
    assert [face.bbox for face in graph.faces()] == [
        (0, 0, 200, 200),
        (200, 0, 300, 100),
        (200, 100, 300, 200),
        (0, 200, 100, 300),
        (100, 200, 300, 300),
    ]
