"""A sweep: one scenario for each combination of values."""

import itertools
import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from decimal import Decimal, InvalidOperation
from typing import Any

from rrap_pyomo.errors import InputError
from rrap_pyomo.inputs import Problem, data_of, from_tables
from rrap_pyomo.tables.building.objective import TARGETS
from rrap_pyomo.tables.names import bare, split_unit
from rrap_pyomo.tables.schema import SETTINGS
from rrap_pyomo.tables.writing.as_typed import tables_as_typed

MOST_SCENARIOS = 2_000  # more is most likely a mistyped step
_FORMS = "Write FIRST:LAST, FIRST:LAST:STEP or a list, such as 159:191, 0.9:0.99:0.01 or 100,120,150."

Sweep = Mapping[str, Iterable[Any] | str]


def swept(problem: Problem, sweep: Sweep) -> tuple[Problem, dict[str, Problem], dict[str, list[Any]]]:
    """The problem to report, each scenario by its name, and each swept value in every scenario.

    What a scenarios table can change is written as one, which the report then holds if it is the whole sweep.
    """
    if not isinstance(sweep, Mapping) or not sweep:
        raise InputError("A sweep maps what to change to its values.", 'Write it like {"weight": range(159, 192)}.')
    data_of(problem).check_savable()  # the scenarios are built from a copy of the tables
    axes = {str(name): _values(str(name), values) for name, values in sweep.items()}
    if math.prod(map(len, axes.values())) > MOST_SCENARIOS:
        raise InputError(f"The sweep has more than {MOST_SCENARIOS:,} scenarios.", "Take larger steps.")
    combinations = [dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())]
    rows = {", ".join(f"{name}={value}" for name, value in row.items()): row for row in combinations}
    settings = [name for name in axes if _is_other_setting(problem, name)]
    robust = data_of(problem).tables["settings"].get("robust")
    tabled = [{"scenario": name} | {k: v for k, v in row.items() if k not in settings} for name, row in rows.items()]
    try:
        rebuilt = _with_scenarios(problem, tabled, None)
        scenarios = rebuilt.scenarios()
        for name, scenario in scenarios.items():
            if robust:  # the problem's own scenarios are what each design must serve
                scenario = _with_scenarios(scenario, tables_as_typed(data_of(problem).tables)["scenarios"], robust)
            scenarios[name] = _with_settings(scenario, {setting: rows[name][setting] for setting in settings})
    except InputError as error:
        raise InputError(error.faults[0].cause, error.faults[0].fix, "The sweep") from None
    values = {name: [row[name] for row in rows.values()] for name in axes}
    return problem if robust or settings else rebuilt, scenarios, values


def _is_other_setting(problem: Problem, name: str) -> bool:
    """Whether it is a setting that is changed directly, and not by a scenario. A resource keeps its name."""
    key, system = bare(split_unit(name)[0]), data_of(problem).built
    own = ["target", "mission_time", *(resource.name for resource in system.resources)]
    return key in map(bare, SETTINGS.by_name) and key not in map(bare, own)


def _with_scenarios(problem: Problem, rows: list[dict[str, Any]], robust: str | None) -> Problem:
    tables: dict[str, Any] = {
        name: own
        for name, own in tables_as_typed(data_of(problem).tables).items()
        if name not in ("published", "design")
    }
    tables["settings"] = [row for row in tables["settings"] if bare(row["setting"]) != "robust"]
    if robust:
        tables["settings"].append({"setting": "robust", "value": robust})
    tables["scenarios"] = rows
    rebuilt = from_tables(models=data_of(problem).tables["settings"].models, **tables)
    return Problem(replace(data_of(rebuilt), inputs=data_of(problem).inputs))


def _with_settings(problem: Problem, settings: dict[str, Any]) -> Problem:
    """One form of the target replaces another."""
    replaced = dict.fromkeys(TARGETS) if settings.keys() & {*TARGETS} else {}
    return problem.replace(**replaced | settings) if settings else problem


def _values(name: str, values: Iterable[Any] | str) -> list[Any]:
    if isinstance(values, str):
        values = _parsed(name, values)
    if not isinstance(values, Iterable):
        values = [values]
    listed = [
        value.item() if hasattr(value, "item") else value for value in itertools.islice(values, MOST_SCENARIOS + 1)
    ]
    if not listed:
        raise InputError(f"The sweep of {name} has no values.", _FORMS)
    return list(dict.fromkeys(listed))


def _parsed(name: str, text: str) -> Iterable[float]:
    """Steps are taken in decimal, so that 0.9:0.99:0.01 ends at 0.99."""
    try:
        numbers = [Decimal(piece) for piece in text.split(":" if ":" in text else ",")]
    except InvalidOperation:
        numbers = []
    if not numbers or not all(n.is_finite() and abs(n.adjusted()) < 300 for n in numbers) or text.count(":") > 2:
        raise InputError(f'The sweep of {name} is "{text}".', _FORMS)
    if ":" in text:
        first, last = numbers[:2]
        step = abs(numbers[2]) if len(numbers) == 3 else Decimal(1)
        if not step or (len(numbers) == 2 and (last - first).to_integral_value() != last - first):
            raise InputError(f'The sweep of {name}, "{text}", needs a step above 0.', _FORMS)
        count = min(int(abs(last - first) / step), MOST_SCENARIOS) + 1
        numbers = [first + k * step.copy_sign(last - first) for k in range(count)]
    return [int(number) if number == int(number) and abs(number) < 1e15 else float(number) for number in numbers]
