"""The plant as it is today, which a report compares a design with."""

import math

import numpy as np

from rrap_pyomo.errors import InputError
from rrap_pyomo.problem.design import Configuration, Design
from rrap_pyomo.problem.system import Subsystem
from rrap_pyomo.tables.building.designs import build_design
from rrap_pyomo.tables.problem_data import ProblemData
from rrap_pyomo.tables.rows import Faults


def existing_design(data: ProblemData, design: Design) -> Design | None:
    """The installed units if there are any, and otherwise the problem's own design."""
    listed, subsystems = _listed_design(data), design.system.subsystems
    installed = [tuple(part.installed for part in each.parts) for each in subsystems]
    if not any(map(any, installed)) or (listed and [choice.counts for choice in listed.choices] == installed):
        return listed
    return Design(design.system, map(_run_alike, subsystems, installed, design.choices))


def _run_alike(subsystem: Subsystem, counts: tuple[int, ...], choice: Configuration) -> Configuration:
    """The tables do not say how installed units are run, so they get the decisions nearest to the design's."""
    if subsystem.members:  # no units are installed inside an assembly, so it has no copies yet
        return Configuration(counts, (0.0, *choice.decisions[1:]))
    ways = subsystem.kind.ways(subsystem.units(), np.array([counts]))[1].tolist() if choice.decisions else []
    nearest = min(ways, key=lambda way: math.dist(way, choice.decisions), default=choice.decisions)
    return Configuration(counts, tuple(nearest), choice.reliability)


def _listed_design(data: ProblemData) -> Design | None:
    """The design in the design table, if that holds exactly one apart from published ones."""
    rows = [row for row in data.tables.get("design", ()) if "source" not in row]
    if not rows or len({(row.get("scenario"), row.get("run")) for row in rows}) > 1:
        return None
    faults = Faults()
    try:
        design = build_design(data.system, rows, faults)
        faults.raise_any()
    except InputError:
        return None
    return design
