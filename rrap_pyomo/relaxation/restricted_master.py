"""The restricted master problem of column generation: the linear relaxation of `choice` on some of its options."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from rrap_pyomo.highs.lp import Entries, LinearProgramme
from rrap_pyomo.presolve.menus import Menu
from rrap_pyomo.problem.relations import Additions, Quantity, Relation, Terms, parts_by_subsystem
from rrap_pyomo.problem.run import OutOfTime, Run
from rrap_pyomo.reliability.chance import Floats, Ints
from rrap_pyomo.tolerances import NEGLIGIBLE, ROW_SLACK, SUM_ROUNDING, VARIABLE_ROW_SLACK

_PENALTY = 1e3  # for missing a row by its own size, in objectives
_DEAREST = 1e5  # in objectives: the linear programme charges no more for an option


class Matrix:
    """Rows over the options, which come first, and over flags and users' variables."""

    def __init__(self, menus: Sequence[Menu], additions: Additions) -> None:
        self.menus, self.additions = menus, additions
        self.starts = np.cumsum([0, *map(len, menus)])
        self.options = int(self.starts[-1])
        self.others: dict[Quantity, int] = {}
        self.holders: dict[Quantity, Ints] = {}  # the options that raise each flag
        self.entries: list[tuple[Ints, Floats]] = []
        self.sides: list[tuple[float, float]] = []

    def _within(self, i: int, values: Any) -> tuple[Ints, Floats]:
        """The columns and the values of those options of subsystem i whose value is not 0."""
        present = np.flatnonzero(values)
        return self.starts[i] + present, values[present].astype(float)

    def _column(self, quantity: Quantity) -> Ints:
        """The column of a flag or a variable, which is made when it is first asked for."""
        if quantity not in self.others:
            self.others[quantity] = self.options + len(self.others)
            if quantity.kind == "used":
                self._tie(quantity)
        return np.array([self.others[quantity]])

    def _tie(self, flag: Quantity) -> None:
        """Add the rows that raise the flag exactly when an option holds one of its parts."""
        column, groups = self._column(flag), parts_by_subsystem(flag.of).items()
        holding = [self._within(i, self.menus[i].counts[:, parts].any(axis=1))[0] for i, parts in groups]
        self.holders[flag] = np.concatenate(holding)
        ties = [*((each, (-math.inf, 0.0)) for each in holding), (self.holders[flag], (0.0, math.inf))]
        for columns, sides in ties:
            self.entries.append((np.append(columns, column), np.append(np.ones(len(columns)), -1.0)))
            self.sides.append(sides)

    def vector(self, terms: Terms) -> Floats:
        """The coefficient of each column that there is so far."""
        columns, values = self._sparse(terms)
        return np.bincount(columns, values, self.options + len(self.others)).astype(float)

    def _sparse(self, terms: Terms) -> tuple[Ints, Floats]:
        """Columns and their coefficients, none of them twice."""
        by_subsystem: dict[int, Floats] = defaultdict(lambda: np.zeros(1))
        found: list[tuple[Ints, Floats]] = [(np.zeros(0, dtype=np.int64), np.zeros(0))]
        for quantity, coefficient in terms.items():
            kind, of = quantity.kind, quantity.of
            if kind == "units":
                by_subsystem[of[0]] = by_subsystem[of[0]] + coefficient * self.menus[of[0]].counts[:, of[1]]
            elif kind in ("use", "loss"):
                for i, menu in enumerate(self.menus):
                    own = menu.usage[:, of] if kind == "use" else menu.loss
                    by_subsystem[i] = by_subsystem[i] + coefficient * own
            else:
                found.append((self._column(quantity), np.array([coefficient])))
        found += [self._within(i, values) for i, values in by_subsystem.items()]
        return np.concatenate([columns for columns, _ in found]), np.concatenate([values for _, values in found])

    def add(self, relation: Relation) -> None:
        """Add the relation as a row, scaled so that its side is about 1, and eased by more than any rounding."""
        columns, values = self._sparse(relation.terms)
        largest = float(np.abs(values).max(initial=0))
        sides = [abs(side) for side in (relation.lower, relation.upper) if math.isfinite(side)]
        size = max(max(sides, default=0) or largest, largest / 1e6, NEGLIGIBLE)
        self.entries.append((columns, values / size))
        slack = VARIABLE_ROW_SLACK if self.additions.variables else ROW_SLACK
        self.sides.append((relation.lower / size - slack, relation.upper / size + slack))


class RestrictedMaster:
    """The linear programme on the options that have looked good so far."""

    def __init__(self, matrix: Matrix, cost: Floats) -> None:
        self.cost, self.starts, self.options = cost, matrix.starts, matrix.options
        self.lower, self.upper = np.array(matrix.sides).reshape(-1, 2).T
        self.spans = np.array([matrix.additions.span(quantity) for quantity in matrix.others]).reshape(-1, 2)
        self.ties, groups = len(matrix.sides), len(matrix.menus)
        choosing = [(np.arange(a, b), np.ones(b - a)) for a, b in zip(self.starts, self.starts[1:], strict=False)]
        columns, values = zip(*matrix.entries, *choosing, strict=True)
        column = np.concatenate(columns)
        order = np.argsort(column, kind="stable")
        self.value = np.concatenate(values)[order]
        self.row = np.repeat(np.arange(len(columns)), list(map(len, columns)))[order]
        self.first = np.append(0, np.cumsum(np.bincount(column, minlength=len(cost))))
        self.present: Ints = np.zeros(0, dtype=np.int64)
        self.programme, self.solution = LinearProgramme(), np.zeros(0)
        self.programme.add_rows(np.append(self.lower, np.ones(groups)), np.append(self.upper, np.ones(groups)))
        # A slack each way on each row keeps it solvable from the first round.
        slacks = 2 * self.ties
        rows, signs = np.arange(slacks), np.tile([1.0, -1.0], self.ties)
        bounds = np.zeros(slacks), np.full(slacks, math.inf)
        self.programme.add_columns(np.full(slacks, _PENALTY), *bounds, Entries(rows, rows // 2, signs))
        self.admit(np.arange(self.options, len(cost)))

    def _entries(self, columns: Ints) -> tuple[Ints, Ints]:
        """The entries of these columns: where each column begins among them, and their positions in the matrix."""
        sizes = self.first[columns + 1] - self.first[columns]
        begins = np.cumsum(sizes) - sizes
        return begins, np.repeat(self.first[columns] - begins, sizes) + np.arange(sizes.sum())

    def pricer(self, options: Ints) -> Callable[[Floats], Floats]:
        """A quick way to the reduced costs of some options, from the duals of all rows."""
        begins, entries = self._entries(options)
        cost, row, value = self.cost[options], self.row[entries], self.value[entries]
        return lambda duals: cost - np.add.reduceat(value * duals[row], begins)

    def admit(self, columns: Ints) -> None:
        begins, entries = self._entries(columns)
        spans = np.tile([0.0, math.inf], (len(columns), 1))
        spans[columns >= self.options] = self.spans[columns[columns >= self.options] - self.options]
        matrix = Entries(begins, self.row[entries], self.value[entries])
        self.programme.add_columns(np.zeros(len(columns)), spans[:, 0], spans[:, 1], matrix)
        self.present = np.append(self.present, columns)

    def restrict(self, spans: Floats) -> None:
        """Set the bounds of the flags and variables, which are the first columns admitted."""
        self.spans = spans
        positions = 2 * self.ties + np.arange(len(spans))
        self.programme.set_bounds(positions, spans[:, 0], spans[:, 1])

    def values(self) -> Floats:
        """The values of the flags and variables in the last solution."""
        return self.solution[2 * self.ties : 2 * self.ties + len(self.spans)]

    def solve(self, size: float, run: Run) -> tuple[float, Floats] | None:
        """The value and the price of each row, with `size` as the unit of cost."""
        positions = 2 * self.ties + np.arange(len(self.present))
        with np.errstate(over="ignore"):
            costs = np.clip(self.cost[self.present] / size, -_DEAREST, _DEAREST)
        self.programme.set_costs(positions, costs)
        try:
            is_optimal, value, self.solution, duals = self.programme.solve(run)
        except OutOfTime:
            return None
        return (value * size, duals * size) if is_optimal else None

    def _by_column(self, entries: Floats) -> Floats:
        sums, filled = np.zeros(len(self.cost)), np.flatnonzero(np.diff(self.first))
        sums[filled] = np.add.reduceat(entries, self.first[filled])
        return sums

    def priced(self, prices: Floats, spans: Floats) -> tuple[float, Floats]:
        """The Lagrangian bound at these prices, and the cost of each option net of them."""
        pressed = np.where(prices > 0, self.lower, self.upper)
        prices, side = np.where(np.isfinite(pressed), prices, 0.0), np.where(np.isfinite(pressed), pressed, 0.0)
        paid = self.value * np.append(prices, np.zeros(len(self.starts) - 1))[self.row]
        net = self.cost - self._by_column(paid)
        rounding = SUM_ROUNDING * (np.abs(self.cost) + self._by_column(np.abs(paid, out=paid)))
        options, others = (net - rounding)[: self.options], net[self.options :]
        ends = np.where(others > 0, spans[:, 0], spans[:, 1])
        ends[np.isinf(ends) & (np.abs(others) <= rounding[self.options :])] = 0.0
        terms = np.concatenate([prices * side, others * ends, np.minimum.reduceat(options, self.starts[:-1])])
        return float(terms.sum() - SUM_ROUNDING * np.abs(terms).sum()), options
