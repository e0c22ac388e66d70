"""Which rules bind, and what each costs: the problem solved again without it."""

from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from rrap_pyomo.analysis.resolving import Customize, Resolver, is_better
from rrap_pyomo.errors import InputError
from rrap_pyomo.inputs import Problem, data_of
from rrap_pyomo.problem.design import Design
from rrap_pyomo.problem.outcome import proof_gap
from rrap_pyomo.problem.system import Rule, System
from rrap_pyomo.report.content import design_words as contents
from rrap_pyomo.report.content.tabular import Chart, Column, Table
from rrap_pyomo.studies.study import Study, Subject, design_data, optimum_for, run_study, study_message


class _Lifted(NamedTuple):
    rule: Rule
    binds: bool | None  # None if that was not settled
    design: Design | None  # the best without the rule; None if the rule is all that bounds a part
    cost: float | None  # in reliability, or in the minimised resource
    proven: bool


def rule_costs(result: Subject, *, customize: Customize | None = None, time_limit: float | None = None) -> Study:
    """Solve again without each rule and each stock. A rule binds if the optimum is better without it.

    Parameters
    ----------
    result : Problem, Result, str or path
        A result, or a problem to solve first.
    customize : callable, optional
        A function that adds constraints to the Pyomo model of every solve.
    time_limit : float, optional
        Seconds for the whole study. What was found by then is returned, and `complete` is false.

    Returns
    -------
    Study

    Examples
    --------
    >>> rules = rrap.rule_costs("data-centre").to_dict()["rules"]
    >>> any(rule["binds"] for rule in rules)
    True
    """
    return run_study(rule_study, result, customize, time_limit)


def rule_study(problem: Problem, held: Design | None, resolver: Resolver) -> Study:
    system = data_of(problem).system
    best, remark = optimum_for("The cost of rules", problem, held, resolver)
    lifted = [_lift(best, k, resolver) for k in range(len(system.rules))] if best else []
    said = "One rule is lifted at a time, and the problem solved again." if system.rules else "There are no rules."
    message = study_message(resolver, remark, said)
    designs = [each.design for each in lifted if each.design]
    tables = partial(_tables, system, best, lifted, message)
    return Study(problem, designs, resolver.proven, message, tables, partial(_data, best, lifted))


def _lift(best: Design, position: int, resolver: Resolver) -> _Lifted:
    system = best.system
    rule = system.rules[position]
    try:
        outcome = resolver.solve(replace(system, rules=system.rules[:position] + system.rules[position + 1 :]), best)
    except InputError:  # a free part that only its stock bounds
        return _Lifted(rule, None, None, None, False)
    design, proven = outcome.design, outcome.status == "optimal"
    if design is None or not is_better(design, best, proof_gap(system)):
        return _Lifted(rule, False if proven else None, best, 0.0, proven)
    cost = best.objective - design.objective if system.minimises else best.unreliability - design.unreliability
    return _Lifted(rule, True, design, cost, proven)


def _data(best: Design | None, lifted: list[_Lifted]) -> dict[str, Any]:
    rules = [
        {"rule": each.rule.name, "binds": each.binds, "cost": each.cost, "proven": each.proven}
        | design_data(each.design)
        for each in lifted
    ]
    return {"optimum": design_data(best), "rules": rules}


def _tables(system: System, best: Design | None, lifted: list[_Lifted], message: str) -> list[Table]:
    rows = [
        [
            each.rule.name + ("" if each.proven else " (not proven)"),
            {True: "yes", False: "no", None: "not known"}[each.binds],
            each.cost,
            *contents.design_cells(system, each.design),
            contents.differences(best, each.design) if each.design else "without it, nothing bounds a part",
        ]
        for each in lifted
        if best
    ]
    figure = contents.failure_name(system) if system.measure == "pfd" else system.measure
    if system.minimises:
        heading = f"Saving in {contents.objective_name(system)}"
        cost = Column(f"cost in {system.objective_name}", "amount", heading=heading)
    else:
        cost = Column(f"cost in {figure}", "figure")
    first = [Column("without the rule"), Column("binds"), cost]
    columns = [*first, *contents.design_columns(system), Column("change in the design")]
    return [Table("Rule costs", columns, rows, message, chart=Chart("bars", 0, 2))]
