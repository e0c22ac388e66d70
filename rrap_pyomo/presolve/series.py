"""Groups of options in series as knapsacks: -ln R adds up over groups, as resources do."""

import math
from collections.abc import Sequence

import numpy as np

from rrap_pyomo.presolve.knapsack import Knapsack
from rrap_pyomo.presolve.menus import Menu
from rrap_pyomo.problem.system import System
from rrap_pyomo.reliability.chance import Floats, losses_of
from rrap_pyomo.tolerances import NEGLIGIBLE

_MENUS_AT_ONCE = 200  # few enough for their arrays to stay in the cache


class Series:
    """Built from each group's losses, and its usage as [option, resource]. No group is empty."""

    def __init__(self, system: System, losses: Sequence[Floats], usages: Sequence[Floats]) -> None:
        self.system = system
        self.starts = np.cumsum([0, *map(len, usages)])
        self.usage = np.concatenate([usage.T for usage in usages], axis=1)
        self.loss = np.concatenate(losses)
        # An option that cannot work gets a finite loss, above that of any design that can.
        self.failed_loss = math.inf
        if (failed := np.isinf(self.loss)).any():
            self.loss[failed] = 0.0
            self.failed_loss = 2 * float(np.maximum.reduceat(self.loss, self.starts[:-1]).sum()) + 1
            self.loss[failed] = self.failed_loss

    @classmethod
    def of(cls, system: System, menus: Sequence[Menu]) -> "Series":
        losses = []
        for start in range(0, len(menus), _MENUS_AT_ONCE):
            some = menus[start : start + _MENUS_AT_ONCE]
            q, r = np.concatenate([m.unreliability for m in some]), np.concatenate([m.reliability for m in some])
            losses.append(losses_of(q, r))
        return cls(system, losses, [menu.usage for menu in menus])

    @property
    def limited(self) -> list[int]:
        return [j for j, resource in enumerate(self.system.resources) if resource.limit < math.inf]

    @property
    def most_loss(self) -> float:
        """The loss that the target allows, in the terms of `self.loss`."""
        most = self.system.most_loss
        return most if most == math.inf else min(most, 0.75 * self.failed_loss)

    def most_reliable(self, budget: float = math.inf) -> Knapsack:
        """Least loss, with a row for each deciding resource. A minimised one is held within `budget`, a number."""
        system, rows = self.system, self.system.deciding_resources
        minimised = system.minimised
        capacity = [min(system.resources[j].ceiling, budget if j == minimised else math.inf) for j in rows]
        weight = self.usage if len(rows) == len(self.usage) else self.usage[rows]
        return Knapsack(self.starts, self.loss, weight, np.array(capacity, dtype=float))

    def cheapest(self) -> Knapsack:
        """Least of the minimised resource, with a row for each limited resource, and last one for the target if any."""
        weight, capacity = self.usage[self.limited], [self.system.resources[j].ceiling for j in self.limited]
        if self.most_loss < math.inf:
            weight = np.vstack([weight, np.minimum(self.loss, 2 * self.most_loss + NEGLIGIBLE)])
            capacity.append(self.most_loss)
        value = self.usage[self.system.minimised_position]
        return Knapsack(self.starts, value, weight, np.array(capacity, dtype=float))

    def for_objective(self) -> Knapsack:
        return self.cheapest() if self.system.minimises else self.most_reliable()

    def true_loss(self, loss: float) -> float:
        """A total or a bound in the terms of `self.loss`, as -ln R."""
        return math.inf if loss > 0.75 * self.failed_loss else min(loss, self.failed_loss / 2)
