"""Bounds on every quantity, by feasibility-based bound tightening over the linear relations.

In a row  sum of a[q] x[q] <= u,  each a[q] x[q] is at most u less the least that the other terms can be.
With the row  objective <= the best known,  this says how large each loss, amount and variable of a user's can be,
and so which designs matter and in which units a model should measure them.
"""

import math
from collections.abc import Iterable

from rrap_pyomo.problem.relations import Additions, Quantity, Relation, Terms
from rrap_pyomo.tolerances import GRID_ROUNDING, TOLERANCE

_MOST_ROUNDS = 12
_WORTH_A_ROUND = 0.05  # the relative change of a bound


class Spans(dict[Quantity, tuple[float, float]]):
    """The least and the most of each quantity. `is_empty` if the relations contradict each other."""

    def __init__(self, additions: Additions, relations: Iterable[Relation]) -> None:
        self.additions, self.is_empty = additions, False
        rows = [side for relation in relations for side in relation.sides()]
        for _ in range(_MOST_ROUNDS):
            moved = [self._tighten(row) for row in rows]
            if not any(moved) or self.is_empty:
                break

    def __missing__(self, quantity: Quantity) -> tuple[float, float]:
        return self.additions.span(quantity)

    def least(self, terms: Terms) -> float:
        """The least that the sum can be."""
        return sum(self._least_term(quantity, value) for quantity, value in terms.items())

    def _least_term(self, quantity: Quantity, coefficient: float) -> float:
        lower, upper = self[quantity]
        return coefficient * (upper if coefficient < 0 else lower)

    def _tighten(self, row: Relation) -> bool:
        """Tighten the span of each quantity in a row, and say whether any bound moved enough for another round."""
        lows = [self._least_term(quantity, value) for quantity, value in row.terms.items()]
        finite = [low for low in lows if low > -math.inf]
        unbounded = len(lows) - len(finite)
        if unbounded > 1:
            return False
        spare = row.upper - math.fsum(finite) + 2 * TOLERANCE * (abs(row.upper) + sum(map(abs, finite)))
        if spare < 0 and not unbounded:
            self.is_empty = True
            return False
        moved = False
        for (quantity, value), low in zip(row.terms.items(), lows, strict=True):
            if quantity.kind == "one" or (unbounded and low > -math.inf):
                continue
            # A negative coefficient bounds the quantity from below, which is its negative from above.
            lower, upper = self[quantity]
            was = upper if value > 0 else -lower
            most = (spare if unbounded else spare + low) / abs(value)
            if self.additions.is_whole(quantity) and math.isfinite(most):
                most = math.floor(most + GRID_ROUNDING)
            if most < was:
                self[quantity] = (lower, max(most, lower)) if value > 0 else (min(-most, upper), upper)
                moved |= was - most > _WORTH_A_ROUND * abs(most)
        return moved
