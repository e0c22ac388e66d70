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
from rrap_pyomo.report.content.front_tables import front_message, front_tables, within_models
from rrap_pyomo.studies.study import Study, Subject, design_data, run_study
from rrap_pyomo.tables.building.resources import find_name
from rrap_pyomo.tables.rows import part_headers


def frontier(
    problem: Subject,
    resources: str | Sequence[str] | None = None,
    *,
    grid: int | None = None,
    customize: Customize | None = None,
    time_limit: float | None = None,
) -> Study:
    """List every design within the limits that no other design beats in both reliability and resources.

    Parameters
    ----------
    problem : Problem, Result, str or path
        The problem. The design of a result is marked in the chart.
    resources : str or list of str, optional
        What to trade against reliability. By default it is the minimised resource, or the first with a limit.
    grid : int, optional
        Solve only at this many limits on each resource. A problem with reliability ranges always uses a grid.
    customize : callable, optional
        A function that adds constraints to the Pyomo model of every solve.
    time_limit : float, optional
        Seconds for the whole study. What was found by then is returned, and `complete` is false.

    Returns
    -------
    Study

    Examples
    --------
    >>> front = rrap.frontier("singh", "cost")
    >>> front.complete, front.designs[-1] == rrap.solve("singh").design
    (True, True)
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
    if resources is None:
        resources = []
    names = [resources] if isinstance(resources, str) else [str(name) for name in resources]
    problem = with_resources(problem, names)
    system = data_of(problem).system
    # Naming a resource may have made another system. A design under the user's constraints is not marked.
    marked = Design(system, held.choices) if held and resolver.customize is None else None
    positions = [j for name in names if (j := position_of(problem, name)) is not None]
    traded = list(dict.fromkeys(positions)) or [main_resource(system)]
    found = find_front(system, traded, resolver, grid)
    front = within_models(found)
    if found.designs and not front.designs:
        found.designs[-1].check_models_hold()  # no point is left, and this says why
    tables = partial(front_tables, front, system, marked)
    return Study(problem, front.designs, front.complete, front_message(front), tables, partial(_data, front))


def with_resources(problem: Problem, names: Sequence[str]) -> Problem:
    """The problem in which each of these names is a resource. A column of components becomes one with no limit."""
    unlisted = [name for name in names if position_of(problem, name) is None]
    return problem.replace(limits=dict.fromkeys(unlisted)) if unlisted else problem


def position_of(problem: Problem, name: str) -> int | None:
    """The position of the resource of this name. A stop does not bar this, since naming a column may settle it."""
    data = data_of(problem)
    return find_name(name, (resource.name for resource in data.built.resources), part_headers(data.tables))


def _data(front: Front) -> dict[str, Any]:
    names = [front.system.resources[j].name for j in front.traded]
    points = [
        design_data(design) | {"status": "feasible" if k in front.unproven else "optimal"}
        for k, design in enumerate(front.designs)
    ]
    return {"resources": names, "grid": dict(zip(names, front.grid, strict=False)) or None, "points": points}
