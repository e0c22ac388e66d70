"""Many whole designs scored at once: the arithmetic behind the black box."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rrap_pyomo.heuristics.black_box.chances import Chances
from rrap_pyomo.problem.scoring import formula_columns, subsystem_usage
from rrap_pyomo.problem.system import Row, System
from rrap_pyomo.reliability.chance import Bools, Floats, Ints, losses_of
from rrap_pyomo.tolerances import NEGLIGIBLE, TOLERANCE

WORST_VIOLATION = 1e9  # finite, so that a penalty built on it stays a number
_EPSILON = float(np.finfo(float).eps)
_MOST_DENSE_CELLS = 20_000  # up to here, one matrix product sums over subsystems fastest


class Scores(NamedTuple):
    """One entry a design. `objective` is to be minimised: `loss`, which is -ln R or a PFD, or the minimised amount."""

    reliability: Floats
    unreliability: Floats
    loss: Floats
    objective: Floats
    violation: Floats
    usage: Floats  # [design, resource]


class Scorer:
    """Scores designs given as arrays with a row each.

    `counts` has a column per components row, `chosen` one per decision of a subsystem's kind,
    and `unit` one per subsystem whose unit reliability is a decision variable. Counts lie within `caps`.
    """

    def __init__(self, system: System, caps: Sequence[tuple[int, ...]]) -> None:
        self.system = system
        subsystems = system.subsystems
        self.parts = parts = [part for subsystem in subsystems for part in subsystem.parts]
        sizes = [len(subsystem.parts) for subsystem in subsystems]
        self.starts, self.owner = np.cumsum([0, *sizes]), np.repeat(np.arange(len(sizes)), sizes)
        self._chances = Chances(system, caps)
        self.deciding, self.values, self.ranged = self._chances.deciding, self._chances.values, self._chances.ranged
        self.held, self.suited = self._chances.held, self._chances.suited
        self.installed = np.array([part.min_units for part in parts], dtype=float)
        self.part_most = np.array([part.most_units for part in parts])
        self.fewest = np.array([subsystem.min_units for subsystem in subsystems], dtype=float)
        self.most = np.array([each.most_units for each in subsystems])
        self.unmixed = np.array([len(each.parts) > 1 and not each.can_mix for each in subsystems])
        self._bounds_parts = bool(self.installed.any() or np.isfinite(self.part_most).any())
        self._loss_noise = 5e-13 if all(each.is_parallel and not each.is_continuous for each in subsystems) else 1e-10
        self._unit = np.array([part.reliability for part in parts])
        self._amounts = np.array([part.amounts for part in parts], dtype=float)
        self._ceilings = np.array([resource.ceiling for resource in system.resources])
        self._failure_costs = np.array([resource.failure_cost for resource in system.resources])
        self._dense = None
        if len(parts) * len(sizes) <= _MOST_DENSE_CELLS:
            members = (self.owner[:, None] == np.arange(len(sizes))).astype(float)
            self._dense = np.ascontiguousarray(np.vstack([members.T, members.T * self._chances.weights]))
        self._formulas = []
        for j, resource in enumerate(system.resources):
            if resource.formula and not system.use_follows_decisions:
                self._formulas.append((j, resource.formula, formula_columns(system, resource.formula)))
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

    def score(self, counts: Floats, chosen: Floats, unit: Floats) -> tuple[Scores, Bools]:
        """The scores, and which designs lie so near a boundary that rounding could decide their feasibility."""
        system = self.system
        if self._dense is None:  # both come as [subsystem, design], since numpy sums fastest down columns
            totals = np.add.reduceat(counts, self.starts[:-1], axis=1).T
            sums = np.add.reduceat(counts * self._chances.weights, self.starts[:-1], axis=1).T
        else:
            totals, sums = (self._dense @ counts.T).reshape(2, len(self.fewest), len(counts))
        with np.errstate(all="ignore"):
            if system.has_one_condition:
                failing, working, loss = self._chances.of(counts, chosen, unit, sums)
                losses = loss[None]
            else:
                q, r = self._chances.by_requirement(counts, chosen)
                losses, overall = losses_of(q, r), [each.overall for each in system.requirements]
                failing, working, loss = q[overall].max(axis=0), r[overall].min(axis=0), losses[overall].max(axis=0)
            usage = self._usage(counts, chosen, unit)
            if self._failure_costs.any():
                usage += failing[:, None] * self._failure_costs
            violation = self._misfit(counts, chosen, totals)
            doubtful = np.zeros(len(counts), dtype=bool)
            noise = _EPSILON * len(self.parts) + (1e-13 if system.has_formulas else 0.0)
            for amount, ceiling in zip(usage.T, self._ceilings, strict=True):
                over = np.maximum(amount - ceiling, 0) / (ceiling if 0 < ceiling < math.inf else 1)
                violation += np.where((amount >= 0) & (amount < math.inf), over, WORST_VIOLATION)
                doubtful |= np.abs(amount - ceiling) < noise * ceiling
            for own, most in zip(losses, map(system.most_loss_of, system.requirements), strict=True):
                if most < math.inf:
                    shortfall = np.log(np.minimum(own, 1e3) + NEGLIGIBLE) - math.log(most + NEGLIGIBLE)
                    violation += np.where(own > most, np.maximum(shortfall, _EPSILON), 0)
                    doubtful |= np.abs(own - most) < most * (noise + self._loss_noise)
            if system.rules:
                broken, near = self._broken_rules(counts)
                violation, doubtful = violation + broken, doubtful | near
        objective = usage[:, system.minimised_position] if system.minimises else loss
        return Scores(working, failing, loss, objective, np.minimum(violation, WORST_VIOLATION), usage), doubtful

    def _usage(self, counts: Floats, chosen: Floats, unit: Floats) -> Floats:
        usage = counts @ self._amounts
        if self.system.use_follows_decisions:
            ranged = dict(zip(self.ranged, unit.T, strict=True))
            held = [
                (each, *self.held(i, counts, chosen), ranged.get(i)) for i, each in enumerate(self.system.subsystems)
            ]
            usage = np.sum([subsystem_usage(self.system, *each) for each in held], axis=0)
        for j, formula, columns in self._formulas:
            values = {**columns, "n": counts}
            if self.ranged and "r" in columns:
                values["r"] = np.tile(self._unit, (len(counts), 1))
                values["r"][:, self.starts[self.ranged]] = unit
            usage[:, j] = np.where(counts > 0, formula.evaluate(values), 0.0).sum(axis=1)
        if self.system.fixed_charges:
            charges = np.array([charge.amounts for charge in self.system.fixed_charges])
            installed = [charge.installed for charge in self.system.fixed_charges]
            usage += (self._units_in(self._charged, counts) > installed) @ charges
        return usage

    def _misfit(self, counts: Floats, chosen: Floats, totals: Floats) -> Floats:
        """How many units are lacking, too many, or mixed in where only one part may be."""
        outside = np.maximum(self.fewest[:, None] - totals, totals - self.most[:, None])
        misfit: Floats = np.maximum(outside, 0, out=outside).sum(axis=0)
        if self._bounds_parts:
            misfit += (np.maximum(self.installed - counts, 0) + np.maximum(counts - self.part_most, 0)).sum(axis=1)
        if self.deciding or self.unmixed.any():
            strangers = totals.T - np.maximum.reduceat(counts, self.starts[:-1], axis=1)
            misfit += (strangers * self.holds_one_part(chosen)).sum(axis=1)
        for i in self.deciding:
            subsystem = self.system.subsystems[i]
            misfit += ~subsystem.kind.allows(subsystem.units(), *self.held(i, counts, chosen))
        return misfit

    def holds_one_part(self, chosen: Floats) -> Bools:
        """[design, subsystem]: where parts may not be mixed."""
        single = np.tile(self.unmixed, (len(chosen), 1))
        for i in self.deciding:
            single[:, i] |= ~self.system.subsystems[i].kind.may_mix(self.held(i, chosen[:, :0], chosen)[1])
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
