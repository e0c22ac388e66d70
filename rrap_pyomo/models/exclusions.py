"""No-good cuts: rows that shut out single solutions and nothing else."""

from collections.abc import Sequence
from typing import Any

import pyomo.environ as pyo

from rrap_pyomo.models.choice import over_options
from rrap_pyomo.models.programme import Choices
from rrap_pyomo.models.scope import Scope


def differences(block: Any, scope: Scope, designs: Sequence[Choices], by_counts: int) -> list[Any]:
    """For each design e, an expression that is 0 at that design and can reach 1 at every other.

    The first `by_counts` designs stand for all that have their units and copies, whatever the other decisions.
    A listed subsystem differs by 1 - pick[its option]. Any other differs from the counts n[p] if it has more units in
    all, or fewer of some part:

        has_more_units     sum over p of units[s, p] >= (1 + sum over p of n[p]) more_units[e, s]
        has_fewer_units    units[s, p] <= cap[p] - (cap[p] - n[p] + 1) fewer_units[e, s, p]
    """
    held = {(e, s): each for e, design in enumerate(designs) for s, each in zip(scope.named, design, strict=True)}
    counted = [(e, s) for e, s in held if s not in scope.listed]
    present = {
        (e, s, p): n for e, s in counted for p, n in zip(scope.named[s].parts, held[e, s].counts, strict=True) if n
    }
    block.more_units = pyo.Var(counted, domain=pyo.Binary)
    block.fewer_units = pyo.Var(list(present), domain=pyo.Binary)

    @block.Constraint(counted, doc="More units than the excluded design")
    def has_more_units(b: Any, e: int, s: str) -> Any:
        return sum(b.units[s, p] for p in scope.named[s].parts) >= (1 + sum(held[e, s].counts)) * b.more_units[e, s]

    @block.Constraint(list(present), doc="Fewer units of a part than the excluded design")
    def has_fewer_units(b: Any, e: int, s: str, p: str) -> Any:
        cap = b.units[s, p].ub
        return b.units[s, p] <= cap - (cap - present[e, s, p] + 1) * b.fewer_units[e, s, p]

    def difference(e: int, s: str) -> Any:
        each = scope.named[s]
        if s not in scope.listed:
            return block.more_units[e, s] + sum(block.fewer_units[e, s, p] for p in each.parts if (e, s, p) in present)
        same = (each.options.counts == held[e, s].counts).all(axis=1)
        agrees = each.options.decisions == held[e, s].decisions
        same &= (agrees if e >= by_counts else agrees[:, list(each.copy_columns.values())]).all(axis=1)
        return 1 - over_options(block, scope, s, same)

    return [pyo.quicksum(difference(e, s) for s in scope.named) for e in range(len(designs))]
