"""A 0/1 program, solved by HiGHS's simplex method and a search that is bounded by counts."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import highspy
import numpy as np
from attrs import define
from scipy import sparse

from _ngrc.kernels.kernel import Table
from _ngrc.selection.problem import Problem
from _ngrc.selection.pruning import pruned
from _ngrc.selection.substitution import substituted

_MOST_SOLVES, _ENOUGH_SOLVES = 120, 25  # in a search with no solution yet, and with one
_STEPS_FOR_A_NAT, _LEAST_NATS = 60, 10
_BRANCH_WORK, _BRANCH_STEP_WORK = 25, 3  # to start the solver again, and for its steps, which are then denser
# A first and a second search: the reduced cost, in nats, from which each drops variables, and its solves.
_CORES = ((1.5, 60), (3.0, 30))
_USUAL_GAIN, _MOST_PATIENCE = 200, 3  # A figure that is worth more nats gets more solves, in proportion.
_WORTH_DROPPING = 500  # variables
_UNBOUNDED = 1e18
_WORTH_SUBSTITUTING = 1200  # variables
_LARGE = 20_000  # variables, from where presolving pays
_CLOSE_ENOUGH = 1.0  # in nats
_EXACT = 1e-4


@contextmanager
def own_solver_threads() -> Iterator[None]:
    """HiGHS keeps a pool for each thread that calls it, and refuses a run that wants another size.

    Our caller may have a pool, or want one later. A run makes a new one where there is none.
    """
    highspy.Highs.resetGlobalScheduler(True)
    try:
        yield
    finally:
        highspy.Highs.resetGlobalScheduler(True)


@define
class _Branch:
    variable: int
    before: tuple[float, float]  # its bounds
    other: tuple[float, float]  # and those of the branch that was not taken
    least_cost: float  # of that branch; infinite once it has been


class Choice(NamedTuple):
    """Either is None if it was not found."""

    soft: Table | None  # the best values that need not be whole numbers
    whole: Table | None
    work: int


class Chooser:
    """The variables begin with so many tokens, which are made whole first, and then so many links."""

    def __init__(self, problem: Problem, tokens: int, links: int, time_limit: float | None) -> None:
        self._problem, self._tokens, self._time_limit = problem, tokens, time_limit
        has_sums = len(problem.costs) > max(tokens + links, _WORTH_SUBSTITUTING)
        smaller, spread = substituted(problem, tokens, links) if has_sums else (problem, None)
        self._program = _Program(smaller, time_limit)
        self._spread: sparse.csr_array | None = spread

    def exclude(self, rivals: sparse.csr_array) -> None:
        """Allow only one of each row's variables. The next choice starts from the last, and so is quick."""
        self._problem = self._problem.with_rivals(rivals)
        self._program.exclude(rivals if self._spread is None else rivals @ self._spread)

    def choose(self, *, thorough: bool = False) -> Choice:
        """Unless it must be `thorough`, it gives up on a program that is hard and can be worth little."""
        problem, program, spread = self._problem, self._program, self._spread
        values = program.relax() if thorough else program.relax_if_worthwhile()
        if values is None:
            return Choice(None, None, program.work)
        soft = values if spread is None else spread @ values
        if _shares(soft).max() <= _EXACT:
            return Choice(soft, np.round(soft), program.work)
        work, surcharges = 0, program.reduced_costs() * (values <= _EXACT)
        patience = min(max(-(problem.costs @ soft) / _USUAL_GAIN, 1), _MOST_PATIENCE)
        # Variables that would cost much are seldom needed, and the rest are solved many times faster.
        for most, solves in _CORES:
            is_likely = surcharges < most if spread is None else spread @ (surcharges < most) > 0
            if np.count_nonzero(~is_likely) <= _WORTH_DROPPING:
                break
            likely = np.flatnonzero(pruned(problem.matrix, np.array(problem.rows), is_likely))
            core = _Program(problem.restricted(likely), self._time_limit)
            found = core.search(int(np.searchsorted(likely, self._tokens)), round(solves * patience))
            work += core.work
            if found is not None:
                whole = np.zeros(len(soft))
                whole[likely] = found
                return Choice(soft, whole, work + program.work)
        else:
            if not thorough and (core.gave_up or work > program.steps_worth_taking()):
                return Choice(soft, None, work + program.work)
        if spread is not None:
            work, program = work + program.work, _Program(problem, self._time_limit)
        return Choice(soft, program.search(self._tokens, _MOST_SOLVES), work + program.work)


class _Program:
    def __init__(self, problem: Problem, time_limit: float | None) -> None:
        costs, matrix = problem.costs, problem.matrix
        self._costs, (self._low, self._high) = costs, problem.columns
        self._solver = solver = highspy.Highs()  # type: ignore[no-untyped-call]
        self._begin()
        solver.setOptionValue("output_flag", False)
        solver.setOptionValue("threads", 1)
        solver.setOptionValue("presolve", "on" if len(costs) > _LARGE else "off")
        if time_limit is not None:
            solver.setOptionValue("time_limit", max(time_limit, 0.3))
        height, width = matrix.shape
        by_rows, minimise, continuous = 2, 1, np.zeros(width, np.int32)
        shape = width, height, matrix.nnz, by_rows, minimise, 0.0
        starts, columns = matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32)
        status = solver.passModel(
            *shape, costs, *problem.columns, *problem.rows, starts, columns, matrix.data, continuous
        )
        if status == highspy.HighsStatus.kError:
            raise RuntimeError("HiGHS refused a linear program")

    def _begin(self) -> None:
        self._steps_left = 5000 + 2 * len(self._costs)
        self._cost, self._solves = math.inf, 0
        self.work, self.gave_up = 0, False

    def exclude(self, rivals: sparse.csr_array) -> None:
        count, starts, columns = (
            rivals.shape[0],
            rivals.indptr.astype(np.int32),
            rivals.indices.astype(np.int32),
        )
        self._solver.addRows(
            count, np.full(count, -np.inf), np.ones(count), rivals.nnz, starts, columns, rivals.data
        )
        self._begin()

    def relax_if_worthwhile(self) -> Table | None:
        """The dual simplex method bounds the gain all along, and so soon shows a tangle of strays for one."""
        if len(self._costs) > _LARGE:  # A presolved program cannot be resumed.
            return self.relax()
        while (values := self.relax(max(self.work // 2, _STEPS_FOR_A_NAT * _LEAST_NATS))) is None:
            is_paused = self._solver.getModelStatus() == highspy.HighsModelStatus.kIterationLimit
            gain = -self._solver.getInfo().objective_function_value
            if not (is_paused and self._steps_left > 0 and self.work < _STEPS_FOR_A_NAT * gain):
                break
        return values

    def relax(self, most_steps: float = math.inf) -> Table | None:
        """The best values that need not be whole numbers."""
        solver = self._solver
        solver.setOptionValue("simplex_iteration_limit", int(min(max(self._steps_left, 0), most_steps)))
        if solver.run() == highspy.HighsStatus.kError:
            raise RuntimeError(f"HiGHS failed: {solver.modelStatusToString(solver.getModelStatus())}")
        steps = solver.getInfo().simplex_iteration_count
        self._steps_left -= steps
        self.work += _BRANCH_WORK + _BRANCH_STEP_WORK * steps if self._solves else steps
        if solver.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            self._cost = math.inf
            return None
        values = np.array(solver.getSolution().col_value)
        self._cost = float(self._costs @ values)
        return values

    def steps_worth_taking(self) -> int:
        """Once it is relaxed. A figure that could be worth little is not worth a long search."""
        return int(_STEPS_FOR_A_NAT * max(-self._cost, _LEAST_NATS))

    def reduced_costs(self) -> Table:
        return np.array(self._solver.getSolution().col_dual)

    def search(self, leading: int, most_solves: int) -> Table | None:
        """Branch and bound, depth first. Where rounding up costs much, the cheaper branch goes first."""
        best, best_cost = None, _UNBOUNDED
        trail: list[_Branch] = []
        current = self.relax()
        floor_cost, self._solves = self._cost, 0
        if current is not None:
            self._steps_left = min(self._steps_left, self.steps_worth_taking())
        while self._solves < (most_solves if best is None else _ENOUGH_SOLVES) and self._steps_left > 0:
            if current is not None and self._cost < best_cost - _CLOSE_ENOUGH:
                shares = _shares(current)
                if shares.max() > _EXACT:
                    variable = int(np.argmax(shares[:leading] if shares[:leading].max() > _EXACT else shares))
                    current = self._branch(variable, math.floor(current[variable]), trail)
                    continue
                best, best_cost = np.round(current), self._cost
                if best_cost < floor_cost + _CLOSE_ENOUGH:
                    break
            while trail and trail[-1].least_cost > best_cost - _CLOSE_ENOUGH:
                undone = trail.pop()
                self._bound(undone.variable, *undone.before)
            if not trail:
                break
            trail[-1].least_cost = math.inf
            current = self._within(trail[-1].variable, *trail[-1].other)
        else:
            self.gave_up = True
        for undone in reversed(trail):
            self._bound(undone.variable, *undone.before)
        return best

    def _branch(self, variable: int, floor: int, trail: list[_Branch]) -> Table | None:
        low, high, cost = self._low[variable], self._high[variable], self._cost
        up, down = (floor + 1, high), (low, floor)
        branch = _Branch(variable, (low, high), down, cost)
        trail.append(branch)
        values = self._within(variable, *up)
        if self._cost > cost + _CLOSE_ENOUGH:
            up_cost, lower = self._cost, self._within(variable, *down)
            if self._cost < up_cost:
                branch.other, branch.least_cost = up, up_cost
                return lower
            branch.least_cost = self._cost
            values = self._within(variable, *up)
        return values

    def _bound(self, variable: int, low: float, high: float) -> None:
        self._low[variable], self._high[variable] = low, high
        self._solver.changeColBounds(variable, low, high)

    def _within(self, variable: int, low: float, high: float) -> Table | None:
        self._bound(variable, low, high)
        self._solves += 1
        return self.relax()


def _shares(values: Table) -> Table:
    shares: Table = values - np.floor(values + _EXACT)
    return shares
