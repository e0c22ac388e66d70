"""A design in reserve for a system with unlike units, whose many chains can outlast the time limit."""

import math
from dataclasses import replace

from rrap_pyomo.problem.design import Design
from rrap_pyomo.problem.outcome import Solver
from rrap_pyomo.problem.run import Run
from rrap_pyomo.problem.system import Subsystem, System

_SPARES = 2  # in a subsystem that must mix parts
_GAP = 0.01


def may_run_out_of_time(system: System, run: Run) -> bool:
    return run.start is None and run.deadline < math.inf and any(map(_has_chains, system.leaves))


def design_with_few_chains(system: System, run: Run, solve: Solver) -> Design | None:
    """The best design in which each such subsystem holds one part or, if it has rows to keep, few spares."""
    run.took("design with few chains")
    narrowed = system.with_leaves(_narrowed(leaf) if _has_chains(leaf) else leaf for leaf in system.leaves)
    design = solve(narrowed, run.aside(run.remaining() / 2, gap=_GAP)).design
    return design and Design(system, design.choices)


def _has_chains(subsystem: Subsystem) -> bool:
    return subsystem.can_mix and subsystem.kind.mixes_by_chains


def _narrowed(subsystem: Subsystem) -> Subsystem:
    if not any(part.min_units for part in subsystem.parts):
        return replace(subsystem, mixing=False)
    return replace(subsystem, max_units=int(min(subsystem.most_units, subsystem.fewest_units + _SPARES)))
