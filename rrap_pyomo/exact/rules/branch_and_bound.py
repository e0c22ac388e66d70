"""Rules and fixed charges on networks and reliability ranges, by branch and bound over problems without them.

A branch is a set of bounds on the rows' units, which every driver understands. Its best design
either keeps the rules, or is shut out by splitting the branch on a term that would have to change.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

from rrap_pyomo.exact.rules.sorts import is_a_resource, with_resource
from rrap_pyomo.problem.design import Design, best_of
from rrap_pyomo.problem.outcome import Outcome, Solver, proof_gap, relative_gap
from rrap_pyomo.problem.run import Run
from rrap_pyomo.problem.system import Row, Rule, System, Term
from rrap_pyomo.tolerances import TOLERANCE

_MOST_RESOURCES = 12

_Rows = tuple[Row, ...]


@dataclass(frozen=True)
class _Branch:
    bounds: Mapping[Row, tuple[int, int]]  # least and most units
    in_use: frozenset[_Rows] = field(default=frozenset())  # sets of rows taken to hold a unit, and charged for

    def bounded(self, row: Row, least: int = 0, most: float = math.inf) -> "_Branch":
        low, high = self.bounds[row]
        return replace(self, bounds={**self.bounds, row: (max(low, least), int(min(high, most)))})

    def without(self, rows: _Rows) -> "_Branch":
        return replace(self, bounds={**self.bounds, **{row: (self.bounds[row][0], 0) for row in rows}})

    def using(self, rows: _Rows) -> "_Branch":
        return replace(self, in_use=self.in_use | {rows})

    def span(self, term: Term) -> tuple[float, float]:
        """The least and the most that a term can add to its rule."""
        low, high = (sum(self.bounds[row][side] for row in term.rows) for side in (0, 1))
        if term.kind == "used":
            low, high = int(low > 0 or term.rows in self.in_use), int(high > 0)
        ends = term.coefficient * low, term.coefficient * high
        return min(ends), max(ends)

    def is_possible(self, system: System) -> bool:
        if any(low > high for low, high in self.bounds.values()):
            return False
        if not all(any(self.bounds[row][1] for row in rows) for rows in self.in_use):
            return False
        for rule in system.rules:
            least, most = (math.fsum(side) for side in zip(*map(self.span, rule.terms), strict=True))
            if (least > rule.upper and rule.excess(least)) or (most < rule.lower and rule.excess(most)):
                return False
        return True


def branch_on_rules(system: System, relaxed: System, run: Run, solve_uncoupled: Solver) -> Outcome:
    """`relaxed` is the system without rules and charges, with a max_units on every row, and maybe more resources."""
    rows = {
        (i, p): (part.min_units, part.max_units or 0)
        for i, each in enumerate(relaxed.subsystems)
        for p, part in enumerate(each.parts)
    }
    # Newest first until there is a design, and from then on lowest bound first.
    waiting = [(0.0, root) for root in [_Branch(rows)] if root.is_possible(system)]
    best, closed, bound = run.start, math.inf, 0.0 if waiting else math.inf
    while waiting and not run.expired():
        if best:
            waiting.sort(key=lambda entry: -entry[0])
        floor, branch = waiting.pop()
        if not _cannot_win(floor, None, best, run):
            found, paid = _solve_branch(system, relaxed, branch, run, solve_uncoupled)
            floor = max(floor, (found.bound or 0.0) + paid)
            design = found.design and Design(system, found.design.choices)
            best = best_of(best, design)
            if design and not _cannot_win(floor, design, best, run) and (children := list(_split(branch, design))):
                stocks = [rule for rule in system.rules if is_a_resource(rule) and design.breaks(rule)]
                if stocks and len(relaxed.resources) < _MOST_RESOURCES:
                    # A driver prices a stock far better than splitting on its rows does, so try this branch again.
                    shortest = max(stocks, key=lambda rule: design.rule_value(rule) - rule.upper)
                    relaxed, children = with_resource(relaxed, shortest), [branch]
                waiting += [(floor, child) for child in children if child.is_possible(system)]
                floor = math.inf
        closed = min(closed, floor)
        bound = min([closed, *(floor for floor, _ in waiting)])
        run.report(best.objective if best else None, bound)
    return Outcome(best, bound)


def _cannot_win(floor: float, design: Design | None, best: Design | None, run: Run) -> bool:
    """Whether a branch with this bound, and with this best design if it is solved, holds nothing better."""
    if best is None:
        return False
    if not best.system.minimises or best.system.is_continuous or run.gap:
        return relative_gap(best.objective, floor) <= max(
            run.gap, proof_gap(best.system) * 0.9 * best.system.is_continuous
        )
    if floor > best.objective * (1 + TOLERANCE):
        return True
    return design is not None and floor >= best.objective * (1 - TOLERANCE) and design.loss >= best.loss


def _solve_branch(
    system: System, relaxed: System, branch: _Branch, run: Run, solve_uncoupled: Solver
) -> tuple[Outcome, float]:
    """The branch's relaxation, and what its objective lacks: the charges that the branch has paid."""
    charges = [charge.amounts for charge in system.fixed_charges if charge.rows in branch.in_use]
    paid = [math.fsum(amounts[j] for amounts in charges) for j in range(len(system.resources))]
    left = {j: (system.resources[j].ceiling - amount) / (1 + TOLERANCE) for j, amount in enumerate(paid) if amount}
    if any(amount < 0 for amount in left.values()):
        return Outcome(bound=math.inf), 0.0
    subsystems = (
        replace(
            each,
            parts=tuple(
                replace(part, min_units=branch.bounds[i, p][0], max_units=branch.bounds[i, p][1])
                for p, part in enumerate(each.parts)
            ),
        )
        for i, each in enumerate(relaxed.subsystems)
    )
    narrowed = replace(relaxed.with_limits(left), subsystems=tuple(subsystems))
    return solve_uncoupled(narrowed, run.aside()), paid[system.minimised_position] if system.minimises else 0.0


def _split(branch: _Branch, design: Design) -> Iterator[_Branch]:
    """Branches that between them hold all of this one's feasible designs. None if the design settles it."""
    system = design.system
    broken = [rule for rule in system.rules if design.breaks(rule)]
    if broken:
        yield from _repairs(branch, design, min(broken, key=lambda rule: len(rule.terms)))
        return
    matter = {each.name for each in design.violations} | {system.objective_name if system.minimises else None}
    columns = [j for j, resource in enumerate(system.resources) if resource.name in matter]
    unpaid = [
        (sum(charge.amounts[j] / design.amounts[j] for j in columns if charge.amounts[j]), charge.rows)
        for charge in system.fixed_charges
        if charge.rows not in branch.in_use and design.units_of(charge.rows)
    ]
    share, rows = max(unpaid, default=(0, ()))
    if share:
        yield branch.without(rows)
        yield branch.using(rows)


def _repairs(branch: _Branch, design: Design, rule: Rule) -> Iterator[_Branch]:
    """A branch for each change that eases the rule, with the changes before it ruled out."""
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
