"""The table of which subsystems cause a design's failures."""

from dataclasses import replace

import numpy as np

from rrap_pyomo.analysis.metrics.conditions import subsystem_chances
from rrap_pyomo.analysis.metrics.importance import importance_of
from rrap_pyomo.problem.design import Design
from rrap_pyomo.report.content.design_words import chance_columns, holdings
from rrap_pyomo.report.content.tabular import Chart, Column, Table

TITLE = "Importance"
_ALIKE = 1.01  # Birnbaum values within this ratio do not tell the subsystems apart


def importance_table(design: Design) -> Table:
    """A row for each subsystem, starting with the one that causes most failures."""
    system, found = design.system, importance_of(design)
    rows, chances = [], subsystem_chances(design)
    for i in np.argsort(-found.share, kind="stable").tolist():
        subsystem, (q, r) = system.subsystems[i], chances[i]
        held = holdings(subsystem, design.choices[i])
        rows.append([subsystem.name, held, r, q, float(found.share[i]), float(found.birnbaum[i])])
    alike = bool(found.birnbaum.max() <= _ALIKE * found.birnbaum.min())
    working, failing = chance_columns(system)
    columns = [Column("subsystem"), Column("holds"), Column(working.title, working.kind, is_detail=True), failing]
    columns += [
        Column("share of failures", "share", bar=True),
        Column("Birnbaum importance", "figure", is_detail=alike),
    ]
    note = "Subsystems by their share of the system's failures."
    if not alike:
        note += " Birnbaum importance is the chance that the system works if the subsystem works and fails if it fails."
    table = Table(TITLE, columns, rows, note, chart=Chart("bars", 0, 4))
    if system.measure == "pfd":  # PFDs add up, so the shares say all
        return replace(table.with_columns([0, 1, 3, 4]), chart=Chart("bars", 0, 3))
    return table
