"""A front: some ways to fill part of an assembly, each as a point that remembers what it was made from."""

from dataclasses import dataclass

import numpy as np

from rrap_pyomo.reliability.chance import Floats, Ints

NOTHING = -1  # in place of an option of a source, for an assembly with no copies


@dataclass(frozen=True)
class OptionFront:
    """The configuration of an option is its own counts and decisions, followed by those of its option in each source.

    A leaf has no sources. Members in series have two, and nothing of their own. An assembly has its number of copies
    as its own decision, and the front of one copy as its source.
    """

    points: Floats  # [option, column]: the losses, and then the use of each resource that decides
    counts: Ints
    decisions: Floats
    sources: tuple[tuple["OptionFront", Ints], ...] = ()

    @classmethod
    def in_series(cls, first: "OptionFront", i: Ints, second: "OptionFront", j: Ints) -> "OptionFront":
        nothing = np.zeros((len(i), 0))
        return cls(first.points[i] + second.points[j], nothing.astype(np.int64), nothing, ((first, i), (second, j)))

    def __len__(self) -> int:
        return len(self.points)

    def __getitem__(self, options: Ints) -> "OptionFront":
        sources = tuple((source, picks[options]) for source, picks in self.sources)
        return OptionFront(self.points[options], self.counts[options], self.decisions[options], sources)

    def configurations(self) -> tuple[Ints, Floats]:
        """The counts and the decisions of each option, in the order of an assembly's members."""
        counts, decisions = [], []
        waiting = [(self, np.arange(len(self)))]  # a stack, as a long series would pass Python's depth of recursion
        while waiting:
            front, options = waiting.pop()
            counts.append(_rows(front.counts, options, 0))
            decisions.append(_rows(front.decisions, options, 0))
            waiting += [(source, _rows(picks, options, NOTHING)) for source, picks in reversed(front.sources)]
        return np.hstack(counts), np.hstack(decisions)


def _rows(table: np.ndarray, options: Ints, for_nothing: int) -> np.ndarray:
    rows = np.full((len(options), *table.shape[1:]), for_nothing, dtype=table.dtype)
    is_held = options != NOTHING
    rows[is_held] = table[options[is_held]]
    return rows
