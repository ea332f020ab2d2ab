"""The graph of strokes, on drawings whose graph is known."""

from collections import Counter

import cv2
import numpy as np
import pytest

from _ngrc.evidence.ridges import MARGIN, find_ridges
from _ngrc.evidence.stroke_graph import stroke_graph

CORNER = complex(MARGIN, MARGIN)


def graph_of(page, noise=0.0):
    ink = cv2.resize(page, None, fx=0.25, fy=0.25, interpolation=cv2.INTER_AREA) / 300
    ink += np.random.default_rng(0).normal(0, noise, ink.shape) + np.linspace(0, 3 * noise, ink.shape[1])
    return stroke_graph(find_ridges(ink.astype(np.float32)))


def blank():
    return np.zeros((800, 1200), np.uint8)


def kinds(graph):
    return Counter(node.kind for node in graph.nodes)


@pytest.mark.parametrize("noise", [0, 0.06])
def test_a_wire_and_the_circle_that_it_crosses_each_run_on(noise):
    page = cv2.line(cv2.circle(blank(), (600, 400), 240, 255, 10), (100, 300), (1100, 450), 255, 10)
    graph = graph_of(page, noise)
    assert kinds(graph) == {"junction": 2, "end": 2}
    circle, wire = sorted(graph.smooth_paths(), key=len)
    assert (len(circle), len(wire)) == (2, 3)
    assert np.abs(np.abs(graph.points(circle) - (150 + 100j) - CORNER) - 60).max() < 2


def test_a_box_has_four_corners():
    assert kinds(graph_of(cv2.rectangle(blank(), (200, 200), (900, 600), 255, 10))) == {"corner": 4}


def test_an_arrow_ends_in_a_blob():
    page = cv2.line(blank(), (100, 400), (900, 400), 255, 10)
    graph = graph_of(cv2.fillPoly(page, [np.array([(900, 365), (1000, 400), (900, 435)])], 255))
    (head,), (shaft,) = graph.blobs, graph.strokes
    assert abs(head.centre - CORNER - (233 + 100j)) < 3
    assert sorted(graph.nodes[node].kind for node in shaft.nodes) == ["blob", "end"]


def test_a_broad_disc_is_one_blob():
    page = cv2.line(cv2.circle(blank(), (800, 400), 240, 255, -1), (50, 400), (600, 400), 255, 10)
    graph = graph_of(page)
    (disc,) = graph.blobs
    assert np.median(np.abs(disc.outline - CORNER - (200 + 100j))) == pytest.approx(60, abs=1)
    assert len(graph.strokes) == 1


def test_squared_paper_is_background():
    page = blank()
    for offset in range(8):
        page[offset::56] = page[:, offset::56] = 80
    assert kinds(graph_of(cv2.circle(page, (600, 400), 240, 255, 10)))["end"] < 20


def test_a_blank_page_has_no_strokes():
    assert not graph_of(blank()).nodes
