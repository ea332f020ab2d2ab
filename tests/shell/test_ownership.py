"""ngrc replaces a file only if it wrote it, for the same purpose and the same input, or if `-o` names it."""

import json
import os
import shutil
from pathlib import Path

import pytest

from _ngrc.errors import UserError
from grammarlang.batch import record as record_module
from grammarlang.batch.record import RECORD, Entry, Record

RUN = ("run", "hut.ngr")
FAILING = 'test "no hut" {\n  stroke (0, 0), (90, 0)\n  expect hut\n}\n'


def files(folder="."):
    return {str(path): path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def results(folder="out"):
    return {path.name: json.loads(path.read_text())["image"] for path in Path(folder).glob("*.json")}


def summary(folder="out"):
    rows = map(json.loads, Path(folder, "summary.jsonl").read_text().splitlines())
    return [(row["image"], row["result"]) for row in rows]


@pytest.fixture
def months(desk, hut):
    for shift, month in enumerate(["may", "june"]):
        os.mkdir(month)
        hut(10 + 10 * shift).save(f"{month}/a.png")


@pytest.mark.parametrize("resume", [[], ["--resume"]])
@pytest.mark.parametrize("name", ["a.json", "a.svg", "summary.jsonl", "index.html"])
def test_a_file_of_the_users_stops_the_run_before_any_work(ngrc, desk, hut, name, resume):
    hut().save("0.png")
    Path(name).write_text('{"mine": true}\n')
    before = files()
    call = ngrc(*RUN, "0.png", "a.png", "--out", ".", "--html", *resume)
    assert (call.status, call.out, files()) == (1, "", before)
    assert f"error: {name}: " in call.err


def test_a_page_that_a_wildcard_names_is_not_overwritten(ngrc, desk):
    Path("notes.html").write_text("mine")
    assert "notes.html: " in ngrc(*RUN, "a.png", "notes.html", "--html").err
    assert Path("notes.html").read_text() == "mine"


@pytest.mark.parametrize("name", ["out/a.svg", "out/a.json"])
def test_a_file_that_the_user_has_edited_is_theirs(ngrc, desk, name):
    ngrc(*RUN, "a.png", "--out", "out")
    edited = Path(name).read_text().replace("hut", "shed")
    Path(name).write_text(edited)
    assert f"{name}: has been changed" in ngrc(*RUN, "a.png", "--out", "out").err
    assert ngrc(*RUN, "a.png", "--out", "out", "--resume").status == 0
    assert Path(name).read_text() == edited


def test_a_file_that_has_taken_a_results_place_does_not_pass_for_it(ngrc, desk):
    ngrc(*RUN, "a.png", "--out", "out")
    Path("out/a.json").write_text('{"mine": true}')
    assert "out/a.json: has been changed" in ngrc(*RUN, "a.png", "--out", "out", "--resume").err


def test_a_rerun_replaces_its_own_files(ngrc, desk, hut):
    ngrc(*RUN, "a.png", "--out", ".", "--html")
    before = files()
    hut(20).save("a.png")
    assert ngrc(*RUN, desk / "a.png", "--out", ".", "--html").status == 0
    assert files().keys() == before.keys()
    assert [name for name in before if before[name] == files()[name]] == ["hut.ngr"]


@pytest.mark.parametrize("resume", [[], ["--resume"]])
@pytest.mark.parametrize("recorded", [True, False])
def test_namesakes_from_two_runs_both_stay(ngrc, months, resume, recorded):
    ngrc(*RUN, "may/a.png", "--out", "out", *resume)
    if not recorded:
        os.remove(f"out/{RECORD}")
    ngrc(*RUN, "june/a.png", "--out", "out", *resume)
    assert results() == {"a.json": "may/a.png", "june-a.json": "june/a.png"}
    assert summary() == [("may/a.png", "a.json"), ("june/a.png", "june-a.json")]
    before = files("out")
    assert "2 done before" in ngrc(*RUN, "may", "june", "--out", "out", "--resume").out
    assert files("out") == before


@pytest.mark.parametrize("recorded", [True, False])
def test_namesakes_are_told_apart_when_each_is_given_from_its_own_folder(ngrc, months, monkeypatch, recorded):
    for month in ("may", "june"):
        with monkeypatch.context() as inside:
            inside.chdir(month)
            ngrc("run", "../hut.ngr", "a.png", "--out", "../out")
        if not recorded:
            os.remove(f"out/{RECORD}")
    assert sorted(results()) == ["a.json", "june-a.json"]


def test_a_moved_image_keeps_its_result_and_a_copy_gets_its_own(ngrc, months):
    ngrc(*RUN, "may/a.png", "--out", "out")
    os.rename("may", "spring")
    shutil.copytree("spring", "copy")
    assert "1 done before" in ngrc(*RUN, "spring", "copy", "--out", "out", "--resume").out
    assert results() == {"a.json": "spring/a.png", "copy-a.json": "copy/a.png"}


def test_resuming_from_another_folder_gives_the_files_of_a_run_from_there(ngrc, months, monkeypatch):
    ngrc(*RUN, "may/a.png", "--out", "out")
    monkeypatch.chdir("may")
    ngrc("run", "../hut.ngr", "a.png", "--out", "../fresh")
    monkeypatch.setattr("_ngrc.recogniser.recognise", lambda *_, **__: 1 / 0)
    assert ngrc("run", "../hut.ngr", "a.png", "--out", "../out", "--resume").status == 0
    assert results("../out") == {"a.json": "a.png"}
    for name in ("a.json", "a.svg", "summary.jsonl"):
        assert Path("../out", name).read_text() == Path("../fresh", name).read_text()


@pytest.mark.parametrize("resume", [[], ["--resume"]])
def test_an_image_that_now_fails_loses_its_result(ngrc, desk, resume):
    ngrc(*RUN, "a.png", "--out", "out")
    Path("a.png").write_text("spoilt")
    assert ngrc(*RUN, "a.png", "--out", "out", *resume).status == 1
    assert (sorted(os.listdir("out")), summary()) == ([RECORD, "summary.jsonl"], [("a.png", None)])


def test_pages_that_a_document_has_lost_lose_their_results(ngrc, desk, hut):
    hut().save("b.tif", save_all=True, append_images=[hut(5)])
    ngrc(*RUN, "b.tif", "--out", "out")
    hut().save("b.tif")
    ngrc(*RUN, "b.tif", "--out", "out")
    assert sorted(os.listdir("out")) == [RECORD, "b.json", "b.svg", "summary.jsonl"]
    assert summary() == [("b.tif", "b.json")]


def test_neither_deleted_results_nor_a_mistyped_path_hold_a_name(ngrc, months):
    ngrc(*RUN, "may/a.png", "--out", "out")
    for path in Path("out").glob("a.*"):
        path.unlink()
    ngrc(*RUN, "jnue/a.png", "--out", "out")
    ngrc(*RUN, "june/a.png", "--out", "out")
    assert summary() == [("june/a.png", "a.json")]


@pytest.fixture
def unrecorded(desk):
    """An image, and its results as release 97de12e wrote them, with no record."""
    shutil.copytree(Path(__file__).with_name("unrecorded"), desk, dirs_exist_ok=True)


def test_unrecorded_results_are_resumed(ngrc, desk):
    ngrc(*RUN, "a.png", "--out", "out")
    os.remove(f"out/{RECORD}")
    os.link("out/a.json", "before")
    assert ngrc(*RUN, "a.png", "--out", "out", "--resume").status == 0
    assert os.path.samefile("out/a.json", "before")


def test_unrecorded_results_are_summarised_and_replaced_but_not_the_users_copy(ngrc, unrecorded, hut):
    shutil.copy("out/a.json", "out/A copy.json")
    copy = Path("out/a.json").read_bytes()
    hut().save("b.png")
    ngrc(*RUN, "b.png", "--out", "out")
    assert summary() == [("a.png", "a.json"), ("b.png", "b.json")]
    hut(20).save("a.png")
    assert ngrc(*RUN, "a.png", "--out", "out").status == 0
    assert summary() == [("a.png", "a.json"), ("b.png", "b.json")]
    assert Path("out/a.json").read_bytes() != copy == Path("out/A copy.json").read_bytes()


def test_an_unrecorded_result_does_not_vouch_for_a_drawing_beside_it(ngrc, unrecorded):
    Path("out/a.svg").write_text("<svg><title>a.png</title></svg>")
    assert "out/a.svg: " in ngrc(*RUN, "a.png", "--out", "out").err


@pytest.mark.parametrize("also", [[], [f"out/{RECORD}"]])
def test_deleting_a_result_has_its_image_done_again(ngrc, desk, also):
    ngrc(*RUN, "a.png", "--out", "out")
    for name in ("out/a.json", *also):
        os.remove(name)
    assert ngrc(*RUN, "a.png", "--out", "out", "--resume").status == 0
    assert results() == {"a.json": "a.png"}


@pytest.mark.parametrize(
    "words",
    [
        "learn user.ngr a.png -o hut.ngr",
        "learn user.ngr a.png -o user.ngr",
        "learn user.ngr a.png -o link",
        "compile user.ngr -o link",
        "compile user.ngr -o picture",
        "draw user.ngr -o picture",
        "draw user.ngr -o photo",
        "why user.ngr a.png --find blot -o picture",
    ],
)
def test_no_command_writes_over_its_inputs(ngrc, desk, hut, words):
    hut().resize((24, 20)).save("picture", "PNG")
    shutil.copy("a.png", "photo")
    os.symlink("hut.ngr", "link")
    test = 'test "t" {\n  image "photo"\n  expect hut\n}\n'
    Path("user.ngr").write_text(f'import "hut.ngr"\nsymbol blot {{ template "picture" }}\n{test}')
    before = files()
    call = ngrc(*words.split())
    assert (call.status, files()) == (1, before)
    assert "is an input of this command" in call.err


def test_samples_replace_only_those_of_the_same_grammar(ngrc, desk):
    sample = ("--out", "out", "--count", 2)
    assert ngrc("sample", "hut.ngr", *sample).status == 0
    os.remove(f"out/{RECORD}")
    assert ngrc("sample", "hut.ngr", *sample).status == 0
    assert ngrc("sample", "hut.ngr", *sample, "--seed", 1).status == 0
    shutil.copy("hut.ngr", "other.ngr")
    Path("out/hut-002.png").write_text("mine")
    before = files()
    assert "out/hut-000.png: was made from" in ngrc("sample", "other.ngr", *sample).err
    assert "out/hut-002.png: " in ngrc("sample", "hut.ngr", "--out", "out").err
    assert files() == before


def test_a_sample_that_the_grammar_now_names_stays(ngrc, desk):
    ngrc("sample", "hut.ngr", "--out", ".", "--count", 1)
    with open("hut.ngr", "a") as grammar:
        grammar.write('test "t" {\n  image "hut-000.png"\n  expect hut\n}\n')
    assert "is an input" in ngrc("sample", "hut.ngr", "--out", ".", "--seed", 1).err


def test_a_failed_tests_pictures_are_owned_too(ngrc, desk):
    text = Path("hut.ngr").read_text()
    Path("hut.ngr").write_text(text + FAILING)
    for _ in range(2):
        assert "1 failed" in ngrc("test", "hut.ngr", "--out", "out").out
    (overlay,) = Path("out").glob("*.svg")
    Path("hut.ngr").write_text(text + FAILING.replace("expect hut", "expect nothing"))
    assert (ngrc("test", "hut.ngr", "--out", "out").status, os.listdir("out")) == (0, [RECORD])
    overlay.write_text("mine")
    assert f"{overlay}: " in ngrc("test", "hut.ngr", "--out", "out").err


def test_why_replaces_only_its_picture_of_the_same_image(ngrc, months):
    for image in ("may/a.png", "june/a.png", "june/a.png", "may/a.png"):
        assert ngrc("why", "hut.ngr", image).status == 0
    assert sorted(map(str, Path().glob("*.svg"))) == ["a.why.svg", "june-a.why.svg"]
    Path("a.why.svg").write_text("mine")
    assert "a.why.svg: " in ngrc("why", "hut.ngr", "may/a.png").err
    assert Path("a.why.svg").read_text() == "mine"
    assert ngrc("why", "hut.ngr", "may/a.png", "-o", "a.why.svg").status == 0


ENTRY = Entry("tables", "a", "/scans/a.png")


def test_outdated_files_go_unless_the_user_has_changed_them(tmp_path):
    Record(tmp_path).write(ENTRY, {f"a-{number}.csv": b"old" for number in (1, 2, 3)})
    (tmp_path / "a-3.csv").write_text("corrected")
    Record(tmp_path).write(ENTRY, {"a-1.csv": b"new"})
    kept = {path.name: path.read_text() for path in tmp_path.glob("*.csv")}
    assert kept == {"a-1.csv": "new", "a-3.csv": "corrected"}


def test_a_crash_between_two_files_leaves_both_owned(tmp_path, monkeypatch):
    def write_one(path, content):
        if path.name == "a-2.csv":
            raise KeyboardInterrupt
        path.write_bytes(content)

    names = ("a-1.csv", "a-2.csv")
    Record(tmp_path).write(ENTRY, dict.fromkeys(names, b"old"))
    with monkeypatch.context() as failing, pytest.raises(KeyboardInterrupt):
        failing.setattr(record_module, "write_atomically", write_one)
        Record(tmp_path).write(ENTRY, dict.fromkeys(names, b"new"))
    with (tmp_path / RECORD).open("ab") as log:
        log.write(b'[]\n7\n{"purpose": "tab')
    Record(tmp_path).write(ENTRY, dict.fromkeys(names, b"newest"))
    assert Record(tmp_path).intact(Record(tmp_path).get("tables", "a")).keys() == set(names)
    assert [(tmp_path / name).read_text() for name in names] == ["newest", "newest"]


def test_two_runs_in_one_folder_know_of_each_other(tmp_path):
    one, other = Record(tmp_path), Record(tmp_path)
    other.write(Entry("tables", "b", "/scans/b.png"), {"b.csv": b"b"})
    one.write(ENTRY, {"a.csv": b"may"})
    one.close()
    with pytest.raises(UserError, match=r"a\.csv: was made from /scans/a\.png"):
        other.write(Entry("tables", "a", "/june/a.png"), {"a.csv": b"june"})
    other.close()
    assert [entry.stem for entry in Record(tmp_path).entries("tables")] == ["b", "a"]


def test_a_record_cannot_name_a_file_outside_its_folder(tmp_path):
    (tmp_path / "out").mkdir()
    Record(tmp_path / "out").write(ENTRY, {"a.csv": b"same"})
    (tmp_path / "mine.csv").write_text("same")
    log = tmp_path / "out" / RECORD
    log.write_text(log.read_text().replace("a.csv", "../mine.csv"))
    Record(tmp_path / "out").remove(ENTRY)
    assert (tmp_path / "mine.csv").exists()
