"""Branch and bound for rules where losses do not add up: networks and reliability ranges.

A branch is a set of bounds on the rows' units, and its relaxation is the problem without rules, which any other exact
solver takes. The relaxation's best design either keeps the rules, or is shut out by a split on a term that would have
to change. A search that does not end at once shares its time with a heuristic.
"""

import math
import time
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import chain

from rrap_pyomo.exact.rules.sorts import is_a_resource, with_resource
from rrap_pyomo.presolve.configurations import MenuTooLarge
from rrap_pyomo.problem.design import Design, best_of
from rrap_pyomo.problem.outcome import Outcome, Solver, proof_gap, relative_gap
from rrap_pyomo.problem.run import Run
from rrap_pyomo.problem.system import FixedCharge, Row, Rule, System, Term
from rrap_pyomo.tolerances import TOLERANCE

_MOST_RESOURCES = 12
_FIRST_SLICE, _GROWTH = 0.2, 1.5  # seconds for one relaxation, which grow each time that they are too few
# The heuristic has as much time as the search, but less under this gap, and half after so many rounds in vain.
_WIDE_GAP, _PATIENCE = 0.1, 12

_Rows = tuple[Row, ...]


@dataclass(frozen=True)
class _Branch:
    bounds: Mapping[Row, tuple[int, int]]  # least and most units
    in_use: frozenset[_Rows] = field(default=frozenset())  # sets of rows taken to hold a unit, and charged for
    topped_up: frozenset[FixedCharge] = field(default=frozenset())  # charged for units beyond the installed ones

    def pays(self, charge: FixedCharge) -> bool:
        return charge in self.topped_up if charge.installed else charge.rows in self.in_use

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
    """`relaxed` is the system without rules and charges, with a max_units on every row."""
    search = _Search(system, relaxed, run, solve_uncoupled)
    with run.until_stopped():
        search.explore()
    return Outcome(search.best, search.bound)


class _Search:
    def __init__(self, system: System, relaxed: System, run: Run, solve_uncoupled: Solver) -> None:
        self.system, self.relaxed, self.run, self.solve_uncoupled = system, relaxed, run, solve_uncoupled
        parts = {(i, p): part for i, each in enumerate(relaxed.subsystems) for p, part in enumerate(each.parts)}
        self.root = _Branch({row: (part.min_units, part.max_units or 0) for row, part in parts.items()})
        self.waiting = [(0.0, self.root)] if self.root.is_possible(system) else []
        self.best, self.closed, self.seconds = run.start, math.inf, _FIRST_SLICE

    @property
    def bound(self) -> float:
        return min([self.closed, *(floor for floor, _ in self.waiting)])

    def explore(self) -> None:
        designs, idle = self._heuristic(), 0
        credit = -0.9 * _FIRST_SLICE  # the seconds that the heuristic may use
        while self.waiting:
            self.run.check()
            began, known = time.perf_counter(), self.best
            if credit > 0:
                self.best = best_of(self.best, next(designs, None))
                idle = idle + 1 if self.best is known else 0
                credit -= max(time.perf_counter() - began, 0.01)
            else:
                self._step()
                gap = relative_gap(self.best.objective, self.bound) if self.best else 1.0
                credit += (time.perf_counter() - began) * min(1, gap / _WIDE_GAP) / (1 + (idle / _PATIENCE) ** 2)
            self.run.report(self.best.objective if self.best else None, self.bound)

    def _step(self) -> None:
        """Solve and split one branch: the newest until there is a design, and from then on that of least bound."""
        if self.best:
            self.waiting.sort(key=lambda entry: -entry[0])
        floor, branch = self.waiting[-1]
        children = []
        if not _cannot_win(floor, None, self.best, self.run):
            aside = self.run.aside(self.seconds)
            found, paid = _solve_branch(self.system, self.relaxed, branch, aside, self.solve_uncoupled)
            floor, is_cut_short = max(floor, (found.bound or 0.0) + paid), aside.expired()
            design = found.design and Design(self.system, found.design.choices)
            self.best = best_of(self.best, design)
            self.seconds *= _GROWTH if is_cut_short else 1
            is_empty = floor == math.inf and not design
            if not (is_empty or _cannot_win(floor, None if is_cut_short else design, self.best, self.run)):
                children = (self._children(branch, design) if design else []) or [branch] * is_cut_short
        self.closed = min(self.closed, math.inf if children else floor)
        self.waiting[-1:] = [(floor, child) for child in children if child.is_possible(self.system)]

    def _children(self, branch: _Branch, design: Design) -> list[_Branch]:
        stocks = [rule for rule in self.system.rules if is_a_resource(rule) and design.breaks(rule)]
        if not stocks or len(self.relaxed.resources) >= _MOST_RESOURCES:
            return list(_split(branch, design))
        # A solver prices a stock far better than splitting on its rows does, so try this branch again.
        self.relaxed = with_resource(self.relaxed, max(stocks, key=lambda rule: design.rule_value(rule) - rule.upper))
        return [branch]

    def _heuristic(self) -> Iterator[Design | None]:
        from rrap_pyomo.exact.rules.linearisation import any_design, linearised_designs

        system, polished = self.system, set()
        with suppress(MenuTooLarge):
            first = any_design(system, self.run)
            if first.status == "infeasible" and first.design is None:
                self.waiting.clear()
            if first.design is None:
                return
            can_linearise = system.structure is not None and system.has_one_condition
            for design in chain([first.design], linearised_designs(first.design, self.run) if can_linearise else ()):
                yield design
                if design and system.is_continuous and design.choices not in polished:
                    polished.add(design.choices)
                    yield self._with_best_reliabilities(design)

    def _with_best_reliabilities(self, design: Design) -> Design | None:
        charges = [charge for charge in self.system.fixed_charges if design.pays(charge)]
        bounds = {(i, p): (design.choices[i].counts[p],) * 2 for i, p in self.root.bounds}
        branch = _Branch(bounds, frozenset(charge.rows for charge in charges), frozenset(charges))
        rough = replace(self.run.aside(_FIRST_SLICE), gap=0.01)
        found = _solve_branch(self.system, self.relaxed, branch, rough, self.solve_uncoupled)[0].design
        return found and Design(self.system, found.choices)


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
    charges = [charge.amounts for charge in system.fixed_charges if branch.pays(charge)]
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
    return solve_uncoupled(narrowed, run), paid[system.minimised_position] if system.minimises else 0.0


def _split(branch: _Branch, design: Design) -> Iterator[_Branch]:
    """Branches that between them hold all of this one's feasible designs. None if the design settles it."""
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
