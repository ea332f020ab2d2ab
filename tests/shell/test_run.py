import json
import os
import pty
import signal
import subprocess
from contextlib import suppress
from pathlib import Path
from xml.etree import ElementTree

import pytest
from PIL import Image

import _ngrc.recogniser


def read(path):
    return json.loads(Path(path).read_text())


def test_a_run_writes_the_result_the_overlay_and_a_summary(ngrc, desk):
    call = ngrc("run", "hut.ngr", "a.png", "--out", "out")
    assert call.status == 0
    assert call.out.startswith("a.png: 1 hut\n")
    assert "6 lines: 4 wall, 2 roof" in call.out
    assert sorted(os.listdir("out")) == [".ngrc-record", "a.json", "a.svg", "summary.jsonl"]
    result = read("out/a.json")
    assert (result["image"], result["size"], result["complete"]) == ("a.png", [240, 200], True)
    (hut,) = result["objects"]
    assert hut["bbox"] == pytest.approx([50, 35, 150, 160], abs=3)
    assert read("out/summary.jsonl")["objects"] == [{"type": "hut", "score": hut["score"]}]
    assert len(ElementTree.parse("out/a.svg").findall(".//{*}polyline")) == 6


def test_json_prints_the_result_and_nothing_else(ngrc, desk):
    printed = ngrc("run", "hut.ngr", "a.png", "--json").out
    assert sorted(os.listdir()) == ["a.png", "hut.ngr"]
    ngrc("run", "hut.ngr", "a.png", "--out", "out")
    assert json.loads(printed) == read("out/a.json")


def test_a_compiled_grammar_gives_the_same_result(ngrc, desk):
    ngrc("compile", "hut.ngr", "-o", "hut.json")
    from_text, compiled = (ngrc("run", name, "a.png", "--json").out for name in ("hut.ngr", "hut.json"))
    assert json.loads(from_text) == json.loads(compiled)


def test_finding_nothing_is_no_failure(ngrc, desk):
    Image.new("L", (1, 1)).save("dot.png")
    call = ngrc("run", "hut.ngr", "dot.png", "--out", "out")
    assert (call.status, call.out, read("out/dot.json")["objects"]) == (0, "dot.png: nothing found\n", [])


def test_find_replaces_the_grammars_list(ngrc, desk):
    result = json.loads(ngrc("run", "hut.ngr", "a.png", "--json", "--find", "line").out)
    assert [found["type"] for found in result["objects"]] == ["line"] * 6


def test_a_time_limit_marks_the_result(ngrc, desk):
    call = ngrc("run", "hut.ngr", "a.png", "--out", "out", "--time-limit", "1e-9")
    assert (call.status, read("out/a.json")["complete"]) == (0, False)
    assert "a limit cut the search short" in call.out


def test_folders_pages_and_bad_files_make_one_run(ngrc, desk, hut):
    os.makedirs("scans/old")
    hut(10).save("scans/old/a.png")
    hut(20).save("scans/book.tif", save_all=True, append_images=[hut(30)])
    Path("scans/cut.png").write_bytes(Path("a.png").read_bytes()[:200])
    call = ngrc("run", "hut.ngr", "a.png", "gone.png", "scans", "--out", "out", "--jobs", "2")
    assert call.status == 1
    assert call.out.endswith("6 images (2 failed): 4 hut\n")
    assert "2 images failed:\nerror: gone.png: cannot read it: no such file" in call.err
    assert "error: scans/cut.png: is cut short" in call.err
    rows = [json.loads(row) for row in Path("out/summary.jsonl").read_text().splitlines()]
    assert [row["status"] for row in rows] == ["ok", "failed", "ok", "ok", "failed", "ok"]
    results = [row["result"] for row in rows if row["result"]]
    assert results == [f"{desk.name}-a.json", "book-page1.json", "book-page2.json", "old-a.json"]
    lefts = [read(Path("out", name))["objects"][0]["bbox"][0] for name in results]
    assert lefts == pytest.approx([50, 70, 80, 60], abs=3)


@pytest.mark.parametrize(
    ("words", "status", "cause"),
    [
        ("hut.ngr gone.png", 1, "gone.png: cannot read it: no such file"),
        ("hut.ngr hut.ngr", 1, "hut.ngr: is not an image"),
        ("hut.ngr empty", 1, "empty: the folder holds no images"),
        ("gone.ngr a.png", 1, "gone.ngr"),
        ("broken.ngr a.png", 1, "broken.ngr:1:"),
        ("a.png hut.ngr", 1, "The grammar comes first"),
        ("imports.ngr a.png", 1, "imports.ngr: has no symbol to find"),
        ("hut.ngr a.png --html a.png/run.html", 1, "a.png: is a file, where a folder is needed"),
        ("hut.ngr a.png --out a.png", 1, "a.png: is a file, where a folder is needed"),
        ("hut.ngr a.png --find Hut", 2, "did you mean `hut`?"),
        ("hut.ngr a.png --jobs 0", 2, "from 1 up"),
        ("hut.ngr a.png --time-limit nan", 2, "positive number of seconds"),
        ("hut.ngr a.png --resume", 2, "--resume needs --out"),
        ("hut.ngr a.png --html", 2, "--html needs --out"),
        ("hut.ngr", 2, "IMAGE"),
    ],
)
def test_bad_input_is_named_with_its_cause(ngrc, desk, words, status, cause):
    os.mkdir("empty")
    Path("imports.ngr").write_text("import std.table")
    Path("broken.ngr").write_text("symbol a { node b: nothing }")
    call = ngrc("run", *words.split())
    assert (call.status, call.out) == (status, "")
    assert cause in call.err


def test_a_result_does_not_replace_the_grammar(ngrc, desk):
    ngrc("compile", "hut.ngr", "-o", "a.json")
    assert "would overwrite this grammar" in ngrc("run", "a.json", "a.png", "--out", ".").err
    assert read("a.json")["format"] == "ngr-grammar"


def test_a_fault_of_the_recogniser_fails_that_image(ngrc, desk, monkeypatch):
    monkeypatch.setattr(_ngrc.recogniser, "recognise", lambda *_, **__: 1 / 0)
    call = ngrc("run", "hut.ngr", "a.png")
    assert call.status == 1
    assert "a.png: ngrc failed on it, which is a bug (ZeroDivisionError" in call.err


@pytest.mark.parametrize("cached", [False, True])
def test_the_wait_for_kernels_is_explained(ngrc, desk, monkeypatch, cached):
    monkeypatch.setattr(_ngrc.recogniser, "kernels_are_cached", lambda: cached)
    assert ("compiling" in ngrc("run", "hut.ngr", "a.png").err) != cached


def test_a_files_name_stays_text(ngrc, desk):
    name = "<b>&[red]\x1b[2J\udcff"
    os.rename("a.png", f"{name}.png")
    call = ngrc("run", "hut.ngr", f"{name}.png", "--out", "out")
    shown = "<b>&[red]\\x1b[2J\\udcff.png"
    assert call.out.startswith(shown)
    assert ElementTree.parse(f"out/{name}.svg").find("{*}title").text == shown
    assert read(f"out/{name}.json")["image"] == f"{name}.png"


@pytest.mark.parametrize(
    ("words", "page"), [("--out out --html", "out/index.html"), ("--html b.html", "b.html")]
)
def test_the_page_goes_where_it_is_asked(ngrc, desk, words, page):
    assert ngrc("run", "hut.ngr", "a.png", *words.split()).status == 0
    assert "roof" in Path(page).read_text()


def test_an_image_may_come_down_a_pipe(desk, start):
    process = start("run", "hut.ngr", "/dev/stdin", "--json", stdin=subprocess.PIPE, text=False)
    result = json.loads(process.communicate(Path("a.png").read_bytes())[0])
    assert (result["image_digest"], len(result["objects"])) == (None, 1)


def test_a_terminal_shows_progress_while_results_go_to_a_pipe(desk, start, hut):
    hut(10).save("b.png")
    screen, terminal = pty.openpty()
    process = start(
        "run", "hut.ngr", "a.png", "b.png", "--json", stderr=terminal, env=os.environ | {"TERM": "xterm"}
    )
    os.close(terminal)
    shown = b""
    with suppress(OSError), open(screen, "rb", buffering=0) as reader:
        while more := reader.read(4096):
            shown += more
    assert b"2/2" in shown
    assert [json.loads(row)["image"] for row in process.communicate()[0].splitlines()] == ["a.png", "b.png"]


def test_ctrl_c_ends_the_run_of_one_image_wherever_it_is(desk, start):
    os.mkfifo("slow.png")
    process = start("run", "hut.ngr", "slow.png", "--out", "out")
    with open("slow.png", "wb"):  # this waits until the image is being read
        process.send_signal(signal.SIGINT)
        _, messages = process.communicate(timeout=60)
    assert (process.returncode, messages.splitlines()[-1], os.listdir("out")) == (
        130,
        "ngrc: interrupted",
        [],
    )
