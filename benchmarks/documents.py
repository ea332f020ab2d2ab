"""Whether a page of a long PDF costs more than a page of a short one."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import pypdfium2

from benchmarks.archives import Cost, cost_of
from benchmarks.section import Settings, Table, at_most

FEW, TIMES = 20, 10
MOST_GROWTH = 1.2
A4 = (595, 842)  # points


def table_of(settings: Settings, grammar: str, pages: Sequence[Path]) -> Table:
    """`pages` are PDFs of one page each. The long document repeats the short one, so it is no harder."""
    few = list(pages[:FEW])

    def run(name: str, chosen: Sequence[Path]) -> Cost:
        folder = settings.scratch / "documents" / name
        folder.mkdir(parents=True)
        _bind(chosen, folder / "report.pdf")
        words = [grammar, str(folder / "report.pdf"), "--to", "csv", "--jobs", "1"]
        return cost_of(words, folder, watched=True)

    run("rehearsal", few[:1])  # so that no row pays for compiling the kernels
    start_up = run("blank", []).seconds
    short, long = run("short", few), run("long", few * TIMES)
    first, second = (short.seconds - start_up) / len(few), (long.seconds - start_up) / len(few) / TIMES
    return Table(
        "A long PDF against a short one",
        ["pages", "time a page", "growth", "peak memory", "growth"],
        [
            [str(len(few)), f"{first:.2f} s", "", f"{short.megabytes:.0f} MB", ""],
            [
                str(len(few) * TIMES),
                f"{second:.2f} s",
                at_most(second / first, MOST_GROWTH, "{:.2f}"),
                f"{long.megabytes:.0f} MB",
                at_most(long.megabytes / short.megabytes, MOST_GROWTH, "{:.2f}"),
            ],
        ],
        "`ngrc run --to csv` with one job, by the clock, less the time for one blank page. "
        "The long PDF repeats the short one.",
    )


def _bind(pages: Sequence[Path], path: Path) -> None:
    """With no pages, it has a blank one."""
    with pypdfium2.PdfDocument.new() as document:
        for page in pages:
            with pypdfium2.PdfDocument(page) as source:
                document.import_pages(source)
        if not pages:
            document.new_page(*A4)
        document.save(path)
