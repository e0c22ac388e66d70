"""How far many whole designs are from feasible. docs/benchmarking.md lists the terms of the sum."""

import math

import numpy as np

from rrap_pyomo.heuristics.black_box.batch import BatchColumns, DesignBatch
from rrap_pyomo.heuristics.black_box.sums import GroupSums, listed
from rrap_pyomo.heuristics.black_box.usage import units_of_rows
from rrap_pyomo.heuristics.black_box.variables import BoxVariables
from rrap_pyomo.problem.system import System
from rrap_pyomo.reliability.chance import Bools, Floats
from rrap_pyomo.tolerances import NEGLIGIBLE, TOLERANCE

WORST_VIOLATION = 1e9  # finite, so that a penalty built on it stays a number
LARGEST_COUNTED_LOSS = 1e3  # a design that cannot work misses a target by no more than one with this loss

_EPSILON = float(np.finfo(float).eps)

# Each check below gives, for each design, its term of the violation and whether the design is in doubt: so near the
# boundary that rounding could put it on the other side.
Checked = tuple[Floats, Bools]


class LimitCheck:
    """The excess over each limit, as a share of that limit."""

    def __init__(self, system: System) -> None:
        self.ceilings = np.array([resource.ceiling for resource in system.resources])[:, None]
        is_positive = (self.ceilings > 0) & (self.ceilings < math.inf)
        self.scales = np.where(is_positive, self.ceilings, 1.0)
        self.noise = np.where(is_positive, _rounding_of_sums(system), 0.0)

    def __call__(self, usage: Floats) -> Checked:
        excess = (usage - self.ceilings) / self.scales
        is_defined = (usage >= 0) & (usage < math.inf)
        violation = np.where(is_defined, np.maximum(excess, 0), WORST_VIOLATION).sum(axis=0)
        return violation, (np.abs(excess) < self.noise).any(axis=0)


class TargetCheck:
    """For each target that is missed, ln(the design's loss / the target's)."""

    def __init__(self, system: System) -> None:
        most_losses = enumerate(map(system.most_loss_of, system.requirements))
        self.most_losses = {k: most for k, most in most_losses if most < math.inf}
        is_plain = all(each.is_parallel and not each.is_continuous for each in system.subsystems)
        self.noise = _rounding_of_sums(system) + (5e-13 if is_plain else 1e-10)

    def __call__(self, requirement_losses: Floats) -> Checked:
        violation, in_doubt = np.zeros(requirement_losses.shape[1]), np.zeros(requirement_losses.shape[1], dtype=bool)
        for k, most in self.most_losses.items():
            loss = requirement_losses[k]
            shortfall = np.log(np.minimum(loss, LARGEST_COUNTED_LOSS) + NEGLIGIBLE) - math.log(most + NEGLIGIBLE)
            violation += np.where(loss > most, np.maximum(shortfall, _EPSILON), 0)
            in_doubt |= np.abs(loss - most) < most * self.noise
        return violation, in_doubt


class RuleCheck:
    """The excess of each broken rule, over its largest coefficient."""

    def __init__(self, columns: BatchColumns) -> None:
        rules = columns.system.rules
        terms = [term for rule in rules for term in rule.terms]
        self._units_of_terms = units_of_rows(columns, [term.rows for term in terms])
        self._coefficients = np.array([term.coefficient for term in terms])
        self._counts_once = np.array([term.kind == "used" for term in terms])
        self._first_terms = np.cumsum([0, *(len(rule.terms) for rule in rules)])[:-1]
        self._lower, self._upper = np.array([(rule.lower, rule.upper) for rule in rules]).T
        self._largest = np.maximum.reduceat(np.abs(self._coefficients), self._first_terms)
        self._scales = np.where(self._largest > 0, self._largest, 1.0)

    def __call__(self, counts: Floats) -> Checked:
        units = self._units_of_terms(counts).T
        terms = np.where(self._counts_once, units > 0, units) * self._coefficients
        value = np.add.reduceat(terms, self._first_terms, axis=1)
        excess = np.maximum(self._lower - value, value - self._upper)
        past_tolerance = excess - TOLERANCE * np.maximum(np.abs(value), self._largest)
        noise = 16 * _EPSILON * np.add.reduceat(np.abs(terms), self._first_terms, axis=1)
        violation = np.where(past_tolerance > 0, excess / self._scales, 0).sum(axis=1)
        return violation, np.asarray((np.abs(past_tolerance) < noise).any(axis=1))


class UnitCheck:
    """The units that are lacking, too many or wrongly mixed in, and 1 for each leaf that its kind does not allow."""

    def __init__(self, variables: BoxVariables) -> None:
        self._columns, self._decisions = variables.columns, variables.decisions
        columns, leaves = self._columns, self._columns.system.leaves
        self._totals = GroupSums([listed(leaf.parts) for leaf in columns.leaves], len(columns.parts))
        self._fewest = np.array([leaf.min_units for leaf in leaves], dtype=float)[:, None]
        self._most = np.array([leaf.most_units for leaf in leaves], dtype=float)[:, None]
        self._fewest_of_parts = np.array([part.min_units for part in columns.parts], dtype=float)
        self._most_of_parts = np.array([part.most_units for part in columns.parts], dtype=float)
        self._bounds_parts = bool(self._fewest_of_parts.any() or np.isfinite(self._most_of_parts).any())

    def __call__(self, batch: DesignBatch) -> Floats:
        columns, counts = self._columns, batch.counts
        totals = self._totals(counts)
        misfits = np.maximum(self._fewest - totals, totals - self._most)  # [leaf, design]
        np.maximum(misfits, 0, out=misfits)
        if self._bounds_parts:
            outside = np.maximum(self._fewest_of_parts - counts, counts - self._most_of_parts)
            misfits += self._totals(np.maximum(outside, 0, out=outside))
        if self._decisions.restricts_mixing:
            commonest = np.maximum.reduceat(counts, columns.leaf_starts, axis=1).T
            misfits += np.where(self._decisions.holds_one_part(batch.decided).T, totals - commonest, 0)
        if batch.disallowed is not None:
            misfits += batch.disallowed.T & (totals > 0)
        if columns.assemblies:  # what stands in an assembly with no copies breaks nothing
            misfits = np.where(columns.copies_above(batch).T[columns.leaf_starts] > 0, misfits, 0)
        return np.asarray(misfits.sum(axis=0))


def _rounding_of_sums(system: System) -> float:
    """By what share a sum over all components rows may differ from a Design's exact one."""
    rows = sum(len(subsystem.parts) for subsystem in system.subsystems)
    return _EPSILON * rows + (1e-13 if system.has_formulas else 0.0)
