"""A 0/1 program, solved by HiGHS's simplex method and a search that is bounded by counts."""

from __future__ import annotations

import math

import highspy
import numpy as np
from scipy import sparse

from runtime.engine.kernel import Table

_MOST_BRANCHES = 60
_LARGE = 6000  # variables, from where presolving pays
_CLOSE_ENOUGH = 1.0  # in nats
_EXACT = 1e-4


class Program:
    """Minimises `costs @ x`, with `matrix @ x` and `x` each between a pair of bounds."""

    def __init__(
        self,
        costs: Table,
        matrix: sparse.csr_array,
        rows: tuple[Table, Table],
        columns: tuple[Table, Table],
        time_limit: float | None,
    ) -> None:
        self._costs, (self._low, self._high) = costs, columns
        self._solver = solver = highspy.Highs()  # type: ignore[no-untyped-call]
        self._steps_left = 5000 + 2 * len(costs)
        self._cost = math.inf
        self.work = 0
        solver.setOptionValue("output_flag", False)
        solver.setOptionValue("threads", 1)
        solver.setOptionValue("presolve", "on" if len(costs) > _LARGE else "off")
        if time_limit is not None:
            solver.setOptionValue("time_limit", max(time_limit, 0.3))
        height, width = matrix.shape
        starts, indices = matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32)
        by_rows, minimise, continuous = 2, 1, np.zeros(width, np.int32)
        solver.passModel(
            width,
            height,
            matrix.nnz,
            by_rows,
            minimise,
            0.0,
            costs,
            *columns,
            *rows,
            starts,
            indices,
            matrix.data,
            continuous,
        )

    def relax(self) -> Table | None:
        """The best values that need not be whole numbers."""
        solver = self._solver
        solver.setOptionValue("simplex_iteration_limit", max(self._steps_left, 0))
        solver.run()
        steps = solver.getInfo().simplex_iteration_count
        self._steps_left, self.work = self._steps_left - steps, self.work + steps
        if solver.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        values = np.array(solver.getSolution().col_value)
        self._cost = float(self._costs @ values)
        return values

    def round(self, values: Table, leading: int) -> Table | None:
        """Depth-first branch and bound from the relaxed values, on the `leading` variables first."""
        best, best_cost = None, math.inf
        trail: list[
            tuple[int, float, float, float | None, float]
        ] = []  # with the branch not yet taken, if any
        current: Table | None = values
        for _ in range(_MOST_BRANCHES):
            if current is not None and self._cost < best_cost - _CLOSE_ENOUGH:
                shares = current - np.floor(current + _EXACT)
                if shares.max() > _EXACT:
                    variable = int(np.argmax(shares[:leading] if shares[:leading].max() > _EXACT else shares))
                    floor = math.floor(current[variable])
                    trail.append((variable, self._low[variable], self._high[variable], floor, self._cost))
                    current = self._within(variable, floor + 1, self._high[variable])
                    continue
                best, best_cost = np.round(current), self._cost
            while trail and (trail[-1][3] is None or trail[-1][4] > best_cost - _CLOSE_ENOUGH):
                self._bound(*trail.pop()[:3])
            if not trail or self._steps_left <= 0:
                break
            variable, low, high, top, cost = trail.pop()
            trail.append((variable, low, high, None, cost))
            current = self._within(variable, low, top or 0)
        return best

    def _bound(self, variable: int, low: float, high: float) -> None:
        self._low[variable], self._high[variable] = low, high
        self._solver.changeColBounds(variable, low, high)

    def _within(self, variable: int, low: float, high: float) -> Table | None:
        self._bound(variable, low, high)
        return self.relax()
