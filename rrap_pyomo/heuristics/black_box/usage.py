"""The use of every resource by many whole designs at once."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from rrap_pyomo.heuristics.black_box.batch import BatchColumns, DesignBatch
from rrap_pyomo.heuristics.black_box.memory import RowMemory
from rrap_pyomo.heuristics.black_box.sums import GroupSums
from rrap_pyomo.presolve.caps import leaves_in_series
from rrap_pyomo.problem.scoring import formula_columns, subsystem_usage
from rrap_pyomo.problem.system import Row, Subsystem, System
from rrap_pyomo.reliability.chance import Floats


class BatchUsage:
    def __init__(self, columns: BatchColumns) -> None:
        self._columns, system = columns, columns.system
        self._amounts = np.array([part.amounts for part in columns.parts], dtype=float).T
        self._reliabilities = np.array([part.reliability for part in columns.parts])
        self._formulas = []  # the resource's position, its formula, and what the names stand for on each row
        if system.has_formulas and not system.use_follows_decisions:
            flat = leaves_in_series(system) if system.has_assemblies else system
            for j, resource in enumerate(system.resources):
                if resource.formula:
                    self._formulas.append((j, resource.formula, formula_columns(flat, resource.formula)))
        # The formula of a voted group may name its PFD or its spurious trips, which are slow to work out.
        self._of_votes = {
            i: RowMemory(partial(_usage_of_rows, system, subsystem), len(system.resources))
            for i, subsystem in enumerate(system.subsystems)
            if system.measure == "pfd"
        }
        charges = system.fixed_charges
        self._charged_units = units_of_rows(columns, [charge.rows for charge in charges])
        self._installed = np.array([charge.installed for charge in charges])[:, None]
        self._charges = np.array([charge.amounts for charge in charges]).T
        self._failure_costs = np.array([resource.failure_cost for resource in system.resources])[:, None]
        self._prices_failure = bool(self._failure_costs.any())

    def __call__(self, batch: DesignBatch, unreliability: Floats) -> Floats:
        """[resource, design]: the use by the units, the fixed charges and the cost of failure."""
        system = self._columns.system
        usage = self._by_subsystem(batch) if system.use_follows_decisions else self._by_row(batch)
        if system.fixed_charges:
            usage += self._charges @ (self._charged_units(batch.counts) > self._installed)
        if self._prices_failure:
            usage += self._failure_costs * unreliability
        return usage

    def _by_row(self, batch: DesignBatch) -> Floats:
        """All components rows at once, where a row's use depends only on its own n and r."""
        columns, counts = self._columns, batch.counts
        copies = columns.copies_above(batch) if columns.assemblies else None
        usage = self._amounts @ (counts if copies is None else counts * copies).T
        variables = {"n": counts}
        if self._formulas and columns.ranged:
            variables["r"] = np.empty_like(counts)
            variables["r"][:] = self._reliabilities
            variables["r"][:, columns.ranged_parts] = batch.unit_reliability
        for j, formula, constants in self._formulas:
            of_rows = np.where(counts > 0, formula.evaluate(constants | variables), 0.0)
            usage[j] = (of_rows if copies is None else of_rows * copies).sum(axis=1)
        return usage

    def _by_subsystem(self, batch: DesignBatch) -> Floats:
        """One subsystem at a time, where a formula names a decision or another quantity of the subsystem's kind."""
        columns = self._columns
        reliabilities = dict(zip(columns.ranged, batch.unit_reliability.T, strict=True))
        usage = np.zeros((len(self._amounts), len(batch.counts)))
        for i, top in enumerate(columns.tops):
            if i in self._of_votes:
                usage += self._of_votes[i](np.hstack(top.held(batch.scored_counts, batch.decided))).T
                continue
            counts, decided = top.held(batch.counts, batch.decided)
            usage += subsystem_usage(columns.system, top.subsystem, counts, decided, reliabilities.get(i)).T
        return usage


def _usage_of_rows(system: System, subsystem: Subsystem, rows: Floats) -> Floats:
    """[configuration, resource], from the counts and decisions side by side."""
    counts, decided = np.hsplit(rows, [len(subsystem.parts)])
    return subsystem_usage(system, subsystem, counts.astype(np.int64), decided)


def units_of_rows(columns: BatchColumns, groups: Sequence[Sequence[Row]]) -> GroupSums:
    """What gives the total units of each group of components rows, such as those of a rule's term."""
    return GroupSums([[columns.tops[i].parts.start + p for i, p in group] for group in groups], len(columns.parts))
