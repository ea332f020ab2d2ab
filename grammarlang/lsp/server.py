"""The protocol's requests, each answered by one of the other modules."""

from __future__ import annotations

import gc
import sys
from collections.abc import Iterable

from lsprotocol import types as lsp
from pygls.exceptions import JsonRpcException
from pygls.lsp.server import LanguageServer

from _ngrc.errors import UserError
from _ngrc.version import VERSION
from grammarlang import limits
from grammarlang.analysis import Analysis
from grammarlang.diagnostics import Diagnostic, GrammarError
from grammarlang.lsp.checker import Checker, own_diagnostics
from grammarlang.lsp.completion import complete
from grammarlang.lsp.documents import Documents, path_of
from grammarlang.lsp.hover import hover
from grammarlang.lsp.mentions import Mention, mention_at, namesakes, word_of
from grammarlang.lsp.modules import Module
from grammarlang.lsp.outline import outline
from grammarlang.lsp.positions import offset_of, range_of
from grammarlang.lsp.renaming import check_renamable, check_renaming
from grammarlang.source import SourceText, Span
from grammarlang.syntax.formatter import format_text
from grammarlang.syntax.parser import parse

_SEVERITIES = {"error": lsp.DiagnosticSeverity.Error, "warning": lsp.DiagnosticSeverity.Warning}

_AtPosition = (
    lsp.CompletionParams
    | lsp.HoverParams
    | lsp.DefinitionParams
    | lsp.ReferenceParams
    | lsp.DocumentHighlightParams
    | lsp.PrepareRenameParams
    | lsp.RenameParams
)


class Server(LanguageServer):
    def __init__(self) -> None:
        # Whole texts, since pygls would apply a partial edit at the wrong line after a form feed.
        super().__init__("ngrc", VERSION, lsp.TextDocumentSyncKind.Full)
        self.documents = Documents()
        self.checker = Checker(self.documents, self.publish)
        self.was_shut_down = False

    def source(self, uri: str) -> SourceText:
        """A file that is not open, or is past the compiler's limit, counts as empty."""
        source = self.documents.open.get(uri)
        return source if source and len(source.text) <= limits.FILE_BYTES else SourceText(uri, "")

    def cursor(self, params: _AtPosition) -> tuple[SourceText, int]:
        source = self.source(params.text_document.uri)
        return source, offset_of(params.position, source, self.workspace.position_codec)

    def mention(self, params: _AtPosition) -> tuple[Module, Mention | None]:
        source, offset = self.cursor(params)
        module = self.documents.module(source)
        return module, mention_at(module, offset)

    def modules_around(self, module: Module, mention: Mention) -> list[Module]:
        """Those in which the name may stand. Other files see only symbols, and their tests see nodes."""
        if not {"symbol", "node"} & {declaration.kind for declaration in mention.declarations}:
            return [module]
        uris = [*(folder.uri for folder in self.workspace.folders.values()), self.workspace.root_uri or ""]
        roots = [root for uri in uris if (root := path_of(uri))]
        homes = [declaration.span.source for declaration in mention.declarations]
        for source in (module.file.source, *homes):
            if source.path and not any(map(source.path.is_relative_to, roots)):
                roots.append(source.path.parent)
        sources = self.documents.holding(mention.span.text, roots)
        found = {source.path or source.name: source for source in (*homes, *sources)}
        return [self.documents.module(source) for source in found.values()]

    def range(self, span: Span) -> lsp.Range:
        return range_of(span, self.workspace.position_codec)

    def location(self, span: Span) -> lsp.Location:
        return lsp.Location(self.documents.uri_of(span.source), self.range(span))

    def edit(self, replacements: Iterable[tuple[Span, str]]) -> lsp.WorkspaceEdit:
        changes: dict[str, list[lsp.TextEdit]] = {}
        for span, text in replacements:
            uri = self.documents.uri_of(span.source)
            changes.setdefault(uri, []).append(lsp.TextEdit(self.range(span), text))
        return lsp.WorkspaceEdit(changes)

    def diagnostic(self, diagnostic: Diagnostic) -> lsp.Diagnostic:
        return lsp.Diagnostic(
            range=self.range(diagnostic.span),
            message="\n".join(filter(None, (diagnostic.message, diagnostic.label, diagnostic.hint))),
            severity=_SEVERITIES[diagnostic.severity],
            code=diagnostic.code,
            source="ngrc",
            related_information=[
                lsp.DiagnosticRelatedInformation(self.location(label.span), label.text)
                for label in diagnostic.related
            ],
        )

    def publish(self, uri: str, analysis: Analysis) -> None:
        diagnostics = [self.diagnostic(one) for one in own_diagnostics(analysis)]
        version = self.workspace.get_text_document(uri).version
        self.text_document_publish_diagnostics(lsp.PublishDiagnosticsParams(uri, diagnostics, version))


def take_text(
    server: Server, params: lsp.DidOpenTextDocumentParams | lsp.DidChangeTextDocumentParams
) -> None:
    uri = params.text_document.uri
    server.documents.put(uri, server.workspace.get_text_document(uri).source)
    server.checker.changed(uri)


def did_save(server: Server, params: lsp.DidSaveTextDocumentParams) -> None:
    server.checker.changed(params.text_document.uri)  # a picture that it names may have changed


def did_close(server: Server, params: lsp.DidCloseTextDocumentParams) -> None:
    uri = params.text_document.uri
    server.documents.open.pop(uri, None)
    server.checker.changed(uri)
    server.text_document_publish_diagnostics(lsp.PublishDiagnosticsParams(uri, []))


def shut_down(server: Server, params: None) -> None:
    server.was_shut_down = True


async def quick_fixes(server: Server, params: lsp.CodeActionParams) -> list[lsp.CodeAction]:
    uri, actions = params.text_document.uri, []
    for diagnostic in own_diagnostics(await server.checker.analysis(uri)):
        shown = server.diagnostic(diagnostic)
        if (
            shown.range.start.line <= params.range.end.line
            and params.range.start.line <= shown.range.end.line
        ):
            actions += [
                lsp.CodeAction(
                    title=fix.title,
                    kind=lsp.CodeActionKind.QuickFix,
                    diagnostics=[shown],
                    is_preferred=fix is diagnostic.fixes[0],
                    edit=server.edit([(fix.span, fix.replacement)]),
                )
                for fix in diagnostic.fixes
            ]
    return actions


def completion(server: Server, params: lsp.CompletionParams) -> list[lsp.CompletionItem]:
    span, suggestions = complete(*server.cursor(params), server.documents.module)
    return [
        lsp.CompletionItem(
            label=one.text,
            kind=one.icon,
            sort_text=f"{rank:05}",
            detail=one.detail or None,
            documentation=lsp.MarkupContent(lsp.MarkupKind.Markdown, one.documentation)
            if one.documentation
            else None,
            text_edit=lsp.TextEdit(server.range(span), one.text),
        )
        for rank, one in enumerate(suggestions)
    ]


async def describe(server: Server, params: lsp.HoverParams) -> lsp.Hover | None:
    analysis = await server.checker.analysis(params.text_document.uri)
    source, offset = server.cursor(params)
    found = hover(server.documents.module(source), analysis, offset)
    return found and lsp.Hover(lsp.MarkupContent(lsp.MarkupKind.Markdown, found[1]), server.range(found[0]))


def definition(server: Server, params: lsp.DefinitionParams) -> list[lsp.Location]:
    module, mention = server.mention(params)
    if mention:
        return [server.location(word_of(declaration)) for declaration in mention.declarations]
    source, offset = server.cursor(params)
    return [
        server.location(Span(SourceText(str(path), "", path), 0, 0))
        for statement, path in module.imports.items()
        if statement.span.source is source and statement.span.start <= offset <= statement.span.end
        if server.documents.text_of(path) is not None
    ]


def references(server: Server, params: lsp.ReferenceParams) -> list[lsp.Location]:
    module, mention = server.mention(params)
    found = namesakes(mention, server.modules_around(module, mention)) if mention else []
    return [
        server.location(one.span) for one in found if params.context.include_declaration or not one.declares
    ]


def highlights(server: Server, params: lsp.DocumentHighlightParams) -> list[lsp.DocumentHighlight]:
    module, mention = server.mention(params)
    return (
        [lsp.DocumentHighlight(server.range(one.span)) for one in namesakes(mention, [module])]
        if mention
        else []
    )


def prepare_rename(server: Server, params: lsp.PrepareRenameParams) -> lsp.Range | None:
    _, mention = server.mention(params)
    if mention is None:
        return None
    try:
        check_renamable(mention)
    except UserError as error:
        raise _refusal(error) from None
    return server.range(mention.span)


def rename(server: Server, params: lsp.RenameParams) -> lsp.WorkspaceEdit | None:
    module, mention = server.mention(params)
    if mention is None:
        return None
    try:
        check_renamable(mention)
        modules = server.modules_around(module, mention)
        found = namesakes(mention, modules)
        check_renaming(found, params.new_name, modules, server.documents.overlays())
    except UserError as error:
        raise _refusal(error) from None
    return server.edit((one.span, params.new_name) for one in found)


def _refusal(error: UserError) -> JsonRpcException:
    return JsonRpcException(str(error), lsp.LSPErrorCodes.RequestFailed.value)


def document_outline(server: Server, params: lsp.DocumentSymbolParams) -> list[lsp.DocumentSymbol]:
    return list(outline(parse(server.source(params.text_document.uri)).file.block, server.range))


def formatting(server: Server, params: lsp.DocumentFormattingParams) -> list[lsp.TextEdit]:
    source = server.source(params.text_document.uri)
    try:
        text = format_text(source.text)
    except GrammarError:  # the diagnostics say why, and a save should not raise a dialog
        return []
    return (
        [lsp.TextEdit(server.range(Span(source, 0, len(source.text))), text)] if text != source.text else []
    )


def serve() -> int:
    """Runs until the editor says `exit` or closes the stream. The status is the protocol's."""
    server = Server()
    server.feature(lsp.SHUTDOWN)(shut_down)
    server.feature(lsp.TEXT_DOCUMENT_DID_OPEN)(take_text)
    server.feature(lsp.TEXT_DOCUMENT_DID_CHANGE)(take_text)
    server.feature(lsp.TEXT_DOCUMENT_DID_SAVE)(did_save)
    server.feature(lsp.TEXT_DOCUMENT_DID_CLOSE)(did_close)
    server.feature(lsp.TEXT_DOCUMENT_CODE_ACTION, lsp.CodeActionOptions([lsp.CodeActionKind.QuickFix]))(
        quick_fixes
    )
    server.feature(lsp.TEXT_DOCUMENT_COMPLETION, lsp.CompletionOptions([".", "[", '"', "/"]))(completion)
    server.feature(lsp.TEXT_DOCUMENT_HOVER)(describe)
    server.feature(lsp.TEXT_DOCUMENT_DEFINITION)(definition)
    server.feature(lsp.TEXT_DOCUMENT_REFERENCES)(references)
    server.feature(lsp.TEXT_DOCUMENT_DOCUMENT_HIGHLIGHT)(highlights)
    server.feature(lsp.TEXT_DOCUMENT_PREPARE_RENAME)(prepare_rename)
    server.feature(lsp.TEXT_DOCUMENT_RENAME)(rename)
    server.feature(lsp.TEXT_DOCUMENT_DOCUMENT_SYMBOL)(document_outline)
    server.feature(lsp.TEXT_DOCUMENT_FORMATTING)(formatting)
    gc.freeze()  # or each full collection walks the protocol's many types, in the middle of a check
    # pygls closes the stream at `exit`, and standard output must stay open for Python's last flush.
    with open(sys.stdout.fileno(), "wb", closefd=False) as replies:
        server.start_io(stdout=replies)
    return 0 if server.was_shut_down else 1
