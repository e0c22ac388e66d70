"""The columns of branch and price: options of all subsystems in one set of arrays, and prices for them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from rrap_pyomo.reliability.chance import Bools, Floats, Ints

FAILED = 1e3  # stands in for an infinite loss. Every finite loss is smaller, so bounds stay valid

# An option's `counts` are its units of each part, padded with zeros to the widest subsystem, and then these two.
TOTAL = -2  # its units in all
VARIANT = -1  # its rank among the options of its menu that have the same units but other decisions

_AT_ONCE = 50_000
_OWNER_SHIFT = 40


class RulePrices(NamedTuple):
    """The Lagrangian at some duals: `constant`, plus the price of each subsystem's option and of each variable."""

    units: Floats  # [subsystem, count], for each unit
    used: Floats  # [subsystem, count], once if there is any
    use: Floats  # [resource]
    loss: float
    variables: Floats
    constant: float


class CountBounds(NamedTuple):
    """Bounds on the counts of each subsystem's option."""

    low: Ints  # [subsystem, count]
    high: Ints


@dataclass(frozen=True)
class RuleOptions:
    owner: Ints  # the subsystem
    counts: Ints  # [option, count]
    loss: Floats
    usage: Floats  # [option, resource]

    def __len__(self) -> int:
        return len(self.owner)

    def __getitem__(self, which: Ints | Bools | slice) -> "RuleOptions":
        return RuleOptions(self.owner[which], self.counts[which], self.loss[which], self.usage[which])

    @cached_property
    def keys(self) -> Ints:
        """A hash of each option, which sorts by subsystem first.

        If two options share a key, the master problem may miss one of them, but no bound is affected.
        """
        hashed = self.counts @ _multipliers(self.counts.shape[1]) % (1 << _OWNER_SHIFT)
        return np.asarray(hashed + (self.owner.astype(np.int64) << _OWNER_SHIFT))

    def distinct(self) -> "RuleOptions":
        return self[np.unique(self.keys, return_index=True)[1]]

    def priced(self, prices: RulePrices) -> Floats:
        if len(self) > _AT_ONCE:
            return np.concatenate([self[k : k + _AT_ONCE].priced(prices) for k in range(0, len(self), _AT_ONCE)])
        each = prices.units.take(self.owner, 0) * self.counts
        if prices.used.any():
            each += prices.used.take(self.owner, 0) * (self.counts > 0)
        return np.asarray(each @ np.ones(each.shape[1]) + self.usage @ prices.use + prices.loss * self.loss)

    def inside(self, box: CountBounds) -> Bools:
        outside = (self.counts < box.low.take(self.owner, 0)) | (self.counts > box.high.take(self.owner, 0))
        return np.asarray(~outside.any(axis=1))


def joined(some: Sequence[RuleOptions]) -> RuleOptions:
    fields = zip(*((each.owner, each.counts, each.loss, each.usage) for each in some), strict=True)
    return RuleOptions(*map(np.concatenate, fields))


def least_by(owner: Ints, scores: Floats, subsystems: int) -> Floats:
    """Each subsystem's least score, which is inf if it has none."""
    least = np.full(subsystems, np.inf)
    np.minimum.at(least, owner, scores)
    return least


def best_by(owner: Ints, scores: Floats, most: int) -> Bools:
    """Marks each subsystem's `most` lowest scores."""
    kept = np.bincount(owner)[owner] <= most
    crowded = np.flatnonzero(~kept)
    order = crowded[np.argsort(scores[crowded], kind="stable")]
    order = order[np.argsort(owner[order], kind="stable")]
    kept[order[np.arange(len(order)) - np.searchsorted(owner[order], owner[order]) < most]] = True
    return kept


@lru_cache(maxsize=16)
def _multipliers(size: int) -> Ints:
    return np.random.default_rng(0).integers(1 << _OWNER_SHIFT, size=size)
