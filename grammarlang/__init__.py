"""Say what a kind of line drawing is, and get every one in an image, fully parsed.

    import grammarlang as ngr

    result = ngr.load("std.table").find("scan.png")
    for table in result.of("table"):
        print(len(table.parts("row")), table.bbox)

The names in `__all__` are the public interface. This package's modules, and `_ngrc`, are private.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from _ngrc.version import VERSION as __version__

if TYPE_CHECKING:
    from _ngrc.errors import UserError
    from _ngrc.results.edges import Edge
    from _ngrc.results.faces import Face
    from _ngrc.results.ink import Line, Mark, Text
    from _ngrc.results.junctions import Graph, Link
    from _ngrc.results.objects import Object, Part
    from _ngrc.results.result import Result
    from grammarlang.api import Grammar, load, load_result
    from grammarlang.diagnostics import GrammarError

__all__ = [
    "Edge",
    "Face",
    "Grammar",
    "GrammarError",
    "Graph",
    "Line",
    "Link",
    "Mark",
    "Object",
    "Part",
    "Result",
    "Text",
    "UserError",
    "__version__",
    "load",
    "load_result",
]

# Every `ngrc` command imports this package, so a name's module is loaded only when the name is used.
_HOMES = {
    "grammarlang.api": ("Grammar", "load", "load_result"),
    "grammarlang.diagnostics": ("GrammarError",),
    "_ngrc.errors": ("UserError",),
    "_ngrc.results.edges": ("Edge",),
    "_ngrc.results.faces": ("Face",),
    "_ngrc.results.ink": ("Line", "Mark", "Text"),
    "_ngrc.results.junctions": ("Graph", "Link"),
    "_ngrc.results.objects": ("Object", "Part"),
    "_ngrc.results.result": ("Result",),
}

if not TYPE_CHECKING:  # or a type checker would accept any misspelt name

    def __getattr__(name: str) -> object:
        for module, names in _HOMES.items():
            if name in names:
                return getattr(import_module(module), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return list(__all__)
