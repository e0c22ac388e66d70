"""Local search in the 1- and 2-exchange neighbourhoods: one or two subsystems take another option at once."""

from collections.abc import Iterator

import numpy as np

from rrap_pyomo.heuristics.neighbourhood import Filling
from rrap_pyomo.presolve.knapsack import Knapsack
from rrap_pyomo.problem.run import Run
from rrap_pyomo.relaxation.lagrangian import relax
from rrap_pyomo.reliability.chance import Floats, Ints
from rrap_pyomo.tolerances import TOLERANCE

_MOST_PAIRED = 500  # options, by least reduced cost; their pairs grow with its square
_MOST_TRIED = 40  # pairs that are scored exactly in a round
_MOST_ROUNDS = 300  # later ones gain next to nothing


def exchange(filling: Filling, run: Run) -> None:
    """Until nothing improves: the objective, or while a target is not met, the reliability."""
    prices: dict[int, Floats] = {}
    for _ in range(_MOST_ROUNDS):
        if run.expired():
            return
        changes, totals = filling.changes(), filling.totals(filling.picks)
        aim, ceilings = filling.objective, filling.ceilings
        if totals[0] > ceilings[0]:  # short of the target
            aim, ceilings = 0, np.array([np.inf, *ceilings[1:]])
        options = np.setdiff1d(np.arange(changes.shape[1]), filling.picks, assume_unique=True)
        if len(options) > _MOST_PAIRED:
            if aim not in prices:
                prices[aim] = _prices(filling, aim, run)
            priced = prices[aim] @ changes
            reduced = priced - filling.options.least(priced)[filling.owner]
            options = options[np.argpartition(reduced[options], _MOST_PAIRED)[:_MOST_PAIRED]]
        touched: set[int] = set()
        for pair in _promising(filling, options, changes, ceilings - totals, aim):
            if run.expired() or not touched.isdisjoint(subsystems := filling.owner[pair].tolist()):
                continue
            picks = filling.picks.copy()
            picks[subsystems] = pair
            after = filling.totals(picks)
            cheaper = after[aim] < totals[aim] * (1 - TOLERANCE)
            if (after <= ceilings).all() and (cheaper or (after[aim] <= totals[aim] and after[0] < totals[0])):
                filling.take("exchange", pair)
                totals = after
                touched.update(subsystems)
        if not touched:
            return


def _promising(filling: Filling, options: Ints, changes: Floats, slack: Floats, aim: int) -> Iterator[Ints]:
    """The best changes of one or two subsystems that would fit and help, if their effects added up."""
    effects = np.column_stack([changes[:, options], np.zeros(len(changes))])  # the last column changes nothing
    owner = np.append(filling.owner[options], len(filling.picks))
    first, second = np.nonzero((owner[:, None] < owner) & (effects[aim][:, None] <= -effects[aim]))
    for effect, room in zip(effects, slack, strict=True):
        fits = effect[first] + effect[second] <= room
        first, second = first[fits], second[fits]
    both = effects[:, first] + effects[:, second]
    helping = np.flatnonzero((both[aim] < 0) | (both[0] < 0))
    for k in helping[np.lexsort([both[0, helping], both[aim, helping]])[:_MOST_TRIED]]:
        yield options[[side for side in (first[k], second[k]) if side < len(options)]]


def _prices(filling: Filling, aim: int, run: Run) -> Floats:
    """Lagrangian prices of the totals, by which the options worth pairing are found."""
    columns, picks = filling.columns(), filling.picks
    capacity = filling.ceilings - filling.totals(picks) + columns[:, picks].sum(axis=1)
    rows = np.isfinite(capacity) & (np.arange(len(columns)) != aim)
    prices = np.eye(len(columns))[aim]
    prices[rows] = relax(Knapsack(filling.options.starts, columns[aim], columns[rows], capacity[rows]), run).prices
    return prices
