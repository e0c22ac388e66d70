"""The runners-up: the k best distinct designs."""

from functools import partial
from numbers import Integral
from typing import Any

from rrap_pyomo.analysis.ranking import Ranking, best_designs
from rrap_pyomo.analysis.resolving import CUT_SHORT, Customize, Resolver
from rrap_pyomo.errors import InputError
from rrap_pyomo.inputs import Problem, data_of
from rrap_pyomo.problem.system import System
from rrap_pyomo.report.content import design_words as contents
from rrap_pyomo.report.content.tabular import Chart, Column, Table
from rrap_pyomo.studies.study import Study, Subject, design_data, objective_column, run_study

MOST_DESIGNS = 1_000  # each is a column of a report


def top(problem: Subject, k: int = 5, *, customize: Customize | None = None, time_limit: float | None = None) -> Study:
    """List the k best designs, the best first. Any two differ in units, copies, a vote or a test interval.

    Parameters
    ----------
    problem : Problem, Result, str or path
        The problem.
    k : int
        How many designs to list, up to 1,000.
    customize : callable, optional
        A function that adds constraints to the Pyomo model of every solve.
    time_limit : float, optional
        Seconds for the whole study. What was found by then is returned, and `complete` is false.

    Returns
    -------
    Study

    Examples
    --------
    >>> best, second = rrap.top("singh", k=2).designs
    >>> best.reliability >= second.reliability
    True
    """
    return run_study(lambda own, _, resolver: top_study(own, resolver, k), problem, customize, time_limit)


def check_count(k: int) -> None:
    if not (isinstance(k, Integral) and 1 <= k <= MOST_DESIGNS):
        raise InputError(f"{k!r} designs are asked for.", f"Ask for a whole number from 1 to {MOST_DESIGNS:,}.")


def top_study(problem: Problem, resolver: Resolver, k: int) -> Study:
    check_count(k)
    system = data_of(problem).system
    ranking = best_designs(system, k, resolver)
    count = len(ranking.designs)
    if not ranking.complete:
        message = f"{CUT_SHORT} Of {count} designs found, the first {ranking.proven} are proven in their place."
    elif count < k:
        message = f"Only {count} can meet the requirements." if count else "No design meets the requirements."
    else:
        message = f"The {count} best designs, each proven in its place." if k > 1 else "The best design, proven."
    tables = partial(_tables, system, ranking, message)
    return Study(problem, ranking.designs, ranking.complete, message, tables, partial(_data, ranking))


def _data(ranking: Ranking) -> dict[str, Any]:
    ranked = enumerate(ranking.designs, 1)
    return {"designs": [{"rank": rank, "proven": rank <= ranking.proven, **design_data(each)} for rank, each in ranked]}


def _tables(system: System, ranking: Ranking, message: str) -> list[Table]:
    designs = ranking.designs
    rows = [
        [k + 1, *contents.design_cells(system, design), contents.differences(designs[0], design) if k else None]
        for k, design in enumerate(designs)
    ]
    columns = [Column("rank", "count"), *contents.design_columns(system), Column("change from the best")]
    chart = Chart("dots", 0, 1 + objective_column(system))
    named = {f"Rank {k + 1}": design for k, design in enumerate(designs)}
    side_by_side = contents.designs_side_by_side("Best designs in full", named, designs[:1] * len(designs))
    summary = Table("Best designs", columns, rows, message, chart=chart)
    return [summary, side_by_side] if designs else [summary]
