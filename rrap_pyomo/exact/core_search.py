"""Dynamic programming over the core of a knapsack: the options of low reduced cost.

A state is the relaxation's picks with some groups changed. Its excess over the bound L is the
reduced cost it has spent, plus its slack at the relaxation's prices. Groups are opened in order
of their cheapest change, and a state is dropped once no completion can stay under the allowed excess.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from rrap_pyomo.heuristics.relaxation import Relaxation
from rrap_pyomo.problem.dominance import undominated
from rrap_pyomo.problem.knapsack import Knapsack
from rrap_pyomo.problem.run import OutOfTime, Run
from rrap_pyomo.reliability.chance import Floats, Ints

_CHUNK = 100_000  # children made at once
_SAMPLE = 192
_CELLS = 1 << 17  # of a states-by-prices product, which should stay in the cache


@dataclass(frozen=True)
class CoreResult:
    picks: Ints | None  # the best solution seen, if its excess is under `best`
    cleared: float  # no better solution has an excess under this
    crowded: bool  # states were dropped for lack of room


def search_core(
    knapsack: Knapsack, relaxation: Relaxation, allowed: float, best: float, width: int, run: Run
) -> CoreResult:
    """Look for the solution of least excess under `allowed`, keeping at most `width` states. Weights are whole."""
    search = _Search(knapsack, relaxation, min(allowed, best), best, width, run)
    try:
        search.open_groups()
    except OutOfTime:
        search.dropped = 0.0
    return CoreResult(search.picks(), min(search.allowed, search.dropped), search.dropped < search.allowed)


class _Search:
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
        self.found: tuple[int, int] | None = None  # a link, and a last move or -1

    def open_groups(self) -> None:
        knapsack = self.knapsack
        slack = (knapsack.capacity - knapsack.weight[:, self.base].sum(axis=1))[None, :]
        spent, link = np.zeros(1), np.zeros(1, np.int32)
        self.note_best(slack, spent, link, np.full(1, -1))
        if not len(self.options):
            return
        completion = _Completion(self.costs, self.changes, self.edges, self.prices, self.allowed)
        for first, end in zip(self.edges[:-1].tolist(), self.edges[1:].tolist(), strict=True):
            completion.leave_out(first, end)
            next_cost = self.costs[end] if end < len(self.costs) else math.inf
            batches, held = [], 0
            for children in self.children(slack, spent, link, first, end):
                self.run.check()
                batches.append(self.promising(*children, completion, next_cost))
                held += len(batches[-1][0])
                if held > 2 * self.width:
                    batches, held = [self.thinned(batches)], self.width
            slack, spent, link, move, _ = self.thinned(batches)
            if not len(spent):
                return
            moved = np.flatnonzero(move >= 0)
            self.previous.append(link[moved])
            self.moves.append(move[moved].astype(np.int32))
            link[moved] = np.arange(self.links, self.links + len(moved))
            self.links += len(moved)

    def children(self, slack: Floats, spent: Floats, link: np.ndarray, first: int, end: int):  # type: ignore[no-untyped-def]
        """Batches of states: each as it is, and with each move of this group that it can afford."""
        size = max(1, _CHUNK // (end - first + 1))
        costs = np.append(0.0, self.costs[first:end])
        changes = np.concatenate([np.zeros((1, slack.shape[1])), self.changes[first:end]])
        moves = np.append(-1, np.arange(first, end))
        for start in range(0, len(spent), size):
            step, parent = np.nonzero(costs[:, None] <= self.allowed - spent[start : start + size])
            parent += start
            yield (
                slack.take(parent, axis=0) - changes.take(step, axis=0),
                spent[parent] + costs[step],
                link[parent],
                moves[step],
            )

    def note_best(self, slack: Floats, spent: Floats, link: np.ndarray, move: Ints) -> None:
        fitting = np.flatnonzero(_all_at_least(slack, np.zeros(slack.shape[1])))
        if len(fitting):
            excess = spent[fitting] + slack[fitting] @ self.prices
            if excess.min() < self.best:
                state = fitting[excess.argmin()]
                self.best, self.found = float(excess.min()), (int(link[state]), int(move[state]))
                self.allowed = min(self.allowed, self.best)

    def promising(
        self, slack: Floats, spent: Floats, link: np.ndarray, move: Ints, completion: "_Completion", next_cost: float
    ) -> tuple[np.ndarray, ...]:
        """The states that could still win by another move, each with a bound on its excess."""
        self.note_best(slack, spent, link, move)
        alive = np.flatnonzero((spent + next_cost < self.allowed) & _all_at_least(slack, completion.least_change))
        slack, spent = slack.take(alive, axis=0), spent[alive]
        bound = spent + np.maximum(completion.bound(slack, self.allowed - spent), next_cost)
        kept = np.flatnonzero(bound < self.allowed)
        return slack.take(kept, axis=0), spent[kept], link[alive[kept]], move[alive[kept]], bound[kept]

    def thinned(self, batches: list[tuple[np.ndarray, ...]]) -> tuple[np.ndarray, ...]:
        """One batch without repeated states, and of at most `width`."""
        columns = [np.concatenate(column) for column in zip(*batches, strict=True)]
        slack, spent, bound = columns[0], columns[1], columns[4]
        if slack.shape[1] == 1:
            kept = undominated(np.column_stack([-slack[:, 0], spent + slack[:, 0] * self.prices[0]]))
        else:
            kept = _cheapest_of_equals(slack, spent)
        if len(kept) > self.width:
            order = np.argpartition(bound[kept], self.width)
            self.dropped = min(self.dropped, float(bound[kept[order[self.width]]]))
            kept = kept[order[: self.width]]
        return tuple(column.take(kept, axis=0) for column in columns)

    def picks(self) -> Ints | None:
        if self.found is None:
            return None
        link, move = self.found
        previous, moves = np.concatenate(self.previous), np.concatenate(self.moves)
        made = [move] if move >= 0 else []
        while link:
            made.append(int(moves[link]))
            link = int(previous[link])
        picks = self.base.copy()
        picks[self.groups[made]] = self.options[made]
        return picks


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


class _Completion:
    """Bounds what the groups not yet opened add to a state's excess, by shifting the prices.

    For any shift u >= -prices, a state of slack s adds at least

        -u . s + sum over those groups of min(0, min over their moves of (cost + u . change))
    """

    def __init__(self, costs: Floats, changes: Floats, edges: Ints, prices: Floats, allowed: float) -> None:
        self.costs, self.changes = costs, changes
        rows = len(prices)
        # Shifts are spread evenly after whitening, since the rows of a catalogue rise and fall together.
        scale = np.sqrt((changes**2).mean(axis=0)) + 1e-3
        spread, axes = np.linalg.eigh((changes / scale).T @ (changes / scale) / len(costs))
        directions = _directions(rows) / np.sqrt(np.maximum(spread, 0) + 0.01) @ axes.T / scale
        sizes = (allowed if allowed < math.inf else costs.max()) * 1.7 ** np.arange(-9, 5)
        self.shifts = np.maximum((sizes[:, None, None] * directions).reshape(-1, rows), -prices)
        self.gains = np.zeros(len(self.shifts))
        for start in range(0, len(edges) - 1, 64):
            cuts = edges[start : start + 65]
            terms = costs[cuts[0] : cuts[-1], None] + changes[cuts[0] : cuts[-1]] @ self.shifts.T
            self.gains += np.minimum(np.minimum.reduceat(terms, cuts[:-1] - cuts[0]), 0).sum(axis=0)
        self.gains *= 1 + 1e-12  # covers the rounding of `leave_out`
        self.least_change = np.minimum(np.minimum.reduceat(changes, edges[:-1]), 0).sum(axis=0)

    def leave_out(self, first: int, end: int) -> None:
        changes = self.changes[first:end]
        self.gains -= (self.costs[first:end, None] + changes @ self.shifts.T).min(axis=0, initial=0.0)
        self.least_change = self.least_change - changes.min(axis=0, initial=0.0)

    def bound(self, slack: Floats, room: Floats) -> Floats:
        """Many states are bounded by only those shifts that did most for a sample of them."""
        shifts, gains = self.shifts, self.gains
        if len(slack) > 2 * _SAMPLE:
            sample = slice(None, None, len(slack) // _SAMPLE)
            values = gains - slack[sample] @ shifts.T
            close = np.abs(values.max(axis=1) / room[sample] - 1).argsort()[: 16 * slack.shape[1]]
            useful = np.unique(values[np.append(close, np.arange(0, len(values), 12))].argmax(axis=1))
            shifts, gains = shifts[useful], gains[useful]
        bound = np.empty(len(slack))
        size = max(1, _CELLS // len(shifts))
        for start in range(0, len(slack), size):
            values = -shifts @ slack[start : start + size].T
            values += gains[:, None]
            bound[start : start + size] = values.max(axis=0)
        return bound


@lru_cache
def _directions(rows: int) -> Floats:
    """Unit vectors spread over all directions."""
    if rows == 1:
        return np.array([[1.0], [-1.0]])
    if rows == 2:
        angles = np.arange(16) * np.pi / 8
        return np.column_stack([np.cos(angles), np.sin(angles)])
    points = np.random.default_rng(0).normal(size=(min(12 * 2 ** (rows - 2), 128), rows))
    points /= np.linalg.norm(points, axis=1, keepdims=True)
    return np.concatenate([points, -points])
