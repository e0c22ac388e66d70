"""Local search in the 1- and 2-exchange neighbourhoods: one or two subsystems take another option at once."""

from collections.abc import Iterator

import numpy as np

from rrap_pyomo.heuristics.neighbourhood import MenuPicks
from rrap_pyomo.presolve.knapsack import Knapsack
from rrap_pyomo.problem.run import Run
from rrap_pyomo.relaxation.lagrangian import relax
from rrap_pyomo.reliability.chance import Floats, Ints
from rrap_pyomo.tolerances import TOLERANCE

_MOST_PAIRED = 500  # options, by least reduced cost; their pairs grow with its square
_MOST_TRIED = 40  # pairs that are scored exactly in a round
_MOST_ROUNDS = 300  # later ones gain next to nothing


def exchange(current: MenuPicks, run: Run) -> None:
    """Make exchanges until none helps. They lower the objective, or while a target is missed, the unreliability."""
    prices: dict[int, Floats] = {}  # for each total that has been the aim
    for _ in range(_MOST_ROUNDS):
        if run.expired():
            return
        changes, totals = current.changes(), current.totals(current.picks)
        aim, ceilings = current.objective, current.ceilings
        if totals[0] > ceilings[0]:  # short of the target
            aim, ceilings = 0, np.array([np.inf, *ceilings[1:]])
        options = np.setdiff1d(np.arange(changes.shape[1]), current.picks, assume_unique=True)
        if len(options) > _MOST_PAIRED:
            if aim not in prices:
                prices[aim] = _prices(current, aim, run)
            options = _of_least_reduced_cost(current, options, prices[aim] @ changes)
        candidates = _promising(current, options, changes, ceilings - totals, aim)
        if not _take_those_that_help(current, candidates, aim, ceilings, run):
            return


def _of_least_reduced_cost(current: MenuPicks, options: Ints, priced_changes: Floats) -> Ints:
    reduced = priced_changes - current.options.least(priced_changes)[current.owner]
    return options[np.argpartition(reduced[options], _MOST_PAIRED)[:_MOST_PAIRED]]


def _take_those_that_help(current: MenuPicks, candidates: Iterator[Ints], aim: int, ceilings: Floats, run: Run) -> bool:
    """Score each exchange exactly, and take it if it fits and helps. Each subsystem changes once at most."""
    totals = current.totals(current.picks)
    changed: set[int] = set()
    for options in candidates:
        subsystems = current.owner[options].tolist()
        if run.expired() or not changed.isdisjoint(subsystems):
            continue
        picks = current.picks.copy()
        picks[subsystems] = options
        after = current.totals(picks)
        is_better = after[aim] < totals[aim] * (1 - TOLERANCE)
        is_as_good_and_more_reliable = after[aim] <= totals[aim] and after[0] < totals[0]
        if (after <= ceilings).all() and (is_better or is_as_good_and_more_reliable):
            current.take("exchange", options)
            totals = after
            changed.update(subsystems)
    return bool(changed)


def _promising(current: MenuPicks, options: Ints, changes: Floats, slack: Floats, aim: int) -> Iterator[Ints]:
    """The best changes of one or two subsystems that would fit and help, if their effects added up."""
    effects = np.column_stack([changes[:, options], np.zeros(len(changes))])  # the last column changes nothing
    owner = np.append(current.owner[options], len(current.picks))
    first, second = np.nonzero((owner[:, None] < owner) & (effects[aim][:, None] <= -effects[aim]))
    for effect, room in zip(effects, slack, strict=True):
        fits = effect[first] + effect[second] <= room
        first, second = first[fits], second[fits]
    both = effects[:, first] + effects[:, second]
    helping = np.flatnonzero((both[aim] < 0) | (both[0] < 0))
    for k in helping[np.lexsort([both[0, helping], both[aim, helping]])[:_MOST_TRIED]]:
        yield options[[side for side in (first[k], second[k]) if side < len(options)]]


def _prices(current: MenuPicks, aim: int, run: Run) -> Floats:
    """Lagrangian prices of the totals, by which the options worth pairing are found."""
    columns, picks = current.columns(), current.picks
    capacity = current.ceilings - current.totals(picks) + columns[:, picks].sum(axis=1)
    rows = np.isfinite(capacity) & (np.arange(len(columns)) != aim)
    prices = np.eye(len(columns))[aim]
    prices[rows] = relax(Knapsack(current.options.starts, columns[aim], columns[rows], capacity[rows]), run).prices
    return prices
