"""Branch and bound for rules where losses do not add up: networks and reliability ranges.

A branch is a set of bounds on the rows' units, and its relaxation is the problem without rules, which any other exact
solver takes. The relaxation's best design either keeps the rules, or is shut out by a split on a term that would have
to change. A search that does not end at once shares its work with a heuristic. Work is counted in steps and not in
seconds, so the same problem always gives the same design.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain

from rrap_pyomo.exact.rules.branches import Branch, relaxation_of, split
from rrap_pyomo.exact.rules.sorts import is_a_resource, with_resource, without_rules
from rrap_pyomo.exact.second_stage import most_reliable_of_cheapest
from rrap_pyomo.presolve.configurations import MenuTooLarge
from rrap_pyomo.presolve.knapsack import amount_step
from rrap_pyomo.problem.design import Design
from rrap_pyomo.problem.incumbent import DesignIncumbent
from rrap_pyomo.problem.outcome import INFEASIBLE, Outcome, Solver, proof_gap, relative_gap
from rrap_pyomo.problem.run import Run
from rrap_pyomo.problem.system import System
from rrap_pyomo.tolerances import AMOUNT_TIE, SEARCH_TIE

_MOST_RESOURCES = 12
_FIRST_SLICE, _GROWTH = 1_000.0, 1.5  # steps of work for one relaxation, which grow each time that they are too few
_LEAST_ROUND = 50  # steps that a round of the heuristic counts as
# The heuristic has as much work as the search, but less under this gap, and half after so many rounds in vain.
_WIDE_GAP, _PATIENCE = 0.1, 12


def branch_on_rules(system: System, run: Run, solve_uncoupled: Solver) -> Outcome:
    """The best design under the rules and fixed charges. `solve_uncoupled` takes any system that has neither."""
    run.took("branch and bound on rules")

    def search(system: System, run: Run) -> Outcome:
        tree = _BranchAndBound(system, run, solve_uncoupled)
        with run.until_stopped():
            tree.explore()
        return tree.incumbent.outcome()

    # Over reliability ranges, amounts are real numbers, and only rounding makes two of them equal.
    return search(system, run) if system.is_continuous else most_reliable_of_cheapest(search(system, run), run, search)


class _BranchAndBound:
    def __init__(self, system: System, run: Run, solve_uncoupled: Solver) -> None:
        self.system, self.relaxed, self.run, self.solve_uncoupled = system, without_rules(system), run, solve_uncoupled
        parts = {(i, p): part for i, each in enumerate(self.relaxed.subsystems) for p, part in enumerate(each.parts)}
        self.root = Branch({row: (part.min_units, part.max_units or 0) for row, part in parts.items()})
        self.waiting = [(0.0, self.root)] if self.root.is_possible(system) else []  # each with its bound
        self.closed = math.inf  # the least bound of the branches that are not searched further
        self.slice = _FIRST_SLICE
        least_gap = 0.9 * proof_gap(system) if system.is_continuous else 0.0
        if system.minimised is None:
            self.incumbent = DesignIncumbent(run, SEARCH_TIE, least_gap=least_gap)
        else:
            self.incumbent = DesignIncumbent(run, AMOUNT_TIE, amount_step(system, system.minimised), least_gap)

    def explore(self) -> None:
        """Give the search and the heuristic turns, by the work that each has done. Raises OutOfTime."""
        incumbent, work = self.incumbent, self.run.work
        designs, rounds_in_vain = self._heuristic(), 0
        credit = -0.9 * _FIRST_SLICE  # the steps that the heuristic may use. A short search needs none of it
        while True:
            incumbent.raise_bound(min([self.closed, *(bound for bound, _ in self.waiting)]))
            if incumbent.is_done or not self.waiting:
                return
            self.run.check()
            began = work.steps
            if credit > 0:
                rounds_in_vain = 0 if incumbent.offer_design(next(designs, None)) else rounds_in_vain + 1
                credit -= max(work.steps - began, _LEAST_ROUND)
            else:
                self._step()
                gap = relative_gap(incumbent.objective, incumbent.bound)
                credit += (work.steps - began) * min(1, gap / _WIDE_GAP) / (1 + (rounds_in_vain / _PATIENCE) ** 2)

    def _step(self) -> None:
        """Solve and split one branch: the newest until there is a design, and from then on that of least bound."""
        if self.incumbent.has_design:
            self.waiting.sort(key=lambda entry: -entry[0])
        bound, branch = self.waiting[-1]
        if self.incumbent.has_design and bound >= self.incumbent.wanted:
            self.closed = min(self.closed, bound)
            self.waiting.clear()
            return
        aside = self.run.aside(steps=self.slice)
        found, paid = self._solve(branch, aside)
        bound, is_cut_short = max(bound, (found.bound or 0.0) + paid), aside.expired()
        design = found.design and Design(self.system, found.design.choices)
        self.incumbent.offer_design(design)
        if is_cut_short:
            self.slice *= _GROWTH
        children = []
        if bound < self.incumbent.wanted or (design and not self.incumbent.has_design):
            children = self._children(branch, design) if design else []
            if not children and is_cut_short:
                children = [branch]
        if not children:
            self.closed = min(self.closed, bound)
        self.waiting[-1:] = [(bound, child) for child in children if child.is_possible(self.system)]

    def _solve(self, branch: Branch, run: Run) -> tuple[Outcome, float]:
        """The outcome of the branch's relaxation, and the fixed charges that are missing from its objective."""
        relaxation, paid = relaxation_of(branch, self.system, self.relaxed)
        return self.solve_uncoupled(relaxation, run) if relaxation else INFEASIBLE, paid

    def _children(self, branch: Branch, design: Design) -> list[Branch]:
        """The branches that take the place of one whose relaxation gave this design."""
        stocks = [rule for rule in self.system.rules if is_a_resource(rule) and design.breaks(rule)]
        if not stocks or len(self.relaxed.resources) >= _MOST_RESOURCES:
            return list(split(branch, design))
        # A solver prices a stock far better than splitting on its rows does, so try this branch again.
        self.relaxed = with_resource(self.relaxed, max(stocks, key=lambda rule: design.rule_value(rule) - rule.upper))
        return [branch]

    def _heuristic(self) -> Iterator[Design | None]:
        """A design for each round, or None. If it proves that there is none, it empties the search."""
        from rrap_pyomo.exact.rules.linearisation import any_design, linearised_designs

        self.run.took("successive linearisation")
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
        """The design's units, with nearly the best unit reliabilities that the limits then allow."""
        charges = [charge for charge in self.system.fixed_charges if design.pays(charge)]
        bounds = {(i, p): (design.choices[i].counts[p],) * 2 for i, p in self.root.bounds}
        branch = Branch(bounds, frozenset(charge.rows for charge in charges), frozenset(charges))
        found = self._solve(branch, self.run.aside(steps=_FIRST_SLICE, gap=0.01))[0].design
        return found and Design(self.system, found.choices)
