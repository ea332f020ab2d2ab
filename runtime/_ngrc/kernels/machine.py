"""This processor, as LLVM sees it, and the loading of machine code for it."""

from __future__ import annotations

import functools
from typing import Any

import llvmlite
from llvmlite import binding


@functools.cache
def _processor() -> tuple[str, str, str]:
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    try:
        features = binding.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot tell on every system.
        features = ""
    return binding.get_process_triple(), binding.get_host_cpu_name(), features


def description() -> tuple[str, ...]:
    return llvmlite.__version__, *_processor()


def target() -> Any:
    triple, name, features = _processor()
    family = binding.Target.from_triple(triple)
    # These are what LLVM's loader can relocate on each family of processors.
    relocation = "static" if family.name.startswith("x86") else "pic" if "ppc" in family.name else "default"
    return family.create_target_machine(
        cpu=name, features=features, opt=2, reloc=relocation, codemodel="jitdefault", jit=True
    )


def load(code: bytes) -> Any:
    """An engine with an object file's functions, which last as long as it does."""
    engine = binding.create_mcjit_compiler(binding.parse_assembly("", binding.create_context()), target())
    engine.add_object_file(binding.ObjectFileRef.from_data(code))
    engine.finalize_object()
    return engine
