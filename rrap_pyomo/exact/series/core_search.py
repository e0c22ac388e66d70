"""Dynamic programming over the core of a knapsack, meeting in the middle (Horowitz and Sahni 1974).

A state is the relaxation's picks with some groups changed. Its excess over the bound L is the reduced cost that it has
spent, plus its slack at the relaxation's prices. Groups are opened in order of their cheapest change, and a state is
dropped once no completion can stay under the allowed excess. Where the states grow many, a second list opens groups
from the dearest down. The shorter list grows until every group is in one of them, and then the two are joined.
"""

import math
from collections import deque
from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rrap_pyomo.exact.series.core_bound import Completion
from rrap_pyomo.exact.series.core_join import close_pairs
from rrap_pyomo.presolve.dominance import undominated
from rrap_pyomo.presolve.knapsack import Knapsack
from rrap_pyomo.problem.run import OutOfTime, Run
from rrap_pyomo.relaxation.lagrangian import Relaxation
from rrap_pyomo.reliability.chance import Floats, Ints

ONE_ENDED = 2_000  # states; with more, and over two rows, a second list grows from the other end
_CHUNK = 100_000  # children made at once


@dataclass(frozen=True)
class CoreResult:
    picks: Ints | None  # the best solution seen, if its excess is under `best`
    cleared: float  # no better solution has an excess under this
    crowded: bool  # states were dropped for lack of room


def search_core(
    knapsack: Knapsack, relaxation: Relaxation, allowed: float, best: float, width: int, run: Run
) -> CoreResult:
    """Look for the solution of least excess under `allowed`, keeping at most `width` states. Weights are whole."""
    search = _CoreSearch(knapsack, relaxation, min(allowed, best), best, width, run)
    try:
        search.open_groups()
    except OutOfTime:
        search.dropped = 0.0
    return CoreResult(search.picks(), min(search.allowed, search.dropped), search.dropped < search.allowed)


class _CoreStates(NamedTuple):
    slack: Floats  # [state, row]
    spent: Floats
    link: np.ndarray  # to the changes made before this group
    move: Ints  # the change made in this group, or -1
    bound: Floats  # on the excess

    def take(self, rows: Ints) -> "_CoreStates":
        slack = self.slack.take(rows, axis=0)
        return _CoreStates(slack, self.spent[rows], self.link[rows], self.move[rows], self.bound[rows])


class _CoreSearch:
    def __init__(
        self, knapsack: Knapsack, relaxation: Relaxation, allowed: float, best: float, width: int, run: Run
    ) -> None:
        self.knapsack, self.prices, self.base = knapsack, relaxation.prices, relaxation.picks
        self.allowed, self.best, self.width, self.run = allowed, best, width, run
        self.dropped = math.inf  # the least bound of a state that had no room

        options = np.setdiff1d(np.flatnonzero(relaxation.reduced <= allowed), self.base, assume_unique=True)
        groups = np.searchsorted(knapsack.starts, options, side="right") - 1
        costs = relaxation.reduced[options]
        cheapest = np.full(knapsack.groups, np.inf)
        np.minimum.at(cheapest, groups, costs)
        order = np.lexsort((costs, groups, cheapest[groups]))
        self.options, self.groups, self.costs = options[order], groups[order], costs[order]
        self.changes = (knapsack.weight[:, self.options] - knapsack.weight[:, self.base[self.groups]]).T
        self.edges = np.append(np.flatnonzero(np.diff(self.groups, prepend=-1)), len(order))

        # A state's changes are a chain of links, each of a previous link and a move. Link 0 is no change.
        self.previous, self.moves, self.links = [np.zeros(1, np.int32)], [np.zeros(1, np.int32)], 1
        self.found: list[tuple[int, int]] = []  # chains, each as a link and a last move or -1

    def open_groups(self) -> None:
        slack = self.knapsack.capacity - self.knapsack.weight[:, self.base].sum(axis=1)
        cheap = dear = _CoreStates(slack[None, :], np.zeros(1), np.zeros(1, np.int32), np.full(1, -1), np.zeros(1))
        self.note_best(cheap)
        if not len(self.options):
            return
        after_cheap = Completion(self.costs, self.changes, self.edges, self.prices, self.allowed)
        after_dear, unopened = copy(after_cheap), deque(pairwise(self.edges.tolist()))
        one_ended = ONE_ENDED if len(self.prices) > 2 else math.inf
        while unopened and len(cheap.spent) and len(dear.spent):
            if len(cheap.spent) <= one_ended or _crowding(cheap) <= _crowding(dear):
                first, end = unopened.popleft()
                cheap = self.opened(cheap, first, end, after_cheap, self.costs[end:][:1].min(initial=math.inf))
            else:
                dear = self.opened(dear, *unopened.pop(), after_dear, self.costs[0])
        if len(cheap.spent) and len(dear.spent):
            self.join(cheap, dear, slack)

    def opened(
        self, states: _CoreStates, first: int, end: int, completion: Completion, next_cost: float
    ) -> _CoreStates:
        """The states after one more group. No move of the groups that they have not met costs under `next_cost`."""
        completion.leave_out(first, end)
        batches, held = [], 0
        for children in self.children(states, first, end):
            self.run.check()
            self.note_best(children)
            batches.append(self.promising(children, completion, next_cost))
            held += len(batches[-1].spent)
            if held > 1.5 * self.width:
                batches, held = [self.thinned(batches)], self.width
        states = self.thinned(batches)
        moved = np.flatnonzero(states.move >= 0)
        self.previous.append(states.link[moved])
        self.moves.append(states.move[moved].astype(np.int32))
        states.link[moved] = np.arange(self.links, self.links + len(moved))
        self.links += len(moved)
        return states

    def join(self, cheap: _CoreStates, dear: _CoreStates, slack: Floats) -> None:
        """Note the best solution that makes the changes of a state from each list. Both began with this slack."""
        gained = dear.slack - slack
        for a, b in close_pairs(cheap.slack, cheap.spent, gained, dear.spent, self.prices, self.allowed, self.run):
            state = self.best_of(cheap.slack[a] + gained[b], cheap.spent[a] + dear.spent[b])
            if state is not None:
                self.found = [(int(cheap.link[a[state]]), -1), (int(dear.link[b[state]]), -1)]

    def children(self, states: _CoreStates, first: int, end: int) -> Iterator[_CoreStates]:
        """Batches of states: each as it is, and with each move of this group that it can afford."""
        size = max(1, _CHUNK // (end - first + 1))
        costs = np.append(0.0, self.costs[first:end])
        changes = np.concatenate([np.zeros((1, len(self.prices))), self.changes[first:end]])
        moves = np.append(-1, np.arange(first, end))
        for start in range(0, len(states.spent), size):
            step, parent = np.nonzero(costs[:, None] <= self.allowed - states.spent[start : start + size])
            parent += start
            slack = states.slack.take(parent, axis=0) - changes.take(step, axis=0)
            spent = states.spent[parent] + costs[step]
            yield _CoreStates(slack, spent, states.link[parent], moves[step], spent)

    def note_best(self, states: _CoreStates) -> None:
        if (state := self.best_of(states.slack, states.spent)) is not None:
            self.found = [(int(states.link[state]), int(states.move[state]))]

    def best_of(self, slack: Floats, spent: Floats) -> int | None:
        """The state that fits with the least excess, if that is the best so far."""
        fitting = np.flatnonzero(_all_at_least(slack, np.zeros(len(self.prices))))
        excess = spent[fitting] + slack[fitting] @ self.prices
        if not excess.min(initial=math.inf) < self.best:
            return None
        self.best = float(excess.min())
        self.allowed = min(self.allowed, self.best)
        return int(fitting[excess.argmin()])

    def promising(self, states: _CoreStates, completion: Completion, next_cost: float) -> _CoreStates:
        """The states that could still win by another move."""
        can_fit = _all_at_least(states.slack, completion.least_change)
        states = states.take(np.flatnonzero(can_fit & (states.spent + next_cost < self.allowed)))
        bound = states.spent + np.maximum(completion.bound(states.slack, self.allowed - states.spent), next_cost)
        return states._replace(bound=bound).take(np.flatnonzero(bound < self.allowed))

    def thinned(self, batches: list[_CoreStates]) -> _CoreStates:
        """One batch without repeated states, and of at most `width`."""
        states = _CoreStates(*(np.concatenate(column) for column in zip(*batches, strict=True)))
        batches.clear()  # to free their memory
        if len(self.prices) == 1:
            slack = states.slack[:, 0]
            kept = undominated(np.column_stack([-slack, states.spent + slack * self.prices[0]]))
        else:
            kept = _cheapest_of_equals(states.slack, states.spent)
        if len(kept) > self.width:
            order = np.argpartition(states.bound[kept], self.width)
            self.dropped = min(self.dropped, float(states.bound[kept[order[self.width]]]))
            kept = kept[order[: self.width]]
        return states.take(kept)

    def picks(self) -> Ints | None:
        if not self.found:
            return None
        previous, moves, made = np.concatenate(self.previous), np.concatenate(self.moves), []
        for link, move in self.found:
            made += [move] if move >= 0 else []
            while link:
                made.append(int(moves[link]))
                link = int(previous[link])
        picks = self.base.copy()
        picks[self.groups[made]] = self.options[made]
        return picks


def _crowding(states: _CoreStates) -> tuple[int, float]:
    """Of two full lists, the one whose bounds reach less far has had to drop more."""
    return len(states.spent), -float(states.bound.max())


def _all_at_least(slack: Floats, floors: Floats) -> np.ndarray:
    above = np.ones(len(slack), dtype=bool)
    for column, floor in zip(slack.T, floors, strict=True):
        above &= column >= floor
    return above


def _cheapest_of_equals(slack: Floats, spent: Floats) -> Ints:
    """Of the states with equal slack, the one that has spent least."""
    if len(spent) < 2:
        return np.arange(len(spent))
    key = np.zeros(len(spent), dtype=np.int64)
    for column in slack.T:
        key = key * 0x2545F4914F6CDD1D + column.astype(np.int64)
    order = np.argsort(key)
    key = key[order]
    same = np.flatnonzero(key[1:] == key[:-1])
    if not len(same):
        return np.arange(len(spent))
    fresh = np.ones(len(spent), dtype=bool)
    fresh[same + 1] = (slack.take(order[same], axis=0) != slack.take(order[same + 1], axis=0)).any(axis=1)
    starts, spent = np.flatnonzero(fresh), spent[order]
    lowest = np.flatnonzero(spent == np.minimum.reduceat(spent, starts)[np.cumsum(fresh) - 1])
    return order[lowest[np.searchsorted(lowest, starts)]]
