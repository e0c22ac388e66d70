"""A minimum irreducible infeasible subset: a smallest set of rules and limits that no design can meet.

A deletion filter finds an irreducible set. Smaller sets are then tried in order of size, skipping each that a design
already seen meets.
"""

import math
from dataclasses import replace
from itertools import combinations

from rrap_pyomo.exact.solvers import solve_exactly
from rrap_pyomo.presolve.unit_bounds import implied_caps
from rrap_pyomo.problem.design import Design
from rrap_pyomo.problem.requirements import Requirement
from rrap_pyomo.problem.run import OutOfTime, Run
from rrap_pyomo.problem.system import MAX_COPIES, MAX_UNITS, System

_Constraint = tuple[str, int]  # "limit", "rule" or "target", with its position
_SPARES = 12


def explain_conflict(system: System, run: Run) -> str:
    """Name a conflict of an infeasible system, or return nothing if it is infeasible without any rule."""
    search = _ConflictSearch(system, run)
    try:
        search.shrink()
        search.look_for_smaller()
        smallest = True
    except OutOfTime:
        smallest = False
    if all(kind != "rule" for kind, _ in search.conflict):
        return ""
    names = [search.name(constraint) for constraint in search.conflict]
    if len(names) == 1:
        return f"No design can meet {names[0]} within the unit bounds. Relax it, or offer other parts."
    size = "No smaller set conflicts" if smallest else "Time ran out in the search for a smaller set"
    return f"These cannot all hold: {'; '.join(names)}. {size}. Relax one of them."


class _ConflictSearch:
    def __init__(self, system: System, run: Run) -> None:
        self.system, self.run = _with_caps_for_lifted_limits(system), replace(run, gap=1.0)
        self.constraints: list[_Constraint] = [
            *(("rule", k) for k in range(len(system.rules))),
            *(("limit", j) for j, resource in enumerate(system.resources) if resource.limit < math.inf),
            *(("target", k) for k, each in enumerate(system.requirements) if each.reliability),
        ]
        self.conflict = list(self.constraints)
        self.broken: list[set[_Constraint]] = []  # what each design so far breaks. A conflict has one from every set

    def name(self, constraint: _Constraint) -> str:
        kind, position = constraint
        if kind == "rule":
            rule = self.system.rules[position]
            return f'the rule "{rule.name}"' + (f" ({rule.text})" if rule.text != rule.name else "")
        if kind == "limit":
            return f"the limit {self.system.resources[position].name} <= {self.system.resources[position].limit:.13g}"
        target = self.system.requirements[position]
        value = target.unreliability if self.system.measure == "pfd" else target.reliability
        return f"the target {value!r}{target.qualifier}"

    def conflicts(self, constraints: list[_Constraint]) -> bool:
        """Whether no design meets these constraints together. Raises OutOfTime if that could not be decided."""
        if any(broken.isdisjoint(constraints) for broken in self.broken):
            return False
        system = self.system
        lifted = {j: math.inf for j in range(len(system.resources)) if ("limit", j) not in constraints}
        rules = tuple(rule for k, rule in enumerate(system.rules) if ("rule", k) in constraints)
        requirements = tuple(
            each if ("target", k) in constraints else each.without_target()
            for k, each in enumerate(system.requirements)
        )
        trial = replace(system.with_limits(lifted), rules=rules, requirements=requirements)
        limits_failures = any(each.failure_cost and each.limit < math.inf for each in trial.resources)
        if not (limits_failures or any(each.reliability for each in requirements)):
            # Reliability plays no part, so the quickest solver will do.
            trial = replace(trial, structure=None, minimised=None, requirements=(Requirement(),))
        outcome = solve_exactly(trial, self.run)
        if outcome.design:
            violations = Design(system, outcome.design.choices).violations
            names = {(each.kind, each.name) for each in violations}
            self.broken.append({constraint for constraint in self.constraints if self.key(constraint) in names})
        elif outcome.status != "infeasible":
            raise OutOfTime
        return outcome.design is None

    def key(self, constraint: _Constraint) -> tuple[str, str]:
        """The kind and the name by which a design's violations call this constraint."""
        kind, position = constraint
        if kind == "target":
            return kind, self.system.requirements[position].name
        return kind, (self.system.rules if kind == "rule" else self.system.resources)[position].name

    def shrink(self) -> None:
        """Drop constraints, first in large blocks, while the rest still conflict."""
        block = len(self.conflict)
        while block > 1:
            block = (block + 1) // 2
            members = list(self.conflict)
            for start in range(0, len(members), block):
                rest = [constraint for constraint in self.conflict if constraint not in members[start : start + block]]
                if self.conflicts(rest):
                    self.conflict = rest

    def look_for_smaller(self) -> None:
        for size in range(1, len(self.conflict)):
            for constraints in combinations(self.constraints, size):
                self.run.check()
                if self.conflicts(list(constraints)):
                    self.conflict = list(constraints)
                    return


def _with_caps_for_lifted_limits(system: System) -> System:
    """The system with a max_units on every subsystem, since one may have no cap once its limits are lifted.

    Each new cap is well above what the limits allow and what any rule asks for.
    """
    asked = [abs(side) for rule in system.rules for side in (rule.lower, rule.upper) if math.isfinite(side)]
    all_caps, subsystems = implied_caps(system), []
    for each, caps in zip(system.leaves, (all_caps.leaves or all_caps).units, strict=True):
        allowed = max((cap for cap in caps if cap < math.inf), default=0)
        most = max(allowed, each.fewest_units, *asked) + _SPARES
        subsystems.append(replace(each, max_units=min(math.ceil(most), MAX_UNITS)) if each.max_units is None else each)
    capped = system.with_leaves(subsystems)
    for each in capped.all_subsystems:
        if each.members and each.max_units is None:
            most_copies = min(max(all_caps.copies[each.name], each.min_units) + _SPARES, MAX_COPIES)
            capped = capped.with_changed(each.name, max_units=int(most_copies))
    return capped
