"""A branch of the search over rules: bounds on the rows' units, its relaxation, and the ways to split it."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import zip_longest

import numpy as np

from rrap_pyomo.exact.rules.sorts import stock_of
from rrap_pyomo.presolve.knapsack import grid_step
from rrap_pyomo.problem.design import Design
from rrap_pyomo.problem.system import FixedCharge, Row, Rule, System, Term
from rrap_pyomo.tolerances import TOLERANCE

_FINER = 4  # a share of a charge is rounded down to this fraction of the amounts' step, since solvers like a grid

_Rows = tuple[Row, ...]


@dataclass(frozen=True)
class Branch:
    bounds: Mapping[Row, tuple[int, int]]  # least and most units
    in_use: frozenset[_Rows] = field(default=frozenset())  # sets of rows taken to hold a unit, and charged for
    topped_up: frozenset[FixedCharge] = field(default=frozenset())  # charged for units beyond the installed ones

    def pays(self, charge: FixedCharge) -> bool:
        return charge in self.topped_up if charge.installed else charge.rows in self.in_use

    def bounded(self, row: Row, least: int = 0, most: float = math.inf) -> "Branch":
        low, high = self.bounds[row]
        return replace(self, bounds={**self.bounds, row: (max(low, least), int(min(high, most)))})

    def without(self, rows: _Rows) -> "Branch":
        """The branch in which these rows hold no unit."""
        return replace(self, bounds={**self.bounds, **{row: (self.bounds[row][0], 0) for row in rows}})

    def using(self, rows: _Rows) -> "Branch":
        """The branch in which these rows count as used."""
        return replace(self, in_use=self.in_use | {rows})

    def span(self, term: Term) -> tuple[float, float]:
        """The least and the most that a term can add to its rule."""
        low, high = (sum(self.bounds[row][side] for row in term.rows) for side in (0, 1))
        if term.kind == "used":
            low, high = int(low > 0 or term.rows in self.in_use), int(high > 0)
        ends = term.coefficient * low, term.coefficient * high
        return min(ends), max(ends)

    def is_possible(self, system: System) -> bool:
        """False if the bounds contradict each other, or if some rule cannot be kept within them."""
        if any(low > high for low, high in self.bounds.values()):
            return False
        if not all(any(self.bounds[row][1] for row in rows) for rows in self.in_use):
            return False
        for rule in system.rules:
            least, most = (math.fsum(side) for side in zip(*map(self.span, rule.terms), strict=True))
            if (least > rule.upper and rule.excess(least)) or (most < rule.lower and rule.excess(most)):
                return False
        return True


def relaxation_of(branch: Branch, system: System, relaxed: System) -> tuple[System | None, float]:
    """The branch as a system without rules, and the paid charges that its objective leaves out.

    `relaxed` is the whole system without rules. The result is None if the paid charges alone break a limit. A
    charge that is not yet paid is spread over the most units that its part can have, so no design bears more than
    the charge.
    """
    charges = [charge.amounts for charge in system.fixed_charges if branch.pays(charge)]
    paid = [math.fsum(amounts[j] for amounts in charges) for j in range(len(system.resources))]
    left = {j: (system.resources[j].ceiling - amount) / (1 + TOLERANCE) for j, amount in enumerate(paid) if amount}
    if any(amount < 0 for amount in left.values()):
        return None, 0.0
    parts = [list(each.parts) for each in relaxed.subsystems]
    for (i, p), (least, most) in branch.bounds.items():
        parts[i][p] = replace(parts[i][p], min_units=least, max_units=most)
    unpaid = [charge for charge in system.fixed_charges if not (branch.pays(charge) or charge.installed)]
    steps = _steps(system) if unpaid else []
    for charge in unpaid:
        units = max(1, min(sum(branch.bounds[row][1] for row in charge.rows), stock_of(system, charge.rows)))
        shares = [_rounded_down(amount / units, step) for amount, step in zip(charge.amounts, steps, strict=True)]
        for i, p in charge.rows:
            amounts = tuple(own + share for own, share in zip_longest(parts[i][p].amounts, shares, fillvalue=0.0))
            parts[i][p] = replace(parts[i][p], amounts=amounts)
    subsystems = tuple(replace(each, parts=tuple(own)) for each, own in zip(relaxed.subsystems, parts, strict=True))
    lacking = 0.0 if system.minimised is None else paid[system.minimised]
    return replace(relaxed.with_limits(left), subsystems=subsystems), lacking


def _rounded_down(share: float, step: float) -> float:
    return share // step * step if step else 0.0


def _steps(system: System) -> list[float]:
    """For each resource, what its shares are rounded to. A resource with a formula takes none, and has 0."""
    amounts = np.array([part.amounts for each in system.subsystems for part in each.parts]).T
    pairs = zip(system.resources, amounts, strict=True)
    return [0.0 if each.formula else (grid_step(own) or 1e-6 * float(own.max())) / _FINER for each, own in pairs]


def split(branch: Branch, design: Design) -> Iterator[Branch]:
    """Branches that between them hold all of this one's feasible designs, but not the design of its relaxation.

    They repair a rule that the design breaks, or else decide a charge that it has not paid in full. There are no
    branches if it does neither.
    """
    system = design.system
    broken = [rule for rule in system.rules if design.breaks(rule)]
    if broken:
        yield from _repairs(branch, design, min(broken, key=lambda rule: len(rule.terms)))
        return
    matter = {each.name for each in design.violations} | {system.objective_name if system.minimises else None}
    columns = [j for j, resource in enumerate(system.resources) if resource.name in matter]
    unpaid = {
        charge: sum(charge.amounts[j] / design.amounts[j] for j in columns if charge.amounts[j])
        for charge in system.fixed_charges
        if design.pays(charge) and not branch.pays(charge)
    }
    if not any(unpaid.values()):
        return
    charge = max(unpaid, key=unpaid.__getitem__)
    installed = {(i, p): (branch.bounds[i, p][0], system.subsystems[i].parts[p].installed) for i, p in charge.rows}
    yield replace(branch, bounds={**branch.bounds, **installed})
    yield replace(branch, topped_up=branch.topped_up | {charge}) if charge.installed else branch.using(charge.rows)


def _repairs(branch: Branch, design: Design, rule: Rule) -> Iterator[Branch]:
    """A branch for each change that would bring the design nearer to keeping the rule. Each rules out those before
    it.
    """
    sign = 1 if design.rule_value(rule) > rule.upper else -1
    for term in rule.terms:
        pressure, in_use = sign * term.coefficient, design.units_of(term.rows) > 0
        if term.kind == "used" and in_use:
            if pressure > 0 and term.rows not in branch.in_use:
                yield branch.without(term.rows)
                branch = branch.using(term.rows)
            continue
        for row in term.rows:
            units = design.units_of([row])
            if pressure > 0 and units:
                yield branch.bounded(row, most=units - 1)
                branch = branch.bounded(row, least=units)
            elif pressure < 0:
                yield branch.bounded(row, least=units + 1)
                branch = branch.bounded(row, most=units)
