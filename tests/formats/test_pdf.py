"""A page is read as a viewer shows it, and a scan loses none of its pixels."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import grammarlang as ngr
from _ngrc.errors import UserError
from _ngrc.finder import Search
from _ngrc.formats.images import Page, pages_of, read_grey
from grammarlang.precompiled import load_with_digest
from tests.formats.pdfs import form, pdf, picture

SCAN = np.full((600, 1200), 255)  # 600 dpi on a page of two inches by one
SCAN[100:104, 100:1000] = SCAN[100:500, 700:704] = 0
BACKGROUND = picture(np.full((32, 32), 240))
RULES = "".join(f"{x} 12 m {x} 60 l S " for x in (12, 52, 92, 132)) + "".join(
    f"12 {y} m 132 {y} l S " for y in (12, 36, 60)
)
WORDS = "BT /F 40 Tf 10 20 Td (HELL) Tj ET"


def filling(number):
    return f"q 144 0 0 72 0 0 cm /X{number} Do Q "


@pytest.fixture
def saved(tmp_path):
    def save(data):
        (tmp_path / "a.pdf").write_bytes(data)
        return tmp_path / "a.pdf"

    return save


@pytest.mark.parametrize(
    "data",
    [
        pdf(filling(0) + RULES, BACKGROUND),
        pdf(filling(0) + "/X1 Do", BACKGROUND, form(RULES)),
        pdf("/X2 Do", BACKGROUND, form(RULES), form(filling(0) + "/X1 Do")),
        pdf(filling(0) + WORDS, BACKGROUND),
        pdf(
            filling(0),
            BACKGROUND,
            form(RULES),
            page="/Annots[<</Subtype/Stamp/Rect[-9999 -9999 9999 9999]/AP<</N 7 0 R>>>>]",
        ),
        pdf(RULES + "q 9 0 0 9 0 0 cm /X0 Do Q", picture(SCAN)),
    ],
    ids=["paths", "form", "nested forms", "text", "annotation", "logo"],
)
def test_a_background_or_a_logo_does_not_set_the_resolution_of_a_drawing(saved, data):
    grey = read_grey(saved(data))
    assert grey.shape == (200, 400)
    assert (grey < 0.5).sum() > 1000


SCANS = {
    "plain": (pdf(filling(0), picture(SCAN)), SCAN),
    "after other bytes": (b"\r\n" + pdf(filling(0), picture(SCAN)), SCAN),
    "cropped": (pdf(filling(0), picture(SCAN), page="/CropBox[36 36 108 72]"), SCAN[:300, 300:900]),
    "turned": (pdf(filling(0), picture(SCAN), page="/Rotate 90"), np.rot90(SCAN, -1)),
    "in a form": (pdf("/X1 Do", picture(SCAN), form(filling(0))), SCAN),
    "in scaled forms": (
        pdf(
            "2 0 0 2 0 0 cm /X2 Do",
            picture(SCAN),
            form(filling(0), ".25 0 0 .25 0 0"),
            form("2 0 0 2 0 0 cm /X1 Do"),
        ),
        SCAN,
    ),
    "with margins": (
        pdf(filling(0), picture(SCAN), size=(216, 72)),
        np.pad(SCAN, [(0, 0), (0, 600)], "edge"),
    ),
    "over a background": (pdf(filling(0) + filling(1), BACKGROUND, picture(SCAN)), SCAN),
    "over a white box": (pdf("1 g 0 0 144 72 re f " + filling(0), picture(SCAN)), SCAN),
    "in strips": (
        pdf(
            "".join(f"q 144 0 0 12 0 {60 - 12 * n} cm /X{n} Do Q " for n in range(6)),
            *map(picture, np.split(SCAN, 6)),
        ),
        SCAN,
    ),
    "coarse, with hidden text": (pdf(filling(0) + "3 Tr " + WORDS, picture(SCAN[::4, ::4])), SCAN[::4, ::4]),
    "of a fax": (pdf(filling(0), picture(SCAN[::2])), SCAN),
}


@pytest.mark.parametrize("name", SCANS)
def test_a_scan_keeps_its_resolution(saved, name):
    data, pixels = SCANS[name]
    grey = read_grey(saved(data))
    assert grey.shape == pixels.shape
    assert ((grey < 0.5) != (pixels < 128)).sum() < 0.1 * (pixels < 128).sum()


@pytest.mark.parametrize(
    ("password", "cause"), [(None, "none was given"), ("guess", "the one given is wrong")]
)
def test_a_locked_file_says_what_it_needs(saved, password, cause):
    with pytest.raises(UserError, match=f"a.pdf: is locked by a password, and {cause}$"):
        read_grey(saved(pdf(RULES, password="sesame")), password)


@pytest.mark.parametrize("locked_by", ["sesame", "", None])
def test_a_password_opens_its_file_and_is_no_obstacle_to_others(saved, locked_by):
    plain = read_grey(saved(pdf(RULES)))
    path = saved(pdf(RULES, password=locked_by))
    assert pages_of([path], "sesame") == [Page(path)]
    assert np.array_equal(read_grey(path, "sesame"), plain)


def test_a_password_is_never_shown(saved):
    result = ngr.load("std.table").find(saved(pdf(RULES, password="sesame")), password="sesame")
    assert len(result.best.faces()) == 6
    search = Search(*load_with_digest("std.line"), (), password="sesame")
    assert "sesame" not in result.as_json() + result.as_svg() + repr(result) + repr(search)


def test_many_threads_may_read_at_once(saved):
    path = saved(pdf(filling(0) + RULES + WORDS, BACKGROUND))
    alone = read_grey(path)
    with ThreadPoolExecutor(8) as pool:
        assert all(pool.map(lambda _: np.array_equal(read_grey(path), alone), range(200)))
