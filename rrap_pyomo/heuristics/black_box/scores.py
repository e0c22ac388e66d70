"""Many whole designs scored at once: the arithmetic behind the black box."""

from typing import NamedTuple

import numpy as np

from rrap_pyomo.heuristics.black_box.batch import DesignBatch
from rrap_pyomo.heuristics.black_box.chances import UnderOneCondition, UnderSeveralConditions
from rrap_pyomo.heuristics.black_box.usage import BatchUsage
from rrap_pyomo.heuristics.black_box.variables import BoxVariables
from rrap_pyomo.heuristics.black_box.violations import (
    WORST_VIOLATION,
    Checked,
    LimitCheck,
    RuleCheck,
    TargetCheck,
    UnitCheck,
)
from rrap_pyomo.reliability.chance import Floats

_CLEARLY_INFEASIBLE = 1e-6  # a violation that no rounding explains
_SMALLEST_VIOLATION = 1e-16


class Scores(NamedTuple):
    """Arrays with an entry for each point."""

    reliability: Floats
    unreliability: Floats
    loss: Floats  # -ln R, or the PFD of a safety function
    objective: Floats  # to be minimised: the loss, or the amount of the minimised resource
    violation: Floats  # 0 exactly where the design is feasible
    usage: Floats  # [point, resource]


class BatchScorer:
    def __init__(self, variables: BoxVariables) -> None:
        self._columns, system = variables.columns, variables.columns.system
        self._chances = UnderOneCondition(variables) if system.has_one_condition else UnderSeveralConditions(variables)
        self._usage = BatchUsage(self._columns)
        self._units, self._limits, self._targets = UnitCheck(variables), LimitCheck(system), TargetCheck(system)
        self._rules = RuleCheck(self._columns) if system.rules else None

    def score(self, batch: DesignBatch) -> Scores:
        with np.errstate(all="ignore"):
            unreliability, reliability, loss, requirement_losses = self._chances(batch)
            usage = self._usage(batch, unreliability)
            checks = [self._limits(usage)]
            if self._targets.most_losses:
                checks.append(self._targets(requirement_losses))
            if self._rules:
                checks.append(self._rules(batch.counts))
            violation = self._violation(batch, checks)
        minimised = self._columns.system.minimised
        objective = loss if minimised is None else usage[minimised]
        return Scores(reliability, unreliability, loss, objective, violation, usage.T)

    def _violation(self, batch: DesignBatch, checks: list[Checked]) -> Floats:
        """The sum of all terms. Where rounding leaves a design in doubt, its own exact check decides."""
        violation, in_doubt = self._units(batch), np.zeros(len(batch.counts), dtype=bool)
        for term, is_near in checks:
            violation += term
            in_doubt |= is_near
        for row in in_doubt.nonzero()[0].tolist():
            if violation[row] < _CLEARLY_INFEASIBLE:
                is_feasible = self._columns.design(batch, row).feasible
                violation[row] = 0.0 if is_feasible else max(violation[row], _SMALLEST_VIOLATION)
        return np.minimum(violation, WORST_VIOLATION)
