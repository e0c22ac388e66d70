"""The fronts of chosen runs, read back from their rows."""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np

from rrap_pyomo.benchmarking.fronts import ExactFront
from rrap_pyomo.benchmarking.rows import Row, grouped
from rrap_pyomo.benchmarking.trial import design_text
from rrap_pyomo.errors import InputError
from rrap_pyomo.heuristics.black_box.box import BlackBox
from rrap_pyomo.reliability.chance import Floats
from rrap_pyomo.report.content.tabular import distinct


def runs_with(rows: Sequence[Row], column: str, value: object) -> Sequence[Row]:
    """The rows with this value in this column, or with None all of them."""
    if value is None:
        return rows
    known = list(dict.fromkeys(row[column] for row in rows))
    if value not in known:
        listed = ", ".join(map(str, known[:10])) + (", ..." if len(known) > 10 else "")
        raise InputError(f"No run has the {column} {value!r:.80}.", f"Use one of {listed}.")
    return [row for row in rows if row[column] == value]


def chosen_runs(rows: Sequence[Row], instance: str | None, method: str | None, seed: int | None) -> list[Row]:
    """One run of each method on one instance: by default the first instance, and the run of median hypervolume."""
    rows = runs_with(rows, "instance", rows[0]["instance"] if instance is None else instance)
    rows = runs_with(runs_with(rows, "method", method), "seed", seed)
    of_method = grouped(sorted(rows, key=lambda row: row["hypervolume_ratio"] or 0.0), "method")
    return [own[(len(own) - 1) // 2] for own in of_method.values()]


def front_values(row: Row, exact: ExactFront) -> Floats:
    """[point, objective], with the unreliability for the reliability."""
    return np.array(json.loads(row["front"] or "[]")).reshape(-1, len(exact.yardstick.objectives.names))


def front_columns(row: Row | None, exact: ExactFront) -> dict[str, Any]:
    """A run's front, or with no row the exact one, by rising use. `exact` marks the points of the exact front."""
    objectives = exact.yardstick.objectives
    values = exact.yardstick.values if row is None else front_values(row, exact)
    if row is None:
        designs = [design_text(design) for design in exact.designs]
    elif row["front_points"]:
        box = BlackBox(exact.system, row["encoding"])
        designs = [design_text(box.decode(x)) for x in json.loads(row["front_points"])]
    else:
        designs = [row["design"]] if row["design"] else []
    traded = [k for k, j in enumerate(objectives.resources) if j is not None]
    order = np.lexsort(values[:, traded[::-1]].T)
    values, failing = values[order], values[order, objectives.resources.index(None)]
    ours = ["reliability", "unreliability", "exact", "design"]  # a resource of such a name gets a number
    names = distinct([*ours, *(objectives.names[k] for k in traded)])[len(ours) :]
    return {
        "reliability": 1 - failing,
        "unreliability": failing,
        **dict(zip(names, values[:, traded].T, strict=True)),
        "exact": exact.yardstick.holds(values),
        "design": [designs[k] for k in order],
    }
