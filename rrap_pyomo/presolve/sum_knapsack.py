"""A multiple-choice knapsack whose rows are resources and weighted sums of the chances of failing."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rrap_pyomo.presolve.knapsack import Groups
from rrap_pyomo.problem.system import System
from rrap_pyomo.reliability.chance import Bools, Chances, Floats, Ints, losses_of
from rrap_pyomo.tolerances import ROUNDING

SURE_LOSS = 800.0  # stands for an infinite loss, since exp(-800) is 0 in floats


@dataclass(frozen=True)
class Demands:
    """What a design must meet. Resources are the deciding ones, in order.

    A resource's amount is its use plus its failure cost times the worst unreliability of an overall requirement.
    """

    ceilings: Floats  # [resource]
    failure_costs: Floats  # [resource]
    most_losses: Floats  # [requirement]
    overall: Bools  # [requirement]
    minimised: int | None

    @classmethod
    def of(cls, system: System) -> "Demands":
        rows, requirements = system.deciding_resources, system.requirements
        return cls(
            np.array([system.resources[j].ceiling for j in rows]),
            np.array([system.resources[j].failure_cost for j in rows]),
            np.array([system.most_loss_of(each) for each in requirements]),
            np.array([each.overall for each in requirements]),
            None if system.minimised is None else rows.index(system.minimised),
        )

    def within(self, objective: float) -> "Demands":
        """Also with an objective of at most this."""
        if self.minimised is None:
            return replace(self, most_losses=np.minimum(self.most_losses, np.where(self.overall, objective, np.inf)))
        is_minimised = np.arange(len(self.ceilings)) == self.minimised
        return replace(self, ceilings=np.minimum(self.ceilings, np.where(is_minimised, objective, np.inf)))

    def judge(self, usage: Floats, q: Floats, r: Floats) -> tuple[Floats, Bools]:
        """The objective of each design, and whether it is feasible, from [design, resource or requirement]."""
        losses = losses_of(q, r)
        amounts = usage + q[:, self.overall].max(axis=1, keepdims=True) * self.failure_costs
        fits = (amounts <= self.ceilings).all(axis=1) & (losses <= self.most_losses).all(axis=1)
        return losses[:, self.overall].max(axis=1) if self.minimised is None else amounts[:, self.minimised], fits


@dataclass(frozen=True)
class SumKnapsack(Groups):
    table: Floats  # [option, resources and then columns of loss]
    weights: Floats  # [requirement, column]
    options: Ints  # what each option was first called

    @property
    def resources(self) -> int:
        return int(self.table.shape[1] - self.weights.shape[1])

    @cached_property
    def lowest(self) -> Floats:
        """[group, resource or column]."""
        return np.minimum.reduceat(self.table, self.starts[:-1])

    @cached_property
    def highest(self) -> Floats:
        return np.maximum.reduceat(self.table, self.starts[:-1])

    @cached_property
    def _sure(self) -> Floats:
        """The weight of each requirement that no option can fail. One within rounding of 0 is 0."""
        rest = 1 - self.weights.sum(axis=1)
        return np.where(rest > ROUNDING * math.sqrt(self.weights.shape[1]), rest, 0.0)

    def chances(self, totals: Floats) -> Chances:
        """[design, requirement], from totals of rows of the table."""
        losses = totals[:, self.resources :]
        return np.minimum(-np.expm1(-losses) @ self.weights.T, 1.0), np.exp(-losses) @ self.weights.T + self._sure

    def judge(self, totals: Floats, demands: Demands) -> tuple[Floats, Bools]:
        return demands.judge(totals[:, : self.resources], *self.chances(totals))

    def restricted(self, kept: Bools) -> "SumKnapsack | None":
        """With only the kept options; None if that leaves a group empty."""
        if not self.each_has(kept):
            return None
        options = np.flatnonzero(kept)
        starts = np.searchsorted(options, self.starts)
        return SumKnapsack(starts, self.table[options], self.weights, self.options[options])
