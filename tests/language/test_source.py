"""Which encoding a grammar's file is taken to have."""

import pytest

from grammarlang.source import decode, encode_like


@pytest.mark.parametrize("text", ["Ω", "é", "# 5°", "symbol Ωmega { node ghost: dummy }\n", "漢", ""])
def test_valid_utf_8_is_utf_8_however_short(text):
    assert decode(text.encode()) == text
    assert encode_like(text.encode(), "Ω") == "Ω".encode()


@pytest.mark.parametrize("encoding", ["utf_8_sig", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252"])
@pytest.mark.parametrize("text", ["import std.line\n", "import std.line  # café, at 5°\n"])
def test_other_encodings_are_still_told(text, encoding):
    assert decode(text.encode(encoding)) == text
