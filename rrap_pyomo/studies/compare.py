"""What if: the scenarios of a problem, or a sweep, solved and set side by side."""

import contextlib
import time
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from numbers import Real
from typing import Any

from rrap_pyomo.analysis.resolving import Customize, Resolver, is_better
from rrap_pyomo.errors import InputError
from rrap_pyomo.inputs import Problem, data_of
from rrap_pyomo.problem.design import Design
from rrap_pyomo.problem.outcome import Answer
from rrap_pyomo.problem.run import Run
from rrap_pyomo.problem.system import System
from rrap_pyomo.report.content import design_words as contents
from rrap_pyomo.report.content.tabular import Chart, Column, Kind, Table
from rrap_pyomo.result import Result
from rrap_pyomo.solve import check_method, interruptible_run, outcome_message, run_method
from rrap_pyomo.studies.study import Study, subject
from rrap_pyomo.studies.sweeps import Sweep, swept
from rrap_pyomo.tolerances import TOLERANCE

_BASE = "(base)"
_PLAIN_CELLS = ("units", "reliability", "strategy")  # of a design row: `changes` has no key for these


class Comparison(Study):
    """A Study that also has `results`, the Result of each scenario by its name."""

    def __init__(
        self, problem: Problem, results: dict[str, Result], base: Result | None, values: Mapping[str, list[Any]]
    ) -> None:
        self.results = results
        unproven = sum(not result._answer.outcome.is_proven for result in results.values())
        message = f"{len(results):,} scenarios, " + (f"of which {unproven} not proven." if unproven else "all proven.")
        message += f" Changes are from the {'base problem' if base else 'scenario before'}."
        designs = [result.design for result in results.values() if result.design]
        tables = partial(_tables, results, base, values, message)
        super().__init__(problem, designs, not unproven, message, tables, partial(_data, results, base))


def compare(
    problem: Problem | Result,
    sweep: Sweep | None = None,
    *,
    method: str = "auto",
    customize: Customize | None = None,
    time_limit: float | None = None,
    gap: float | None = None,
    seed: int = 0,
    **params: Any,
) -> Comparison:
    """Solve each row of the scenarios table, or each combination of a sweep such as {"weight": range(159, 192)}.

    A sweep may change whatever a scenario can, or any setting. `time_limit` is for all scenarios together.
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
    return Comparison(problem, results, base, values)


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
    outcome = replace(outcome, message=outcome_message(system, outcome, run, customize is not None))
    return Result(problem, Answer(system, outcome, method, time.perf_counter() - started), customize is not None)


def _carried_over(design: Design | None, system: System) -> Design | None:
    if design is None or design.system.is_continuous or system.is_continuous:
        return None
    both = zip(design.system.subsystems, system.subsystems, strict=True)
    if any(old.kind.decisions != new.kind.decisions for old, new in both):
        return None
    carried = Design(system, design.choices)
    return carried if carried.feasible else None


def _references(results: Mapping[str, Result], base: Result | None) -> list[Design | None]:
    """What each scenario's design is compared with."""
    references, latest = [], base.design if base else None
    for result in results.values():
        references.append(latest)
        latest = latest if base else result.design or latest
    return references


def _changes(before: Design | None, after: Design | None) -> list[dict[str, Any]] | None:
    """The rows of the design table whose units differ, or whose vote, test interval or number of active units does."""
    if before is None or after is None:
        return None
    old, new = ({(row["subsystem"], row["component"]): row for row in d.to_rows()} for d in (before, after))
    changes = []
    for key in old | new:
        was, now = old.get(key, {}), new.get(key, {})
        change = {"subsystem": key[0], "component": key[1], "from": was.get("units", 0), "to": now.get("units", 0)}
        decided = [name for name in was if name in now and name not in _PLAIN_CELLS and was[name] != now[name]]
        if decided or change["from"] != change["to"]:
            changes.append(change | {name: {"from": was[name], "to": now[name]} for name in decided})
    return changes


def _data(results: Mapping[str, Result], base: Result | None) -> dict[str, Any]:
    scenarios = [
        {"scenario": name, **result.to_dict(), "changes": _changes(reference, result.design)}
        for (name, result), reference in zip(results.items(), _references(results, base), strict=True)
    ]
    return {"base": base and base.to_dict(), "scenarios": scenarios}


def _kind(values: list[Any]) -> Kind:
    if not all(isinstance(value, Real) for value in values):
        return "text"
    return "reliability" if all(0.9 <= value < 1 for value in values) else "amount"


def _tables(
    results: Mapping[str, Result], base: Result | None, values: Mapping[str, list[Any]], message: str
) -> list[Table]:
    references = [None] * bool(base) + _references(results, base)
    shown = ({_BASE: base} if base and _BASE not in results else {f"{_BASE} ": base} if base else {}) | dict(results)
    # A scenario may limit a column that the base problem does not count.
    systems = [result._answer.system for result in shown.values()]
    resources = {resource.name: resource for system in systems for resource in system.resources}
    system = replace(systems[0], resources=tuple(resources.values()))
    rows = []
    for k, ((name, result), reference) in enumerate(zip(shown.items(), references, strict=True)):
        design, swept_values = result.design, [each[k] for each in values.values()]
        change = result.message if design is None else contents.differences(reference, design) if reference else None
        figures = [result.reliability, result.unreliability, *map(result.usage.get, resources)]
        rows.append([*(swept_values or [name]), result.status, *figures, change])
    first = [Column(f"{name} given", _kind(values[name])) for name in values] or [Column("scenario")]
    columns = [*first, Column("status"), *contents.design_columns(system), Column("change in the design")]
    y = len(first) + (3 + system.minimised_position if system.minimises else 2)
    if all(column.kind != "text" for column in first):
        chart = Chart("line", 0, y) if len(values) == 1 else Chart("scatter", 0, y, colour=1)
    else:
        chart = Chart("dots", 0, y)
    designs = {name: result.design for name, result in shown.items()}
    side_by_side = contents.designs_side_by_side("Designs compared", designs, references)
    return [Table("Comparison", columns, rows, message, chart=chart), *([side_by_side] if side_by_side.rows else [])]
