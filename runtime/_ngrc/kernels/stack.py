"""Small working matrices for routines, on the machine's stack."""

from __future__ import annotations

from typing import Any

import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, type_callable

from _ngrc.kernels.kernel import Table


def stack(rows: int, columns: int) -> Table:
    """In a routine the sizes must be constants, and the matrix lasts until that routine returns."""
    return np.empty((rows, columns))


def _type(_context: Any) -> Any:
    def typer(rows: Any, columns: Any) -> Any:
        is_constant = isinstance(rows, types.IntegerLiteral) and isinstance(columns, types.IntegerLiteral)
        return types.Array(types.float64, 2, "C") if is_constant else None

    return typer


def _lower(context: Any, builder: Any, signature: Any, _arguments: Any) -> Any:
    height, width = (size.literal_value for size in signature.args)
    shape, strides = (
        [context.get_constant(types.intp, n) for n in pair] for pair in ((height, width), (8 * width, 8))
    )
    data = cgutils.alloca_once(builder, context.get_data_type(types.float64), size=height * width)
    array = context.make_array(signature.return_type)(context, builder)
    context.populate_array(array, data=data, shape=shape, strides=strides, itemsize=strides[1], meminfo=None)
    return array._getvalue()


type_callable(stack)(_type)
lower_builtin(stack, types.IntegerLiteral, types.IntegerLiteral)(_lower)
