"""A sweep is a scenarios table that is written for the user: one row per combination of values."""

import itertools
import math
from collections.abc import Iterable, Mapping
from decimal import Decimal, InvalidOperation
from typing import Any

from rrap_pyomo.errors import InputError
from rrap_pyomo.inputs import Problem, from_tables
from rrap_pyomo.tables.writing import tables_as_rows

MOST_SCENARIOS = 2_000
_FORMS = "Write FIRST:LAST, FIRST:LAST:STEP or a list, such as 159:191, 0.9:0.99:0.01 or 100,120,150."

Sweep = Mapping[str, Iterable[Any] | str]


def swept(problem: Problem, sweep: Sweep) -> tuple[Problem, dict[str, list[Any]]]:
    """The problem with the sweep in place of its scenarios, and each swept column's value in every scenario."""
    if not isinstance(sweep, Mapping) or not sweep:
        raise InputError("A sweep maps what to change to its values.", 'Write it like {"weight": range(159, 192)}.')
    axes = {str(name): _values(str(name), values) for name, values in sweep.items()}
    if math.prod(map(len, axes.values())) > MOST_SCENARIOS:
        raise InputError(f"The sweep has more than {MOST_SCENARIOS:,} scenarios.", "Take larger steps.")
    settings = [dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())]
    rows = [{"scenario": ", ".join(f"{name}={value}" for name, value in row.items()), **row} for row in settings]
    tables = {
        name: rows for name, rows in tables_as_rows(problem._tables).items() if name not in ("published", "design")
    }
    try:
        rebuilt = from_tables(**tables | {"scenarios": rows})
    except InputError as error:
        raise InputError(error.faults[0].cause, error.faults[0].fix, "The sweep") from None
    return Problem(rebuilt._tables, rebuilt._system, problem._inputs), {k: [row[k] for row in settings] for k in axes}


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
