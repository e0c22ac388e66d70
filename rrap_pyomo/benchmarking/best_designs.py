"""Each method's best design on each instance, as papers print it: the vectors n and r, and the slack of each limit."""

import json
import math
from collections.abc import Mapping, Sequence

from rrap_pyomo.benchmarking.by_instance import best_run
from rrap_pyomo.benchmarking.rows import Row, grouped
from rrap_pyomo.inputs import Problem, read_design
from rrap_pyomo.problem.design import Design


def best_designs(rows: Sequence[Row], problems: Mapping[str, Problem]) -> list[Row]:
    """A line for each instance in `problems` and each method that found a design there."""
    lines = []
    for (instance, _), runs in grouped(rows, "instance", "method").items():
        if instance in problems and (run := best_run(runs)):
            design = read_design(problems[instance], json.loads(run["design"]))
            names = ("instance", "method", "seed", "objective", "value", "reliability", "unreliability")
            lines.append({name: run[name] for name in names} | _as_printed(design))
    return lines


def _as_printed(design: Design) -> Row:
    decisions: dict[str, list[str | float]] = {}  # a vector of each, over the subsystems that have it
    for placed in design.tree:
        for name, cell in placed.subsystem.kind.cells(placed.choice.decisions).items():
            decisions.setdefault(name, []).append(cell)
    used = zip(design.system.resources, design.amounts, strict=True)
    return {
        "n": design.to_vector(),
        "r": [choice.reliability for choice in design.choices if choice.reliability is not None],
        "decisions": decisions,
        # A use that passes its limit by no more than rounding counts as within it.
        "slack": {each.name: max(each.limit - amount, 0.0) for each, amount in used if each.limit < math.inf},
    }
