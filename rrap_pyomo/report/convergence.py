"""How the best design of a population method improved."""

from collections.abc import Mapping, Sequence
from typing import Any

from rrap_pyomo.errors import InputError
from rrap_pyomo.report.plots import plot_table
from rrap_pyomo.report.tabular import Chart, Column, Table


def plot_convergence(trace_rows: Sequence[Mapping[str, Any]], ax: Any = None) -> Any:
    """The best unreliability so far, or the least amount of a minimised resource, against evaluations."""
    if not trace_rows or "evaluations" not in trace_rows[0]:
        raise InputError(
            "This result has no convergence history.", 'It comes from a run of "bbbc" or "pbbbc" that finds a design.'
        )
    minimised = next((name for name in trace_rows[0] if name.startswith("total ")), None)
    shown = Column(minimised, "amount") if minimised else Column("unreliability", "unreliability")
    if not minimised and not trace_rows[-1]["unreliability"]:  # a log scale has no place for it
        shown = Column("unreliability", "figure")
    rows = [(row["evaluations"], row[shown.title]) for row in trace_rows]
    columns = [Column("evaluations", "count"), shown]
    return plot_table(Table("Best design so far", columns, rows, chart=Chart("steps", 0, 1)), ax)
