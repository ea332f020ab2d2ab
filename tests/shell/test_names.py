import random
from pathlib import Path

import pytest

from _ngrc.formats.images import Page
from grammarlang.batch.names import result_names


@pytest.mark.parametrize(
    ("paths", "names"),
    [
        ("a.png x/b.v2.jpg", "a b.v2"),
        ("a.png a.jpg b.png", "a.png a.jpg b"),
        ("x/a.png y/a.png", "x-a y-a"),
        ("x/a.png x/a.jpg y/a.png", "x-a a.jpg y-a"),
        ("p/x/a.png q/x/a.png", "p-x-a q-x-a"),
        ("a.png A.jpg", "a.png A.jpg"),
        ("a.png a.jpg a.jpg.tif", "a.png scans-a a.jpg.tif"),
    ],
)
def test_a_name_keeps_just_enough_to_differ(paths, names):
    assert result_names([Page(Path("/scans", path)) for path in paths.split()]) == names.split()


def test_names_from_earlier_runs_stay_taken():
    may, june, odd = (Page(Path(path)) for path in ("/may/a.png", "/june/a.png", "/x/june-a.png"))
    assert result_names([june, may], kept={1: "a"}) == ["june-a", "a"]
    assert result_names([odd], others={"a": may, "JUNE-A": Page(Path("/b.png"))}) == ["june-a.png"]
    assert result_names([may], others={"a": may}) == ["a.png"]


def test_pages_are_numbered():
    assert result_names([Page(Path("a.tif"), 1), Page(Path("a.tif"), 2)]) == ["a-page1", "a-page2"]


def test_names_differ_on_any_file_system_and_fit_it():
    rng = random.Random(0)
    words = ["a", "A", "a-a", "a.png", "a-page1", "é", "e\u0301", "長" * 80]
    for _ in range(100):
        pages = {
            Page(
                Path(*rng.choices(words, k=rng.randint(0, 2)), rng.choice(words) + ".png"),
                rng.choice([None, 1]),
            )
            for _ in range(30)
        }
        names = result_names(list(pages))
        assert len({name.lower().replace("e\u0301", "é") for name in names}) == len(pages)
        assert all(len(name.encode()) < 225 and "/" not in name for name in names)
