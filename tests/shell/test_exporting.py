"""`ngrc run --to` and `--pages`. The pages say by their widths how many tables a stand-in finds there."""

import json
from pathlib import Path

import openpyxl
import pytest
from PIL import Image

from _ngrc import finder
from _ngrc.formats import files
from _ngrc.formats.images import read_grey
from _ngrc.results.result import Result
from grammarlang.cli import run as command
from tests.tables import table


@pytest.fixture
def searched(desk, monkeypatch):
    """The pages that have been searched."""
    pages = []

    def search(self, page, *, name, record):
        pages.append(page.number)
        grey = read_grey(page)
        tables = [
            table(
                1,
                2,
                [(f"p{page.number}", 0.5, 0.5), (f"t{k + 1}", 1.5, 0.5, 0.5)],
                warp=lambda z, k=k: z + 90j * k,
            )
            for k in reversed(range(grey.shape[1] - 100))
        ]
        provenance = self.provenance(page)
        result = Result(image=name, page=page.number, size=(300, 300), objects=tables, provenance=provenance)
        return finder.Finding(result, grey, finder.Recognition())

    monkeypatch.setattr(finder.Search, "run", search)
    monkeypatch.setattr(command, "run_in_processes", lambda job, tasks, *_: map(job, tasks))
    monkeypatch.setattr(command, "warn_of_compiling", lambda *_: None)
    return pages


@pytest.fixture
def run(ngrc, searched):
    return lambda *words: ngrc("run", "std.table", *words, "--out", "out")


def document(name, *counts):
    first, *rest = (Image.new("L", (100 + count, 100), 255) for count in counts)
    first.save(name, **({"save_all": True, "append_images": rest} if rest else {}))


def exports():
    return sorted(
        path.name for path in Path("out").iterdir() if path.suffix in (".csv", ".md", ".html", ".xlsx")
    )


def sheets(name="out/doc.xlsx"):
    return {sheet.title: [cell.value for cell in sheet[1]] for sheet in openpyxl.load_workbook(name)}


def test_each_table_has_a_file_and_the_document_a_workbook(run):
    document("doc.tif", 2, 0, 1)
    call = run("doc.tif", "--to", "csv,XLSX", "--html")
    assert call.status == 0 and "3 images: 3 table, 3 doubtful cells" in call.out
    assert exports() == ["doc-page1-1.csv", "doc-page1-2.csv", "doc-page3-1.csv", "doc.xlsx", "index.html"]
    assert Path("out/doc-page1-2.csv").read_text() == "p1,t2\n"
    assert list(sheets().items()) == [
        ("Page 1 table 1", ["p1", "t1"]),
        ("Page 1 table 2", ["p1", "t2"]),
        ("Page 3 table 1", ["p3", "t1"]),
    ]
    assert json.loads(Path("out/summary.jsonl").read_text().splitlines()[0])["objects"][0]["doubtful"] == 1


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("std.table a.png -o out --to cvs", "no format `cvs`"),
        ("std.table a.png -o out --to csv,", "no format ``"),
        ("std.table a.png --to csv", "--to needs --out"),
        (
            "hut.ngr a.png -o out --to md",
            "hut.ngr: cannot give md, since no symbol to find says `read as table`",
        ),
        ("std.table a.png -o out --to csv --find line", "cannot give csv"),
        ("std.table a.png -o out --pages 7-3", "needs pages from 1 up"),
        ("std.table a.png -o out --pages 0", "needs pages from 1 up"),
        ("std.table a.png -o out --pages 2-", "a.png: has 1 page, so no page 2"),
    ],
)
def test_a_wrong_call_is_refused_before_any_work(ngrc, searched, words, cause):
    call = ngrc("run", *words.split())
    assert (call.status, searched, Path("out").exists()) == (2, [], False) and cause in call.err


def test_a_rerun_removes_the_exports_that_are_outdated_and_ours(run):
    document("doc.png", 3)
    run("doc.png", "--to", "csv,xlsx")
    Path("out/doc-2024.csv").write_text("mine")
    run("doc.png", "--to", "md")
    assert len(exports()) == 8
    Path("out/doc-3.csv").write_text("edited")
    document("doc.png", 1)
    assert run("doc.png", "--to", "csv").status == 0
    assert exports() == ["doc-1.csv", "doc-2024.csv", "doc-3.csv"]
    run("doc.png", "--to", "xlsx")
    Path("doc.png").write_text("spoilt")
    assert run("doc.png", "--to", "csv,xlsx").status == 1
    assert exports() == ["doc-2024.csv", "doc-3.csv"]


@pytest.mark.parametrize("name", ["doc-1.csv", "doc-2.csv", "doc.xlsx"])
@pytest.mark.parametrize("is_edited", [False, True])
def test_a_file_that_is_not_ours_is_never_overwritten(run, searched, name, is_edited):
    document("doc.png", 2)
    Path("out").mkdir()
    if is_edited:
        run("doc.png", "--to", "csv,xlsx")
    Path("out", name).write_text("mine")
    searched.clear()
    call = run("doc.png", "--to", "csv,xlsx")
    assert call.status == 1 and name in call.err and Path("out", name).read_text() == "mine"
    assert len(searched) == (name == "doc-2.csv" and not is_edited)  # which nothing foretells
    if is_edited:
        assert run("doc.png", "--to", "csv,xlsx", "--resume").status == 0
        assert Path("out", name).read_text() == "mine"


def test_resume_exports_from_the_stored_results(run, searched):
    document("doc.tif", 1, 2)
    run("doc.tif", "--to", "csv,xlsx")
    whole = {name: Path("out", name).read_bytes() for name in exports()}
    for name in ("doc.xlsx", "doc-page2-2.csv"):
        Path("out", name).unlink()
    call = run("doc.tif", "--to", "md,csv,xlsx", "--resume")
    assert searched == [1, 2] and "3 doubtful cells" in call.out
    assert len(exports()) == 7 and whole == {name: Path("out", name).read_bytes() for name in whole}


def test_picked_pages_add_up_in_the_folder_until_the_document_changes(run, searched):
    document("doc.tif", *[1] * 6)
    run("doc.tif", "--pages", "2-3,6-", "--to", "xlsx")
    call = run("doc.tif", "--pages", "1,9", "--to", "xlsx")
    assert searched == [2, 3, 6, 1] and "doc.tif: has 6 pages, so no page 9" in call.err
    assert [row[0] for row in sheets().values()] == ["p1", "p2", "p3", "p6"]
    document("doc.tif", 1, 1)
    run("doc.tif", "--pages", "2", "--to", "xlsx")
    assert list(sheets()) == ["Page 2 table 1"]
    assert [path.name for path in Path("out").glob("*.json")] == ["doc-page2.json"]


def test_a_bad_file_fails_whichever_pages_are_picked(run):
    document("doc.tif", 1, 1)
    Path("bad.pdf").write_text("%PDF-1.4")
    call = run("doc.tif", "bad.pdf", "--pages", "2")
    assert call.status == 1 and "error: bad.pdf" in call.err


def test_documents_of_one_stem_have_a_workbook_each_and_keep_it_when_they_move(run):
    document("doc.tif", 1, 1)
    document("doc.png", 1)
    run("doc.tif", "--to", "xlsx")
    run("doc.png", "--to", "xlsx")
    Path("moved").mkdir()
    Path("doc.tif").rename("moved/doc.tif")
    assert run("moved/doc.tif", "--to", "xlsx", "--resume").status == 0
    assert exports() == ["doc.png.xlsx", "doc.xlsx"]
    assert (len(sheets()), list(sheets("out/doc.png.xlsx"))) == (2, ["Table 1"])


def test_a_long_document_is_digested_once(run, monkeypatch):
    document("doc.tif", *[1] * 30)
    read, digest = [], files._digest
    monkeypatch.setattr(files, "_digest", lambda path: read.append(Path(path).name) or digest(path))
    for more in ((), ("--resume",)):
        assert run("doc.tif", "--to", "csv,xlsx", *more).status == 0
    assert read.count("doc.tif") == 1
