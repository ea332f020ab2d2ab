import math
import pickle
import re
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image, ImageOps

import grammarlang as ngr


def test_a_path_an_image_and_an_array_give_the_same_objects(desk, hut):
    grammar = ngr.load(Path("hut.ngr"))
    result = grammar.find("a.png")
    assert grammar.symbols == ("hut",)
    assert (result.image, result.size, result.of("hut"), result.of("line")) == (
        "a.png",
        (240, 200),
        [result.best],
        [],
    )
    for image in (Path("a.png"), hut(), np.asarray(hut()), np.asarray(hut().convert("RGB"))):
        assert grammar.find(image).objects == result.objects
    assert pickle.loads(pickle.dumps(pickle.loads(pickle.dumps(grammar)).find("a.png"))) == result


def test_parts_have_the_authors_names_and_directions(desk):
    found = ngr.load("hut.ngr").find("a.png").best
    assert [part.label for part in found.parts("roof")] == ["roof[0]", "roof[1]"]
    ((left,),) = (part.lines for part in found.parts("roof[0]"))
    assert math.dist(left.points[0], (50, 80)) < 4
    assert math.dist(left.points[-1], (100, 35)) < 4
    assert [face.area for face in found.faces()] == pytest.approx([8000, 2250], rel=0.1)


def in_alpha(image):
    flat = Image.new("RGBA", image.size, "white")
    flat.putalpha(ImageOps.invert(image))
    return flat


@pytest.mark.parametrize(
    ("name", "convert"),
    [
        ("cmyk.jpg", lambda image: image.convert("CMYK")),
        ("alpha.webp", in_alpha),
        ("deep.tif", lambda image: Image.fromarray(np.asarray(image).astype(np.uint16) * 257)),
        ("tinted.gif", lambda image: ImageOps.colorize(image, "navy", "wheat")),
        ("yellow.bmp", lambda image: ImageOps.colorize(image, "yellow", "white")),
        ("blackboard.png", lambda image: ImageOps.colorize(image, "white", "darkgreen")),
    ],
)
def test_a_file_as_people_save_it_gives_the_clean_files_figure(desk, hut, name, convert):
    convert(hut()).save(name)
    grammar = ngr.load("hut.ngr")
    (clean,), (found,) = grammar.find("a.png").objects, grammar.find(name).objects
    assert found.bbox == pytest.approx(clean.bbox, abs=1.5)


def test_a_page_and_symbols_can_be_chosen(desk, hut):
    Image.new("L", (50, 50), 255).save("book.tif", save_all=True, append_images=[hut()])
    grammar = ngr.load("hut.ngr")
    assert grammar.find("book.tif").best is None
    result = grammar.find("book.tif", page=2, symbols="line")
    assert (result.page, len(result.of("line"))) == (2, 6)


def test_a_notebook_shows_the_overlay_with_its_image_while_that_is_unchanged(desk, hut):
    result = ngr.load("hut.ngr").find("a.png")
    assert ElementTree.fromstring(result._repr_svg_()).find("{*}image") is not None
    result.save("a.json")
    assert ngr.load_result("a.json").as_svg() == result.as_svg()
    hut(9).save("a.png")
    assert ElementTree.fromstring(ngr.load_result("a.json").as_svg()).find("{*}image") is None


def test_errors_say_what_is_at_fault(desk):
    Path("broken.ngr").write_text("\nsymbol a { node b: nothing }")
    with pytest.raises(ngr.GrammarError) as raised:
        ngr.load("broken.ngr")
    assert [(found.file, found.line) for found in raised.value.diagnostics] == [("broken.ngr", 2)]
    grammar = ngr.load("hut.ngr")
    for call, error, cause in [
        (lambda: grammar.find("gone.png"), ngr.UserError, "gone.png"),
        (lambda: grammar.find("a.png", symbols=["hat"]), ngr.UserError, "did you mean `hut`"),
        (lambda: grammar.find("a.png", time_limit=0), ValueError, "positive"),
        (lambda: grammar.find(np.ones((9, 9)), page=2), ValueError, "path"),
        (lambda: grammar.find([[0, 1]]), TypeError, "not list"),
        (lambda: grammar.find("a.png").save("a.txt"), ngr.UserError, ".json or .svg"),
    ]:
        with pytest.raises(error, match=cause):
            call()


def test_importing_the_package_loads_nothing_heavy():
    code = "import sys, grammarlang; print(*{'numpy', 'lark', 'PIL', 'rich'} & sys.modules.keys())"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == ""


def test_every_public_name_is_documented(root):
    page = (root / "docs" / "python.md").read_text()
    for name in set(ngr.__all__) - {"__version__"}:
        value = getattr(ngr, name)
        assert value.__doc__, name
        members = [] if name.endswith("Error") or not isinstance(value, type) else dir(value)
        for word in [name, *(member for member in members if not member.startswith("_"))]:
            assert re.search(rf"[`.]{word}[`(]", page), f"{name}: {word}"


@pytest.fixture
def example(root, tmp_path, monkeypatch):
    """Runs the code under a heading of the manual, and returns its variables."""
    monkeypatch.chdir(tmp_path)
    for folder in ("examples", "docs"):
        Path(folder).symlink_to(root / folder)

    def run(heading):
        section = Path("docs/python.md").read_text().partition(f"# {heading}\n")[2]
        variables = {}
        exec(re.search(r"```python\n(.*?)```", section, re.DOTALL)[1], variables)
        return variables

    return run


def test_the_manuals_first_example(example, capsys):
    example("Python")
    assert capsys.readouterr().out.startswith("8 rules across, 5 down")


def test_the_manuals_cell_crops(example):
    example("A table's cells")
    assert {path.stem for path in Path().glob("cell-*.png")} == {
        f"cell-{row}-{column}" for row in range(7) for column in range(4)
    }


def test_the_manuals_smiles(example, capsys):
    example("A molecule's SMILES")
    assert capsys.readouterr().out == "C#CC1CC=CC(C)C1\n"


def test_the_manuals_clean_drawing(example):
    result = example("A clean drawing")["result"]
    steps = ElementTree.parse("clean.svg").find("{*}path").get("d").count("L")
    assert steps >= sum(len(found.lines) for found in result.objects) > 20
