"""Files and arrays from cameras, faxes and scientific programs give the clean image's levels."""

import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image, ImageDraw, PngImagePlugin

import grammarlang as ngr
from _ngrc.errors import UserError
from _ngrc.formats.images import backdrop_of, pages_of, read_grey, read_with_original

DRAWING = Image.new("L", (120, 80), 255)
ImageDraw.Draw(DRAWING).line([(10, 11), (100, 11), (100, 60), (60, 40)], fill=0, width=4)
CLEAN = np.asarray(DRAWING) / 255
INK = CLEAN < 0.5
TWELVE_BITS = (CLEAN * 4095).astype(np.uint16)
COLOUR = np.dstack([TWELVE_BITS] * 3)
IN_ALPHA = np.dstack([0 * COLOUR, INK * np.uint16(65535)])
NOISE = np.random.default_rng(0).normal(0, 1, CLEAN.shape)

TIFFS = {
    "12 bits in 16": (COLOUR, {"photometric": "rgb"}),
    "planar": (np.moveaxis(COLOUR, 2, 0), {"photometric": "rgb", "planarconfig": "separate"}),
    "planar bytes": (np.stack([np.asarray(DRAWING)] * 3), {"photometric": "rgb", "planarconfig": "separate"}),
    "tiled": (COLOUR, {"photometric": "rgb", "tile": (32, 32), "compression": "lzw", "predictor": True}),
    "alpha": (IN_ALPHA, {"photometric": "rgb", "extrasamples": ["unassalpha"]}),
    "spare channel": (np.dstack([COLOUR, TWELVE_BITS[::-1]]), {"photometric": "rgb", "extrasamples": [0]}),
    "cmyk": (IN_ALPHA, {"photometric": "separated"}),
    "white is zero": (INK * np.uint16(65535), {"photometric": "miniswhite"}),
    "white is zero in bytes": (INK * np.uint8(255), {"photometric": "miniswhite"}),
    "big-endian float": (CLEAN.astype(np.float32), {"byteorder": ">", "compression": "zlib"}),
    "big-endian and big": (np.asarray(DRAWING), {"byteorder": ">", "bigtiff": True}),
    "half floats": (CLEAN.astype(np.float16), {}),
    "double floats": (CLEAN, {}),
    "colour floats": (np.dstack([CLEAN] * 3), {"photometric": "rgb"}),
    "signed": (TWELVE_BITS.astype(np.int16) - 2048, {}),
    "32 bits": (CLEAN.astype(np.uint32) * np.uint32(2**32 - 1), {}),
    "turned": (np.rot90(COLOUR), {"photometric": "rgb", "extratags": [(274, "H", 1, 6)]}),
}


@pytest.mark.parametrize("name", TIFFS)
def test_a_tiff_of_any_numbers(tmp_path, name):
    pixels, options = TIFFS[name]
    tifffile.imwrite(tmp_path / "a.tif", pixels, **options)
    grey, original = read_with_original(tmp_path / "a.tif")
    np.testing.assert_allclose(grey, CLEAN, atol=1e-6)
    assert backdrop_of(grey, original).startswith(b"\xff\xd8")


@pytest.mark.parametrize("compression", ["jpeg", "tiff_lzw", "packbits", "tiff_adobe_deflate"])
@pytest.mark.parametrize("mode", ["L", "RGB", "YCbCr", "CMYK"])
def test_a_tiff_of_bytes_in_any_code(tmp_path, mode, compression):
    DRAWING.convert(mode).save(tmp_path / "a.tif", compression=compression)
    assert np.array_equal(read_grey(tmp_path / "a.tif") < 0.5, INK)


@pytest.mark.parametrize("pixels", [np.asarray(DRAWING), ~INK, CLEAN])
def test_a_mask_or_a_thumbnail_is_no_page(tmp_path, pixels):
    with tifffile.TiffWriter(tmp_path / "a.tif") as tiff:
        for page in (pixels, pixels[::-1]):
            tiff.write(page, photometric="minisblack", metadata=None)
            tiff.write(np.ones_like(INK), photometric="mask", subfiletype=4, metadata=None)
            tiff.write(page[::4, ::4], subfiletype=1, metadata=None)
    np.testing.assert_allclose([read_grey(page) for page in pages_of([tmp_path])], [CLEAN, CLEAN[::-1]])


DEEP = {
    "colour.png": imagecodecs.png_encode(COLOUR),
    "alpha.png": imagecodecs.png_encode(IN_ALPHA),
    "grey_alpha.png": imagecodecs.png_encode(np.dstack([TWELVE_BITS, np.full_like(TWELVE_BITS, 65535)])),
    "colour.ppm": b"P6 120 80 65535\n" + COLOUR.astype(">u2").tobytes(),
}


@pytest.mark.parametrize("name", DEEP)
def test_deep_colour_keeps_its_low_byte_and_may_not_be_cut_short(tmp_path, name):
    (tmp_path / name).write_bytes(DEEP[name])
    np.testing.assert_allclose(read_grey(tmp_path / name), CLEAN, atol=1e-6)
    (tmp_path / name).write_bytes(DEEP[name][:-80])
    with pytest.raises(UserError, match=f"{name}: is cut short"):
        read_grey(tmp_path / name)


@pytest.mark.parametrize("keyword", ["Comment", "XML:com.adobe.xmp"])
@pytest.mark.parametrize("add", [PngImagePlugin.PngInfo.add_text, PngImagePlugin.PngInfo.add_itxt])
def test_a_png_may_hold_much_text(tmp_path, keyword, add):
    notes, exif = PngImagePlugin.PngInfo(), Image.Exif()
    add(notes, keyword, "words " * 400_000, zip=True)
    exif[274] = 3
    DRAWING.rotate(180).save(tmp_path / "a.png", pnginfo=notes, exif=exif, icc_profile=bytes(2_000_000))
    np.testing.assert_allclose(read_grey(tmp_path / "a.png"), CLEAN)


@pytest.mark.parametrize("is_turned", [False, True])
@pytest.mark.parametrize(("name", "mode"), [("a.tif", "1"), ("a.tif", "L"), ("a.png", "P"), ("a.jpg", "RGB")])
def test_a_fax_is_stretched_to_square_pixels(tmp_path, name, mode, is_turned):
    squashed, dpi, exif = Image.fromarray(np.asarray(DRAWING)[::2]).convert(mode), (200, 100), Image.Exif()
    if is_turned:
        squashed, dpi, exif[274] = squashed.transpose(Image.Transpose.ROTATE_90), (100, 200), 6
    squashed.save(tmp_path / name, dpi=dpi, exif=exif)
    with Image.open(tmp_path / name) as opened:
        for source in (tmp_path / name, opened, opened):
            grey, original = read_with_original(source)
            assert original.size == DRAWING.size
            assert ((grey < 0.5) != INK).sum() < 0.1 * INK.sum()


def test_an_image_that_its_user_has_resized_is_not_stretched_again(tmp_path):
    DRAWING.resize((120, 40)).save(tmp_path / "a.tif", dpi=(204, 98))
    with Image.open(tmp_path / "a.tif") as fax:
        assert read_grey(fax.resize((120, 83))).shape == read_grey(fax).shape == (83, 120)


@pytest.mark.parametrize("dpi", [(300, 299), (300, 1)])
def test_resolutions_that_are_rounded_or_absurd_stretch_nothing(tmp_path, dpi):
    DRAWING.save(tmp_path / "a.png", dpi=dpi)
    assert read_grey(tmp_path / "a.png").shape == CLEAN.shape


def spotted(pixels, *values):
    pixels = pixels.copy()
    for number, value in enumerate(values):
        pixels[70 + 6 * (number // 20), 6 * (number % 20)] = value
    return pixels


ARRAYS = {
    "hot": spotted(CLEAN, 1e6),
    "dead": spotted(CLEAN + 0.02 * NOISE, -9999),
    "of many sizes": spotted(CLEAN, 255, -1e9, 1e30, 1e300),
    "many hot": spotted(TWELVE_BITS // 4, *[65535] * 40),
    "hot in colour": spotted(COLOUR, 65535),
    "hot in a mask": spotted((~INK).astype(np.uint8), 255),
    "masked": np.ma.masked_less(np.where(np.arange(120) < 8, -9999, CLEAN), 0),
    "0 and 2": (2 * CLEAN).astype(np.uint8),
    "0 and 2 in colour": np.dstack([2 * CLEAN] * 3).astype(np.uint8),
    "254 and 255": (254 + CLEAN).astype(np.uint8),
    "1000 and 1001": (1000 + CLEAN).astype(int),
    "tiny": 1e-6 * CLEAN,
    "on a pedestal": spotted((30000 + 500 * CLEAN + 20 * NOISE).astype(np.uint16), 0),
}


@pytest.mark.parametrize("name", ARRAYS)
def test_an_array_on_any_scale_keeps_its_ink(name):
    grey = read_grey(ARRAYS[name])[:70]
    assert grey[~INK[:70]].min() - grey[INK[:70]].max() > 0.4


@pytest.mark.parametrize("name", ["hot", "0 and 2", "on a pedestal"])
def test_its_lines_are_then_found(name):
    assert len(ngr.load("std.line").find(ARRAYS[name]).objects) == 3


@pytest.mark.parametrize("dots", [np.s_[40, 10:110], np.s_[40, 10:110:3]])
def test_rare_ink_is_no_outlier(dots):
    pixels = 0.9 + 0.005 * NOISE
    pixels[dots] = 0.1
    assert np.ptp(read_grey(pixels)) > 0.75


def test_the_ripple_on_a_blank_page_is_not_made_into_ink():
    assert np.ptp(read_grey(np.rint(250 + NOISE) / 255)) < 0.05
