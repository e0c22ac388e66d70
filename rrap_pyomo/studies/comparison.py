"""Several results side by side, with what changes from one design to another."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from numbers import Real
from typing import Any, NamedTuple

from rrap_pyomo.inputs import Problem
from rrap_pyomo.problem.design import Design
from rrap_pyomo.problem.system import System
from rrap_pyomo.report.content import design_words as contents
from rrap_pyomo.report.content.digits import Kind
from rrap_pyomo.report.content.facts import facts_compared, figure_facts
from rrap_pyomo.report.content.tabular import Chart, Column, Table
from rrap_pyomo.result import Result
from rrap_pyomo.studies.study import Study, objective_column

# These cells of a design row get no key of their own in `changes`.
_PLAIN_CELLS = ("units", "reliability", "strategy")


class Compared(NamedTuple):
    """One line of a comparison."""

    name: str
    result: Result
    reference: Design | None  # the design from which its changes are counted


class Comparison(Study):
    """A study that sets results side by side. `compare` returns it, and so does `evaluate` for several designs.

    Attributes
    ----------
    results : dict
        The Result of each scenario or design, by its name.

    Examples
    --------
    >>> comparison = rrap.compare("singh", {"cost": [100, 120]})
    >>> list(comparison.results)
    ['cost=100', 'cost=120']
    """

    def __init__(
        self,
        problem: Problem,
        results: dict[str, Result],
        complete: bool,
        message: str,
        tables: Callable[[], list[Table]],
        data: Callable[[], dict[str, Any]],
    ) -> None:
        self.results = results
        designs = [result.design for result in results.values() if result.design]
        super().__init__(problem, designs, complete, message, tables, data)


def compared_data(line: Compared) -> dict[str, Any]:
    return line.result.to_dict() | {"changes": _changes(line.reference, line.result.design)}


def _changes(before: Design | None, after: Design | None) -> list[dict[str, Any]] | None:
    """The rows of the design table whose units differ, or whose vote, test interval or number of active units does."""
    if before is None or after is None:
        return None
    old, new = ({(row["subsystem"], row.get("component")): row for row in d.to_rows()} for d in (before, after))
    changes = []
    for key in old | new:
        was, now = old.get(key, {}), new.get(key, {})
        change = {"subsystem": key[0], "component": key[1], "from": was.get("units", 0), "to": now.get("units", 0)}
        decided = [name for name in was if name in now and name not in _PLAIN_CELLS and was[name] != now[name]]
        if decided or change["from"] != change["to"]:
            changes.append(change | {name: {"from": was[name], "to": now[name]} for name in decided})
    return changes


def comparison_tables(
    lines: Sequence[Compared], title: str, message: str, swept: Mapping[str, list[Any]] | None = None
) -> list[Table]:
    """A row of figures for each result, and then their designs in full.

    A row begins with its name, under `title`, or in a sweep with the value of each thing that was `swept`.
    """
    system = _with_every_resource([line.result._report.system for line in lines])
    leading = [Column(f"{name} given", _kind(values)) for name, values in swept.items()] if swept else [Column(title)]
    rows = []
    for k, line in enumerate(lines):
        result = line.result
        names = [values[k] for values in swept.values()] if swept else [line.name]
        usage = [result.usage.get(resource.name) for resource in system.resources]
        rows.append([*names, result.status, result.reliability, result.unreliability, *usage, _remark(line)])
    columns = [*leading, Column("status"), *contents.design_columns(system), Column("change in the design")]
    chart = _chart(leading, len(leading) + 1 + objective_column(system))
    figures = Table("Comparison", columns, rows, message, chart=chart)
    designs = {line.name: line.result.design for line in lines}
    in_full = contents.designs_side_by_side("Designs compared", designs, [line.reference for line in lines])
    return [figures, *(table for table in (_further_figures(lines), in_full) if table.rows)]


def _further_figures(lines: Sequence[Compared]) -> Table:
    """Downtime, the SIL and the like. It has no rows if there are too many designs to stand side by side."""
    reports = {line.name: line.result._report for line in lines} if len(lines) <= contents.MOST_SIDE_BY_SIDE else {}
    facts = [(name, list(figure_facts(report.quick_figures, report.data))) for name, report in reports.items()]
    return facts_compared("Figures compared", facts)


def _with_every_resource(systems: Sequence[System]) -> System:
    """A scenario may limit a column that the base problem does not count."""
    resources = {resource.name: resource for system in systems for resource in system.resources}
    return replace(systems[0], resources=tuple(resources.values()))


def _remark(line: Compared) -> str | None:
    """How the design differs from its reference, after the reason why it is infeasible or missing."""
    design = line.result.design
    if design is None:
        return line.result.message
    change = contents.differences(line.reference, design) if line.reference else None
    if design.feasible:
        return change
    return f"{change}. {line.result.message}" if change else line.result.message


def _kind(values: list[Any]) -> Kind:
    if not all(isinstance(value, Real) for value in values):
        return "text"
    return "reliability" if all(0.9 <= value < 1 for value in values) else "amount"


def _chart(leading: Sequence[Column], objective: int) -> Chart:
    if any(column.kind == "text" for column in leading):
        return Chart("dots", 0, objective)
    return Chart("line", 0, objective) if len(leading) == 1 else Chart("scatter", 0, objective, colour=1)
