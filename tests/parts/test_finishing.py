"""The last fit of each line, to its neighbours and the pixels together."""

import pytest

from tests.sketches import are_the_same, cross, draw, lines_of, nest, parse, placed


@pytest.mark.parametrize("share", [0.72, 1.3])
def test_a_line_of_an_unusual_length_ends_where_its_ink_does(share):
    lines = cross([2] * 4)
    twig = next(number for number, (start, end) in enumerate(lines) if abs(abs(end - start) - 0.5) < 1e-6)
    start, end = lines[twig]
    lines[twig] = start, start + share * (end - start)
    drawn = placed(lines, 150 + 150j, 62, 12)
    assert are_the_same(lines_of("std.cross", parse("std.cross", draw(drawn))).values(), drawn, tolerance=3)


def test_a_line_does_not_run_on_along_another_figures_line():
    first = placed(nest(1), 110 + 90j, 90)
    second = placed(nest(1), 113 + 225j, 90, 2)
    found = parse("std.hnest", draw(first + second))
    assert are_the_same(lines_of("std.hnest", found).values(), first + second, tolerance=5)


def test_a_twig_does_not_run_on_along_a_stray():
    drawn = placed(cross([2] * 4), 150 + 150j, 55, 12)
    stray = placed([(1.5 + 0.48j, 1.56 + 1.4j)], 150 + 150j, 55, 12)
    found = parse("std.cross", draw(drawn + stray))
    assert are_the_same(lines_of("std.cross", found).values(), drawn, tolerance=8)
