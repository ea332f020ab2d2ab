"""A lone SVG says in its last line what it was made from, so that the working folder needs no record."""

from __future__ import annotations

import os
import re
from pathlib import Path

from _ngrc.errors import UserError
from _ngrc.formats.files import file_digest
from _ngrc.formats.images import Page
from grammarlang.batch.names import result_names
from grammarlang.batch.ownership import NOT_OURS, digest_of, source_of

_STAMPED = re.compile(rb"(.*)<!-- ngrc picture (\w+) place (\w+) image (\w*) -->\n", re.DOTALL)


def stamped(svg: str, image: Path) -> bytes:
    picture = svg.encode()
    stamp = f"picture {digest_of(picture)} place {_place(image)} image {file_digest(image) or ''}"
    return picture + f"<!-- ngrc {stamp} -->\n".encode()


def own_picture(image: Path, suffix: str) -> Path:
    """The image's stem with the suffix, or more of its path where another image's picture has that name."""
    page, others = Page(image), dict[str, Page]()
    while True:
        (stem,) = result_names([page], others=others)
        path = Path(stem + suffix)
        if not os.path.lexists(path):
            return path
        if (found := _stamp_of(path)) is None:
            raise UserError(f"{path}: {NOT_OURS}, and would be overwritten; move it, or name a file with -o")
        if found[3].decode() == _place(image) or found[4].decode() == file_digest(image):
            return path
        others[stem] = Page(Path(os.sep, image.name))


def is_ours(path: Path) -> bool:
    """Whether it is a picture that ngrc wrote, and that nobody has edited."""
    return _stamp_of(path) is not None


def _stamp_of(path: Path) -> re.Match[bytes] | None:
    found = _STAMPED.fullmatch(path.read_bytes()) if os.path.isfile(path) else None
    return found if found and digest_of(found[1]) == found[2].decode() else None


def _place(image: Path) -> str:
    """A digest, since a picture that is passed on should not tell of its author's folders."""
    return digest_of(os.fsencode(source_of(image)))
