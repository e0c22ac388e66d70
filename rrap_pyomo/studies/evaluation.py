"""`evaluate`, which scores the user's own designs: one as a Result, and several side by side."""

import time
from functools import partial
from typing import TYPE_CHECKING, Any

from rrap_pyomo.analysis.explanation import breaches
from rrap_pyomo.errors import InputError
from rrap_pyomo.inputs import Problem, ProblemLike, as_problem, data_of, design_rows, read_design
from rrap_pyomo.problem.design import Design, best_of
from rrap_pyomo.problem.outcome import Outcome
from rrap_pyomo.report.content.tabular import distinct
from rrap_pyomo.result import Result
from rrap_pyomo.solve import solve
from rrap_pyomo.studies.comparison import Compared, Comparison, compared_data, comparison_tables
from rrap_pyomo.tables.building.designs import build_design
from rrap_pyomo.tables.rows import Faults, Row

if TYPE_CHECKING:
    import pyomo.environ as pyo

    from rrap_pyomo.tables.building.design_forms import DesignLike

MOST_DESIGNS = 1_000  # each is a column of a report


def evaluate(
    problem: ProblemLike,
    design: "DesignLike | Result | pyo.Block | None" = None,
    *,
    optimum: bool = False,
    time_limit: float | None = None,
) -> Result | Comparison:
    """Score a design of your own, or set several side by side.

    Parameters
    ----------
    problem : Problem, str or path
        A problem, a file, or the name of a bundled example.
    design : optional
        A Design, a Result, a solved block, a DataFrame, a list of rows, a file, a vector of counts, or a dict such as
        `{"pump": {"P-100": 2}}`. By default it is the problem's own `design` table. A table may hold several designs,
        told apart by the column `run`.
    optimum : bool
        Solve the problem too, and show the best design beside yours.
    time_limit : float, optional
        Seconds for that solve.

    Returns
    -------
    Result or Comparison
        One design gives a Result. Its status is `feasible` or `infeasible`, and its message says what the design
        breaks. Several designs, or `optimum=True`, give a Comparison, whose `results` has a Result for each.

    Examples
    --------
    >>> pump = {"subsystem": "pump", "reliability": 0.9, "cost": 3}
    >>> fan = {"subsystem": "fan", "reliability": 0.8, "cost": 1}
    >>> problem = rrap.from_tables(components=[pump, fan], limits=[{"resource": "cost", "limit": 9}])
    >>> round(rrap.evaluate(problem, [2, 1]).reliability, 4)
    0.792
    >>> rrap.evaluate(problem, {"pump": 2, "fan": 1}, optimum=True).results["optimum"].status
    'optimal'
    """
    problem, started = as_problem(problem), time.perf_counter()
    if time_limit is not None and not optimum:
        raise InputError("A time limit is given, but nothing is solved.", "Ask for the optimum too, or leave it out.")
    if hasattr(design, "component_objects"):
        from rrap_pyomo.modelling import design_of

        design = design_of(design)
    designs = _designs_by_run(problem, design) or {"yours": read_design(problem, design)}
    seconds = (time.perf_counter() - started) / len(designs)
    results = {name: _scored(problem, each, seconds) for name, each in designs.items()}
    if optimum:
        return _side_by_side(problem, results, solve(problem, time_limit=time_limit, start=best_of(*designs.values())))
    return _side_by_side(problem, results, None) if len(results) > 1 else next(iter(results.values()))


def _designs_by_run(problem: Problem, source: object) -> dict[str, Design]:
    """The designs of a table that has a column `run`, by that name. It is empty for any other table."""
    if isinstance(source, Design | Result):
        return {}
    faults = Faults()
    rows, place = design_rows(problem, source, faults)
    rows = [row for row in rows if "source" not in row] or rows  # published designs are for `check`
    runs: dict[str, list[Row]] = {}
    for row in rows:
        if "run" in row:
            name = ", ".join(row[column] for column in ("source", "scenario", "run") if column in row)
            runs.setdefault(name, []).append(row)
    if not runs:
        return {}
    if len(runs) > MOST_DESIGNS:
        cause = f"The table holds {len(runs):,} designs, and the limit is {MOST_DESIGNS:,}."
        raise InputError(cause, "Give fewer, or judge them all with rrap check.", place)
    for row in rows:
        if "run" not in row:
            faults.add(
                "run is empty, but other rows name one.", "Say which design this row is of.", row.origin.at("run")
            )
    designs = {name: build_design(data_of(problem).system, own, faults) for name, own in runs.items()}
    faults.raise_any()
    return designs


def _scored(problem: Problem, design: Design, seconds: float) -> Result:
    message = "" if design.feasible else f"The design is infeasible: {breaches(design)}."
    return Result(problem, Outcome(design, message=message), "evaluate", seconds)


def _side_by_side(problem: Problem, own: dict[str, Result], best: Result | None) -> Comparison:
    """Changes are counted from the best design if there is one, and else from the first of the user's."""
    feasible = sum(result.status == "feasible" for result in own.values())
    sentences = [f"Designs that meet the requirements: {feasible:,} of {len(own):,}."]
    results, base = dict(own), next(iter(own))
    if best is not None:
        # Only a proof earns the name.
        name = distinct([*own, "optimum" if best.status == "optimal" else "best found"])[-1]
        results[name] = best
        base = name if best.design else base
        if not best._outcome.is_proven:
            sentences.append(f"The optimum is not proven. {best.message}".strip())
    sentences.append(f'Changes are from "{base}".')
    message = " ".join(sentences)
    lines = [Compared(name, each, None if name == base else results[base].design) for name, each in results.items()]
    complete = best is None or best._outcome.is_proven
    tables = partial(comparison_tables, lines, "design", message)
    return Comparison(problem, results, complete, message, tables, partial(_data, lines[: len(own)], best))


def _data(lines: list[Compared], best: Result | None) -> dict[str, Any]:
    designs = [{"run": line.name, **compared_data(line)} for line in lines]
    return {"designs": designs, "best": best.to_dict() if best else None}
