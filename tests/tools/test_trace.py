"""`ngrc trace`: what it writes for a drawing, and what that then finds."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageFilter

import grammarlang as ngr
from _ngrc.model.curves import arc_through, spline_through
from grammarlang.analysis import analyse
from grammarlang.cli import main
from grammarlang.loader import analyse_file
from grammarlang.tracing.writing import symbol_name

Strokes = Sequence[Sequence[complex]]

HOUSE: Strokes = [[0, 2, 2 + 2j, 2j, 0], [0, 1 - 1j, 2]]
DOOR: Strokes = [[0.6 + 2j, 0.6 + 1j, 1.3 + 1j, 1.3 + 2j]]
FLAG: Strokes = [[3j, 0, 2 + 0.3j, 1.3j]]
LETTERS: dict[str, Strokes] = {
    "hook": [spline_through([0, 0.5 + 1j, 0.3 + 2.6j, -0.8 + 2.8j, -1.2 + 2j]).tolist()],
    "wave": [spline_through([2j, 0.7, 1.4 + 1.8j, 2.3 + 0.2j, 3 + 2.4j]).tolist()],
    "pair": [[0, 0.3 + 2j], spline_through([1.5, 1.7 + 1.5j, 0.9 + 3j]).tolist()],
}


def ring(centre: complex, radius: float) -> list[complex]:
    return list(centre + radius * np.exp(2j * np.pi * np.linspace(0, 1, 60)))


def ladder(count: int) -> Strokes:
    rails = [[x - 0.7j, x + 0.8j * count] for x in (0, 1.4)]
    return [*rails, *([0.8j * k, 1.4 + 0.8j * k] for k in range(count))]


def comb(count: int) -> Strokes:
    return [[0, 0.7 * (count - 1)], *([0.7 * k, 0.7 * k + 1.5j] for k in range(count))]


def zigzag(count: int) -> Strokes:
    return [[0.6 * k + 1j * (k % 2) for k in range(2 * count + 1)]]


def fence(count: int) -> Strokes:
    rails = [[-0.5 + y, 0.8 * count - 0.3 + y] for y in (0.6j, 1.8j)]
    return [*rails, *([0.8 * k, 0.8 * k + 2.4j] for k in range(count))]


def palisade(count: int) -> Strokes:
    posts = ([1.5 * k + p for p in (2.4j, 0, 0.4 - 0.6j, 0.8, 0.8 + 2.4j)] for k in range(count))
    return [[-0.5 + 2.4j, 1.5 * count + 2.4j], *posts]


def grid(count: int) -> Strokes:
    rows = [[1j * k, count + 1j * k] for k in range(count)]
    return [*rows, *([k, k + 1j * (count - 1)] for k in range(count + 1))]


def coil(count: int) -> Strokes:
    bows = (arc_through(k, k + 0.5 - 0.5j, k + 1).tolist() for k in range(count))
    return [[-1.2, 0], *bows, [count, count + 1.2]]


def drawn(strokes: Strokes, scale: float = 60, turn: float = 0, pen: int = 3) -> Image.Image:
    courses = [np.array(stroke, complex) * scale * np.exp(1j * math.radians(turn)) for stroke in strokes]
    ink = np.concatenate(courses)
    corner = complex(ink.real.min(), ink.imag.min()) - 30 - 30j
    image = Image.new("L", (3 * round(np.ptp(ink.real) + 60), 3 * round(np.ptp(ink.imag) + 60)), 255)
    for course in courses:
        points = [(p.real, p.imag) for p in (3 * (course - corner)).tolist()]
        ImageDraw.Draw(image).line(points, 0, 3 * pen, joint="curve")
    return image.reduce(3)


def shaken(strokes: Strokes, seed: int, amount: float) -> Strokes:
    """As another hand would draw it: near points move alike."""
    a, b, c = np.random.default_rng(seed).normal(0, amount, (3, 2)) @ [1, 1j]
    return [
        [p + a * math.sin(p.real) + b * math.sin(p.imag) + c * math.cos(abs(p)) for p in s] for s in strokes
    ]


def traced(folder: Path, *words: object, **images: Image.Image) -> tuple[str, ngr.Grammar]:
    """The grammar, which must be formatted, check clean and pass its tests."""
    for name, image in images.items():
        image.save(folder / f"{name}.png")
    out = str(folder / "out.ngr")
    assert (
        main(["trace", *(str(folder / f"{name}.png") for name in images), *map(str, words), "-o", out]) == 0
    )
    assert main(["fmt", "--check", out]) == main(["test", out]) == 0
    assert not analyse_file(out).diagnostics
    return Path(out).read_text(), ngr.load(out)


def found(grammar: ngr.Grammar, image: Image.Image) -> list[tuple[str, int]]:
    return [(each.type, len(each.lines) + len(each.marks)) for each in grammar.find(image).objects]


@pytest.mark.parametrize(
    ("figure", "parts"),
    [(ladder, 9), (comb, 8), (zigzag, 14), (fence, 9), (palisade, 29), (grid, 15), (coil, 9)],
)
def test_four_repetitions_find_seven(tmp_path: Path, figure: Callable[[int], Strokes], parts: int) -> None:
    text, grammar = traced(tmp_path, row=drawn(figure(4), turn=3))
    assert "repeat" in text
    assert found(grammar, drawn(figure(7), 50, turn=20)) == [("row", parts)]


def test_symmetries_are_written_once(tmp_path: Path) -> None:
    star = [[(1 + k % 2 * 1.4) * np.exp(0.2j * np.pi * k) for k in range(11)]]
    text, grammar = traced(tmp_path, star=drawn(star), house=drawn(HOUSE), flag=drawn(FLAG))
    star_text, house_text, flag_text = text.split("symbol ")[1:]
    assert "each rotate(72)" in star_text
    assert "symmetry mirror(90)" in house_text
    assert "symmetry" not in flag_text
    assert found(grammar, drawn(shaken(star, 1, 0.08), 45, turn=50)) == [("star", 10)]
    assert found(grammar, drawn(shaken(HOUSE, 2, 0.08), 90, turn=-70)) == [("house", 6)]


def test_round_strokes_become_ellipses_arcs_and_curves(tmp_path: Path) -> None:
    face = [
        ring(0, 2),
        ring(-0.8 - 0.6j, 0.35),
        ring(0.8 - 0.6j, 0.35),
        arc_through(-1 + 0.6j, 1.3j, 1 + 0.6j),
    ]
    snake = [[-1j, 1j], spline_through([0, 1 - 0.9j, 2, 3 + 0.9j, 4]).tolist()]
    text, grammar = traced(tmp_path, face=drawn(face), snake=drawn(snake))
    assert all(word in text for word in (": ellipse at", ": arc through", ": curve through"))
    assert found(grammar, drawn(shaken(face, 1, 0.04), 75, turn=30)) == [("face", 4)]
    assert found(grammar, drawn(snake, 45, turn=100)) == [("snake", 2)]


def test_examples_give_tolerances_and_optional_parts(tmp_path: Path) -> None:
    shifts = []
    for name, amount in (("neat", 0.01), ("rough", 0.08)):
        (folder := tmp_path / name).mkdir()
        for seed in range(5):
            drawn(shaken([*HOUSE, *DOOR[: seed % 2]], seed, amount)).save(folder / f"{seed}.png")
        text, grammar = traced(tmp_path, folder)
        assert (text.count("symbol "), text.count("optional {")) == (1, 1)
        assert [found(grammar, drawn(each)) for each in (HOUSE, [*HOUSE, *DOOR])] == [
            [(name, 6)],
            [(name, 9)],
        ]
        shifts.append(np.mean([int(turn) for turn in re.findall(r"turn (\d+)", text)]))
    assert shifts[0] < shifts[1]


def test_the_manuals_legend_gives_its_graph(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    docs = Path(__file__).parents[2] / "docs"
    section = (docs / "tracing.md").read_text("utf-8").partition("## From a legend")[2]
    tracing, grammar, running = re.findall(r"```\w+\n(.*?)```", section, re.DOTALL)
    monkeypatch.chdir(tmp_path)
    Path("plant.png").write_bytes((docs / "pictures" / "plant.png").read_bytes())
    Path("plant.ngr").write_text(grammar)
    assert main(tracing.split()[1:]) == main(running.split()[1:]) == 0
    (plant,) = ngr.load_result("results/plant.json").objects
    assert plant.data
    assert sorted(node["kind"] for node in plant.data["nodes"]) == ["box", *["pump"] * 2, *["valve"] * 3]
    assert len(plant.data["links"]) == 4


def photograph(strokes: Strokes, ruling: int, is_squared: bool = False) -> Image.Image:
    """A ballpoint sketch on a tilted page of a notebook, in uneven light."""
    page = Image.new("RGB", (1300, 1000), (235, 232, 222))
    pen = ImageDraw.Draw(page)
    for at in range(20, 1300, 55):
        for line in ([(0, at), (1300, at)], [(at, 0), (at, 1000)])[: 1 + is_squared]:
            pen.line(line, (ruling, ruling + 15, ruling + 40), 3)
    pen.line([(200, 0), (200, 1000)], (205, 110, 120), 3)
    for stroke in strokes:
        pen.line([(520 + 150 * p.real, 400 + 150 * p.imag) for p in stroke], (35, 40, 95), 5)
    page = (
        page.rotate(4, Image.Resampling.BILINEAR)
        .crop((60, 60, 1240, 940))
        .filter(ImageFilter.GaussianBlur(1.2))
    )
    levels = np.asarray(page) * np.linspace(1, 0.6, page.width)[:, None]
    levels += np.random.default_rng(0).normal(0, 4, levels.shape)
    return Image.fromarray(levels.clip(0, 255).astype(np.uint8))


@pytest.mark.parametrize(("ruling", "is_squared"), [(175, False), (120, False), (160, True)])
def test_the_lines_of_the_paper_are_left_out(tmp_path: Path, ruling: int, is_squared: bool) -> None:
    _, grammar = traced(tmp_path, house=photograph(shaken(HOUSE, 3, 0.06), ruling, is_squared))
    assert found(grammar, drawn(HOUSE)) == [("house", 6)]
    overlay = ElementTree.parse(tmp_path / "out.trace.svg")
    assert [len(overlay.findall(f".//{{*}}{tag}")) for tag in ("image", "polyline")] == [1, 6]


def test_handwriting_is_kept_as_strokes(tmp_path: Path) -> None:
    text, grammar = traced(tmp_path, **{name: drawn(strokes, 18) for name, strokes in LETTERS.items()})
    assert text.count("template strokes") == 3
    word = [[p + 6 * k for p in s] for k, some in enumerate(LETTERS.values()) for s in shaken(some, k, 0.15)]
    objects = sorted(grammar.find(drawn(word, 16)).objects, key=lambda each: each.bbox)
    assert [each.type for each in objects] == list(LETTERS)
    assert found(grammar, drawn(grid(3), 18)) == []


def test_strokes_survive_compiling_expanding_and_sampling(
    tmp_path: Path, capsys: pytest.CaptureFixture[str]
) -> None:
    traced(tmp_path, hook=drawn(LETTERS["hook"], 18))
    source, compiled, core = (str(tmp_path / name) for name in ("out.ngr", "out.json", "core.ngr"))
    assert (
        main(["compile", source, "-o", compiled])
        == main(["draw", source, "-o", str(tmp_path / "a.svg")])
        == 0
    )
    capsys.readouterr()
    assert main(["expand", compiled]) == 0
    Path(core).write_text(capsys.readouterr().out)
    assert main(["sample", core, "--out", str(tmp_path), "--count", "1"]) == 0
    assert [each.type for each in ngr.load(core).find(tmp_path / "hook-000.png").objects] == ["hook"]


@pytest.mark.parametrize(
    "body", ["template strokes", "stroke (0, 0), (1, 1)", "template strokes\nstroke (0, 0), (0, 0)"]
)
def test_a_template_of_strokes_needs_both_halves(body: str) -> None:
    assert [each.code for each in analyse(f"symbol a {{\n{body}\n}}\n", None).diagnostics] == ["bad-curve"]


def test_learning_adds_another_hands_form(tmp_path: Path) -> None:
    _, before = traced(tmp_path, wave=drawn(shaken(LETTERS["wave"], 4, 0.4), 18))
    (tmp_path / "more").mkdir()
    for seed in range(4):
        drawn(shaken(LETTERS["wave"], seed, 0.04), 18).save(tmp_path / "more" / f"{seed}.png")
    assert (
        main(["learn", str(tmp_path / "out.ngr"), str(tmp_path / "more"), "-o", str(tmp_path / "b.ngr")]) == 0
    )
    old, new = (
        each.find(drawn(LETTERS["wave"], 18)).objects for each in (before, ngr.load(tmp_path / "b.ngr"))
    )
    assert [each.type for each in new] == ["wave"]
    assert [[part.type for part in found[0].parts()] for found in (old, new)] == [[], ["wave_b"]]
    assert main(["fmt", "--check", str(tmp_path / "b.ngr")]) == main(["test", str(tmp_path / "b.ngr")]) == 0
    assert not analyse_file(tmp_path / "b.ngr").diagnostics


@pytest.mark.parametrize(
    ("image", "words", "cause"),
    [
        (Image.new("L", (200, 200), 255), [], "is blank"),
        (Image.new("L", (1, 1), 255), [], "is blank"),
        (drawn(HOUSE), ["--crop", "0,0,20,20"], "the crop is blank"),
        (drawn(HOUSE), ["--crop", "900,0,990,20"], "outside the image"),
        (
            drawn([[p + 3 * k + 4j * n for p in s] for s in HOUSE for k in range(4) for n in range(3)], 30),
            [],
            "60",
        ),
    ],
)
def test_no_file_comes_of_too_little_or_too_much(
    tmp_path: Path, capsys: pytest.CaptureFixture[str], image: Image.Image, words: list[str], cause: str
) -> None:
    image.save(tmp_path / "a.png")
    assert main(["trace", str(tmp_path / "a.png"), *words, "-o", str(tmp_path / "new" / "a.ngr")]) == 1
    said = capsys.readouterr().err
    assert "a.png" in said
    assert cause in said
    assert os.listdir(tmp_path) == ["a.png"]


def test_a_bad_image_spoils_neither_the_others_nor_an_earlier_grammar(tmp_path: Path) -> None:
    drawn(FLAG).save(good := tmp_path / "flag.png")
    (bad := tmp_path / "bad.png").write_text("no image")
    out = tmp_path / "out.ngr"
    assert main(["trace", str(bad), str(good), "-o", str(out)]) == 1
    assert main(["trace", str(bad), "-o", str(out)]) == 1
    assert ngr.load(out).symbols == ("flag",)


def test_the_users_files_are_spared(tmp_path: Path) -> None:
    traced(tmp_path, flag=drawn(FLAG))
    traced(tmp_path, flag=drawn(HOUSE))
    image, out, overlay = (tmp_path / name for name in ("flag.png", "out.ngr", "out.trace.svg"))
    overlay.write_text(overlay.read_text().replace("white", "ivory"))
    out.write_text("# mine")
    before = [path.read_bytes() for path in (image, out, overlay)]
    assert main(["trace", str(image), "-o", str(out)]) == main(["trace", str(image), "-o", str(image)]) == 1
    assert [path.read_bytes() for path in (image, out, overlay)] == before


@pytest.mark.parametrize(
    ("stem", "name"),
    [
        ("my house (2)", "my_house_2"),
        ("3-way", "figure_3_way"),
        ("line", "line_figure"),
        ("__", "figure"),
        ("दीप", "दीप"),
        ("a", "a_2"),
    ],
)
def test_a_stem_becomes_a_valid_name(stem: str, name: str) -> None:
    assert symbol_name(stem, ["a"]) == name
