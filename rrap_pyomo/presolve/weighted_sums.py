"""A series system under several conditions, as one weighted sum for each requirement.

A column c is one question that every subsystem must pass: whether it works at a time or in a scenario, or whether
it delivers an amount. The subsystems' losses add up to L[c], and a requirement's unreliability is

    U = sum over c of  weight[c] (1 - exp(-L[c]))

With partial credit, a level's columns are the steps of capacity below it, each weighted by its width.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from rrap_pyomo.presolve.dominance import undominated
from rrap_pyomo.presolve.menus import Menu
from rrap_pyomo.problem.conditions import Held, level_groups, level_weights, subsystem_output
from rrap_pyomo.problem.requirements import Condition, Demand
from rrap_pyomo.problem.run import Run
from rrap_pyomo.problem.system import System
from rrap_pyomo.reliability.capacity import Output, steps_to
from rrap_pyomo.reliability.chance import Floats, Ints, losses_of
from rrap_pyomo.tolerances import TOLERANCE

_MOST_COMPARED = 300_000  # options times columns: beyond this, prices drop dominated options sooner


@dataclass(frozen=True)
class WeightedSums:
    losses: list[Floats]  # [option, column] of each subsystem; inf where an option is sure to fail
    weights: Floats  # [requirement, column]; what they lack of 1 belongs to columns that no option can fail

    def undominated(self, system: System, menus: Sequence[Menu], run: Run | None = None) -> list[Ints]:
        """The options of each subsystem that no other matches in every column and deciding resource.

        Where comparing them would take too long, all are kept.
        """
        if self.weights.shape[1] * max(map(len, menus)) > _MOST_COMPARED:
            return [np.arange(len(menu)) for menu in menus]
        rows, own = system.deciding_resources, zip(menus, self.losses, strict=True)
        return [
            undominated(np.column_stack([menu.usage[:, rows], loss, np.zeros(len(menu))]), run) for menu, loss in own
        ]


def outputs_of(
    system: System, menus: Sequence[Menu], run: Run
) -> Iterator[tuple[int, Condition, Ints, Floats, list[Output]]]:
    """What the options of each subsystem deliver, for each requirement, each of its conditions and each group of
    levels.

    Yields the requirement's position, the condition, the group, the weight of each of its levels, and the
    outputs.
    """
    for k, requirement in enumerate(system.requirements):
        for condition, weight in requirement.weights:
            for group in level_groups(system, condition):
                outputs = []
                for subsystem, menu in zip(system.subsystems, menus, strict=True):
                    run.check()
                    outputs.append(subsystem_output(subsystem, condition, group, Held(menu.counts, menu.decisions)))
                yield k, condition, group, weight * level_weights(condition)[group], outputs


def _amounts_to_deliver(demand: Demand, group: Ints, weights: Floats, outputs: list[Output]) -> tuple[Floats, Floats]:
    """The amounts that get a column for this group of levels, and the weight of each.

    Amounts that every option either delivers both of or neither of share one column.
    """
    amounts, delivered = np.array(demand.levels)[group], np.unique(np.concatenate([each.amounts for each in outputs]))
    if demand.partial_credit:
        levels, amounts = amounts, steps_to(delivered, amounts)
        worth = np.cumsum((weights / levels)[::-1])[::-1]  # of a unit of amount, to all levels from each one up
        weights = np.diff(amounts, prepend=0.0) * worth[np.searchsorted(levels, amounts)]
    _, firsts = np.unique(np.searchsorted(delivered, amounts * (1 - TOLERANCE)), return_index=True)
    return amounts[firsts], np.add.reduceat(weights, firsts)


def weighted_sums(system: System, menus: Sequence[Menu], run: Run) -> WeightedSums:
    """The loss of every option in every column. Columns that are equal on these menus are merged. Raises OutOfTime."""
    if system.has_one_condition:  # the menus hold the only column
        return WeightedSums([menu.loss[:, None] for menu in menus], np.ones((1, 1)))
    columns: dict[bytes, Floats] = {}  # the weights, by the losses of all options
    for k, condition, group, weights, outputs in outputs_of(system, menus, run):
        amounts = np.ones(1)
        if condition.demand:
            amounts, weights = _amounts_to_deliver(condition.demand, group, weights, outputs)
        losses = np.hstack([losses_of(*output.short_of(amounts)) for output in outputs])
        for loss, weight in zip(losses, weights.tolist(), strict=True):
            if weight and loss.any():
                columns.setdefault(loss.tobytes(), np.zeros(len(system.requirements)))[k] += weight
    sizes = np.cumsum([len(menu) for menu in menus])
    table = np.frombuffer(b"".join(columns)).reshape(len(columns), sizes[-1]).T
    return WeightedSums(np.split(table, sizes[:-1]), np.reshape([*columns.values()], (-1, len(system.requirements))).T)
