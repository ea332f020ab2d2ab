"""Say what a kind of line drawing is, and get every one in an image, fully parsed.

    import grammarlang as ngr

    result = ngr.load("std.table").find("scan.png")
    for table in result.of("table"):
        print(len(table.parts("row")), table.bbox)

The names in `__all__` are the public interface. This package's modules, and `runtime`, are private.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from runtime.version import VERSION as __version__

if TYPE_CHECKING:
    from grammarlang.api import Grammar, load, load_result
    from grammarlang.diagnostics import GrammarError
    from runtime.errors import UserError
    from runtime.results.faces import Face
    from runtime.results.ink import Line, Mark
    from runtime.results.junctions import Graph, Link
    from runtime.results.objects import Object, Part
    from runtime.results.result import Result

__all__ = [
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
    "UserError",
    "__version__",
    "load",
    "load_result",
]

# Every `ngrc` command imports this package, so a name's module is loaded only when the name is used.
_HOMES = {
    "grammarlang.api": ("Grammar", "load", "load_result"),
    "grammarlang.diagnostics": ("GrammarError",),
    "runtime.errors": ("UserError",),
    "runtime.results.faces": ("Face",),
    "runtime.results.ink": ("Line", "Mark"),
    "runtime.results.junctions": ("Graph", "Link"),
    "runtime.results.objects": ("Object", "Part"),
    "runtime.results.result": ("Result",),
}

if not TYPE_CHECKING:  # or a type checker would accept any misspelt name

    def __getattr__(name: str) -> object:
        for module, names in _HOMES.items():
            if name in names:
                return getattr(import_module(module), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return list(__all__)
