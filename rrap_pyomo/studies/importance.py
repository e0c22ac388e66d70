"""Which subsystems cause the failures of a design."""

from functools import partial
from typing import Any

from rrap_pyomo.analysis.metrics.conditions import subsystem_chances
from rrap_pyomo.analysis.metrics.importance import importance_of
from rrap_pyomo.problem.design import Design
from rrap_pyomo.report.content.importance import importance_table
from rrap_pyomo.report.content.tabular import Table
from rrap_pyomo.result import Result
from rrap_pyomo.studies.study import Study, design_in


def importance(result: Result) -> Study:
    """Give each subsystem's share of the failure probability, and its Birnbaum importance.

    Parameters
    ----------
    result : Result
        What `solve` or `evaluate` returned. It must have a design.

    Returns
    -------
    Study

    Examples
    --------
    >>> subsystems = rrap.importance(rrap.solve("singh")).to_dict()["subsystems"]
    >>> round(sum(each["share"] for each in subsystems), 9)
    1.0
    """
    design = design_in(result, "importance")
    message = f"The importance of {len(design.choices):,} subsystems."
    return Study(result._problem, [design], True, message, partial(_tables, design), partial(_data, design))


def _tables(design: Design) -> list[Table]:
    return [importance_table(design)]


def _data(design: Design) -> dict[str, Any]:
    found = importance_of(design)
    columns = design.system.subsystems, subsystem_chances(design), found.share.tolist(), found.birnbaum.tolist()
    return {
        "subsystems": [
            {"subsystem": subsystem.name, "reliability": r, "unreliability": q, "share": share, "birnbaum": birnbaum}
            for subsystem, (q, r), share, birnbaum in zip(*columns, strict=True)
        ]
    }
