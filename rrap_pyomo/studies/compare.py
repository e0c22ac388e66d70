"""What if: the scenarios of a problem, or a sweep, solved and set side by side."""

import contextlib
import time
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from rrap_pyomo.analysis.explanation import outcome_message
from rrap_pyomo.analysis.resolving import Customize, Resolver, is_better
from rrap_pyomo.errors import InputError
from rrap_pyomo.inputs import Problem, data_of
from rrap_pyomo.problem.design import Design
from rrap_pyomo.problem.run import Run
from rrap_pyomo.problem.system import System
from rrap_pyomo.report.content.tabular import distinct
from rrap_pyomo.result import Result, SolvedModel
from rrap_pyomo.solve import check_method, interruptible_run, run_method
from rrap_pyomo.studies.comparison import Compared, Comparison, compared_data, comparison_tables
from rrap_pyomo.studies.study import Subject, subject
from rrap_pyomo.studies.sweeps import Sweep, swept
from rrap_pyomo.tolerances import TOLERANCE

_BASE = "(base)"


def compare(
    problem: Subject,
    sweep: Sweep | None = None,
    *,
    method: str = "auto",
    customize: Customize | None = None,
    time_limit: float | None = None,
    gap: float | None = None,
    seed: int = 0,
    **params: object,
) -> Comparison:
    """Solve each row of the scenarios table, or each combination of a sweep, and set the results side by side.

    Parameters
    ----------
    problem : Problem, Result, str or path
        The problem.
    sweep : dict, optional
        What to change, with its values. It may be a limit, a setting, or anything else that a scenario can change.
    method : str
        As for `solve`, and so are `gap`, `seed` and the method's own `params`.
    customize : callable, optional
        A function that adds constraints to the Pyomo model of every solve.
    time_limit : float, optional
        Seconds for the whole study. What was found by then is returned, and `complete` is false.

    Returns
    -------
    Comparison

    Examples
    --------
    >>> comparison = rrap.compare("fyffe", {"weight": [159, 191]})
    >>> [round(result.reliability, 4) for result in comparison.results.values()]
    [0.9546, 0.9868]
    """
    problem, _ = subject(problem, customize)
    check_method(method, params)
    if customize and method != "auto":
        raise InputError("With customize, every scenario is solved as a Pyomo model.", "Leave out `method`.")
    problem, scenarios, values = (problem, problem.scenarios(), {}) if sweep is None else swept(problem, sweep)
    if not scenarios:
        fix = "Add a scenarios table, or give a sweep such as --sweep cost=100:150:10."
        raise InputError("The problem has no scenarios to compare.", fix, problem.name)
    results: dict[str, Result] = {}
    with interruptible_run(time_limit, gap, seed) as run:
        solved = partial(_solved, method=method, params=params, customize=customize)
        base = None
        if sweep is None:
            # The scenarios may supply a limit without which the problem cannot be solved.
            with contextlib.suppress(InputError):
                base = solved(problem, _share(run, len(scenarios) + 1), None)
        reference = base.design if base else None
        for name, scenario in scenarios.items():
            results[name] = solved(scenario, _share(run, len(scenarios) - len(results)), reference)
            if base is None:
                reference = results[name].design or reference
    return _comparison(problem, results, base, values)


def _share(run: Run, left: int) -> Run:
    """Up to twice an even share of the time: most scenarios need less, and one hard one must not take it all."""
    return replace(run.aside(run.remaining() * 2 / (left + 1)), gap=run.gap)


def _solved(
    problem: Problem,
    run: Run,
    reference: Design | None,
    method: str,
    params: Mapping[str, Any],
    customize: Customize | None,
) -> Result:
    started, system = time.perf_counter(), data_of(problem).system
    outcome = Resolver(run, customize).solve(system) if customize else run_method(system, method, run, params)
    if method == "auto" and not customize and outcome.design and (same := _carried_over(reference, system)):
        # Among equally good designs, one that needs no change is the one to show.
        outcome = outcome if is_better(outcome.design, same, TOLERANCE) else replace(outcome, design=same)
    outcome = outcome.concluded(run)
    outcome = replace(outcome, message=outcome_message(system, outcome, run, customize is not None))
    return Result(problem, outcome, method, time.perf_counter() - started, SolvedModel(system) if customize else None)


def _carried_over(design: Design | None, system: System) -> Design | None:
    """Another scenario's design as a design of this system, or None if it is not a feasible one here."""
    if design is None or design.system.is_continuous or system.is_continuous:
        return None
    both = zip(design.system.subsystems, system.subsystems, strict=True)
    if any(old.kind.decisions != new.kind.decisions for old, new in both):
        return None
    carried = Design(system, design.choices)
    return carried if carried.feasible else None


def _comparison(
    problem: Problem, results: dict[str, Result], base: Result | None, swept_values: Mapping[str, list[Any]]
) -> Comparison:
    """Changes are counted from the base problem's design or, where there is no base, from the scenario before."""
    lines, reference = [], base.design if base else None
    for name, result in results.items():
        lines.append(Compared(name, result, reference))
        if base is None and result.design:
            reference = result.design
    unproven = sum(not result._outcome.is_proven for result in results.values())
    message = f"{len(results):,} scenarios, " + (f"of which {unproven} not proven." if unproven else "all proven.")
    message += f" Changes are from the {'base problem' if base else 'scenario before'}."
    shown = [Compared(distinct([*results, _BASE])[-1], base, None), *lines] if base else lines
    tables = partial(comparison_tables, shown, "scenario", message, swept_values)
    return Comparison(problem, results, not unproven, message, tables, partial(_data, lines, base))


def _data(lines: list[Compared], base: Result | None) -> dict[str, Any]:
    scenarios = [{"scenario": line.name, **compared_data(line)} for line in lines]
    return {"base": base.to_dict() if base else None, "scenarios": scenarios}
