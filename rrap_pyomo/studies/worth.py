"""The worth of each limit and target: what easing it gains, and the least easing that gains anything."""

import math
from collections.abc import Iterable, Sequence
from functools import partial
from numbers import Real
from typing import Any

from rrap_pyomo.analysis.resolving import Customize, Resolver
from rrap_pyomo.errors import InputError
from rrap_pyomo.inputs import Problem, data_of
from rrap_pyomo.problem.design import Design
from rrap_pyomo.problem.system import System
from rrap_pyomo.report.content import design_words as contents
from rrap_pyomo.report.content.digits import reliability_text
from rrap_pyomo.report.content.labels import capitalised, resource_label
from rrap_pyomo.report.content.tabular import Chart, Column, Table
from rrap_pyomo.studies.easing import LEAST_CONTINUOUS_GAIN, Easing, EasingSearch
from rrap_pyomo.studies.study import Study, Subject, design_data, optimum_for, run_study, study_message

RISES = (0.01, 0.05, 0.1)


def limit_worth(
    result: Subject,
    rises: Sequence[float] = RISES,
    *,
    customize: Customize | None = None,
    time_limit: float | None = None,
) -> Study:
    """Solve again with each limit raised by some fractions, and by the least that gives a better design.

    A target is eased likewise, by raising the unreliability that it allows.

    Parameters
    ----------
    result : Problem, Result, str or path
        A result, or a problem to solve first.
    rises : list of float
        The fractions. 0.05 raises each limit by 5%.
    customize : callable, optional
        A function that adds constraints to the Pyomo model of every solve.
    time_limit : float, optional
        Seconds for the whole study. What was found by then is returned, and `complete` is false.

    Returns
    -------
    Study

    Examples
    --------
    >>> easings = rrap.limit_worth("singh", rises=[0.1]).to_dict()["limits"]
    >>> any(easing["gain"] for easing in easings)
    True
    """
    return run_study(partial(worth_study, rises=rises), result, customize, time_limit)


def worth_study(problem: Problem, held: Design | None, resolver: Resolver, rises: Sequence[float] = RISES) -> Study:
    system = data_of(problem).system
    rises = list(rises) if isinstance(rises, Iterable) else [rises]
    if not all(isinstance(rise, Real) and 0 < rise < math.inf for rise in rises):
        raise InputError(f"The rises are {rises!r}.", "Give fractions above 0: 0.05 raises each limit by 5%.")
    best, remark = optimum_for("The worth of limits", problem, held, resolver)
    easings = list(EasingSearch(system, best, resolver).easings(sorted(map(float, rises)))) if best else []
    gain = f"{contents.objective_name(system)} {'saved' if system.minimises else 'removed'}"
    said = f"One limit is eased at a time, and the problem solved again. The gain is the share of {gain}."
    if best and not easings:
        said = "The problem has no limit to ease."
    if system.is_continuous:
        said += f" A change counts as helping from a gain of {LEAST_CONTINUOUS_GAIN:.2%}."
    message = study_message(resolver, remark, said)
    designs = [easing.design for easing in easings if easing.design]
    tables = partial(_tables, system, best, easings, message)
    return Study(problem, designs, resolver.proven, message, tables, partial(_data, best, easings))


def _gain(best: Design | None, design: Design | None) -> float | None:
    """The share of the minimised amount, or else of the unreliability, that this design saves."""
    if best is None or design is None:
        return None
    before, after = ((each.objective if best.system.minimises else each.unreliability) for each in (best, design))
    return 1 - after / before if before else 0.0


def _data(best: Design | None, easings: list[Easing]) -> dict[str, Any]:
    return {
        "optimum": design_data(best),
        "limits": [
            {"limit": each.name, "rise": each.fraction, "value": each.value, "change": each.change}
            | {"gain": _gain(best, each.design), "proven": each.proven, **design_data(each.design)}
            for each in easings
        ],
    }


def _label(system: System, easing: Easing) -> str:
    if easing.is_target:
        name = capitalised(easing.name)
    else:
        name = next(resource_label(system, each) for each in system.resources if each.name == easing.name)
    if easing.fraction is not None:
        eased = f"{name}: failures" if easing.is_target else name
        return f"{eased} +{100 * easing.fraction:g}%"
    if easing.change is None:
        return f"{name}: " + ("no change helps" if easing.proven else "least change not found")
    return f"{name} {easing.change:+,.7g}, the least that helps"


def _tables(system: System, best: Design | None, easings: list[Easing], message: str) -> list[Table]:
    rows = []
    for each in easings:
        change = contents.differences(best, each.design) if best and each.design else None
        doubt = "" if each.proven else " (not proven)"
        cells = contents.design_cells(system, each.design)
        value: float | str | None = each.value
        if each.is_target and each.value:
            value = f"{each.value:.6g}" if system.measure == "pfd" else reliability_text(each.value, 1 - each.value)
        rows.append([_label(system, each) + doubt, value, _gain(best, each.design), *cells, change])
    first = [Column("easing"), Column("new value", "amount"), Column("gain", "share", bar=True)]
    columns = [*first, *contents.design_columns(system), Column("change in the design")]
    return [Table("Worth of limits", columns, rows, message, chart=Chart("bars", 0, 2))]
