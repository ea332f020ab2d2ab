import json
from functools import cache

import pytest

import grammarlang as ngr


@cache
def load(grammar):
    return ngr.load(grammar)


@pytest.fixture
def find():
    """The objects of a complete result, as its file holds them: `find("std.table", image)`."""

    def objects(grammar, image):
        result = json.loads(load(grammar).find(image).as_json())
        assert result["complete"]
        return result["objects"]

    return objects
