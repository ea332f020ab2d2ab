"""Joins kernels and all that they call into one object file, which is optimised just once."""

from __future__ import annotations

from typing import Any

from llvmlite import binding

from _ngrc.kernels import frames, machine
from _ngrc.kernels.marking import Body, name_of
from _ngrc.kernels.translation import reporting_functions, translate_entry

# Compiled code calls these only to report an exception, which a frame does here instead.
_INTERPRETER = ("numba_", "NRT_", "Py", "_Py")
# The C library's guards against overflow, which no length in an image needs, and takes several times as long.
_HYPOT = """
declare double @llvm.sqrt.f64(double)
define double @hypot(double %x, double %y) alwaysinline {
  %xx = fmul double %x, %x
  %yy = fmul double %y, %y
  %sum = fadd double %xx, %yy
  %root = call double @llvm.sqrt.f64(double %sum)
  ret double %root
}
"""


def machine_code(kernels: list[Body]) -> bytes:
    """It needs only Python and the C library to run."""
    target = machine.target()
    whole = binding.parse_assembly("")
    whole.triple, whole.data_layout = target.triple, str(target.target_data)
    pieces = [translate_entry(kernel) for kernel in kernels]
    for piece in pieces:
        whole.link_in(piece.module, preserve=True)
        pieces += [callee for callee in piece.callees() if callee not in pieces]
    _refuse_runtime(whole, name_of(kernels[0]))
    _add(whole, frames.SUPPORT + _HYPOT)
    _add(whole, _in_place_of_the_interpreter(whole))
    exported = {"ngrc.release", *map(name_of, kernels)}
    for value in (*whole.functions, *whole.global_variables):
        if not (value.is_declaration or value.name in exported):
            value.linkage = "internal"
    whole.verify()
    options = binding.create_pipeline_tuning_options(speed_level=3)
    options.loop_vectorization, options.slp_vectorization = True, False
    passes = binding.create_pass_builder(target, options)
    passes.getModulePassManager().run(whole, passes)
    return bytes(target.emit_object(whole))


def _refuse_runtime(whole: Any, name: str) -> None:
    """Any use of numba's runtime, other than to report an exception, would fail only when it ran."""
    usual = reporting_functions()
    for function in whole.functions:
        if function.is_declaration and function.name not in usual:
            if function.name.startswith("NRT_") and "alloc" in function.name:
                raise TypeError(f"{name} makes an array in a way that `kernels/kernel.py` does not list")
            if function.name.startswith("numba_"):
                raise TypeError(f"{name} needs {function.name}, but kernels run without numba's runtime")


def _add(whole: Any, text: str) -> None:
    module = binding.parse_assembly(text)
    module.triple, module.data_layout = whole.triple, whole.data_layout
    whole.link_in(module)


def _in_place_of_the_interpreter(module: Any) -> str:
    lines = ["declare void @ngrc.fail(i64)"]
    for variable in module.global_variables:
        if variable.is_declaration:
            lines.append(f'@"{variable.name}" = global ptr null')
    for function in module.functions:
        if not function.is_declaration or function.name.startswith("PyThread_tss_"):
            continue
        if function.name.startswith(_INTERPRETER):
            result, _, parameters = str(function.global_value_type).partition(" (")
            returned = result if result == "void" else f"{result} zeroinitializer"
            lines.append(
                f'define {result} @"{function.name}"({parameters} '
                f"{{ call void @ngrc.fail(i64 {frames.RAISED}) ret {returned} }}"
            )
    return "\n".join(lines)
