"""The restricted master problem: the linear programme on the options and the rows that have mattered lately.

Its columns are a slack for each side of each row, the variables, and then the options. Its rows are a convexity row
for each subsystem, the eager rows, and then the links that have been broken.
"""

from typing import NamedTuple

import numpy as np

from rrap_pyomo.exact.rules.options import RuleOptions, joined
from rrap_pyomo.exact.rules.rows import RuleRows
from rrap_pyomo.highs.lp import Entries, LinearProgramme
from rrap_pyomo.problem.run import Run
from rrap_pyomo.reliability.chance import Bools, Floats, Ints
from rrap_pyomo.tolerances import NEGLIGIBLE

_UNIT = 1e4  # what an objective of `size` is to HiGHS, whose tolerances are absolute
_DEAREST = 1e6  # in sizes: no option costs more, and no entry is larger
_PENALTY = 30.0  # in sizes, for missing a row by 1
_ABOVE_ALL = 2.0  # a bound that no share reaches. With it, the dual simplex method needs no first phase
_PRESENT = 1e-9  # a smaller share or slack is noise
_IDLE = 60  # solves after which an unused column or link is dropped
_OPTIONS = {
    "simplex_strategy": 1,  # dual
    "simplex_dual_edge_weight_strategy": 1,  # Devex, since exact weights take long to set up after each change
    "primal_feasibility_tolerance": 1e-9,
    "small_matrix_value": 1e-12,
}


class MasterSolution(NamedTuple):
    """A solution of the master problem."""

    objective: float
    options: RuleOptions
    shares: Floats
    variables: Floats
    duals: Floats  # of all the rows, and 0 for those left out
    is_feasible: bool  # without slacks


class Master:
    """`nothing` is an empty set of options, which gives the shapes of their arrays."""

    def __init__(self, rows: RuleRows, nothing: RuleOptions, run: Run) -> None:
        self.rows, self.run, self.groups = rows, run, rows.shape[0]
        self.size = 1.0
        self.options, self.keys, self.enabled = nothing, nothing.keys, np.zeros(0, dtype=bool)
        self.active, self.leeway = np.arange(rows.eager), 0.95  # a link joins once it is broken by more than this
        self.solves, self.column_used, self.row_used = 0, np.zeros(0, dtype=np.int64), np.zeros_like(self.active)
        self.programme = LinearProgramme(_OPTIONS)
        ones = np.ones(self.groups)
        lower, upper = np.append(ones, rows.lower[self.active]), np.append(ones, rows.upper[self.active])
        self.programme.add_rows(lower, upper)
        raising = np.flatnonzero(np.isfinite(lower))
        lowering = self.groups + np.flatnonzero(upper[self.groups :] < np.inf)
        signs = np.append(np.ones(len(raising)), -np.ones(len(lowering)))
        self.slacks, self.first_option = len(signs), len(signs) + len(rows.spans)
        self._add_columns(np.zeros(len(signs)), np.arange(len(signs)), np.append(raising, lowering), signs)
        column, row, value = self._variables()
        eager = row < rows.eager
        self._add_columns(np.zeros(len(rows.spans)), column[eager], self.groups + row[eager], value[eager])
        self.rescale(1.0)

    def _variables(self) -> tuple[Ints, Ints, Floats]:
        each = np.arange(len(self.rows.spans))
        return self.rows.times(each, self.rows.first_variable + each, np.ones(len(each)))

    def _add_columns(self, costs: Floats, column: Ints, row: Ints, value: Floats, upper: float = np.inf) -> None:
        bounds = np.zeros(len(costs)), np.full(len(costs), upper)
        self.programme.add_columns(costs, *bounds, entries_of(column, row, value, len(costs)))

    def _scaled(self, costs: Floats) -> Floats:
        return np.minimum(costs, _DEAREST * self.size) / self.size * _UNIT

    def rescale(self, size: float) -> None:
        """Scale the costs for an objective of about `size`. A larger size also makes the slacks dearer beside the
        options.
        """
        self.size = max(size, NEGLIGIBLE)
        goals = np.append(self.rows.goal[self.rows.first_variable :], self.rows.goal_of(self.options))
        costs = np.append(np.full(self.slacks, _PENALTY * _UNIT), self._scaled(goals))
        self.programme.set_costs(np.arange(len(costs)), costs)

    def restrict(self, spans: Floats, enabled: Bools) -> None:
        """Bound the variables, and say which of `options` may be used."""
        changed = np.flatnonzero(enabled != self.enabled)
        columns = np.append(self.slacks + np.arange(len(spans)), self.first_option + changed)
        lower, upper = np.append(spans[:, 0], np.zeros(len(changed))), np.where(enabled[changed], _ABOVE_ALL, 0.0)
        self.programme.set_bounds(columns, lower, np.append(spans[:, 1], upper))
        self.enabled = enabled

    def admit(self, options: RuleOptions) -> None:
        """Add a column for each of these options."""
        column, row, value = self.rows.times(*self.rows.features_of(options))
        place = np.full(len(self.rows.lower), -1)
        place[self.active] = self.groups + np.arange(len(self.active))
        kept, each = place[row] >= 0, np.arange(len(options))
        column, row = np.append(column[kept], each), np.append(place[row[kept]], options.owner)
        value = np.append(value[kept], np.ones(len(each)))
        self._add_columns(self._scaled(self.rows.goal_of(options)), column, row, value, _ABOVE_ALL)
        self.options, self.keys = joined([self.options, options]), np.append(self.keys, options.keys)
        self.enabled = np.append(self.enabled, np.ones(len(each), dtype=bool))
        self.column_used = np.append(self.column_used, np.full(len(each), self.solves))

    def add_broken_links(self, mixture: MasterSolution) -> bool:
        """Add the rows that tie options to flags and that this solution breaks, and say whether there were any."""
        rows, flags = self.rows, mixture.variables[: len(self.rows.flags)]
        if (flags > 1 - self.leeway).all():
            return False
        option, feature, value = rows.features_of(mixture.options)
        features = np.bincount(feature, value * mixture.shares[option], rows.features)
        features[rows.first_variable :] = mixture.variables
        activity = np.bincount(rows.row, rows.value * features[rows.feature], len(rows.upper))
        broken = activity > rows.upper + self.leeway
        broken[self.active] = False
        if not broken.any():
            return False
        new, (variable, *of_variables) = np.flatnonzero(broken), self._variables()
        option, feature, value = rows.features_of(self.options)
        linked = np.isin(feature, rows.feature[broken[rows.row]])
        option, *of_options = rows.times(option[linked], feature[linked], value[linked])
        column = np.append(self.slacks + variable, self.first_option + option)
        row, value = (np.concatenate(pair) for pair in zip(of_variables, of_options, strict=True))
        kept = broken[row]
        entries = entries_of(np.searchsorted(new, row[kept]), column[kept], value[kept], len(new))
        self.programme.add_rows(rows.lower[new], rows.upper[new], entries)
        self.active = np.append(self.active, new)
        self.row_used = np.append(self.row_used, np.full(len(new), self.solves))
        return True

    def solve(self) -> tuple[MasterSolution, Floats] | None:
        """The solution, and the dual of each subsystem's convexity row. None if HiGHS fails."""
        is_optimal, objective, values, duals = self.programme.solve(self.run)
        if not is_optimal:
            self.programme.forget_basis()
            is_optimal, objective, values, duals = self.programme.solve(self.run)
            if not is_optimal:
                return None
        self.solves += 1
        shares, by_row = values[self.first_option :], np.zeros(len(self.rows.lower))
        held = np.flatnonzero(shares > _PRESENT)
        by_row[self.active] = duals[self.groups :] / _UNIT * self.size
        self.column_used[held] = self.row_used[duals[self.groups :] != 0] = self.solves
        is_feasible = bool(values[: self.slacks].max() <= _PRESENT)
        variables = values[self.slacks : self.first_option]
        mixture = MasterSolution(
            objective / _UNIT * self.size, self.options[held], shares[held], variables, by_row, is_feasible
        )
        return mixture, duals[: self.groups] / _UNIT * self.size

    def tidy(self) -> None:
        """Drop idle columns and links, if they are many, since every solve takes time for each."""
        columns, links = self.solves - self.column_used > _IDLE, self.solves - self.row_used > _IDLE
        links[: self.rows.eager] = False
        if 4 * columns.sum() < len(columns) + 400 and 4 * links.sum() < len(links) + 100:
            return
        basic_columns, basic_rows = self.programme.basis()
        columns &= ~basic_columns[self.first_option :]
        links &= basic_rows[self.groups :]
        self.programme.delete(self.first_option + np.flatnonzero(columns), self.groups + np.flatnonzero(links))
        self.options, self.keys, self.enabled = self.options[~columns], self.keys[~columns], self.enabled[~columns]
        self.active = self.active[~links]
        self.column_used = np.maximum(self.column_used[~columns], self.solves - _IDLE // 2)
        self.row_used = np.maximum(self.row_used[~links], self.solves - _IDLE // 2)


def entries_of(major: Ints, minor: Ints, value: Floats, size: int) -> Entries:
    """Sparse entries in the form that HiGHS takes: sorted by `major`, which is the column or the row, from 0 to
    `size`.
    """
    order = np.argsort(major, kind="stable")
    return Entries(np.searchsorted(major[order], np.arange(size)), minor[order], value[order].clip(-_DEAREST, _DEAREST))
