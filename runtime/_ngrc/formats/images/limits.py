"""What any file must keep to, whatever its format."""

from __future__ import annotations

from _ngrc.errors import UserError

PIXEL_LIMIT = 80_000_000  # an A3 page at 600 dpi has 70 million


def check_size(width: int, height: int, name: str) -> None:
    if width * height > PIXEL_LIMIT:
        raise UserError(f"{name}: has {width} x {height} pixels, and the limit is {PIXEL_LIMIT:,} in all")
    if not width * height:
        raise UserError(f"{name}: has no pixels")


def check_page(number: int, count: int, name: str) -> None:
    if not 1 <= number <= count:
        raise UserError(f"{name}: no such page, as the file has {count}")
