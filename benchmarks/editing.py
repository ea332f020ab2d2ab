"""How soon the language server answers, measured from outside, over its protocol."""

from __future__ import annotations

import asyncio
import statistics
import sys
import time
from collections.abc import Iterator
from pathlib import Path

from lsprotocol import types as lsp
from pygls.lsp.client import LanguageClient

from benchmarks.section import ROOT, Settings, Table, at_most

GOAL_MS = 200
PATIENCE_SECONDS = 60


def measure(settings: Settings) -> Iterator[Table]:
    count = settings.images(20)
    times = asyncio.run(asyncio.wait_for(_edit(settings.scratch, count), PATIENCE_SECONDS + count))
    rows = []
    for step, seconds in times.items():
        median, slowest = 1000 * statistics.median(seconds), 1000 * max(seconds)
        has_goal = step.startswith("diagnostics after")
        rows.append(
            [
                step,
                str(len(seconds)),
                f"{median:.0f}",
                at_most(slowest, GOAL_MS, "{:.0f}") if has_goal else f"{slowest:.0f}",
            ]
        )
    note = "Wall time from a message to its answer. Each edit gives a text that is new to the server."
    yield Table("Editing a copy of `hex.ngr`", ["answer", "times", "median ms", "slowest ms"], rows, note)


async def _edit(folder: Path, count: int) -> dict[str, list[float]]:
    text = (ROOT / "stdlib_grammars/hex.ngr").read_text(encoding="utf-8")
    uri = (folder / "hex.ngr").as_uri()
    client = LanguageClient("benchmark", "1")
    published: asyncio.Queue[lsp.PublishDiagnosticsParams] = asyncio.Queue()
    times: dict[str, list[float]] = {}

    @client.feature(lsp.TEXT_DOCUMENT_PUBLISH_DIAGNOSTICS)
    def receive(params: lsp.PublishDiagnosticsParams) -> None:
        published.put_nowait(params)

    def note(step: str, started: float, is_right: bool) -> None:
        times.setdefault(step, []).append(time.perf_counter() - started)
        if not is_right:
            raise RuntimeError(f"the server's answer is wrong: {step}")

    async def change(step: str, version: int, edited: str, *, is_sound: bool) -> None:
        started = time.perf_counter()
        whole = lsp.TextDocumentContentChangeWholeDocument(edited)
        client.text_document_did_change(
            lsp.DidChangeTextDocumentParams(lsp.VersionedTextDocumentIdentifier(version, uri), [whole])
        )
        note(step, started, is_sound != bool((await published.get()).diagnostics))

    started = time.perf_counter()
    await client.start_io(sys.executable, "-m", "grammarlang", "lsp")
    try:
        await client.initialize_async(lsp.InitializeParams(lsp.ClientCapabilities()))
        client.text_document_did_open(
            lsp.DidOpenTextDocumentParams(lsp.TextDocumentItem(uri, "ngr", 0, text))
        )
        note("first diagnostics, with the server's start", started, not (await published.get()).diagnostics)

        before = text[: text.index("edge wall.") + len("edge wall.")].split("\n")
        cursor = lsp.TextDocumentIdentifier(uri), lsp.Position(len(before) - 1, len(before[-1]))
        for k in range(1, count + 1):
            misspelt = text.replace("edge wall.", f"edge wall{k}.", 1)
            await change("diagnostics after a misspelling", 2 * k - 1, misspelt, is_sound=False)
            loosened = text.replace("  symmetry", f"  pose stretch {k}%\n  symmetry", 1)
            await change("diagnostics after a sound edit", 2 * k, loosened, is_sound=True)
            started = time.perf_counter()
            note(
                "completion",
                started,
                bool(await client.text_document_completion_async(lsp.CompletionParams(*cursor))),
            )
            started = time.perf_counter()
            note("hover", started, bool(await client.text_document_hover_async(lsp.HoverParams(*cursor))))
    finally:
        await client.shutdown_async(None)
        client.exit(None)
        await client.stop()  # type: ignore[no-untyped-call]
    return times
