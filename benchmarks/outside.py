"""Use the scripts of `../shared`, which are not part of the project."""

from __future__ import annotations

import sys
from functools import cache
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from types import ModuleType


@cache
def load(script: Path) -> ModuleType:
    """Import a script under its folder's name and its own, since two of them are called `score`."""
    spec = spec_from_file_location(f"outside_{script.parent.name}_{script.stem}", script)
    if spec is None or spec.loader is None:
        raise ImportError(f"{script} is no Python module")
    module = sys.modules[spec.name] = module_from_spec(spec)
    was_set, sys.dont_write_bytecode = sys.dont_write_bytecode, True
    sys.path.insert(0, str(script.parent))
    try:
        spec.loader.exec_module(module)
    finally:
        sys.path.remove(str(script.parent))
        sys.dont_write_bytecode = was_set
    return module
