"""Many whole designs scored at once: the arithmetic behind the black box."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rrap_pyomo.problem.scoring import formula_values, subsystem_chances
from rrap_pyomo.problem.system import TOLERANCE, Row, System
from rrap_pyomo.reliability.chance import NEGLIGIBLE, Bools, Floats, Ints, complement, losses_of

WORST_VIOLATION = 1e9  # finite, so that a penalty built on it stays a number
_EPSILON = float(np.finfo(float).eps)
_MOST_DENSE_CELLS = 20_000
_MOST_TABULATED = 4_096
_LOG_OF_ZERO = -1e4


class Scores(NamedTuple):
    """One entry a design. `objective` is to be minimised: `loss`, which is -ln R, or the minimised amount."""

    reliability: Floats
    unreliability: Floats
    loss: Floats
    objective: Floats
    violation: Floats
    usage: Floats  # [design, resource]


class Scorer:
    """Scores designs given as arrays with a row each.

    `counts` has a column per components row, `in_standby` one per subsystem whose strategy is `best`,
    and `unit` one per subsystem whose unit reliability is a decision. Counts lie within `caps`.
    """

    def __init__(self, system: System, caps: Sequence[tuple[int, ...]]) -> None:
        self.system, self.caps = system, caps
        subsystems = system.subsystems
        self.parts = parts = [part for subsystem in subsystems for part in subsystem.parts]
        sizes = [len(subsystem.parts) for subsystem in subsystems]
        self.starts, self.owner = np.cumsum([0, *sizes]), np.repeat(np.arange(len(sizes)), sizes)
        self.choosing = [i for i, subsystem in enumerate(subsystems) if subsystem.strategy == "best"]
        self.ranged = [i for i, subsystem in enumerate(subsystems) if subsystem.is_continuous]
        self.installed = np.array([part.min_units for part in parts], dtype=float)
        self.part_most = np.array([math.inf if part.max_units is None else part.max_units for part in parts])
        self.fewest = np.array([subsystem.min_units for subsystem in subsystems], dtype=float)
        self.most = np.array([math.inf if each.max_units is None else each.max_units for each in subsystems])
        self.unmixed = np.array([len(each.parts) > 1 and not each.can_mix for each in subsystems])
        self._bounds_parts = bool(self.installed.any() or np.isfinite(self.part_most).any())
        self._others = [i for i, each in enumerate(subsystems) if each.is_continuous or not each.is_parallel]
        self._tables: dict[int, tuple[Floats, Floats]] = {}
        self._unit = np.array([part.reliability for part in parts])
        self._log_q = np.maximum(-losses_of(self._unit, [part.unreliability for part in parts]), _LOG_OF_ZERO)
        self._amounts = np.array([part.amounts for part in parts], dtype=float)
        self._ceilings = np.array([resource.ceiling for resource in system.resources])
        self._dense = None
        if len(parts) * len(sizes) <= _MOST_DENSE_CELLS:
            members = (self.owner[:, None] == np.arange(len(sizes))).astype(float)
            self._dense = np.stack([members.T, members.T * self._log_q])
        self._formulas = []
        for j, resource in enumerate(system.resources):
            if resource.formula:
                rows = [formula_values(system, part, resource.formula, 0) for part in parts]
                columns = {name: np.array([row[name] for row in rows], dtype=float) for name in resource.formula.names}
                self._formulas.append((j, resource.formula, columns))
        self._charged = self._groups([charge.rows for charge in system.fixed_charges])
        terms = [term for rule in system.rules for term in rule.terms]
        self._termed = self._groups([term.rows for term in terms])
        self._coefficients = np.array([term.coefficient for term in terms])
        self._is_used_term = np.array([term.kind == "used" for term in terms])
        self._rule_starts = np.cumsum([0, *(len(rule.terms) for rule in system.rules)])[:-1]
        self._rule_sides = np.array([(rule.lower, rule.upper) for rule in system.rules])

    def _groups(self, groups: Sequence[Sequence[Row]]) -> tuple[Ints, Ints]:
        """The columns of all groups in a row, and where each group begins and the last one ends."""
        columns = [self.starts[i] + p for group in groups for i, p in group]
        return np.array(columns, dtype=np.int64), np.cumsum([0, *map(len, groups)])

    @staticmethod
    def _units_in(groups: tuple[Ints, Ints], counts: Floats) -> Floats:
        running = np.zeros((len(counts), len(groups[0]) + 1))
        np.cumsum(counts[:, groups[0]], axis=1, out=running[:, 1:])
        return np.diff(running[:, groups[1]], axis=1)

    def score(self, counts: Floats, in_standby: Bools, unit: Floats) -> tuple[Scores, Bools]:
        """The scores, and which designs lie so near a boundary that rounding could decide their feasibility."""
        system = self.system
        if self._dense is None:  # both come as [subsystem, design], since numpy sums fastest down columns
            totals = np.add.reduceat(counts, self.starts[:-1], axis=1).T
            log_q = np.add.reduceat(counts * self._log_q, self.starts[:-1], axis=1).T
        else:
            totals, log_q = self._dense[0] @ counts.T, self._dense[1] @ counts.T
        with np.errstate(all="ignore"):
            failing, working, loss = self._chances(counts, in_standby, unit, log_q)
            usage = self._usage(counts, unit)
            violation = self._misfit(counts, in_standby, totals)
            doubtful = np.zeros(len(counts), dtype=bool)
            noise = _EPSILON * len(self.parts) + (1e-13 if self._formulas else 0.0)
            for amount, ceiling in zip(usage.T, self._ceilings, strict=True):
                over = np.maximum(amount - ceiling, 0) / (ceiling if 0 < ceiling < math.inf else 1)
                violation += np.where((amount >= 0) & (amount < math.inf), over, WORST_VIOLATION)
                doubtful |= np.abs(amount - ceiling) < noise * ceiling
            if system.target and system.target.most_loss < math.inf:
                most = system.target.most_loss
                shortfall = np.log(np.minimum(loss, 1e3) + NEGLIGIBLE) - math.log(most + NEGLIGIBLE)
                violation += np.where(loss > most, np.maximum(shortfall, _EPSILON), 0)
                doubtful |= np.abs(loss - most) < most * (noise + (1e-10 if self._others else 5e-13))
            if system.rules:
                broken, near = self._broken_rules(counts)
                violation, doubtful = violation + broken, doubtful | near
        objective = usage[:, system.target.resource] if system.target else loss
        return Scores(working, failing, loss, objective, np.minimum(violation, WORST_VIOLATION), usage), doubtful

    def _chances(self, counts: Floats, in_standby: Bools, unit: Floats, log_q: Floats) -> tuple[Floats, Floats, Floats]:
        others = [self._subsystem_chances(i, counts, in_standby, unit) for i in self._others]
        q = np.exp(log_q)
        if self.system.structure is None:
            losses = -np.log1p(-q)
            hopeless = (q > 0.9) & (log_q < 0)
            if hopeless.any():
                losses[hopeless] = -np.log(-np.expm1(log_q[hopeless]))
            for i, pair in zip(self._others, others, strict=True):
                losses[i] = losses_of(*pair)
            loss = losses.sum(axis=0) + 0.0
            return -np.expm1(-loss) + 0.0, np.exp(-loss), loss
        from rrap_pyomo.problem.network import network_chances

        r = -np.expm1(log_q) + 0.0
        for i, pair in zip(self._others, others, strict=True):
            q[i], r[i] = pair
        failing, working = network_chances(self.system.structure, q.T, r.T)
        return failing, working, losses_of(failing, working)

    def _subsystem_chances(self, i: int, counts: Floats, in_standby: Bools, unit: Floats) -> tuple[Floats, Floats]:
        subsystem = self.system.subsystems[i]
        held = counts[:, self.starts[i] : self.starts[i + 1]].astype(np.int64)
        waits = in_standby[:, self.choosing.index(i)] if subsystem.strategy == "best" else np.zeros(len(held), bool)
        if subsystem.is_continuous:
            r = unit[:, self.ranged.index(i)]
            q = 1 - r
            if (fine := q < 1e-4).any():  # a Design takes 1 - r in decimal, which shows only in a small q
                values, back = np.unique(r[fine], return_inverse=True)
                q[fine] = np.array([complement(value) for value in values.tolist()])[back]
            return subsystem_chances(subsystem, held, waits, (q, r))
        shape = [1 + (subsystem.strategy == "best"), *(cap + 1 for cap in self.caps[i])]
        if math.prod(shape) > _MOST_TABULATED or len(shape) > 16:
            return subsystem_chances(subsystem, held, waits)
        if i not in self._tables:
            every = np.indices(shape).reshape(len(shape), -1)
            self._tables[i] = subsystem_chances(subsystem, every[1:].T, every[0] > 0)
        entry = np.ravel_multi_index((waits, *held.T), shape)
        return self._tables[i][0][entry], self._tables[i][1][entry]

    def _usage(self, counts: Floats, unit: Floats) -> Floats:
        usage = counts @ self._amounts
        for j, formula, columns in self._formulas:
            values = {**columns, "n": counts}
            if self.ranged and "r" in columns:
                values["r"] = np.tile(self._unit, (len(counts), 1))
                values["r"][:, self.starts[self.ranged]] = unit
            usage[:, j] = np.where(counts > 0, formula.evaluate(values), 0.0).sum(axis=1)
        if self.system.fixed_charges:
            charges = np.array([charge.amounts for charge in self.system.fixed_charges])
            usage += (self._units_in(self._charged, counts) > 0) @ charges
        return usage

    def _misfit(self, counts: Floats, in_standby: Bools, totals: Floats) -> Floats:
        """How many units are lacking, too many, or mixed in where only one part may be."""
        misfit: Floats = np.abs(np.clip(totals, self.fewest[:, None], self.most[:, None]) - totals).sum(axis=0)
        if self._bounds_parts:
            misfit += (np.maximum(self.installed - counts, 0) + np.maximum(counts - self.part_most, 0)).sum(axis=1)
        if self.choosing or self.unmixed.any():
            strangers = totals.T - np.maximum.reduceat(counts, self.starts[:-1], axis=1)
            misfit += (strangers * self.holds_one_part(in_standby)).sum(axis=1)
        return misfit

    def holds_one_part(self, in_standby: Bools) -> Bools:
        """[design, subsystem]: where parts may not be mixed."""
        single = np.tile(self.unmixed, (len(in_standby), 1))
        single[:, self.choosing] |= in_standby
        return single

    def _broken_rules(self, counts: Floats) -> tuple[Floats, Bools]:
        units = self._units_in(self._termed, counts)
        terms = np.where(self._is_used_term, units > 0, units) * self._coefficients
        value = np.add.reduceat(terms, self._rule_starts, axis=1)
        largest = np.maximum.reduceat(np.abs(self._coefficients), self._rule_starts)
        excess = np.maximum(self._rule_sides[:, 0] - value, value - self._rule_sides[:, 1])
        beyond = excess - TOLERANCE * np.maximum(np.abs(value), largest)
        noise = 16 * _EPSILON * np.add.reduceat(np.abs(terms), self._rule_starts, axis=1)
        broken = np.where(beyond > 0, excess / np.where(largest > 0, largest, 1), 0).sum(axis=1)
        return broken, np.asarray((np.abs(beyond) < noise).any(axis=1))
