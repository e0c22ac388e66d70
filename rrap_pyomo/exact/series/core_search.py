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
    """Look for the solution of least excess, if that is under both `allowed` and `best`, the excess of the
    incumbent.

    At most `width` states are kept at a time. The knapsack's weights must be whole numbers.
    """
    search = _CoreSearch(knapsack, relaxation, min(allowed, best), best, width, run)
    try:
        search.open_groups()
    except OutOfTime:
        search.dropped = 0.0
    return CoreResult(search.picks(), min(search.allowed, search.dropped), search.dropped < search.allowed)


class _CoreStates(NamedTuple):
    """Many states, with a row of each array for each."""

    slack: Floats  # [state, row]
    spent: Floats  # the sum of the reduced costs of its changes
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

        # A move swaps a group's option in the relaxation for another. They are sorted by group, cheapest group first.
        options = np.setdiff1d(np.flatnonzero(relaxation.reduced <= allowed), self.base, assume_unique=True)
        groups = np.searchsorted(knapsack.starts, options, side="right") - 1
        costs = relaxation.reduced[options]
        cheapest = np.full(knapsack.groups, np.inf)
        np.minimum.at(cheapest, groups, costs)
        order = np.lexsort((costs, groups, cheapest[groups]))
        self.options, self.groups, self.costs = options[order], groups[order], costs[order]
        self.changes = (knapsack.weight[:, self.options] - knapsack.weight[:, self.base[self.groups]]).T
        # The moves of the k-th group lie from edges[k] to edges[k + 1].
        self.edges = np.append(np.flatnonzero(np.diff(self.groups, prepend=-1)), len(order))

        # A state's changes are a chain of links, each of a previous link and a move. Link 0 is no change.
        self.previous, self.moves, self.links = [np.zeros(1, np.int32)], [np.zeros(1, np.int32)], 1
        self.found: list[tuple[int, int]] = []  # chains, each as a link and a last move or -1

    def open_groups(self) -> None:
        """Open every group in one of the two lists, `cheap` or `dear`, and then join the lists."""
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
                next_cost = self.costs[end] if end < len(self.costs) else math.inf
                cheap = self.opened(cheap, first, end, after_cheap, next_cost)
            else:
                dear = self.opened(dear, *unopened.pop(), after_dear, self.costs[0])
        if len(cheap.spent) and len(dear.spent):
            if dear.link.any():
                self.run.took("meeting in the middle")
            self.join(cheap, dear, slack)

    def opened(
        self, states: _CoreStates, first: int, end: int, completion: Completion, next_cost: float
    ) -> _CoreStates:
        """The states after opening one more group, whose moves are those from `first` up to `end`.

        `next_cost` is the least reduced cost of a move in the groups that these states have yet to meet.
        """
        completion.leave_out(first, end)
        batches, held = [], 0
        for children in self.children(states, first, end):
            self.run.check()
            self.run.spend(10 * children.slack.size)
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
        """Record the best solution that combines the changes of a state from each list. `slack` is that with no
        change.
        """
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
        """The position of the state that fits with the least excess, if it is the best so far. It then sets the
        excess to beat.
        """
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
        """The batches as one, without dominated states. If more than `width` are left, those of highest bound are
        dropped.
        """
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
        """The best solution that was found, spelt out by following its chains of moves."""
        if not self.found:
            return None
        previous, moves, made = np.concatenate(self.previous), np.concatenate(self.moves), []
        for link, move in self.found:
            if move >= 0:
                made.append(move)
            while link:
                made.append(int(moves[link]))
                link = int(previous[link])
        picks = self.base.copy()
        picks[self.groups[made]] = self.options[made]
        return picks


def _crowding(states: _CoreStates) -> tuple[int, float]:
    """A key by which the less crowded of the two lists sorts first.

    That is the shorter list. If both are full, it is the one that holds higher bounds, since it had to drop fewer
    states.
    """
    return len(states.spent), -float(states.bound.max())


def _all_at_least(slack: Floats, floors: Floats) -> np.ndarray:
    """Which states have at least these slacks in every row."""
    above = np.ones(len(slack), dtype=bool)
    for column, floor in zip(slack.T, floors, strict=True):
        above &= column >= floor
    return above


def _cheapest_of_equals(slack: Floats, spent: Floats) -> Ints:
    """Of the states with equal slack, the one that has spent least."""
    if len(spent) < 2:
        return np.arange(len(spent))
    key = np.zeros(len(spent), dtype=np.int64)
    for column in slack.T:  # a hash of the slacks, so that one sort brings equal states together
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
