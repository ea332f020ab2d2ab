import json
import random
from pathlib import Path

import pytest

import grammarlang as ngr

# Files like this one are out there. Never write it again.
VERSION_1 = Path(__file__).with_name("result-version-1.json")


def test_a_result_of_version_1_opens():
    result = ngr.load_result(VERSION_1)
    assert (result.image, result.size, result.complete) == ("a.png", (240, 200), True)
    (hut,) = result.objects
    assert [part.label for part in hut.parts()] == [*(f"wall[{n}]" for n in range(4)), "roof[0]", "roof[1]"]
    assert hut.bbox == pytest.approx((50, 35, 150, 160), abs=3)
    assert len(hut.faces()) == 2
    stored = json.loads(VERSION_1.read_text()) | {"names": None}
    for line in stored["objects"][0]["lines"]:
        line["gaps"] = line["absent"] = []
        line["style"] = "solid"
    stored["objects"][0] |= {"texts": [], "left_over": []}
    assert json.loads(result.as_json()) == stored


def test_texts_are_stored_and_drawn_and_come_in_reading_order_on_a_page_that_is_upside_down(tmp_path):
    data = json.loads(VERSION_1.read_text())
    (hut,) = data["objects"]
    hut["texts"] = []
    for words, x, y in [("third", 140, 110), ("<b>", 100, 141), ("first", 140, 140)]:
        corners = [[x, y], [x - 30, y], [x - 30, y - 10], [x, y - 10]]
        hut["texts"].append({"symbol": words, "text": words, "confidence": 0.5, "corners": corners})
        hut["parts"].append(hut["parts"][0] | {"name": "sign", "symbol": words, "parts": []})
    (tmp_path / "a.json").write_text(json.dumps(data))
    result = ngr.load_result(tmp_path / "a.json")
    assert [text.text for text in result.best.texts] == ["first", "<b>", "third"]
    assert result.best.parts("sign")[0].texts[0].bbox == (110, 100, 140, 110)
    assert "&lt;b&gt; (50%)" in result.as_svg()
    result.save(tmp_path / "b.json")
    assert ngr.load_result(tmp_path / "b.json") == result


def test_any_name_may_be_asked_of_a_result_that_does_not_list_its_grammars_names():
    result = ngr.load_result(VERSION_1)
    assert (result.of("hutt"), result.best.parts("wlal")) == ([], [])


def test_a_parse_opens_however_deep_json_can_hold_it(tmp_path):
    data = json.loads(VERSION_1.read_text())
    (hut,) = data["objects"]
    for depth in range(400):
        hut["parts"] = [hut["parts"][0] | {"symbol": f"inner#{depth}", "parts": hut["parts"]}]
    (tmp_path / "a.json").write_text(json.dumps(data))
    assert len(ngr.load_result(tmp_path / "a.json").best.lines) == 6


def test_a_result_opens_as_an_editor_saves_it_and_with_keys_to_come(tmp_path):
    text = json.dumps(json.loads(VERSION_1.read_text(), parse_int=float) | {"new": 1}, indent="\t")
    (tmp_path / "a.json").write_text(text, "utf-8-sig", newline="\r\n")
    assert ngr.load_result(tmp_path / "a.json") == ngr.load_result(VERSION_1)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda text: text[: len(text) // 2], "is cut short"),
        (lambda text: text[:-3], "is cut short"),
        (lambda text: "", "is empty"),
        (lambda text: "<svg/>", "is not valid JSON"),
        (lambda text: "[]", "is not a result"),
        (lambda text: text.replace("ngr-result", "ngr-grammar"), "is not a result"),
        (lambda text: text.replace('"version": 1', '"version": 2'), "is a result of version 2.*upgrade"),
        (lambda text: text.replace('"lines"', '"lanes"'), "is a damaged result: `lines` is missing"),
        (lambda text: text.replace('"wall"', "null"), r".*`name` is not a string, in `objects.0..parts.0.`"),
        (lambda text: text.replace("[240, 200]", "[240]"), ".*`size` has the wrong number of entries"),
    ],
)
def test_a_file_that_cannot_be_read_says_why(tmp_path, change, cause):
    (tmp_path / "a.json").write_text(change(VERSION_1.read_text()))
    with pytest.raises(ngr.UserError, match=f"a.json: {cause}"):
        ngr.load_result(tmp_path / "a.json")


def test_a_damaged_result_is_refused_or_else_usable(tmp_path):
    refused = 0
    for seed in range(300):
        rng = random.Random(seed)
        holder = data = json.loads(VERSION_1.read_text())
        key = rng.choice([*data, *["objects"] * 12, *["pattern"] * 4])
        while holder[key] and isinstance(holder[key], dict | list) and rng.random() < 0.85:
            holder = holder[key]
            key = rng.choice(list(holder) if isinstance(holder, dict) else range(len(holder)))
        holder[key] = rng.choice([None, True, -1, 10**400, float("nan"), "x", [], [[]], {}])
        (tmp_path / "a.json").write_text(json.dumps(data))
        try:
            result = ngr.load_result(tmp_path / "a.json")
        except ngr.UserError:
            refused += 1
        else:
            assert json.loads(result.as_json())["version"] == 1
            assert result.as_svg().startswith("<svg")
    assert refused > 150
