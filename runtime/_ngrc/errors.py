"""The errors that are the input's fault, and not the program's."""

from __future__ import annotations

import re

# Controls, marks that reorder text, the stand-ins for a file name's undecodable bytes, and XML's two holes.
_UNPRINTABLE = re.compile(
    r"[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]"
)


class UserError(Exception):
    """Bad input. The message names the file and the cause, and `ngrc` prints it with no traceback."""


class UsageError(UserError):
    """A wrong call of a command, which exits with 2."""


def printable(text: object) -> str:
    """One line that a terminal or an XML reader takes as plain text, with the rest spelled as escapes."""
    return _UNPRINTABLE.sub(lambda found: ascii(found[0])[1:-1], str(text))


def cause_of(error: BaseException) -> str:
    """An error's own words, without the number and path that `OSError` adds."""
    if isinstance(error, OSError) and error.strerror:
        return error.strerror[0].lower() + error.strerror[1:]
    return str(error) or type(error).__name__
