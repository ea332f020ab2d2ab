"""Each image in `examples/` holds what the README there says."""

import numpy as np
import pytest
from PIL import Image

import grammarlang as ngr
from benchmarks.drawings import inventory, judge, shipped
from benchmarks.drawings.diagrams import netlist_fault
from benchmarks.drawings.shipped import EXAMPLES

# By image: its objects, each with its count of lines, and how many of some parts the best one has.
CONTENTS = {
    "house.jpg": ("house of 9", {"wall": 4, "roof": 2, "door": 3}),
    "spiral.jpg": ("spiral of 9", {"arm": 9}),
    "feather.jpg": ("feather of 9", {"shaft": 1, "left": 4, "right": 4}),
    "tree.jpg": ("tree of 13", {"trunk": 1, "crown": 1}),
    "net.jpg": ("net of 58", {}),
    "compass.jpg": ("compass of 16", {"hub": 1, "point": 4}),
    "beads.jpg": ("necklace of 1", {"bead": 6}),
    "dots.jpg": ("route of 5", {"origin": 1, "leg": 5, "stop": 5}),
    "arrows.jpg": ("arrow of 1, arrow of 1, arrow of 1", {"shaft": 1, "head": 1}),
    "scene.png": ("cross of 24, hex of 55, hnest of 21", {}),
    "table.jpg": ("table of 13", {"row": 8, "column": 5}),
}


def grammar_of(image):
    standard = {"scene.png": "std.fletcher", "table.jpg": "std.table"}
    return standard.get(image) or (EXAMPLES / image).with_suffix(".ngr")


@pytest.fixture(scope="module")
def drawings():
    return shipped.drawings()


@pytest.mark.parametrize("grammar", sorted(EXAMPLES.glob("*.ngr")), ids=lambda path: path.stem)
def test_a_grammar_checks_clean_and_has_a_drawing(ngrc, grammar):
    call = ngrc("check", "--json", grammar)
    assert (call.status, call.out.strip()) == (0, "[]")
    if grammar.stem == "outlines":  # Its drawings are the strokes of its own tests.
        call = ngrc("test", grammar)
        assert call.status == 0 and "3 passed" in call.out
    else:
        assert f"{grammar.stem}.jpg" in CONTENTS or f"{grammar.stem}.png" in shipped.diagrams()


@pytest.mark.parametrize("name", ["logic", "circuit"])
def test_a_netlist_is_read_rightly(find, name):
    objects = find(EXAMPLES / f"{name}.ngr", EXAMPLES / f"{name}.png")
    assert netlist_fault(shipped.diagrams()[f"{name}.png"][1], objects) == ""


@pytest.mark.parametrize("image", CONTENTS)
def test_an_image_is_the_one_that_its_truth_describes(drawings, image):
    with Image.open(EXAMPLES / image) as saved:
        difference = np.asarray(saved, int) - np.asarray(drawings[image].image, int)
    assert abs(difference).max() < 60  # JPEG's loss; a moved stroke would be above 100
    assert inventory(drawings[image].truth["objects"]) == CONTENTS[image][0]


@pytest.mark.parametrize("image", CONTENTS)
def test_an_image_is_parsed_rightly(find, drawings, image):
    assert judge(drawings[image].truth, find(grammar_of(image), EXAMPLES / image)).fault == ""


@pytest.mark.parametrize("image", [image for image, (_, parts) in CONTENTS.items() if parts])
def test_the_parts_go_by_the_names_in_the_grammar(image):
    best = ngr.load(grammar_of(image)).find(EXAMPLES / image).best
    _, counts = CONTENTS[image]
    assert best is not None
    assert {name: len(best.parts(name)) for name in counts} == counts


def test_the_erased_walls_of_the_scene_are_inferred_and_no_others(find, drawings):
    ((x, y, radius),) = drawings["scene.png"].truth["erased"]
    lines = [line for each in find("std.fletcher", EXAMPLES / "scene.png") for line in each["lines"]]
    middles = [np.mean(line["points"], axis=0) for line in lines if line["inferred"]]
    assert middles
    assert all(np.hypot(*(middle - (x, y))) < radius + 10 for middle in middles)
