"""The linear relaxation of a weighted sum of chances: chords, Lagrangian prices and bound tightening.

F(L) = 1 - exp(-L) is concave. Between bounds on L its chord lies under it, so with chords every requirement is a row
of a plain knapsack, whose reduced costs rule options out. That narrows the bounds, and the chords come closer.
Tangents lie above F, so a solution of their knapsack is truly feasible.
"""

import math
from dataclasses import dataclass

import numpy as np

from rrap_pyomo.presolve.knapsack import Knapsack
from rrap_pyomo.presolve.sum_knapsack import Demands, SumKnapsack
from rrap_pyomo.problem.run import Run
from rrap_pyomo.relaxation.lagrangian import Relaxation, relax
from rrap_pyomo.reliability.chance import Bools, Floats
from rrap_pyomo.tolerances import NEGLIGIBLE, SLOPE_ROUNDING, SUM_ROUNDING

_MOST_TIGHTENED = 12  # columns: each takes two relaxations


@dataclass(frozen=True)
class LinearRows:
    """matrix @ totals + constants <= sides. The first row stands for the objective, as an amount or as U."""

    matrix: Floats  # [row, resource or column]
    constants: Floats
    sides: Floats

    @property
    def room(self) -> Floats:
        return self.sides * (1 + SUM_ROUNDING) - self.constants * (1 - SUM_ROUNDING) + NEGLIGIBLE


@dataclass(frozen=True)
class PricedChords:
    rows: LinearRows
    prices: Floats  # [row], with 1 for the first
    bound: float  # on the first row, constant included
    kept: Bools  # the options that can be in a solution of the rows
    knapsack: Knapsack
    relaxation: Relaxation


def tangents_at(losses: Floats) -> tuple[Floats, Floats]:
    """The tangent of F at each of these losses, as its slope and its height at a loss of 0."""
    slopes = np.exp(-losses)
    return slopes, np.maximum(-np.expm1(-losses) - slopes * losses, 0.0)


def chords_between(low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """The chord of F over each of these ranges of loss, as its slope and its height at a loss of 0."""
    width = np.maximum(high - low, NEGLIGIBLE)
    slopes = np.exp(-low) * -np.expm1(-width) / width
    return slopes, -np.expm1(-low) * (1 - SUM_ROUNDING) - slopes * low


def linear_rows(knapsack: SumKnapsack, demands: Demands, lines: tuple[Floats, Floats], run: Run) -> LinearRows:
    """The demands as linear rows, with each column's F replaced by a line that `lines` gives by its slope and
    height.

    The objective's row comes first. Where it depends on the worst of several requirements, that row has a mean of
    them, which is never above the worst.
    """
    count, size = knapsack.resources, knapsack.table.shape[1]
    sums = np.hstack([np.zeros((len(knapsack.weights), count)), knapsack.weights * lines[0]])
    heights, most = knapsack.weights @ lines[1], -np.expm1(-demands.most_losses)
    requirements = LinearRows(sums, heights, np.where(most < 1, most, np.inf))
    overall = np.eye(len(most))[demands.overall]
    if len(overall) > 1 and (demands.minimised is None or demands.failure_costs.any()):
        overall = np.vstack([_hardest_mean(knapsack, demands, requirements, run), overall])
    of_resources = [
        (np.eye(1, size, j)[0] + cost * (shares @ sums), cost * (shares @ heights), demands.ceilings[j])
        for j, cost in sorted(enumerate(demands.failure_costs), key=lambda entry: entry[0] != demands.minimised)
        for shares in (overall if cost else overall[:1])
    ]
    of_requirements = [
        (shares @ sums, shares @ heights, requirements.sides[shares > 0].max())
        for shares in [*overall, *np.eye(len(most))[~demands.overall]]
    ]
    first, *others = of_requirements + of_resources if demands.minimised is None else of_resources + of_requirements
    matrix, constants, sides = zip(first, *(row for row in others if row[2] < math.inf), strict=True)
    return LinearRows(np.array(matrix), np.array(constants), np.array(sides))


def _hardest_mean(knapsack: SumKnapsack, demands: Demands, requirements: LinearRows, run: Run) -> Floats:
    """The weights of the overall requirements in the mean that gives the highest bound.

    They are the Lagrangian prices of the rows U[k] <= z, where z is the worst unreliability. To make that a
    knapsack, z is one more group, whose two options are its highest value and 0.
    """
    j, overall, limited = demands.minimised, demands.overall, np.flatnonzero(demands.ceilings < np.inf)
    top = min(requirements.sides[overall].max(), 1.0)
    uses = np.vstack([requirements.matrix[overall] @ knapsack.table.T, knapsack.table[:, limited].T])
    ends = np.zeros((len(uses), 2))
    ends[: overall.sum(), 1] = top
    costs, worth = (np.zeros(uses.shape[1]), 1.0) if j is None else (knapsack.table[:, j], demands.failure_costs[j])
    room = np.append(np.maximum(top - requirements.constants[overall], 0.0), demands.ceilings[limited])
    starts = np.append(knapsack.starts, knapsack.starts[-1] + 2)
    prices = relax(Knapsack(starts, np.append(costs, [worth * top, 0.0]), np.hstack([uses, ends]), room), run).prices
    shares = np.where(overall, NEGLIGIBLE, 0.0)
    shares[overall] += np.nan_to_num(prices[: overall.sum()], posinf=0.0)
    return np.asarray(shares / shares.sum())


def priced(knapsack: SumKnapsack, rows: LinearRows, run: Run) -> PricedChords | None:
    """The Lagrangian relaxation of these rows, with the options that it does not rule out. None if they have no
    solution.
    """
    uses, room = rows.matrix @ knapsack.table.T, rows.room
    if (knapsack.least(uses).sum(axis=1) > room).any():
        return None
    plain = Knapsack(knapsack.starts, uses[0], uses[1:], room[1:])
    relaxation = relax(plain, run)
    if relaxation.bound > min(room[0], plain.worst):
        return None
    kept = relaxation.reduced <= room[0] - relaxation.bound + relaxation.noise
    prices = np.append(1.0, relaxation.prices)
    return PricedChords(rows, prices, relaxation.bound + rows.constants[0], kept, plain, relaxation)


def simple_range(knapsack: SumKnapsack, demands: Demands, low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """Narrower bounds on each column's loss.

    The lower one is the sum of the groups' least. The upper one is what the demands allow when all other columns
    are at their lower bounds.
    """
    count = knapsack.resources
    least, most = knapsack.lowest.sum(axis=0), knapsack.highest.sum(axis=0)
    low = np.maximum(low, least[count:] * (1 - SUM_ROUNDING))
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        paid = (demands.ceilings * (1 + SUM_ROUNDING) - least[:count]) / demands.failure_costs
        affordable = np.where(demands.overall, paid[demands.failure_costs > 0].min(initial=np.inf), np.inf)
        allowed = np.minimum(-np.expm1(-demands.most_losses), affordable) * (1 + SUM_ROUNDING) + NEGLIGIBLE
        spare = np.maximum(allowed - knapsack.weights @ -np.expm1(-low), 0.0)
        chances = np.fmin.reduce(spare[:, None] / knapsack.weights, axis=0) - np.expm1(-low) * (1 + SUM_ROUNDING)
        reach = np.where(chances < 1 - SLOPE_ROUNDING, -np.log1p(-chances), np.inf)
    return low, np.maximum(np.minimum(np.minimum(high, reach), most[count:] * (1 + SUM_ROUNDING)), low)


def tightened_range(
    knapsack: SumKnapsack, rows: LinearRows, low: Floats, high: Floats, run: Run
) -> tuple[Floats, Floats]:
    """Optimisation-based bound tightening, of the columns whose chords are furthest from F."""
    finite = np.isfinite(rows.sides)
    uses, room, low, high = rows.matrix[finite] @ knapsack.table.T, rows.room[finite], low.copy(), high.copy()
    errors = knapsack.weights.max(axis=0) * np.minimum((high - low) ** 2 * np.exp(-low), 1.0)
    for c in np.argsort(-errors)[:_MOST_TIGHTENED].tolist():
        run.check()
        own, most = knapsack.table[:, knapsack.resources + c], knapsack.highest[:, knapsack.resources + c]
        low[c] = max(low[c], relax(Knapsack(knapsack.starts, own, uses, room), run).bound)
        under = relax(Knapsack(knapsack.starts, most[knapsack.owner] - own, uses, room), run).bound
        high[c] = min(high[c], most.sum() * (1 + SUM_ROUNDING) - under)
    return np.minimum(low, np.maximum(high, 0.0)), np.maximum(high, 0.0)
