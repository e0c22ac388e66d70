"""Small models of a user's variables alone: their best values at a given design, and what they leave the units."""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace

from rrap_pyomo.errors import InputError
from rrap_pyomo.highs.milp import MilpOutcome, solve_milp
from rrap_pyomo.models.assembly import Assembly
from rrap_pyomo.models.programme import Choices, Programme, Solution
from rrap_pyomo.models.propagation import Spans
from rrap_pyomo.problem.relations import (
    ONE,
    Additions,
    Quantity,
    Relation,
    Terms,
    Variable,
    combined,
    relations_of,
    times,
)
from rrap_pyomo.problem.run import Run
from rrap_pyomo.problem.system import System
from rrap_pyomo.tolerances import LP_ROUNDING, VARIABLE_ROW_SLACK

_TIGHT = {"mip_feasibility_tolerance": VARIABLE_ROW_SLACK, "primal_feasibility_tolerance": VARIABLE_ROW_SLACK}


def completed(programme: Programme, choices: Iterable[Choices], run: Run) -> tuple[Solution | None, bool]:
    """Complete these designs to a solution, by giving the user's variables their best values.

    It returns the solution, or None if no values make it feasible, and whether that answer is certain.
    """
    bare, additions = Solution(programme, choices), programme.additions
    if not additions.variables:
        return bare if bare.feasible else None, True

    def given(quantity: Quantity) -> Terms:
        return {quantity: 1.0} if quantity.kind == "variable" else {ONE: bare.value(quantity)}

    own = [each for b, system in enumerate(programme.systems) for each in relations_of(system, additions, b)]
    free = [each for each in (*own, *additions.relations) if any(q.kind == "variable" for q in each.terms)]
    relations = [each._replace(terms=_substituted(each.terms, given)) for each in free]
    if not all(math.isfinite(each.terms.get(ONE, 0.0)) for each in relations):
        return None, True
    goal = {quantity: value for quantity, value in programme.objective.items() if quantity.kind == "variable"}
    side = Additions(additions.variables, tuple(relations), objective=goal)
    milp, assembly = _minimised(side, run)
    is_suspect = not (milp.finished and milp.objective is not None) and side.least(goal) == -math.inf
    if is_suspect and _minimised(replace(side, objective={}), run)[0].objective is not None and not run.expired():
        raise InputError("The model's objective is unbounded.", "Bound the variables of your own that it holds.")
    if milp.objective is None or assembly is None:
        return None, milp.finished
    solution = Solution(programme, bare.choices, assembly.read()[1])
    if solution.feasible:
        return solution, milp.finished
    # If HiGHS's values meet the relations that hold variables, then the fault is in the designs.
    return None, all(map(solution.meets, free))


def most_use(programme: Programme, use: Quantity, relations: Iterable[Relation], run: Run) -> float:
    """An upper bound on what the units can use of a resource, to whose usage the user has added terms.

    A discount or a credit lets the units use more than the limit, by an amount that no single relation shows. So
    the use is maximised in a linear programme that has every relation, and a free variable for every quantity.
    """
    variables, stand_ins = list(programme.additions.variables), {ONE: ONE}

    def free(quantity: Quantity) -> Terms:
        kind, of, b = quantity
        if kind == "use" and _is_use_per_unit(programme.systems[b], of):
            rows = enumerate(programme.systems[b].subsystems)
            units = {
                Quantity("units", (i, p), b): part.amounts[of] for i, each in rows for p, part in enumerate(each.parts)
            }
            return _substituted(units, free)
        if kind != "variable" and quantity not in stand_ins:
            stand_ins[quantity] = Quantity("variable", len(variables))
            variables.append(Variable(kind, *programme.additions.span(quantity), False))
        return {stand_ins.get(quantity, quantity): 1.0}

    rows = tuple(each._replace(terms=_substituted(each.terms, free)) for each in relations)
    goal = _substituted({use: -1.0}, free)
    milp, assembly = _minimised(Additions(tuple(variables), rows, objective=goal), run)
    if assembly is None or not math.isfinite(milp.bound):
        return math.inf
    return max(0.0, -assembly.proven(milp.bound)) * (1 + LP_ROUNDING)


def _is_use_per_unit(system: System, resource: int) -> bool:
    """Whether the use of a resource is the sum of amount x units."""
    return system.resources[resource].formula is None and not system.has_assemblies


def _substituted(terms: Terms, meaning: Callable[[Quantity], Terms]) -> Terms:
    """The terms, with each quantity replaced by the sum that `meaning` gives for it."""
    return combined(pair for quantity, value in terms.items() for pair in times(value, meaning(quantity)))


def _minimised(side: Additions, run: Run) -> tuple[MilpOutcome, Assembly | None]:
    """Solve a programme that has only variables and no system. There is no model if its relations contradict."""
    spans = Spans(side, side.relations)
    if spans.is_empty:
        return MilpOutcome(None, math.inf, True), None
    assembly = Assembly(Programme((), (), side), [], spans, Run(), in_digits=True)
    return solve_milp(assembly.model, run, options=_TIGHT), assembly
