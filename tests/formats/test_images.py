import io
import json
import struct
import zlib

import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageOps

from _ngrc.errors import UserError
from _ngrc.formats.images import Page, backdrop_of, pages_of, read_grey, read_with_original


def drawing(shift=0):
    """Black on white, with no symmetry."""
    image = Image.new("L", (120, 80), 255)
    ImageDraw.Draw(image).line([(10 + shift, 10), (100, 10), (100, 60), (60, 40)], fill=0, width=3)
    return image


CLEAN = np.asarray(drawing()) / 255
INK = CLEAN < 0.5


def coloured(ink, paper):
    return ImageOps.colorize(drawing(), ink, paper)


def in_alpha(colour):
    image = Image.new("RGBA", drawing().size, colour)
    image.putalpha(ImageOps.invert(drawing()))
    return image


def ink_of(grey):
    """Whichever side of the middle level is the rarer."""
    assert grey.dtype == np.float32
    assert grey.max() - grey.min() > 0.25
    dark = grey < (grey.min() + grey.max()) / 2
    return dark if dark.mean() < 0.5 else ~dark


LOSSLESS = {
    "grey.png": drawing(),
    "GREY.PNG": drawing(),
    "bits.png": drawing().convert("1"),
    "palette.png": drawing().convert("RGB").quantize(4),
    "rgb.png": drawing().convert("RGB"),
    "opaque.png": drawing().convert("RGBA"),
    "alpha.png": in_alpha("black"),
    "white_alpha.png": in_alpha("white"),
    "grey_alpha.png": in_alpha("black").convert("LA"),
    "deep.png": Image.fromarray((CLEAN * 65535).astype(np.uint16)),
    "twelve_bits.tif": Image.fromarray((CLEAN * 4095).astype(np.uint16)),
    "whole.tif": Image.fromarray((CLEAN * 255).astype(np.int32)),
    "float.tif": Image.fromarray(CLEAN.astype(np.float32)),
    "float_to_255.tif": Image.fromarray(CLEAN.astype(np.float32) * 255),
    "cmyk.tif": drawing().convert("CMYK"),
    "bits.tif": drawing().convert("1"),
    "rgb.bmp": drawing().convert("RGB"),
    "grey.gif": drawing(),
    "bits.pbm": drawing().convert("1"),
    "grey.pgm": drawing(),
    "deep.pgm": Image.fromarray((CLEAN * 65535).astype(np.int32)),
    "rgb.ppm": drawing().convert("RGB"),
    "alpha.webp": in_alpha("black"),
}


@pytest.mark.parametrize("name", LOSSLESS)
def test_each_lossless_form_gives_the_clean_levels(tmp_path, name):
    LOSSLESS[name].save(tmp_path / name, **({"lossless": True} if name.endswith("webp") else {}))
    np.testing.assert_allclose(read_grey(tmp_path / name), CLEAN, atol=1e-6)


@pytest.mark.parametrize(
    ("name", "mode"), [("a.jpg", "L"), ("a.jpg", "RGB"), ("a.jpg", "CMYK"), ("a.webp", "RGB")]
)
def test_each_lossy_form_gives_the_same_ink(tmp_path, name, mode):
    drawing().convert(mode).save(tmp_path / name, quality=90)
    assert np.array_equal(read_grey(tmp_path / name) < 0.5, INK)


def test_a_wrong_suffix_does_not_matter(tmp_path):
    drawing().save(tmp_path / "a.jpg", "PNG")
    np.testing.assert_allclose(read_grey(tmp_path / "a.jpg"), CLEAN)


@pytest.mark.parametrize(
    ("ink", "paper"),
    [
        ("blue", "lightyellow"),
        ("yellow", "white"),
        ("blue", "black"),
        ("red", (0, 130, 0)),
        ("cyan", "white"),
        ("white", "navy"),
    ],
)
def test_coloured_ink_on_tinted_paper_keeps_its_contrast(ink, paper):
    assert np.array_equal(ink_of(read_grey(coloured(ink, paper))), INK)


def test_a_transparent_colour_is_paper(tmp_path):
    image = Image.fromarray(INK.astype(np.uint8)).convert("P")
    image.putpalette([0, 0, 0, 0, 0, 0])
    image.save(tmp_path / "a.png", transparency=0)
    np.testing.assert_allclose(read_grey(tmp_path / "a.png"), CLEAN)


def test_a_sheet_with_a_transparent_margin_has_no_outline():
    sheet = Image.new("RGBA", (160, 120), (0, 0, 0, 0))
    sheet.paste(coloured("black", (200, 200, 200)), (20, 20))
    assert np.array_equal(ink_of(read_grey(sheet)), np.pad(INK, 20))


@pytest.mark.parametrize("suffix", ["jpg", "png", "tif", "webp"])
@pytest.mark.parametrize("orientation", range(1, 9))
def test_an_image_is_read_as_a_viewer_shows_it(tmp_path, suffix, orientation):
    pixels = np.asarray(drawing())
    stored = [
        *(pixels, pixels[:, ::-1], pixels[::-1, ::-1], pixels[::-1]),
        *(pixels.T, pixels.T[::-1], pixels.T[::-1, ::-1], pixels.T[:, ::-1]),
    ][orientation - 1]
    exif = Image.Exif()
    exif[0x0112] = orientation
    path = tmp_path / f"a.{suffix}"
    Image.fromarray(stored).save(path, exif=exif)
    assert np.array_equal(read_grey(path) < 0.5, INK)
    with Image.open(path) as opened:
        assert np.array_equal(read_grey(opened) < 0.5, INK)


@pytest.mark.parametrize(
    "pixels",
    [
        CLEAN,
        ~INK,
        (~INK).astype(np.uint8),
        CLEAN * 255,
        (CLEAN * 255).astype(np.int64),
        (CLEAN * 65535).astype(">u2"),
        CLEAN[..., None],
        np.dstack([CLEAN] * 3),
        np.asarray(in_alpha("black")),
        np.asfortranarray(CLEAN),
        np.where(np.arange(120) == 0, np.nan, CLEAN),
    ],
)
def test_arrays_give_the_clean_levels_and_are_left_alone(pixels):
    before = pixels.copy()
    np.testing.assert_allclose(read_grey(pixels), CLEAN, atol=1e-6)
    np.testing.assert_array_equal(pixels, before)


@pytest.mark.parametrize(
    ("pixels", "cause"),
    [
        (np.zeros(5), "shape"),
        (np.zeros((3, 50, 50)), "shape"),
        (np.zeros((0, 5)), "no pixels"),
        (np.zeros((5, 5), complex), "complex"),
    ],
)
def test_an_array_that_is_no_image_is_refused(pixels, cause):
    with pytest.raises(UserError, match=cause):
        read_grey(pixels)


@pytest.mark.parametrize("suffix", ["tif", "pdf"])
def test_each_page_is_an_image(tmp_path, suffix):
    path, sheets = tmp_path / f"a.{suffix}", [drawing(shift) for shift in (0, 20, 40)]
    sheets[0].save(path, save_all=True, append_images=sheets[1:])
    pages = pages_of([path])
    assert [page.number for page in pages] == [1, 2, 3]
    for page, sheet in zip(pages, sheets, strict=True):
        assert np.array_equal(read_grey(page) < 0.5, np.asarray(sheet) < 128)
    for number in (0, 4):
        with pytest.raises(UserError, match="no such page, as the file has 3"):
            read_grey(Page(path, number))


def test_a_folder_stands_for_its_images_once_each(tmp_path):
    names = ["a.PNG", "b.jpg", "deep/c.tiff"]
    for name in [*names, ".hidden.png", ".git/d.png"]:
        (tmp_path / name).parent.mkdir(exist_ok=True)
        drawing().save(tmp_path / name)
    (tmp_path / "notes.txt").write_text("no image")
    assert pages_of([tmp_path, tmp_path / "b.jpg"]) == [Page(tmp_path / name) for name in names]


@pytest.mark.parametrize("suffix", ["png", "jpg", "tif", "webp", "bmp", "gif", "pgm", "pdf"])
@pytest.mark.parametrize("share", [0.03, 0.5, 0.9])
def test_a_file_that_is_cut_short_says_so(tmp_path, capfd, suffix, share):
    path = tmp_path / f"a.{suffix}"
    Image.fromarray(np.random.default_rng(0).integers(0, 256, (80, 120), np.uint8)).save(path)
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    with pytest.raises(UserError, match=f"a.{suffix}: is cut short"):
        read_grey(path)
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize("compression", [None, "tiff_lzw"])
def test_a_tiff_that_lacks_its_later_pages_does_not_pass_as_whole(tmp_path, compression):
    path = tmp_path / "a.tif"
    drawing().save(path, save_all=True, append_images=[drawing(9), drawing(18)], compression=compression)
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    with pytest.raises(UserError, match="cut short"):
        for page in pages_of([path]):
            read_grey(page)


@pytest.mark.parametrize(
    ("content", "cause"), [(None, "no such file"), (b"", "is empty"), (b"some words", "is not an image")]
)
def test_what_is_no_image_is_named_with_the_cause(tmp_path, content, cause):
    if content is not None:
        (tmp_path / "a.png").write_bytes(content)
    with pytest.raises(UserError, match=f"a.png: .*{cause}"):
        read_grey(tmp_path / "a.png")


@pytest.mark.parametrize("side", [9000, 60000])
def test_too_many_pixels_are_refused_from_the_header(tmp_path, side):
    file = io.BytesIO()
    drawing().save(file, "PNG")
    data = bytearray(file.getvalue())
    data[16:24] = struct.pack(">II", side, side)
    data[29:33] = struct.pack(">I", zlib.crc32(data[12:29]))
    (tmp_path / "a.png").write_bytes(data)
    with pytest.raises(UserError, match=r"limit (is|of) 80,000,000"):
        read_grey(tmp_path / "a.png")


def test_an_a3_page_at_600_dpi_is_within_the_limit(tmp_path):
    Image.new("1", (7016, 9921), 1).save(tmp_path / "a.tif", compression="group4")
    assert read_grey(tmp_path / "a.tif").shape == (9921, 7016)


def test_a_backdrop_is_small_and_keeps_the_colours():
    backdrop = Image.open(io.BytesIO(backdrop_of(*read_with_original(Image.new("RGB", (4200, 30), "red")))))
    assert backdrop.size == (1400, 10)
    assert backdrop.getpixel((5, 5)) == pytest.approx((255, 0, 0), abs=3)


def test_other_peoples_files_open_upright(shared):
    folder = shared / "real" / "formats"
    for name, truth in json.loads((folder / "truth.json").read_text()).items():
        pages = pages_of([folder / name])
        assert len(pages) == truth["frames"], name
        greys = [read_with_original(page) for page in pages]
        assert list(greys[0][0].shape[::-1]) == truth["upright_size"], name
        for grey, original in greys:
            assert 0 <= grey.min() <= grey.max() <= 1, name
            assert backdrop_of(grey, original).startswith(b"\xff\xd8")


def test_other_peoples_forms_of_one_photograph_agree(shared):
    folder = shared / "real" / "formats"
    clean = read_grey(folder / "hopper.bmp").ravel()
    for name in ["hopper.gif", "hopper.jpg", "hopper.webp", "hopper_8bit.pgm", "hopper_orientation_6.jpg"]:
        assert np.corrcoef(clean, read_grey(folder / name).ravel())[0, 1] > 0.97, name
