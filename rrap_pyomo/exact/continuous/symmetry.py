"""Symmetry breaking: identical subsystems in series can swap what they hold, so only one order is searched."""

import itertools

import numpy as np

from rrap_pyomo.presolve.ranges.curves import Curves
from rrap_pyomo.presolve.ranges.pieces import Pieces
from rrap_pyomo.reliability.chance import Bools, Floats, Ints


class Symmetry:
    """Identical subsystems form a family, whose members must hold their options and values of r in rising order."""

    def __init__(self, curves: Curves) -> None:
        self._first_option = curves.starts
        alike: dict[tuple, list[int]] = {}
        if curves.system.structure is None:
            for i in range(len(curves.menus)):
                alike.setdefault(curves.signature(i), []).append(i)
        self.families = [np.array(family) for family in alike.values() if len(family) > 1]

    def _places(self, pieces: Pieces) -> Floats:
        """[end, piece]: a number that rises with the option and then with r, so that it orders a family's pieces."""
        return pieces.option - self._first_option[pieces.owner] + pieces.ends / 2

    def in_order(self, pieces: Pieces) -> Bools | bool:
        """[piece]: whether it can be in a design whose families are in order.

        It cannot if it comes before every piece of an earlier member of its family, or after every piece of a
        later one.
        """
        if not self.families:
            return True
        low, high = self._places(pieces)
        earliest, latest = low[pieces.starts], np.maximum.reduceat(high, pieces.starts)
        for family in self.families:
            earliest[family] = np.maximum.accumulate(earliest[family])
            latest[family[::-1]] = np.minimum.accumulate(latest[family[::-1]])
        return (high >= earliest[pieces.owner]) & (low <= latest[pieces.owner])

    def ranks(self, pieces: Pieces, firsts: Ints) -> Ints:
        """[end, stretch]: the order of `_places` in whole numbers, for the stretches that begin at the pieces
        `firsts`.
        """
        low, high = self._places(pieces)
        places, owner = np.array([low[firsts], np.maximum.reduceat(high, firsts)]), pieces.owner[firsts]
        ranks = np.zeros(places.shape, dtype=np.int64)
        for family in self.families:
            own = np.isin(owner, family)
            ranks[:, own] = np.searchsorted(np.unique(places[0, own]), places[:, own], side="right")
        return ranks

    @property
    def pairs(self) -> list[tuple[int, int]]:
        """Each subsystem of a family, paired with the next."""
        return [pair for family in self.families for pair in itertools.pairwise(family.tolist())]
