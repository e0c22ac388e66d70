"""Branch and bound for rules where losses do not add up: networks and reliability ranges.

A branch is a set of bounds on the rows' units, and its relaxation is the problem without rules, which any other exact
solver takes. The relaxation's best design either keeps the rules, or is shut out by a split on a term that would have
to change. A search that does not end at once shares its time with a heuristic.
"""

import math
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import chain

from rrap_pyomo.exact.rules.branches import Branch, relaxation_of, split
from rrap_pyomo.exact.rules.sorts import is_a_resource, with_resource
from rrap_pyomo.presolve.configurations import MenuTooLarge
from rrap_pyomo.problem.design import Design, best_of
from rrap_pyomo.problem.outcome import INFEASIBLE, Outcome, Solver, proof_gap, relative_gap
from rrap_pyomo.problem.run import Run
from rrap_pyomo.problem.system import System
from rrap_pyomo.tolerances import TOLERANCE

_MOST_RESOURCES = 12
_FIRST_SLICE, _GROWTH = 0.2, 1.5  # seconds for one relaxation, which grow each time that they are too few
# The heuristic has as much time as the search, but less under this gap, and half after so many rounds in vain.
_WIDE_GAP, _PATIENCE = 0.1, 12


def branch_on_rules(system: System, relaxed: System, run: Run, solve_uncoupled: Solver) -> Outcome:
    """`relaxed` is the system without rules and charges, with a max_units on every row."""
    search = _BranchAndBound(system, relaxed, run, solve_uncoupled)
    with run.until_stopped():
        search.explore()
    return Outcome(search.best, search.bound)


class _BranchAndBound:
    def __init__(self, system: System, relaxed: System, run: Run, solve_uncoupled: Solver) -> None:
        self.system, self.relaxed, self.run, self.solve_uncoupled = system, relaxed, run, solve_uncoupled
        parts = {(i, p): part for i, each in enumerate(relaxed.subsystems) for p, part in enumerate(each.parts)}
        self.root = Branch({row: (part.min_units, part.max_units or 0) for row, part in parts.items()})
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
            found, paid = self._solve(branch, aside)
            floor, is_cut_short = max(floor, (found.bound or 0.0) + paid), aside.expired()
            design = found.design and Design(self.system, found.design.choices)
            self.best = best_of(self.best, design)
            self.seconds *= _GROWTH if is_cut_short else 1
            is_empty = floor == math.inf and not design
            if not (is_empty or _cannot_win(floor, None if is_cut_short else design, self.best, self.run)):
                children = (self._children(branch, design) if design else []) or [branch] * is_cut_short
        self.closed = min(self.closed, math.inf if children else floor)
        self.waiting[-1:] = [(floor, child) for child in children if child.is_possible(self.system)]

    def _solve(self, branch: Branch, run: Run) -> tuple[Outcome, float]:
        """The branch's relaxation, and what its objective lacks."""
        relaxation, lacking = relaxation_of(branch, self.system, self.relaxed)
        return self.solve_uncoupled(relaxation, run) if relaxation else INFEASIBLE, lacking

    def _children(self, branch: Branch, design: Design) -> list[Branch]:
        stocks = [rule for rule in self.system.rules if is_a_resource(rule) and design.breaks(rule)]
        if not stocks or len(self.relaxed.resources) >= _MOST_RESOURCES:
            return list(split(branch, design))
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
        branch = Branch(bounds, frozenset(charge.rows for charge in charges), frozenset(charges))
        rough = replace(self.run.aside(_FIRST_SLICE), gap=0.01)
        found = self._solve(branch, rough)[0].design
        return found and Design(self.system, found.choices)


def _cannot_win(floor: float, design: Design | None, best: Design | None, run: Run) -> bool:
    """Whether a branch with this bound, and with this best design if it is solved, holds nothing better."""
    if best is None:
        return False
    if not best.system.minimises or best.system.is_continuous or run.gap:
        close_enough = 0.9 * proof_gap(best.system) if best.system.is_continuous else 0.0
        return relative_gap(best.objective, floor) <= max(run.gap, close_enough)
    if floor > best.objective * (1 + TOLERANCE):
        return True
    return design is not None and floor >= best.objective * (1 - TOLERANCE) and design.loss >= best.loss
