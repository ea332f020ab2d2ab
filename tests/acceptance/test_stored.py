"""Stored grammars and results with text, curves, connectors and data. Never write these files again."""

import gzip
import json
from pathlib import Path

import pytest

import grammarlang as ngr

ROOT = Path(__file__).parents[2]
IMAGES = {
    "table": "examples/table.jpg",
    "flowchart": "examples/flowchart.png",
    "molecule": "docs/molecule.png",
}


def unpacked(name, folder):
    path = folder / f"{name}.json"
    path.write_bytes(gzip.decompress((Path(__file__).with_name("stored") / f"{name}.json.gz").read_bytes()))
    return path


def gist(figure):
    data = figure.data
    return data.get("smiles") or sorted(each["text"] or "" for each in data.get("cells") or data["nodes"])


@pytest.mark.parametrize("name", IMAGES)
def test_a_stored_result_opens_whole(name, tmp_path):
    path = unpacked(f"{name}-result", tmp_path)
    assert json.loads(ngr.load_result(path).as_json()) == json.loads(path.read_text())


@pytest.mark.parametrize("name", IMAGES)
def test_a_stored_grammar_still_reads_its_image(name, tmp_path):
    (found,) = ngr.load(unpacked(f"{name}-grammar", tmp_path)).find(ROOT / IMAGES[name]).objects
    assert gist(found) == gist(ngr.load_result(unpacked(f"{name}-result", tmp_path)).best)
