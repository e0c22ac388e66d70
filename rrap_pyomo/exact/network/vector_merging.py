"""Divisive clustering of an envelope's vectors, so that the least product with any mass falls, but falls little."""

from itertools import product
from typing import NamedTuple

import numpy as np

from rrap_pyomo.problem.run import Run
from rrap_pyomo.reliability.chance import Floats, Ints
from rrap_pyomo.tolerances import NEGLIGIBLE

_BLOCK_CELLS = 200_000  # products at a time: they stay in the cache
_CUT = 0.45  # members that undercut a group's leader by more than this share of the most are split off
_ALLOWANCE = 0.005  # the slack granted to every group, in units of the scale
_MOST_HANDICAP = 0.5  # of a guide against the best, in units of the scale
_NOISE = 1e-6  # of a total in single precision: a smaller loss is no harm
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
    for start, first in product(range(0, len(rows), size), range(0, len(vectors), block := _BLOCK_CELLS // size + 1)):
        own = lowest[start : start + size]
        np.minimum(own, (vectors[first : first + block] @ rows[start : start + size].T).min(axis=0), out=own)
    return lowest


def _broadened(guides: Guides, vectors: Floats, scale: float) -> Guides:
    """With copies that are far more and far less reliable, and all made nearly as promising as the best.

    A search would otherwise find the states for which no guide kept the bound tight.
    """
    factors = np.exp(np.random.default_rng(0).normal(0, 2, (len(guides.spent), 1)))
    copies = np.where(guides.masses == guides.masses.max(axis=1, keepdims=True), guides.masses, guides.masses * factors)
    masses = np.vstack([guides.masses, copies[::2] / copies[::2].sum(axis=1, keepdims=True)])
    lowest = lowest_products(masses, vectors)
    totals = lowest + np.append(guides.spent, np.full(len(copies[::2]), np.inf))
    return Guides(masses, np.minimum(totals, totals.min() + _MOST_HANDICAP * scale) - lowest)


def merged(vectors: Floats, guides: Guides, size: int, scale: float, run: Run) -> Floats:
    """At most `size` vectors, one of them at or below each of those given.

    All start in one group, which stands for its entrywise least. The groups to split are those whose
    least loses most against their members, for the guides, relative to how far they are from the best.
    """
    if size >= _WORTH_BROADENING:
        guides = _broadened(guides, vectors, scale)
    # No proof rests on the grouping, so it is done in single precision, on numbers that are near 1.
    exact, base, most = vectors, vectors.min(axis=0), guides.masses.max(axis=0) + NEGLIGIBLE
    spent = guides.spent + guides.masses @ base
    with np.errstate(over="ignore"):
        vectors = np.minimum((vectors - base) * most / scale, 1e30).astype(np.float32)
        spent = np.minimum((spent - spent.min()) / scale, 1e30).astype(np.float32)
    masses = (guides.masses / most).astype(np.float32)

    def judged(rows: Floats) -> tuple[Floats, Ints]:
        totals = rows @ masses.T
        totals += spent
        critics = totals.argmin(axis=1)
        return totals[np.arange(len(rows)), critics], critics

    own = np.concatenate([judged(vectors[start : start + 2048])[0] for start in range(0, len(vectors), 2048)])
    group_of = np.zeros(len(vectors), dtype=np.int64)
    critic, harm = np.zeros(size, dtype=np.int64), np.zeros(size)
    floor = own.min() - _ALLOWANCE

    def assess(groups: Ints, members: Ints, starts: Ints) -> None:
        lowest, critic[groups] = judged(np.minimum.reduceat(vectors.take(members, axis=0), starts))
        best = np.minimum.reduceat(own[members], starts)
        harm[groups] = (best - lowest - _NOISE * best) / np.maximum(best - floor, _ALLOWANCE)

    count = 1
    assess(np.array([0]), np.arange(len(vectors)), np.array([0]))
    while count < size and harm.max() > 1e-3:
        run.check()
        groups = np.flatnonzero(harm >= harm.max() / _BAND)
        groups = groups[np.argsort(-harm[groups])[: size - count]]
        rank = np.full(count, -1)
        rank[groups] = np.arange(len(groups))
        members = np.flatnonzero(rank[group_of] >= 0)
        members = members[np.argsort(rank[group_of[members]], kind="stable")]
        ranks = rank[group_of[members]]
        starts = np.searchsorted(ranks, np.arange(len(groups)))
        rows, weights = vectors.take(members, axis=0), masses.take(critic[groups][ranks], axis=0)
        totals = np.einsum("ij,ij->i", rows, weights)
        leaders = np.flatnonzero(totals == np.minimum.reduceat(totals, starts)[ranks])
        leaders = leaders[np.searchsorted(leaders, starts)]
        shortfalls = rows.take(leaders[ranks], axis=0) - rows
        undercut = np.einsum("ij,ij->i", np.maximum(shortfalls, 0, out=shortfalls), weights)
        halves = ranks + len(groups) * (undercut > _CUT * np.maximum.reduceat(undercut, starts)[ranks])
        order = np.argsort(halves, kind="stable")
        present, starts, sizes = np.unique(halves[order], return_index=True, return_counts=True)
        labels = np.append(groups, count + np.arange(len(present) - len(groups)))
        group_of[members[order]] = np.repeat(labels, sizes)
        assess(labels, members[order], starts)
        harm[np.delete(groups, present[len(groups) :] - len(groups))] = 0.0  # these would not split
        count += len(present) - len(groups)
    order = np.argsort(group_of)
    return np.minimum.reduceat(exact[order], np.searchsorted(group_of[order], np.arange(count)))
