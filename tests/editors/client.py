"""An editor for the tests: it talks to a real `ngrc lsp` through pygls's client, one step at a time."""

import asyncio
import sys

from lsprotocol import types as lsp
from pygls.lsp.client import LanguageClient

CURSOR = "¦"
PATIENCE_SECONDS = 120


class Editor:
    def __init__(self, root, encoding="utf-16"):
        self.encoding = encoding
        self.texts, self.versions, self.published = {}, {}, {}
        self.loop = asyncio.new_event_loop()
        self.client = LanguageClient("test", "1")

        @self.client.feature(lsp.TEXT_DOCUMENT_PUBLISH_DIAGNOSTICS)
        def receive(params):
            self.published[params.uri] = params

        self.wait(self.client.start_io(sys.executable, "-m", "grammarlang", "lsp"))
        abilities = lsp.ClientCapabilities(
            general=lsp.GeneralClientCapabilities(position_encodings=[encoding])
        )
        self.wait(self.client.initialize_async(lsp.InitializeParams(abilities, root_uri=root.as_uri())))

    def wait(self, work):
        return self.loop.run_until_complete(asyncio.wait_for(work, PATIENCE_SECONDS))

    def until(self, condition):
        async def poll():
            while not condition():
                await asyncio.sleep(0.005)

        self.wait(poll())

    def quit(self):
        self.wait(self.client.shutdown_async(None))
        self.client.exit(None)
        self.wait(self.client.stop())
        self.loop.close()

    def type(self, uri, text):
        """Opens or changes a file. The position of its `¦` is kept for `ask`."""
        before = text.partition(CURSOR)[0].split("\n")
        self.uri, self.position = uri, lsp.Position(len(before) - 1, self.units(before[-1]))
        text = text.replace(CURSOR, "")
        version = self.versions[uri] = self.versions.get(uri, 0) + 1
        if uri in self.texts:
            whole = lsp.TextDocumentContentChangeWholeDocument(text)
            document = lsp.VersionedTextDocumentIdentifier(version, uri)
            self.client.text_document_did_change(lsp.DidChangeTextDocumentParams(document, [whole]))
        else:
            item = lsp.TextDocumentItem(uri, "ngr", version, text)
            self.client.text_document_did_open(lsp.DidOpenTextDocumentParams(item))
        self.texts[uri] = text

    def close(self, uri):
        del self.texts[uri]
        self.client.text_document_did_close(lsp.DidCloseTextDocumentParams(lsp.TextDocumentIdentifier(uri)))

    def diagnostics(self, uri=None):
        uri = uri or self.uri
        self.until(lambda: uri in self.published and self.published[uri].version == self.versions[uri])
        return list(self.published[uri].diagnostics)

    def ask(self, method, **more):
        """A request about the file last typed, at its cursor if the request takes a position."""
        method = f"textDocument/{method}"
        kind = lsp.METHOD_TO_TYPES[method][2]
        if hasattr(kind, "position"):
            more["position"] = self.position
        params = kind(text_document=lsp.TextDocumentIdentifier(self.uri), **more)

        async def request():
            return await self.client.protocol.send_request_async(method, params)

        return self.wait(request())

    def units(self, text):
        codec, size = {"utf-8": ("utf-8", 1), "utf-16": ("utf-16-le", 2), "utf-32": ("utf-32-le", 4)}[
            self.encoding
        ]
        return len(text.encode(codec, "surrogatepass")) // size

    def offset(self, text, position):
        lines = text.split("\n")
        line = lines[position.line]
        column = next(k for k in range(len(line) + 1) if self.units(line[:k]) == position.character)
        return sum(len(earlier) + 1 for earlier in lines[: position.line]) + column

    def covered(self, range_, text=None):
        text = self.texts[self.uri] if text is None else text
        return text[self.offset(text, range_.start) : self.offset(text, range_.end)]

    def edited(self, edits, text=None):
        text = self.texts[self.uri] if text is None else text
        for edit in sorted(edits, key=lambda edit: edit.range.start, reverse=True):
            start, end = (self.offset(text, position) for position in (edit.range.start, edit.range.end))
            text = text[:start] + edit.new_text + text[end:]
        return text
