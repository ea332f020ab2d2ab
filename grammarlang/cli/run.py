"""`ngrc run`: find a grammar's figures in images."""

from __future__ import annotations

import argparse
import math
import os
from collections.abc import Generator, Sequence
from contextlib import closing
from importlib.util import find_spec
from pathlib import Path

from attrs import evolve

from _ngrc.errors import UsageError, UserError
from _ngrc.finder import Search, symbols_to_find
from _ngrc.formats.files import make_folder, write_atomically
from _ngrc.formats.images import pages_of
from _ngrc.results.exports import FORMATS
from grammarlang.batch.adoption import is_page
from grammarlang.batch.exporting import formats_for, is_export
from grammarlang.batch.folder import SUMMARY, Folder
from grammarlang.batch.interrupts import run_here
from grammarlang.batch.job import Job, Outcome, Task, lost
from grammarlang.batch.ledger import Ledger
from grammarlang.batch.names import result_names
from grammarlang.batch.ownership import NOT_OURS
from grammarlang.batch.page_ranges import PageRange, picked, ranges_in
from grammarlang.batch.processes import run_in_processes
from grammarlang.cli.arguments import GRAMMAR_HELP, add_find, add_password, names, positive
from grammarlang.cli.waiting import warn_of_compiling
from grammarlang.precompiled import load_with_digest

PAGE = "index.html"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("grammar", metavar="GRAMMAR", help=GRAMMAR_HELP)
    add("images", metavar="IMAGE", nargs="+", help="an image, a TIFF or PDF of several pages, or a folder")
    add("-o", "--out", metavar="DIR", type=Path, help=f"write STEM.json and STEM.svg for each, and {SUMMARY}")
    add(
        "--to",
        metavar="FORMAT",
        type=names,
        action="extend",
        default=[],
        help=f"also write the objects' data in DIR: any of {','.join(FORMATS)}",
    )
    add("--pages", metavar="LIST", type=_ranges, action="extend", help="only these pages, such as 1,3-7,12-")
    add("--json", action="store_true", help="print each result on one line, in place of the summary")
    add(
        "--html",
        action="store_true",
        help=f"write a page that shows the run: DIR/{PAGE}, or a FILE.html given",
    )
    add_find(parser, "report this symbol")
    add("--time-limit", metavar="SECONDS", type=_seconds, help="for each image; keep the best parse so far")
    add("--resume", action="store_true", help="skip images that DIR has a result of, from the same grammar")
    add_password(parser)
    workers = parser.add_mutually_exclusive_group()
    workers.add_argument(
        "-j", "--jobs", metavar="N", type=positive, default=1, help="images at once (default 1)"
    )
    workers.add_argument("--scheduler", metavar="ADDRESS", help="run on the Dask cluster at this address")


def run(arguments: argparse.Namespace) -> int:
    out: Path | None = arguments.out
    images, page = _images_and_page(arguments)
    if arguments.resume and out is None:
        raise UsageError("--resume needs --out DIR")
    if arguments.to and out is None:
        raise UsageError("--to needs --out DIR")
    if arguments.scheduler is not None and find_spec("distributed") is None:
        raise UserError("--scheduler needs the extra `cluster`: install ngrc[cluster]")
    grammar, digest = load_with_digest(arguments.grammar)
    find = symbols_to_find(grammar, arguments.find, arguments.grammar)
    search = Search(grammar, digest, find, arguments.time_limit, arguments.password)
    formats = formats_for(arguments.to, search, arguments.grammar)
    pages = pages_of(images, arguments.password)
    remarks: list[str] = []
    if arguments.pages:
        pages, remarks = picked(pages, arguments.pages, arguments.password)
    job = Job(
        search, filing=out is not None, printing=arguments.json, paging=page is not None, formats=formats
    )
    if page is not None:
        if os.path.isfile(page) and os.path.getsize(page) and not is_page(page):
            raise UserError(f"{page}: {NOT_OURS}, and would be overwritten; move it, or name another page")
        if os.path.isdir(page):
            raise UserError(f"{page}: is a folder, where the page would go")
        make_folder(page.parent)
    folder = None if out is None else Folder(out, job, resume=arguments.resume)
    if folder is None:
        named = zip(pages, result_names(pages), strict=True)
        tasks = [Task(number, *pair) for number, pair in enumerate(named)]
    else:
        tasks = folder.tasks_for(pages)
        _spare_the_grammar(arguments.out, tasks, arguments.grammar)
        if page is not None and page.resolve().parent == arguments.out.resolve():
            _spare_the_exports(page, tasks)
        folder.check()

    ledger = Ledger(len(tasks), printing=arguments.json)
    for remark in remarks:
        ledger.notify(remark)
    try:
        with ledger.showing_progress(), closing(_outcomes(job, tasks, folder, arguments, ledger)) as outcomes:
            for outcome in outcomes:
                ledger.add(folder.take(outcome) if folder else outcome)
        ledger.troubles += folder.bind() if folder else ()
    finally:  # an interrupted run accounts for what it finished
        ledger.settle()
        if folder is not None:
            folder.close()
        ledger.conclude(out)
    if page is not None:
        from grammarlang.report.page import pieces

        write_atomically(page, pieces(arguments.grammar, ledger.page_entries(), ledger.failures))
        ledger.notify(f"The page is {page}")
    return 1 if ledger.failures or ledger.troubles else 0


def _outcomes(
    job: Job, tasks: Sequence[Task], folder: Folder | None, arguments: argparse.Namespace, ledger: Ledger
) -> Generator[Outcome]:
    is_single = len(tasks) == 1
    if folder is not None:
        yield from map(folder.recall, filter(folder.is_done, tasks))
        tasks = [task for task in tasks if not folder.is_done(task)]
    if not tasks:
        return
    if arguments.scheduler is not None:
        from grammarlang.batch.cluster import run_on_cluster

        job = evolve(job, base=Path.cwd())
        yield from run_on_cluster(job, tasks, arguments.scheduler, lost, ledger.notify)
        return
    warn_of_compiling((task.page.path for task in tasks), ledger.notify)
    if is_single:  # a worker would only add its start-up, and could not read a pipe of this process
        yield run_here(job, tasks[0])
    else:
        yield from run_in_processes(job, tasks, arguments.jobs, lost)


def _images_and_page(arguments: argparse.Namespace) -> tuple[list[str], Path | None]:
    """`--html` may stand anywhere, so the page's name, which is optional, is known by its suffix."""
    if not arguments.html:
        return arguments.images, None
    named = [word for word in arguments.images if word.lower().endswith((".html", ".htm"))]
    images = [word for word in arguments.images if word not in named]
    if len(named) > 1 or not images:
        raise UsageError("give at least one image, and at most one FILE.html")
    if not named and arguments.out is None:
        raise UsageError("--html needs --out DIR, or a FILE.html to write")
    return images, Path(named[0]) if named else arguments.out / PAGE


def _spare_the_grammar(out: Path, tasks: Sequence[Task], grammar: str) -> None:
    source = Path(grammar).resolve()
    if source.parent == out.resolve():
        for task in tasks:
            if source.name == f"{task.stem}.json":
                raise UserError(f"{grammar}: the result of {task.page.name} would overwrite this grammar")


def _spare_the_exports(page: Path, tasks: Sequence[Task]) -> None:
    for task in tasks:
        if is_export(page.name, task.stem):
            raise UsageError(f"{page}: is the name of a table of {task.page.name}; name another page")


def _ranges(text: str) -> list[PageRange]:
    if ranges := ranges_in(text):
        return ranges
    raise argparse.ArgumentTypeError(f"needs pages from 1 up, such as 3-7 or 1,4,9-, not {text!r}")


def _seconds(text: str) -> float:
    try:
        if 0 < float(text) < math.inf:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"needs a positive number of seconds, not {text!r}")
