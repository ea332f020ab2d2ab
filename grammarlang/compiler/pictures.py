"""Pictures as templates: from a file, or from the `data:` address with which the core form carries one."""

from __future__ import annotations

import base64
import io

import numpy as np
from PIL import Image

from _ngrc.errors import UserError
from _ngrc.formats.images import png_of, read_grey
from _ngrc.model.grammar import Template
from grammarlang import limits
from grammarlang.compiler.modules import beside
from grammarlang.diagnostics import mistake
from grammarlang.source import Unreadable, require_plain_file
from grammarlang.syntax import tree as t

_INLINE = "data:image/png;base64,"
_LEAST_CONTRAST = 0.1


def read_picture(name: t.Word) -> Template:
    path, is_inline = beside(name.span, name.text), name.text.startswith(_INLINE)
    title = "this picture" if is_inline else f"the picture `{name.text}`"
    try:
        if is_inline:
            grey = read_grey(
                Image.open(io.BytesIO(base64.b64decode(name.text[len(_INLINE) :])), formats=["PNG"])
            )
        else:
            require_plain_file(path)
            grey = read_grey(path)
    except (Unreadable, UserError, ValueError, OSError, Image.DecompressionBombError) as error:
        if is_inline:
            raise mistake("unreadable", "this picture is no PNG in base 64", name.span) from error
        cause = str(error).removeprefix(f"{path}: ").removeprefix("cannot read it: ")
        hint = "A picture's name is relative to the grammar's file."
        raise mistake("unreadable", f"cannot use {title}: {cause}", name.span, hint=hint) from error
    if max(grey.shape) > limits.PICTURE_SIDE:
        message = f"a picture may be {limits.PICTURE_SIDE} pixels wide and high at most"
        raise mistake("limit", message, name.span, f"this is {grey.shape[1]} by {grey.shape[0]}")
    darkest, lightest = float(grey.min()), float(grey.max())
    if lightest - darkest < _LEAST_CONTRAST:
        raise mistake("empty", f"{title} is blank", name.span, hint="Draw it in dark ink on white.")
    ink = np.rint(255 * (lightest - grey) / (lightest - darkest)).astype(int)
    return Template("picture", tuple(map(tuple, ink.tolist())))


def inline_picture(template: Template) -> str:
    png = png_of(Image.fromarray(255 - np.array(template.ink, dtype=np.uint8)))
    return _INLINE + base64.b64encode(png).decode("ascii")
