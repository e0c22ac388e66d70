"""Divisive clustering of an envelope's vectors, so that the least product with any mass falls, but falls little."""

from itertools import product
from typing import NamedTuple

import numpy as np

from rrap_pyomo.problem.run import Run
from rrap_pyomo.reliability.chance import Bools, Floats, Ints
from rrap_pyomo.tolerances import NEGLIGIBLE

_BLOCK_CELLS = 200_000  # products at a time: they stay in the cache
_CUT = 0.45  # members that undercut a group's leader by more than this share of the most are split off
_ALLOWANCE = 0.005  # the slack granted to every group, in units of the scale
_MOST_HANDICAP = 0.5  # of a guide against the best, in units of the scale
_NOISE = 1e-6  # of a total in single precision: a smaller loss is no harm
_LEAST_HARM = 1e-3  # a group with less is not split
_WORTH_BROADENING = 32  # vectors, from which made-up guides are added
_BAND = 2.0  # a round splits the groups whose harm is within this factor of the worst


class Guides(NamedTuple):
    """Promising states of one level."""

    masses: Floats  # [state, node]
    spent: Floats  # their priced use


def lowest_products(rows: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """For each row, its least product with one of the vectors."""
    size = max(512, _BLOCK_CELLS // len(vectors))
    lowest = np.full(len(rows), np.inf, dtype=rows.dtype)
    block = _BLOCK_CELLS // size + 1
    for start, first in product(range(0, len(rows), size), range(0, len(vectors), block)):
        own = lowest[start : start + size]
        np.minimum(own, (vectors[first : first + block] @ rows[start : start + size].T).min(axis=0), out=own)
    return lowest


def _broadened(guides: Guides, vectors: Floats, scale: float) -> Guides:
    """The guides, with made-up copies that are far more and far less reliable. All count as nearly as good as the
    best.

    Without them, a search would drift to the states for which no guide has kept the bound tight.
    """
    factors = np.exp(np.random.default_rng(0).normal(0, 2, (len(guides.spent), 1)))
    copies = np.where(guides.masses == guides.masses.max(axis=1, keepdims=True), guides.masses, guides.masses * factors)
    masses = np.vstack([guides.masses, copies[::2] / copies[::2].sum(axis=1, keepdims=True)])
    lowest = lowest_products(masses, vectors)
    totals = lowest + np.append(guides.spent, np.full(len(copies[::2]), np.inf))
    return Guides(masses, np.minimum(totals, totals.min() + _MOST_HANDICAP * scale) - lowest)


def merged(vectors: Floats, guides: Guides, size: int, scale: float, run: Run) -> Floats:
    """At most `size` vectors, such that each of those given has one at or below it in every entry."""
    if size >= _WORTH_BROADENING:
        guides = _broadened(guides, vectors, scale)
    groups = _VectorGroups(vectors, guides, size, scale)
    while groups.count < size and groups.harm.max() > _LEAST_HARM:
        run.check()
        groups.split_most_harmful()
    order = np.argsort(groups.group_of)
    return np.minimum.reduceat(vectors[order], np.searchsorted(groups.group_of[order], np.arange(groups.count)))


class _VectorGroups:
    """Groups of vectors, each of which will be replaced by its entrywise least. At first all are in one group.

    A vector's total is the least, over the guides, of its product with the guide plus the guide's priced use. A group's
    harm is how far the total of its entrywise least lies under that of its best member, relative to how far that member
    is from the best vector of all. Its critic is the guide that gives that total.
    """

    def __init__(self, vectors: Floats, guides: Guides, size: int, scale: float) -> None:
        # No proof rests on the grouping, so it is done in single precision, on numbers that are near 1.
        base, most = vectors.min(axis=0), guides.masses.max(axis=0) + NEGLIGIBLE
        spent = guides.spent + guides.masses @ base
        with np.errstate(over="ignore"):
            self.vectors = np.minimum((vectors - base) * most / scale, 1e30).astype(np.float32)
            self.spent = np.minimum((spent - spent.min()) / scale, 1e30).astype(np.float32)
        self.masses = (guides.masses / most).astype(np.float32)
        blocks = (self.vectors[start : start + 2048] for start in range(0, len(vectors), 2048))
        self.totals = np.concatenate([self._totals_and_critics(block)[0] for block in blocks])
        self.floor = self.totals.min() - _ALLOWANCE
        self.group_of, self.count = np.zeros(len(vectors), dtype=np.int64), 1
        self.critic, self.harm = np.zeros(size, dtype=np.int64), np.zeros(size)
        self._assess(np.array([0]), np.arange(len(vectors)), np.array([0]))

    def _totals_and_critics(self, vectors: Floats) -> tuple[Floats, Ints]:
        totals = vectors @ self.masses.T
        totals += self.spent
        critics = totals.argmin(axis=1)
        return totals[np.arange(len(vectors)), critics], critics

    def _assess(self, groups: Ints, members: Ints, starts: Ints) -> None:
        """Set the harm and the critic of these groups, whose members lie one group after another from `starts`."""
        least = np.minimum.reduceat(self.vectors.take(members, axis=0), starts)
        lowest, self.critic[groups] = self._totals_and_critics(least)
        best = np.minimum.reduceat(self.totals[members], starts)
        self.harm[groups] = (best - lowest - _NOISE * best) / np.maximum(best - self.floor, _ALLOWANCE)

    def split_most_harmful(self) -> None:
        """Split in two each group whose harm is near the worst, as far as there is room for new groups."""
        groups = np.flatnonzero(self.harm >= self.harm.max() / _BAND)
        groups = groups[np.argsort(-self.harm[groups])[: len(self.harm) - self.count]]
        rank = np.full(self.count, -1)  # of each group among those to split
        rank[groups] = np.arange(len(groups))
        members = np.flatnonzero(rank[self.group_of] >= 0)
        members = members[np.argsort(rank[self.group_of[members]], kind="stable")]
        ranks = rank[self.group_of[members]]

        halves = np.where(self._undercut_their_leader(groups, members, ranks), ranks + len(groups), ranks)
        order = np.argsort(halves, kind="stable")
        present, starts, sizes = np.unique(halves[order], return_index=True, return_counts=True)
        labels = np.append(groups, self.count + np.arange(len(present) - len(groups)))
        self.group_of[members[order]] = np.repeat(labels, sizes)
        self._assess(labels, members[order], starts)
        self.harm[np.delete(groups, present[len(groups) :] - len(groups))] = 0.0  # these would not split
        self.count += len(present) - len(groups)

    def _undercut_their_leader(self, groups: Ints, members: Ints, ranks: Ints) -> Bools:
        """Which members lie far under their group's leader in some entries. The leader is the critic's best member."""
        starts = np.searchsorted(ranks, np.arange(len(groups)))
        rows, weights = self.vectors.take(members, axis=0), self.masses.take(self.critic[groups][ranks], axis=0)
        products = np.einsum("ij,ij->i", rows, weights)
        leaders = np.flatnonzero(products == np.minimum.reduceat(products, starts)[ranks])
        leaders = leaders[np.searchsorted(leaders, starts)]
        shortfalls = rows.take(leaders[ranks], axis=0) - rows
        undercut = np.einsum("ij,ij->i", np.maximum(shortfalls, 0, out=shortfalls), weights)
        return np.asarray(undercut > _CUT * np.maximum.reduceat(undercut, starts)[ranks])
