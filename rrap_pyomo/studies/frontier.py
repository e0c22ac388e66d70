"""What more of a resource buys: every undominated trade-off against reliability."""

from collections.abc import Iterable, Sequence
from functools import partial
from numbers import Integral
from typing import Any

from rrap_pyomo.analysis.pareto.around_design import main_resource
from rrap_pyomo.analysis.pareto.driver import Front, find_front
from rrap_pyomo.analysis.resolving import Customize, Resolver
from rrap_pyomo.errors import InputError
from rrap_pyomo.inputs import Problem, data_of
from rrap_pyomo.problem.design import Design
from rrap_pyomo.report.content.front_tables import front_message, front_tables
from rrap_pyomo.result import Result
from rrap_pyomo.studies.study import Study, design_data, run_study
from rrap_pyomo.tables.building.resources import find_name
from rrap_pyomo.tables.rows import part_headers


def frontier(
    problem: Problem | Result,
    resources: str | Sequence[str] | None = None,
    *,
    grid: int | None = None,
    customize: Customize | None = None,
    time_limit: float | None = None,
) -> Study:
    """Every design within the limits that no other matches or beats in reliability and in these resources.

    By default the resource is the minimised one, or the first with a limit. With `grid`, and for
    problems with reliability ranges, the points are the best designs at that many limits on each resource.
    """
    return run_study(partial(frontier_study, resources=resources, grid=grid), problem, customize, time_limit)


def frontier_study(
    problem: Problem,
    held: Design | None,
    resolver: Resolver,
    resources: str | Sequence[str] | None = None,
    grid: int | None = None,
) -> Study:
    if grid is not None and not isinstance(grid, Integral):
        raise InputError(f"The grid is {grid!r}.", "Give a whole number of points, such as 20.")
    if not isinstance(resources, Iterable | None):
        raise InputError(f"The resources are {resources!r}.", 'Give a name or a list of names, such as "cost".')
    names = (
        [resources] if isinstance(resources, str) else [str(name) for name in (() if resources is None else resources)]
    )
    problem = with_resources(problem, names)
    held = held and Design(data_of(problem).system, held.choices) if resolver.customize is None else None
    positions = [j for name in names if (j := position_of(problem, name)) is not None]
    front = find_front(
        data_of(problem).system,
        list(dict.fromkeys(positions)) or [main_resource(data_of(problem).system)],
        resolver,
        grid,
    )
    tables = partial(front_tables, front, data_of(problem).system, held)
    return Study(problem, front.designs, front.complete, front_message(front), tables, partial(_data, front))


def with_resources(problem: Problem, names: Sequence[str]) -> Problem:
    """A column of components becomes a resource when it is named."""
    unlisted = [name for name in names if position_of(problem, name) is None]
    return problem.replace(limits=dict.fromkeys(unlisted)) if unlisted else problem


def position_of(problem: Problem, name: str) -> int | None:
    return find_name(
        name, (resource.name for resource in data_of(problem).system.resources), part_headers(data_of(problem).tables)
    )


def _data(front: Front) -> dict[str, Any]:
    names = [front.system.resources[j].name for j in front.traded]
    points = [
        design_data(design) | {"status": "feasible" if k in front.unproven else "optimal"}
        for k, design in enumerate(front.designs)
    ]
    return {"resources": names, "grid": dict(zip(names, front.grid, strict=False)) or None, "points": points}
