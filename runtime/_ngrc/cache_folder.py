"""Where what is slow to make is kept between runs."""

from __future__ import annotations

from pathlib import Path

from platformdirs import user_cache_path


def cache_folder() -> Path:
    """The user's own, which follows `XDG_CACHE_HOME`. It may not exist, and may not be writable.

    Raises RuntimeError for a user with no home.
    """
    folder = user_cache_path("ngrc", appauthor=False)
    if not folder.is_absolute():  # `~` was left as it is, and would be made in the working folder
        raise RuntimeError("the user has no cache folder")
    return folder
