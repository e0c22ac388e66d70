"""A series system with one part a subsystem, where a design is a number of units for each."""

import math
from typing import Any

import numpy as np

from rrap_pyomo.presolve.menus import Menu
from rrap_pyomo.presolve.unit_bounds import unit_caps
from rrap_pyomo.problem.design import Design
from rrap_pyomo.problem.outcome import Outcome
from rrap_pyomo.problem.run import Run
from rrap_pyomo.problem.scoring import subsystem_chances, subsystem_usage
from rrap_pyomo.problem.system import Subsystem, System
from rrap_pyomo.reliability.chance import Bools, chance_of, loss_of
from rrap_pyomo.tolerances import TOLERANCE

MOST_SUBSYSTEM_COLUMNS = 20  # a trace has a column per subsystem only up to here


def unit_bounds(subsystem: Subsystem) -> tuple[int, float]:
    """The least and most units that the user allows in a subsystem of one part."""
    part = subsystem.parts[0]
    given = [cap for cap in (subsystem.max_units, part.max_units) if cap is not None]
    return max(subsystem.min_units, part.min_units), min(given, default=math.inf)


def _best_ways(system: System, subsystem: Subsystem, most: int) -> Menu:
    """The most reliable way to run each count from 0 to `most`. A count that has none takes the next one's."""
    counts = np.arange(most + 1)[:, None]
    rows, decided = subsystem.kind.ways(subsystem.units(), counts)
    q, r = subsystem_chances(subsystem, counts[rows], decided)
    ways = Menu(counts[rows], decided, q, r, subsystem_usage(system, subsystem, counts[rows], decided))
    by_count_then_loss = np.lexsort((ways.loss, rows))
    first_of_each_count = np.searchsorted(rows[by_count_then_loss], counts[:, 0]).clip(max=len(rows) - 1)
    return ways[by_count_then_loss[first_of_each_count]]


class SeriesState:
    """The units now in each subsystem, which a method moves up and down, and the trace of those moves."""

    def __init__(self, system: System, run: Run) -> None:
        self.system = system
        self.limited = system.deciding_resources
        self.limits = np.array([system.resources[j].limit for j in self.limited])
        self._ways_by_count = []
        bounds = []
        for subsystem, (cap,) in zip(system.subsystems, unit_caps(system).units, strict=True):
            run.check()
            low, most = unit_bounds(subsystem)
            high = int(max(low, min(most, cap + 1)))  # one past what fits, since `rapid` starts outside the limits
            self._ways_by_count.append(_best_ways(system, subsystem, high))
            bounds.append((low, high))
        self.low, self.high = np.array(bounds).T
        self.units = self.low.copy()
        self.unreliability, self._loss = np.zeros((2, len(bounds)))
        self._usage = np.zeros((len(self.limited), len(bounds)))
        self.trace: list[dict[str, Any]] = []
        for i, units in enumerate(self.low.tolist()):
            self.set(i, units)

    def set(self, i: int, units: int) -> None:
        menu = self._ways_by_count[i]
        q, r = menu.unreliability[units], menu.reliability[units]
        self.units[i], self.unreliability[i] = units, q
        self._loss[i], self._usage[:, i] = loss_of(q, r), menu.usage[units, self.limited]

    def broken(self) -> Bools:
        """Which limits the units now break."""
        return np.asarray(~(self._usage.sum(axis=1) <= self.limits * (1 + TOLERANCE)))

    def meets_a_limit(self) -> bool:
        return bool((self._usage.sum(axis=1) >= self.limits * (1 - TOLERANCE)).any())

    def names_of(self, limits: Bools) -> str:
        return " and ".join(self.system.resources[self.limited[j]].name for j in np.flatnonzero(limits))

    def record(self, action: str) -> None:
        row: dict[str, Any] = {"step": len(self.trace) + 1, "action": action}
        if len(self.units) <= MOST_SUBSYSTEM_COLUMNS:
            row["units"] = " ".join(map(str, self.units))
            for subsystem, q in zip(self.system.subsystems, self.unreliability.tolist(), strict=True):
                row[f"Q[{subsystem.name}]"] = q
        for j, total in zip(self.limited, self._usage.sum(axis=1).tolist(), strict=True):
            row[f"total {self.system.resources[j].name}"] = total
        q, r = chance_of(float(self._loss.sum()))
        self.trace.append(row | {"reliability": r, "unreliability": q, "feasible": not self.broken().any()})

    def outcome(self) -> Outcome:
        held = zip(self.units.tolist(), self._ways_by_count, strict=True)
        design = Design(self.system, (menu.choice(units) for units, menu in held))
        if design.feasible:
            return Outcome(design, trace=self.trace)
        message = (
            f"The method ended on a design where {design.violations[0]}. "
            'The method "auto" finds a feasible one or proves there is none.'
        )
        return Outcome(message=message, trace=self.trace)
