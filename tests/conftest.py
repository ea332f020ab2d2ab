import os
from pathlib import Path

import attrs
import pytest

from grammarlang.cli import main


@pytest.fixture(scope="session")
def shared():
    """The folder beside the checkout that holds the oracle, the scorers and other people's images."""
    folder = Path(os.environ.get("NGRC_SHARED") or Path(__file__).resolve().parents[2] / "shared")
    if not (folder / "oracle").is_dir():
        pytest.skip("needs the outside material in ../shared")
    return folder


@attrs.frozen
class Call:
    status: int
    out: str
    err: str


@pytest.fixture
def ngrc(capsys):
    """Calls the command line in this process: `ngrc("check", path).status`."""

    def call(*words):
        try:
            status = main([str(word) for word in words])
        except SystemExit as stop:
            status = stop.code
        return Call(status, *capsys.readouterr())

    return call
