import json
from functools import cache

import pytest

import grammarlang as ngr


@cache
def load(grammar):
    return ngr.load(grammar)


@pytest.fixture
def find(tmp_path):
    """The objects of a complete result, as its file holds them: `find("std.table", image)`."""

    def objects(grammar, image):
        load(str(grammar)).find(image).save(tmp_path / "result.json")
        result = json.loads((tmp_path / "result.json").read_bytes())
        assert result["complete"]
        return result["objects"]

    return objects
