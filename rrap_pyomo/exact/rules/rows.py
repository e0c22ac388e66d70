"""The rows of the master problem: a Dantzig-Wolfe reformulation, in which x[k] is the share of option k.

Every row is linear in the features of the options (units of each part, whether a part is used, use of each resource,
loss), so its dual turns into prices that need no list of options. Beside the options there are whole-number variables:
a flag y for each set of components rows that a rule or a fixed charge asks about, and a total t for each set whose
units are worth branching on.

    limits, target, rules      as the user stated them, over features and flags
    used[row] <= y             for each components row of a flag: the strong form of a fixed charge
    y <= y'                    instead, where all the rows of y are among those of y'
    y <= sum of used[row]      only if a rule could gain from a flag that is raised for nothing
    units <= stock y           where a rule caps units that all lie within a flag
    t = sum of units[row]
    units <= installed + M z   with z = 1 paying the fixed charge of a part that has installed units
"""

import math
from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from rrap_pyomo.exact.rules.options import CountBounds, RuleOptions, RulePrices
from rrap_pyomo.exact.rules.sorts import is_a_resource, is_local, stock_of
from rrap_pyomo.problem.system import FixedCharge, Row, Rule, System
from rrap_pyomo.reliability.chance import Floats, Ints
from rrap_pyomo.tolerances import NEGLIGIBLE, SUM_ROUNDING, TOLERANCE

_Terms = Iterable[tuple[int, float]]  # features and their coefficients


class RuleRows:
    """A sparse matrix over the features, with each row scaled so that its side is about 1.

    The features are numbered in this order: the units in each cell, which is one count of one subsystem; whether each
    cell is used; the use of each resource; the loss; and the variables, which are the flags, the totals and the z.
    """

    def __init__(self, system: System, box: CountBounds) -> None:
        self.shape, self.cells = box.low.shape, box.low.size
        self.first_use = 2 * self.cells
        self.loss = self.first_use + len(system.resources)
        self.first_variable = self.loss + 1
        self._entries: list[tuple[int, int, float]] = []
        self._sides: list[tuple[float, float]] = []

        rules = [rule for rule in system.rules if not is_local(rule)]
        charges = [each for each in system.fixed_charges if any(each.amounts[j] for j in system.deciding_resources)]
        totals = _totals(system, rules)
        self._number_variables(rules, charges, totals, box)
        self._add_goal_and_limits(system, self._paying_variables(system, charges, box))
        for rule in rules:
            self._add_rule(rule)
        for k, rows in enumerate(totals, start=self.first_variable + len(self.flags)):
            self._add([*((cell, 1.0) for cell in self._cells(rows)), (k, -1.0)], 0.0, 0.0)
        self._add_reasons(rules)
        self.eager = len(self._sides)  # the rows from here on join the master problem only when they are broken
        self._add_links()

        self.lower, self.upper = np.array(self._sides).reshape(-1, 2).T
        entries = np.array(sorted(self._entries)).reshape(-1, 3).T
        self.feature, self.row, self.value = entries[0].astype(np.int64), entries[1].astype(np.int64), entries[2]
        self.starts = np.searchsorted(self.feature, np.arange(self.features + 1))

    def _number_variables(
        self, rules: list[Rule], charges: list[FixedCharge], totals: list[frozenset[Row]], box: CountBounds
    ) -> None:
        """Give each flag its feature, and each variable its span. Smaller sets of rows get their flags first."""
        ruled = [term.rows for rule in rules for term in rule.terms if term.kind == "used"]
        charged = [charge.rows for charge in charges if not charge.installed]
        flagged = sorted(dict.fromkeys(map(frozenset, ruled + charged)), key=len)
        self.flags = {rows: self.first_variable + k for k, rows in enumerate(flagged)}
        self.ruled = {self.flags[frozenset(rows)] - self.first_variable for rows in ruled}  # the others are charges
        self.flag_cells = [self._cells(rows) for rows in flagged]
        most = [box.high.ravel()[self._cells(rows)].sum() for rows in totals]
        tops = [1.0] * len(flagged) + most + [1.0] * (len(charges) - len(charged))
        self.spans = np.column_stack([np.zeros(len(tops)), tops])
        self.features = self.first_variable + len(self.spans)

    def _paying_variables(self, system: System, charges: list[FixedCharge], box: CountBounds) -> dict[FixedCharge, int]:
        """The variable that is 1 if each charge is paid: its part's flag, or with installed units a z and its row."""
        paid_by = {each: self.flags[frozenset(each.rows)] for each in charges if not each.installed}
        top_ups = [each for each in charges if each.installed]
        for z, each in enumerate(top_ups, start=self.features - len(top_ups)):
            paid_by[each], cells = z, self._cells(each.rows)
            spare = max(0, min(box.high.ravel()[cells].sum(), stock_of(system, each.rows)) - each.installed)
            self._add([*((cell, 1.0) for cell in cells), (z, -spare)], upper=each.installed)
        return paid_by

    def _add_goal_and_limits(self, system: System, paid_by: dict[FixedCharge, int]) -> None:
        """Set the objective's coefficient of each feature, and add a row for each limit and for the target."""

        def amount(j: int) -> _Terms:
            return [(self.first_use + j, 1.0), *((variable, charge.amounts[j]) for charge, variable in paid_by.items())]

        self.goal = np.zeros(self.features)
        for feature, value in [(self.loss, 1.0)] if system.minimised is None else amount(system.minimised):
            self.goal[feature] += value
        for j, resource in enumerate(system.resources):
            if resource.limit < math.inf:
                self._add(amount(j), upper=resource.limit, size=resource.limit)
        if system.most_loss < math.inf:
            self._add([(self.loss, 1.0)], upper=system.most_loss, size=system.most_loss)

    def _cells(self, rows: Iterable[Row]) -> list[int]:
        return sorted(i * self.shape[1] + p for i, p in rows)

    def _add(self, terms: _Terms, lower: float = -math.inf, upper: float = math.inf, size: float | None = None) -> None:
        """Add a row. One with a `size` is divided by that.

        Designs meet such a row only within the tolerance, so it is also eased by twice the tolerance.
        """
        scale, slack = (1.0, 0.0) if size is None else (max(size or 1.0, NEGLIGIBLE), 2 * TOLERANCE)
        self._entries += [(feature, len(self._sides), min(value / scale, 1e300)) for feature, value in terms if value]
        self._sides.append((lower / scale - slack, upper / scale + slack))

    def _add_rule(self, rule: Rule) -> None:
        """Add the rule's row. If it caps units that all lie within one flag, its side is multiplied by that flag."""
        terms = []
        for term in rule.terms:
            features = self._cells(term.rows) if term.kind == "units" else [self.flags[frozenset(term.rows)]]
            terms += [(feature, term.coefficient) for feature in features]
        sides = [abs(side) for side in (rule.lower, rule.upper) if math.isfinite(side)]
        size = max([*sides, *(abs(term.coefficient) for term in rule.terms)])
        rows = {row for term in rule.terms for row in term.rows}
        flag = next((k for own, k in self.flags.items() if rows <= own), None) if is_a_resource(rule) else None
        if flag is None:
            self._add(terms, rule.lower, rule.upper, size)
        else:
            self._add([*terms, (flag, -rule.upper)], upper=0.0, size=size)

    def _add_reasons(self, rules: list[Rule]) -> None:
        """Add y <= sum of used[row] for each flag that some rule would gain from raising with no unit behind it."""
        wanted = dict.fromkeys(
            frozenset(term.rows)
            for rule in rules
            for term in rule.terms
            if term.kind == "used" and math.isfinite(rule.lower if term.coefficient > 0 else rule.upper)
        )
        for rows in wanted:
            self._add([*((self.cells + cell, 1.0) for cell in self._cells(rows)), (self.flags[rows], -1.0)], lower=0.0)

    def _add_links(self) -> None:
        """Add used[row] <= y for each flag, or y' <= y in place of those rows that a smaller flag y' already covers."""
        inner: dict[Row, frozenset[Row]] = {}  # the largest flag so far that holds each row
        for rows, flag in self.flags.items():
            within = {own for own in {inner.get(row) for row in rows} if own and own <= rows}
            loose = self._cells(row for row in rows if inner.get(row) not in within)
            for feature in [*sorted(self.flags[own] for own in within), *(self.cells + cell for cell in loose)]:
                self._add([(feature, 1.0), (flag, -1.0)], upper=0.0)
            inner.update(dict.fromkeys(rows, rows))

    def goal_of(self, options: RuleOptions) -> Floats:
        """What each option adds to the objective."""
        return np.asarray(options.usage @ self.goal[self.first_use : self.loss] + options.loss * self.goal[self.loss])

    def features_of(self, options: RuleOptions) -> tuple[Ints, Ints, Floats]:
        """The option, the feature and its value, for every feature that is not 0."""
        option, p = np.nonzero(options.counts)
        cells = options.owner[option] * self.shape[1] + p
        amounts = np.column_stack([options.usage, options.loss])
        user, j = np.nonzero(amounts)
        return (
            np.concatenate([option, option, user]),
            np.concatenate([cells, self.cells + cells, self.first_use + j]),
            np.concatenate([options.counts[option, p], np.ones(len(p)), amounts[user, j]]),
        )

    def times(self, column: Ints, feature: Ints, value: Floats) -> tuple[Ints, Ints, Floats]:
        """Multiply the matrix by sparse columns, which are given as the value of each of their features.

        Returns the column, the row and the value of each entry of the product, sorted by column.
        """
        sizes = self.starts[feature + 1] - self.starts[feature]
        entries = np.repeat(self.starts[feature] - (np.cumsum(sizes) - sizes), sizes) + np.arange(sizes.sum())
        height = len(self.lower) + 1
        places, which = np.unique(np.repeat(column, sizes) * height + self.row[entries], return_inverse=True)
        with np.errstate(over="ignore"):
            sums = np.bincount(which, np.repeat(value, sizes) * self.value[entries])
        return places // height, places % height, sums.astype(float)

    def prices(self, duals: Floats, weight: float = 1.0) -> RulePrices:
        """The Lagrangian of `weight` times the goal, at any duals, rounded down. A weight of 0 tests feasibility."""
        pressed = np.asarray(np.where(duals > 0, self.lower, self.upper))
        duals, sides = np.where(np.isfinite(pressed), [duals, pressed], 0.0)
        paid, goal = duals[self.row] * self.value, weight * self.goal
        net = goal - np.bincount(self.feature, paid, self.features)
        net -= SUM_ROUNDING * (goal + np.bincount(self.feature, np.abs(paid), self.features))  # no feature is negative
        units, used = net[: self.first_use].reshape(2, *self.shape)
        constant = float(duals @ sides - SUM_ROUNDING * np.abs(duals) @ np.abs(sides))
        use, variables = net[self.first_use : self.loss], net[self.first_variable :]
        return RulePrices(units, used, use, net[self.loss], variables, constant)


def _totals(system: System, rules: list[Rule]) -> list[frozenset[Row]]:
    """All units, those of each part that several subsystems share, and each sum that a rule counts.

    Subsystems that share parts can swap them at no cost, so a branch on one subsystem's units often changes no bound.
    """
    shared: dict[object, list[Row]] = defaultdict(list)
    for i, subsystem in enumerate(system.subsystems):
        for p, part in enumerate(subsystem.parts):
            shared[None].append((i, p))
            shared[part.unreliability, part.amounts].append((i, p))
    counted = [term.rows for rule in rules for term in rule.terms if term.kind == "units"]
    distinct = dict.fromkeys(map(frozenset, [*shared.values(), *counted]))
    return [rows for rows in distinct if len({i for i, _ in rows}) > 1]
