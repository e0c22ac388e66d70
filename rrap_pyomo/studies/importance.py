"""Which subsystems cause the failures of a design."""

from functools import partial
from typing import Any

from rrap_pyomo.analysis.metrics.conditions import subsystem_chances
from rrap_pyomo.analysis.metrics.importance import importance_of
from rrap_pyomo.errors import InputError
from rrap_pyomo.problem.design import Design
from rrap_pyomo.report.content.importance import importance_table
from rrap_pyomo.report.content.tabular import Table
from rrap_pyomo.result import Result
from rrap_pyomo.studies.study import Study


def importance(result: Result) -> Study:
    """Each subsystem's share of the failure probability, and its Birnbaum importance."""
    if not isinstance(result, Result):
        raise InputError(f"Importance is of a Result, not a {type(result).__name__}.", "Solve or evaluate first.")
    design = result.design
    if design is None:
        raise InputError(f"Importance needs a design, but the result is {result.status}.", result.message)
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
