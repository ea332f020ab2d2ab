"""Small working matrices for routines, on the machine's stack."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, cast

from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from runtime.engine.kernel import Table


def _stack(_typing: Any, rows: Any, columns: Any) -> Any:
    if not (isinstance(rows, types.IntegerLiteral) and isinstance(columns, types.IntegerLiteral)):
        return None
    height, width, matrix = rows.literal_value, columns.literal_value, types.Array(types.float64, 2, "C")

    def generate(context: Any, builder: Any, _signature: Any, _arguments: Any) -> Any:
        height_, width_, row_bytes, item_bytes = (
            context.get_constant(types.intp, size) for size in (height, width, 8 * width, 8)
        )
        array = context.make_array(matrix)(context, builder)
        context.populate_array(
            array,
            data=cgutils.alloca_once(builder, context.get_data_type(types.float64), size=height * width),
            shape=(height_, width_),
            strides=(row_bytes, item_bytes),
            itemsize=item_bytes,
            meminfo=None,
        )
        return array._getvalue()

    return matrix(rows, columns), generate


# Like `np.empty`, for a constant number of rows and columns. It lasts until the calling routine returns.
stack = cast(Callable[[int, int], Table], intrinsic(prefer_literal=True)(_stack))
